"""Depots that are held or driven from, depots from a layer, and requests beside through lines."""

import pandas as pd
import pytest
import shapely

from geocake.agents import build_problem, read_agents
from geocake.sources import read_network
from tests.agents.town import STREETS, layer, lines, place_of, points, pose, refusal, town

NOT_HIGH_STREET = {"where": "name <> 'High Street'", "through": "all"}


def at(name, x, y):
    return {"name": name, "depot_x": 500_000 + x, "depot_y": 200_000 + y}


def places(problem, nodes):
    """Return each agent's place in whole metres, or None."""
    if nodes is None:
        return None
    found = (place_of(problem.network, node) if node >= 0 else None for node in nodes)
    return [place and tuple(map(round, place)) for place in found]


CREWS = [at("A", 300, -10), at("B", 0, 700), at("C", 312, -4), {"name": "D"}]


@pytest.mark.parametrize(
    ("rule", "held", "driven"),
    [
        ("hold", [(300, 0), (0, 700), (312, 0), None], None),
        ("auto", [None, (0, 700), None, None], [(300, 0), None, (300, 0), None]),
        ("drive", None, [(300, 0), (0, 700), (300, 0), None]),
    ],
)
def test_the_rule_says_who_holds_and_who_drives(rule, held, driven):
    problem = pose(CREWS, depot_rule=rule)
    assert places(problem, problem.instance.depots) == held
    assert places(problem, problem.instance.yards) == driven


def test_one_yard_may_be_typed_in_degrees_and_face_two_streets():
    spot = points([(30, 12)]).to_crs(4326).geometry[0]
    crews = [at("A", 12, 30), {"name": "B", "depot_lon": spot.x, "depot_lat": spot.y}]
    problem = pose(crews, depot_rule="auto")
    assert places(problem, problem.instance.yards) == [(0, 30), (0, 30)]
    (note,) = problem.notes
    assert "The yard that 'A', 'B' drive from is 12 m" in note.message


@pytest.mark.parametrize(("whole_lines", "shared"), [(False, False), (True, True)])
def test_depots_that_come_to_one_junction_are_shared(whole_lines, shared):
    problem = pose([at("A", 1700, 0), at("B", 1900, 0)], depot_rule="auto", whole_lines=whole_lines)
    assert (problem.instance.yards is not None) == shared


@pytest.mark.parametrize(("metres", "shared"), [(100, True), (5000, False)])
def test_a_drawing_is_measured_by_its_stated_lengths(metres, shared):
    frame = lines([[(0, 0), (100, 0)]], metres=[metres]).set_crs(None, allow_override=True)
    drawing = read_network(frame, length_column="metres", length_unit="m")
    problem = pose([at("A", 10, 0), at("B", 20, 0)], drawing, depot_rule="auto")
    assert (problem.instance.yards is not None) == shared


@pytest.mark.parametrize("whole_lines", [False, True])
def test_a_depot_may_lie_on_a_through_line(whole_lines):
    network = town(NOT_HIGH_STREET)
    problem = pose([at("A", 400, -9)], network, whole_lines=whole_lines)
    assert places(problem, problem.instance.depots) == [(400, 0)]
    assert problem.network.length_m == pytest.approx(3500)
    assert problem.network.graph.distance.sum() == pytest.approx(network.graph.distance.sum())


def test_no_point_lands_on_a_through_line(caplog):
    lamps = points([(20, 1), (500, 1)])
    problem = pose([{"name": "A", "rate": 0}], town(NOT_HIGH_STREET), points=lamps)
    amounts = problem.instance.densities.of(0)
    assert amounts.sum() == pytest.approx(1)
    assert not amounts[problem.network.graph.through].any()
    assert "Left out 1 point" in caplog.text


def test_no_through_line_is_fixed():
    network = town(NOT_HIGH_STREET)
    problem = pose(["A"], network, fixed=layer([shapely.box(-9, -9, 1200, 100)], agent=["A"]))
    fixed = problem.instance.fixed >= 0
    assert problem.network.graph.distance[fixed].sum() == pytest.approx(200)
    by_name = pd.DataFrame({"agent": ["A"], "name": ["High Street"]})
    for claim in (by_name, lines([STREETS["High Street"]], agent=["A"])):
        assert "--where leaves out" in refusal(pose, ["A"], network, fixed=claim)


YARDS = points([(300, 0), (0, 700)], name=["North yard", "South yard"], crew=["b", "A"])


@pytest.mark.parametrize(
    ("agents", "depots", "expected"),
    [
        (None, YARDS[["name", "geometry"]], {"North yard": (300, 0), "South yard": (0, 700)}),
        (2, points([(300, 0)]), {"Depot 1, crew 1": (300, 0), "Depot 1, crew 2": (300, 0)}),
        (["A", "B", "C"], YARDS, {"A": (0, 700), "B": (300, 0), "C": None}),
        (["A", "B"], layer([shapely.box(290, 5, 310, 25)]), {"A": (300, 0), "B": (300, 0)}),
        (["A"], pd.DataFrame({"X": [500_300], "Y": [200_000]}), {"A": (300, 0)}),
    ],
)
def test_depots_from_a_layer(agents, depots, expected):
    roster = read_agents(agents, depots=depots)
    problem = build_problem(town(), roster)
    assert (
        dict(zip(roster.names, places(problem, problem.instance.depots), strict=True)) == expected
    )
    assert read_agents(roster.to_frame()) == roster


def test_depots_from_a_table_as_a_spreadsheet_saves_it(tmp_path):
    path = tmp_path / "depots.csv"
    text = "Betriebshöfe;;\n\nFirma;Longitude;Latitude\nMüller;10,004;50° 0' 9\"\n* Stand Mai;;\n"
    path.write_bytes(text.encode("utf-16"))
    (agent,) = read_agents(None, depots=path).agents
    assert (agent.name, agent.depot_lon, agent.depot_lat) == ("Müller", 10.004, 50.0025)


@pytest.mark.parametrize(
    ("agents", "depots", "message"),
    [
        (3, YARDS, "can't be spread evenly over 2 depots"),
        (["A", "C"], YARDS, "names 'b', who is not among the agents"),
        (["A", "B"], points([(0, 0), (9, 9)]), "a point with no name"),
        (["A"], points([(0, 0), (9, 9)], agent=["A", "a"]), "two points for 'a'"),
        (None, points([(0, 0), (9, 9)], agent=["A", "A"]), "two points for 'A'"),
        ([at("A", 0, 0)], YARDS, "has depots already"),
        (None, lines([[(0, 0), (9, 9)]]), "no single point in feature 1"),
        (None, points([]), "holds no points"),
        (None, pd.DataFrame({"name": ["A"], "address": ["1 Ash Road"]}), "columns lon and lat"),
    ],
)
def test_depots_that_do_not_fit_are_refused(agents, depots, message):
    assert message in refusal(read_agents, agents, depots=depots)
