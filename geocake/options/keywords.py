"""The public functions' typed keywords. `generate` writes this file: do not edit it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, TypedDict

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.options.option import Agents, FilePath, Source, Table


class DivideKeywords(TypedDict, total=False):
    """The options that `geocake.divide` takes by keyword."""

    mode: Literal["chore", "cake"] | None
    """Whether amounts are costs, to be kept low, or values, to be kept high. Default: chore."""
    balance: Literal["fraction", "amount", "time"] | None
    """Even out fractions of each agent's own total, the amounts themselves, or the time of each
    crew's whole route. Default: fraction."""
    also_balance: str | Sequence[str] | None
    """Even out this workload too: length, points, a column or a formula. Up to three."""
    rate_unit: str | None
    """What the rates are per, such as mile, lane-km, kerb-km or m2, if the table does not say."""
    depots: Table | None
    """A layer or table of points: the depots, each with its agent's name."""
    depot_rule: Literal["auto", "hold", "drive"] | None
    """With hold, a zone must reach its depot. With drive, the crew drives to its zone over any
    line. With auto, an agent holds a depot of its own and drives from a shared one. Default:
    auto."""
    fixed: Table | None
    """Lines that must go to a named agent."""
    points: Table | None
    """Points that add workload to the nearest line."""
    points_weight: str | None
    """The column with each point's weight. Without it, each weighs 1."""
    points_distance: float | None
    """Points further than this from every line are left out and reported. Default: 50."""
    whole_lines: bool | None
    """Cut at junctions only."""
    keep_whole: str | None
    """Lines that touch and have the same value in this column go to one agent."""
    previous: Any
    """An earlier plan: stay close to it, and show what moved. An award keeps its signed lots."""
    zone_size: float | str | None
    """In place of a number of agents: the fewest equal zones no larger than this, such as 40km.
    A time, such as 3h, limits each route."""
    goal: Literal["fair", "envy-free", "cheapest"] | None
    """Even out the loads, find zones that nobody would swap, or make the total cost as low as
    the agents' shares allow. Default: fair."""
    tolerance: float | str | None
    """Accept a worst load this far from the best, such as 2%, for tidier zones."""
    compactness: float | None
    """From 1, for compact zones, to 0, for giving each agent the lines that suit it. Default: 1."""
    keep_edits: bool | None
    """Leave the lines that were moved by hand in `previous` where they are."""
    seed: int | None
    """Another seed gives another plan, and the same seed the same plan. Default: 0."""
    time_limit: float | None
    """Stop searching after this long, and keep the best plan so far."""
    method: str | None
    """auto, or one of the paper's protocols, such as egalitarian. Default: auto."""
    alpha: float | None
    """The entitlement, for `method='entitlements'`."""
    pieces: int | None
    """The number of parts in all, for `method='pieces'`."""
    routes: bool | None
    """Also find each crew's drive through its zone. Any option of routes implies this."""
    sides: Literal["one", "both", "lanes"] | None
    """Serve each street once, once in each legal direction, or once for each lane. Default: one."""
    vehicle: Literal["car", "truck", "bicycle", "foot"] | None
    """Whose rules of the road apply. Default: car."""
    oneway_column: str | None
    """The column of one-way rules, if the guess is wrong, or none."""
    work_speed: float | str | None
    """The speed while serving, in km/h or with mph. By default 20 km/h, or 12 by bicycle and 4
    on foot."""
    drive_speed: float | str | None
    """The speed of all other driving, in place of each road's own."""
    u_turn: float | None
    """The cost of a U-turn that could be avoided. Default: 60."""
    left_turn: float | None
    """The cost of a turn across traffic. Default: 0."""
    drive_on: Literal["right", "left"] | None
    """The side that traffic keeps to. Default: right."""
    capacity: float | str | None
    """The most that a vehicle serves between refills: km, or the units of `demand`."""
    demand: str | None
    """What one pass along each whole line uses up, if not its length."""
    refills: Table | None
    """Points where a vehicle can refill or tip, besides its depot."""
    refill_time: float | str | None
    """How long a refill takes, such as 15min."""
    shift: str | None
    """A crew is back at its depot within this time, such as 8h."""
    priority: str | None
    """Each crew serves all its lines with a lower value in this column first."""
    route_time: float | None
    """Search for trips this long in all, in place of a fixed effort."""
    output: FilePath | None
    """The folder to write."""
    overwrite: bool | None
    """Replace earlier results."""
    open: bool | None
    """Open the map in a browser."""
    format: str | Sequence[str] | None
    """Also write this format. Any of 'shapefile', 'kml', 'gpx', 'bid-form'."""
    packs: bool | None
    """Also write a folder for each agent, with its own map, street list and GIS files."""
    units: Literal["km", "mi"] | None
    """The unit of the lengths that people read. Stored columns stay in metres. Default: km."""
    title: str | None
    """The title of the map and the workbook, in place of the source's name."""
    credit: str | None
    """The attribution that the source asks for."""
    tiles: str | None
    """The map's basemap: a tile URL, a provider, or 'none'."""
    tiles_credit: str | None
    """The attribution for `tiles`."""
    place: str | None
    """Download this place from OpenStreetMap, or clip the source to it."""
    bbox: Sequence[float] | str | None
    """Download this box, in degrees, or clip the source to it."""
    boundary: Any
    """Download these polygons, or clip the source to them."""
    network: Any
    """Which OpenStreetMap lines, if not roads: a preset such as cycleways, or a tag filter."""
    refresh: bool | None
    """Download again instead of using the cache."""
    overpass_url: str | None
    """The Overpass server, if not the public one."""
    nominatim_url: str | None
    """The Nominatim server, if not the public one."""
    layer: str | Sequence[str] | None
    """The layer to read, where the file has several. Name more than one, or all, to join them."""
    where: str | None
    """Divide only the lines that pass this SQL filter."""
    through: str | None
    """Which of the lines that `where` leaves out every agent may still drive on. Default: all."""
    name_column: str | None
    """The column of street names, if the guess is wrong, or none."""
    class_column: str | None
    """The column of classes, if the guess is wrong, or none."""
    join: Table | None
    """A table whose columns are added to the lines, such as a pavement survey."""
    join_on: str | None
    """The key of `join`: a column that both have, or the source's and then the table's."""
    lanes_column: str | None
    """The column of lanes, for rates per lane-km."""
    kerbs_column: str | None
    """The column that counts each line's kerbs, or none for two each."""
    width_column: str | None
    """The column of widths, for rates per area."""
    width_unit: str | None
    """The unit of the widths, such as m or ft."""
    crs: Any
    """The source's CRS, such as EPSG:32719, if it states none."""
    encoding: str | None
    """The code page of the source's text, if not detected."""
    swap_axes: bool | None
    """Exchange x and y, for a source with latitude or northing first."""
    snap: float | None
    """Close gaps this wide between parts that are otherwise apart. Default: 0.5."""
    keep_duplicates: bool | None
    """Take lines that lie on each other as separate."""
    node_crossings: bool | None
    """Join lines that cross, except bridges and tunnels."""
    level_columns: str | None
    """The columns of the levels at a line's ends, if the guess is wrong, or none."""
    from_column: str | None
    """The column with each line's first node."""
    to_column: str | None
    """The column with each line's last node."""
    length_column: str | None
    """The column with each line's length."""
    length_unit: str | None
    """The unit of `length_column`, such as m or ft."""
    detached: Literal["link", "drop", "error"] | None
    """What to do with parts that are not joined to the largest. Default: link."""
    config: FilePath | None
    """A TOML file of options. Those given outright win over it."""


