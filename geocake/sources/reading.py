"""The way in: from any source and its options to a network."""

from __future__ import annotations

import inspect
import math
import os
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import shapely

from geocake import units
from geocake.errors import InputError
from geocake.model import Network, Provenance
from geocake.notes import collecting
from geocake.progress import stage
from geocake.sources.columns import StatedColumns, with_stated_columns
from geocake.sources.geometry.ground import WGS84, Ground, could_be_degrees, is_on_earth, parse_crs
from geocake.sources.joined_table import join_table, key_names
from geocake.sources.matching.regions import read_bbox, read_boundary
from geocake.sources.opening import Opening, download_features, open_source
from geocake.sources.osm.traffic import with_road_facts
from geocake.sources.readers.files import layer_names
from geocake.sources.readers.scratch import check_machine
from geocake.sources.source import choices
from geocake.sources.topology.building import build_network
from geocake.sources.topology.ledger import Ledger
from geocake.sources.topology.rules import TopologyRules
from geocake.sources.topology.selecting import clip
from geocake.sources.topology.tracing import trace
from geocake.sources.where import names_in
from geocake.tables.headings import named_column

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geopandas import GeoDataFrame, GeoSeries
    from networkx import Graph
    from pandas import DataFrame
    from pyproj import CRS

    from geocake.sources.source import Source

__all__ = ["download", "read_network"]

_DETACHED = ("link", "drop", "error")
_THROUGH_WORDS = ("all", "none")
_LONGEST_SNAP_M = 1000


