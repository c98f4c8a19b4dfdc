"""Tasks in rings, and the two changes that are made to them: swapping and reversing."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.compiled import inner, kernel
from geocake.model.arrays import Floats, Ints
from geocake.routing.paths import NONE

if TYPE_CHECKING:
    from geocake.routing.area import Jobs

_N_RINGS = 0


class Cover(NamedTuple):
    """Every task, in one of several rings.

    Attributes
    ----------
    stop
        For each task, the state in which it is done.
    after, before
        For each task, its neighbours in its ring.
    gap
        For each task, the time from its end to the start of the next.
    ring, size
        For each task its ring, and for each ring its number of tasks.
    labels
        The rings that are not in use, from the place `n_rings` on.
    """

    stop: Ints
    after: Ints
    before: Ints
    gap: Floats
    ring: Ints
    size: Ints
    labels: Ints
    counters: Ints

    @classmethod
    def of(cls, stop: Ints, after: Ints, gap: Floats) -> Cover:
        """Find the rings that the successors form."""
        ring = np.full(len(stop), NONE)
        counters = np.array([_label_rings(after, ring)])
        size = np.bincount(ring, minlength=len(stop))
        return cls(stop, after, np.argsort(after), gap, ring, size, np.arange(len(stop)), counters)

    def order(self, first: int) -> Ints:
        """List the tasks of one ring, from a first one on."""
        order = np.empty(self.size[self.ring[first]], dtype=np.int64)
        _follow(self.after, first, order)
        return order

    def seconds(self, jobs: Jobs) -> float:
        """Return the time of all the rings."""
        return float(jobs.seconds[self.stop].sum() + self.gap.sum())

    def copy(self) -> Cover:
        """Return a cover that later changes leave alone."""
        return copy.deepcopy(self)


@kernel
def _label_rings(after: Ints, ring: Ints) -> int:
    count = 0
    for first in range(len(after)):
        if ring[first] == NONE:
            task = first
            while ring[task] == NONE:
                ring[task] = count
                task = after[task]
            count += 1
    return count


@kernel
def _follow(after: Ints, task: int, order: Ints) -> None:
    for place in range(len(order)):
        order[place] = task
        task = after[task]


@inner
def n_rings(cover: Cover) -> int:
    """Return the number of rings."""
    return int(cover.counters[_N_RINGS])


@inner
def swap(cover: Cover, one: int, other: int, most: int) -> bool:
    """Exchange the successors of two tasks, which splits their ring or merges their rings.

    The caller sets their gaps. Swapping again undoes it. The work grows with the smaller of the two
    rings, so nothing is done, and False returned, if that has more than `most` tasks.
    """
    after = cover.after
    if cover.ring[one] == cover.ring[other]:
        from_one, from_other, count = after[one], after[other], 1
        while from_one != other and from_other != one:
            from_one, from_other, count = after[from_one], after[from_other], count + 1
            if count > most:
                return False
        start = after[one] if from_one == other else after[other]
        label = cover.labels[cover.counters[_N_RINGS]]
        cover.counters[_N_RINGS] += 1
    else:
        smaller = cover.size[cover.ring[one]] < cover.size[cover.ring[other]]
        start, label = (one, cover.ring[other]) if smaller else (other, cover.ring[one])
        count = cover.size[cover.ring[start]]
        if count > most:
            return False
        cover.counters[_N_RINGS] -= 1
        cover.labels[cover.counters[_N_RINGS]] = cover.ring[start]
    cover.size[cover.ring[start]] -= count
    cover.size[label] += count
    for _ in range(count):
        cover.ring[start] = label
        start = after[start]
    after[one], after[other] = after[other], after[one]
    cover.before[after[one]] = one
    cover.before[after[other]] = other
    return True


@inner
def reverse(cover: Cover, opposite: Ints, other_gap: Floats, task: int) -> None:
    """Drive a task's ring the other way, trading its gaps for others. Doing so again undoes it."""
    for _ in range(cover.size[cover.ring[task]]):
        cover.stop[task] = opposite[cover.stop[task]]
        cover.gap[task], other_gap[task] = other_gap[task], cover.gap[task]
        cover.after[task], cover.before[task] = cover.before[task], cover.after[task]
        task = cover.before[task]
