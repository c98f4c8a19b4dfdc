"""Changes to the rings that can be taken back, and the search for the best merge."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geocake.compiled import inner
from geocake.model.arrays import Floats, Ints
from geocake.routing.area import TIE_SECONDS, Jobs
from geocake.routing.paths import NONE
from geocake.routing.rings.cover import Cover, n_rings, reverse, swap
from geocake.routing.rings.links import Links, link_time

OPEN = 1e7
"""The gap of a link that is not yet chosen. It is so long that the next merge must replace it."""

PLATEAU = 10 * TIE_SECONDS
"""A change of less than this alters only how easy the tour is to follow."""

_MOST_CHANGES = 32


class Journal(NamedTuple):
    """The changes since the last `commit`.

    Attributes
    ----------
    tasks, gaps
        For each swap, its two tasks and their old gaps. A reversal has `NONE` as its second task.
    other_gap
        For each task of a reversed ring, its gap in the other direction.
    length, seconds
        The number of changes, and the time that they add to the tour.
    """

    tasks: Ints
    gaps: Floats
    other_gap: Floats
    length: Ints
    seconds: Floats

    @classmethod
    def over(cls, n_tasks: int) -> Journal:
        """Make an empty journal."""
        tasks, gaps = np.zeros((_MOST_CHANGES, 2), dtype=np.int64), np.zeros((_MOST_CHANGES, 2))
        return cls(tasks, gaps, np.zeros(n_tasks), np.zeros(1, dtype=np.int64), np.zeros(1))


class Breadth(NamedTuple):
    """How widely a merge is sought.

    Attributes
    ----------
    tasks, neighbours
        How many tasks of the ring are tried, and how many of the nearest stops after each.
    ring
        The most tasks that a swap may move to another ring.
    """

    tasks: int
    neighbours: int
    ring: int


@inner
def commit(journal: Journal) -> None:
    """Keep the changes so far."""
    journal.length[0] = 0
    journal.seconds[0] = 0.0


@inner
def undo(cover: Cover, jobs: Jobs, journal: Journal) -> None:
    """Take back the changes since the last `commit`."""
    for entry in range(journal.length[0] - 1, -1, -1):
        one, other = journal.tasks[entry, 0], journal.tasks[entry, 1]
        if other == NONE:
            reverse(cover, jobs.opposite, journal.other_gap, one)
        else:
            swap(cover, one, other, len(cover.stop))
            cover.gap[one] = journal.gaps[entry, 0]
            cover.gap[other] = journal.gaps[entry, 1]
    commit(journal)


@inner
def exchange(
    cover: Cover, journal: Journal, one: int, other: int, gap: float, other_gap: float, most: int
) -> bool:
    """Swap the successors of two tasks, which then have these gaps. See `swap` for `most`."""
    if not swap(cover, one, other, most):
        return False
    entry = _record(journal, one, other, gap + other_gap - cover.gap[one] - cover.gap[other])
    journal.gaps[entry, 0] = cover.gap[one]
    journal.gaps[entry, 1] = cover.gap[other]
    cover.gap[one] = gap
    cover.gap[other] = other_gap
    return True


@inner
def reverse_ring(
    cover: Cover, jobs: Jobs, links: Links, journal: Journal, task: int, tolerance: float
) -> bool:
    """Reverse a task's ring, unless that lengthens a link by over `tolerance`."""
    seconds = 0.0
    for _ in range(cover.size[cover.ring[task]]):
        stop, earlier = cover.stop[task], cover.before[task]
        back, earlier_back = jobs.opposite[stop], jobs.opposite[cover.stop[earlier]]
        if jobs.opposite[back] != stop:  # A copy of an arc would not come back in an undo.
            return False
        gap = cover.gap[earlier]
        other_gap = gap if gap == OPEN else link_time(links, back, earlier_back, gap + tolerance)
        if other_gap == np.inf:
            return False
        journal.other_gap[task] = other_gap
        seconds += other_gap - gap + jobs.seconds[back] - jobs.seconds[stop]
        task = earlier
    reverse(cover, jobs.opposite, journal.other_gap, task)
    _record(journal, task, NONE, seconds)
    return True


@inner
def _record(journal: Journal, one: int, other: int, seconds: float) -> int:
    entry = journal.length[0]
    journal.tasks[entry, 0] = one
    journal.tasks[entry, 1] = other
    journal.length[0] += 1
    journal.seconds[0] += seconds
    return int(entry)


@inner
def task_before(cover: Cover, jobs: Jobs, stop: int, lane: int) -> int:
    """Return the predecessor of a task that is done at a stop, or `NONE` if none is done there."""
    job = jobs.job[stop]
    task = jobs.first_task[job]
    if jobs.first_task[job + 1] > task + 1:
        task += lane % (jobs.first_task[job + 1] - task)
    return int(cover.before[task]) if cover.stop[task] == stop else NONE


@inner
def merge_ring(
    cover: Cover,
    jobs: Jobs,
    links: Links,
    journal: Journal,
    task: int,
    limit: float,
    breadth: Breadth,
    lane: int,
) -> bool:
    """Merge a task's ring with one or two others as cheaply as possible, for at most `limit`.

    Three rings matter because a junction of three streets lets no two passes swap their exits
    without a U-turn, whereas all three can.
    """
    near = links.near
    neighbours = min(breadth.neighbours, near.stop.shape[1])
    own = cover.ring[task]
    first = second = third = NONE
    first_gap = second_gap = third_gap = 0.0
    for _ in range(min(cover.size[own], breadth.tasks)):
        successor = cover.stop[cover.after[task]]
        row = near.row[cover.stop[task]]
        for rank in range(neighbours):
            other = task_before(cover, jobs, near.stop[row, rank], lane)
            if other == NONE or cover.ring[other] == own:
                continue
            gap = near.time[row, rank]
            gain = cover.gap[task] + cover.gap[other] - gap
            if gain + limit < 0:
                continue
            closing = link_time(links, cover.stop[other], successor, gain + limit)
            if closing < np.inf:
                limit = closing - gain
                first, second, third = task, other, NONE
                first_gap, second_gap = gap, closing
            other_row = near.row[cover.stop[other]]
            for other_rank in range(neighbours if n_rings(cover) > 2 else 0):
                other_gap = near.time[other_row, other_rank]
                if other_gap > gain + limit:
                    break
                last = task_before(cover, jobs, near.stop[other_row, other_rank], lane)
                if last == NONE or cover.ring[last] in (own, cover.ring[other]):
                    continue
                whole_gain = gain + cover.gap[last] - other_gap
                closing = link_time(links, cover.stop[last], successor, whole_gain + limit)
                if closing < np.inf:
                    limit = closing - whole_gain
                    first, second, third = task, other, last
                    first_gap, second_gap, third_gap = gap, other_gap, closing
        if first != NONE and limit < PLATEAU:
            break
        task = cover.after[task]
    if first == NONE or not exchange(
        cover, journal, first, second, first_gap, second_gap, breadth.ring
    ):
        return False
    return third == NONE or exchange(
        cover, journal, second, third, second_gap, third_gap, len(cover.stop)
    )