@collecting()
def read_network(
    source: str | os.PathLike[str] | DataFrame | GeoSeries | Graph | None = None,
    *,
    place: str | None = None,
    bbox: Sequence[float] | str | None = None,
    boundary: str | os.PathLike[str] | GeoDataFrame | GeoSeries | shapely.Geometry | None = None,
    network: str | None = None,
    layer: str | Sequence[str] | None = None,
    where: str | None = None,
    through: str = "all",
    name_column: str | None = None,
    class_column: str | None = None,
    join: str | os.PathLike[str] | DataFrame | None = None,
    join_on: str | None = None,
    lanes_column: str | None = None,
    kerbs_column: str | None = None,
    width_column: str | None = None,
    width_unit: str | None = None,
    crs: str | int | CRS | None = None,
    encoding: str | None = None,
    swap_axes: bool = False,
    snap: float = 0.5,
    keep_duplicates: bool = False,
    node_crossings: bool = False,
    level_columns: str | None = None,
    from_column: str | None = None,
    to_column: str | None = None,
    length_column: str | None = None,
    length_unit: str | None = None,
    detached: Literal["link", "drop", "error"] = "link",
    refresh: bool = False,
    overpass_url: str | None = None,
    nominatim_url: str | None = None,
) -> Network:
    """Read lines and join them into a network.

    The length that was read always equals the network's plus that of its `excluded` layer.

    Parameters
    ----------
    source
        The path of a vector file, a table, an OpenStreetMap extract, a GraphML file or a model of
        EPANET or SWMM; a data frame; or an osmnx or networkx graph. With none, the area is
        downloaded from OpenStreetMap.
    place, bbox, boundary
        The area, to which lines are clipped. Give one at most: a place's name; west, south, east
        and north in degrees; or polygons as a path, a GeoDataFrame or a geometry.
    network
        Which OpenStreetMap ways to take: "roads" (the default), "roads-service", "cycleways",
        "footways", "railways", "power", "pipelines", or a tag filter such as "waterway=canal".
    layer
        The layer to read, where a file has several with lines. Several names, or "all", make one
        network, whose column ``source_layer`` tells them apart.
    where
        An SQL condition on the columns. Lines that fail it are given to nobody.
    through
        Which of the lines that `where` leaves out every agent may drive on: "all", "none", or
        those that meet an SQL condition.
    name_column, class_column
        The columns of street names and of classes, or "none". By default they are chosen by what
        they hold.
    join, join_on
        A table whose columns are added to the lines, as a path or a data frame, and its key: a
        column that both have, or "SOURCE=TABLE". Keys are compared as text.
    lanes_column, kerbs_column, width_column, width_unit
        The columns that rates per lane, kerb or area go by, where their names don't show it, and
        the unit of the widths.
    crs
        The coordinate system, in place of any that the source states.
    encoding
        The encoding of the text, in place of the one that is stated or detected.
    swap_axes
        Whether the source has latitudes before longitudes, or northings before eastings.
    snap
        The widest gap to close, in metres, where that joins parts that are otherwise apart.
    keep_duplicates
        Whether lines drawn over each other are all real, as parallel cables are.
    node_crossings
        Whether to join lines that cross, unless their bridge, tunnel or layer columns differ.
    level_columns
        The two columns that give the level of each line's ends, as in "F_ZLEV,T_ZLEV", or "none".
        By default they are found by their headings.
    from_column, to_column
        Columns that name the node at each end. They then decide alone what is joined, so a table
        needs no geometry.
    length_column, length_unit
        A column of lengths to use in place of the geometry's, and its unit: "m", "km", "ft",
        "us-ft", "yd" or "mi".
    detached
        What to do with all but the longest part: "link" each to its near neighbours, "drop" them,
        or refuse the network with "error".
    refresh
        Whether to download again what is in the cache.
    overpass_url, nominatim_url
        The addresses of the OpenStreetMap servers.

    Returns
    -------
    Network
        It can be divided any number of times. See its ``repairs`` and ``excluded``.

    Raises
    ------
    InputError
        If the source or an option is refused.
    ServiceError
        If a download fails.

    Examples
    --------
    >>> import pandas
    >>> pipes = pandas.DataFrame({"from": ["A", "B"], "to": ["B", "C"], "km": [1.5, 0.5]})
    >>> read_network(pipes, from_column="from", to_column="to", length_column="km")
    <Network 'network': 2 edges, 2.0 km>
    """
    given = dict(locals())
    _check_options(given)
    area = _area(place, bbox, boundary, nominatim_url, refresh=refresh)
    through = _through_rule(through, where)
    keys = key_names(join, join_on)
    stated = StatedColumns(
        from_column=from_column,
        to_column=to_column,
        length_column=length_column,
        length_unit=length_unit,
        key_column=keys[0] if keys else None,
    )
    breadths = {name: given[f"{name}_column"] for name in ("lanes", "kerbs", "width")}
    tags = [*names_in(where or ""), *stated.names, *filter(None, (name_column, class_column))]
    tags += [name for name in breadths.values() if name not in {None, "none"}]
    if through not in _THROUGH_WORDS:
        tags += names_in(through)

    if source is None:
        ways = download_features(
            _to_fetch(area), place, network, tags, overpass_url, refresh=refresh
        )
        features = with_stated_columns(ways, stated)
    else:
        opening = Opening(
            network=network,
            tags=tags,
            layers=layer_names(layer),
            crs=crs,
            encoding=encoding,
            stated=stated,
            keep_duplicates=keep_duplicates,
        )
        features = open_source(source, opening)
    _check_fit(given, features)
    own_columns = features.frame.columns.drop("geometry")
    joined = join_table(features, join, keys) if keys else None
    features = joined.source if joined else features
    _check_breadths(breadths, features)

    stage("Joining the lines")
    rules = TopologyRules(
        where=where,
        through=through,
        area=None if area is None else _placed(area, features.frame.crs),
        snap=snap,
        keep_duplicates=keep_duplicates,
        swap_axes=swap_axes,
        level_columns=level_columns,
        own_columns=list(own_columns),
        node_crossings=node_crossings,
        detached=detached,
        name_column=name_column,
        class_column=class_column,
    )
    provenance = Provenance(features.name, features.checksum, _options(given), features.credit)
    try:
        built = build_network(features, rules, provenance)
    except (RuntimeError, shapely.errors.GEOSException) as error:
        check_machine(error, features.name)
        raise
    return joined.reported(built, where) if joined else built


def download(
    *,
    place: str | None = None,
    bbox: Sequence[float] | None = None,
    boundary: Any = None,
    network: str | None = None,
    refresh: bool = False,
    overpass_url: str | None = None,
    nominatim_url: str | None = None,
) -> GeoDataFrame:
    """Download the ways of an area from OpenStreetMap. The options are those of `read_network`.

    Returns
    -------
    GeoDataFrame
        A LineString for each stretch of a way inside the area, with ``osm_id`` and its tags.
        Roads also have the column ``road_rules``, with their barriers and turn restrictions.
    """
    area = _area(place, bbox, boundary, nominatim_url, refresh=refresh)
    outline = _to_fetch(area)
    features = download_features(outline, place, network, [], overpass_url, refresh=refresh)
    ledger = Ledger()
    segments, _ = trace(features, ledger)
    lines, row, _ = clip(segments, outline, ledger).to_lines()
    ways = features.frame.iloc[row].reset_index(drop=True).set_geometry(lines, crs=WGS84)
    return with_road_facts(ways, row, features.road_facts)


