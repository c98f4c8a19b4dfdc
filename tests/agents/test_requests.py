"""Depots, points and fixed lines."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from geocake.sources import read_network
from tests.agents.town import (
    STREETS,
    by_street,
    ends,
    layer,
    lines,
    place_of,
    points,
    pose,
    refusal,
    town,
)
from tests.support import DATA


def housed(name, x, y):
    spot = points([(x, y)]).to_crs(4326).geometry[0]
    return {"name": name, "depot_lon": spot.x, "depot_lat": spot.y}


def fixed_metres(problem):
    owner = problem.instance.fixed
    metres = np.bincount(owner + 1, problem.network.graph.length, problem.instance.n_agents + 1)
    return pytest.approx(metres[1:].tolist(), abs=0.05)


def test_a_depot_becomes_a_node_that_agents_may_share():
    own = {"name": "D", "depot_x": 500_000 - 30, "depot_y": 200_600}
    problem = pose([housed("A", 300, -40), {"name": "B"}, housed("C", 300.01, -5), own])
    first, none, shared, last = problem.instance.depots
    assert (none, shared) == (-1, first)
    assert place_of(problem.network, first) == pytest.approx((300, 0), abs=0.02)
    assert place_of(problem.network, last) == pytest.approx((0, 600), abs=0.02)
    assert by_street(problem) == [2, 1, 1, 1, 0.5]
    assert [note.length_m for note in problem.notes] == pytest.approx([40, 5, 30], abs=0.01)


@pytest.mark.parametrize(("x", "whole_lines"), [(1999.98, False), (1700, True)])
def test_a_depot_takes_a_junction_if_it_is_there_or_lines_stay_whole(x, whole_lines):
    problem = pose([housed("A", x, -9)], whole_lines=whole_lines)
    assert problem.network.graph.n_edges == town().graph.n_edges
    assert place_of(problem.network, problem.instance.depots[0]) == pytest.approx((2000, 0))


def test_a_depot_is_never_put_on_a_link(caplog):
    problem = pose([housed("A", 2700, 0)])
    assert place_of(problem.network, problem.instance.depots[0]) == pytest.approx((3000, 0))
    assert "is 300 m from the nearest line, which is on a detached part" in caplog.text


def test_a_far_depot_is_refused():
    assert "look swapped" in refusal(pose, [{"name": "A", "depot_lon": 50, "depot_lat": 10}])
    assert "look swapped" in refusal(pose, [{"name": "A", "depot_x": 2e5, "depot_y": 5e5}])
    message = refusal(pose, [housed("A", 0, -30_000)])
    assert "is 30.0 km from the network" in message
    assert "swapped" not in message
    assert "lies near 10, 50" in refusal(pose, [{"name": "A", "depot_lon": -170, "depot_lat": -50}])


def test_a_drawing_takes_depots_in_its_own_coordinates():
    frame = lines([[(0, 0), (100, 0)]], metres=[5000]).set_crs(None, allow_override=True)
    drawing = read_network(frame, length_column="metres", length_unit="m")
    problem = pose([{"name": "A", "depot_x": 500_025, "depot_y": 200_001}], drawing)
    assert sorted(problem.network.graph.length) == pytest.approx([1250, 3750])
    assert "depot_x and depot_y" in refusal(pose, [housed("A", 0, 0)], drawing)


def test_a_point_lies_whole_on_a_short_stretch_where_it_is():
    places = [(300.5, 20), (300.5, -10), (2010, 0), (-3, 640.5)]
    problem = pose([{"name": "A", "rate": 0}], points=points(places))
    amounts, network = problem.instance.densities.of(0), problem.network
    held = np.flatnonzero(amounts)
    assert problem.instance.whole.tolist() == (amounts > 0).tolist()
    assert amounts[held] == pytest.approx([2, 1, 1])
    assert network.graph.length[held] == pytest.approx(1)
    middles = np.array([ends(network, edge).mean(axis=0) for edge in held])
    assert middles == pytest.approx(np.array([(300.5, 0), (2000, 0), (0, 640.5)]), abs=0.51)
    assert network.length_m == pytest.approx(5500)


@pytest.mark.parametrize("length", [0.03, 0.7, 1.02, 1.5, 2.02, 7.999, 40.3])
def test_crowded_points_stay_where_they_are_on_a_line_of_any_length(length):
    along = np.linspace(0, length, 300)
    problem = pose(
        [{"name": "A", "rate": 0}],
        read_network(lines([[(0, 0), (length, 0)]])),
        points=points(np.c_[along, np.ones(300)]),
    )
    network, amounts = problem.network, problem.instance.densities.of(0)
    spans = np.array([ends(network, edge)[:, 0] for edge in range(len(amounts))])
    start, end = np.repeat(spans, amounts.round().astype(int), axis=0).T
    assert ((start - 0.05 <= along) & (along <= end + 0.05)).all()
    assert min(length, 0.05) - 1e-6 <= network.graph.length.min()
    assert network.graph.length.max() <= 1.05


def test_like_points_on_like_lines_are_of_few_kinds():
    roads = gpd.read_file(DATA / "coquimbo_roads.zip").to_crs(32719)
    lamps = roads[roads.length > 20].interpolate(0.5, normalized=True)
    problem = pose(DATA / "contractors.csv", read_network(roads), points=lamps)
    assert problem.instance.whole.sum() > 10_000
    assert problem.instance.densities.rates.shape[1] < 50


def test_points_are_priced_per_agent_on_top_of_the_lines():
    rows = [{"name": "A", "rate": 10, "point_rate": 5}, {"name": "B", "rate": 2}]
    lamps = points([(500, 1), (0, 500), (1000, 500)], Lamps=["3", "0", "1,5"]).to_crs(4326)
    for whole_lines in (False, True):
        problem = pose(rows, points=lamps, points_weight="lamps", whole_lines=whole_lines)
        assert by_street(problem, 0) == [35, 10, 17.5, 10, 5]
        assert by_street(problem, 1) == [7, 2, 3.5, 2, 1]
    assert problem.network.graph.n_edges == town().graph.n_edges
    assert problem.instance.whole.all()


def test_points_that_are_left_out_are_reported(caplog):
    shapes = [shapely.Point(5, 5), shapely.Point(500, 400), None, shapely.Point(2500, 0)]
    problem = pose([{"name": "A", "rate": 0}], points=layer(shapes))
    assert problem.instance.densities.totals == pytest.approx([1])
    assert "Left out 2 points" in caplog.text
    assert "up to 500 m: features 2, 4" in caplog.text
    assert "no geometry: feature 3" in caplog.text
    wider = pose([{"name": "A", "rate": 0}], points=layer(shapes), points_distance=450)
    assert wider.instance.densities.totals == pytest.approx([2])


def test_multipoints_and_buildings():
    shapes = [shapely.MultiPoint([(500, 5), (5, 500)]), shapely.box(1010, 400, 1030, 420)]
    rows, customers = [{"name": "A", "rate": 0}], layer(shapes, w=[6, 2])
    assert by_street(pose(rows, points=customers)) == [1, 1, 1, 0, 0]
    assert by_street(pose(rows, points=customers, points_weight="w")) == [3, 3, 2, 0, 0]


def test_points_from_a_table_of_longitudes_and_latitudes(tmp_path):
    (tmp_path / "lamps.csv").write_text("lon,lat\n10.0001,50.004\n")
    problem = pose([{"name": "A", "rate": 0}], points=tmp_path / "lamps.csv")
    assert by_street(problem) == [0, 1, 0, 0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"points": points([(0, 0)], weight=[1]), "points_weight": "wieght"}, "mean 'weight'?"),
        ({"points": points([(0, 0)] * 2, w=[1, None]), "points_weight": "w"}, "in feature 2"),
        ({"points": points([(0, 0)], w=[-1]), "points_weight": "w"}, "negative"),
        ({"points": points([(0, -900)])}, "the nearest is 900 m away"),
        ({"points": points([(0, 0)]), "points_distance": -1}, "--points-distance must be"),
        ({"points": points([])}, "no points"),
        ({"points": lines(STREETS.values())}, "holds lines"),
        ({"points": "absent.gpkg"}, "--points: "),
        ({"points_weight": "w"}, "--points, which was not given"),
    ],
)
def test_bad_points_are_refused(options, message):
    assert message in refusal(pose, 2, **options)


def test_fixed_lines_are_cut_where_they_end():
    courses = [[(1500, 0.3), (200, 0.3)], [(1500, 0), (1800, 0)], STREETS["Mill Lane"]]
    problem = pose(["A", "B"], fixed=lines(courses, Agent=["a", "B ", None]).to_crs(4326))
    assert fixed_metres(problem) == [1300, 300]
    assert "1 of the 3 rows" in problem.notes[0].message


def test_with_whole_lines_a_fixed_part_takes_its_whole_line():
    problem = pose(2, fixed=lines([[(200, 0), (300, 0)]], agent=[2]), whole_lines=True)
    assert fixed_metres(problem) == [0, 1000]


def test_an_area_fixes_the_lines_in_it_but_no_link():
    problem = pose(["A", "B"], fixed=layer([shapely.box(1900, -9, 3100, 9)], agent=["B"]))
    assert fixed_metres(problem) == [0, 200]
    assert problem.instance.fixed[problem.network.is_link].tolist() == [-1]


def test_a_table_fixes_lines_by_value(tmp_path):
    path = tmp_path / "fixed.csv"
    path.write_text("Kept streets\nAgent;name;source_id\nA;high street;\nB;;4\nB;Ash Road;1\n")
    assert fixed_metres(pose(["A", "B"], fixed=path)) == [2000, 1500]
    frame = pd.DataFrame({"highway": ["residential"], "agent": ["A"]})
    assert fixed_metres(pose(["A", "B"], fixed=frame)) == [2500, 0]


def test_a_fixed_line_that_runs_off_the_network_is_reported(caplog):
    problem = pose(["A"], fixed=lines([[(1000, 0), (2300, 0)]], agent=["A"]))
    assert fixed_metres(problem) == [1000]
    assert "300 m of feature 1 lie on no line" in caplog.text


@pytest.mark.parametrize(
    ("fixed", "message"),
    [
        (lines([STREETS["Ash Road"]], agent=["Nort"]), "'Nort', who is not among the agents. Did"),
        (lines([STREETS["Ash Road"]], crew=["North"]), "needs a column 'agent'"),
        (lines([STREETS["Ash Road"]], agent=[None]), "names no agent"),
        (lines([[(500, -50), (500, 50)]], agent=["North"]), "lies along feature 1"),
        (points([(0, 0)], agent=["North"]), "lies along feature 1"),
        (
            lines([[(0, 0), (0, 600)], [(0, 400), (0, 900)]], agent=["North", "South"]),
            "200 m of line ('Ash Road', source_id 1) to both 'North' and 'South'",
        ),
        (lines([STREETS["Ash Road"]] * 2, agent=["North", "South"]), "to both"),
        (
            lines([[(0, 0), (50, 0)]], agent=["South"]),
            "('High Street', source_id 0) to 'South', but",
        ),
        (pd.DataFrame({"agent": ["North"], "name": ["Ash Raod"]}), "Did you mean 'Ash Road'"),
        (pd.DataFrame({"agent": ["North"], "name": [None]}), "names no line"),
        (pd.DataFrame({"agent": [], "name": []}), "names no agent"),
    ],
)
def test_a_conflict_is_named(fixed, message):
    rows = [{"name": "North"}, {"name": "South", "highway=primary": "no"}]
    assert message in refusal(pose, rows, fixed=fixed)


def test_requests_work_together():
    problem = pose(
        [housed("A", 400, 9), housed("B", 9, 700) | {"highway=primary": "no"}],
        fixed=lines([[(200, 0), (600, 0)]], agent=["A"]),
        points=points([(400, 2), (599.9, 2), (9, 700)]),
    )
    assert fixed_metres(problem) == [400, 0]
    depots = np.array([place_of(problem.network, node) for node in problem.instance.depots])
    assert depots == pytest.approx(np.array([(400, 0), (0, 700)]), abs=0.02)
    assert by_street(problem) == [4, 2, 1, 1, 0.5]


def test_streets_copied_from_a_real_city_are_fixed_exactly():
    roads = gpd.read_file(DATA / "coquimbo_roads.zip")
    chosen = roads[roads.highway == "trunk"].assign(agent="Zone 2")
    problem = pose(3, read_network(roads), fixed=chosen.to_crs(32719))
    expected = np.where(np.isin(problem.network.feature, chosen.index), 1, -1)
    assert problem.instance.fixed.tolist() == expected.tolist()
