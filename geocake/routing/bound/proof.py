"""Growing the programme by cuts and links until its optimum is a bound."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.routing.area import SAFE_MARGIN, Area, Jobs, states_near_work
from geocake.routing.bound.budget import Budget
from geocake.routing.bound.cuts import Separator
from geocake.routing.bound.ports import Ports
from geocake.routing.bound.pricing import TOLERANCE_SECONDS, Pricer
from geocake.routing.bound.programme import Columns, Programme, Solution
from geocake.routing.passes import Guide
from geocake.routing.paths import NONE

if TYPE_CHECKING:
    from geocake.model.arrays import Ints
    from geocake.model.driving import Crew, Workload
    from geocake.routing.access import Range
    from geocake.routing.turns import TurnGraph

_MOST_JOBS = 40_000
_MOST_CHOICES = 7_000
_MOST_PATCHES = 700
"""Beyond so many jobs, jobs with a choice of direction, or patches, the programme would take
several times as long as the rest of the search."""

_WORK = 1e10
_STRONG_WORK = 50 * _WORK
_CUTTING_SHARE = 0.5
"""The budget, which lasts about ten seconds, and the part of it after which no cut is added."""

_MOST_CUT_ROUNDS = 100
_MOST_ROUNDS = 400

_LEAST_GAIN = 5e-5
_LEAST_GAIN_PER_STOP = 2e-7
"""Cuts are added until two rounds raise the optimum by less than this part of it. A round of a
large programme takes longer, so it must gain more."""


class Proof(NamedTuple):
    """A time that no tour can beat, and the dead-heading of a fractional tour that takes it."""

    seconds: float
    guide: Guide


def is_affordable(jobs: Jobs, n_patches: int) -> bool:
    """Return whether a bound for some jobs is likely to take no more than seconds."""
    n_stops = np.diff(jobs.first_stop)
    n_choices = int((n_stops > 1).sum())
    return len(n_stops) <= _MOST_JOBS and n_choices <= _MOST_CHOICES and n_patches <= _MOST_PATCHES


def prove_bound(
    turns: TurnGraph, work: Workload, crew: Crew, within: Range, tour: Ints, *, strong: bool
) -> Proof | None:
    """Bound the time of every legal tour of the servable work. Return None if that takes too long.

    `tour` is the states of any such tour, which gives the programme a first solution.
    """
    area = Area.of(turns, crew, states_near_work(turns, work, crew, within.possible, SAFE_MARGIN))
    servable = within.servable_arcs(turns)
    if work.sides == "one":
        servable = np.repeat(servable.reshape(-1, 2).any(axis=1), 2)
    jobs = Jobs.of(area, work, servable[area.arc])
    ports = Ports.of(area, jobs, merged=not strong)
    programme = Programme(jobs, ports)
    programme.add_columns(_first_columns(area, jobs, ports, tour))
    least_gain = _LEAST_GAIN + (0 if strong else _LEAST_GAIN_PER_STOP * len(jobs.stop))
    budget = Budget(_STRONG_WORK if strong else _WORK)
    separator, pricer = Separator(jobs, ports), Pricer(area, jobs, ports)
    solution = _grow(programme, separator, pricer, least_gain, budget)
    if solution is None:
        return None

    idle = programme.n_serving + np.flatnonzero(solution.flow[programme.n_serving :] > 1e-3)
    source, to, _ = programme.columns
    guide = Guide(ports.arc[source[idle]], ports.arc[to[idle]], solution.flow[idle])
    # Each link of the best tour might undercut the optimum by the tolerance. They are about as many
    # as the steps of this one.
    return Proof(max(solution.seconds - 2 * TOLERANCE_SECONDS * len(tour), 0.0), guide)


def _grow(
    programme: Programme, separator: Separator, pricer: Pricer, least_gain: float, budget: Budget
) -> Solution | None:
    """Add cuts while they pay, and links until none is missing. Only then is there a bound."""
    programme.add_cuts(separator.violated(programme.columns, np.zeros(0)))
    optima: list[float] = []
    while len(optima) < _MOST_ROUNDS and (solution := programme.solve(budget)):
        optima.append(solution.seconds)
        has_stalled = len(optima) >= 3 and np.ptp(optima[-3:]) < least_gain * solution.seconds
        is_late = len(optima) >= _MOST_CUT_ROUNDS or budget.part_spent > _CUTTING_SHARE
        links = pricer.cheap_links(programme.cuts, solution, budget)
        if links is None:
            break
        cuts = None
        if not (has_stalled or is_late):
            cuts = separator.violated(programme.columns, solution.flow)
        if len(links.seconds):
            programme.add_columns(links)
        if cuts is not None and len(cuts.is_odd):
            programme.add_cuts(cuts)
        elif not len(links.seconds):
            return solution
    return None


def _first_columns(area: Area, jobs: Jobs, ports: Ports, tour: Ints) -> Columns:
    """Return dead-heading along each stop, the turns between stops, and the links of a tour."""
    streets = jobs.stop[area.arc[jobs.stop] != NONE]
    along = Columns(ports.start[streets], ports.end[streets], area.drive[streets])

    direct = (jobs.job[area.source] != NONE) & (jobs.job[area.to] != NONE)
    turns = Columns(
        ports.end[area.source[direct]], ports.start[area.to[direct]], area.seconds[direct]
    )

    walk = np.flatnonzero(area.state != NONE)[np.searchsorted(area.state[area.state != NONE], tour)]
    if area.crew.depot >= 0:
        walk = np.append(area.n_states - 1, walk)
    walk = np.roll(walk, -np.argmax(jobs.job[walk] != NONE))
    walk = np.append(walk, walk[0])
    place = np.flatnonzero(jobs.job[walk] != NONE)
    links = Columns(
        ports.end[walk[place[:-1]]], ports.start[walk[place[1:]]], area.gaps(walk, place)
    )

    source, to, seconds = Columns.joined(along, turns, links)
    order = np.argsort(seconds, kind="stable")
    quickest = order[np.unique((source * ports.count + to)[order], return_index=True)[1]]
    quickest = quickest[source[quickest] != to[quickest]]
    return Columns(source[quickest], to[quickest], seconds[quickest])
