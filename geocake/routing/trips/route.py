"""Find a crew's route: one tour where that will do, and otherwise trips and shifts."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from geocake.routing.access import range_of
from geocake.routing.tour import find_tour
from geocake.routing.trips.blocks import Blocks
from geocake.routing.trips.errors import OversizedStreetError
from geocake.routing.trips.orders import opened, openings, order_of, tour_seconds, toured_order
from geocake.routing.trips.schedule import Schedule, drive_ring, drive_trips
from geocake.routing.trips.search import TimeBudget, improve
from geocake.routing.trips.sites import choose_sites
from geocake.routing.trips.split import NO_SITE, SLACK, Limits
from geocake.routing.trips.stretches import with_long_stretches
from geocake.routing.trips.tasks import Drives, Sites, list_tasks

if TYPE_CHECKING:
    from geocake.model.arrays import Floats, Ints
    from geocake.model.driving import Crew, Route, Workload
    from geocake.routing.trips.orders import Effort
    from geocake.routing.turns import TurnGraph

_OPENINGS = 16
"""How many places to begin a tour are tried, each with its own split."""

_SHORT_TRIP = 50
"""With fewer streets to a trip, the search leaves little of the tour, so a quick one will do."""

_NO_LIMITS = Limits(math.inf, math.inf, 0.0)


def find_route(
    turns: TurnGraph,
    work: Workload,
    crew: Crew,
    *,
    seed: int = 0,
    effort: Effort = "full",
    seconds: float | None = None,
    bound: bool | Literal["strong"] = True,
) -> Route:
    """Find a quick route that keeps to a crew's capacity and shift, and to the priorities.

    It serves what `reach` finds servable. A crew with no depot drives a ring if one trip is enough.
    Otherwise its best refill, or else a node in the middle of its work, stands in for the depot.
    Each block between junctions is served in one go, unless it alone is too much for the crew.

    Parameters
    ----------
    effort
        ``"quick"`` only splits a quick tour.
    seconds
        How long a full effort at trips may take. With None, a seed repeats.
    bound
        Whether to prove a bound, which is done only where the route is a plain tour.

    Raises
    ------
    OversizedStreetError
        If one street alone exceeds the capacity, or the shift with the drive there and back.
    """
    budget = None if seconds is None else TimeBudget(seconds)
    if crew.capacity == crew.shift == math.inf and len(np.unique(work.priority)) <= 1:
        return find_tour(turns, work, crew, seed=seed, effort=effort, bound=bound)
    blocks = Blocks.of(turns, work, crew, range_of(turns, work, crew).servable)
    if not len(blocks.states):
        return find_tour(turns, work, crew, seed=seed, effort=effort, bound=bound)
    while True:
        drives = Drives(turns, crew, list_tasks(blocks, work, crew))
        try:
            route = _route_of_tasks(_RouteFinder(drives, crew, seed, effort, budget), work, bound)
            break
        except OversizedStreetError as error:
            if not blocks.joint.any():
                raise
            blocks = blocks.parted(error.all_edges)
    if effort == "quick" or turns.roads.turnable.all():
        return route
    return with_long_stretches(route, blocks, work, crew)


def _route_of_tasks(finder: _RouteFinder, work: Workload, bound: bool | Literal["strong"]) -> Route:
    drives, crew, seed, effort = finder.drives, finder.crew, finder.seed, finder.effort
    turns, tasks = drives.turns, drives.tasks
    _refuse_oversized(drives, "capacity", tasks.demand, crew.capacity)
    least_trips = max(
        tasks.demand.sum() / crew.capacity, tasks.least(tasks.seconds).sum() / crew.shift
    )
    one_trip_may_do = least_trips <= SLACK
    if one_trip_may_do and not tasks.rank.any():
        tour = find_tour(turns, work, crew, seed=seed, effort=effort, bound=bound)
        if tour_seconds(drives, work, crew, tour) <= crew.shift * SLACK:
            return tour
        order = order_of(drives, tour, np.arange(len(tasks.edge)), either_way=work.sides == "one")
    else:
        short_trips = len(tasks.edge) < _SHORT_TRIP * least_trips
        order = toured_order(drives, work, crew, seed, "quick" if short_trips else effort)
    if one_trip_may_do and crew.depot < 0 and tasks.rank.any():
        ring = finder.open_ring(order)
        if drives.joins(ring).sum() <= crew.shift * SLACK:
            return drive_ring(drives, finder.improve_ring(ring))
    return finder.trips(order)


def _refuse_oversized(
    drives: Drives, limit: Literal["capacity", "shift"], needed: Floats, allowed: float
) -> None:
    tasks = drives.tasks
    if len(oversized := np.flatnonzero(needed > allowed * SLACK)):
        edges = drives.turns.arc[tasks.states_of(tasks.first_stop[oversized])] // 2
        raise OversizedStreetError(
            int(tasks.edge[needed.argmax()]), limit, float(needed.max()), edges
        )


@dataclass(frozen=True)
class _RouteFinder:
    """Turns an order of service into a route, and with full effort seeks a better one."""

    drives: Drives
    crew: Crew
    seed: int
    effort: Effort
    budget: TimeBudget | None

    @property
    def limits(self) -> Limits:
        return Limits(
            float(self.crew.capacity), float(self.crew.shift), float(self.crew.refill_time)
        )

    def trips(self, order: Ints) -> Route:
        """Return a route from the depot, or from a home in its place."""
        drives, tasks = self.drives, self.drives.tasks
        sites = choose_sites(drives, self.crew)
        alone = sites.leaving[:, 0] + sites.arriving[:, 0]
        _refuse_oversized(drives, "shift", tasks.least(alone), self.crew.shift)
        fits = alone[order] <= self.crew.shift * SLACK
        order = np.where(fits, order, tasks.best_stop(alone)[tasks.task_at[order]])

        schedule = self._first_schedule(sites, order)
        if self.effort == "full":
            order = improve(drives, sites, self.limits, schedule.order, self.seed, self.budget)
            searched = Schedule.of(drives, sites, self.limits, order)
            schedule = min(searched, schedule, key=lambda each: each.cuts.cost)
        if self.crew.depot < 0 and (schedule.cuts.site[1:] == NO_SITE).all():
            return self._ring_or_two_shifts(sites, schedule)
        return drive_trips(drives, sites, schedule)

    def _first_schedule(self, sites: Sites, order: Ints) -> Schedule:
        drives = self.drives
        out, back = sites.leaving[:, 0], sites.arriving[:, 0]
        if drives.tasks.rank.any():
            return Schedule.of(drives, sites, self.limits, opened(drives, order, out, back))
        joins = drives.joins(order)
        schedules = (
            Schedule.of(drives, sites, self.limits, np.roll(order, -first), np.roll(joins, -first))
            for first in [0, *openings(joins, out[order], back[order], _OPENINGS)]
        )
        return min(schedules, key=lambda schedule: schedule.cuts.cost)

    def _ring_or_two_shifts(self, sites: Sites, schedule: Schedule) -> Route:
        """With no depot a single trip is a ring, and its closing turn may make it too long."""
        order = schedule.order
        joins = self.drives.joins(order)
        if len(order) == 1:
            _refuse_oversized(self.drives, "shift", joins, self.crew.shift)
        if joins.sum() <= self.crew.shift * SLACK:
            return drive_ring(self.drives, order)
        detours = sites.arriving[order[:-1], 0] + sites.leaving[order[1:], 0] - joins[1:]
        second = 1 + detours.argmin()
        schedule.cuts.site[second] = 0
        schedule.cuts.opens_shift[second] = True
        return drive_trips(self.drives, sites, schedule)

    def open_ring(self, order: Ints) -> Ints:
        """Join the priorities' tours into one ring."""
        drives = self.drives
        anywhere = np.zeros(len(drives.tasks.state))
        order = opened(drives, order, anywhere, anywhere)
        from_last = drives.gaps(int(order[-1])) + drives.tasks.seconds
        return opened(drives, order, from_last, drives.gaps(int(order[0]), backward=True))

    def improve_ring(self, order: Ints) -> Ints:
        """Search for a quicker ring. Its first stop stays, and acts as the depot of the others."""
        if self.effort == "quick":
            return order
        drives, tasks, first = self.drives, self.drives.tasks, int(order[0])
        others = np.flatnonzero(tasks.task_at != tasks.task_at[first])
        leaving = drives.gaps(first) + tasks.seconds
        arriving = drives.gaps(first, backward=True) + tasks.seconds[first]
        start = Sites(np.array([NO_SITE]), leaving[others, None], arriving[others, None])
        without = Drives(drives.turns, self.crew, tasks.without(int(tasks.task_at[first])))
        rest = np.searchsorted(others, order[1:])
        rest = improve(without, start, _NO_LIMITS, rest, self.seed, self.budget)
        rings = np.append(first, others[rest]), order
        return min(rings, key=lambda ring: drives.joins(ring).sum())
