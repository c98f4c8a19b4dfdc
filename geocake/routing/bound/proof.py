"""Growing the programme by cuts and links until its optimum is a bound."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.routing.area import Area, Jobs
from geocake.routing.bound.cuts import Separator
from geocake.routing.bound.ports import Ports
from geocake.routing.bound.pricing import TOLERANCE_SECONDS, Pricer
from geocake.routing.bound.programme import Columns, Programme
from geocake.routing.paths import NONE

if TYPE_CHECKING:
    from geocake.model.arrays import Bools, Ints
    from geocake.model.driving import Crew, Workload
    from geocake.routing.turns import TurnGraph

_MOST_ROUNDS = 300


def lower_bound(
    turns: TurnGraph, work: Workload, crew: Crew, servable: Bools, tour: Ints, *, strong: bool
) -> float | None:
    """Return a time that no legal tour of the `servable` arcs of some work can beat.

    `tour` is the states of any such tour, which gives the programme a first solution.
    """
    area = Area.of(turns, crew, turns.roads.open[turns.arc])
    if work.sides == "one":
        servable = np.repeat(servable.reshape(-1, 2).any(axis=1), 2)
    jobs = Jobs.of(area, work, servable[area.arc])
    ports = Ports.of(area, jobs, merged=not strong)
    programme = Programme(jobs, ports)
    programme.add_columns(_first_columns(area, jobs, ports, tour))
    separator, pricer = Separator(jobs, ports), Pricer(area, jobs, ports)
    programme.add_cuts(separator.violated(programme.columns, np.zeros(0)))

    history: list[float] = []
    cutting = True
    for _ in range(_MOST_ROUNDS):
        solution = programme.solve()
        if solution is None:
            return None
        links = pricer.cheap_links(programme.cuts, solution)
        history.append(solution.seconds)
        if (
            len(history) > 5
            and np.ptp(history[-5:]) < (1e-4 if strong else 5e-4) * solution.seconds
        ) or len(history) > 100:
            cutting = False
        cuts = separator.violated(programme.columns, solution.flow) if cutting else None
        if len(links.seconds):
            programme.add_columns(links)
        if cuts is not None and len(cuts.is_odd):
            programme.add_cuts(cuts)
        elif not len(links.seconds):
            # A better tour has no more links than this one has steps, or hardly.
            return max(solution.seconds - 2 * TOLERANCE_SECONDS * len(tour), 0.0)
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

    source, to, seconds = map(np.concatenate, zip(along, turns, links, strict=True))
    order = np.argsort(seconds, kind="stable")
    quickest = order[np.unique((source * ports.count + to)[order], return_index=True)[1]]
    quickest = quickest[source[quickest] != to[quickest]]
    return Columns(source[quickest], to[quickest], seconds[quickest])
