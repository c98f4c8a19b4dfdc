"""Divide so that the crews' whole routes take equally long.

Zones are first drawn by an estimate of the time that each line takes. While their real routes are
far apart, each zone's target is corrected and the plan revised. Trades then close what is left.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake import zoning
from geocake.audit import audit
from geocake.options.tolerance import parse_tolerance
from geocake.planning.numbering import in_reading_order
from geocake.planning.routes.estimates import TimeEstimate
from geocake.planning.routes.evenness import fill_to_level, score, time_loads, unevenness
from geocake.planning.routes.outliers import with_outliers_fixed
from geocake.planning.routes.parcels import Parcels
from geocake.planning.routes.remote import RoundTrips
from geocake.planning.routes.trading import Trading
from geocake.progress import stage

if TYPE_CHECKING:
    from geocake.model import Allocation, Floats, Instance
    from geocake.planning.problem import PlanningProblem
    from geocake.planning.routes.dispatcher import Dispatcher, Drive
    from geocake.planning.solving import Solver

__all__ = ["EqualTime", "TimedZones"]

_EVEN = 0.01
"""Routes that are this near their fair part are even: a red light or two makes as much."""

_SAME_LOAD = 2e-3  # A saved plan's cuts are rounded, which can tip a tie between two tours.
_AIM = 0.6  # Trades aim this much closer, since thorough routes differ a little from quick ones.
_FOR_TRADES = 0.04  # A plan that is less even is revised as a whole, which keeps its zones compact.
_FOR_REVISIONS = 0.2  # Revising a plan that is less even than this would scatter its zones.
_REVISIONS = 6
_ROUGHLY = 1.01  # The estimates are not worth balancing any closer than this.
_TRADING_EFFORTS = (1.0, 0.2)

_ABOVE_ROUND_TRIP = 1.05  # A crew that drives so far may as well serve a little on its way.
_MOST_SHRINKING = 5.0  # An estimate says little about a zone of a much different size.


class TimedZones(NamedTuple):
    """Zones, the route through each, and the fraction of all the time that each should take."""

    allocation: Allocation
    drives: list[Drive]
    aims: Floats

    @property
    def seconds(self) -> Floats:
        """The time of each route."""
        return np.array([drive.seconds for drive in self.drives])

    @property
    def unevenness(self) -> float:
        """How far the routes are from their aims."""
        return unevenness(time_loads(self.seconds, self.aims))


class EqualTime:
    """The search for equal route times in one problem."""

    def __init__(self, problem: PlanningProblem, dispatcher: Dispatcher, solver: Solver) -> None:
        self.dispatcher = dispatcher
        self._problem = problem
        self._solver = solver
        self._shares = problem.instance.targets
        self._even = max(_EVEN, parse_tolerance(solver.settings.tolerance))
        self._estimate = TimeEstimate.of(problem.instance, dispatcher)
        self._round_trips = RoundTrips(dispatcher)
        self._driven: dict[tuple[object, ...], Drive] = {}

    def standing(self, start: Allocation, saved_loads: list[float]) -> TimedZones | None:
        """Return a saved plan as it was, if its routes still take the times that they did.

        A search might even it out a little further, which would be no reason to move any line.
        """
        if audit(self._problem.instance, start):
            return None
        zones = self._routed(start)
        is_same = np.allclose(time_loads(zones.seconds, self._shares), saved_loads, atol=_SAME_LOAD)
        return zones if is_same else None

    def draft(self, start: Allocation | None) -> TimedZones:
        """Return zones whose quick routes are roughly even, near to `start` if there is one."""
        problem = self._problem
        zones = self._roughly_even(start)
        if start is not None or len({tuple(vars(c).values()) for c in self.dispatcher.crews}) > 1:
            return zones
        numbered = in_reading_order(problem.network, problem.instance, zones.allocation)
        return self._routed(numbered, quick=True)

    def _roughly_even(self, start: Allocation | None) -> TimedZones:
        instance = self._estimate.instance
        first = start
        if first is None or audit(self._problem.instance, first):
            first = self._search(instance, start)
        best = now = self._routed(first, quick=True)
        if now.unevenness <= max(_FOR_TRADES, self._even):
            return now
        fair_s = self._shares * now.seconds.sum()
        instance = with_outliers_fixed(self._estimate, self.dispatcher, first, fair_s)
        if instance is not self._estimate.instance:
            now = self._routed(self._search(instance, first), quick=True)
            if start is None and now.unevenness > _FOR_REVISIONS:
                now = self._redrawn(instance, now)
            best = min(best, now, key=self._score)
        step = 1.0
        for _ in range(_REVISIONS):
            if now.unevenness <= max(_FOR_TRADES, self._even) or self._is_out_of_time():
                break
            stage("Evening out the routes")
            held = self._estimate.held(now.allocation)
            posed = self._estimate.posed_for(instance, held + step * (self._wanted(now) - held))
            revised = self._routed(self._search(posed, now.allocation), quick=True)
            if self._score(revised) < self._score(now):
                now = revised
            elif step == 1:
                step = 0.5  # The correction may have overshot.
            else:
                break  # What is left turns on single patches, which only trades can see.
            best = min(best, now, key=self._score)
        return best

    def finish(self, draft: TimedZones) -> TimedZones:
        """Trade streets until the routes are even, and route the zones thoroughly."""
        draft = draft._replace(aims=self._aims(draft.allocation, draft.drives, for_trades=True))
        # A draft that is nearly even may stay just as it is, which matters to a previous plan.
        best = self._routed(draft.allocation) if draft.unevenness <= 2 * self._even else None
        rng = np.random.default_rng(self.dispatcher.terms.seed)
        for effort in _TRADING_EFFORTS:
            if best and (best.unevenness <= self._even or self._is_out_of_time()):
                break
            now = best or draft
            parcels = Parcels.of(self._estimate.instance, now.allocation, self._estimate.parcel_s)
            trading = Trading(
                self._problem.instance,
                parcels,
                self.dispatcher,
                now.aims,
                rng,
                self._is_out_of_time,
            )
            traded = trading.even_out(_AIM * self._even, best and best.seconds, effort)
            now = self._routed(traded)
            best = min(best or now, now, key=self._score)
        return best or draft

    def _redrawn(self, instance: Instance, zones: TimedZones) -> TimedZones:
        """Draw the zones afresh, with less for the crews that drive to outlying patches."""
        wanted = self._wanted(zones)
        far = zones.allocation.agent[self._estimate.outlier[zones.allocation.edge] >= 0]
        # The other zones will lie elsewhere, so their own corrections no longer hold.
        others = ~np.isin(np.arange(len(wanted)), far)
        if others.any():
            targets = instance.targets[others]
            wanted[others] = wanted[others].sum() * targets / targets.sum()
        posed = self._estimate.posed_for(instance, wanted)
        return self._routed(self._search(posed, None), quick=True)

    def _score(self, zones: TimedZones) -> float:
        return score(zones.seconds, self._shares) + zones.unevenness

    def _is_out_of_time(self) -> bool:
        return not self._solver.time_left

    def _search(self, instance: Instance, start: Allocation | None) -> Allocation:
        exact = self._solver.search(instance, _ROUGHLY, start)
        neater = self._estimate.with_short_lines_whole(exact)
        return zoning.without_slivers(instance, exact) if audit(instance, neater) else neater

    def _routed(self, allocation: Allocation, *, quick: bool = False) -> TimedZones:
        """Route a plan. A zone that has been routed before keeps its route."""
        zones = [allocation.take(allocation.agent == agent) for agent in range(len(self._shares))]
        keys = [
            (agent, quick, *(a.tobytes() for a in vars(zone).values()))
            for agent, zone in enumerate(zones)
        ]
        new = {agent: zones[agent] for agent, key in enumerate(keys) if key not in self._driven}
        if new:
            found = self.dispatcher.drive_each(new, quick=quick)
            self._driven.update(zip((keys[agent] for agent in new), found, strict=True))
        drives = [self._driven[key] for key in keys]
        return TimedZones(allocation, drives, self._aims(allocation, drives, for_trades=not quick))

    def _aims(self, allocation: Allocation, drives: list[Drive], *, for_trades: bool) -> Floats:
        """Return the shares, but for zones that can't have theirs.

        A zone can't be quicker than the round trip to its furthest street, or to its outlying
        patches. One that is only an isolated patch can't grow without that long drive, and no trade
        reaches across to one that is only outlying. None of this is a reason to slow the others.
        """
        seconds = np.array([drive.seconds for drive in drives])
        apart = self._estimate.outlier >= 0 if for_trades else self._estimate.isolated
        elsewhere = allocation.take(~apart[allocation.edge])
        is_free = np.isin(np.arange(len(drives)), elsewhere.agent)
        if not (seconds[is_free].sum() and seconds.all()):
            return self._shares
        least = np.array([_ABOVE_ROUND_TRIP * self._round_trips.longest(each) for each in drives])
        far = allocation.take(self._estimate.outlier[allocation.edge] >= 0)
        if holders := np.unique(far.agent).tolist():
            alone = {agent: far.take(far.agent == agent) for agent in holders}
            far_s = [drive.seconds for drive in self.dispatcher.drive_each(alone, quick=True)]
            least[holders] = np.maximum(least[holders], far_s)
        seconds[is_free] = fill_to_level(
            seconds[is_free].sum(), self._shares[is_free], 0.0, least[is_free]
        )
        return np.asarray(seconds / seconds.sum())

    def _wanted(self, zones: TimedZones) -> Floats:
        """Return the estimate that each zone should hold, for its route to be even.

        Lines that change hands are taken to cost what they were estimated to, on average. The
        drives to and from a zone are taken to stay as they are.
        """
        estimate = self._estimate
        allocation = zones.allocation
        held = estimate.held(allocation)
        working_s = np.array([_working_seconds(drive) for drive in zones.drives])
        pace = estimate.pace * max(np.median(working_s / (held * estimate.pace).clip(1e-9)), 0.5)
        isolated = estimate.held(allocation.take(estimate.isolated[allocation.edge]))
        outlying = estimate.held(allocation.take(estimate.outlier[allocation.edge] >= 0))
        least = (outlying + (held - outlying) / _MOST_SHRINKING).clip(min=1e-3 * held.mean())
        # A zone with an isolated patch is to keep that alone.
        least = np.where(isolated > 0, outlying, least)
        growth = np.where(isolated > 0, 0.0, zones.aims / pace)
        if not growth.any():
            return held
        return fill_to_level(held.sum(), growth, held - zones.seconds / pace, least)


def _working_seconds(drive: Drive) -> float:
    """Return the time from a route's first service to its last."""
    serving = np.flatnonzero(drive.replay.route.serving)
    return float(drive.replay.seconds[serving[0] : serving[-1] + 1].sum()) if len(serving) else 0.0
