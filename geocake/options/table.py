"""Every option, once. The flags, the settings file and the Python keywords all come from here.

``--help`` loads this module, so it imports nothing heavy.
"""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, NamedTuple, TypedDict, get_args

__all__ = [
    "OPTIONS",
    "CheckOptions",
    "DivideKeywords",
    "DivideOptions",
    "InspectOptions",
    "Option",
    "ReadOptions",
    "Settings",
    "type_of",
]


class Option(NamedTuple):
    """What is known of an option beside its name and type.

    A `path` is relative to the settings file that holds it. One that is not `saved` has no bearing
    on the plan, and is left out of the settings that rerun it.
    """

    help: str
    metavar: str | None = None
    default: Any = None
    least: float | None = None
    most: float | None = None
    path: bool = False
    saved: bool = True


class AreaOptions(TypedDict, total=False):
    """Which lines to take from OpenStreetMap."""

    place: Annotated[str, Option("Download this place from OpenStreetMap.", "NAME")]
    bbox: Annotated[
        tuple[float, float, float, float], Option("Download this box, in degrees.", "W,S,E,N")
    ]
    boundary: Annotated[
        Any, Option("Polygons to clip the source to, or to download.", "FILE", path=True)
    ]
    network: Annotated[
        Any, Option("Which OpenStreetMap lines: a preset such as cycleways, or a filter.", "NAME")
    ]
    refresh: Annotated[bool, Option("Download again instead of using the cache.", saved=False)]
    overpass_url: Annotated[str, Option("The Overpass server.", "URL")]
    nominatim_url: Annotated[str, Option("The Nominatim server.", "URL")]


class ReadOptions(AreaOptions, total=False):
    """How lines become a network."""

    layer: Annotated[str, Option("The layer to read, where the file has several.", "NAME")]
    where: Annotated[str, Option("Keep only the lines that pass this SQL filter.", "SQL")]
    crs: Annotated[Any, Option("The source's CRS, such as EPSG:32719, if it states none.", "CRS")]
    encoding: Annotated[str, Option("The code page of the source's text.", "NAME")]
    snap: Annotated[
        float, Option("Close gaps this wide between separate parts.", "METRES", 0.5, least=0)
    ]
    keep_duplicates: Annotated[bool, Option("Take lines that lie on each other as separate.")]
    node_crossings: Annotated[bool, Option("Join lines that cross, except bridges and tunnels.")]
    from_column: Annotated[str, Option("The column with each line's first node.", "NAME")]
    to_column: Annotated[str, Option("The column with each line's last node.", "NAME")]
    length_column: Annotated[str, Option("The column with each line's length.", "NAME")]
    length_unit: Annotated[str, Option("The unit of --length-column, such as m or ft.", "UNIT")]
    detached: Annotated[
        Literal["link", "drop", "error"], Option("What to do with detached parts.", None, "link")
    ]


class AgentOptions(TypedDict, total=False):
    """Who shares the work."""

    agents: Annotated[Any, Option("A number of equal agents, or their table.", "N|FILE", path=True)]


class WorkOptions(TypedDict, total=False):
    """What the work is."""

    mode: Annotated[
        Literal["chore", "cake"], Option("Whether amounts are costs or values.", None, "chore")
    ]
    balance: Annotated[
        Literal["fraction", "amount"],
        Option("Even out fractions of each agent's own total, or amounts.", None, "fraction"),
    ]
    fixed: Annotated[Any, Option("Lines that must go to a named agent.", "FILE", path=True)]
    points: Annotated[Any, Option("Points that add workload.", "FILE", path=True)]
    points_weight: Annotated[str, Option("The column with each point's weight.", "NAME")]
    points_distance: Annotated[
        float, Option("How far from a line a point may be.", "METRES", 50.0, least=0)
    ]
    whole_lines: Annotated[bool, Option("Cut at junctions only.")]
    previous: Annotated[
        Any, Option("An earlier plan: stay close to it, and show what moved.", "PLAN", path=True)
    ]


class OutputOptions(TypedDict, total=False):
    """What is written."""

    output: Annotated[Any, Option("The folder to write.", "DIR", path=True, saved=False)]
    overwrite: Annotated[bool, Option("Replace earlier results.", saved=False)]
    open: Annotated[bool, Option("Open the map in a browser.", saved=False)]
    format: Annotated[
        Sequence[Literal["shapefile", "kml", "gpx"]],
        Option("Also write this format. May be repeated."),
    ]
    title: Annotated[str, Option("The title of the map and the workbook.", "TEXT")]
    credit: Annotated[str, Option("The attribution that the source asks for.", "TEXT")]
    tiles: Annotated[str, Option("The map's basemap: a tile URL, a provider, or 'none'.", "URL")]
    tiles_credit: Annotated[str, Option("The attribution for --tiles.", "TEXT")]


class ConfigOptions(TypedDict, total=False):
    """Where further options stand."""

    config: Annotated[
        Any, Option("A TOML file of options. Flags win over it.", "FILE", path=True, saved=False)
    ]


class MethodOptions(TypedDict, total=False):
    """How to divide."""

    zone_size: Annotated[
        float | str, Option("Make the fewest equal zones no larger than this, as 40km.", "SIZE")
    ]
    method: Annotated[str, Option("auto, or a protocol such as egalitarian.", "NAME", "auto")]
    alpha: Annotated[float, Option("The entitlement, for --method entitlements.", "X")]
    pieces: Annotated[int, Option("The number of parts in all, for --method pieces.", "N")]
    seed: Annotated[int, Option("Another seed gives another plan.", "K", 0, 0, 2**31 - 1)]
    compactness: Annotated[
        float, Option("From 1, compact zones, to 0, lines that suit each agent.", "X", 1.0, 0, 1)
    ]
    time_limit: Annotated[
        float, Option("Stop the search with the best plan so far.", "SECONDS", least=0)
    ]


class DivideKeywords(WorkOptions, MethodOptions, OutputOptions, ConfigOptions, ReadOptions):
    """The options that `divide` takes by keyword only."""


class DivideOptions(AgentOptions, DivideKeywords):
    """The flags of ``geocake divide``."""


class CheckOptions(
    AgentOptions, WorkOptions, OutputOptions, ConfigOptions, ReadOptions, total=False
):
    """Which plan to check."""

    source: Annotated[Any, Option("The network that the zones should cover.", "FILE", path=True)]
    agent_column: Annotated[str, Option("The column that names the agent.", "NAME", "agent")]
    zones_layer: Annotated[str, Option("The layer of the zones, where there are several.", "NAME")]


class InspectOptions(ConfigOptions, ReadOptions, total=False):
    """What else to write."""

    trouble: Annotated[Any, Option("Write the spots worth a look.", "FILE.gpkg", path=True)]
    starter: Annotated[Any, Option("Write an agents file to fill in.", "FILE.csv", path=True)]
    overwrite: Annotated[bool, Option("Replace earlier results.", saved=False)]


class Settings(DivideOptions, CheckOptions, InspectOptions, total=False):
    """The options of a run, with the arguments that have no flag."""

    zones: Annotated[Any, Option("The plan to check.", "ZONES", path=True)]


OPTIONS: dict[str, Option] = {
    name: get_args(hint)[1] for name, hint in Settings.__annotations__.items()
}


def type_of(name: str) -> Any:
    """Return the type of an option's value."""
    return get_args(Settings.__annotations__[name])[0]
