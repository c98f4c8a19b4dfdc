import pandas as pd
import pytest
import shapely

import geocake
from tests.api.towns import lines, lonlat, town
from tests.checking.districts import kinds, polygons, west_and_east

HALVES = west_and_east([(350, -50), (350, 650)])


@pytest.fixture(scope="module")
def zones():
    return geocake.check(HALVES, source=town()).zones[["agent", "name", "geometry"]]


def first_block(zones, street):
    return zones.index[zones["name"] == street][0]


def only_fault(plan, kind, street, *words):
    (fault,) = plan.report["faults"]
    assert (fault["kind"], fault["street"]) == (kind, street)
    assert "(45.1" in fault["place"]
    for said in (street, fault["place"], fault["remedy"], *words):
        assert said in fault["message"]
    lines = plan.faults
    assert (lines["kind"] == kind).all()
    assert all(line.street in line.note and line.remedy in line.note for line in lines.itertuples())


def test_a_gap(zones):
    plan = geocake.check(zones.drop(first_block(zones, "Column 5")), source=town())
    only_fault(plan, "gap", "Column 5", "near Row 0", "Add it to the zone of East")


def test_an_overlap(zones):
    copy = zones.loc[[first_block(zones, "Column 3")]]
    plan = geocake.check(pd.concat([zones, copy]), source=town())
    only_fault(plan, "overlap", "Column 3", "West has it more than once")
    plan = geocake.check(pd.concat([zones, copy.assign(agent="East")]), source=town())
    assert "East and West" in plan.report["faults"][0]["remedy"]


def test_a_part_that_is_cut_off(zones):
    agents = zones["agent"].mask(zones.index == first_block(zones, "Column 1"), "East")
    plan = geocake.check(zones.assign(agent=agents), source=town())
    only_fault(plan, "disconnected", "Column 1", "Give it to West, or give East the lines")


def test_a_stray(zones):
    stray = lines([[(600, 600), (680, 650)]], agent=["East"], name=["New Lane"])
    only_fault(geocake.check(pd.concat([zones, stray]), source=town()), "stray", "New Lane")


def test_broken_requests(zones):
    fixed = town().query("name == 'Column 5'").assign(agent="West")
    only_fault(geocake.check(zones, source=town(), fixed=fixed), "fixed", "Column 5", "to West")
    agents = [{"name": "West", "name=Column 1": "no"}, {"name": "East", "name=Column 1": 1}]
    only_fault(geocake.check(zones, source=town(), agents=agents), "barred", "Column 1")
    for request, kind in (({"whole_lines": True}, "cut"), ({"keep_whole": "name"}, "unit")):
        (fault,) = geocake.check(zones, source=town(), **request).report["faults"]
        assert fault["kind"] == kind
        assert fault["street"].startswith("Row")
        assert "in 7 places" in fault["message"]


def test_a_depot_is_checked_where_it_was_put(zones):
    agents = [{"name": "West", **lonlat(500, 250)}, {"name": "East"}]
    plan = geocake.check(zones, source=town(), agents=agents)
    only_fault(plan, "depot", "Column 5", "Give West the 200 m", "--depot-rule drive")
    driven = geocake.check(zones, source=town(), agents=agents, depot_rule="drive")
    assert driven.valid
    assert driven.summary["approach_m"].tolist() == pytest.approx([200, 0], abs=1)


@pytest.mark.parametrize("order", [1, -1])
def test_any_of_the_crews_may_hold_a_depot_with_too_few_ways_out(order):
    courses = [[(0, 0), (100, 0)], [(100, 0), (200, 0)], [(200, 0), (300, 0)]]
    road = lines(courses, agent=["Ana", "Bo", "Cy"][::order])
    crews = [{"name": name, **lonlat(100, 0)} for name in ("Ana", "Bo", "Cy")]
    plan = geocake.check(road, source=road, agents=crews, depot_rule="hold")
    assert plan.valid
    assert plan.summary["approach_m"][::order].tolist() == pytest.approx([0, 0, 100], abs=1)


def test_an_unnamed_line_goes_by_its_identifier():
    road = lines([[(0, 0), (100, 0)], [(100, 0), (200, 0)]])
    plan = geocake.check(polygons(shapely.box(-9, -9, 100, 9), agent=["Ana"]), source=road)
    assert plan.report["faults"][0]["street"] == "unnamed line 1"


def test_a_deleted_line_is_found_without_the_source(tmp_path):
    geocake.check(HALVES, source=town(), output=tmp_path)
    saved = geocake.load_plan(tmp_path).zones
    saved.drop(first_block(saved, "Column 5")).to_crs(4326).to_file(tmp_path / "zones.geojson")
    plan = geocake.check(tmp_path)
    assert kinds(plan) == {"gap"}
    assert plan.faults["street"].tolist() == ["Column 5"]
