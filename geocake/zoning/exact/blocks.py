"""A bound for interchangeable agents that knows what small loops force.

The certificate tests a zone size from the leaves up, and takes any division of a block, which is a
part with no bridge, to be possible. Here a block with few loops is tried as every tree that it can
be split into. All that matters above a block is its best tally, so blocks are tried one by one and
not in combination. Tallies are as in `geocake.certificate.packing`.
"""

from __future__ import annotations

from collections.abc import Callable
from math import ceil, floor, inf
from typing import NamedTuple

import numpy as np

from geocake.certificate.packing import greatest_tally, least_tally
from geocake.model import Bools, Floats, Graph, Instance, Ints
from geocake.model.arrays import offsets_of
from geocake.model.bridges import Bridges, find_bridges
from geocake.zoning.exact.outcome import MARGIN
from geocake.zoning.exact.splittings import all_splittings

_LEAST_GAP = 1e-4
"""A smaller gap is not worth the search, and bisection stops at this precision."""

_MOST_LOOPS = 4
_MOST_TREES = 4_000
_MOST_TREE_EDGES = 200_000
"""The most loops and trees in one block, and edges in the trees of all. A test visits each once."""

_MOST_BLOCKS = 5_000
_MOST_BRANCHES = 2_000
"""The most heavy blocks, and branches at one of them, for which a test is still quick."""

_PACKING_EFFORT = 2_000
_NEGLIGIBLE = 1e-12


class _Tree(NamedTuple):
    """A block split into a tree. `climbs` has each edge with its two nodes, from the leaves up."""

    climbs: list[tuple[int, int, int]]
    node_of_branch: list[int]
    root: int


class _Block(NamedTuple):
    """A heavy block: the load on its own edges, the blocks that hang from it, and its trees."""

    number: int
    own: float
    branches: list[int]
    trees: list[_Tree]


def bound_by_blocks(
    instance: Instance, bound: float, worst: float, stop: Callable[[], bool]
) -> float:
    """Return a bound between `bound` and the `worst` load of a plan. There are no through edges.

    Depots, fixed and barred lines and units are passed over, which leaves the bound valid.
    """
    sign = instance.sign
    is_alike = instance.densities.alike and instance.equal_targets
    if not is_alike or sign * (worst - bound) < _LEAST_GAP or worst <= 0:
        return bound
    test = _Test(instance, light_below=min(bound, worst) * (1 - _LEAST_GAP))
    if not any(block.trees for block in test.blocks):
        return bound
    passed = worst
    size = worst * (1 - sign * MARGIN)  # The plan is often the best, and then one test shows it.
    while sign * (passed - bound) > _LEAST_GAP and not stop():
        if test.passes(size):
            passed = size
        else:
            bound = size
        size = (bound + passed) / 2
    return bound


