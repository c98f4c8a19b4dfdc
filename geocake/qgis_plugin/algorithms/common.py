"""The parameters that several algorithms have."""

from __future__ import annotations

from typing import Any

from .options import (
    LINES,
    POINTS,
    POLYGONS,
    TABLES,
    Option,
    choice,
    field,
    folder,
    layer,
    number,
    switch,
    text,
)

_MAIN: dict[str, Any] = {"advanced": False}
_FAR = 100_000.0


def network(*, required: bool, flag: str = "") -> Option:
    """Return the line layer that the reading options refer to."""
    return layer("INPUT", "Network", LINES, required=required, flag=flag, **_MAIN)


AGENTS = (
    layer(
        "AGENTS_TABLE",
        "Table of agents",
        TABLES,
        help="A row to an agent. Columns: name, and if you wish rate, share, or rates by class "
        "such as highway=primary.",
        flag="",
        **_MAIN,
    ),
    layer(
        "DEPOTS",
        "Depots",
        POINTS,
        help="One depot for all the agents, or one for each.",
        flag="",
        **_MAIN,
    ),
    field(
        "DEPOT_NAME",
        "Field that names each depot's agent",
        "DEPOTS",
        help="By default, a field called agent or name.",
        flag="",
        **_MAIN,
    ),
    choice(
        "MODE",
        "Mode",
        {
            "chore": "Chore: lines are costs, so keep the largest load low",
            "cake": "Cake: lines are values, so keep the smallest part high",
        },
        **_MAIN,
    ),
)

WORKLOAD = (
    choice(
        "BALANCE",
        "Even out",
        {"fraction": "Fractions of each agent's own total", "amount": "Amounts: hours or money"},
    ),
    layer("FIXED", "Fixed lines", LINES, help="Lines with an agent field, to go to that agent."),
    folder("PREVIOUS", "Previous plan", help="Stay close to it, and show what changed hands."),
    switch("WHOLE_LINES", "Cut at junctions only"),
    layer("POINTS", "Workload points", POINTS, help="Potholes, lamps or customers, for example."),
    field("POINTS_WEIGHT", "Weight of each point", "POINTS"),
    number("POINTS_DISTANCE", "Reach of points (m)", (0.0, _FAR), default=50.0),
)

READING = (
    layer("BOUNDARY", "Boundary to clip to", POLYGONS),
    number(
        "SNAP",
        "Snap distance (m)",
        (0.0, _FAR),
        default=0.5,
        help="Closes gaps this wide, but only between parts that are otherwise apart.",
    ),
    switch("NODE_CROSSINGS", "Join lines that cross", help="Bridges and tunnels stay apart."),
    switch("KEEP_DUPLICATES", "Keep duplicate lines", help="As for cables in one trench."),
    choice(
        "DETACHED",
        "Detached parts",
        {"link": "Give each out with its nearest part", "drop": "Leave out", "error": "Refuse"},
    ),
    field("FROM_COLUMN", "From-node field", "INPUT"),
    field("TO_COLUMN", "To-node field", "INPUT"),
    field("LENGTH_COLUMN", "Length field", "INPUT"),
    text("LENGTH_UNIT", "Unit of the length field", help="m, km, ft, us-ft, yd or mi."),
    text(
        "CRS",
        "CRS, if the layer has none",
        help="A code such as EPSG:27700. A drawing needs none if it has a length field.",
    ),
)

RESULTS = (
    text("TITLE", "Title of the map", help="By default, the name of the layer."),
    text("CREDIT", "Credit for the data", help="The attribution that its provider asks for."),
    choice(
        "FORMAT",
        "Further formats",
        {"shapefile": "Shapefile", "kml": "KML", "gpx": "GPX"},
        several=True,
    ),
    text("TILES", "Basemap", help="A tile URL, a provider's name, or none."),
    text("TILES_CREDIT", "Credit for the basemap"),
    switch("OVERWRITE", "Replace earlier results", **_MAIN),
    switch("LOAD", "Add the layers to the project", default=True, flag="", **_MAIN),
)
