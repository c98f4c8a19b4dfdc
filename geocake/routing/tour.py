"""One trip that serves all it can of a crew's work."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from geocake.model.driving import Route
from geocake.routing.access import range_of
from geocake.routing.area import TIE_SECONDS, USUAL_MARGIN, Area, Jobs, states_near_work
from geocake.routing.bound import prove_bound
from geocake.routing.passes import Outline, Outliner
from geocake.routing.paths import NONE, Search, walk_through
from geocake.routing.rings.circulation import circulate
from geocake.routing.rings.cover import Cover
from geocake.routing.rings.links import Links
from geocake.routing.rings.sequencing import Sequencer

if TYPE_CHECKING:
    from geocake.model.arrays import Bools, Ints
    from geocake.model.driving import Crew, Workload
    from geocake.routing.paths import Moves
    from geocake.routing.turns import TurnGraph


class _Sweeps(NamedTuple):
    """How long each search runs, in steps for each street, and how many near stops each knows."""

    passes: float
    rings: int
    near: int


_QUICK = _Sweeps(1, 4, 32)
_FULL = _Sweeps(3, 12, 48)
_MOST_STOPS = 12_000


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

    Capacity, shift and priority are ignored. The same seed gives the same route.
    """
    within = range_of(turns, work, crew)
    if not within.servable_arcs(turns).reshape(-1, 2)[work.edge].any():
        nothing = np.zeros(0, dtype=np.int64)
        return _one_trip(nothing, nothing > 0, 0.0 if bound else None)

    area = Area.of(turns, crew, states_near_work(turns, work, crew, within.drivable, USUAL_MARGIN))
    area = replace(area, seconds=area.seconds + TIE_SECONDS * area.awkwardness())
    jobs = Jobs.of(area, work, within.servable[area.state])
    moves = area.moves()
    rng = np.random.default_rng(seed)
    outliner = Outliner(area, jobs, moves, rng)
    outliner.improve(_QUICK.passes)
    seconds, walk = _drive(area, jobs, moves, outliner.outline(), _QUICK, rng)

    proof = None
    if len(jobs.stop) <= _MOST_STOPS and (effort == "full" or bound is True):
        proof = prove_bound(turns, work, crew, within, area.state[walk], strong=False)
    if effort == "full":
        if proof is not None:
            outliner.follow(proof.guide)
        outliner.improve(_FULL.passes)
        better_seconds, better = _drive(area, jobs, moves, outliner.outline(), _FULL, rng)
        walk = better if better_seconds < seconds else walk
    if bound == "strong":
        proof = prove_bound(turns, work, crew, within, area.state[walk], strong=True)
    least = proof.seconds if bound and proof is not None else None
    return _one_trip(area.arc[walk], _serving(area, jobs, walk), least)


def _one_trip(arc: Ints, serving: Bools, bound: float | None) -> Route:
    return Route(arc=arc, serving=serving, trip=0 * arc, shift=0 * arc, bound=bound)


def _drive(
    area: Area,
    jobs: Jobs,
    moves: Moves,
    outline: Outline,
    sweeps: _Sweeps,
    rng: np.random.Generator,
) -> tuple[float, Ints]:
    """Return the states of a tour, without the depot."""
    tied = jobs.with_waypoints(area, outline.ties) if len(outline.ties) else jobs
    cover = circulate(area, tied, _first_stops(area, tied, outline.served), rng)
    sequencer = Sequencer(area, tied, Links.among(tied.stop, moves, sweeps.near), rng)
    cover = sequencer.merge(cover)
    if len(outline.ties):
        cover = _without_waypoints(area, jobs, moves, cover)
        sequencer = Sequencer(area, jobs, Links.among(jobs.stop, moves, sweeps.near), rng)
    cover = sequencer.improve(cover, sweeps.rings)
    sequencer.straighten(cover, sweeps.rings // 4)

    # The depot's task is the last. Without one, the drive begins after its longest dead-heading.
    last = cover.before[-1] if area.crew.depot >= 0 else np.argmax(cover.gap)
    stops = cover.stop[cover.order(cover.after[last])]
    walk = walk_through(moves, Search.over(area.n_states), np.append(stops, stops[0]))[0][:-1]
    return sequencer.seconds(cover), np.asarray(walk[area.arc[walk] != NONE])


def _first_stops(area: Area, jobs: Jobs, served: Ints) -> Ints:
    """Give each task a stop, on the arc that was chosen for it if there was a choice."""
    chosen = np.isin(area.arc[jobs.stop], served)
    ranked = jobs.stop[np.lexsort((~chosen, jobs.job[jobs.stop]))]
    return np.repeat(ranked[jobs.first_stop[:-1]], np.diff(jobs.first_task))


def _without_waypoints(area: Area, jobs: Jobs, moves: Moves, cover: Cover) -> Cover:
    """Drop the waypoints from a single ring. Their tasks are numbered after all the others."""
    n_tasks = jobs.first_task[-1]
    order = cover.order(0)
    order = order[order < n_tasks]
    after, gap = np.empty(n_tasks, dtype=np.int64), np.empty(n_tasks)
    after[order] = np.roll(order, -1)
    stops = cover.stop[np.append(order, order[0])]
    gap[order] = area.gaps(*walk_through(moves, Search.over(area.n_states), stops))
    return Cover.of(cover.stop[:n_tasks], after, gap)


def _serving(area: Area, jobs: Jobs, walk: Ints) -> Bools:
    """Serve each street on the first of its passes on which serving adds the least time."""
    steps = np.flatnonzero(jobs.job[walk] != NONE)
    state = walk[steps]
    added = np.round((jobs.seconds[state] - area.drive[state]) / TIE_SECONDS)
    steps = steps[np.lexsort((added, jobs.job[state]))]
    job = jobs.job[walk[steps]]
    earlier_passes = np.arange(len(job)) - np.searchsorted(job, job)
    serving = np.zeros(len(walk), dtype=bool)
    serving[steps] = earlier_passes < np.diff(jobs.first_task)[job]
    return serving
