"""Divide so that the crews' whole routes take equally long.

Zones are first drawn by an estimate of the time that each line takes. While their real routes are
far apart, each zone's target is corrected and the plan revised. Trades then close what is left.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake import zoning
from geocake.audit import audit
from geocake.model import Densities
from geocake.model.bridges import find_bridges
from geocake.planning.numbering import in_reading_order
from geocake.planning.routes.parcels import Parcels
from geocake.planning.routes.trading import Trading, time_loads, unevenness
from geocake.progress import stage

if TYPE_CHECKING:
    from geocake.model import Allocation, Floats, Instance
    from geocake.model.driving import Crew
    from geocake.planning.problem import PlanningProblem
    from geocake.planning.routes.dispatcher import Dispatcher, Drive
    from geocake.planning.solving import Solver

__all__ = ["EqualTime", "TimedZones"]

_EVEN = 0.01
"""Routes that are this near their fair part are even: a red light or two makes as much."""

_AIM = 0.6  # Trades aim this much closer, since thorough routes differ a little from quick ones.
_FOR_TRADES = 0.04  # A plan that is less even is revised as a whole, which keeps its zones compact.
_REVISIONS = 5
_TRADING_EFFORTS = (1.0, 0.4, 0.2)

_DEADHEAD = 0.3  # The part of a grid of streets that a good tour drives a second time.
_PARCEL = 0.012  # A line that takes more than this part of a route may be cut.
_LEAST_WEIGHT = 1e-3  # A line that can't be served must still go to somebody nearby.


class TimedZones(NamedTuple):
    """Zones, and the route through each."""

    allocation: Allocation
    drives: list[Drive]

    @property
    def seconds(self) -> Floats:
        """The time of each route."""
        return np.array([drive.seconds for drive in self.drives])


class EqualTime:
    """The search for equal route times in one problem."""

    def __init__(self, problem: PlanningProblem, dispatcher: Dispatcher, solver: Solver) -> None:
        self._problem = problem
        self.dispatcher = dispatcher
        self._solver = solver
        self._shares = problem.instance.targets
        self._even = _EVEN
        self._estimated = self._by_estimated_time()

    def divide(self, start: Allocation | None) -> TimedZones:
        """Return zones with even route times, near to `start` if there is one."""
        return self.finish(self.draft(start))

    def draft(self, start: Allocation | None) -> TimedZones:
        """Return zones whose quick routes are roughly even."""
        instance = self._estimated
        if start is None or audit(self._problem.instance, start):
            first = self._search(instance, start)
            if start is None and len({_alike(crew) for crew in self.dispatcher.crews}) == 1:
                first = in_reading_order(self._problem.network, self._problem.instance, first)
        else:
            first = start
        best = now = self._quickly_routed(first)
        for _ in range(_REVISIONS):
            if self._unevenness(best) <= max(_FOR_TRADES, self._even) or self._is_out_of_time():
                break
            stage("Evening out the routes")
            revised = replace(instance, targets=self._corrected_targets(now))
            now = self._quickly_routed(self._search(revised, now.allocation))
            best = min(best, now, key=self._unevenness)
        return best

    def finish(self, draft: TimedZones) -> TimedZones:
        """Trade streets until the routes are even, and route the zones thoroughly."""
        if self._unevenness(draft) <= 2 * self._even:  # Perhaps it can stay just as it is.
            best = self._routed(draft.allocation)
            true_seconds = best.seconds
        else:
            best = None
            true_seconds = None
        now = best or draft
        rng = np.random.default_rng(self.dispatcher.terms.seed)
        for effort in _TRADING_EFFORTS:
            if best and (self._unevenness(best) <= self._even or self._is_out_of_time()):
                break
            parcels = Parcels.of(self._estimated, now.allocation, self._parcel_s)
            trading = Trading(parcels, self.dispatcher, self._shares, rng, self._is_out_of_time)
            now = self._routed(trading.even_out(_AIM * self._even, true_seconds, effort))
            true_seconds = now.seconds
            best = min(best or now, now, key=self._unevenness)
        return best or now

    def _unevenness(self, zones: TimedZones) -> float:
        return unevenness(time_loads(zones.seconds, self._shares))

    def _is_out_of_time(self) -> bool:
        return not self._solver.time_left

    def _search(self, instance: Instance, start: Allocation | None) -> Allocation:
        return zoning.without_slivers(instance, self._solver.search(instance, 1.0, start))

    def _quickly_routed(self, allocation: Allocation) -> TimedZones:
        return TimedZones(allocation, self.dispatcher.drive_all(allocation, quick=True))

    def _routed(self, allocation: Allocation) -> TimedZones:
        return TimedZones(allocation, self.dispatcher.drive_all(allocation))

    @property
    def _parcel_s(self) -> float:
        return float(_PARCEL * self._estimated.densities.weight.sum() * self._shares.min())

    def _by_estimated_time(self) -> Instance:
        """Pose the problem with times for amounts. A quicker crew gets a larger target."""
        instance = self._problem.instance
        dispatcher = self.dispatcher
        graph = dispatcher.network.graph
        again: Floats = np.zeros(graph.n_edges)
        if (
            dispatcher.terms.options.sides == "one"
        ):  # A dead end is driven twice, whatever the tour.
            again = np.where(find_bridges(graph).is_bridge, 1.0, _DEADHEAD)
        estimates = {}
        for crew in dispatcher.crews:
            if _pace(crew) not in estimates:
                drive_s = dispatcher.turns.step_seconds(crew, 2 * np.arange(graph.n_edges))
                serve_s = dispatcher.service_seconds(crew)
                seconds = np.where(serve_s > 0, serve_s + again * drive_s, _LEAST_WEIGHT * drive_s)
                estimates[_pace(crew)] = np.bincount(
                    dispatcher.places.parent, seconds * ~graph.through
                )
        weight = np.mean(list(estimates.values()), axis=0)
        targets = self._shares / [estimates[_pace(crew)].sum() for crew in dispatcher.crews]

        # Both crews drive the whole of a line that is cut, so only a long one is worth cutting.
        whole = weight <= _PARCEL * weight.sum() * self._shares.min()
        if instance.whole is not None:
            whole |= instance.whole
        # The kinds stay as they are, since they say which lines are barred.
        densities = Densities(
            np.ones_like(instance.densities.rates), instance.densities.kind, weight
        )
        return replace(instance, densities=densities, targets=targets / targets.sum(), whole=whole)

    def _corrected_targets(self, zones: TimedZones) -> Floats:
        """Return the targets that would even out the routes, if each zone kept its pace.

        The drive from the depot and back is taken to stay as it is, whatever the zone's size.
        """
        held = self._estimated.densities.of_pieces(zones.allocation)
        amounts = np.bincount(zones.allocation.agent, held, len(self._shares))
        approach_s = np.array([_approach_seconds(drive) for drive in zones.drives])
        pace = ((zones.seconds - approach_s) / amounts.clip(min=1e-9)).clip(min=0.1)
        total_s = (amounts.sum() + (approach_s / pace).sum()) / (self._shares / pace).sum()
        wanted = ((self._shares * total_s - approach_s) / pace).clip(amounts / 3, None)
        wanted = wanted.clip(min=_LEAST_WEIGHT * amounts.mean())
        return np.asarray(wanted / wanted.sum())


def _pace(crew: Crew) -> tuple[float, float | None]:
    return crew.work_speed, crew.drive_speed


def _alike(crew: Crew) -> tuple[object, ...]:
    return tuple(vars(crew).values())


def _approach_seconds(drive: Drive) -> float:
    """Return the time before a route's first service and after its last."""
    serving = np.flatnonzero(drive.replay.route.serving)
    if not len(serving):
        return 0.0
    return drive.seconds - float(drive.replay.seconds[serving[0] : serving[-1] + 1].sum())
