"""Find how long the crews' routes take through the zones as they have been edited."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from geocake.checking.rerouting import lost_source
from geocake.drawn.saved import find_zones
from geocake.errors import InputError
from geocake.planning.routes import driving_terms
from geocake.units import speaking_in

if TYPE_CHECKING:
    from collections.abc import Sequence
    from pathlib import Path

    from geocake.checking.layout import LaidZones
    from geocake.editing.workspace import Workspace
    from geocake.report import Report

__all__ = ["route_facts", "time_routes"]


def route_facts(layout: LaidZones, report: Report, folder: Path) -> dict[str, Any] | None:
    """Tell the panel of a plan's routes, if it is to have any.

    Returns
    -------
    dict
        Each crew's ``seconds``, or None if the saved routes are not those of these zones; whether
        the loads go ``by_time``; and the crews' ``shares`` of all the time.
    """
    by_time = layout.settings.work.balance == "time"
    if driving_terms(layout.settings) is None or (lost_source(layout) and not by_time):
        return None
    saved = find_zones(folder)
    are_current = report.routes and saved.is_traceable and saved.original is None
    return {
        "seconds": [route.seconds for route in report.routes] if are_current else None,
        "by_time": by_time,
        "shares": layout.problem.instance.targets.tolist(),
    }


def time_routes(workspace: Workspace, agents: Sequence[int]) -> dict[str, Any]:
    """Route some agents' zones as saving would, and return the ``seconds`` of each."""
    from geocake.planning.routes.dispatcher import Dispatcher  # Opening a plan needs no router.

    layout = workspace.layout()
    terms = driving_terms(layout.settings)
    if terms is None or lost_source(layout):
        raise InputError(lost_source(layout) or "This plan has no routes.")
    plan = workspace.plan()
    pieces = workspace.edited_lines(plan, "time-routes").pieces
    zones = {agent: pieces.take(pieces.agent == agent) for agent in agents}
    zones = {agent: zone for agent, zone in zones.items() if len(zone)}
    with speaking_in(plan.units):
        drives = Dispatcher.of(layout.problem, terms).drive_each(zones) if zones else []
    seconds = {agent: drive.seconds for agent, drive in zip(zones, drives, strict=True)}
    return {"seconds": [seconds.get(agent, 0.0) for agent in agents]}