class CheckKeywords(TypedDict, total=False):
    """The options that `geocake.check` takes by keyword."""

    agent_column: str | None
    """The column of the zones that names the agent. Default: agent."""
    zones_layer: str | None
    """The layer of the zones, where the file has several."""
    border_tolerance: float | None
    """A line that stays this near to a border between polygons goes whole to one side. Default:
    15."""
    agents: Agents | None
    """A number of equal agents, or a table of their names and rates."""
    mode: Literal["chore", "cake"] | None
    """Whether amounts are costs, to be kept low, or values, to be kept high. Default: chore."""
    balance: Literal["fraction", "amount", "time"] | None
    """Even out fractions of each agent's own total, the amounts themselves, or the time of each
    crew's whole route. Default: fraction."""
    also_balance: str | Sequence[str] | None
    """Even out this workload too: length, points, a column or a formula. Up to three."""
    rate_unit: str | None
    """What the rates are per, such as mile, lane-km, kerb-km or m2, if the table does not say."""
    depots: Table | None
    """A layer or table of points: the depots, each with its agent's name."""
    depot_rule: Literal["auto", "hold", "drive"] | None
    """With hold, a zone must reach its depot. With drive, the crew drives to its zone over any
    line. With auto, an agent holds a depot of its own and drives from a shared one. Default:
    auto."""
    fixed: Table | None
    """Lines that must go to a named agent."""
    points: Table | None
    """Points that add workload to the nearest line."""
    points_weight: str | None
    """The column with each point's weight. Without it, each weighs 1."""
    points_distance: float | None
    """Points further than this from every line are left out and reported. Default: 50."""
    whole_lines: bool | None
    """Cut at junctions only."""
    keep_whole: str | None
    """Lines that touch and have the same value in this column go to one agent."""
    previous: Any
    """An earlier plan: stay close to it, and show what moved. An award keeps its signed lots."""
    routes: bool | None
    """Also find each crew's drive through its zone. Any option of routes implies this."""
    sides: Literal["one", "both", "lanes"] | None
    """Serve each street once, once in each legal direction, or once for each lane. Default: one."""
    vehicle: Literal["car", "truck", "bicycle", "foot"] | None
    """Whose rules of the road apply. Default: car."""
    oneway_column: str | None
    """The column of one-way rules, if the guess is wrong, or none."""
    work_speed: float | str | None
    """The speed while serving, in km/h or with mph. By default 20 km/h, or 12 by bicycle and 4
    on foot."""
    drive_speed: float | str | None
    """The speed of all other driving, in place of each road's own."""
    u_turn: float | None
    """The cost of a U-turn that could be avoided. Default: 60."""
    left_turn: float | None
    """The cost of a turn across traffic. Default: 0."""
    drive_on: Literal["right", "left"] | None
    """The side that traffic keeps to. Default: right."""
    capacity: float | str | None
    """The most that a vehicle serves between refills: km, or the units of `demand`."""
    demand: str | None
    """What one pass along each whole line uses up, if not its length."""
    refills: Table | None
    """Points where a vehicle can refill or tip, besides its depot."""
    refill_time: float | str | None
    """How long a refill takes, such as 15min."""
    shift: str | None
    """A crew is back at its depot within this time, such as 8h."""
    priority: str | None
    """Each crew serves all its lines with a lower value in this column first."""
    route_time: float | None
    """Search for trips this long in all, in place of a fixed effort."""
    seed: int | None
    """Another seed gives another plan, and the same seed the same plan. Default: 0."""
    output: FilePath | None
    """The folder to write."""
    overwrite: bool | None
    """Replace earlier results."""
    open: bool | None
    """Open the map in a browser."""
    format: str | Sequence[str] | None
    """Also write this format. Any of 'shapefile', 'kml', 'gpx', 'bid-form'."""
    packs: bool | None
    """Also write a folder for each agent, with its own map, street list and GIS files."""
    units: Literal["km", "mi"] | None
    """The unit of the lengths that people read. Stored columns stay in metres. Default: km."""
    title: str | None
    """The title of the map and the workbook, in place of the source's name."""
    credit: str | None
    """The attribution that the source asks for."""
    tiles: str | None
    """The map's basemap: a tile URL, a provider, or 'none'."""
    tiles_credit: str | None
    """The attribution for `tiles`."""
    place: str | None
    """Download this place from OpenStreetMap, or clip the source to it."""
    bbox: Sequence[float] | str | None
    """Download this box, in degrees, or clip the source to it."""
    boundary: Any
    """Download these polygons, or clip the source to them."""
    network: Any
    """Which OpenStreetMap lines, if not roads: a preset such as cycleways, or a tag filter."""
    refresh: bool | None
    """Download again instead of using the cache."""
    overpass_url: str | None
    """The Overpass server, if not the public one."""
    nominatim_url: str | None
    """The Nominatim server, if not the public one."""
    source: Source | None
    """The network: a file of lines, or an OpenStreetMap extract."""
    layer: str | Sequence[str] | None
    """The layer to read, where the file has several. Name more than one, or all, to join them."""
    where: str | None
    """Divide only the lines that pass this SQL filter."""
    through: str | None
    """Which of the lines that `where` leaves out every agent may still drive on. Default: all."""
    name_column: str | None
    """The column of street names, if the guess is wrong, or none."""
    class_column: str | None
    """The column of classes, if the guess is wrong, or none."""
    join: Table | None
    """A table whose columns are added to the lines, such as a pavement survey."""
    join_on: str | None
    """The key of `join`: a column that both have, or the source's and then the table's."""
    lanes_column: str | None
    """The column of lanes, for rates per lane-km."""
    kerbs_column: str | None
    """The column that counts each line's kerbs, or none for two each."""
    width_column: str | None
    """The column of widths, for rates per area."""
    width_unit: str | None
    """The unit of the widths, such as m or ft."""
    crs: Any
    """The source's CRS, such as EPSG:32719, if it states none."""
    encoding: str | None
    """The code page of the source's text, if not detected."""
    swap_axes: bool | None
    """Exchange x and y, for a source with latitude or northing first."""
    snap: float | None
    """Close gaps this wide between parts that are otherwise apart. Default: 0.5."""
    keep_duplicates: bool | None
    """Take lines that lie on each other as separate."""
    node_crossings: bool | None
    """Join lines that cross, except bridges and tunnels."""
    level_columns: str | None
    """The columns of the levels at a line's ends, if the guess is wrong, or none."""
    from_column: str | None
    """The column with each line's first node."""
    to_column: str | None
    """The column with each line's last node."""
    length_column: str | None
    """The column with each line's length."""
    length_unit: str | None
    """The unit of `length_column`, such as m or ft."""
    detached: Literal["link", "drop", "error"] | None
    """What to do with parts that are not joined to the largest. Default: link."""
    config: FilePath | None
    """A TOML file of options. Those given outright win over it."""


