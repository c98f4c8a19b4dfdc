"""From the outline of a tour to its every step."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.routing.area import TIE_SECONDS
from geocake.routing.paths import NONE, Search, walk_through
from geocake.routing.rings.circulation import circulate
from geocake.routing.rings.cover import Cover
from geocake.routing.rings.exchanges import PLATEAU
from geocake.routing.rings.links import Links
from geocake.routing.rings.merging import merge_all
from geocake.routing.rings.shaking import Shaker
from geocake.routing.rings.stops import choose_stops

if TYPE_CHECKING:
    from geocake.model.arrays import Ints
    from geocake.routing.area import Area, Jobs
    from geocake.routing.passes import Outline

_MOST_STEPS_PER_TASK = 40
_COOLING_SHARE = 0.8
_IDLE_WEIGHT = 3.0
"""A task that dead-heading follows is this many times as likely to start a step."""

_LONG_STEPS = 500_000
_LONG_HEAT = 0.6
"""The second annealing, of a tour that has missed its aim."""


class Annealing(NamedTuple):
    """How hard a ring is improved.

    Attributes
    ----------
    sweeps
        How many temperatures there are. Each gets a step for every task.
    least_steps
        The steps at each temperature in a small zone.
    heat
        The first temperature, as a part of the mean time to drive from one task to the next.
    near, least_rows
        How many of its nearest stops each stop knows, and how far it looks: see `Links.among`.
    """

    sweeps: int
    least_steps: int
    heat: float
    near: int
    least_rows: int


class Tour(NamedTuple):
    """The states of an area in driving order, without the depot, and their time."""

    walk: Ints
    seconds: float


def sequence(
    area: Area,
    jobs: Jobs,
    outline: Outline,
    annealing: Annealing,
    aim: float,
    rng: np.random.Generator,
) -> Tour:
    """Put all the tasks in one ring. If that takes longer than `aim`, search on for a while."""

    def shaker_of(jobs: Jobs) -> Shaker:
        links = Links.among(jobs.stop, area.forward, annealing.near, annealing.least_rows)
        return Shaker(area, jobs, links, rng)

    has_ties = len(outline.ties) > 0
    tied = jobs.with_waypoints(area, outline.ties) if has_ties else jobs
    shaker = shaker_of(tied)
    stops = _first_stops(area, tied, outline.served)
    cover = merge_all(shaker, circulate(area, tied, stops, outline.potential, rng))
    if has_ties:
        cover = _without_waypoints(area, jobs, cover)
        shaker = shaker_of(jobs)

    cover = _anneal(shaker, cover, annealing)
    if cover.seconds(jobs) > aim:
        sweeps = _LONG_STEPS // max(len(cover.stop), annealing.least_steps)
        cover = _anneal(shaker, cover, annealing._replace(sweeps=sweeps, heat=_LONG_HEAT))
    # So cold, it takes only the changes that save time or make the tour easier to follow.
    every_task = np.arange(len(cover.stop))
    shaker.shake(cover, np.tile(every_task, annealing.sweeps // 3), TIE_SECONDS / 100)

    # The depot's task is the last. Without one, the drive begins after its longest dead-heading.
    last = cover.before[-1] if area.crew.depot >= 0 else np.argmax(cover.gap)
    walk = _walk_round(area, cover.stop[cover.order(cover.after[last])])[0][:-1]
    return Tour(walk[area.arc[walk] != NONE], cover.seconds(jobs))


def _first_stops(area: Area, jobs: Jobs, served: Ints) -> Ints:
    """Give each task a stop, on the arc that was chosen for it if there was a choice."""
    chosen = np.isin(area.arc[jobs.stop], served)
    ranked = jobs.stop[np.lexsort((~chosen, jobs.job[jobs.stop]))]
    return np.repeat(ranked[jobs.first_stop[:-1]], np.diff(jobs.first_task))


def _without_waypoints(area: Area, jobs: Jobs, cover: Cover) -> Cover:
    """Drop the waypoints from a single ring. Their tasks are numbered after all the others."""
    n_tasks = jobs.first_task[-1]
    order = cover.order(0)
    order = order[order < n_tasks]
    after, gap = np.empty(n_tasks, dtype=np.int64), np.empty(n_tasks)
    after[order] = np.roll(order, -1)
    gap[order] = area.gaps(*_walk_round(area, cover.stop[order]))
    return Cover.of(cover.stop[:n_tasks], after, gap)


def _walk_round(area: Area, stops: Ints) -> tuple[Ints, Ints]:
    return walk_through(area.forward, Search.over(area.n_states), np.append(stops, stops[0]))


def _anneal(shaker: Shaker, cover: Cover, annealing: Annealing) -> Cover:
    """Return the best single ring that is seen while it cools."""
    jobs, n_tasks, sweeps = shaker.jobs, len(cover.stop), annealing.sweeps
    choose_stops(cover, jobs, shaker.links)
    best = cover.copy()
    hottest = annealing.heat * (shaker.street_seconds + cover.gap.mean())
    n_steps = max(n_tasks, min(_MOST_STEPS_PER_TASK * n_tasks, annealing.least_steps))
    for sweep in range(sweeps):
        temperature = hottest * max(1 - sweep / (_COOLING_SHARE * sweeps), 0)
        weight = np.where(cover.gap > PLATEAU, _IDLE_WEIGHT, 1.0)
        starts = shaker.rng.choice(n_tasks, n_steps, p=weight / weight.sum())
        shaker.shake(cover, starts, temperature + PLATEAU)
        if cover.seconds(jobs) < best.seconds(jobs):
            best = cover.copy()
    choose_stops(best, jobs, shaker.links)
    return best
