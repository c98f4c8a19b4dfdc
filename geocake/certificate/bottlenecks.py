"""What bridges force: a test of a zone size from the leaves up, and a search on that size.

Only one zone can cross a bridge, so what hangs behind it is some finished zones and one that is
still open. Fewer finished zones, and then a lighter open one, is never worse for a chore, and the
reverse holds for cake. One tally per branch therefore says all that matters about it. Inside a
block, any division is assumed possible. That makes the test a relaxation, which is exact on trees.
"""

from __future__ import annotations

from bisect import bisect_left
from math import ceil, floor, inf
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.certificate.packing import greatest_tally, least_tally

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Graph, Ints
    from geocake.model.bridges import Bridges

_EFFORT = 40_000
"""Steps of packing for one test. A test meets about one fork per zone, and they share these."""

_MOST_DOUBLINGS = 40  # A size that still fails at 10^12 times the known bound fails at any size.
_SPARE_ITEMS = 12  # Two items per zone and this many more are packed whole. Smaller ones are sand.
_NEGLIGIBLE = 1e-15  # A part of a zone this small is rounding error.

# Rounding in a test grows with the number of zones, and so does the time of each step of the
# bisection. The result is therefore less precise, and kept further on the safe side, for many.
_MARGIN_PER_ZONE = 1e-12
_FEWEST_ZONES_FOR_MARGIN = 10
_PRECISION_PER_ZONE_SQUARED = 1e-11
_COARSEST_PRECISION = 1e-5


class Blocks(NamedTuple):
    """The tree of blocks, with an amount on each edge, to be made into `n` zones.

    `whole` marks the edges that can't be cut. `sign` is 1 for a chore and -1 for a cake.
    """

    graph: Graph
    bridges: Bridges
    amount: Floats
    whole: Bools
    n: int
    sign: int


def tightest_size(blocks: Blocks, known: float) -> tuple[float, int] | None:
    """Return a zone size that can't be kept, and the node where most is lost in trying.

    A chore needs a larger cap than that size, and a cake a smaller floor. The result is None
    unless it improves on `known`.
    """
    step = 2.0**blocks.sign
    margin = _MARGIN_PER_ZONE * max(blocks.n, _FEWEST_ZONES_FOR_MARGIN)
    precision = min(_PRECISION_PER_ZONE_SQUARED * blocks.n**2, _COARSEST_PRECISION)
    # Start clearly beyond what is known. On most networks this one test passes, and is the last.
    failed = known * (1 + blocks.sign * (2 * precision + 100 * margin))
    if (node := _Skeleton(blocks, failed).obstacle(failed)) is None:
        return None
    for _ in range(_MOST_DOUBLINGS):
        passed = failed * step
        skeleton = _Skeleton(blocks, min(failed, passed))
        if (found := skeleton.obstacle(passed)) is None:
            break
        failed = passed
        node = found
    while abs(passed / failed - 1) > precision:
        middle = (failed + passed) / 2
        if (found := skeleton.obstacle(middle)) is None:
            passed = middle
        else:
            failed = middle
            node = found
    return failed * (1 - blocks.sign * margin), node


