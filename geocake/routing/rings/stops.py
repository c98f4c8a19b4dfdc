"""The best stop for each task of a ring whose order is fixed, by dynamic programming."""

from __future__ import annotations

import numpy as np

from geocake.compiled import kernel
from geocake.model.arrays import Floats, Ints
from geocake.routing.area import Jobs
from geocake.routing.rings.cover import Cover
from geocake.routing.rings.links import Links, link_time

_CREDIT = 50.0
"""The states that may be settled in searches for far links, for each task."""

_NEARBY = 3
"""A link may grow by as much as the gaps within this many tasks, since only those can shrink."""


def choose_stops(cover: Cover, jobs: Jobs, links: Links) -> None:
    """Give the tasks of a single ring the directions, and the copies of arcs, that are quickest."""
    choices = np.diff(jobs.first_stop)[jobs.job[cover.stop]]
    if choices.max() == 1:
        return
    order = cover.order(int(np.argmin(choices)))
    gap = cover.gap[order]
    limit = np.sum([np.roll(gap, shift) for shift in range(-_NEARBY, _NEARBY + 1)], axis=0)
    if len(order) <= _NEARBY:  # So few tasks may all be better the other way round, at any price.
        limit += cover.seconds(jobs)
    shape = (len(order) + 1, choices.max())
    total, link, came_from = np.empty(shape), np.empty(shape), np.empty(shape, dtype=np.int64)
    for choice in range(choices[order[0]]):
        _choose(cover, jobs, links, order, limit, choice, total, link, came_from)


@kernel
def _choose(
    cover: Cover,
    jobs: Jobs,
    links: Links,
    order: Ints,
    limit: Floats,
    first_choice: int,
    total: Floats,
    link: Floats,
    came_from: Ints,
) -> None:
    """Take the best stops, given that of the first task, if they beat the present ones.

    `total` is the least time up to each choice for each place, and `link` the gap that led to it.
    """
    total[:] = np.inf
    total[0, first_choice] = 0.0
    present = 0.0
    for place, task in enumerate(order):
        links.far.credit[0] += _CREDIT
        stop, next_stop = cover.stop[task], cover.stop[cover.after[task]]
        job, next_job = jobs.job[stop], jobs.job[next_stop]
        present += jobs.seconds[stop] + cover.gap[task]
        targets = jobs.stop[jobs.first_stop[next_job] : jobs.first_stop[next_job + 1]]
        for choice, source in enumerate(jobs.stop[jobs.first_stop[job] : jobs.first_stop[job + 1]]):
            for next_choice, target in enumerate(targets):
                gap = cover.gap[task]
                if source != stop or target != next_stop:
                    gap = link_time(links, source, target, limit[place])
                seconds = total[place, choice] + jobs.seconds[source] + gap
                if seconds < total[place + 1, next_choice]:
                    total[place + 1, next_choice] = seconds
                    link[place + 1, next_choice] = gap
                    came_from[place + 1, next_choice] = choice
    if total[len(order), first_choice] < present:
        choice = first_choice
        for place in range(len(order) - 1, -1, -1):
            task = order[place]
            cover.gap[task] = link[place + 1, choice]
            choice = came_from[place + 1, choice]
            cover.stop[task] = jobs.stop[jobs.first_stop[jobs.job[cover.stop[task]]] + choice]
