"""Spanning trees and bridges of a connected graph, by array operations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from geocake.errors import InputError
from geocake.model.groups import components

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from geocake.model.arrays import Bools, Floats, Ints
    from geocake.model.graph import Graph

__all__ = [
    "Bridges",
    "SpanningTree",
    "check_connected",
    "find_bridges",
    "shortest_paths",
    "walk_tree",
]


def _matrix(rows: Ints, columns: Ints, values: Floats, size: int) -> Any:
    from scipy.sparse import csr_array

    return csr_array((values, (rows.astype(np.int32), columns.astype(np.int32))), (size, size))


def walk_tree(parent: Ints) -> tuple[Ints, Ints]:
    """Return each node's place in preorder, and the number of nodes in its subtree.

    The root's parent is -1. Children are visited in the order of their numbers.

    >>> walk_tree(np.array([-1, 0, 0, 1]))
    (array([0, 1, 3, 2]), array([4, 2, 1, 1]))
    """
    from scipy.sparse.csgraph import breadth_first_order

    # Step v enters node v and step count + v leaves it. Each step fixes the next, so the tour is a
    # chain that scipy can follow. Its depth-first search would be quadratic in a node's degree.
    count = len(parent)
    by_parent = np.argsort(parent, kind="stable")
    root = by_parent[0]
    child = by_parent[1:]
    eldest = np.diff(parent[child], prepend=-1) != 0
    following = np.r_[count + np.arange(count), count + np.maximum(parent, 0)]
    following[parent[child[eldest]]] = child[eldest]
    following[count + child[:-1][~eldest[1:]]] = child[1:][~eldest[1:]]
    following[count + root] = root
    steps = np.arange(2 * count)
    chain = _matrix(steps, following, np.ones(2 * count), 2 * count)
    tour = breadth_first_order(chain, root, return_predecessors=False)
    time = np.empty_like(steps)
    time[tour] = steps
    entered = np.cumsum(tour < count)
    return entered[time[:count]] - 1, (time[count:] - time[:count] + 1) // 2


def shortest_paths(graph: Graph, sources: Ints | int, cost: Floats) -> tuple[Floats, Ints]:
    """Return each node's distance from the nearest source, and the edge that it is reached by.

    The edge is -1 at a source, and at a node that only edges of infinite cost lead to.
    """
    from scipy.sparse.csgraph import dijkstra

    # A sparse matrix holds one value for a pair of nodes, so keep the cheapest of parallel edges.
    low = np.minimum(graph.tail, graph.head)
    high = np.maximum(graph.tail, graph.head)
    by_cost = np.argsort(cost, kind="stable")
    _, cheapest = np.unique((low * graph.n_nodes + high)[by_cost], return_index=True)
    edges = by_cost[cheapest]
    edges = edges[np.isfinite(cost[edges]) & (low[edges] != high[edges])]
    matrix = _matrix(low[edges], high[edges], cost[edges], graph.n_nodes)
    distance, before, _ = dijkstra(
        matrix, directed=False, indices=sources, min_only=True, return_predecessors=True
    )
    via = np.full(graph.n_nodes, -1)
    for near, far in ((low[edges], high[edges]), (high[edges], low[edges])):
        used = before[far] == near
        via[far[used]] = edges[used]
    return distance, via


def check_connected(via: Ints) -> None:
    """Refuse a graph in which a search from one root did not reach every node."""
    if np.count_nonzero(via < 0) != 1:
        raise InputError("The graph is not connected. Tie its parts together with links.")


@dataclass(frozen=True, eq=False)
class SpanningTree:
    """A rooted tree on all the nodes of a graph.

    Attributes
    ----------
    via, parent
        For each node, the edge and the node above it, or -1 at the root.
    place, size
        The subtree of node v fills the places ``place[v]:place[v] + size[v]`` of the preorder.
    spare
        The edges that are not in the tree.
    """

    via: Ints
    parent: Ints
    place: Ints
    size: Ints
    spare: Ints

    @classmethod
    def from_edges(cls, graph: Graph, via: Ints) -> SpanningTree:
        """Make the tree in which each node but the root hangs by its edge in `via`."""
        check_connected(via)
        far_end = graph.tail[via] + graph.head[via] - np.arange(graph.n_nodes)
        parent = np.where(via < 0, -1, far_end)
        spare = np.ones(graph.n_edges, dtype=bool)
        spare[via[via >= 0]] = False
        return cls(via, parent, *walk_tree(parent), np.flatnonzero(spare))

    @classmethod
    def grow(cls, graph: Graph, root: int) -> SpanningTree:
        """Make the tree of shortest paths from a root."""
        return cls.from_edges(graph, shortest_paths(graph, root, graph.distance)[1])

    def reach(self, graph: Graph) -> tuple[Ints, Ints]:
        """Return the lowest and highest place in each subtree or one spare edge away from it."""
        tail = self.place[graph.tail[self.spare]]
        head = self.place[graph.head[self.spare]]
        level = np.frexp(self.size)[1] - 1  # The largest power of two that fits in each subtree.
        extremes = []
        for pick in (np.minimum, np.maximum):
            # window[p] is the extreme over 2 ** power places from p. Two windows cover a subtree.
            window = np.arange(len(self.place))
            pick.at(window, np.r_[tail, head], np.r_[head, tail])
            extreme = np.empty_like(self.place)
            for power in range(level.max() + 1):
                nodes = np.flatnonzero(level == power)
                width = 1 << power
                start = self.place[nodes]
                extreme[nodes] = pick(window[start], window[start + self.size[nodes] - width])
                window = pick(window[:-width], window[width:])
            extremes.append(extreme)
        return extremes[0], extremes[1]


@dataclass(frozen=True, eq=False)
class Bridges:
    """The edges that lie on no cycle, and the tree in which they join the blocks between them.

    A block is a 2-edge-connected part, which may be a single node. Blocks are numbered in preorder:
    block 0 is the root, and the blocks from b down are ``b:b + size[b]``.

    Attributes
    ----------
    is_bridge
        For each edge, whether it is a bridge.
    block
        For each node, its block.
    parent, edge
        For each block, the block and the bridge above it, or -1 for the root.
    top
        For each block, its node at that bridge, or the root node.
    size
        For each block, the number of blocks in its subtree.
    """

    is_bridge: Bools
    block: Ints
    parent: Ints
    edge: Ints
    top: Ints
    size: Ints

    @property
    def degree(self) -> Ints:
        """The number of bridges at each block."""
        return np.bincount(self.parent[1:], minlength=len(self.parent)) + (self.parent >= 0)

    def below(self, amounts: ArrayLike) -> Floats:
        """Add up an amount given for each block over each block's subtree."""
        running = np.r_[0, np.cumsum(amounts)]
        return np.asarray(running[np.arange(len(self.size)) + self.size] - running[:-1])


def find_bridges(graph: Graph, root: int = 0) -> Bridges:
    """Find the bridges of a connected graph, with the block of node `root` at the top.

    >>> from geocake.model import Graph
    >>> find_bridges(Graph.from_edges([(0, 1), (1, 2), (2, 0), (2, 3)])).is_bridge
    array([False, False, False,  True])
    """
    tree = SpanningTree.from_edges(graph, shortest_paths(graph, root, np.ones(graph.n_edges))[1])
    # The edge above a node is a bridge if no spare edge leads out of the node's subtree.
    lowest, highest = tree.reach(graph)
    top = np.flatnonzero((lowest >= tree.place) & (highest < tree.place + tree.size))
    top = top[np.argsort(tree.place[top])]
    is_bridge = np.zeros(graph.n_edges, dtype=bool)
    is_bridge[tree.via[top[1:]]] = True

    part = components(graph.n_nodes, graph.tail[~is_bridge], graph.head[~is_bridge])
    block = np.argsort(part[top])[part]
    parent = np.r_[-1, block[tree.parent[top[1:]]]]
    stop = np.searchsorted(tree.place[top], tree.place[top] + tree.size[top])
    return Bridges(is_bridge, block, parent, tree.via[top], top, stop - np.arange(len(top)))
