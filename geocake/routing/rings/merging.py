"""From many rings to one, by the cheapest merges first."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.compiled import kernel
from geocake.model.arrays import Floats, Ints
from geocake.routing.area import Jobs
from geocake.routing.paths import NONE, Moves, Search, spread
from geocake.routing.rings.cover import Cover, n_rings
from geocake.routing.rings.exchanges import PLATEAU, Breadth, Journal, commit, merge_ring
from geocake.routing.rings.links import Links

if TYPE_CHECKING:
    from geocake.routing.area import Area
    from geocake.routing.rings.shaking import Shaker

_PRICES = (0.0, 0.0, 0.0, 0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0)
"""What a merge may cost in each round, in mean times of a street."""

_FREE_NEIGHBOURS = 8
_NEIGHBOURS = 32
_CREDIT_PER_TASK = 20
_STEPS_PER_TASK = 4


def merge_all(shaker: Shaker, cover: Cover) -> Cover:
    """Merge all the rings into one."""
    n_tasks = len(cover.stop)
    for price in _PRICES:
        shaker.links.far.credit[0] = _CREDIT_PER_TASK * n_tasks + shaker.area.n_states
        one_of_each = np.unique(cover.ring, return_index=True)[1]
        tasks = one_of_each[np.argsort(cover.size[cover.ring[one_of_each]], kind="stable")]
        limit = PLATEAU + price * shaker.street_seconds
        breadth = Breadth(n_tasks, _NEIGHBOURS if price else _FREE_NEIGHBOURS, n_tasks)
        _merge_each(cover, shaker.jobs, shaker.links, shaker.journal, tasks, limit, breadth)
        apart = np.flatnonzero(cover.ring != np.argmax(cover.size))
        if not len(apart):
            return cover
        # Free changes to the smaller rings may bring them to where a merge is cheap.
        starts = shaker.rng.choice(apart, min(_STEPS_PER_TASK * len(apart), n_tasks))
        shaker.shake(cover, starts, PLATEAU)
    for _ in range(np.count_nonzero(cover.size) - 1):
        cover = _merge_from_afar(shaker.area, shaker.links.far.search, cover)
    return cover


@kernel
def _merge_each(
    cover: Cover,
    jobs: Jobs,
    links: Links,
    journal: Journal,
    tasks: Ints,
    limit: float,
    breadth: Breadth,
) -> None:
    """Merge the ring of each of some tasks with others, if that costs at most `limit`."""
    for lane, task in enumerate(tasks):
        if n_rings(cover) > 1 and 2 * cover.size[cover.ring[task]] <= len(cover.stop):
            merge_ring(cover, jobs, links, journal, task, limit, breadth, lane)
            commit(journal)


def _merge_from_afar(area: Area, search: Search, cover: Cover) -> Cover:
    """Open the smallest ring at its longest link, and put it wherever it adds least.

    The depot's ring is never the one opened, as it alone may pass roads with no way back.
    """
    depot_ring = cover.ring[area.arc[cover.stop] == NONE]
    size = np.where(np.isin(cover.ring, depot_ring), np.inf, cover.size[cover.ring])
    task = int(np.lexsort((-cover.gap, size))[0])
    onward = _times_from(area.forward, search, cover.stop[task])[cover.stop[cover.after]]
    inward = _times_from(area.backward, search, cover.stop[cover.after[task]])[cover.stop]
    added = np.where(cover.ring == cover.ring[task], np.inf, onward + inward - cover.gap)
    other = int(np.argmin(added))
    cover.after[[task, other]] = cover.after[[other, task]]
    cover.gap[[task, other]] = onward[other], inward[other]
    return Cover.of(cover.stop, cover.after, cover.gap)


def _times_from(moves: Moves, search: Search, stop: int) -> Floats:
    """Return the time from the end of a stop to the start of every state, itself included."""
    none = np.zeros(len(moves.drive), dtype=bool)
    found = search.order[: spread(moves, search, np.array([stop]), none, 1, np.inf)]
    times = np.full(len(none), np.inf)
    times[found] = search.time[found] - moves.drive[stop]
    again = np.flatnonzero(moves.to == stop)
    last = np.searchsorted(moves.first, again, side="right") - 1
    times[stop] = np.min(times[last] + moves.drive[last] + moves.turn[again], initial=np.inf)
    return times
