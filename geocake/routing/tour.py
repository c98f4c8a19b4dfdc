"""One trip that serves all it can of a crew's work. docs/internals/routing.md has the method."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from geocake.model.driving import Route
from geocake.routing.access import range_of
from geocake.routing.area import TIE_SECONDS, USUAL_MARGIN, Area, Jobs, states_near_work
from geocake.routing.bound import is_affordable, prove_bound
from geocake.routing.passes import Outliner
from geocake.routing.paths import NONE
from geocake.routing.rings.sequencing import Annealing, Tour, sequence

if TYPE_CHECKING:
    from geocake.model.arrays import Bools, Ints
    from geocake.model.driving import Crew, Workload
    from geocake.routing.turns import TurnGraph


class _Stage(NamedTuple):
    """How hard the passes are shaken, and how the ring is annealed.

    Each junction lies in about `windows` windows, and there are `least_windows` at least.
    """

    windows: float
    least_windows: int
    annealing: Annealing


_QUICK = _Stage(1, 2, Annealing(sweeps=4, least_steps=400, heat=0.1, near=24, least_rows=300))
_FULL = _Stage(3, 30, Annealing(sweeps=12, least_steps=3000, heat=0.1, near=48, least_rows=4000))

_CLOSE_ENOUGH = 1.01
"""A tour that is not proven to be within this many times the best is annealed again."""


def find_tour(
    turns: TurnGraph,
    work: Workload,
    crew: Crew,
    *,
    seed: int = 0,
    effort: Literal["full", "quick"] = "full",
    bound: bool | Literal["strong"] = True,
) -> Route:
    """Find one near-shortest trip that serves all that `reach` finds servable.

    The crew's capacity and shift, and the priorities, are ignored.

    Parameters
    ----------
    seed
        The same seed and effort give the same route, whatever the `bound`.
    effort
        A ``"quick"`` tour takes about a fifth of the time to find, if no bound is asked for.
    bound
        Whether to give the route a bound. A very large or scattered zone gets none, unless it is
        ``"strong"``, which is tighter and takes far longer.
    """
    within = range_of(turns, work, crew)
    if not within.servable_arcs(turns).reshape(-1, 2)[work.edge].any():
        nothing = np.zeros(0, dtype=np.int64)
        return _one_trip(nothing, nothing > 0, 0.0 if bound else None)

    area = Area.of(turns, crew, states_near_work(turns, work, crew, within.drivable, USUAL_MARGIN))
    area = replace(area, seconds=area.seconds + TIE_SECONDS * area.awkwardness())
    jobs = Jobs.of(area, work, within.servable[area.state])
    rng = np.random.default_rng(seed)

    outliner = Outliner(area, jobs, rng)
    outliner.improve(_QUICK.windows, _QUICK.least_windows)
    tour = sequence(area, jobs, outliner.outline(), _QUICK.annealing, np.inf, rng)

    proof = None
    if (effort == "full" or bound) and is_affordable(jobs, outliner.n_patches):
        proof = prove_bound(turns, work, crew, within, area.state[tour.walk], strong=False)
    if effort == "full":
        if proof:
            outliner.follow(proof.guide)
        outliner.improve(_FULL.windows, _FULL.least_windows)
        aim = _CLOSE_ENOUGH * proof.seconds if proof else 0.0
        second = sequence(area, jobs, outliner.outline(), _FULL.annealing, aim, rng)
        tour = min(tour, second, key=lambda one: one.seconds)

    proofs = [proof] if bound else []
    if bound == "strong":
        proofs.append(prove_bound(turns, work, crew, within, area.state[tour.walk], strong=True))
    least = max((one.seconds for one in proofs if one), default=None)
    return _one_trip(area.arc[tour.walk], _serving(area, jobs, tour), least)


def _one_trip(arc: Ints, serving: Bools, bound: float | None) -> Route:
    first = np.zeros_like(arc)
    return Route(arc=arc, serving=serving, trip=first, shift=first.copy(), bound=bound)


def _serving(area: Area, jobs: Jobs, tour: Tour) -> Bools:
    """Serve each street on the first of its passes on which serving adds the least time."""
    walk = tour.walk
    steps = np.flatnonzero(jobs.job[walk] != NONE)
    state = walk[steps]
    added = np.round((jobs.seconds[state] - area.drive[state]) / TIE_SECONDS)
    steps = steps[np.lexsort((added, jobs.job[state]))]
    job = jobs.job[walk[steps]]
    earlier_passes = np.arange(len(job)) - np.searchsorted(job, job)
    serving = np.zeros(len(walk), dtype=bool)
    serving[steps] = earlier_passes < np.diff(jobs.first_task)[job]
    return serving
