"""The local search: break the rings somewhere, mend them, and keep what is good enough.

Most changes cost nothing, as a junction that is passed twice lets the passes swap their exits.
Walking that plateau brings together the streets between which a real saving lies.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geocake.compiled import RandomState, inner, kernel, new_random_state, uniform
from geocake.model.arrays import Floats, Ints
from geocake.routing.area import Area, Jobs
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
_LONGEST_REVERSAL = 60

_LARGEST_RING = 400
"""Larger rings are not split off, so that a step takes no longer in a large zone."""

_NEIGHBOURS = 24
_MEND_TASKS = 40
_MEND_NEIGHBOURS = 12
"""A new link leads to one of so many nearest stops. Fewer are tried from each task of a ring."""

_CREDIT = 4.0
"""The states that may be settled in searches for far links, for each step."""

_CUT_SHARE = 0.3
_PAIR_SHARE = 0.7
"""The share of the steps that move a run of tasks, and that of the chains that may be one swap."""

_LANES = 60
"""A random number below this picks among a stop's tasks, evenly for up to six lanes."""

_ANY_SECOND = 1.0
"""A reversed link may grow by this beyond what the step has saved, as others may shrink."""


class _Chain(NamedTuple):
    """Tasks that each take the successor of the next, with the gaps that they then have."""

    task: Ints
    gap: Floats


class Shaker:
    """All that is needed to change rings of the same jobs."""

    def __init__(self, area: Area, jobs: Jobs, links: Links, rng: np.random.Generator) -> None:
        self.area = area
        self.jobs = jobs
        self.rng = rng
        self.links = links
        self.journal = Journal.over(jobs.first_task[-1])
        self.street_seconds = float(area.drive[jobs.stop[area.arc[jobs.stop] != NONE]].mean())
        self._chain = _Chain(np.zeros(_LONGEST_CHAIN, dtype=np.int64), np.zeros(_LONGEST_CHAIN))
        self._random = new_random_state(rng)

    def shake(self, cover: Cover, starts: Ints, temperature: float) -> None:
        """Try a change at each of some tasks, by Metropolis's rule. No ring is ever added."""
        room = (self.jobs, self.links, self.journal, self._chain)
        _shake(cover, *room, starts, temperature, self._random)


@kernel
def _shake(
    cover: Cover,
    jobs: Jobs,
    links: Links,
    journal: Journal,
    chain: _Chain,
    starts: Ints,
    temperature: float,
    random: RandomState,
) -> None:
    for task in starts:
        links.far.credit[0] += _CREDIT
        allowed = -temperature * np.log(uniform(random))
        rings = n_rings(cover)
        lane = int(uniform(random) * _LANES)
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
                    saved = allowed - journal.seconds[0]
                    reverse_ring(cover, jobs, links, journal, loose, saved + _ANY_SECOND)
        while done and n_rings(cover) > rings:
            done = _mend(cover, jobs, links, journal, allowed - journal.seconds[0], lane)
        if done and journal.seconds[0] <= allowed:
            commit(journal)
        else:
            undo(cover, jobs, journal)


@inner
def _mend(
    cover: Cover, jobs: Jobs, links: Links, journal: Journal, limit: float, lane: int
) -> bool:
    """Merge a ring that the step has split off, for at most `limit`."""
    task = _in_smallest_ring(cover, journal)
    breadth = Breadth(1, _NEIGHBOURS, _LARGEST_RING)
    if cover.gap[task] != OPEN:
        # Starting after the break leaves the merge that merely undoes it until last.
        task = cover.after[task]
        breadth = Breadth(_MEND_TASKS, _MEND_NEIGHBOURS, _LARGEST_RING)
    return merge_ring(cover, jobs, links, journal, task, limit, breadth, lane)


@inner
def _in_smallest_ring(cover: Cover, journal: Journal) -> int:
    """Return the task, of those that were changed, with an open link or else the smallest ring."""
    best, least = NONE, np.inf
    for entry in range(journal.length[0]):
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
    exchange(cover, journal, task, last, min(closing, OPEN), OPEN, _LARGEST_RING)
    if reverses:
        first = cover.after[last]
        return reverse_ring(cover, jobs, links, journal, first, freed + _ANY_SECOND)
    return True


@inner
def _find_chain(
    cover: Cover,
    jobs: Jobs,
    links: Links,
    chain: _Chain,
    task: int,
    allowed: float,
    lane: int,
    random: RandomState,
) -> int:
    """Find a chain from a task that adds at most `allowed`, and return its length, or 0.

    As in Lin and Kernighan's method, it goes on only while it has saved more than it has spent.
    """
    near = links.near
    neighbours = min(_NEIGHBOURS, near.stop.shape[1])
    successor = cover.stop[cover.after[task]]
    gain = allowed + cover.gap[task]
    shortest = 2 if uniform(random) < _PAIR_SHARE else 3
    chain.task[0] = task
    for place in range(1, _LONGEST_CHAIN):
        row = near.row[cover.stop[chain.task[place - 1]]]
        affordable = 0
        while affordable < neighbours and near.time[row, affordable] <= gain:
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