class _Test:
    """Tells whether the network might be made into n zones of some size."""

    def __init__(self, instance: Instance, light_below: float) -> None:
        graph = instance.graph
        bridges = find_bridges(graph, int(graph.degree.argmax()))
        load = instance.densities.of(0) * instance.n_agents / instance.densities.totals[0]
        whole = np.zeros(graph.n_edges, dtype=bool) if instance.whole is None else instance.whole
        lower_block = np.maximum(bridges.block[graph.tail], bridges.block[graph.head])
        branch = bridges.below(np.bincount(lower_block, load, len(bridges.size)))
        self.n = instance.n_agents
        self.sign = instance.sign
        self.load: Floats = load
        self.whole: Bools = whole
        self.bridge: Ints = bridges.edge
        self.branch: Floats = branch
        self.blocks = _heavy_blocks(graph, bridges, load, np.flatnonzero(branch >= light_below))

    def passes(self, size: float) -> bool:
        tally: dict[int, float] = {}
        for block in reversed(self.blocks):  # Each heavy block below has its tally.
            arriving = [tally.get(each, self.branch[each] / size) for each in block.branches]
            best = self._best_in(block, arriving, size)
            if block.number:
                best = self._cross(best, int(self.bridge[block.number]), size)
            if best == inf:
                return False
            tally[block.number] = best
        return self.sign * (tally[0] - self.n) <= _NEGLIGIBLE * self.n

    def _best_in(self, block: _Block, arriving: list[float], size: float) -> float:
        ideal = self._pack(arriving, block.own / size)
        if not block.trees or ideal == inf:
            return ideal
        best = inf
        for tree in block.trees:
            best = min(best, self.sign * self._climb(tree, arriving, size))
            if best < self.sign * ideal + _NEGLIGIBLE:
                break
        return self.sign * best

    def _climb(self, tree: _Tree, arriving: list[float], size: float) -> float:
        at_node: list[list[float]] = [[] for _ in range(len(tree.climbs) + 1)]
        for node, tally in zip(tree.node_of_branch, arriving, strict=True):
            at_node[node].append(tally)
        for edge, lower, upper in tree.climbs:
            tally = self._cross(self._pack(at_node[lower], 0.0), edge, size)
            if tally == inf:
                return inf
            at_node[upper].append(tally)
        return self._pack(at_node[tree.root], 0.0)

    def _pack(self, tallies: list[float], sand: float) -> float:
        """Return the best tally where some branches meet, with a load that divides freely."""
        if len(tallies) < 2:
            return sum(tallies) + sand
        items = sorted((tally % 1 for tally in tallies if tally % 1 > _NEGLIGIBLE), reverse=True)
        pack = least_tally if self.sign > 0 else greatest_tally
        return sum(map(floor, tallies)) + pack(items, sand, _PACKING_EFFORT)

    def _cross(self, tally: float, edge: int, size: float) -> float:
        load = float(self.load[edge]) / size
        if tally == inf or not self.whole[edge] or tally % 1 + load <= 1:
            return tally + load
        if self.sign < 0:  # The open zone takes the whole edge, and its surplus is lost.
            return floor(tally) + 1
        return ceil(tally) + load if load <= 1 else inf


def _heavy_blocks(graph: Graph, bridges: Bridges, load: Floats, heavy: Ints) -> list[_Block]:
    """Describe the heavy blocks, in preorder. The list is empty if a test would be slow."""
    n_blocks = len(bridges.size)
    inner = np.flatnonzero(~bridges.is_bridge)
    home = bridges.block[graph.tail[inner]]
    inner = inner[np.argsort(home, kind="stable")]
    first_edge = offsets_of(np.bincount(home, minlength=n_blocks))
    children = 1 + np.argsort(bridges.parent[1:], kind="stable")
    first_child = offsets_of(np.bincount(bridges.parent[1:], minlength=n_blocks))
    loops = np.diff(first_edge) - np.bincount(bridges.block) + 1
    if len(heavy) > _MOST_BLOCKS or np.diff(first_child).max() > _MOST_BRANCHES:
        return []

    blocks = []
    allowance = _MOST_TREE_EDGES
    for number in heavy[np.argsort(loops[heavy], kind="stable")].tolist():
        edges = inner[first_edge[number] : first_edge[number + 1]]
        branches = children[first_child[number] : first_child[number + 1]]
        trees = []
        if 0 < loops[number] <= _MOST_LOOPS:
            bridge = bridges.edge[branches]
            hang_at = graph.tail[bridge] + graph.head[bridge] - bridges.top[branches]
            loose = np.r_[hang_at, bridges.top[number]]
            limit = min(_MOST_TREES, allowance // len(edges))
            trees = _trees(graph, edges, loose, int(loops[number]), limit)
            allowance -= len(trees) * len(edges)
        blocks.append(_Block(number, float(load[edges].sum()), branches.tolist(), trees))
    return sorted(blocks)


def _trees(graph: Graph, edges: Ints, loose: Ints, n_loops: int, limit: int) -> list[_Tree]:
    """List a block's trees. `loose` has the nodes of its branches, and then that of its bridge."""
    ends = np.r_[np.c_[graph.tail[edges], graph.head[edges]].ravel(), loose]
    trees = []
    for splitting in all_splittings(ends, len(edges), np.full(len(ends), -1), n_loops, limit) or []:
        *node_of_end, root = splitting.tolist()
        ends_at: list[list[int]] = [[] for _ in range(len(edges) + 1)]
        for end in range(2 * len(edges)):
            ends_at[node_of_end[end]].append(end)
        outward = list(ends_at[root])
        for end in outward:
            outward += [onward for onward in ends_at[node_of_end[end ^ 1]] if onward != end ^ 1]
        climbs = [(edges[end >> 1], node_of_end[end ^ 1], node_of_end[end]) for end in outward]
        trees.append(_Tree(climbs[::-1], node_of_end[2 * len(edges) :], root))
    return trees
