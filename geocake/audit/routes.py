"""Replay a route against the roads: find its faults, and measure it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from geocake.audit.faults import ROUNDING
from geocake.audit.turns import TurnRules, Turns

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.model import Bools, Floats, Ints
    from geocake.model.driving import Crew, Roads, Route, TurnCosts, Workload

__all__ = ["Replay", "RouteAudit"]

_BOUND_ROUNDING = 1e-6  # A bound comes from a linear programme, which is solved to a tenth of this.


@dataclass(frozen=True, eq=False, kw_only=True)
class Replay:
    """A route as it was measured. Arrays have one entry per step.

    Attributes
    ----------
    wait_s
        The turn or the refill that comes before the step.
    work_speed, drive_speed
        The speeds along the step, where it is served and where it is not.
    served_m, demand
        What the step serves, and what that uses up.
    seconds
        The whole time of the step.
    """

    route: Route
    turns: Turns
    wait_s: Floats
    work_speed: Floats
    drive_speed: Floats
    served_m: Floats
    demand: Floats
    seconds: Floats

    @property
    def total_s(self) -> float:
        """The time of the whole route."""
        return float(self.seconds.sum())


class RouteAudit:
    """Replays the routes of one plan."""

    def __init__(self, roads: Roads, costs: TurnCosts) -> None:
        self._roads = roads
        self._costs = costs
        self._rules = TurnRules(roads, costs.drive_on)

    def replay(self, route: Route, work: Workload, crew: Crew) -> Replay:
        """Measure a route, whether or not it is legal."""
        roads = self._roads
        edge = route.arc // 2
        turns = self._turns(route, crew)
        refilled = (np.diff(route.trip, prepend=0) > 0) & (np.diff(route.shift, prepend=0) == 0)
        wait_s = (
            turns.avoidable * self._costs.u_turn
            + turns.across * self._costs.across
            + refilled * crew.refill_time
        )
        drive_speed = roads.speed[route.arc]
        if crew.drive_speed is not None:
            drive_speed = np.full(len(edge), crew.drive_speed)
        work_speed = np.minimum(drive_speed, crew.work_speed)
        served_m = self._by_edge(work, work.served_m)[edge] * route.serving
        driven_m = roads.graph.distance[edge] - served_m
        return Replay(
            route=route,
            turns=turns,
            wait_s=wait_s,
            work_speed=work_speed,
            drive_speed=drive_speed,
            served_m=served_m,
            demand=self._by_edge(work, work.demand)[edge] * route.serving,
            seconds=wait_s + served_m / work_speed + driven_m / drive_speed,
        )

    def faults(self, replay: Replay, work: Workload, crew: Crew) -> list[str]:
        """Say what is wrong with a route, in phrases that follow "The route"."""
        return [
            *self._illegal_steps(replay),
            *self._wrong_ends(replay.route, crew),
            *self._wrong_service(replay.route, work),
            *_broken_limits(replay, crew),
        ]

    def unserved(self, route: Route, work: Workload) -> Bools:
        """Return, for each edge of the workload, whether the route leaves out any pass along it."""
        closed = ~self._roads.open.reshape(-1, 2)[work.edge].any(axis=1)
        return np.asarray(closed | (self._passes_owed(route, work) > 0).any(axis=1))

    def _by_edge(self, work: Workload, values: Floats | Ints) -> Floats:
        spread = np.zeros(self._roads.graph.n_edges)
        spread[work.edge] = values
        return spread

    def _turns(self, route: Route, crew: Crew) -> Turns:
        if crew.depot < 0 and len(route.arc) and not route.trip.any():
            # A ring: its last steps lead into its first, as often as a ban can be long.
            lead_in = self._rules.longest_ban
            ring = route.arc[np.arange(-lead_in, len(route.arc)) % len(route.arc)]
            return self._rules.judge(ring, lead_in)
        trips = np.split(route.arc, np.flatnonzero(np.diff(route.trip)) + 1)
        return Turns(*map(np.concatenate, zip(*map(self._rules.judge, trips), strict=True)))

    def _illegal_steps(self, replay: Replay) -> Iterator[str]:
        roads = self._roads
        arc = replay.route.arc
        jumps = np.r_[False, roads.origin[arc[1:]] != roads.target[arc[:-1]]]
        breaches = {
            "jumps": jumps,
            "drives where or in a direction that it may not": ~roads.open[arc],
            "makes a banned turn": replay.turns.banned,
            "passes a barrier": replay.turns.through_barrier,
            "turns round in the middle of a street": replay.turns.mid_street,
        }
        for breach, steps in breaches.items():
            if steps.any():
                yield f"{breach} at step {np.argmax(steps) + 1:,}"

    def _wrong_ends(self, route: Route, crew: Crew) -> Iterator[str]:
        if not len(route.arc):
            return
        reached = self._roads.target[route.arc]
        start = self._roads.origin[route.arc[0]]
        home = start if crew.depot < 0 else crew.depot
        new_trip = np.diff(route.trip, append=route.trip[-1] + 1)
        new_shift = np.diff(route.shift, append=route.shift[-1] + 1)
        counts_up = np.isin(new_trip, (0, 1)) & (new_shift >= 0) & (new_shift <= new_trip)
        if route.trip[0] or route.shift[0] or not counts_up.all():
            yield "has its trips or shifts out of order"
        if start != home or (reached[new_shift > 0] != home).any():
            yield "does not start and end each shift at its depot"
        if not np.isin(reached[new_trip > 0], (home, *crew.refills)).all():
            yield "ends a trip where there is no depot or refill"

    def _passes_owed(self, route: Route, work: Workload) -> Ints:
        """Return, for each edge of the workload and each direction, the passes not yet made."""
        roads = self._roads
        made = np.bincount(route.arc[route.serving], minlength=len(roads.open))
        made = made.reshape(-1, 2)[work.edge]
        is_open = roads.open.reshape(-1, 2)[work.edge]
        if work.sides == "one":  # A pass in either direction settles both.
            return np.asarray(is_open * (1 - made.sum(axis=1, keepdims=True)))
        due = is_open if work.sides == "both" else roads.lanes.reshape(-1, 2)[work.edge]
        return np.asarray(due - made)

    def _wrong_service(self, route: Route, work: Workload) -> Iterator[str]:
        served = route.arc[route.serving] // 2
        if not np.isin(served, work.edge).all():
            yield "serves a line of another zone"
        owed = self._passes_owed(route, work)
        if (owed < 0).any():
            yield "serves a line too often"
        if (owed > 0).any():
            in_reach = self._rules.surely_within_reach(route.arc[route.serving])
            if (in_reach.reshape(-1, 2)[work.edge] & (owed > 0)).any():
                yield "leaves out a line that it could serve"
        if (np.diff(self._by_edge(work, work.priority)[served]) < 0).any():
            yield "serves a line before one of a more urgent priority"


def _broken_limits(replay: Replay, crew: Crew) -> Iterator[str]:
    route = replay.route
    if (np.bincount(route.trip, replay.demand) > crew.capacity * (1 + ROUNDING)).any():
        yield "serves more in a trip than the vehicle's capacity"
    if (np.bincount(route.shift, replay.seconds) > crew.shift * (1 + ROUNDING)).any():
        yield "takes longer than a shift"
    if route.bound is not None and replay.total_s < route.bound * (1 - _BOUND_ROUNDING):
        yield "is quicker than its bound allows"
