"""Routes with a capacity, shifts and priorities. The audit, which shares no logic, checks each."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from geocake.audit.routes import RouteAudit
from geocake.errors import InputError
from geocake.model import Graph
from geocake.model.driving import Crew, Roads, Route, TurnCosts, Workload
from geocake.routing import find_tour, reach, turn_graph
from geocake.routing.trips import OversizedStreetError, continuity, find_route, legs, search, sites
from geocake.routing.trips.blocks import Blocks
from geocake.routing.trips.split import NO_SITE, Limits, split
from geocake.routing.trips.stretches import with_long_stretches
from geocake.routing.trips.tasks import Drives, list_tasks
from tests.routing.small_roads import grid, with_closed, workload

FREE_TURNS = TurnCosts(u_turn=0)


@pytest.fixture(autouse=True)
def _short_searches(monkeypatch):
    monkeypatch.setattr(search, "_MOST_STEPS", 1500)


def streets(pairs, metres=100):
    return Roads.two_way(Graph.from_edges(pairs, np.broadcast_to(metres, len(pairs))))


def road(n_streets):
    return streets([(node, node + 1) for node in range(n_streets)])


def star(n_streets):
    return streets([(0, node + 1) for node in range(n_streets)])


def drive(roads, work, crew, costs=FREE_TURNS, **options):
    """Find a route, require that it is legal and leaves out nothing in reach, and measure it."""
    turns = turn_graph(roads, costs)
    route = find_route(turns, work, crew, **options)
    audit = RouteAudit(roads, costs)
    replay = audit.replay(route, work, crew)
    assert audit.faults(replay, work, crew) == []
    left_out = work.edge[audit.unserved(route, work)]
    assert set(left_out) == set(reach(turns, work, crew).arc // 2)
    return replay


def halved(pairs, which):
    """Split some streets at a new node. Their second halves come last, drawn the other way."""
    pairs = np.array(pairs)
    middles = pairs.max() + 1 + np.arange(len(which))
    second_halves = np.c_[pairs[which, 1], middles]
    pairs[which, 1] = middles
    return np.r_[pairs, second_halves]


def with_junctions(roads):
    return replace(roads, turnable=roads.graph.degree != 2)


def random_town(rng):
    """Make a small town with one-way streets, barriers, loops, and bans of up to four arcs."""
    blocks = grid(*rng.integers(2, 6, size=2)).graph
    odd_ones = rng.integers(blocks.n_nodes, size=(rng.integers(4), 2))
    pairs = np.r_[np.column_stack([blocks.tail, blocks.head]), odd_ones]
    pairs = halved(pairs, np.flatnonzero(rng.random(len(pairs)) < 0.4))
    roads = streets(pairs, rng.uniform(20, 300, len(pairs)))
    n_arcs, n_nodes = 2 * len(pairs), roads.graph.n_nodes
    is_open = rng.random(n_arcs) > rng.choice([0, 0.1, 0.25])
    bans = []
    for _ in range(rng.integers(12)):
        ban = [int(rng.integers(n_arcs))]
        for _ in range(rng.integers(1, 4)):
            ban.append(int(rng.choice(np.flatnonzero(roads.origin == roads.target[ban[-1]]))))
        bans.append(tuple(ban))
    return replace(
        roads,
        open=is_open,
        lanes=is_open * rng.integers(1, 3, n_arcs),
        speed=rng.uniform(3, 15, n_arcs),
        start_bearing=rng.uniform(0, 360, n_arcs),
        end_bearing=rng.uniform(0, 360, n_arcs),
        barrier=rng.random(n_nodes) < 0.05,
        turnable=rng.random(n_nodes) < np.where(roads.graph.degree == 2, 0.1, 0.8),
        bans=tuple(bans),
    )


def random_job(rng, roads):
    graph = roads.graph
    edge = np.flatnonzero(rng.random(graph.n_edges) < rng.choice([0.3, 1]))
    work = Workload(
        edge=edge,
        served_m=graph.distance[edge] * rng.choice([0.4, 1, 1], len(edge)),
        demand=rng.integers(6, size=len(edge)).astype(float),
        priority=10 * rng.integers(rng.choice([1, 1, 2, 5]), size=len(edge)),
        sides=rng.choice(["one", "both", "lanes"]),
    )
    crew = Crew(
        work_speed=5.0,
        drive_speed=rng.choice([None, 12.0]),
        depot=int(rng.choice([-1, rng.integers(graph.n_nodes)])),
        capacity=rng.choice([math.inf, 5, 12, 60]),
        shift=rng.choice([math.inf, 300, 700, 2000]),
        refills=tuple(rng.integers(graph.n_nodes, size=rng.integers(4)).tolist()),
        refill_time=rng.choice([0.0, 45.0]),
    )
    return work, crew


@pytest.mark.parametrize("table", ["full", "near"])
@pytest.mark.parametrize("batch", range(2))
def test_every_route_in_a_random_town_is_legal(batch, table, monkeypatch):
    monkeypatch.setattr(search, "_MOST_STEPS", 200)
    monkeypatch.setattr(search, "_STAGES", 2)
    if table == "near":
        monkeypatch.setattr(legs, "_FULL_TABLE_STATES", 0)
        monkeypatch.setattr(legs, "_MOST_STATES_NEAR", 12)
        monkeypatch.setattr(sites, "_MOST_REFILLS", 1)
    costs = TurnCosts(u_turn=40, across=7)
    for seed in range(20 * batch, 20 * batch + 20):
        rng = np.random.default_rng([seed, table == "near"])
        roads = random_town(rng)
        work, crew = random_job(rng, roads)
        try:
            drive(roads, work, crew, costs, effort="quick")
        except OversizedStreetError as error:
            assert error.needed > crew.shift  # noqa: PT017
            crew = replace(crew, shift=error.needed)
        drive(roads, work, crew, costs, seed=seed, bound=False)


def cost_of_cuts(join, leaving, arriving, demand, limits, site, opens_shift):
    total = time = load = 0.0
    for place in range(len(join) + 1):
        if place and (place == len(join) or opens_shift[place]):
            time += arriving[place - 1, 0]
            if time > limits.shift:
                return math.inf
            total, time = total + time + limits.shift_cost, 0.0
        if place == len(join):
            break
        if site[place] == NO_SITE:
            time += join[place]
        else:
            load = 0.0
            time += leaving[place, site[place]]
            if not opens_shift[place]:
                time += arriving[place - 1, site[place]] + limits.refill_time
        load += demand[place]
        if load > limits.capacity:
            return math.inf
    return total


@pytest.mark.parametrize("seed", range(20))
def test_a_split_is_the_best_of_all_cuts(seed):
    rng = np.random.default_rng(seed)
    stops, depots = rng.random(6) + 1j * rng.random(6), rng.random(2) + 1j * rng.random(2)
    to_sites = abs(stops[:, None] - depots)
    times = abs(stops - np.roll(stops, 1)) + 0.3, to_sites + 0.3, to_sites
    demand = rng.integers(1, 5, 6).astype(float)
    limits = Limits(capacity=6.0, shift=rng.choice([3.2, 4.5, math.inf]), refill_time=0.1)
    choices = [(NO_SITE, False), (0, False), (1, False), (0, True)][: 3 + (limits.shift < math.inf)]
    least = min(
        cost_of_cuts(*times, demand, limits, *zip((0, True), *cuts, strict=True))
        for cuts in itertools.product(choices, repeat=5)
    )
    cuts = split(*times, demand, limits)
    assert cuts.cost == pytest.approx(least)
    assert cost_of_cuts(*times, demand, limits, cuts.site, cuts.opens_shift) == pytest.approx(least)


def test_a_tour_that_fits_is_the_route_and_keeps_its_bound():
    roads = grid(3, 3)
    turns, work = turn_graph(roads, TurnCosts()), workload(roads)
    crew = Crew(work_speed=5, depot=0, capacity=1200, shift=3600)
    route, tour = find_route(turns, work, crew), find_tour(turns, work, crew)
    assert route.arc.tolist() == tour.arc.tolist()
    assert route.bound == tour.bound


def test_trips_are_filled_exactly_and_claim_no_bound():
    roads = star(6)
    work = replace(workload(roads), demand=np.array([0.7, 0.1, 0.4, 0.3, 0.9, 0.6]))
    replay = drive(roads, work, Crew(work_speed=10, depot=0, capacity=1, refill_time=50))
    assert replay.total_s == pytest.approx(6 * 20 + 2 * 50)
    assert replay.route.bound is None


def test_a_crew_refills_where_it_works():
    roads = road(12)
    crew = Crew(work_speed=10, depot=0, capacity=200, refills=(1, 10), refill_time=30)
    replay = drive(roads, workload(roads, [8, 9, 10, 11]), crew)
    assert replay.total_s == pytest.approx(24 * 10 + 30)


def test_a_refill_with_no_way_out_is_passed_over():
    roads = with_closed(road(4), [7])
    crew = Crew(work_speed=10, depot=0, capacity=100, refills=(4,))
    replay = drive(roads, workload(roads, [1, 2]), crew)
    assert replay.total_s == pytest.approx((4 + 6) * 10)


def test_a_zone_takes_as_few_shifts_as_it_can():
    roads = streets([(0, node + 1) for node in range(6)], [350, 50, 200, 150, 450, 300])
    replay = drive(roads, workload(roads), Crew(work_speed=10, depot=0, shift=100))
    assert np.bincount(replay.route.shift, replay.seconds) == pytest.approx([100, 100, 100])


def test_a_shift_is_not_ended_to_avoid_a_refill():
    roads = star(4)
    crew = Crew(work_speed=10, depot=0, capacity=100, shift=1000, refill_time=300)
    route = drive(roads, workload(roads), crew).route
    assert (route.trip[-1], route.shift[-1]) == (3, 0)


@pytest.mark.parametrize("effort", ["quick", "full"])
def test_priorities_with_no_depot_make_one_ring_that_starts_on_the_first(effort):
    roads = grid(4, 4)
    work = replace(workload(roads), priority=np.arange(24) % 3)
    route = drive(roads, work, Crew(work_speed=5), TurnCosts(), effort=effort).route
    assert not route.trip.any()
    assert route.serving[0]


def test_an_urgent_street_is_served_on_the_way_out():
    roads = road(6)
    work = replace(workload(roads, [1, 2, 5]), priority=np.array([1, 1, 2]))
    route = drive(roads, work, Crew(work_speed=5, depot=0)).route
    assert np.flatnonzero(route.serving)[:2].tolist() == [1, 2]
    assert len(route.arc) == 12


def test_with_no_depot_home_is_in_the_middle_or_at_the_best_refill():
    roads = road(10)
    crew = Crew(work_speed=10, capacity=300)
    for refills, home in (((), 5), ((0, 6), 6)):
        route = drive(roads, workload(roads), replace(crew, refills=refills)).route
        assert roads.origin[route.arc[0]] == home


@pytest.mark.parametrize(
    ("limit", "allowed", "needed"), [("capacity", 150, 300), ("shift", 90, 120)]
)
def test_the_street_that_needs_most_is_refused(limit, allowed, needed):
    roads = streets([(0, 1), (1, 2), (2, 3)], [100, 200, 300])
    crew = Crew(work_speed=10, depot=0, **{limit: allowed})
    with pytest.raises(InputError, match=f"--{limit}") as refusal:
        drive(roads, workload(roads), crew)
    error = refusal.value
    assert (error.edge, error.limit, error.needed) == (2, limit, pytest.approx(needed))
    drive(roads, workload(roads), replace(crew, **{limit: error.needed}))


def test_the_search_beats_the_split_and_a_seed_repeats():
    roads = grid(8, 8)
    job = roads, workload(roads), Crew(work_speed=5, depot=0, capacity=1200), TurnCosts()
    first, again = drive(*job, seed=3), drive(*job, seed=3)
    assert first.route.arc.tolist() == again.route.arc.tolist()
    assert first.total_s < 0.97 * drive(*job, effort="quick").total_s


def test_a_search_by_the_clock_ends_when_the_time_is_up(monkeypatch):
    steps_taken = []
    run = search._TripSearch.run

    def counted_run(self, steps, *schedule):
        steps_taken.append(steps)
        run(self, steps, *schedule)

    monkeypatch.setattr(search._TripSearch, "run", counted_run)
    monkeypatch.setattr(search, "running_clock", lambda: sum(steps_taken) / 1000)
    roads = grid(4, 4)
    drive(roads, workload(roads), Crew(work_speed=5, depot=0, capacity=500), seconds=3)
    assert 3000 <= sum(steps_taken) <= 3200


def test_a_large_zones_legs_are_never_too_short_and_exact_along_the_first_order(monkeypatch):
    monkeypatch.setattr(legs, "_FULL_TABLE_STATES", 0)
    monkeypatch.setattr(legs, "_MOST_STATES_NEAR", 30)
    roads = grid(9, 9)
    turns, crew = turn_graph(roads, TurnCosts()), Crew(work_speed=5, depot=0)
    blocks = Blocks.of(turns, workload(roads), crew, roads.open)
    drives = Drives(turns, crew, list_tasks(blocks, workload(roads), crew))
    shuffled = np.random.default_rng(0).permutation(len(roads.open))
    table = legs.tabulate(drives, drives.sites([0]), shuffled[:30])
    assert not table.legs.full.size
    ticks = np.empty(len(shuffled))
    legs.look_up_joins(table.legs, shuffled, ticks)
    too_long = ticks / table.tick_rate - drives.joins(shuffled)
    assert too_long[1:30] == pytest.approx(0)
    assert too_long.min() > -1e-9


def test_the_search_does_streets_in_one_go_where_that_costs_nothing(monkeypatch):
    roads = grid(7, 7)
    job = roads, workload(roads, sides="both"), Crew(work_speed=5, depot=0, capacity=2400)

    def corners():
        return np.count_nonzero(np.diff(roads.start_bearing[drive(*job, TurnCosts()).route.arc]))

    monkeypatch.setattr(search, "_MOST_STEPS", 10_000)
    with_charge = corners()
    monkeypatch.setattr(continuity, "_CHARGE", 0)
    assert with_charge < 0.9 * corners()


@pytest.mark.parametrize("effort", ["quick", "full"])
@pytest.mark.parametrize("sides", ["one", "both", "lanes"])
@pytest.mark.parametrize("limit", [{"capacity": 700}, {"shift": 450}])
def test_serving_starts_and_stops_only_at_junctions(limit, sides, effort):
    town = grid(4, 4).graph
    roads = with_junctions(streets(halved(np.c_[town.tail, town.head], np.arange(24))))
    roads = replace(roads, lanes=2 * roads.lanes)
    crew = Crew(work_speed=5, depot=5, **limit)
    route = drive(roads, workload(roads, sides=sides), crew, effort=effort).route
    switches = np.flatnonzero(np.diff(route.serving)) + 1
    assert route.trip[-1] > 1
    assert roads.turnable[roads.origin[route.arc[switches]]].all()


@pytest.mark.parametrize("limit", [{"capacity": 200}, {"shift": 140}])
def test_a_block_is_parted_only_if_it_alone_is_too_much(limit):
    roads = with_junctions(streets([(0, 1), (1, 2), (2, 3), (0, 4), (4, 5), (0, 6)]))
    route = drive(roads, workload(roads), Crew(work_speed=2.5, depot=0, **limit)).route
    trip_of = dict(zip(route.arc[route.serving] // 2, route.trip[route.serving], strict=True))
    assert len({trip_of[edge] for edge in (0, 1, 2)}) > 1
    assert trip_of[3] == trip_of[4]


def test_a_ring_with_no_junction_is_served():
    roads = with_junctions(streets([(0, 1), (1, 2), (2, 3), (3, 0)]))
    for limit in ({"shift": 100}, {"capacity": 200}):
        assert drive(roads, workload(roads), Crew(work_speed=5, **limit)).route.serving.sum() == 4


@pytest.mark.parametrize(
    ("priority", "serving"),
    [([1, 1, 1, 1], [1, 1, 1, 1, 0, 0, 0, 0]), ([1, 2, 1, 1], [1, 0, 1, 1, 0, 0, 1, 0])],
)
def test_a_line_driven_twice_is_served_on_the_pass_that_continues_a_stretch(priority, serving):
    roads, crew = road(4), Crew(work_speed=5, depot=0)
    work = replace(workload(roads), priority=np.array(priority))
    arc = np.array([0, 2, 4, 6, 7, 5, 3, 1])
    fitful = Route(arc=arc, serving=np.isin(arc, [0, 4, 6, 3]), trip=0 * arc, shift=0 * arc)
    blocks = Blocks.of(turn_graph(roads, FREE_TURNS), work, crew, roads.open)
    assert with_long_stretches(fitful, blocks, work, crew).serving.tolist() == serving
