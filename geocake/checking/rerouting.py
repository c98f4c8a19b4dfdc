"""Give checked zones their routes, where those were asked for or the saved plan had them."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from geocake.notes import warn
from geocake.options.settings import READING
from geocake.plan import Plan
from geocake.planning.routes import driving_terms, routed
from geocake.report.routes import ROUTE_NOTES
from geocake.units import speaking_in

if TYPE_CHECKING:
    from geocake.checking.layout import LaidZones
    from geocake.export.layers import Layers
    from geocake.options.settings import Settings

__all__ = ["lost_source", "warn_of_missing_rules", "with_routes_made", "with_source_for_routes"]


def with_source_for_routes(given: Settings) -> Settings:
    """Let a plan that is still in memory bring its own network, whose rules its routes need."""
    plan = given.checking.zones
    if not isinstance(plan, Plan) or given.given.keys() & {"source", *READING}:
        return given
    layers = plan._layers
    wants_routes = given.given.get("routes", given.routing.routes or bool(layers.report.routes))
    return given.over({"source": layers.network}) if wants_routes and layers.network else given


def with_routes_made(layout: LaidZones, layers: Layers) -> Layers:
    """Route zones that have been judged, or say why they have no routes."""
    if (terms := driving_terms(layout.settings)) is None:
        if layout.settings.work.balance == "time":
            warn(
                ROUTE_NOTES,
                "These zones are meant to take equal time, but with --no-routes their loads are "
                "those of their amounts.",
            )
        return routed(layers, layout.problem, layout.pieces, None)
    if not layers.report.valid:
        warn(ROUTE_NOTES, "The zones have no routes until their faults are mended.")
        return layers
    if reason := lost_source(layout):
        warn(ROUTE_NOTES, reason)
        return layers
    warn_of_missing_rules(layout)
    with speaking_in(layout.settings.output.units):
        return routed(layers, layout.problem, layout.pieces, terms)


def lost_source(layout: LaidZones) -> str | None:
    """Say why no routes can be made, if the rules of the road are in a source that is lost."""
    reading = layout.settings.reading
    source = reading.source or reading.place or reading.bbox
    if layout.has_source or source is None:
        return None
    if isinstance(reading.join, str | Path) and not Path(reading.join).exists():
        return (
            "No routes can be made without the table that was joined to the plan's source, "
            f"{reading.join}, which can't be found. Give it with --join."
        )
    return (
        f"No routes can be made without the rules of the road in the plan's source, {source}, "
        "which can't be read. Give it with --source."
    )


def warn_of_missing_rules(layout: LaidZones) -> None:
    """Say what routes can't know of zones that never had a source."""
    if not layout.has_source:
        warn(
            ROUTE_NOTES,
            "With no source, routes obey only the one-way rules in the zones' own columns. Give "
            "--source for the other roads, barriers and banned turns.",
        )
