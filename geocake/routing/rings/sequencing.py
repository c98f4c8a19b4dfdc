"""From many rings to one good one."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.compiled import kernel, new_random_state
from geocake.model.arrays import Ints
from geocake.routing.area import TIE_SECONDS, Jobs
from geocake.routing.paths import NONE, spread
from geocake.routing.rings.cover import Cover, n_rings
from geocake.routing.rings.exchanges import PLATEAU, Breadth, Journal, commit, merge_ring
from geocake.routing.rings.links import Links
from geocake.routing.rings.shaking import Chain, shake
from geocake.routing.rings.stops import choose_stops

if TYPE_CHECKING:
    from geocake.model.arrays import Floats
    from geocake.routing.area import Area

_PRICES = (0.0, 0.0, 0.0, 0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0)
"""What a merge may cost in each round, in mean times of a street. Cheap merges come first."""

_LEAST_STEPS = 3000
"""A sweep of a small zone is about this long, which takes no time to speak of."""

_HEAT = 0.05
"""The first temperature of the annealing, in mean times of a street."""


class Sequencer:
    """Merges and improves rings of the same jobs."""

    def __init__(self, area: Area, jobs: Jobs, links: Links, rng: np.random.Generator) -> None:
        self._area = area
        self._jobs = jobs
        self._links = links
        self._rng = rng
        self._random = new_random_state(rng)
        self._journal = Journal.over(jobs.first_task[-1])
        self._street_seconds = float(area.drive[jobs.stop[area.arc[jobs.stop] != NONE]].mean())

    def seconds(self, cover: Cover) -> float:
        """Return the time of all the rings."""
        return float(self._jobs.seconds[cover.stop].sum() + cover.gap.sum())

    def merge(self, cover: Cover) -> Cover:
        """Merge all the rings into one."""
        for price in _PRICES:
            self._links.far.credit[0] = 20 * len(cover.stop) + self._area.n_states
            neighbours = 8 if price == 0 else 32
            limit = PLATEAU + price * self._street_seconds
            tasks = np.argsort(cover.size[cover.ring], kind="stable")
            tasks = tasks[np.sort(np.unique(cover.ring[tasks], return_index=True)[1])]
            breadth = Breadth(len(cover.stop), neighbours, len(cover.stop))
            _merge_each(cover, self._jobs, self._links, self._journal, tasks, limit, breadth)
            apart = np.flatnonzero(cover.ring != np.argmax(cover.size))
            if not len(apart):
                return cover
            self._shake(
                cover, self._rng.choice(apart, min(4 * len(apart), len(cover.stop))), PLATEAU
            )
        while np.count_nonzero(cover.size) > 1:
            cover = self._merge_from_afar(cover)
        return cover

    def improve(self, cover: Cover, sweeps: int) -> Cover:
        """Anneal a single ring, with about `sweeps` steps for each task. Return the best seen."""
        self._links.far.credit[0] = self._area.n_states
        choose_stops(cover, self._jobs, self._links)
        best = cover.copy()
        n_steps = max(len(cover.stop), min(40 * len(cover.stop), _LEAST_STEPS))
        for sweep in range(sweeps):
            heat = _HEAT * self._street_seconds * max(1 - 1.25 * sweep / sweeps, 0)
            weight = np.where(cover.gap > PLATEAU, 3.0, 1.0)
            starts = self._rng.choice(len(weight), n_steps, p=weight / weight.sum())
            self._shake(cover, starts, heat + PLATEAU)
            if self.seconds(cover) < self.seconds(best):
                best = cover.copy()
        choose_stops(best, self._jobs, self._links)
        return best

    def straighten(self, cover: Cover, sweeps: int) -> None:
        """Take only the changes that save time or make the tour easier to follow."""
        tasks = np.tile(np.arange(len(cover.stop)), sweeps)
        self._shake(cover, tasks, TIE_SECONDS / 100)

    def _shake(self, cover: Cover, starts: Ints, temperature: float) -> None:
        journal, chain = self._journal, Chain.empty()
        shake(cover, self._jobs, self._links, journal, chain, starts, temperature, self._random)

    def _merge_from_afar(self, cover: Cover) -> Cover:
        """Open a ring at its longest link, and put it wherever in the others it adds least."""
        at_depot = self._area.arc[cover.stop] == NONE
        size = np.where(np.isin(cover.ring, cover.ring[at_depot]), np.inf, cover.size[cover.ring])
        task = int(np.lexsort((-cover.gap, size))[0])
        onward = self._times(cover.stop[task], backward=False)[cover.stop[cover.after]]
        inward = self._times(cover.stop[cover.after[task]], backward=True)[cover.stop]
        added = np.where(cover.ring == cover.ring[task], np.inf, onward + inward - cover.gap)
        other = int(np.argmin(added))
        cover.after[[task, other]] = cover.after[[other, task]]
        cover.gap[[task, other]] = onward[other], inward[other]
        return Cover.of(cover.stop, cover.after, cover.gap)

    def _times(self, stop: int, *, backward: bool) -> Floats:
        """Return the time from a stop to every other state, or from those to it."""
        moves, search = self._area.moves(backward=backward), self._links.far.search
        none = np.zeros(self._area.n_states, dtype=bool)
        count = spread(moves, search, np.array([stop]), none, 1, np.inf)
        found = search.order[:count]
        times = np.full(self._area.n_states, np.inf)
        times[found] = search.time[found] - moves.drive[stop]
        # Another lane of the same stop is reached by coming round to it again.
        again = np.flatnonzero(moves.to == stop)
        last = np.searchsorted(moves.first, again, side="right") - 1
        times[stop] = np.min(times[last] + moves.drive[last] + moves.turn[again], initial=np.inf)
        return times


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
