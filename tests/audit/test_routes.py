"""Each rule of the routes' audit catches a route that breaks it, and passes one that does not."""

from dataclasses import replace

import numpy as np
import pytest

from geocake.audit.routes import RouteAudit
from geocake.model import Graph
from geocake.model.driving import Crew, Roads, Route, TurnCosts, Workload

# 3 - 2
# |   |        Edges 0 to 3 run round the block, and edge 4 leads to the dead end at node 4.
# 0 - 1 - 4
GRAPH = Graph.from_edges([(0, 1), (1, 2), (2, 3), (3, 0), (1, 4)], np.full(5, 100.0))
BEARINGS = np.array([90, 270, 0, 180, 270, 90, 180, 0, 90, 270], dtype=float)
ROADS = replace(
    Roads.two_way(GRAPH, speed=10.0),
    turnable=GRAPH.degree != 2,
    start_bearing=BEARINGS,
    end_bearing=BEARINGS,
)
WORK = Workload(
    edge=np.arange(5), served_m=np.full(5, 100.0), demand=np.ones(5), priority=np.zeros(5, int)
)
CREW = Crew(work_speed=5.0, depot=0)
TOUR = [0, 8, 9, 2, 4, 6]


def route(arcs=TOUR, idle=(2,), trip=None, shift=None, bound=None):
    zeros = [0] * len(arcs)
    serving = ~np.isin(np.arange(len(arcs)), idle)
    trip, shift = np.array(trip or zeros), np.array(shift or zeros)
    return Route(arc=np.array(arcs), serving=serving, trip=trip, shift=shift, bound=bound)


def faults(driven, roads=ROADS, work=WORK, crew=CREW):
    judge = RouteAudit(roads, TurnCosts())
    return " / ".join(judge.faults(judge.replay(driven, work, crew), work, crew))


def test_a_legal_tour_is_timed_by_its_speeds_and_its_turn_across_traffic():
    assert faults(route()) == ""
    clockwise = route([7, 5, 3, 8, 9, 1], idle=(4,))
    for side, seconds in (("right", 110 + 7), ("left", 110)):
        replay = RouteAudit(ROADS, TurnCosts(across=7, drive_on=side)).replay(clockwise, WORK, CREW)
        assert replay.total_s == seconds
        assert (replay.turns.u_turn.sum(), replay.turns.avoidable.sum()) == (1, 0)


def test_a_u_turn_with_another_way_on_is_paid_for():
    there_and_back = route([0, 1], idle=(0, 1))
    assert RouteAudit(ROADS, TurnCosts()).replay(there_and_back, WORK, CREW).total_s == 20 + 60


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"open": np.arange(10) != 4}, "direction that it may not at step 5"),
        ({"bans": ((9, 2),)}, "banned turn at step 4"),
        ({"bans": ((9, 2, 4),)}, "banned turn at step 5"),
        ({"barrier": np.arange(5) == 2}, "passes a barrier at step 5"),
    ],
)
def test_broken_rules_of_the_road_are_found(changes, fault):
    assert fault in faults(route(), replace(ROADS, **changes))


def test_a_long_ban_binds_only_those_who_drive_all_of_it():
    assert faults(route(), replace(ROADS, bans=((0, 2, 4),))) == ""


@pytest.mark.parametrize("ban", [(6, 0), (4, 6, 0, 8)])
def test_a_ring_obeys_bans_where_it_closes_but_a_depot_is_off_the_road(ban):
    roads = replace(ROADS, bans=(ban,))
    assert faults(route(), roads) == ""
    assert "banned turn" in faults(route(), roads, crew=replace(CREW, depot=-1))


@pytest.mark.parametrize(
    ("driven", "fault"),
    [
        (route([0, 8, 2, 4, 6], idle=()), "jumps at step 3"),
        (route([0, 8, 9, 2, 3, 2, 4, 6], idle=(2, 4, 5)), "middle of a street at step 5"),
        (route([2, 4, 6, 0, 8, 9], idle=(5,)), "each shift at its depot"),
        (route(idle=()), "too often"),
        (route(idle=(1, 2)), "leaves out a line that it could serve"),
        (route(trip=[0, 0, 0, 1, 1, 1]), "no depot or refill"),
        (route(shift=[0, 0, 0, 1, 1, 1]), "out of order"),
        (route(bound=111.0), "quicker than its bound"),
    ],
)
def test_faults_of_the_route_itself_are_found(driven, fault):
    assert fault in faults(driven)


def test_a_street_with_no_way_out_may_be_left_out():
    roads = replace(ROADS, open=np.arange(10) != 9)
    block = route([0, 2, 4, 6], idle=())
    assert faults(block, roads) == ""
    unserved = RouteAudit(roads, TurnCosts()).unserved(block, WORK)
    assert unserved.tolist() == [False, False, False, False, True]


def test_sides_zones_and_priorities_are_checked():
    assert "leaves out" in faults(route(), work=replace(WORK, sides="both"))
    assert "more urgent" in faults(route(), work=replace(WORK, priority=np.array([1, 1, 1, 0, 1])))
    fewer = Workload(**{key: value[:4] for key, value in vars(WORK).items() if key != "sides"})
    assert "another zone" in faults(route(), work=fewer)


def test_capacities_refills_and_shifts_are_checked():
    crew = replace(CREW, capacity=3, refills=(1,), refill_time=30, shift=140)
    assert "capacity" in faults(route(), crew=crew)
    two_trips = route(trip=[0, 0, 0, 1, 1, 1])
    assert faults(two_trips, crew=crew) == ""
    assert "longer than a shift" in faults(two_trips, crew=replace(crew, shift=139))
