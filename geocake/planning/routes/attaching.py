"""Put routes in a plan's layers and its report."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.agents.timing import KMH
from geocake.export.routes import without_routes, zones_digest
from geocake.planning.routes.evenness import time_loads
from geocake.planning.routes.remote import RoundTrips, isolated_street
from geocake.planning.routes.shortfall import area_edge, left_out
from geocake.planning.routes.steps import routes_layer, unserved_layer
from geocake.protocols.guarantees import no_guarantee
from geocake.report import BoundCause, GuaranteeOutcome
from geocake.report.routes import PriorityDone, RouteFigures, RouteTerms, TripFigures
from geocake.report.summary import summary_table
from geocake.report.verdict import with_verdict

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.export.layers import Layers
    from geocake.model.driving import Roads
    from geocake.planning.routes.dispatcher import Dispatcher, Drive
    from geocake.report import Report

__all__ = ["TIME_GUARANTEE", "with_routes"]

TIME_GUARANTEE = no_guarantee(
    "chore", "the paper's results are for amounts that add up, and route times do not"
)

_AVERAGE = "Some crew's route takes at least its share of the time of all."
_OUT_OF_REACH = 1.02  # A load that no planner would call equal.


def with_routes(layers: Layers, dispatcher: Dispatcher, drives: Sequence[Drive]) -> Layers:
    """Add the routes' layers and figures. In a plan balanced by time, they set the loads."""
    layers = without_routes(layers)
    terms = dispatcher.terms
    named = zip(dispatcher.names, drives, strict=True)
    report = replace(
        layers.report,
        routes=[_figures(dispatcher, name, drive) for name, drive in named],
        driving=RouteTerms(
            by_time=layers.report.settings.get("balance") == "time",
            sides=terms.options.sides,
            vehicle=terms.options.vehicle,
            u_turn_s=terms.costs.u_turn,
            left_turn_s=terms.costs.across,
            demand=terms.options.demand,
            refill_s=terms.refill_s,
            shift_s=terms.shift_s if math.isfinite(terms.shift_s) else None,
            utility=dispatcher.roads.utility,
            line_speed_kmh=_line_speed_kmh(dispatcher.roads),
            left_out=left_out(dispatcher, drives),
            area_edge=area_edge(dispatcher, drives),
            zones_digest=zones_digest(layers.pieces),
        ),
    )
    if report.by_time:
        report = _with_remote_street(_with_time_loads(report), dispatcher, drives)
    return replace(
        layers,
        routes=routes_layer(dispatcher, drives),
        unserved=unserved_layer(dispatcher, drives),
        summary=summary_table(report),
        report=with_verdict(report),
    )


def _figures(dispatcher: Dispatcher, name: str, drive: Drive) -> RouteFigures:
    replay = drive.replay
    route = replay.route
    crew = drive.crew
    metres = dispatcher.roads.graph.distance[route.arc // 2]
    shifts = route.shift[np.diff(route.trip, prepend=-1) > 0]
    by_trip = (np.bincount(route.trip, each) for each in (metres, replay.seconds, replay.demand))
    return RouteFigures(
        name=name,
        distance_m=float(metres.sum()),
        deadhead_m=float((metres - replay.served_m).sum()),
        seconds=replay.total_s,
        bound_s=None if route.bound is None else min(float(route.bound), replay.total_s),
        u_turns=int(replay.turns.avoidable.sum()),
        forced_u_turns=int((replay.turns.u_turn & ~replay.turns.avoidable).sum()),
        left_turns=int(replay.turns.across.sum()),
        unserved_m=drive.unserved_m,
        work_speed_kmh=_in_kmh(crew.work_speed),
        drive_speed_kmh=None if crew.drive_speed is None else _in_kmh(crew.drive_speed),
        capacity=crew.capacity if math.isfinite(crew.capacity) else None,
        trips=[
            TripFigures(shift=int(shift) + 1, distance_m=m, seconds=s, demand=demand)
            for shift, m, s, demand in zip(shifts, *(a.tolist() for a in by_trip), strict=True)
        ],
        priorities=_priorities_done(dispatcher, drive),
    )


def _in_kmh(speed: float) -> float:
    return float(f"{speed / KMH:.12g}")  # So that 20 km/h is not stored as 19.999999999999996.


def _line_speed_kmh(roads: Roads) -> float | None:
    speeds = np.unique(roads.speed[roads.open])
    return _in_kmh(speeds[0]) if len(speeds) == 1 else None


def _priorities_done(dispatcher: Dispatcher, drive: Drive) -> list[PriorityDone]:
    route = drive.replay.route
    rank = dispatcher.priorities.rank[route.arc[route.serving] // 2]
    elapsed = np.cumsum(drive.replay.seconds)[route.serving]
    return [
        PriorityDone(priority=label, seconds=float(elapsed[rank == each].max()), rank=each)
        for each, label in enumerate(dispatcher.priorities.labels)
        if each in rank
    ]


def _with_time_loads(report: Report) -> Report:
    """Judge a plan by its routes. What was claimed for its amounts no longer bears on it."""
    seconds = np.array([route.seconds for route in report.routes])
    loads = time_loads(seconds, np.array([agent.target for agent in report.agents]))
    least = float(loads.min())  # Each crew would rather have the hours of the one that has fewest.
    agents = [
        replace(agent, load=load, achieved=load * agent.target, envy=load - least)
        for agent, load in zip(report.agents, loads.tolist(), strict=True)
    ]
    return replace(
        report,
        agents=agents,
        worst_load=float(loads.max()),
        envy=float(loads.max()) - least,
        bound=1.0,
        gap=max(float(loads.max()) - 1, 0.0),
        certificate=BoundCause(source="even", reason=_AVERAGE, place=None),
        guarantee=GuaranteeOutcome(**TIME_GUARANTEE.to_json(), met=None),
        requests=[],
        large_units=[],
    )


def _with_remote_street(report: Report, dispatcher: Dispatcher, drives: Sequence[Drive]) -> Report:
    """Name the street that keeps a plan uneven, if its round trip alone is over any fair part."""
    if report.driving is None or report.worst_load <= _OUT_OF_REACH:
        return report
    total = sum(drive.seconds for drive in drives)
    fair_s = total * np.array([agent.target for agent in report.agents])
    allowed_s = fair_s * _OUT_OF_REACH
    remote = RoundTrips(dispatcher).remotest(allowed_s, drives)
    if remote is None and all(crew.depot < 0 for crew in dispatcher.crews):
        remote = isolated_street(dispatcher, allowed_s.max())
    return replace(report, driving=replace(report.driving, remote=remote))