def _check_options(given: dict[str, Any]) -> None:
    snap = given["snap"]
    detached = given["detached"]
    if not isinstance(snap, Real) or math.isnan(snap) or not 0 <= float(snap) <= _LONGEST_SNAP_M:
        raise InputError(f"--snap must be from 0 to {_LONGEST_SNAP_M:,} metres, not {snap!r}.")
    if detached not in _DETACHED:
        raise InputError(f"--detached {detached!r} is not known. {choices(detached, _DETACHED)}")
    if (given["from_column"] is None) != (given["to_column"] is None):
        raise InputError("--from-column and --to-column go together. Give both.")
    if (unit := given["width_unit"]) is not None and units.length_unit(str(unit)) is None:
        raise InputError(f"--width-unit {unit!r} is not known. {choices(unit, units.METRES_IN)}")


def _check_fit(given: dict[str, Any], source: Source) -> None:
    """Refuse the options that would have no effect on this kind of source."""
    for name in ("node_crossings", "level_columns"):
        if given[name] and source.nodes is not None:
            raise InputError(
                f"--{name.replace('_', '-')} is for lines that are joined by their geometry, but "
                "here the stated nodes decide what is joined. Leave it out."
            )
    states_lengths = given["length_column"] is not None or source.all_distinct
    if given["length_unit"] is not None and not states_lengths:
        raise InputError("--length-unit is the unit of --length-column. Give that too.")


def _check_breadths(named: dict[str, str | None], source: Source) -> None:
    """Refuse a misspelt column of lanes, kerbs or widths now, and not when bids need it."""
    for what, name in named.items():
        if name is not None and name.lower() != "none":
            named_column(name, source.frame.columns.drop("geometry"), f"--{what}-column")


def _through_rule(through: str, where: str | None) -> str:
    """Return "all", "none" or a condition."""
    if not isinstance(through, str):
        raise InputError(f"--through must be all, none or an SQL condition, not {through!r}.")
    if through.strip().lower() in _THROUGH_WORDS:
        return through.strip().lower()
    if where is None:
        raise InputError(
            "--through chooses among the lines that --where leaves out. Give --where too, to say "
            "which lines are to be divided."
        )
    return through


def _options(given: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments that differ from their defaults, as JSON values."""
    options: dict[str, Any] = {}
    for name, parameter in inspect.signature(read_network).parameters.items():
        value = given[name]
        if isinstance(value, str | os.PathLike):
            value = os.fspath(value)
        elif value is None or name == "source":
            continue
        elif name == "join":  # A frame, which can't be stored. None says that there was one.
            options[name] = None
            continue
        elif name == "bbox":
            value = [float(side) for side in value]
        elif name == "layer":
            value = layer_names(value)
        elif name == "crs":
            value = parse_crs(value).to_string()
        elif name == "boundary":
            area = read_boundary(value)
            system = "" if area.crs is None else f"{area.crs.to_string()};"
            value = system + shapely.to_wkt(shapely.multipolygons(area.array), -1)
        elif isinstance(value, np.generic):
            value = value.item()
        if value != parameter.default:
            options[name] = value
    return options


def _area(
    place: str | None, bbox: Any, boundary: Any, url: str | None, *, refresh: bool
) -> GeoSeries | None:
    if sum(option is not None for option in (place, bbox, boundary)) > 1:
        raise InputError("--place, --bbox and --boundary each give the area. Choose one.")
    if place is not None:
        from geocake.sources.osm.downloads import find_place

        return find_place(place, url, refresh=refresh)
    if bbox is not None:
        return read_bbox(bbox)
    return None if boundary is None else read_boundary(boundary)


def _to_fetch(area: GeoSeries | None) -> GeoSeries:
    """Return the area of a download, which must have been given."""
    if area is None:
        raise InputError(
            "Give a file to read, or an area to download: --place, --bbox or --boundary."
        )
    return _placed(area, WGS84)


def _placed(area: GeoSeries, crs: Any) -> GeoSeries:
    """Give an area with no CRS the source's, or degrees if the numbers could only be those."""
    if area.crs is not None or not is_on_earth(crs):
        return area
    xy = shapely.get_coordinates(area)
    if could_be_degrees(xy):
        return area.set_crs(WGS84)
    if not Ground(crs).holds(xy).all():
        raise InputError(
            "--boundary has no coordinate system and is not in degrees or in the network's. "
            "Save it with its own, such as a Shapefile's .prj file."
        )
    return area.set_crs(crs)