class AwardKeywords(TypedDict, total=False):
    """The options that `geocake.award` takes by keyword."""

    max_lots: int | None
    """The most lots that one bidder may win."""
    previous: Any
    """An earlier plan: stay close to it, and show what moved. An award keeps its signed lots."""
    rate_unit: str | None
    """What the rates are per, such as mile, lane-km, kerb-km or m2, if the table does not say."""
    lanes_column: str | None
    """The column of lanes, for rates per lane-km."""
    kerbs_column: str | None
    """The column that counts each line's kerbs, or none for two each."""
    width_column: str | None
    """The column of widths, for rates per area."""
    width_unit: str | None
    """The unit of the widths, such as m or ft."""
    routes: bool | None
    """Also find each crew's drive through its zone. Any option of routes implies this."""
    sides: Literal["one", "both", "lanes"] | None
    """Serve each street once, once in each legal direction, or once for each lane. Default: one."""
    vehicle: Literal["car", "truck", "bicycle", "foot"] | None
    """Whose rules of the road apply. Default: car."""
    oneway_column: str | None
    """The column of one-way rules, if the guess is wrong, or none."""
    work_speed: float | str | None
    """The speed while serving, in km/h or with mph. By default 20 km/h, or 12 by bicycle and 4
    on foot."""
    drive_speed: float | str | None
    """The speed of all other driving, in place of each road's own."""
    u_turn: float | None
    """The cost of a U-turn that could be avoided. Default: 60."""
    left_turn: float | None
    """The cost of a turn across traffic. Default: 0."""
    drive_on: Literal["right", "left"] | None
    """The side that traffic keeps to. Default: right."""
    capacity: float | str | None
    """The most that a vehicle serves between refills: km, or the units of `demand`."""
    demand: str | None
    """What one pass along each whole line uses up, if not its length."""
    refills: Table | None
    """Points where a vehicle can refill or tip, besides its depot."""
    refill_time: float | str | None
    """How long a refill takes, such as 15min."""
    shift: str | None
    """A crew is back at its depot within this time, such as 8h."""
    priority: str | None
    """Each crew serves all its lines with a lower value in this column first."""
    route_time: float | None
    """Search for trips this long in all, in place of a fixed effort."""
    seed: int | None
    """Another seed gives another plan, and the same seed the same plan. Default: 0."""
    output: FilePath | None
    """The folder to write."""
    overwrite: bool | None
    """Replace earlier results."""
    open: bool | None
    """Open the map in a browser."""
    format: str | Sequence[str] | None
    """Also write this format. Any of 'shapefile', 'kml', 'gpx', 'bid-form'."""
    packs: bool | None
    """Also write a folder for each agent, with its own map, street list and GIS files."""
    units: Literal["km", "mi"] | None
    """The unit of the lengths that people read. Stored columns stay in metres. Default: km."""
    title: str | None
    """The title of the map and the workbook, in place of the source's name."""
    credit: str | None
    """The attribution that the source asks for."""
    tiles: str | None
    """The map's basemap: a tile URL, a provider, or 'none'."""
    tiles_credit: str | None
    """The attribution for `tiles`."""
    config: FilePath | None
    """A TOML file of options. Those given outright win over it."""


