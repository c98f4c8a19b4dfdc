from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from geocake.audit import distances, measure
from geocake.model import Allocation, Densities, Graph, Instance
from tests.support import grid_graph, random_graph

PATH = Graph.from_edges([(0, 1), (1, 2), (2, 3)], [100, 100, 100])


def whole(graph):
    return Allocation.from_owners(np.zeros(graph.n_edges, dtype=int))


def least_travel(graph, own=None):
    """Try every junction of a zone, sampling points along each of its edges."""
    own = ~graph.through if own is None else own
    driven = own | graph.through
    streets = nx.MultiGraph()
    streets.add_weighted_edges_from(
        zip(graph.tail[driven], graph.head[driven], graph.distance[driven], strict=True)
    )
    length = graph.length[own]
    along = (np.arange(200)[:, None] + 0.5) / 200 * length
    best = np.inf
    for junction in {*graph.tail[own], *graph.head[own]}:
        reach = nx.single_source_dijkstra_path_length(streets, junction)
        far = np.array([reach.get(node, np.inf) for node in range(graph.n_nodes)])
        points = np.minimum(far[graph.tail[own]] + along, far[graph.head[own]] + length - along)
        best = min(best, np.average(points.mean(axis=0), weights=length))
    return best


@pytest.mark.parametrize(("nodes", "extra"), [(12, 9), (40, 30), (250, 0)])
def test_travel_is_exact_on_small_zones_and_on_trees(nodes, extra):
    graph = random_graph(np.random.default_rng(nodes), nodes, extra)
    found = measure(Instance.plain(graph, 1), whole(graph))
    assert found.mean_travel_m == pytest.approx(least_travel(graph), rel=1e-4)


@pytest.mark.parametrize("seed", range(2))
def test_travel_is_near_the_best_on_a_mesh(seed):
    graph = grid_graph(25, 14, seed)
    ratio = measure(Instance.plain(graph, 1), whole(graph)).mean_travel_m / least_travel(graph)
    assert 0.9999 < ratio < 1.003


def test_travel_starts_at_the_depot():
    instance = replace(Instance.plain(PATH, 1), depots=np.array([0]))
    assert measure(instance, whole(PATH)).travel_m == pytest.approx([150])


def test_a_stray_part_is_reached_over_other_zones():
    zones = [[(0, 0, 1), (2, 0.5, 1)], [(1, 0, 1), (2, 0, 0.5)]]
    instance = replace(Instance.plain(PATH, 2), depots=np.array([0, 0]))
    found = measure(instance, Allocation.from_pieces(zones))
    assert found.parts.tolist() == [2, 1]
    assert found.travel_m == pytest.approx([(100 * 50 + 50 * 275) / 150, 175])
    assert (found.handovers, found.split_lines) == (2, 1)


def test_three_zones_at_a_junction_are_one_handover():
    star = Graph.from_edges([(0, 1), (0, 2), (0, 3)])
    found = measure(Instance.plain(star, 3), Allocation.from_owners(np.arange(3)))
    assert (found.handovers, found.split_lines) == (1, 0)
    assert found.meetings.agent.tolist() == [0, 1, 2]


@pytest.mark.parametrize(("mode", "worst", "envy"), [("chore", 1.2, [0.4, 0]), ("cake", 1, [0, 0])])
def test_loads_and_envy(mode, worst, envy):
    instance = Instance.plain(PATH, Densities.from_table([[6, 2, 2], [4, 1, 3]]), mode)
    found = measure(instance, Allocation.from_owners(np.array([0, 1, 1])))
    assert found.amounts == pytest.approx([6, 4])
    assert found.loads == pytest.approx([1.2, 1])
    assert found.worst_load == pytest.approx(worst)
    assert found.envy == pytest.approx(envy)


def test_an_empty_zone_measures_nothing():
    found = measure(Instance.plain(PATH, 2), whole(PATH))
    assert (found.loads[1], found.parts[1], found.travel_m[1]) == (0, 0, 0)


@pytest.mark.parametrize("seed", range(12))
def test_travel_over_through_edges_agrees_with_networkx(seed):
    rng = np.random.default_rng(seed)
    graph = grid_graph(6, 5, seed)
    graph = replace(graph, length=np.where(rng.random(graph.n_edges) < 0.4, 0, graph.length))
    owner = (graph.tail % 6 >= 3).astype(int)
    found = measure(Instance.plain(graph, 2), Allocation.from_owners(owner))
    assert (found.parts == 1).any()
    for agent in np.flatnonzero(found.parts == 1):
        own = (owner == agent) & ~graph.through
        assert found.travel_m[agent] == pytest.approx(least_travel(graph, own), rel=1e-4)


def test_travel_from_a_depot_on_a_through_line_counts_its_true_length():
    graph = replace(PATH, length=np.array([0.0, 0, 100]))
    found = measure(replace(Instance.plain(graph, 1), depots=np.array([0])), whole(graph))
    assert (found.travel_m[0], found.approach_m[0], found.parts[0]) == (250, 0, 1)


def test_a_yard_sets_the_approach_and_leaves_travel_to_the_centre():
    zones = Allocation.from_pieces([[(0, 0, 1), (1, 0, 0.5)], [(1, 0.5, 1), (2, 0, 1)]])
    plain = Instance.plain(PATH, 2)
    found = measure(replace(plain, yards=np.array([0, 0])), zones)
    assert found.approach_m.tolist() == [0, 150]
    assert found.travel_m.tolist() == measure(plain, zones).travel_m.tolist()
    assert measure(replace(plain, yards=np.array([3, -1])), zones).approach_m.tolist() == [150, 0]


def test_an_award_is_measured_lot_by_lot():
    award = Allocation.from_owners(np.array([0, 1, 0]))
    found = measure(Instance.plain(PATH, 2), award, lots=np.arange(3))
    assert found.travel_m.tolist() == [50, 50]
    assert found.parts.tolist() == [2, 1]


def test_split_streets_are_counted_and_listed():
    graph = Graph.from_edges([(0, 1), (1, 2), (2, 3), (3, 4), (4, 5)], [1500, 1500, 100, 100, 100])
    instance = replace(Instance.plain(graph, 3), streets=np.array([0, 0, 1, 2, -1]))
    zones = [[(0, 0, 1)], [(1, 0, 1), (2, 0, 1), (3, 0, 0.25)], [(3, 0.25, 1), (4, 0, 1)]]
    split = measure(instance, Allocation.from_pieces(zones)).split_streets
    assert (split.count, split.count_short) == (2, 1)
    assert split.street.tolist() == [0, 0, 2, 2]
    assert split.agent.tolist() == [0, 1, 1, 2]
    assert split.length_m.tolist() == [1500, 1500, 25, 75]
    assert measure(Instance.plain(graph, 3), Allocation.from_pieces(zones)).split_streets is None


def test_two_threads_measure_the_same_as_one(monkeypatch):
    graph = grid_graph(20, 20, seed=1)
    instance = Instance.plain(graph, 5)
    stripes = Allocation.from_owners(graph.tail * 5 // graph.n_nodes)
    alone = measure(instance, stripes).travel_m
    monkeypatch.setattr(distances, "_WORTH_A_THREAD", 0)
    assert measure(instance, stripes).travel_m.tolist() == alone.tolist()
