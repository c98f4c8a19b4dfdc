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
from geocake.model import Floats, Graph, Instance, Ints
from geocake.model.arrays import offsets_of
from geocake.model.bridges import Bridges, find_bridges
from geocake.zoning.exact.block_trees import BlockTree, trees_of
from geocake.zoning.exact.outcome import MARGIN

_LEAST_GAP = 1e-3
"""A smaller gap is not worth the search, and bisection stops at this precision."""

_MOST_LOOPS = 30
"""A block with more loops than this is a mesh, which can be divided in nearly any way."""

_MOST_SPLIT = 10
_MOST_TREE_EDGES = 500_000
"""The most blocks that are split, the largest first, and the most edges in all of their trees. A
test visits each once, and takes about a third of a second for this many."""

_MOST_BLOCKS = 5_000
_MOST_BRANCHES = 2_000
"""The most heavy blocks, and branches at one of them, for which a test is still quick."""

_PACKING_EFFORT = 2_000
_NEGLIGIBLE = 1e-12


class _Block(NamedTuple):
    """A heavy block: the load on its own edges, the blocks that hang from it, and its trees."""

    number: int
    own: float
    branches: list[int]
    trees: list[BlockTree]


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
    # Start just beyond the plan's own load: if no plan is better, one test proves it.
    size = worst * (1 - sign * MARGIN)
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
        self.load: list[float] = load.tolist()
        self.whole: list[bool] = whole.tolist()
        self._packed: dict[tuple[float, ...], float] = {}
        self.bridge: Ints = bridges.edge
        self.branch: list[float] = branch.tolist()
        self.blocks = _heavy_blocks(graph, bridges, load, branch, light_below)

    def passes(self, size: float) -> bool:
        self._packed.clear()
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

    def _climb(self, tree: BlockTree, arriving: list[float], size: float) -> float:
        at_node: list[list[float]] = [[] for _ in range(len(tree.climbs) + 1)]
        for branch, node in tree.hanging:
            at_node[node].append(arriving[branch])
        for edge, lower, upper in tree.climbs:
            tally = self._cross(self._pack(at_node[lower], tree.sand[lower] / size), edge, size)
            if tally == inf:
                return inf
            at_node[upper].append(tally)
        return self._pack(at_node[tree.root], tree.sand[tree.root] / size)

    def _pack(self, tallies: list[float], sand: float) -> float:
        """Return the best tally where some branches meet, with a load that divides freely."""
        if len(tallies) < 2:
            return sum(tallies) + sand
        # The trees of one block are much alike, so most packings have been seen before.
        key = (sand, *tallies)
        if key not in self._packed:
            items = sorted((each % 1 for each in tallies if each % 1 > _NEGLIGIBLE), reverse=True)
            pack = least_tally if self.sign > 0 else greatest_tally
            self._packed[key] = sum(map(floor, tallies)) + pack(items, sand, _PACKING_EFFORT)
        return self._packed[key]

    def _cross(self, tally: float, edge: int, size: float) -> float:
        load = self.load[edge] / size
        if tally == inf or not self.whole[edge] or tally % 1 + load <= 1:
            return tally + load
        if self.sign < 0:  # The open zone takes the whole edge, and its surplus is lost.
            return floor(tally) + 1
        return ceil(tally) + load if load <= 1 else inf


def _heavy_blocks(
    graph: Graph, bridges: Bridges, load: Floats, branch: Floats, light_below: float
) -> list[_Block]:
    """Describe the heavy blocks, in preorder. The list is empty if a test would be slow."""
    n_blocks = len(bridges.size)
    heavy = np.flatnonzero(branch >= light_below)
    inner = np.flatnonzero(~bridges.is_bridge)
    home = bridges.block[graph.tail[inner]]
    inner = inner[np.argsort(home, kind="stable")]
    first_edge = offsets_of(np.bincount(home, minlength=n_blocks))
    children = 1 + np.argsort(bridges.parent[1:], kind="stable")
    first_child = offsets_of(np.bincount(bridges.parent[1:], minlength=n_blocks))
    loops = np.diff(first_edge) - np.bincount(bridges.block) + 1
    if len(heavy) > _MOST_BLOCKS or np.diff(first_child).max() > _MOST_BRANCHES:
        return []

    own = np.bincount(bridges.block[graph.tail[inner]], load[inner], n_blocks)
    sparse = heavy[(loops[heavy] > 0) & (loops[heavy] <= _MOST_LOOPS)]
    to_split = set(sparse[np.argsort(-own[sparse], kind="stable")[:_MOST_SPLIT]].tolist())

    blocks = []
    allowance = _MOST_TREE_EDGES
    for number in heavy[np.argsort(loops[heavy], kind="stable")].tolist():
        edges = inner[first_edge[number] : first_edge[number + 1]]
        branches = children[first_child[number] : first_child[number + 1]]
        trees = []
        if number in to_split:
            bridge = bridges.edge[branches]
            hang_at = graph.tail[bridge] + graph.head[bridge] - bridges.top[branches]
            loose = np.r_[hang_at, bridges.top[number]]
            trees = trees_of(graph, load, edges, loose, branch[branches], allowance)
            allowance -= sum(len(tree.climbs) for tree in trees)
        blocks.append(_Block(number, float(own[number]), branches.tolist(), trees))
    return sorted(blocks)
