"""The parameters that several algorithms have. A test holds them to the engine's options."""

from __future__ import annotations

from .agents import copy_depots
from .options import (
    LINES,
    NO_FLAG,
    POINTS,
    POLYGONS,
    TABLES,
    checklist,
    choice,
    field,
    folder,
    layer,
    number,
    switch,
    text,
)

AGENTS = (
    layer(
        "AGENTS_TABLE",
        "Table of agents",
        TABLES,
        help="One row per agent. Columns: name, and if you wish rate, share, or rates by class "
        "such as highway=primary. Tables of bids in other layouts are read too.",
        flag=NO_FLAG,
        advanced=False,
    ),
    layer(
        "DEPOTS",
        "Depots",
        POINTS,
        help="One depot for all the agents, or one for each.",
        advanced=False,
    ).read_by(copy_depots),
    field(
        "DEPOT_NAME",
        "Field that names each depot's agent",
        "DEPOTS",
        help="By default, a field called agent or name.",
        flag=NO_FLAG,
        advanced=False,
    ),
    choice(
        "MODE",
        "Mode",
        {
            "chore": "Chore: lines are costs, so keep the largest load low",
            "cake": "Cake: lines are values, so keep the smallest part high",
        },
        advanced=False,
    ),
)

RATE_UNIT = text(
    "RATE_UNIT",
    "Unit of the rates",
    help="Such as km, mile, lane-km or m2, if the table's headings do not say.",
)

WORKLOAD = (
    choice(
        "BALANCE",
        "Even out",
        {"fraction": "Fractions of each agent's own total", "amount": "Amounts: hours or money"},
    ),
    RATE_UNIT,
    choice(
        "DEPOT_RULE",
        "Depot rule",
        {
            "auto": "Hold a depot of one's own, and drive from a shared one",
            "hold": "Hold: each zone must reach its depot",
            "drive": "Drive: crews drive to their zones over any line",
        },
    ),
    layer("FIXED", "Fixed lines", LINES, help="Lines with an agent field, to go to that agent."),
    folder("PREVIOUS", "Previous plan", help="Stay close to it, and show what changed hands."),
    switch("WHOLE_LINES", "Cut at junctions only"),
    field(
        "KEEP_WHOLE",
        "Keep whole",
        "INPUT",
        help="Lines that touch and have the same value in this field go to one agent.",
    ),
    layer("POINTS", "Workload points", POINTS, help="Potholes, lamps or customers, for example."),
    field("POINTS_WEIGHT", "Weight of each point", "POINTS"),
    number("POINTS_DISTANCE", "Reach of points (m)", least=0, default=50.0),
)

READING = (
    text(
        "THROUGH",
        "Through lines",
        help="Which of the lines that a filter or the selection leaves out may be driven on: all "
        "(the default), none, or those that pass an SQL filter.",
    ),
    layer("BOUNDARY", "Boundary to clip to", POLYGONS),
    field("NAME_COLUMN", "Street name field", "INPUT", help="By default, geocake chooses one."),
    field("CLASS_COLUMN", "Class field", "INPUT", help="By default, geocake chooses one."),
    number(
        "SNAP",
        "Snap distance (m)",
        least=0,
        default=0.5,
        help="Closes gaps this wide, but only between parts that are otherwise apart.",
    ),
    switch("NODE_CROSSINGS", "Join lines that cross", help="Bridges and tunnels stay apart."),
    switch("KEEP_DUPLICATES", "Keep duplicate lines", help="As for cables in one trench."),
    choice(
        "DETACHED",
        "Detached parts",
        {"link": "Link each to its neighbours", "drop": "Leave out", "error": "Refuse"},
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

UNITS = choice("UNITS", "Show lengths in", {"km": "Kilometres", "mi": "Miles"})

RESULTS = (
    text("TITLE", "Title of the map", help="By default, the name of the layer."),
    text("CREDIT", "Credit for the data", help="The attribution that its provider asks for."),
    checklist(
        "FORMAT",
        "Further formats",
        {"shapefile": "Shapefile", "kml": "KML", "gpx": "GPX", "bid-form": "Bid form"},
    ),
    switch(
        "PACKS",
        "Write a pack for each agent",
        help="A folder with its own map, street list and GIS files, and no rival's prices.",
    ),
    UNITS,
    text("TILES", "Basemap", help="A tile URL, a provider's name, or none."),
    text("TILES_CREDIT", "Credit for the basemap"),
    switch("OVERWRITE", "Replace earlier results", advanced=False),
    switch("LOAD", "Add the layers to the project", default=True, flag=NO_FLAG, advanced=False),
)
