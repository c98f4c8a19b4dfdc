"""The panel in the real QGIS, with the real engine, driven by clicks and keys."""

import pytest

import geocake
from geocake.folder.record import file_checksum
from tests.qgis_plugin.programs import script
from tests.qgis_plugin.town import WEST, agents_in

EVEN = {WEST: ["4.20 km", "4.20", "100.0%"], "East": ["4.20 km", "5.40", "100.0%"]}


@pytest.fixture
def panel(qgis, plan):
    qgis.open_layer("Zones", f"{plan / 'zones.gpkg'}|layername=pieces")
    opened = qgis.panel.edit()
    assert opened["agents"] == EVEN, opened
    qgis.panel.zoom_to()
    return qgis.panel


def files_in(folder):
    """Return the checksums of a plan's files. QGIS touches a GeoPackage just by opening it."""
    paths = [path for path in folder.iterdir() if path.is_file() and ".gpkg" not in path.name]
    return {path.name: file_checksum(path) for path in paths}


def test_giving_lines_by_button_key_brush_and_table(qgis, panel, plan):
    before = files_in(plan)
    assert panel.shown()["total"] == "Total 8.40 km  ·  cost 9.60  ·  worst load 100.0%"
    assert [name for name, layer in qgis.loaded().items() if layer["visible"]] == [
        "Zones (editing)"
    ]

    # A primary block costs its new agent twice what it cost the old one.
    panel.select("name = 'Block 3'")
    given = panel.press("Give (2)")
    assert given["agents"][WEST] == ["4.10 km", "4.10", "97.6%"]
    assert given["agents"]["East"] == ["4.30 km", "5.60", "103.7%"]
    assert given["total"] == "Total 8.40 km  ·  cost 9.70  ·  worst load 103.7%"
    assert panel.trigger("mActionUndo")["agents"] == EVEN
    assert panel.trigger("mActionRedo")["agents"] == given["agents"]
    panel.select("name = 'Block 3'")
    assert panel.type_key("1")["agents"] == EVEN

    # The key chose West. One stroke across three of East's blocks is one step of Undo.
    panel.set_crs("EPSG:3857")
    panel.zoom_to()
    panel.press("Brush")
    during = panel.drag((500_350, 5_000_080), (500_350, 5_000_150), (500_350, 5_000_320))
    assert during["agents"][WEST][0] == "4.50 km"
    assert during["state"].startswith("3 lines moved by hand")
    panel.select("true")
    assert "by hand" not in panel.press("Release")["state"]
    assert panel.press("Undo")["state"].startswith("3 lines moved by hand")
    assert panel.press("Undo")["agents"] == EVEN
    assert panel.drag((500_350, 5_000_080), (500_350, 5_000_320), escape=True)["agents"] != EVEN
    assert panel.shown()["agents"] == EVEN

    # A click in the middle of a square takes nothing, until the brush is large enough.
    assert panel.drag((500_450, 5_000_150))["agents"] == EVEN
    for _ in range(5):
        panel.type_key("+")
    assert panel.drag((500_450, 5_000_150))["agents"][WEST][0] == "4.60 km"
    panel.press("Undo")

    assert panel.type_in_table("name = 'Block 3'", "East")["agents"] == given["agents"]
    assert panel.type_in_table("name = 'Block 3'", "Nobody")["total"].startswith("Total 8.30 km")
    assert "belongs to no zone" in panel.settle()["faults"][0]
    panel.trigger("mActionUndo")
    refused = panel.delete("name = 'Block 1'")
    assert "taken back" in refused["message"]
    assert refused["agents"] == given["agents"]
    assert panel.press("Redo")["agents"] == given["agents"]

    assert panel.press("Close", answer="Cancel")["agents"] == given["agents"]
    assert panel.press("Close", answer="Discard")["agents"] is None
    assert {name: layer["visible"] for name, layer in qgis.loaded().items()} == {"Zones": True}
    assert files_in(plan) == before
    assert agents_in(plan)["Block 3"] == WEST