class RouteKeywords(TypedDict, total=False):
    """The options that `geocake.route` takes by keyword."""

    agents: Agents | None
    """A number of equal agents, or a table of their names and rates."""
    depots: Table | None
    """A layer or table of points: the depots, each with its agent's name."""
    sides: Literal["one", "both", "lanes"] | None
    """Serve each street once, once in each legal direction, or once for each lane. Default: one."""
    vehicle: Literal["car", "truck", "bicycle", "foot"] | None
    """Whose rules of the road apply. Default: car."""
    oneway_column: str | None
    """The column of one-way rules, if the guess is wrong, or none."""
    work_speed: float | str | None
    """The speed while serving, in km/h or with mph. By default 20 km/h, or 12 by bicycle and 4
    on foot."""
    drive_speed: float | str | None
    """The speed of all other driving, in place of each road's own."""
    u_turn: float | None
    """The cost of a U-turn that could be avoided. Default: 60."""
    left_turn: float | None
    """The cost of a turn across traffic. Default: 0."""
    drive_on: Literal["right", "left"] | None
    """The side that traffic keeps to. Default: right."""
    capacity: float | str | None
    """The most that a vehicle serves between refills: km, or the units of `demand`."""
    demand: str | None
    """What one pass along each whole line uses up, if not its length."""
    refills: Table | None
    """Points where a vehicle can refill or tip, besides its depot."""
    refill_time: float | str | None
    """How long a refill takes, such as 15min."""
    shift: str | None
    """A crew is back at its depot within this time, such as 8h."""
    priority: str | None
    """Each crew serves all its lines with a lower value in this column first."""
    route_time: float | None
    """Search for trips this long in all, in place of a fixed effort."""
    seed: int | None
    """Another seed gives another plan, and the same seed the same plan. Default: 0."""
    output: FilePath | None
    """The folder to write."""
    overwrite: bool | None
    """Replace earlier results."""
    open: bool | None
    """Open the map in a browser."""
    format: str | Sequence[str] | None
    """Also write this format. Any of 'shapefile', 'kml', 'gpx', 'bid-form'."""
    packs: bool | None
    """Also write a folder for each agent, with its own map, street list and GIS files."""
    units: Literal["km", "mi"] | None
    """The unit of the lengths that people read. Stored columns stay in metres. Default: km."""
    title: str | None
    """The title of the map and the workbook, in place of the source's name."""
    credit: str | None
    """The attribution that the source asks for."""
    tiles: str | None
    """The map's basemap: a tile URL, a provider, or 'none'."""
    tiles_credit: str | None
    """The attribution for `tiles`."""
    place: str | None
    """Download this place from OpenStreetMap, or clip the source to it."""
    bbox: Sequence[float] | str | None
    """Download this box, in degrees, or clip the source to it."""
    boundary: Any
    """Download these polygons, or clip the source to them."""
    network: Any
    """Which OpenStreetMap lines, if not roads: a preset such as cycleways, or a tag filter."""
    refresh: bool | None
    """Download again instead of using the cache."""
    overpass_url: str | None
    """The Overpass server, if not the public one."""
    nominatim_url: str | None
    """The Nominatim server, if not the public one."""
    source: Source | None
    """The network: a file of lines, or an OpenStreetMap extract."""
    layer: str | Sequence[str] | None
    """The layer to read, where the file has several. Name more than one, or all, to join them."""
    where: str | None
    """Divide only the lines that pass this SQL filter."""
    through: str | None
    """Which of the lines that `where` leaves out every agent may still drive on. Default: all."""
    name_column: str | None
    """The column of street names, if the guess is wrong, or none."""
    class_column: str | None
    """The column of classes, if the guess is wrong, or none."""
    join: Table | None
    """A table whose columns are added to the lines, such as a pavement survey."""
    join_on: str | None
    """The key of `join`: a column that both have, or the source's and then the table's."""
    lanes_column: str | None
    """The column of lanes, for rates per lane-km."""
    kerbs_column: str | None
    """The column that counts each line's kerbs, or none for two each."""
    width_column: str | None
    """The column of widths, for rates per area."""
    width_unit: str | None
    """The unit of the widths, such as m or ft."""
    crs: Any
    """The source's CRS, such as EPSG:32719, if it states none."""
    encoding: str | None
    """The code page of the source's text, if not detected."""
    swap_axes: bool | None
    """Exchange x and y, for a source with latitude or northing first."""
    snap: float | None
    """Close gaps this wide between parts that are otherwise apart. Default: 0.5."""
    keep_duplicates: bool | None
    """Take lines that lie on each other as separate."""
    node_crossings: bool | None
    """Join lines that cross, except bridges and tunnels."""
    level_columns: str | None
    """The columns of the levels at a line's ends, if the guess is wrong, or none."""
    from_column: str | None
    """The column with each line's first node."""
    to_column: str | None
    """The column with each line's last node."""
    length_column: str | None
    """The column with each line's length."""
    length_unit: str | None
    """The unit of `length_column`, such as m or ft."""
    detached: Literal["link", "drop", "error"] | None
    """What to do with parts that are not joined to the largest. Default: link."""
    config: FilePath | None
    """A TOML file of options. Those given outright win over it."""


