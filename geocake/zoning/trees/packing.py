"""Pack the branches that meet at a junction into zones.

Loads are in units of the cap. The branches are put in an order, and zones are then filled in that
order, one after another. A *score* sums up such a packing in one number: twice the count of closed
zones, plus the load of the zone that is still open. A chore wants it low, and a cake high.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geocake.compiled import ZERO, inner
from geocake.model import Floats, Graph, Ints

EXACT_BRANCHES = 16
"""The most branches that are packed exactly, which takes time in step with their subsets."""


class Branches(NamedTuple):
    """The slot and load of each branch at one junction, and working memory to order them.

    `place` is each branch's place in the order found. A branch that has none yet is its own
    `lighter`, and any other points to one before it.
    """

    slot: Ints
    load: Floats
    place: Ints
    lighter: Ints
    subset_score: Floats
    subset_last: Ints

    @classmethod
    def for_graph(cls, graph: Graph) -> Branches:
        """Allocate enough for the graph's busiest junction."""
        widest = int(graph.degree.max())
        subsets = 2 ** min(widest, EXACT_BRANCHES)
        return cls(
            slot=np.zeros(widest, np.int64),
            load=np.zeros(widest),
            place=np.zeros(widest, np.int64),
            lighter=np.zeros(widest, np.int64),
            subset_score=np.zeros(subsets),
            subset_last=np.zeros(subsets, np.int64),
        )


@inner
def add_branch(score: float, load: float, cake: bool) -> float:
    """Return the score after one more branch.

    A cake's zone closes with the branch that fills it, and a chore's before one that overfills it.
    """
    closed = 2.0 * math.floor(score / 2)
    if cake:
        return closed + 2 if score - closed + load >= 1 else score + load
    return closed + 2 + load if score - closed + load > 1 else score + load


@inner
def order_branches(branches: Branches, count: int, cake: bool) -> None:
    """Put the first `count` branches in an order that packs well."""
    if count <= EXACT_BRANCHES:
        _order_exactly(branches, count, cake)
    else:
        _order_greedily(branches, count, cake)
    for place in range(count):
        while branches.place[place] != place:
            _swap(branches, place, branches.place[place])


@inner
def _swap(branches: Branches, one: int, other: int) -> None:
    branches.slot[one], branches.slot[other] = branches.slot[other], branches.slot[one]
    branches.load[one], branches.load[other] = branches.load[other], branches.load[one]
    branches.place[one], branches.place[other] = branches.place[other], branches.place[one]


@inner
def _order_exactly(branches: Branches, count: int, cake: bool) -> None:
    """Find the order that packs best, by a dynamic programme over subsets."""
    score = branches.subset_score
    last = branches.subset_last
    for subset in range(1, 1 << count):  # Each smaller subset has its best score and last branch.
        last[subset] = -1
        for branch in range(count):
            if subset >> branch & 1:
                trial = add_branch(score[subset ^ 1 << branch], branches.load[branch], cake)
                if last[subset] < 0 or (trial > score[subset]) == cake:
                    score[subset] = trial
                    last[subset] = branch
    subset = (1 << count) - 1
    for place in range(count - 1, -1, -1):
        branches.place[last[subset]] = place
        subset ^= 1 << last[subset]


@inner
def _sort_by_load(branches: Branches, count: int) -> None:
    """Put the lightest first, by heapsort, since a kernel may not allocate."""
    # The first turns build a heap with the heaviest on top. Each later one takes its top off.
    for turn in range(count + count // 2 - 1, 0, -1):
        size = min(turn, count)
        parent = turn - size
        if turn < count:
            _swap(branches, ZERO, size)
        while 2 * parent + 1 < size:
            child = 2 * parent + 1
            if child + 1 < size and branches.load[child + 1] > branches.load[child]:
                child += 1
            if branches.load[parent] >= branches.load[child]:
                break
            _swap(branches, parent, child)
            parent = child


@inner
def _heaviest_unplaced(branches: Branches, last: int) -> int:
    """Return the last branch up to this one that has no place yet, or -1."""
    lighter = branches.lighter
    found = last
    while found >= 0 and lighter[found] != found:
        found = lighter[found]
    # Point each branch that was passed at the one found, so that later searches skip them.
    while last > found:
        onward = lighter[last]
        lighter[last] = found
        last = onward
    return found


@inner
def _order_greedily(branches: Branches, count: int, cake: bool) -> None:
    """Take the largest branch that fits, or else the largest (chore) or smallest (cake) of all."""
    _sort_by_load(branches, count)
    for branch in range(count):
        branches.lighter[branch] = branch
    score = 0.0
    lightest = 0
    for place in range(count):
        fitting = 0
        too_heavy = count
        while fitting < too_heavy:  # Those before `fitting` fit, and those from `too_heavy` don't.
            middle = (fitting + too_heavy) // 2
            if score % 2 + branches.load[middle] <= 1:
                fitting = middle + 1
            else:
                too_heavy = middle
        while branches.lighter[lightest] != lightest:
            lightest += 1
        if fitting <= lightest:
            fitting = lightest + 1 if cake else count
        best = _heaviest_unplaced(branches, fitting - 1)
        branches.lighter[best] = best - 1
        branches.place[best] = place
        score = add_branch(score, branches.load[best], cake)