class _Skeleton:
    """The blocks whose branches amount to `least` or more, each after those below it.

    A lighter branch is never worth cutting, so it is one item at the block that it hangs from.
    What is left has few forks, and chains between them that a test can cross in leaps.
    """

    def __init__(self, blocks: Blocks, least: float) -> None:
        graph, bridges, amount, whole, self.n, self.sign = blocks
        n_blocks = len(bridges.parent)
        inner = ~bridges.is_bridge
        home = bridges.block[graph.tail]
        bridge = np.r_[0, amount[bridges.edge[1:]]]
        inside = np.bincount(home[inner], amount[inner], n_blocks)
        branch = bridges.below(inside + bridge)
        is_heavy = branch >= least
        is_heavy[0] = True
        heavy = np.flatnonzero(is_heavy)[::-1]
        light = np.flatnonzero(~is_heavy & is_heavy[bridges.parent])
        own = inside + np.bincount(bridges.parent[light], branch[light], n_blocks)

        # The items of heavy block k are items[first[k]:stop[k]], the largest first.
        uncut = np.flatnonzero(inner & whole & is_heavy[home])
        holder = np.r_[bridges.parent[light], home[uncut]]
        size = np.r_[branch[light], amount[uncut]]
        order = np.lexsort((-size, holder))
        holder = holder[order]
        self.items = size[order]
        self.first = np.searchsorted(holder, heavy)
        most_items = 2 * self.n + _SPARE_ITEMS
        self.stop = np.minimum(np.searchsorted(holder, heavy + 1), self.first + most_items)

        self.own = own[heavy]
        self.bridge = bridge[heavy]
        self.whole = np.r_[False, whole[bridges.edge[1:]]][heavy]
        self.running = np.r_[0, np.cumsum(self.own + self.bridge)].tolist()

        # A chain starts at a leaf or a fork, and runs up through blocks with one heavy child.
        children = np.bincount(bridges.parent[heavy[:-1]], minlength=n_blocks)[heavy]
        starts = np.flatnonzero(children != 1)
        self.chains = np.c_[starts, np.r_[starts[1:], len(heavy)], children[starts]].tolist()
        self.node = _block_nodes(graph, bridges, branch)[heavy]

    def obstacle(self, size: float) -> int | None:
        """Return None if zones of this size may be possible, or else the node that wastes most."""
        # The stack holds the tally of each finished branch whose fork has not been reached yet.
        stack: list[float] = []
        most_waste = 0.0
        most_wasteful = 0
        for start, stop, children in self.chains:
            arriving = [stack.pop() for _ in range(children)]
            block = start
            while block < stop:
                tally = self._cross(block, self._gather(block, arriving, size), size)
                if tally == inf:
                    return int(self.node[block])
                passed = self.running[block + 1]
                waste = abs(tally - sum(arriving) - (passed - self.running[block]) / size)
                if waste >= most_waste:
                    most_waste = waste
                    most_wasteful = block
                # Leap over the blocks that fit in the open zone.
                room = (floor(tally) + 1 - tally) * size
                block = bisect_left(self.running, passed + room, block + 2, stop + 1) - 1
                arriving = [tally + (self.running[block] - passed) / size]
            stack += arriving
        fails = self.sign * (stack[0] - self.n) > 0
        return int(self.node[most_wasteful]) if fails else None

    def _gather(self, block: int, arriving: list[float], size: float) -> float:
        """Return the tally of a block, given those of the heavy branches below it."""
        items = (self.items[self.first[block] : self.stop[block]] / size).tolist()
        sand = max(float(self.own[block]) / size - sum(items), 0.0)
        items += [tally % 1 for tally in arriving]
        items = sorted((item for item in items if item > _NEGLIGIBLE), reverse=True)
        pack = least_tally if self.sign > 0 else greatest_tally
        return sum(map(floor, arriving)) + pack(items, sand, _EFFORT // self.n)

    def _cross(self, block: int, tally: float, size: float) -> float:
        """Carry a tally over the bridge above a block."""
        bridge = float(self.bridge[block]) / size
        if not self.whole[block] or tally == inf or tally % 1 + bridge <= 1:
            return tally + bridge
        if self.sign < 0:  # The open zone takes the whole bridge, and its surplus is lost.
            return floor(tally) + 1
        # The bridge can't be cut and doesn't fit in the open zone, so a new zone takes all of it.
        return ceil(tally) + bridge if bridge <= 1 else inf


def _block_nodes(graph: Graph, bridges: Bridges, branch: Floats) -> Ints:
    """Name each block by the node at which its heaviest branch hangs, or else by its top."""
    by_weight = 1 + np.argsort(-branch[1:], kind="stable")
    forks, heaviest = np.unique(bridges.parent[by_weight], return_index=True)
    child = by_weight[heaviest]
    edge = bridges.edge[child]
    node = bridges.top.copy()
    node[forks] = graph.tail[edge] + graph.head[edge] - bridges.top[child]
    return node
