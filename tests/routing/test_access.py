"""What can't be served is reported with its reason and its place, and the rest is routed."""

from dataclasses import replace

import numpy as np

from geocake.model.driving import Crew, Roads, TurnCosts
from geocake.model.graph import Graph
from geocake.routing import Reason, find_tour, reach, turn_graph
from tests.routing.small_roads import with_closed, workload

# 1 - 2 - 3 - 4 - 5
#  \ /
#   0
LOLLIPOP = Roads.two_way(Graph.from_edges([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5)]))


def left_out(roads, edges=None, sides="one", depot=-1):
    """Return each unserved edge's reason and place, and the edges that the tour serves."""
    turns = turn_graph(roads, TurnCosts())
    work, crew = workload(roads, edges, sides), Crew(work_speed=5.0, depot=depot)
    found, route = reach(turns, work, crew), find_tour(turns, work, crew, effort="quick")
    reasons = zip((found.arc // 2).tolist(), found.reason, found.node.tolist(), strict=True)
    return list(reasons), sorted(route.arc[route.serving] // 2)


def test_nothing_is_left_out_of_two_way_streets():
    assert left_out(LOLLIPOP) == ([], [0, 1, 2, 3, 4, 5])


def test_an_inescapable_stub_is_reported_and_the_rest_is_routed():
    reasons, served = left_out(with_closed(LOLLIPOP, [9]))

    assert reasons == [(4, Reason.NO_WAY_OUT, 3), (5, Reason.NO_WAY_OUT, 3)]
    assert served == [0, 1, 2, 3]


def test_a_stub_that_only_leads_out_has_no_way_in():
    reasons, _ = left_out(with_closed(LOLLIPOP, [8]))

    assert reasons == [(4, Reason.NO_WAY_IN, 3), (5, Reason.NO_WAY_IN, 3)]


def test_the_place_to_mend_behind_a_barrier_is_the_barrier():
    reasons, served = left_out(replace(LOLLIPOP, barrier=np.arange(6) == 3))

    assert reasons == [(4, Reason.NO_WAY_IN, 3), (5, Reason.NO_WAY_IN, 3)]
    assert served == [0, 1, 2, 3]


def test_a_closed_street_cuts_off_those_beyond_it():
    reasons, _ = left_out(with_closed(LOLLIPOP, [6, 7]), sides="both")

    assert reasons[0] == (3, Reason.CLOSED, 2)
    assert reasons[1:] == [(edge, Reason.NOT_JOINED, 3) for edge in (4, 4, 5, 5)]


def test_with_no_depot_the_tour_lies_where_most_of_the_work_is():
    assert left_out(with_closed(LOLLIPOP, [6, 7]), edges=[0, 4, 5])[1] == [4, 5]


def test_a_depot_that_cannot_be_driven_back_to_serves_nothing():
    reasons, served = left_out(with_closed(LOLLIPOP, [10]), edges=[0, 1], depot=5)

    assert reasons == [(0, Reason.NO_WAY_OUT, 5), (1, Reason.NO_WAY_OUT, 5)]
    assert served == []


def test_a_depot_on_a_barrier_serves_its_larger_side():
    reasons, served = left_out(replace(LOLLIPOP, barrier=np.arange(6) == 4), depot=4)

    assert [(edge, node) for edge, _, node in reasons] == [(5, 4)]
    assert served == [0, 1, 2, 3, 4]


def test_no_work_gives_an_empty_route():
    assert left_out(LOLLIPOP, edges=[]) == ([], [])


def test_roads_with_no_way_round_serve_nothing():
    reasons, served = left_out(with_closed(LOLLIPOP, [0, 1, 3, 5, 7, 9, 11]), edges=[3])

    assert reasons == [(3, Reason.NO_WAY_OUT, 3)]
    assert served == []
