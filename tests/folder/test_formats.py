"""Plans and settings that earlier releases stored keep their meaning."""

import json
import shutil
from pathlib import Path

import pytest

import geocake
from geocake.folder.record import is_as_written
from geocake.folder.storage import load_report
from geocake.options.stored import FORMAT, settings_heading, upgrade_settings
from tests.support import ROOT

FORMAT_1 = ROOT / "tests" / "api" / "format_1"
FORMAT_2 = Path(__file__).parent / "format_2"
HEADING_1 = "# To run this again: geocake divide --config rerun.toml -o DIR\n"


@pytest.mark.parametrize(
    ("text", "added"),
    [
        (HEADING_1, {"through": "none", "depot_rule": "hold"}),
        (settings_heading("divide"), {}),
        ("# Written by a planner\n", {}),
    ],
)
def test_only_settings_that_format_1_wrote_get_its_rules(text, added):
    options = {"source": "roads.shp", "where": "owner = 'city'"}
    assert upgrade_settings(options, text) == options | added


def test_what_a_planner_has_added_to_old_settings_stands():
    options = {"source": "roads.shp", "where": "a = 1", "through": "all", "depot_rule": "drive"}
    assert upgrade_settings(options, HEADING_1) == options


def test_a_report_of_format_1_gains_what_can_be_worked_out():
    report = load_report(FORMAT_1 / "plan")
    assert (report.format, report.priced) == (FORMAT, True)
    assert report.total == pytest.approx(24.396855504171935 + 13.941060288291494)
    assert report.settings["depot_rule"] == "hold"


def test_a_plan_of_format_1_is_saved_and_run_again_with_no_through_lines(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "old") / "plan"
    where = "highway <> 'primary'"
    stored = json.loads((folder / "report.json").read_bytes())
    stored["settings"]["where"] = where
    (folder / "report.json").write_text(json.dumps(stored))
    with (folder / "rerun.toml").open("a") as file:
        file.write(f'where = "{where}"\n')
    saved = geocake.load_plan(folder).save(tmp_path / "new")
    for settings in (folder / "rerun.toml", saved / "rerun.toml"):
        network = geocake.divide(config=settings).report["network"]
        assert network["excluded_m"] > 0
        assert network["through_m"] == 0


def test_a_plan_of_equal_zones_runs_again_from_its_one_agent(tmp_path):
    agents = [{"name": "Crew", "rate per mile": 5}]
    plan = geocake.divide(FORMAT_1 / "town.geojson", agents, zone_size="1km", output=tmp_path)
    again = geocake.divide(config=tmp_path / "rerun.toml")
    assert again.summary["amount"].tolist() == plan.summary["amount"].tolist()


def test_format_2_opens_for_ever(tmp_path):
    """The files in format_2 stand for those that users have saved. Never regenerate them."""
    folder = shutil.copytree(FORMAT_2, tmp_path / "format_2") / "plan"
    assert is_as_written(folder, "zones.gpkg")
    plan = geocake.load_plan(folder)
    assert plan.summary["name"].tolist() == ["=North", "Süd"]
    assert plan.excluded["through"].tolist() == [True]
    assert plan.report["total"] == pytest.approx(plan.zones["amount"].sum())
    assert geocake.load_plan(plan.save(tmp_path / "again")).valid

    checked = geocake.check(folder)
    assert checked.valid
    assert checked.report["total"] == pytest.approx(plan.report["total"])
    again = geocake.divide(config=folder / "rerun.toml", previous=folder)
    assert again.changes.empty
    assert again.report["network"]["through_m"] == pytest.approx(300, rel=1e-3)