def test_a_broken_zone_is_found_and_does_not_replace_the_plan(qgis, panel, plan):
    before = files_in(plan)
    panel.select("name = 'Block 7'")
    panel.press("Give (2)")
    broken = panel.settle()
    assert broken["faults"] == ["East: 100 m is cut off at Block 7"]
    assert broken["flagged"] == ["East"]
    panel.set_crs("EPSG:3857")
    zoomed = panel.click_fault(0)
    assert zoomed["selected"] == [7]
    assert not zoomed["has_markers"]
    assert zoomed["middle"] == pytest.approx([500_050, 5_000_100], abs=1)

    panel.trigger("mActionSaveLayerEdits")  # QGIS's own Save goes through the audit too.
    assert "not replaced, because the edited one is not valid" in panel.settle()["message"]
    assert panel.shown()["saved"].startswith("Kept as draft-")
    assert files_in(plan) == before
    (draft,) = plan.glob("draft-*")
    assert agents_in(draft)["Block 7"] == "East"

    panel.press("Give (1)")
    mended = panel.settle()
    assert mended["state"] == "The plan is valid."
    assert mended["flagged"] == []

    # Switching the plugin off, as upgrading it does, keeps the edits in the draft.
    panel.select("name = 'Block 3'")
    panel.press("Give (2)")
    qgis.switch_plugin(False)
    qgis.switch_plugin(True)
    assert agents_in(draft)["Block 3"] == "East"
    assert list(qgis.loaded()) == ["Zones"]


def test_rebalancing_and_saving(qgis, panel, plan, tmp_path):
    mine = "name IN ('Block 2', 'Block 3', 'Block 9')"
    panel.select(mine)
    edited = panel.press("Give (2)")["agents"]
    panel.press("Rebalance around my edits")
    rebalanced = panel.settle()
    assert rebalanced["state"] == "3 lines moved by hand. The plan is valid.", rebalanced
    assert {agent for _, agent, _ in panel.lines(mine)} == {"East"}
    loads = [float(row[2].rstrip("%")) for row in rebalanced["agents"].values()]
    assert max(loads) - min(loads) <= 0.2
    assert any(f"went from East to {WEST}" in place for place in rebalanced["faults"])
    assert rebalanced["marked_as_moved"]
    undone = panel.trigger("mActionUndo")
    assert (undone["agents"], undone["marked_as_moved"]) == (edited, 0)
    assert panel.trigger("mActionRedo")["agents"] == rebalanced["agents"]

    # While the engine has the plan's files, the project is still saved as it should be.
    panel.press("Save")
    panel.save_project(tmp_path / "town.qgs")
    saved = panel.settle()
    assert "passed its audit" in saved["message"]
    assert saved["agents"] == rebalanced["agents"]
    assert saved["state"] == rebalanced["state"]
    assert not saved["unsaved"]
    written = geocake.load_plan(plan)
    assert written.valid
    assert (100 * written.summary["load"]).tolist() == pytest.approx(loads, abs=0.05)
    assert (plan / "zones.kml").is_file()
    assert "moved_by_hand" in qgis.loaded()["Zones"]["fields"]

    # Saving the layer's edits as the project closes must not lose them.
    panel.select("name = 'Block 1'")
    panel.press("Give (2)")
    panel.trigger("mActionSaveLayerEdits")
    assert "is saved" in panel.close_project()["message"]
    assert agents_in(plan)["Block 1"] == "East"
    assert panel.open_project(tmp_path / "town.qgs") == {"Zones": True}
    assert qgis.loaded()["Zones"]["visible"]


def test_what_cannot_be_opened_is_explained(qgis, plan, tmp_path):
    assert "holds no plan" in qgis.panel.open_folder(tmp_path)["message"]
    qgis.open_layer("Zones", f"{plan / 'zones.gpkg'}|layername=pieces")
    qgis.edit("Zones", delete="name = 'Block 1'")
    assert "Zones has unsaved edits" in qgis.panel.edit()["message"]
    qgis.clear()
    older = script(tmp_path / "older", "sys.exit(\"No such command 'edit'.\")")
    qgis.configure("GEOCAKE_EXECUTABLE", older)
    assert "of another version" in qgis.panel.open_folder(plan)["message"]
