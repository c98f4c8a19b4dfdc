"""Routes in the real QGIS: made, played, and timed again in the panel."""

import geocake
from geocake.units import duration


def test_a_plan_is_routed_played_and_edited(qgis, plan, tmp_path):
    folder = tmp_path / "routed"
    qgis.open_layer("Zones", f"{plan / 'zones.gpkg'}|layername=pieces")
    run = qgis.run("route", PLAN=plan, SIDES=1, WORK_SPEED="5", TITLE="Sweeping", OUTPUT=folder)
    assert run["error"] is None
    routed = geocake.load_plan(folder)
    assert routed.report["driving"]["sides"] == "both"
    assert run["results"]["OUTPUT_ROUTES"].endswith("layername=routes")
    layers = qgis.loaded()
    assert layers["Sweeping (routed)/Routes"]["drawn"] == layers["Zones"]["drawn"]

    qgis.choose("Play the routes")
    is_playing, (first, middle, last) = qgis.steps_in_frames("Sweeping (routed)/Routes")
    assert is_playing
    assert 0 < first < middle < last == len(routed.routes)

    panel = qgis.panel
    opened = panel.open_folder(folder)["columns"]["Route"]
    assert opened == [duration(seconds) for seconds in routed.summary["route_s"]]
    panel.select("name = 'Block 3'")
    assert panel.press("Give (2)")["columns"]["Route"] == [f"was {time}" for time in opened]
    timed = panel.settle()["columns"]["Route"]
    assert timed[0] != opened[0]
    assert not any(time.startswith("was") for time in timed)
    assert panel.press("Undo")["columns"]["Route"] == opened
