"""Bridges, labellings and classes of graph, against their definitions as networkx reads them."""

from itertools import combinations, combinations_with_replacement, permutations

import networkx as nx
import numpy as np
import pytest

from geocake import protocols
from geocake.errors import InputError
from geocake.model import Graph
from geocake.model.bridges import find_bridges, shortest_paths
from geocake.protocols.shapes import star_legs, two_level_route
from tests.protocols import cases
from tests.support import grid_graph, random_graph


def as_networkx(graph):
    return nx.MultiGraph([(graph.tail[e], graph.head[e], e) for e in range(graph.n_edges)])


def graphs(make=cases.multigraph, count=150):
    return (make(np.random.default_rng(seed)) for seed in range(count))


def test_bridges_and_their_tree_of_blocks():
    for graph in graphs():
        found, theirs = find_bridges(graph, graph.n_nodes - 1), as_networkx(graph)
        ends = np.c_[graph.tail, graph.head]
        assert set(map(frozenset, ends[found.is_bridge])) == set(map(frozenset, nx.bridges(theirs)))
        assert np.array_equal(found.is_bridge, found.block[graph.tail] != found.block[graph.head])
        assert found.top[0] == graph.n_nodes - 1
        for block, edge in enumerate(found.edge[1:], 1):
            assert sorted(found.block[ends[edge]]) == [found.parent[block], block]
            cut = nx.restricted_view(theirs, [], [(*ends[edge], edge)])
            below = found.block[list(nx.node_connected_component(cut, found.top[block]))]
            assert set(below) == set(range(block, block + found.size[block]))


def test_shortest_paths_take_the_cheapest_twin_and_cross_free_edges():
    graph = Graph.from_edges([(0, 1), (1, 0), (1, 2), (2, 2), (2, 3)])
    distance, via = shortest_paths(graph, 0, np.array([5, 2, 0, 0, np.inf]))
    assert distance.tolist() == [0, 2, 2, np.inf]
    assert via.tolist() == [-1, 1, 2, -1]


def test_almost_bridgeless_or_three_bridges_on_no_path():
    verdicts = set()
    for graph in graphs(lambda rng: random_graph(rng, rng.integers(2, 8), rng.integers(3)), 80):
        theirs = as_networkx(graph)
        pairs = list(combinations_with_replacement(theirs, 2))
        mendable = any(not nx.has_bridges(nx.MultiGraph([*theirs.edges(), p])) for p in pairs)
        witness = protocols.three_bridges(graph)
        assert protocols.is_almost_bridgeless(graph) == mendable == (witness is None)
        verdicts.add(mendable)
        if witness:
            assert find_bridges(graph).is_bridge[list(set(witness))].sum() == 3
            paths = (path for pair in pairs for path in nx.all_simple_edge_paths(theirs, *pair))
            assert not any(set(witness) <= {edge for *_, edge in path} for path in paths)
            with pytest.raises(InputError, match="no common path"):
                protocols.contiguous_labelling(graph)
    assert verdicts == {True, False}


def test_labelling_is_contiguous():
    large = [grid_graph(30, 20), grid_graph(30, 20, seed=1), protocols.worst_cases.flower(3)]
    for graph in [*graphs(cases.almost_bridgeless_graph, 500), *large]:
        edges, forward = protocols.contiguous_labelling(graph)
        assert sorted(edges) == list(range(graph.n_edges))
        minus = np.where(forward, graph.tail[edges], graph.head[edges])
        plus = np.where(forward, graph.head[edges], graph.tail[edges])
        # If each edge starts on an earlier one, every prefix is connected. Likewise backward.
        for starts, ends in ((minus, plus), (plus[::-1], minus[::-1])):
            reached = {starts[0]}
            for start, end in zip(starts, ends, strict=True):
                assert start in reached
                reached.add(end)


def test_bipolar_numbering():
    verdicts = set()
    for graph in graphs(lambda rng: random_graph(rng, rng.integers(2, 6), rng.integers(3)), 25):
        theirs, k = as_networkx(graph), graph.n_nodes
        for number in permutations(range(1, k + 1)):
            around = {number[node]: [number[other] for other in theirs[node]] for node in theirs}
            bipolar = all(
                (own == 1 or min(others) < own) and (own == k or max(others) > own)
                for own, others in around.items()
            )
            assert protocols.is_bipolar_numbering(graph, number) == bipolar
            assert not bipolar or protocols.is_almost_bridgeless(graph)
            verdicts.add(bipolar)
    assert verdicts == {True, False}
    for wrong in ([1, 1], [1], [1, 3], 1):
        assert not protocols.is_bipolar_numbering(Graph.from_edges([(0, 1)]), wrong)


@pytest.mark.parametrize("petal", [2, 3])
def test_flowers_are_almost_bridgeless_with_no_bipolar_numbering(petal):
    graph = protocols.worst_cases.flower(petal)
    theirs, orders = as_networkx(graph), [[node] for node in range(graph.n_nodes)]
    for _ in range(graph.n_nodes - 1):
        orders = [[*order, node] for order in orders for node in nx.node_boundary(theirs, order)]
    assert protocols.is_almost_bridgeless(graph)
    assert orders
    assert not any(protocols.is_bipolar_numbering(graph, np.argsort(order) + 1) for order in orders)


def test_stars_and_two_level_trees_are_recognised_through_bends():
    seen = set()
    for graph in graphs(lambda rng: random_graph(rng, rng.integers(2, 26), 0), 200):
        theirs = as_networkx(graph)
        for bend in np.flatnonzero(graph.degree == 2):
            theirs.add_edge(*theirs[bend])
            theirs.remove_node(bend)
        height = nx.radius(theirs)
        assert (two_level_route(graph) is not None) == (height <= 2)
        assert star_legs(graph) == (max(len(theirs) - 1, 2) if height == 1 else None)
        seen.add(height)
    assert {1, 2, 3} <= seen


def test_a_cycle_is_no_star_or_tree():
    ring = Graph.from_edges(list(combinations(range(3), 2)))
    assert star_legs(ring) is None
    assert two_level_route(ring) is None
