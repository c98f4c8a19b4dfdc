from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from geocake.audit import measure
from geocake.model import Allocation, Densities, Graph, Instance
from tests.support import grid_graph, random_graph

PATH = Graph.from_edges([(0, 1), (1, 2), (2, 3)], [100, 100, 100])


def whole(graph):
    return Allocation.from_owners(np.zeros(graph.n_edges, dtype=int))


def least_travel(graph):
    """Try every junction, sampling points along each edge."""
    streets = nx.MultiGraph()
    streets.add_weighted_edges_from(zip(graph.tail, graph.head, graph.length, strict=True))
    along = (np.arange(200)[:, None] + 0.5) / 200 * graph.length
    best = np.inf
    for _, reach in nx.all_pairs_dijkstra_path_length(streets):
        far = np.array([reach[node] for node in range(graph.n_nodes)])
        points = np.minimum(far[graph.tail] + along, far[graph.head] + graph.length - along)
        best = min(best, np.average(points.mean(axis=0), weights=graph.length))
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
