"""Turn OpenStreetMap ways, from an extract or a download, into features."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geocake.errors import InputError
from geocake.model.road_facts import RoadFacts
from geocake.notes import Note
from geocake.numerals import counted
from geocake.sources.geometry.ground import WGS84
from geocake.sources.geometry.grouping import starts
from geocake.sources.osm.traffic import TRAFFIC_TAGS
from geocake.sources.source import Source

if TYPE_CHECKING:
    from collections.abc import Iterable

    from pandas import DataFrame

    from geocake.model import Floats, Ints
    from geocake.sources.osm.filters import TagFilter

KEPT_TAGS = (
    "name", "ref", "highway", "railway", "power", "man_made", "waterway", "operator", "bridge",
    "tunnel", "layer", "surface", "smoothness", "tracktype", "lanes", "width", "maxspeed",
    "maxweight", "oneway", "junction", "service", "access", "lit", "sidewalk", "cycleway",
    "incline", "winter_service", "gauge", "electrified", "usage", "voltage", "cables", "circuits",
    "wires", "frequency", "location", "substance", "diameter", "pressure", "material",
)  # fmt: skip


class Ways(NamedTuple):
    """Ways as arrays: their tags indexed by id, and the row and place of each of their nodes.

    A node that the data lacks is at NaN. `road_facts` has the barriers and restrictions.
    """

    tags: DataFrame
    row: Ints
    lonlat: Floats
    road_facts: RoadFacts = RoadFacts()


def tags_to_read(wanted: TagFilter, extra: Iterable[str]) -> list[str]:
    """Return the tags that costs and routes depend on, and those that the options name."""
    return list(dict.fromkeys([*KEPT_TAGS, *TRAFFIC_TAGS, *extra, *wanted.keys]))


def to_source(ways: Ways, wanted: TagFilter, extra: list[str], name: str, checksum: str) -> Source:
    """Return the wanted ways in the order of their ids, broken wherever a node is absent."""
    chosen = wanted.holds(ways.tags) & ~ways.tags.index.duplicated(keep="last")
    if not chosen.any():
        raise InputError(
            f"{name} has no lines that match --network {wanted.name}. Check the area, or choose "
            "another --network."
        )
    row = (np.cumsum(chosen) - 1)[ways.row[chosen[ways.row]]]
    lonlat = ways.lonlat[chosen[ways.row]]
    absent = np.isnan(lonlat[:, 0])
    if absent.all():
        raise without_coordinates(name)
    shown = dict.fromkeys([*KEPT_TAGS, *extra, *wanted.shown_keys])
    tags = ways.tags.loc[chosen, list(shown)]
    # "tunnel IS NULL" is a sound condition in a town with no tunnel.
    tags = tags.loc[:, tags.notna().any() | tags.columns.isin({*extra} & {*KEPT_TAGS})]
    tags.insert(0, "osm_id", tags.index)
    frame = GeoDataFrame(tags, geometry=_shapes(row, lonlat, len(tags)), crs=WGS84)

    clipped = len(np.unique(row[absent]))
    text = f"The data lacks some nodes of {counted(clipped, 'way')}. The rest of each was kept."
    repairs = (Note("absent nodes", clipped, 0.0, text),) if clipped else ()
    traffic = ways.tags[list(TRAFFIC_TAGS)].dropna(axis=1, how="all").loc[chosen].sort_index()
    facts = replace(ways.road_facts, tags=traffic.reset_index(drop=True))
    return Source(frame.sort_index(), name, checksum, repairs, from_osm=True, road_facts=facts)


def without_coordinates(name: str) -> InputError:
    """Return the refusal of a sound file that lists ways, but not where they run."""
    return InputError(
        f"{name} has ways, but not the coordinates of their nodes. Download it again with its "
        "nodes, or end the Overpass query with 'out geom;'."
    )


def _shapes(row: Ints, lonlat: Floats, count: int) -> Any:
    """Return a line for each way, several for one with nodes absent, and None if none is left."""
    absent = np.isnan(lonlat[:, 0])
    run = np.cumsum(starts(row) | absent | np.roll(absent, 1))
    kept = np.bincount(run)[run] > 1
    opens = starts(run[kept])
    shapes = np.full(count, None)
    if kept.any():
        lines = shapely.linestrings(lonlat[kept], indices=np.cumsum(opens) - 1)
        owner = row[kept][opens]
        shapes[owner] = lines
        several = np.bincount(owner)[owner] > 1
        if several.any():
            shapely.multilinestrings(lines[several], indices=owner[several], out=shapes)
    return shapes
