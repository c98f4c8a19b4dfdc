"""The trees that one block can be split into, for the bound in `blocks`.

Where they would be too many, the block's shortest cycles are first shrunk to points. The load of
such a cycle becomes *sand*, which the zones at that point may share in any way. That only allows
more plans, so the bound holds. And the argument in `splittings` goes through with a node's sand as
one more loose end: sand that two zones share can be shifted like a cut.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geocake.model import Floats, Graph, Ints
from geocake.zoning.exact.splittings import all_splittings, short_cycle

_MOST_LOOPS = 4
_MOST_TREES = 12_000
"""A block is shrunk until it has no more loops, and no more trees, than this."""

_GRAIN = 0.3
"""A branch with less load than this becomes sand too, if it hangs from a shrunk cycle. Each branch
at a node doubles the ways to split it, and it is large ones that cause waste."""


class BlockTree(NamedTuple):
    """A block split into a tree.

    Attributes
    ----------
    climbs
        Each edge with its lower and its upper node, from the leaves up.
    hanging
        Each branch that is not sand, by its place in the block's list, with its node.
    root
        The node of the block's own bridge.
    sand
        The load at each node.
    """

    climbs: list[tuple[int, int, int]]
    hanging: list[tuple[int, int]]
    root: int
    sand: list[float]


def trees_of(
    graph: Graph, load: Floats, edges: Ints, loose: Ints, branch: Floats, most_edges: int
) -> list[BlockTree]:
    """List the trees of the block with these edges, with at most `most_edges` in all of them.

    `loose` has the nodes of the block's branches, and then that of its bridge. `branch` has the
    branches' loads. The list is empty if the block had to be shrunk to a single point.
    """
    nodes = np.c_[graph.tail[edges], graph.head[edges]]
    kept = np.ones(len(edges), dtype=bool)
    while kept.any():
        ends = nodes[kept].ravel()
        n_edges = len(ends) // 2
        n_loops = n_edges - len(np.unique(ends)) + 1
        if n_loops <= _MOST_LOOPS:
            ground = np.isin(loose[:-1], nodes[~kept]) & (branch < _GRAIN)
            places = np.r_[nodes[~kept, 0], loose[:-1][ground]]
            sandy, heap = np.unique(places, return_inverse=True)
            sand = np.bincount(heap, np.r_[load[edges[~kept]], branch[ground]]).tolist()
            all_ends = np.r_[ends, sandy, loose[:-1][~ground], loose[-1]]
            limit = min(_MOST_TREES, most_edges // n_edges)
            no_ties = np.full(len(all_ends), -1)
            if splittings := all_splittings(all_ends, n_edges, no_ties, n_loops, limit):
                numbers = edges[kept].tolist()
                intact = np.flatnonzero(~ground).tolist()
                return [_rooted(each.tolist(), numbers, sand, intact) for each in splittings]
        cycle = ends[[end for end, _ in short_cycle(tuple(ends.tolist()), n_edges)]]
        nodes = np.where(np.isin(nodes, cycle), cycle[0], nodes)
        loose = np.where(np.isin(loose, cycle), cycle[0], loose)
        kept &= (nodes != cycle[0]).any(axis=1)
    return []


def _rooted(
    node_of_end: list[int], edges: list[int], heaps: list[float], branches: list[int]
) -> BlockTree:
    """Root a splitting whose loose ends are the heaps of sand, the branches and the bridge."""
    n_ends = 2 * len(edges)
    ends_at: list[list[int]] = [[] for _ in range(len(edges) + 1)]
    for end in range(n_ends):
        ends_at[node_of_end[end]].append(end)
    root = node_of_end[-1]
    outward = list(ends_at[root])
    for end in outward:
        outward += [onward for onward in ends_at[node_of_end[end ^ 1]] if onward != end ^ 1]
    climbs = [(edges[end >> 1], node_of_end[end ^ 1], node_of_end[end]) for end in outward[::-1]]

    sand = [0.0] * len(ends_at)
    for node, heap in zip(node_of_end[n_ends:], heaps, strict=False):
        sand[node] += heap
    hanging = list(zip(branches, node_of_end[n_ends + len(heaps) : -1], strict=True))
    return BlockTree(climbs, hanging, root, sand)