class InspectKeywords(TypedDict, total=False):
    """The options that `geocake.inspect` takes by keyword."""

    trouble: FilePath | None
    """Write the spots worth a look, as a layer of points."""
    starter: FilePath | None
    """Write an agents file to fill in, with this network's classes."""
    overwrite: bool | None
    """Replace earlier results."""
    units: Literal["km", "mi"] | None
    """The unit of the lengths that people read. Stored columns stay in metres. Default: km."""
    place: str | None
    """Download this place from OpenStreetMap, or clip the source to it."""
    bbox: Sequence[float] | str | None
    """Download this box, in degrees, or clip the source to it."""
    boundary: Any
    """Download these polygons, or clip the source to them."""
    network: Any
    """Which OpenStreetMap lines, if not roads: a preset such as cycleways, or a tag filter."""
    refresh: bool | None
    """Download again instead of using the cache."""
    overpass_url: str | None
    """The Overpass server, if not the public one."""
    nominatim_url: str | None
    """The Nominatim server, if not the public one."""
    layer: str | Sequence[str] | None
    """The layer to read, where the file has several. Name more than one, or all, to join them."""
    where: str | None
    """Divide only the lines that pass this SQL filter."""
    through: str | None
    """Which of the lines that `where` leaves out every agent may still drive on. Default: all."""
    name_column: str | None
    """The column of street names, if the guess is wrong, or none."""
    class_column: str | None
    """The column of classes, if the guess is wrong, or none."""
    join: Table | None
    """A table whose columns are added to the lines, such as a pavement survey."""
    join_on: str | None
    """The key of `join`: a column that both have, or the source's and then the table's."""
    lanes_column: str | None
    """The column of lanes, for rates per lane-km."""
    kerbs_column: str | None
    """The column that counts each line's kerbs, or none for two each."""
    width_column: str | None
    """The column of widths, for rates per area."""
    width_unit: str | None
    """The unit of the widths, such as m or ft."""
    crs: Any
    """The source's CRS, such as EPSG:32719, if it states none."""
    encoding: str | None
    """The code page of the source's text, if not detected."""
    swap_axes: bool | None
    """Exchange x and y, for a source with latitude or northing first."""
    snap: float | None
    """Close gaps this wide between parts that are otherwise apart. Default: 0.5."""
    keep_duplicates: bool | None
    """Take lines that lie on each other as separate."""
    node_crossings: bool | None
    """Join lines that cross, except bridges and tunnels."""
    level_columns: str | None
    """The columns of the levels at a line's ends, if the guess is wrong, or none."""
    from_column: str | None
    """The column with each line's first node."""
    to_column: str | None
    """The column with each line's last node."""
    length_column: str | None
    """The column with each line's length."""
    length_unit: str | None
    """The unit of `length_column`, such as m or ft."""
    detached: Literal["link", "drop", "error"] | None
    """What to do with parts that are not joined to the largest. Default: link."""
    config: FilePath | None
    """A TOML file of options. Those given outright win over it."""
