"""The local search: break the rings somewhere, mend them, and keep what is good enough.

Most changes cost nothing, as a junction that is passed twice lets the passes swap their exits.
Walking that plateau brings together the streets between which a real saving lies.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geocake.compiled import RandomState, inner, kernel, uniform
from geocake.model.arrays import Floats, Ints
from geocake.routing.area import Jobs
from geocake.routing.paths import NONE
from geocake.routing.rings.cover import Cover, n_rings
from geocake.routing.rings.exchanges import (
    OPEN,
    Breadth,
    Journal,
    commit,
    exchange,
    merge_ring,
    reverse_ring,
    task_before,
    undo,
)
from geocake.routing.rings.links import Links, link_time

_LONGEST_CHAIN = 6
_NEIGHBOURS = 12
_LARGEST_RING = 400
"""Larger rings are not split off, so that a step takes no longer in a large zone."""

_LONGEST_REVERSAL = 60
_MERGE_TRIES = 40
_CREDIT = 4.0
"""The states that may be settled in searches for far links, for each step."""

_CUT_SHARE = 0.3
"""The share of the steps that move a run of tasks. The rest are chains of swaps."""


class Chain(NamedTuple):
    """Tasks that each take the successor of the next, with the gaps that they then have."""

    task: Ints
    gap: Floats

    @classmethod
    def empty(cls) -> Chain:
        """Make room for the longest chain."""
        return cls(np.zeros(_LONGEST_CHAIN, dtype=np.int64), np.zeros(_LONGEST_CHAIN))


@kernel
def shake(
    cover: Cover,
    jobs: Jobs,
    links: Links,
    journal: Journal,
    chain: Chain,
    starts: Ints,
    temperature: float,
    random: RandomState,
) -> None:
    """Try a change at each of some tasks, by Metropolis's rule. The rings never grow in number."""
    for task in starts:
        links.far.credit[0] += _CREDIT
        allowed = -temperature * np.log(uniform(random))
        rings = n_rings(cover)
        lane = int(uniform(random) * 60)
        if uniform(random) < _CUT_SHARE:
            done = _cut_out(cover, jobs, links, journal, task, allowed, random)
        else:
            length = _find_chain(cover, jobs, links, chain, task, allowed, lane, random)
            done = length > 0
            for place in range(1, length):
                one, other = chain.task[place - 1], chain.task[place]
                gap, other_gap = chain.gap[place - 1], chain.gap[place]
                done = done and exchange(cover, journal, one, other, gap, other_gap, _LARGEST_RING)
            if done and n_rings(cover) > rings and uniform(random) < 0.5:
                loose = _in_smallest_ring(cover, journal)
                if cover.size[cover.ring[loose]] <= _LONGEST_REVERSAL:
                    reverse_ring(
                        cover, jobs, links, journal, loose, allowed - journal.seconds[0] + 1
                    )
        while done and n_rings(cover) > rings:
            loose = _in_smallest_ring(cover, journal)
            # Starting after the break leaves the merge that merely undoes it until last.
            is_open = cover.gap[loose] == OPEN
            start = loose if is_open else cover.after[loose]
            breadth = Breadth(
                1 if is_open else _MERGE_TRIES,
                2 * _NEIGHBOURS if is_open else _NEIGHBOURS,
                _LARGEST_RING,
            )
            limit = allowed - journal.seconds[0]
            done = merge_ring(cover, jobs, links, journal, start, limit, breadth, lane)
        if done and journal.seconds[0] <= allowed:
            commit(journal)
        else:
            undo(cover, jobs, journal)


@inner
def _in_smallest_ring(cover: Cover, journal: Journal) -> int:
    """Return the task, of those that were changed, with an open link or else the smallest ring."""
    best, least = NONE, np.inf
    for entry in range(journal.count[0]):
        for task in journal.tasks[entry]:
            if task != NONE:
                size = cover.size[cover.ring[task]] - (cover.gap[task] == OPEN) * OPEN
                if size <= least:
                    best, least = task, size
    return best


@inner
def _cut_out(
    cover: Cover,
    jobs: Jobs,
    links: Links,
    journal: Journal,
    task: int,
    allowed: float,
    random: RandomState,
) -> bool:
    """Make an open ring of a run of tasks after this one, and perhaps reverse it."""
    length = int(_LONGEST_REVERSAL ** (uniform(random) ** 2))
    if length >= cover.size[cover.ring[task]]:
        return False
    last = task
    for _ in range(length):
        last = cover.after[last]
    freed = cover.gap[task] + cover.gap[last] + allowed
    closing = link_time(links, cover.stop[task], cover.stop[cover.after[last]], freed)
    reverses = closing == np.inf or uniform(random) < 0.5
    if reverses and jobs.opposite[cover.stop[last]] == NONE:
        return False
    exchange(cover, journal, task, last, min(closing, OPEN), OPEN, _LARGEST_RING)
    if reverses:
        first = cover.after[last]
        return reverse_ring(cover, jobs, links, journal, first, freed + 1)
    return True


@inner
def _find_chain(
    cover: Cover,
    jobs: Jobs,
    links: Links,
    chain: Chain,
    task: int,
    allowed: float,
    lane: int,
    random: RandomState,
) -> int:
    """Find a chain from a task that adds at most `allowed`, and return its length, or 0.

    As in Lin and Kernighan's method, it goes on only while it has saved more than it has spent.
    """
    near = links.near
    successor = cover.stop[cover.after[task]]
    gain = allowed + cover.gap[task]
    shortest = 2 if uniform(random) < 0.7 else 3
    chain.task[0] = task
    for place in range(1, _LONGEST_CHAIN):
        row = near.row[cover.stop[chain.task[place - 1]]]
        affordable = 0
        while (
            affordable < min(2 * _NEIGHBOURS, near.stop.shape[1])
            and near.time[row, affordable] <= gain
        ):
            affordable += 1
        onward, onward_gap, onward_gain = NONE, 0.0, -np.inf
        rank = int(uniform(random) * affordable)
        for _ in range(affordable):
            rank = rank + 1 if rank + 1 < affordable else 0
            other = task_before(cover, jobs, near.stop[row, rank], lane)
            if other == NONE or _holds(chain.task[:place], other):
                continue
            gap = near.time[row, rank]
            left = gain - gap + cover.gap[other]
            if place + 1 >= shortest:
                closing = link_time(links, cover.stop[other], successor, left)
                if closing < np.inf:
                    chain.task[place] = other
                    chain.gap[place - 1] = gap
                    chain.gap[place] = closing
                    return place + 1
            if onward == NONE or (place > 1 and left > onward_gain):
                onward, onward_gap, onward_gain = other, gap, left
        if onward == NONE:
            break
        chain.task[place] = onward
        chain.gap[place - 1] = onward_gap
        gain = onward_gain
    return 0


@inner
def _holds(tasks: Ints, task: int) -> bool:
    found = False
    for other in tasks:
        found |= other == task
    return found
