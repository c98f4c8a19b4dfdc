"""Groups of lines that touch, and the drives over through edges that join them."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.model.bridges import shortest_paths
from geocake.model.groups import components, spanning_forest, touching_groups

if TYPE_CHECKING:
    from geocake.model.arrays import Floats, Ints
    from geocake.model.graph import Graph

__all__ = ["TOUR_OVER_TREE", "Crossings", "Patches", "crossings", "find_patches"]

TOUR_OVER_TREE = 1.5
"""A tour of patches drives their spanning tree between once and twice."""


class Crossings(NamedTuple):
    """Pairs of nodes on lines, and the cost of driving between them over through edges."""

    one: Ints
    other: Ints
    cost: Floats


class Patches(NamedTuple):
    """Each edge's patch, or -1 for a through edge, and the cost of each patch's way to the rest.

    The ways are those of a spanning tree, and lead towards the longest patch, whose own costs 0.
    `towards` is the patch that each one's way leads to, or itself.
    """

    patch: Ints
    joining: Floats
    towards: Ints

    def clustered(self, limit: float) -> Patches:
        """Merge the patches whose ways to each other cost no more than a limit."""
        near = np.flatnonzero(self.joining <= limit)
        cluster = components(len(self.joining), near, self.towards[near])
        far = np.flatnonzero(self.joining > limit)
        joining = np.zeros(cluster.max() + 1)
        joining[cluster[far]] = self.joining[far]
        towards = np.arange(len(joining))
        towards[cluster[far]] = cluster[self.towards[far]]
        return Patches(np.where(self.patch >= 0, cluster[self.patch], -1), joining, towards)


def crossings(graph: Graph, cost: Floats) -> Crossings:
    """Pair the nodes of lines that are each other's neighbours across through edges.

    Each node of a through edge belongs to the nearest node of a line. An edge whose ends belong to
    different ones makes a pair. Edges of infinite cost are closed.
    """
    usable = graph.through & np.isfinite(cost)
    on_lines = np.unique(np.r_[graph.tail[~graph.through], graph.head[~graph.through]])
    away, via = shortest_paths(graph, on_lines, np.where(usable, cost, np.inf))
    tree = components(graph.n_nodes, graph.tail[via[via >= 0]], graph.head[via[via >= 0]])
    root = np.full(graph.n_nodes, -1)
    root[tree[on_lines]] = on_lines
    tail, head = graph.tail[usable], graph.head[usable]
    found = Crossings(root[tree[tail]], root[tree[head]], away[tail] + cost[usable] + away[head])
    return Crossings(*(column[found.one != found.other] for column in found))


def find_patches(graph: Graph, cost: Floats) -> Patches:
    """Find the patches, and what it costs to join each. One that no way leads to costs 0.

    >>> from geocake.model import Graph
    >>> road = Graph.from_edges([(0, 1), (1, 2), (2, 3)], [9.0, 0.0, 1.0])
    >>> find_patches(road, np.array([9.0, 5.0, 1.0]))
    Patches(patch=array([ 0, -1,  1]), joining=array([0., 5.]), towards=array([0, 0]))
    """
    from geocake.model.graph import Graph

    patch = touching_groups(graph, np.where(graph.through, -1, 0))
    lines = patch >= 0
    count = int(patch.max()) + 1
    if count == 1:
        return Patches(patch, np.zeros(1), np.zeros(1, dtype=np.int64))
    at_node = np.full(graph.n_nodes, -1)
    at_node[graph.tail[lines]] = at_node[graph.head[lines]] = patch[lines]
    ways = crossings(graph, cost)
    cheapest_first = np.argsort(ways.cost, kind="stable")
    one, other = at_node[ways.one[cheapest_first]], at_node[ways.other[cheapest_first]]
    kept = spanning_forest(count, one, other)

    # A loop at every patch keeps those that no way leads to in the tree's graph.
    every = np.arange(count)
    costs = np.r_[ways.cost[cheapest_first][kept], np.zeros(count)]
    tree = Graph.from_edges(np.c_[np.r_[one[kept], every], np.r_[other[kept], every]], costs)
    longest = int(np.bincount(patch[lines], graph.length[lines]).argmax())
    via = shortest_paths(tree, longest, np.ones(tree.n_edges))[1]
    towards = np.where(via >= 0, tree.tail[via] + tree.head[via] - every, every)
    return Patches(patch, np.where(via >= 0, costs[via], 0.0), towards)
