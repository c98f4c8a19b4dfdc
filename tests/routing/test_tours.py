"""Tours are legal and near-shortest, and their bounds are true."""

from dataclasses import replace

import numpy as np
import pytest

from geocake.audit.routes import RouteAudit
from geocake.model.driving import Crew, Roads, TurnCosts
from geocake.model.graph import Graph
from geocake.routing import area, find_tour, reach, turn_graph
from geocake.routing.bound import proof
from geocake.routing.rings import merging
from tests.routing.small_roads import grid, least_seconds, random_case, with_closed, workload

CREW = Crew(work_speed=5.0)
COSTS = TurnCosts()


def driven(roads, work=None, crew=CREW, costs=COSTS, **options):
    """Return the replay of a tour, which the audit has passed."""
    work = work or workload(roads)
    route = find_tour(turn_graph(roads, costs), work, crew, **options)
    audit = RouteAudit(roads, costs)
    replay = audit.replay(route, work, crew)
    assert audit.faults(replay, work, crew) == []
    return replay


def ring_road(n_edges=4):
    edges = [(node, (node + 1) % n_edges) for node in range(n_edges)]
    return Roads.two_way(Graph.from_edges(edges, [100] * n_edges))


def town(side, seed=0):
    """Return an uneven grid with one-way streets and banned turns."""
    rng = np.random.default_rng(seed)
    roads = grid(side, side)
    length = rng.uniform(30, 200, roads.graph.n_edges)
    roads = replace(roads, graph=replace(roads.graph, length=length, distance=length))
    one_way = np.flatnonzero(rng.random(roads.graph.n_edges) < 0.25)
    roads = with_closed(roads, 2 * one_way + rng.integers(2, size=len(one_way)))
    bans = [
        (arc, int(rng.choice(np.flatnonzero(roads.origin == roads.target[arc]))))
        for arc in rng.integers(len(roads.open), size=side).tolist()
    ]
    return replace(roads, bans=tuple(bans))


