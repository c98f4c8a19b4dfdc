"""Territories hold all of their own lines, and none of another's."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geocake
from geocake.export.territories import draw_territories, sites
from tests.api.towns import CRS, lines, town


def drawn(courses, agents):
    pieces = lines(courses, agent=list(agents))
    return pieces.assign(length_m=pieces.length)


def longest_stray(pieces):
    """Return the longest stretch of a piece, in metres, that lies outside its agent's territory."""
    territories = draw_territories(pieces, sorted(set(pieces["agent"])))
    areas = territories.set_index("agent").geometry
    assert areas.is_valid.all()
    assert shapely.area(areas.to_numpy()).sum() == pytest.approx(areas.union_all().area)
    outside = shapely.difference(pieces.geometry.to_numpy(), areas[pieces["agent"]].to_numpy())
    return gpd.GeoSeries(outside, crs=pieces.crs).explode().to_crs(CRS).length.max()


@pytest.mark.parametrize("streets", [town(), town().to_crs(4326), lines([[(0, 0), (900, 0)]])])
def test_borders_pass_exactly_through_the_handovers(streets):
    assert longest_stray(geocake.divide(streets, agents=5).zones) < 1e-3


@pytest.mark.parametrize(
    "courses",
    [
        pytest.param([[(0, 0), (5000, 0)], [(7, 1.5), (4000, 1.5)]], id="side by side"),
        pytest.param([[(0, 0), (5000, 0)], [(1234, -50), (1300, 90)]], id="a bridge"),
        pytest.param([[(0, 0), (5000, 0)], [(0, 0), (3000, 60)]], id="a slip road"),
        pytest.param([[(0, 0), (5000, 0)], [(5000, 0), (5000.3, 0)]], id="a stub"),
    ],
)
def test_lines_that_run_close_are_told_apart(courses):
    assert longest_stray(drawn(courses, "AB")) < 0.1


@pytest.mark.parametrize("seed", range(2))
def test_a_tangle_of_lines(seed):
    random = np.random.default_rng(seed)
    junctions = random.uniform(0, 3000, (25, 2))
    tails = random.integers(0, 25, 20)
    heads = (tails + random.integers(1, 25, 20)) % 25
    courses = np.stack([junctions[tails], random.uniform(0, 3000, (20, 2)), junctions[heads]], 1)
    assert longest_stray(drawn(courses, random.choice(list("ABCD"), 20))) < 0.1


def test_lines_on_top_of_each_other_spoil_only_themselves(monkeypatch):
    monkeypatch.setattr(sites, "_MOST_HALVINGS", 2000)
    trench = [(0, 0), (9000, 0)]
    pieces = drawn([trench, trench, [(0, 500), (9000, 500)]], "ABC")
    areas = draw_territories(pieces, list("ABC")).set_index("agent").geometry
    assert areas["C"].covers(pieces.geometry[2])
    assert areas.union_all().covers(pieces.geometry[0])


def test_thousands_of_lines_from_one_hub_get_a_sketch(caplog):
    angle = np.linspace(0, 2 * np.pi, 3000, endpoint=False)
    legs = [[(0, 0), (900 * np.cos(turn), 900 * np.sin(turn))] for turn in angle]
    pieces = drawn(legs, np.where(angle < np.pi, "N", "S"))
    areas = draw_territories(pieces, list("NS")).set_index("agent").geometry
    assert "only a sketch" in caplog.text
    assert areas["N"].covers(pieces.geometry[750].centroid)
    assert areas["S"].covers(pieces.geometry[2250].centroid)


def test_an_agent_with_no_lines_has_no_territory():
    pieces = drawn([[(0, 0), (100, 0)]], "B")
    assert draw_territories(pieces, ["A", "B"])["agent"].tolist() == ["B"]
    assert draw_territories(pieces[:0], ["A", "B"]).empty


def test_an_outlying_village_is_an_island():
    pieces = drawn([[(0, 0), (900, 0)], [(0, 90), (900, 90)], [(9000, 0), (9100, 0)]], "ABA")
    areas = draw_territories(pieces, ["A", "B"])
    assert shapely.get_num_geometries(areas.geometry.to_numpy()).tolist() == [2, 1]
    assert longest_stray(pieces) < 1e-3


@pytest.mark.parametrize("where", [None, "highway <> 'primary'"])
def test_a_plans_own_territories_check_as_valid(where):
    plan = geocake.divide(town(), 5, where=where)
    checked = geocake.check(plan.territories, source=town(), where=where)
    assert checked.valid
    lengths = checked.summary.set_index("name")["length_m"].to_dict()
    assert lengths == pytest.approx(plan.summary.set_index("name")["length_m"].to_dict(), abs=0.1)
