from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from geocake.model import Allocation, Graph, Instance
from geocake.model.contraction import contract
from geocake.model.groups import touching_groups
from tests.support import random_graph


def reaches_itself(graph, own, usable):
    """Tell whether all the edges in `own` lie in one part of those that are `usable`."""
    lines = nx.MultiGraph(zip(graph.tail[usable], graph.head[usable], strict=True))
    return set(graph.tail[own]) <= nx.node_connected_component(lines, graph.tail[own][0])


@pytest.mark.parametrize("seed", range(30))
def test_a_zone_is_connected_in_both_graphs_or_in_neither(seed):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 9, 3)
    through = rng.permutation(graph.n_edges) < 4
    graph = replace(graph, length=np.where(through, 0.0, graph.length))
    contraction = contract(Instance.plain(graph, 2))
    own = rng.permutation(len(contraction.edge)) < 3
    original = np.isin(np.arange(graph.n_edges), contraction.edge[own])
    assert reaches_itself(contraction.instance.graph, own, own) == reaches_itself(
        graph, original, original | through
    )


def test_requests_and_pieces_follow_their_edges():
    road = Graph.from_edges([(0, 1), (1, 2), (2, 3)], length=[100, 0, 300])
    asked = replace(Instance.plain(road, 2), depots=np.array([2, -1]), fixed=np.array([-1, -1, 1]))
    contraction = contract(asked)
    assert contraction.instance.depots.tolist() == [1, -1]
    assert contraction.instance.fixed.tolist() == [-1, 1]
    pieces = contraction.restrict(Allocation.from_owners(np.array([0, 0, 1])))
    assert contraction.instance.loads(pieces).tolist() == [0.5, 1.5]
    assert contraction.expand(pieces).edge.tolist() == [0, 2]


def test_streets_that_cross_stay_apart():
    cross = Graph.from_edges([(0, 1), (0, 2), (0, 3), (0, 4)])
    assert touching_groups(cross, np.array([5, 0, 5, 0])).tolist() == [1, 0, 1, 0]
