import shutil

import geopandas as gpd
import pandas as pd
import pytest

import geocake
from tests.api.towns import lines, lonlat, town, verdict
from tests.checking.districts import kinds

# Alder is the cheapest at both ends of the road, and Birch in the middle. Cedar wins nothing.
BIDS = [
    {"name": "Alder", "kind=end": 10, "kind=middle": 30},
    {"name": "Birch", "kind=end": 20, "kind=middle": 20},
    {"name": "Cedar", "kind=end": 90, "kind=middle": 90},
]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    home = tmp_path_factory.mktemp("award")
    courses = [[(x, 0), (x + 100, 0)] for x in range(0, 900, 100)]
    road = lines(courses, kind=["end"] * 3 + ["middle"] * 3 + ["end"] * 3, lot=list("abcdefghi"))
    road.to_file(home / "road.gpkg")
    lots = geocake.divide(home / "road.gpkg", 3, whole_lines=True)
    geocake.award(lots, BIDS, max_lots=2, output=home / "award")
    return home


@pytest.fixture(params=["with its source", "without"])
def award(request, made, tmp_path):
    home = shutil.copytree(made, tmp_path / "copy")
    if request.param == "without":
        (home / "road.gpkg").unlink()
    return home / "award"


def edited(folder, rows, **values):
    zones = gpd.read_file(folder / "zones.geojson")
    zones.loc[rows, list(values)] = list(values.values())
    zones.to_file(folder / "zones.geojson")
    return geocake.check(folder)


def test_an_award_is_valid_though_a_winners_lots_do_not_touch(award, tmp_path):
    saved = geocake.load_plan(award)
    checked = geocake.check(award, output=tmp_path / "checked")
    assert checked.valid
    assert checked.summary["parts"].tolist() == [2, 1, 0]
    assert checked.report["total"] == pytest.approx(saved.report["total"])
    assert checked.summary["travel_m"].tolist() == pytest.approx(saved.summary["travel_m"].tolist())
    columns = list(saved.zones.columns.drop(["geometry", "length_m", "amount"]))
    pd.testing.assert_frame_equal(checked.zones[columns], saved.zones[columns], check_dtype=False)
    assert "uneven" not in verdict(checked)
    assert geocake.check(tmp_path / "checked").valid


def test_a_whole_lot_may_go_to_another_bidder(award, tmp_path):
    checked = edited(award, [3, 4, 5], agent="Cedar")
    assert checked.valid
    assert checked.report["total"] == pytest.approx(0.6 * 10 + 0.3 * 90, rel=1e-3)
    assert "Zone 2 was signed with Birch" in " ".join(checked.report["warnings"])
    again = checked.save(tmp_path / "checked")
    assert geocake.check(again).valid
    assert kinds(edited(again, [3, 4, 5], agent="Alder")) == {"share"}


@pytest.mark.parametrize(
    ("rows", "values", "expected"),
    [
        ([3], {"agent": "Alder"}, {"lot"}),
        ([3], {"agent": "Alder", "lot": "Zone 1"}, set()),
        ([4], {"agent": "Alder", "lot": "Zone 1"}, {"disconnected"}),
        ([0], {"lot": None}, {"lot"}),
        ([3, 4, 5], {"agent": "Alder"}, {"share"}),
    ],
)
def test_an_edited_award_is_judged_by_its_lots(made, tmp_path, rows, values, expected):
    folder = shutil.copytree(made, tmp_path / "copy") / "award"
    assert kinds(edited(folder, rows, **values)) == expected


def test_an_awards_territories_are_valid(made):
    assert geocake.check(made / "award" / "zones.gpkg", zones_layer="territories").valid


def test_a_cheapest_plan_may_leave_an_agent_out_but_not_pass_a_limit():
    bids = [
        {"name": "Alder", "rate": 10, "max_share": 60},
        {"name": "Birch", "rate": 20, "min_share": 30},
        {"name": "Cedar", "rate": 90, **lonlat(0, 0)},
    ]
    plan = geocake.divide(town(), bids, goal="cheapest")
    checked = geocake.check(plan, source=town())
    assert checked.valid
    assert checked.summary["length_m"][2] == 0
    assert (checked.report["goal"], checked.report["warnings"]) == ("cheapest", [])
    plan.zones["agent"] = "Alder"
    messages = [fault["message"] for fault in geocake.check(plan, source=town()).report["faults"]]
    assert "Alder has 100.00% of the length, which is more than its max_share" in messages[0]
    assert "Birch has 0.00% of the length, which is less than its min_share" in messages[1]
