"""Finding sets of ports whose borders a fractional tour crosses too seldom.

The sets that are tried are the groups that hang together once the lighter flows are ignored.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.model.groups import components
from geocake.routing.bound.programme import Cuts

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.model.arrays import Bools, Floats, Ints
    from geocake.routing.area import Jobs
    from geocake.routing.bound.ports import Ports
    from geocake.routing.bound.programme import Columns

_IGNORED_FLOWS = (1e-6, 0.2, 0.34, 0.51, 0.7, 0.99, 1.01)
_LEAST_VIOLATION = 0.02


class Separator:
    """Finds violated cuts, and each only once."""

    def __init__(self, jobs: Jobs, ports: Ports) -> None:
        self._jobs = jobs
        self._junction = ports.junction
        self._ends = np.stack([ports.start[jobs.stop], ports.end[jobs.stop]])
        ends_of_job = ports.junction[self._ends[:, jobs.first_stop[:-1]]]
        repeats = np.tile(np.diff(jobs.first_task), 2)
        self._is_odd = np.bincount(ends_of_job.ravel(), repeats) % 2
        self._patch = components(len(self._is_odd), *ends_of_job)[ports.junction]
        # Where every direction is fixed, the balance of the ports already implies the odd cuts.
        self._has_choices = bool((jobs.opposite[jobs.stop] != jobs.stop).any())
        self._fingerprint = np.random.default_rng(0).integers(2**36, size=ports.count)
        self._known: set[tuple[float, bool]] = set()

    def violated(self, columns: Columns, flow: Floats) -> Cuts:
        """Return new cuts that a flow in some columns violates. The serving columns come first."""
        from scipy.sparse import csr_array

        sets: list[Ints] = []
        is_odd: list[bool] = []
        for group, chosen, odd in self._candidates(columns, flow):
            fingerprint = np.bincount(group, self._fingerprint)
            by_group = np.argsort(group, kind="stable")
            ends = np.cumsum(np.bincount(group))
            for label in np.flatnonzero(chosen).tolist():
                inside = by_group[ends[label - 1] if label else 0 : ends[label]]
                key = fingerprint[label]
                if 2 * len(inside) > len(group):  # The other side has the same border.
                    inside, key = np.flatnonzero(group != label), fingerprint.sum() - key
                if (key, odd) not in self._known:
                    self._known.add((key, odd))
                    sets.append(inside)
                    is_odd.append(odd)
        first = np.cumsum([0, *map(len, sets)])
        members = (np.ones(first[-1]), np.concatenate([first[:0], *sets]), first)
        shape = (len(sets), len(self._junction))
        return Cuts(csr_array(members, shape=shape), np.array(is_odd, dtype=bool))

    def _candidates(self, columns: Columns, flow: Floats) -> Iterator[tuple[Ints, Bools, bool]]:
        """Yield groupings of the ports, the groups that violate a cut, and whether that is odd."""
        used = np.flatnonzero(flow > 1e-9)
        ends, weight = np.stack([columns.source[used], columns.to[used]]), flow[used]
        for start in (self._patch, np.arange(len(self._junction))):
            for group, crossings in _groupings(start, ends, weight):
                yield group, (crossings < 2 - _LEAST_VIOLATION) & self._parts_the_work(group), False
        if self._has_choices:
            idle = used >= self._ends.shape[1]
            for group, crossings in _groupings(self._junction, ends[:, idle], weight[idle]):
                of_junction = np.zeros(len(self._is_odd), dtype=np.int64)
                of_junction[self._junction] = group
                is_odd = np.bincount(of_junction, self._is_odd) % 2 == 1
                yield group, (crossings < 1 - _LEAST_VIOLATION) & is_odd, True

    def _parts_the_work(self, group: Ints) -> Bools:
        """Return for each group whether every tour comes both to it and to a port outside it."""
        n_groups = group.max() + 1
        start, end = group[self._ends]
        job = self._jobs.job[self._jobs.stop]
        n_stops = np.diff(self._jobs.first_stop)

        def jobs_with_every_stop(job: Ints, group: Ints) -> Ints:
            pair, count = np.unique(job * n_groups + group, return_counts=True)
            return np.bincount(
                pair[count == n_stops[pair // n_groups]] % n_groups, minlength=n_groups
            )

        split = start != end
        touching = jobs_with_every_stop(np.append(job, job[split]), np.append(start, end[split]))
        within = np.unique(job[~split] * n_groups + start[~split]) % n_groups
        return np.asarray((touching > 0) & (np.bincount(within, minlength=n_groups) < len(n_stops)))


def _groupings(start: Ints, ends: Ints, weight: Floats) -> Iterator[tuple[Ints, Floats]]:
    """Yield ways to merge some groups of ports, with the flow over each merged group's border."""
    count = start.max() + 1
    low, high = np.sort(start[ends], axis=0)
    pair, rank = np.unique((low * count + high)[low != high], return_inverse=True)
    low, high = np.divmod(pair, count)
    between = np.bincount(rank, weight[start[ends[0]] != start[ends[1]]])
    n_kept = -1
    for ignored in (*_IGNORED_FLOWS, np.inf):
        kept = between > ignored
        if kept.sum() != n_kept:
            n_kept = kept.sum()
            group = components(count, low[kept], high[kept])
            over = between * (group[low] != group[high])
            sides = np.concatenate([group[low], group[high]])
            crossings = np.bincount(sides, np.tile(over, 2), minlength=group.max() + 1)
            yield group[start], crossings.astype(np.float64)
