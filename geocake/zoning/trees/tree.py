"""A graph with its loops opened, as the arrays that the kernels for trees work on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geocake.compiled import kernel
from geocake.model import Bools, Floats, Graph, Ints
from geocake.model.groups import spanning_forest


class Tree(NamedTuple):
    """A graph whose loops are opened, rooted at node 0.

    A *slot* is one end of an edge, numbered as in `Graph.adjacency`. An edge with an opened slot
    is detached from that slot's node, and hangs from its other end as a dead end.

    Attributes
    ----------
    first, neighbour
        The slots of node v are ``first[v]:first[v + 1]``, and each leads to a neighbour.
    twin
        For each slot, the slot at the other end of its edge.
    weight, distance, cuttable
        For each slot, its edge's load, its length in metres, and whether it may be cut.
    opened
        For each slot, whether a loop is opened there.
    order, up, height
        The nodes from the root outward, each node's slot toward the root, and its number of edges
        from the root. `orient` brings them up to date.
    """

    first: Ints
    neighbour: Ints
    twin: Ints
    weight: Floats
    distance: Floats
    cuttable: Bools
    opened: Bools
    order: Ints
    up: Ints
    height: Ints

    @classmethod
    def over(cls, graph: Graph, weight: Floats, cuttable: Bools, opened: Bools) -> Tree:
        """Root a graph. `weight` and `cuttable` go by edge, and `opened` by slot."""
        first, edge, neighbour = graph.adjacency
        pairs = np.argsort(edge, kind="stable").reshape(-1, 2)
        twin = np.empty_like(edge)
        twin[pairs] = pairs[:, ::-1]
        tree = cls(
            first=first,
            neighbour=neighbour,
            twin=twin,
            weight=weight[edge],
            distance=graph.distance[edge],
            cuttable=cuttable[edge],
            opened=opened.copy(),
            order=np.zeros(graph.n_nodes, np.int64),
            up=np.zeros(graph.n_nodes, np.int64),
            height=np.zeros(graph.n_nodes, np.int64),
        )
        orient(tree)
        return tree

    def open_at(self, slots: Ints) -> None:
        """Open the loops at these slots instead."""
        self.opened[:] = False
        self.opened[slots] = True
        orient(self)


@kernel
def orient(tree: Tree) -> None:
    """Root the tree at node 0, by a breadth-first search that skips opened edges."""
    tree.order[0] = 0
    tree.up[0] = -1
    tree.height[0] = 0
    found = 1
    for rank in range(len(tree.order)):  # `order[rank:found]` is the queue.
        node = tree.order[rank]
        for slot in range(tree.first[node], tree.first[node + 1]):
            if slot == tree.up[node] or tree.opened[slot] or tree.opened[tree.twin[slot]]:
                continue
            child = tree.neighbour[slot]
            tree.order[found] = child
            tree.up[child] = tree.twin[slot]
            tree.height[child] = tree.height[node] + 1
            found += 1


def open_loops(graph: Graph, remoteness: Floats) -> Bools:
    """Open every loop at its most remote edge, and that edge at its more remote end.

    Returns, for each slot, whether it is opened.
    """
    by_remoteness = np.argsort(remoteness, kind="stable")
    ends = graph.tail[by_remoteness], graph.head[by_remoteness]
    in_tree = by_remoteness[spanning_forest(graph.n_nodes, *ends)]
    spare = np.ones(graph.n_edges, dtype=bool)
    spare[in_tree] = False

    first, edge, _ = graph.adjacency
    node_remoteness = np.minimum.reduceat(remoteness[edge], first[:-1])
    slot_remoteness = np.repeat(node_remoteness, graph.degree)
    slots = np.flatnonzero(spare[edge])
    near_then_far = slots[np.lexsort((slot_remoteness[slots], edge[slots]))]
    opened = np.zeros(len(edge), dtype=bool)
    opened[near_then_far[1::2]] = True
    return opened
