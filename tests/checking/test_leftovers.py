import pandas as pd
import pytest
import shapely

import geocake
from tests.api.towns import lines, town, verdict
from tests.checking.districts import kinds, polygons

CITY = {"where": "owner = 'city'"}


@pytest.fixture
def roads():
    """Two city streets on each side of a stretch of the state's, and a state road across."""
    courses = [[(x, 0), (x + 100, 0)] for x in range(0, 500, 100)] + [
        [(100, -90), (100, 0), (100, 90)]
    ]
    return lines(
        courses,
        owner=["city", "city", "state", "city", "city", "state"],
        agent=["Ana", "Bo", "State", "Bo", "Cy", "Ana"],
    )


@pytest.mark.parametrize("with_source", [True, False])
def test_where_applies_to_the_zones_too(roads, with_source):
    plan = geocake.check(roads, source=roads if with_source else None, **CITY)
    assert plan.valid
    assert plan.summary["name"].tolist() == ["Ana", "Bo", "Cy"]
    assert plan.summary["length_m"].round().tolist() == [100, 200, 100]
    assert "280 m of the zones is on lines that are left out" in verdict(plan)


def test_the_zones_need_not_have_the_column(roads):
    assert geocake.check(roads.drop(columns="owner"), source=roads, **CITY).valid
    merged = roads.dissolve("agent", as_index=False).drop(columns="owner")
    assert geocake.check(merged, source=roads, **CITY).valid


def test_a_column_of_the_same_name_does_not_drop_real_lines(roads):
    assert geocake.check(roads.assign(owner="somebody"), source=roads, **CITY).valid


def test_a_true_stray_is_still_found(roads):
    zones = pd.concat([roads, lines([[(0, 0), (-60, 0)]], owner=["state"], agent=["Ana"])])
    plan = geocake.check(zones, source=roads, **CITY)
    assert kinds(plan) == {"stray"}
    assert plan.faults["length_m"].sum() == pytest.approx(60, abs=1)


def test_where_picks_among_polygons_that_have_its_column(roads):
    boxes = shapely.box(-9, -99, 509, 99), shapely.box(0, -99, 300, 99)
    zones = polygons(*boxes, agent=["Ana", "State"], owner=["city", "state"])
    plan = geocake.check(zones, source=roads, **CITY)
    assert plan.valid
    assert plan.summary["name"].tolist() == ["Ana"]


def test_lines_beyond_the_boundary_are_no_strays():
    area = polygons(shapely.box(-9, -9, 250, 609))
    assert geocake.check(town().assign(agent="Ana"), source=town(), boundary=area).valid


@pytest.mark.parametrize("copy", [[(0, 0), (600, 0)], [(450, 0), (120, 0)]])
@pytest.mark.parametrize("with_source", [True, False])
def test_a_duplicate_in_the_source_is_no_overlap(copy, with_source):
    roads = pd.concat([town(), lines([copy])], ignore_index=True).assign(agent="Ana")
    plan = geocake.check(roads, source=roads if with_source else None)
    assert plan.valid
    assert plan.summary["length_m"].sum() == pytest.approx(8400, rel=1e-3)


def test_a_copy_more_than_the_source_has_is_an_overlap():
    roads = pd.concat([town(), town()[:1]], ignore_index=True)
    plan = geocake.check(pd.concat([roads, roads[:1]]).assign(agent="Ana"), source=roads)
    assert kinds(plan) == {"overlap"}
    assert plan.faults["length_m"].sum() == pytest.approx(600, rel=1e-3)


def test_copies_in_two_zones_count_for_the_one_that_needs_them():
    courses = [[(x, 0), (x + 100, 0)] for x in (0, 100, 100, 200)] + [[(100, 0), (100, 50)]]
    roads = lines(courses, agent=["Ana", "Bo", "Ana", "Ana", "Bo"])
    plan = geocake.check(roads, source=roads)
    assert plan.valid
    assert plan.summary["length_m"].round().tolist() == [300, 50]
    assert "copies are in different zones" in verdict(plan)
    assert kinds(geocake.check(roads)) == {"overlap"}


@pytest.mark.parametrize("name", ["zones.gpkg", "zones.geojson"])
def test_a_plan_without_its_source_keeps_its_through_lines(name, tmp_path):
    # The state's road is the only way between the ends of the U that avoids its base.
    courses = [[(0, 100), (0, 0)], [(0, 0), (90, 0)], [(90, 0), (90, 100)], [(90, 100), (0, 100)]]
    roads = lines(courses, owner=["city"] * 3 + ["state"], agent=["Ana", "Bo", "Ana", None])
    plan = geocake.check(roads, source=roads, **CITY, output=tmp_path)
    assert plan.valid
    again = geocake.check(tmp_path / name)
    assert again.valid
    assert again.summary["travel_m"].tolist() == pytest.approx(plan.summary["travel_m"], abs=0.1)
    assert geocake.check(plan, source=roads).valid
    assert kinds(geocake.check(roads, source=roads, where=CITY["where"], through="none")) == {
        "disconnected"
    }
