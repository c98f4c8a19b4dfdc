"""The parameters that several algorithms have. A test holds them to the engine's options."""

from __future__ import annotations

from .agents import copy_depots, copy_joined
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
    section,
    switch,
    text,
    texts,
)

_DAY_S = 86_400

AGENTS_TABLE = layer(
    "AGENTS_TABLE",
    "Table of agents",
    TABLES,
    help="One row per agent. Columns: name, and if you wish rate, share, or rates by class "
    "such as highway=primary. Tables of bids in other layouts are read too.",
    flag=NO_FLAG,
)

DEPOTS = section(
    "Depots",
    layer(
        "DEPOTS", "Depots", POINTS, help="One depot for all the agents, or one for each."
    ).read_by(copy_depots),
    field(
        "DEPOT_NAME",
        "Field that names each one's agent",
        "DEPOTS",
        help="By default, a field called agent or name.",
        flag=NO_FLAG,
    ),
)

DEPOT_RULE = section(
    "Depots",
    choice(
        "DEPOT_RULE",
        "Depot rule",
        {
            "auto": "Hold a depot of one's own, and drive from a shared one",
            "hold": "Hold: each zone must reach its depot",
            "drive": "Drive: crews drive to their zones over any line",
        },
    ),
)

FAIRNESS = section(
    "Fairness",
    choice(
        "BALANCE",
        "Even out",
        {
            "fraction": "Fractions of each agent's own total",
            "amount": "Amounts: hours or money",
            "time": "Time: each crew's whole route",
        },
    ),
    texts(
        "ALSO_BALANCE",
        "Further workloads",
        help="Up to three to even out too, with ; between them: length, points, a field or a "
        "formula.",
    ),
    choice(
        "MODE",
        "Mode",
        {
            "chore": "Chore: lines are costs, so keep the largest load low",
            "cake": "Cake: lines are values, so keep the smallest part high",
        },
    ),
)

REQUESTS = section(
    "Zones",
    layer("FIXED", "Fixed lines", LINES, help="Lines with an agent field, to go to that agent."),
    switch("WHOLE_LINES", "Cut at junctions only"),
    field(
        "KEEP_WHOLE",
        "Keep whole",
        "INPUT",
        help="Lines that touch and have the same value in this field go to one agent.",
    ),
    folder("PREVIOUS", "Previous plan", help="Stay close to it, and show what changed hands."),
)

WORKLOAD_POINTS = section(
    "Points",
    layer("POINTS", "Workload points", POINTS, help="Potholes, lamps or customers, for example."),
    field("POINTS_WEIGHT", "Weight of each point", "POINTS"),
    number("POINTS_DISTANCE", "Reach of points (m)", least=0, default=50.0),
)

RATE_UNIT = section(
    "Rates",
    text(
        "RATE_UNIT",
        "Unit of the rates",
        help="Such as km, mile, lane-km, kerb-km or m2, if the table's headings do not say.",
    ),
)

# These are typed, and not chosen from a list, since an award has no layer to list the fields of.
BREADTHS = section(
    "Rates",
    text("LANES_COLUMN", "Field of lanes", help="For rates per lane-km."),
    text("KERBS_COLUMN", "Field that counts kerbs", help="Or none, for two to each line."),
    text("WIDTH_COLUMN", "Field of widths", help="For rates per area."),
    text("WIDTH_UNIT", "Unit of the widths", help="Such as m or ft."),
)

ROUTES = switch("ROUTES", "Find each crew's route too")

DRIVING = section(
    "Routes",
    choice(
        "SIDES",
        "Serve each street",
        {"one": "Once", "both": "Once in each legal direction", "lanes": "Once for each lane"},
    ),
    choice(
        "VEHICLE", "Vehicle", {"car": "Car", "truck": "Truck", "bicycle": "Bicycle", "foot": "Foot"}
    ),
    text(
        "WORK_SPEED",
        "Speed while serving",
        help="In km/h, or with mph. By default 20 km/h, or 12 by bicycle and 4 on foot.",
    ),
    text("DRIVE_SPEED", "Speed of other driving", help="In place of each road's own."),
    text("SHIFT", "Longest shift", help="A crew is back at its depot within this, such as 8h."),
    text(
        "CAPACITY",
        "Capacity",
        help="The most that a vehicle serves between refills: km, or the units of the demand.",
    ),
    text("DEMAND", "Demand", help="A field or formula: what one pass along a whole line uses up."),
    layer("REFILLS", "Refill points", POINTS, help="Where to refill or tip, besides the depot."),
    text("REFILL_TIME", "Time of a refill", help="Such as 15min."),
    text("PRIORITY", "Field of priorities", help="Lines with a lower value are served first."),
    text("ONEWAY_COLUMN", "Field of one-way rules", help="If the guess is wrong, or none."),
    choice("DRIVE_ON", "Traffic keeps to the", {"right": "Right", "left": "Left"}),
    number("U_TURN", "Cost of a U-turn (s)", least=0, most=_DAY_S, default=60.0),
    number("LEFT_TURN", "Cost of a turn across traffic (s)", least=0, most=_DAY_S, default=0.0),
    number("ROUTE_TIME", "Time to search for trips (s)", least=0),
)

SEED = section(
    "Search",
    number(
        "SEED",
        "Seed",
        least=0,
        most=2**31 - 1,
        whole=True,
        default=0,
        help="Another seed gives another result.",
    ),
)

READING = section(
    "Network",
    text(
        "THROUGH",
        "Through lines",
        help="Which of the lines that a filter or the selection leaves out may be driven on: all "
        "(the default), none, or those that pass an SQL filter.",
    ),
    layer("BOUNDARY", "Boundary to clip to", POLYGONS),
    field("NAME_COLUMN", "Street name field", "INPUT", help="By default, geocake chooses one."),
    field("CLASS_COLUMN", "Class field", "INPUT", help="By default, geocake chooses one."),
    layer("JOIN", "Table to join", TABLES, help="Such as a pavement survey.").read_by(copy_joined),
    text(
        "JOIN_ON",
        "Key of the join",
        help="A field that both have, or the network's and the table's, as in SEG_ID=ID.",
    ),
    number(
        "SNAP",
        "Snap distance (m)",
        least=0,
        default=0.5,
        help="Closes gaps this wide, but only between parts that are otherwise apart.",
    ),
    switch("NODE_CROSSINGS", "Join lines that cross", help="Bridges and tunnels stay apart."),
    text(
        "LEVEL_COLUMNS",
        "Fields of the levels at a line's ends",
        help="Such as F_ZLEV,T_ZLEV, if the guess is wrong, or none.",
    ),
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
    switch("SWAP_AXES", "Exchange x and y", help="For a layer with latitude or northing first."),
)

UNITS = choice("UNITS", "Show lengths in", {"km": "Kilometres", "mi": "Miles"})

RESULTS = section(
    "Results",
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
    text("TILES", "Basemap", help="A tile URL, a provider's name, or none."),
    text("TILES_CREDIT", "Credit for the basemap"),
    switch("LOAD", "Add the layers to the project", default=True, flag=NO_FLAG),
    switch("OVERWRITE", "Replace earlier results"),
)
