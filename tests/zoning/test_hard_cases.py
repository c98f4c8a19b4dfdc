"""Unequal shares, requests on sparse networks, crowded depots, hubs and many zones."""

from dataclasses import replace

import numpy as np
import pytest

import geocake
from benchmarks.hard_cases import random_tree, random_zones
from geocake.audit import audit
from geocake.certificate import certify
from geocake.model import Allocation, Densities, Graph, Instance
from geocake.model.groups import touching_groups
from geocake.zoning import search, spread_depots
from geocake.zoning.exact import close_gap
from tests.support import CASES, grid_graph
from tests.zoning.checks import checked

MODES = ["chore", "cake"]


def asking_for(graph, zone, mode):
    sizes = np.bincount(zone, graph.length)
    return replace(Instance.plain(graph, len(sizes), mode), targets=sizes / sizes.sum())


@pytest.mark.parametrize("seed", range(12))
def test_the_shares_of_a_random_cut_of_a_tree_are_met(seed):
    rng = np.random.default_rng(seed)
    n_edges = [15, 60, 300][seed % 3]
    tree = random_tree(rng, n_edges, reach=n_edges if seed % 2 else 4)
    zone = random_zones(rng, tree, 8 - seed % 4)
    instance = asking_for(tree, zone, MODES[seed // 2 % 2])
    assert checked(instance, bound=1.0)[1].loads == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("n", [6, 25])
def test_a_random_cut_of_a_tree_is_matched_with_its_depots_and_fixed_lines(n, mode):
    rng = np.random.default_rng(n)
    tree = random_tree(rng, 399, reach=4)
    zone = random_zones(rng, tree, n)
    own_edge = np.array([rng.choice(np.flatnonzero(zone == agent)) for agent in range(n)])
    instance = replace(
        asking_for(tree, zone, mode),
        depots=np.where(np.arange(n) > 1, tree.tail[own_edge], -1),
        fixed=np.where(rng.random(len(zone)) < 0.02, zone, -1),
    )
    assert checked(instance, bound=1.0)[1].loads == pytest.approx(1, abs=1e-5)


def test_a_random_cut_of_a_tree_is_matched_with_units_kept_whole():
    rng = np.random.default_rng(0)
    tree = random_tree(rng, 199, reach=4)
    zone = random_zones(rng, tree, 5)
    units = touching_groups(tree, np.where(rng.random(len(zone)) < 0.6, zone, -1))
    instance = replace(asking_for(tree, zone, "chore"), units=units)
    assert checked(instance, bound=1.0)[1].loads == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("mode", MODES)
def test_depots_on_a_large_network_with_a_loop_get_a_proven_optimum(mode):
    rng = np.random.default_rng(3)
    tree = random_tree(rng, 599, reach=4)
    edges = np.r_[np.c_[tree.tail, tree.head], [(250, 300)]]
    graph = Graph.from_edges(edges, np.r_[tree.length, 100])
    instance = replace(Instance.plain(graph, 5, mode), depots=np.array([20, 60, 270, 290, 310]))
    first_bound = certify(instance).bound
    plan, bound = close_gap(instance, search(instance, bound=first_bound), first_bound)
    assert audit(instance, plan) == []
    assert instance.worst(instance.loads(plan)) == pytest.approx(bound, abs=1e-5)
    assert abs(bound - 1) > 0.1


def test_the_small_tree_gets_its_shares():
    folder = CASES / "search"
    plan = geocake.divide(folder / "small_tree.geojson", folder / "small_tree_agents.csv")
    assert plan.report["worst_load"] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_the_three_lines_have_a_plan_with_every_seed(seed):
    folder = CASES / "search"
    agents = folder / "three_lines_agents.csv"
    plan = geocake.divide(folder / "three_lines.geojson", agents, whole_lines=True, seed=seed)
    assert sorted(plan.zones["agent"]) == ["A", "B", "C"]


def test_two_parts_and_one_link_are_shared_over_the_link():
    corners = Graph.from_edges([(0, 1), (1, 2), (1, 4), (3, 4), (4, 5)], [3, 2, 0, 2, 1])
    assert checked(Instance.plain(corners, 2))[1].loads == pytest.approx(1)


def behind_a_neck():
    """Return two grids, the first a quarter of the whole, and joined by just two streets."""
    small = grid_graph(10, 10, seed=0)
    large = grid_graph(17, 17, seed=1)
    edges = np.r_[
        np.c_[small.tail, small.head], np.c_[large.tail, large.head] + 100, [(9, 100), (99, 117)]
    ]
    return Graph.from_edges(edges, np.r_[small.length, large.length, 100, 100])


@pytest.mark.parametrize(("depot", "ways_out"), [(0, 2), (44, 2), (244, 4)])
def test_eight_crews_at_one_depot_get_even_zones(depot, ways_out):
    asked = replace(Instance.plain(behind_a_neck(), 8), depots=np.full(8, depot))
    instance, notes = spread_depots(asked)
    assert (np.maximum(instance.depots, instance.yards) == depot).all()
    assert len(notes) == 8 - ways_out
    assert checked(instance, bound=1.0)[1].worst_load < 1.001


def test_a_through_road_lets_any_number_of_crews_hold_one_depot():
    city = grid_graph(15, 15, seed=0)
    main_road = (city.tail // 15 == 7) & (city.head // 15 == 7)
    city = replace(city, length=np.where(main_road, 0, city.length))
    instance, notes = spread_depots(replace(Instance.plain(city, 8), depots=np.full(8, 112)))
    assert notes == []
    assert checked(instance, bound=1.0)[1].worst_load < 1.001


def test_balance_is_not_bought_with_zones_scattered_along_a_through_road():
    # Side streets go whole to a zone, and ones that are far apart add up more evenly.
    road = [(node, node + 1) for node in range(239)]
    sides = [(node, node + 240) for node in range(240)]
    lengths = np.r_[np.full(239, 100.0), np.random.default_rng(0).uniform(50, 150, 240)]
    graph = Graph.from_edges(road + sides, lengths)
    graph = replace(graph, length=np.r_[np.zeros(239), lengths[239:]])
    measures = checked(Instance.plain(graph, 8), bound=1.0)[1]
    assert measures.worst_load < 1.01
    assert measures.mean_travel_m < 1500  # 800 m in a row, and 6,000 m when scattered.


@pytest.mark.parametrize("seed", range(4))
def test_a_depot_among_lines_that_weigh_nothing_keeps_a_line(seed):
    star = Graph.from_edges([(0, leg) for leg in range(1, 7)])
    instance = replace(
        Instance.plain(star, Densities.identical([5, 5, 5, 0, 0, 0], 4), "cake"),
        depots=np.array([-1, 0, 0, 0]),
        whole=np.ones(6, dtype=bool),
    )
    checked(instance, seed=seed)


def test_the_crews_that_are_marked_first_hold_a_crowded_depot():
    asked = replace(Instance.plain(grid_graph(9, 9), 4), depots=np.zeros(4, int))
    instance, _ = spread_depots(asked, np.array([False, True, False, True]))
    assert list(instance.depots) == [-1, 0, -1, 0]


@pytest.mark.parametrize("mode", MODES)
def test_the_legs_of_a_large_star_are_packed_evenly(mode):
    lengths = np.random.default_rng(0).uniform(100, 1000, 3000)
    star = Graph.from_edges(np.c_[np.zeros(3000), 1:3001], lengths)
    assert checked(Instance.plain(star, 20, mode))[1].worst_load == pytest.approx(1, abs=2e-3)


def test_a_plan_that_must_stand_gets_only_a_better_bound():
    star = Graph.from_edges([(0, leg) for leg in range(1, 5)])
    instance = replace(Instance.plain(star, 2), targets=np.array([1 / 3, 2 / 3]))
    halves = Allocation.from_owners(np.array([0, 0, 1, 1]))
    plan, bound = close_gap(instance, halves, 1.0, keep_plan=True)
    assert plan is halves
    assert bound == pytest.approx(1.125, abs=1e-6)
