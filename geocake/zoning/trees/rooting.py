"""Root a tree that is given by the node of each edge end, and sum up its branches."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geocake.compiled import kernel
from geocake.model import Bools, Floats, Ints


class Rooted(NamedTuple):
    """A tree with m edges and m + 1 nodes, rooted at node 0. `root` fills in the arrays.

    Edge e has the ends 2e and 2e + 1. A node's *branch* is its edge toward the root and all beyond.

    Attributes
    ----------
    node_of_end
        The node of each end, followed by the node of each agent's depot or -1.
    measure
        Each edge's best priced load, among the agents that may take it.
    first_end, next_end
        The ends at each node, as a linked list that stops at -1.
    order, up
        The nodes from the root outward, and each node's end toward the root, or -1.
    branch_load, branch_measure
        The load of each node's branch on each agent, and its measure.
    depots, due_elsewhere
        For each node, as bit masks: the agents whose depot is there, and those that have depots or
        fixed edges, but none at the node or beyond it.
    light, light_edge
        Whether a node's branch is never worth dividing, and if so the first edge of the largest
        such branch that it is in.
    """

    node_of_end: Ints
    measure: Floats
    first_end: Ints
    next_end: Ints
    order: Ints
    up: Ints
    branch_load: Floats
    branch_measure: Floats
    depots: Ints
    due_elsewhere: Ints
    light: Bools
    light_edge: Ints

    @classmethod
    def for_edges(cls, measure: Floats, n: int) -> Rooted:
        """Allocate a tree for edges with this measure, and n agents."""
        n_ends = 2 * len(measure)
        n_nodes = len(measure) + 1
        return cls(
            node_of_end=np.zeros(n_ends + n, np.int64),
            measure=measure,
            first_end=np.zeros(n_nodes, np.int64),
            next_end=np.zeros(n_ends, np.int64),
            order=np.zeros(n_nodes, np.int64),
            up=np.zeros(n_nodes, np.int64),
            branch_load=np.zeros((n_nodes, n)),
            branch_measure=np.zeros(n_nodes),
            depots=np.zeros(n_nodes, np.int64),
            due_elsewhere=np.zeros(n_nodes, np.int64),
            light=np.zeros(n_nodes, dtype=bool),
            light_edge=np.zeros(n_nodes, np.int64),
        )


@kernel
def root(tree: Rooted, load: Floats, fixed: Ints, unit: Ints, light_below: float) -> None:
    """Bring the tree up to date with its `node_of_end`.

    A branch is light if its load on every agent is under `light_below`, and no request touches it.
    Where that is at most the cap, no zone of a cake fits in the branch, and a zone of a chore that
    lies in it could as well take it all.
    """
    n_ends = len(tree.next_end)
    n = load.shape[1]
    for node in range(len(tree.order)):
        tree.first_end[node] = -1
        tree.depots[node] = 0
        tree.branch_measure[node] = 0.0
        for agent in range(n):
            tree.branch_load[node, agent] = 0.0
    for end in range(n_ends):
        tree.next_end[end] = tree.first_end[tree.node_of_end[end]]
        tree.first_end[tree.node_of_end[end]] = end
    for agent in range(n):
        if tree.node_of_end[n_ends + agent] >= 0:
            tree.depots[tree.node_of_end[n_ends + agent]] |= 1 << agent

    due_here = tree.due_elsewhere  # Until the last loop, this has those that are due in the branch.
    tree.order[0] = 0
    tree.up[0] = -1
    found = 1
    for rank in range(len(tree.order)):  # `order[rank:found]` is the queue.
        node = tree.order[rank]
        due_here[node] = tree.depots[node]
        end = tree.first_end[node]
        while end >= 0:
            if end != tree.up[node]:
                tree.order[found] = tree.node_of_end[end ^ 1]
                tree.up[tree.order[found]] = end ^ 1
                found += 1
            end = tree.next_end[end]

    for rank in range(len(tree.order) - 1, 0, -1):  # The sums have all that lies beyond the node.
        node = tree.order[rank]
        edge = tree.up[node] >> 1
        above = tree.node_of_end[tree.up[node] ^ 1]
        heaviest = 0.0
        for agent in range(n):
            tree.branch_load[node, agent] += load[edge, agent]
            tree.branch_load[above, agent] += tree.branch_load[node, agent]
            heaviest = max(heaviest, tree.branch_load[node, agent])
        tree.branch_measure[node] += tree.measure[edge]
        tree.branch_measure[above] += tree.branch_measure[node]
        due_here[above] |= due_here[node]
        if fixed[edge] >= 0:
            due_here[above] |= 1 << fixed[edge]
        is_free = not due_here[node] and not tree.depots[above] and unit[edge] < 0
        tree.light[node] = is_free and heaviest < light_below

    due_anywhere = due_here[0]
    tree.light[0] = False
    for rank in range(len(tree.order)):
        node = tree.order[rank]
        tree.due_elsewhere[node] = due_anywhere & ~due_here[node]
        if rank:
            above = tree.node_of_end[tree.up[node] ^ 1]
            tree.light[node] |= tree.light[above]
            own_edge = tree.up[node] >> 1
            tree.light_edge[node] = tree.light_edge[above] if tree.light[above] else own_edge
