"""Pack the branches that meet at a junction into zones.

Loads are in units of the cap. The branches are put in an order, and zones are then filled in that
order, one after another. A *score* sums up such a packing in one number: twice the count of closed
zones, plus the load of the zone that is still open. A chore wants it low, and a cake high.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geocake.model import Floats, Graph, Ints
from geocake.zoning.compiled import inner

EXACT_BRANCHES = 16
"""The most branches that are packed exactly, which takes time in step with their subsets."""


class Branches(NamedTuple):
    """The slot and load of each branch at one junction, and working memory to order them."""

    slot: Ints
    load: Floats
    place: Ints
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
    for place in range(count):
        while branches.place[place] != place:
            _swap(branches, place, branches.place[place])


@inner
def _order_greedily(branches: Branches, count: int, cake: bool) -> None:
    """Take the largest branch that fits, or else the largest (chore) or smallest (cake) of all."""
    score = 0.0
    for place in range(count):
        best = place
        best_rank = -np.inf
        for branch in range(place, count):
            load = branches.load[branch]
            rank = -load if cake else load
            if score % 2 + load <= 1:
                rank = 2 + load
            if rank > best_rank:
                best = branch
                best_rank = rank
        _swap(branches, place, best)
        score = add_branch(score, branches.load[place], cake)
