"""Whatever ends the work, in the real QGIS, leaves the plan and the edits where they are found.

QGIS takes seconds to start, so one test lives through several of its lives.
"""

import shutil
from pathlib import Path

import geocake
from tests.qgis_plugin.programs import ENGINE, script
from tests.qgis_plugin.town import agents_in

BORDER_BLOCK = "Block 3"


def frail_engine(folder):
    """Return an engine that dies in any step for which there is a file in `folder`."""
    return script(
        folder / "engine",
        f"""
        if sys.argv[2] in os.listdir({str(folder)!r}):
            os.kill(os.getpid(), 9)
        os.execv({str(ENGINE)!r}, sys.argv)
        """,
    )


def give(qgis, block, key):
    qgis.panel.select(f"name = '{block}'")
    return qgis.panel.press(f"Give ({key})")


def test_quitting_crashing_and_a_dying_engine_lose_nothing(qgis, roads, tmp_path):
    panel = qgis.panel
    faults = tmp_path / "faults"
    qgis.configure("GEOCAKE_EXECUTABLE", frail_engine(faults))

    # Divide into the default folder. Its layers are not offered as the next network.
    qgis.open_layer("Town", roads)
    run = qgis.run_in_dialog("divide", INPUT="Town", AGENTS=2)
    folder = Path(run["results"]["OUTPUT"])
    assert folder == qgis.home / "plans" / "Town zones"
    assert "Zone 1 and Zone 2 get 4.2 km each" in run["verdict"]
    assert "Nothing needs attention" in run["verdict"]
    assert qgis.starts_with("divide", "INPUT") == "Town"
    assert qgis.starts_with("route", "PLAN") == str(folder)

    # Edit and save, save a copy, then break a zone, quit and say Save.
    panel.edit()
    panel.rename(0, "Nørre")
    panel.press("Save")
    assert panel.settle()["saved"] == "Saved."
    assert [name for name, _ in qgis.loaded()["Town zones/Zones"]["legend"]] == ["Nørre", "Zone 2"]
    panel.save_copy(tmp_path / "copy")
    owners = agents_in(folder)
    corner = next(block for block in ("Block 1", "Block 42") if owners[block] == "Nørre")
    give(qgis, corner, 2)
    qgis.quit_and_start()
    assert agents_in(folder) == owners

    # The plan offers its draft, which can be mended and then replaces it.
    assert "has a draft" in panel.open_folder(folder)["offer"]
    panel.press("Open the draft")
    assert panel.settle()["flagged"] == ["Zone 2"]
    give(qgis, corner, 1)
    panel.rename(1, "Søndre")
    panel.press("Save")
    assert panel.settle()["saved"] == "Saved."
    assert geocake.load_plan(folder).summary["name"].tolist() == ["Nørre", "Søndre"]
    assert not list(folder.glob("*draft-*"))
    panel.press("Close")

    # The copy needs nothing of the plan. Its edits outlive a save in which the engine dies.
    shutil.rmtree(folder)
    panel.open_folder(tmp_path / "copy")
    give(qgis, corner, 2)
    panel.press("Rebalance around my edits")
    rebalanced = panel.settle()
    assert rebalanced["state"] == "1 line moved by hand. The plan is valid."
    (faults / "save").touch()
    qgis.leave()
    qgis.process.wait(120)
    assert not list(tmp_path.glob("copy/draft-*"))
    (faults / "save").unlink()
    qgis.start()
    assert "were recovered" in panel.after_start()["offer"]
    panel.press("Open the draft")
    assert panel.settle()["agents"] == rebalanced["agents"]

    # So do edits that QGIS itself dies on.
    panel.rename(1, "Østre")
    qgis.crash_and_start()
    assert "were recovered" in panel.after_start()["offer"]
    (draft,) = tmp_path.glob("copy/draft-*")
    assert agents_in(draft)[corner] == "Østre"
    assert not list(qgis.profile.glob("geocake-editing/*"))
    panel.press("Not now")


def test_the_panel_and_a_saved_project_tell_the_truth(qgis, plan, tmp_path):
    panel = qgis.panel
    faults = tmp_path / "faults"
    qgis.configure("GEOCAKE_EXECUTABLE", frail_engine(faults))
    # A project lists its layers by name, and these stand on both sides of the working copy.
    layers = {"Areas": "territories", "Zones": "pieces", "zz": "handovers"}
    for name, table in layers.items():
        qgis.open_layer(name, f"{plan / 'zones.gpkg'}|layername={table}")
    opened = panel.edit()
    assert opened["labels"][:3] == [geocake.load_plan(plan).report["title"], str(plan), "Saved."]

    give(qgis, BORDER_BLOCK, 2)
    panel.press("Save")
    assert "is saved" in panel.settle()["message"]
    (faults / "audit").touch()
    edited = give(qgis, BORDER_BLOCK, 1)
    assert (edited["saved"], edited["message"]) == ("Not saved.", "")
    unchecked = panel.settle()
    assert unchecked["state"] == "The check broke off."
    assert "signal 9" in unchecked["message"]
    (faults / "audit").unlink()
    panel.press("Check again")
    checked = panel.settle()
    assert (checked["state"], checked["message"]) == ("The plan is valid.", "")
    panel.save_project(tmp_path / "town.qgs")

    # While the engine has the plan's files, the panel lists it, and opens it as it is saved.
    assert panel.remove_working_layer()["plans"] == [f"{plan.name}  ({plan.parent})"]
    assert panel.edit()["agents"] == checked["agents"] == opened["agents"]
    panel.press("Close")

    assert panel.open_project(tmp_path / "town.qgs") == dict.fromkeys(layers, True)
    panel.save_project(tmp_path / "town.qgs")
    assert "Zones__editing" not in (tmp_path / "town.qgs").read_text()
