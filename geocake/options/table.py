"""Every option, once: its name, type, default, range and help.

The flags and the settings files are read with this table. ``python -m geocake.options.generate``
makes the typed keywords and the manual's tables from it, and a test holds the QGIS plugin to it.
Each class is what one stage of a run is handed. ``--help`` loads this module, so it imports
nothing heavy.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, ClassVar, Literal

from geocake.options.names import FORMAT_NAMES
from geocake.options.option import Agents, Option, Source, Table, option, options_in

__all__ = [
    "BREADTHS",
    "COMMANDS",
    "OPTIONS",
    "AreaSettings",
    "AwardSettings",
    "CheckSettings",
    "InspectSettings",
    "OutputSettings",
    "ReadSettings",
    "RouteSettings",
    "SearchSettings",
    "WorkSettings",
    "names_in",
]

_LARGEST_SEED = 2**31 - 1  # The most that a number box in QGIS can hold.
_DAY = 86_400  # Seconds.


@dataclass(frozen=True, eq=False, kw_only=True)
class WorkSettings:
    """What the work is, who shares it, and what they ask for."""

    SECTION: ClassVar[str] = "The work"

    agents: Agents | None = option(
        "A number of equal agents, or a table of their names and rates.",
        "N|FILE",
        path=True,
        everyday=True,
    )
    mode: Literal["chore", "cake"] = option(
        "Whether amounts are costs, to be kept low, or values, to be kept high.",
        default="chore",
        everyday=True,
    )
    balance: Literal["fraction", "amount", "time"] = option(
        "Even out fractions of each agent's own total, the amounts themselves, or the time of "
        "each crew's whole route.",
        default="fraction",
    )
    also_balance: Sequence[str] = option(
        "Even out this workload too: length, points, a column or a formula. Up to three.",
        "WHAT",
        default=(),
        repeated=True,
    )
    rate_unit: str | None = option(
        "What the rates are per, such as mile, lane-km, kerb-km or m2, if the table does not say.",
        "UNIT",
    )
    depots: Table | None = option(
        "A layer or table of points: the depots, each with its agent's name.",
        "FILE",
        path=True,
        saved=False,
    )
    depot_rule: Literal["auto", "hold", "drive"] = option(
        "With hold, a zone must reach its depot. With drive, the crew drives to its zone over any "
        "line. With auto, an agent holds a depot of its own and drives from a shared one.",
        default="auto",
    )
    fixed: Table | None = option("Lines that must go to a named agent.", "FILE", path=True)
    points: Table | None = option(
        "Points that add workload to the nearest line.", "FILE", path=True
    )
    points_weight: str | None = option(
        "The column with each point's weight. Without it, each weighs 1.", "NAME"
    )
    points_distance: float = option(
        "Points further than this from every line are left out and reported.",
        "METRES",
        default=50.0,
        least=0,
    )
    whole_lines: bool = option("Cut at junctions only.", default=False)
    keep_whole: str | None = option(
        "Lines that touch and have the same value in this column go to one agent.", "COLUMN"
    )
    previous: Any = option(
        "An earlier plan: stay close to it, and show what moved. An award keeps its signed lots.",
        "PLAN",
        path=True,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class SearchSettings:
    """How the zones are found."""

    SECTION: ClassVar[str] = "Dividing"

    zone_size: float | str | None = option(
        "In place of a number of agents: the fewest equal zones no larger than this, such as 40km. "
        "A time, such as 3h, limits each route.",
        "SIZE",
        everyday=True,
    )
    goal: Literal["fair", "envy-free", "cheapest"] = option(
        "Even out the loads, find zones that nobody would swap, or make the total cost as low as "
        "the agents' shares allow.",
        default="fair",
        everyday=True,
    )
    tolerance: float | str | None = option(
        "Accept a worst load this far from the best, such as 2%, for tidier zones.", "PERCENT"
    )
    compactness: float = option(
        "From 1, for compact zones, to 0, for giving each agent the lines that suit it.",
        "X",
        default=1.0,
        least=0,
        most=1,
    )
    keep_edits: bool = option(
        "Leave the lines that were moved by hand in --previous where they are.", default=False
    )
    seed: int = option(
        "Another seed gives another plan, and the same seed the same plan.",
        "K",
        default=0,
        least=0,
        most=_LARGEST_SEED,
    )
    time_limit: float | None = option(
        "Stop searching after this long, and keep the best plan so far.", "SECONDS", least=0
    )
    method: str = option(
        "auto, or one of the paper's protocols, such as egalitarian.", "NAME", default="auto"
    )
    alpha: float | None = option(
        "The entitlement, for --method entitlements.", "X", least=0, most=0.25
    )
    pieces: int | None = option(
        "The number of parts in all, for --method pieces.", "N", least=2, most=100
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class RouteSettings:
    """How the crews drive."""

    SECTION: ClassVar[str] = "Routes"

    routes: bool = option(
        "Also find each crew's drive through its zone. Any option of routes implies this.",
        default=False,
        everyday=True,
    )
    sides: Literal["one", "both", "lanes"] = option(
        "Serve each street once, once in each legal direction, or once for each lane.",
        default="one",
    )
    vehicle: Literal["car", "truck", "bicycle", "foot"] = option(
        "Whose rules of the road apply.", default="car"
    )
    oneway_column: str | None = option(
        "The column of one-way rules, if the guess is wrong, or none.", "NAME|none"
    )
    work_speed: float | str | None = option(
        "The speed while serving, in km/h or with mph. By default 20 km/h, or 12 by bicycle and 4 "
        "on foot.",
        "SPEED",
    )
    drive_speed: float | str | None = option(
        "The speed of all other driving, in place of each road's own.", "SPEED"
    )
    u_turn: float = option(
        "The cost of a U-turn that could be avoided.", "SECONDS", default=60.0, least=0, most=_DAY
    )
    left_turn: float = option(
        "The cost of a turn across traffic.", "SECONDS", default=0.0, least=0, most=_DAY
    )
    drive_on: Literal["right", "left"] = option("The side that traffic keeps to.", default="right")
    capacity: float | str | None = option(
        "The most that a vehicle serves between refills: km, or the units of --demand.", "X"
    )
    demand: str | None = option(
        "What one pass along each whole line uses up, if not its length.", "COLUMN|FORMULA"
    )
    refills: Table | None = option(
        "Points where a vehicle can refill or tip, besides its depot.", "FILE", path=True
    )
    refill_time: float | str | None = option("How long a refill takes, such as 15min.", "TIME")
    shift: str | None = option("A crew is back at its depot within this time, such as 8h.", "TIME")
    priority: str | None = option(
        "Each crew serves all its lines with a lower value in this column first.", "COLUMN"
    )
    route_time: float | None = option(
        "Search for trips this long in all, in place of a fixed effort.", "SECONDS", least=0
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class RoutedPlanSettings:
    """Which plan to route."""

    SECTION: ClassVar[str] = "Routing"

    plan: Any = option("The plan: its folder, or its zones.", "PLAN", path=True, saved=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class OutputSettings:
    """What is written, and how it reads."""

    SECTION: ClassVar[str] = "Output"

    output: Path | None = option(
        "The folder to write.", "DIR", path=True, saved=False, everyday=True
    )
    overwrite: bool = option("Replace earlier results.", default=False, saved=False, everyday=True)
    open: bool = option("Open the map in a browser.", default=False, saved=False, everyday=True)
    format: Sequence[str] = option(
        "Also write this format.", default=(), choices=FORMAT_NAMES, repeated=True
    )
    packs: bool = option(
        "Also write a folder for each agent, with its own map, street list and GIS files.",
        default=False,
    )
    units: Literal["km", "mi"] = option(
        "The unit of the lengths that people read. Stored columns stay in metres.", default="km"
    )
    title: str | None = option(
        "The title of the map and the workbook, in place of the source's name.", "TEXT"
    )
    credit: str | None = option("The attribution that the source asks for.", "TEXT")
    tiles: str | None = option("The map's basemap: a tile URL, a provider, or 'none'.", "URL")
    tiles_credit: str | None = option("The attribution for --tiles.", "TEXT")


@dataclass(frozen=True, eq=False, kw_only=True)
class AreaSettings:
    """Which lines to take from OpenStreetMap."""

    SECTION: ClassVar[str] = "Area and OpenStreetMap"

    place: str | None = option(
        "Download this place from OpenStreetMap, or clip the source to it.", "NAME", everyday=True
    )
    bbox: tuple[float, float, float, float] | None = option(
        "Download this box, in degrees, or clip the source to it.", "W,S,E,N"
    )
    boundary: Any = option(
        "Download these polygons, or clip the source to them.", "FILE", path=True
    )
    network: Any = option(
        "Which OpenStreetMap lines, if not roads: a preset such as cycleways, or a tag filter.",
        "NAME",
    )
    refresh: bool = option("Download again instead of using the cache.", default=False, saved=False)
    overpass_url: str | None = option("The Overpass server, if not the public one.", "URL")
    nominatim_url: str | None = option("The Nominatim server, if not the public one.", "URL")


@dataclass(frozen=True, eq=False, kw_only=True)
class ReadSettings(AreaSettings):
    """Where the lines are, and how they become a network: the arguments of `read_network`."""

    SECTION: ClassVar[str] = "Reading the network"

    source: Source | None = option(
        "The network: a file of lines, or an OpenStreetMap extract.",
        "FILE",
        path=True,
        everyday=True,
    )
    layer: str | Sequence[str] | None = option(
        "The layer to read, where the file has several. Name more than one, or all, to join them.",
        "NAME",
        repeated=True,
    )
    where: str | None = option(
        "Divide only the lines that pass this SQL filter.", "SQL", everyday=True
    )
    through: str = option(
        "Which of the lines that --where leaves out every agent may still drive on.",
        "all|none|SQL",
        default="all",
    )
    name_column: str | None = option(
        "The column of street names, if the guess is wrong, or none.", "NAME"
    )
    class_column: str | None = option(
        "The column of classes, if the guess is wrong, or none.", "NAME"
    )
    join: Table | None = option(
        "A table whose columns are added to the lines, such as a pavement survey.",
        "TABLE",
        path=True,
    )
    join_on: str | None = option(
        "The key of --join: a column that both have, or the source's and then the table's.",
        "COLUMN[=COLUMN]",
    )
    lanes_column: str | None = option("The column of lanes, for rates per lane-km.", "NAME")
    kerbs_column: str | None = option(
        "The column that counts each line's kerbs, or none for two each.", "NAME"
    )
    width_column: str | None = option("The column of widths, for rates per area.", "NAME")
    width_unit: str | None = option("The unit of the widths, such as m or ft.", "UNIT")
    crs: Any = option("The source's CRS, such as EPSG:32719, if it states none.", "CRS")
    encoding: str | None = option("The code page of the source's text, if not detected.", "NAME")
    swap_axes: bool = option(
        "Exchange x and y, for a source with latitude or northing first.", default=False
    )
    snap: float = option(
        "Close gaps this wide between parts that are otherwise apart.",
        "METRES",
        default=0.5,
        least=0,
    )
    keep_duplicates: bool = option("Take lines that lie on each other as separate.", default=False)
    node_crossings: bool = option(
        "Join lines that cross, except bridges and tunnels.", default=False
    )
    level_columns: str | None = option(
        "The columns of the levels at a line's ends, if the guess is wrong, or none.", "FROM,TO"
    )
    from_column: str | None = option("The column with each line's first node.", "NAME")
    to_column: str | None = option("The column with each line's last node.", "NAME")
    length_column: str | None = option("The column with each line's length.", "NAME")
    length_unit: str | None = option("The unit of --length-column, such as m or ft.", "UNIT")
    detached: Literal["link", "drop", "error"] = option(
        "What to do with parts that are not joined to the largest.", default="link"
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class CheckSettings:
    """Which zones to check."""

    SECTION: ClassVar[str] = "Checking"

    zones: Any = option(
        "The zones: lines or polygons with an agent, or a plan's folder.", "ZONES", path=True
    )
    agent_column: str = option(
        "The column of the zones that names the agent.", "NAME", default="agent", everyday=True
    )
    zones_layer: str | None = option("The layer of the zones, where the file has several.", "NAME")
    border_tolerance: float = option(
        "A line that stays this near to a border between polygons goes whole to one side.",
        "METRES",
        default=15.0,
        least=0,
        most=100,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class InspectSettings:
    """What an inspection writes."""

    SECTION: ClassVar[str] = "Inspecting"

    trouble: Path | None = option(
        "Write the spots worth a look, as a layer of points.", "FILE.gpkg", path=True, everyday=True
    )
    starter: Path | None = option(
        "Write an agents file to fill in, with this network's classes.",
        "FILE.csv",
        path=True,
        everyday=True,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class AwardSettings:
    """Which lots to award, and on which bids."""

    SECTION: ClassVar[str] = "Awarding"

    lots: Any = option("The lots: the folder of a plan.", "LOTS", path=True)
    bids: Sequence[Agents] = option(
        "A filled bid form, or a table of bidders and their rates.",
        "FILE",
        default=(),
        path=True,
        repeated=True,
        everyday=True,
    )
    max_lots: int | None = option(
        "The most lots that one bidder may win.", "N", least=1, everyday=True
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class ConfigSettings:
    """Where further options stand."""

    SECTION: ClassVar[str] = "Settings file"

    config: Path | None = option(
        "A TOML file of options. Those given outright win over it.", "FILE", path=True, saved=False
    )


def names_in(group: Any) -> tuple[str, ...]:
    """Return the names of the options in a settings class."""
    return tuple(each.name for each in fields(group))


def _table(*groups: Any) -> dict[str, Option]:
    table: dict[str, Option] = {}
    for group in groups:
        for each in options_in(group):
            table.setdefault(each.name, each)  # An inherited option keeps its own section.
    return table


OPTIONS = _table(
    CheckSettings,
    InspectSettings,
    AwardSettings,
    WorkSettings,
    SearchSettings,
    RouteSettings,
    RoutedPlanSettings,
    OutputSettings,
    AreaSettings,
    ReadSettings,
    ConfigSettings,
)
"""Every option by its name, in the order in which they are listed."""

_WORK = names_in(WorkSettings)
_ROUTES = names_in(RouteSettings)
_OUTPUT = names_in(OutputSettings)
_READING = names_in(ReadSettings)

BREADTHS = ("lanes_column", "kerbs_column", "width_column", "width_unit")
"""The reading options that only prices depend on, so that an award can take them too."""

COMMANDS: dict[str, tuple[str, ...]] = {
    "divide": (*_WORK, *names_in(SearchSettings), *_ROUTES, *_OUTPUT, *_READING, "config"),
    "demo": ("agents", "mode", "seed", "routes", *_OUTPUT),
    "check": (*names_in(CheckSettings), *_WORK, *_ROUTES, "seed", *_OUTPUT, *_READING, "config"),
    "award": (
        *names_in(AwardSettings),
        "previous",
        "rate_unit",
        *BREADTHS,
        *_ROUTES,
        "seed",
        *_OUTPUT,
        "config",
    ),
    "route": (
        "plan",
        "agents",
        "depots",
        *(name for name in _ROUTES if name != "routes"),
        "seed",
        *_OUTPUT,
        *_READING,
        "config",
    ),
    "inspect": (*names_in(InspectSettings), "overwrite", "units", *_READING, "config"),
    "download": ("overwrite", *names_in(AreaSettings), "config"),
}
"""The options that each command takes."""