@pytest.mark.parametrize("seed", range(40))
def test_small_tours_are_as_good_as_brute_force_and_their_bounds_are_true(seed, monkeypatch):
    monkeypatch.setattr(area, "_LEAST_STATES", 1)  # Even these few roads are then cropped.
    roads, costs, work, crew = random_case(seed)
    found = reach(turn_graph(roads, costs), work, crew)
    best = least_seconds(roads, costs, work, crew, found.servable)

    replay = driven(roads, work, crew, costs, bound="strong" if seed % 2 else True)

    assert replay.total_s == pytest.approx(best, abs=0.01)
    assert 0.5 * best <= replay.route.bound <= best
    left_out = RouteAudit(roads, costs).unserved(replay.route, work)
    assert set(work.edge[left_out]) == set(found.arc // 2)


@pytest.mark.parametrize("seed", range(40, 100))
def test_rings_are_merged_legally_even_where_no_near_merge_is_found(seed, monkeypatch):
    monkeypatch.setattr(merging, "_PRICES", ())
    roads, costs, work, crew = random_case(seed)
    work = workload(roads, sides=work.sides)

    route = driven(roads, work, crew, costs, effort="quick", bound=False).route

    left_out = RouteAudit(roads, costs).unserved(route, work)
    assert set(work.edge[left_out]) == set(reach(turn_graph(roads, costs), work, crew).arc // 2)


@pytest.mark.parametrize("sides", ["one", "both"])
def test_a_town_is_driven_within_two_percent_of_its_bound(sides):
    roads = town(16)
    work = workload(roads, sides=sides)

    full = driven(roads, work)
    quick = driven(roads, work, effort="quick", bound=False)

    assert full.route.bound <= full.total_s <= 1.02 * full.route.bound
    assert full.total_s <= quick.total_s + 0.1
    assert quick.total_s <= 1.03 * full.total_s
    assert quick.route.bound is None


def test_the_bound_knows_that_patches_and_a_far_depot_must_be_joined():
    roads = town(30)
    row, column = np.divmod(np.stack([roads.graph.tail, roads.graph.head]), 30)
    in_patch = ((row % 9 < 3) & (column % 9 < 3) & (row < 15)).all(axis=0)
    work = workload(roads, np.flatnonzero(in_patch))

    replay = driven(roads, work, replace(CREW, depot=28 * 30 + 15))

    assert replay.route.bound <= replay.total_s <= 1.03 * replay.route.bound
    assert replay.route.serving.mean() < 0.6


def test_a_zone_too_large_for_a_bound_gets_one_only_on_request(monkeypatch):
    monkeypatch.setattr(proof, "_MOST_CHOICES", 5)
    roads = grid(4, 4)

    assert driven(roads).route.bound is None
    assert driven(roads, bound="strong").route.bound > 0


def test_a_seed_gives_the_same_route_with_a_bound_or_without():
    roads = town(8)

    first, again = (driven(roads, seed=3, bound=bound).route for bound in (True, False))

    assert first.arc.tolist() == again.arc.tolist()
    assert first.serving.tolist() == again.serving.tolist()


def test_a_one_way_ring_is_never_driven_backwards():
    roads = with_closed(ring_road(), [0, 2, 4, 6])

    assert sorted(driven(roads).route.arc) == [1, 3, 5, 7]


def test_a_grid_with_one_cul_de_sac_has_one_u_turn():
    roads = grid(4, 4, more=[(5, 16)])

    arc = driven(roads).route.arc

    assert roads.target[arc[np.roll(arc, -1) == arc ^ 1]].tolist() == [16]


def test_two_patches_are_joined_over_others_roads():
    roads = grid(2, 6)
    ends = np.stack([roads.graph.tail, roads.graph.head]) % 6
    work = workload(roads, np.flatnonzero((ends < 2).all(axis=0) | (ends > 3).all(axis=0)))

    route = driven(roads, work).route

    assert sorted(route.arc[route.serving] // 2) == sorted(work.edge)
    assert roads.origin[np.roll(route.arc, -1)].tolist() == roads.target[route.arc].tolist()
    assert len(route.arc) == 8 + 2 * 3


def test_the_route_leaves_from_the_depot_and_comes_back():
    roads = grid(4, 4)

    arc = driven(roads, workload(roads, [0]), replace(CREW, depot=15)).route.arc

    assert roads.origin[arc[0]] == roads.target[arc[-1]] == 15


@pytest.mark.parametrize("drive_on", ["right", "left"])
def test_a_cost_for_turning_across_traffic_makes_fewer_such_turns(drive_on):
    roads = grid(6, 6)

    free, dear = (
        driven(roads, costs=TurnCosts(across=across, drive_on=drive_on)).turns.across.sum()
        for across in (0, 30)
    )

    assert dear < free / 2


@pytest.mark.parametrize("turnable", [True, False])
@pytest.mark.parametrize("depot", [-1, 0])
@pytest.mark.parametrize("downhill", [0, 1])
def test_unequal_costs_decide_the_direction_of_a_ring(downhill, depot, turnable):
    speed = np.where(np.arange(8) % 2 == downhill, 4.0, 2.0)
    roads = replace(ring_road(), speed=speed, turnable=np.full(4, turnable))

    arc = driven(roads, crew=replace(CREW, depot=depot)).route.arc

    assert (arc % 2).tolist() == [downhill] * 4


def test_a_ban_with_a_way_as_via_stops_only_those_who_came_that_way():
    graph = Graph.from_edges([(0, 1), (1, 2), (2, 3), (3, 0), (2, 0), (0, 1)], [100] * 5 + [500])
    roads = with_closed(Roads.two_way(graph), range(1, 12, 2))
    work, crew = workload(roads, [2]), replace(CREW, depot=0)

    assert driven(roads, work, crew).route.arc.tolist() == [0, 2, 4, 6]
    assert driven(replace(roads, bans=((0, 2, 4),)), work, crew).route.arc.tolist() == [10, 2, 4, 6]


def test_each_lane_is_served():
    roads = replace(ring_road(3), lanes=np.array([2, 1, 3, 1, 1, 1]))

    route = driven(roads, workload(roads, sides="lanes")).route

    assert np.bincount(route.arc[route.serving]).tolist() == [2, 1, 3, 1, 1, 1]


def test_a_street_is_served_on_its_first_pass():
    route = driven(town(6), crew=replace(CREW, depot=14)).route

    first_passes = np.unique(route.arc // 2, return_index=True)[1]

    assert set(np.flatnonzero(route.serving)) == set(first_passes)


@pytest.mark.parametrize("seed", range(4))
def test_of_equal_tours_it_takes_one_that_goes_straight_on(seed):
    roads = grid(7, 7)

    arc = driven(roads, workload(roads, sides="both"), seed=seed).route.arc

    straight = roads.start_bearing[np.roll(arc, -1)] == roads.end_bearing[arc]
    assert straight.mean() > 0.5  # An Euler tour by chance has a third.


@pytest.mark.parametrize("work", [1e3, 1e5, 1e6, 3e6])
def test_a_bound_that_runs_out_of_work_is_none_and_never_too_high(work, monkeypatch):
    roads = town(12)
    scattered = workload(roads, np.arange(0, roads.graph.n_edges, 9))
    best = driven(roads, scattered).total_s
    monkeypatch.setattr(proof, "_WORK", work)

    bound = driven(roads, scattered, effort="quick").route.bound

    assert bound is None or (work > 1e3 and bound <= best)
