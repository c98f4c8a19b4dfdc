"""Find a place's outline, and download the ways in an area."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import osmnx
import pandas as pd
import requests
import shapely
from geopandas import GeoSeries

from geocake.errors import InputError
from geocake.model.road_facts import Barrier, Restriction, RoadFacts
from geocake.progress import stage
from geocake.sources import limits
from geocake.sources.geometry.ground import ELLIPSOID, WGS84, Ground
from geocake.sources.matching.regions import polygon_parts
from geocake.sources.osm.servers import Server
from geocake.sources.osm.traffic import to_restriction
from geocake.sources.osm.ways import Ways

if TYPE_CHECKING:
    from geocake.sources.osm.filters import TagFilter

_APART_DEGREES = 0.05  # Parts with 10 km or so between them are asked for one by one.
_MARGIN_M = 503  # osmnx asks for 500 m more on every side.


def find_place(place: str, url: str | None, *, refresh: bool) -> GeoSeries:
    """Return the outline of the most important place of that name that has one."""
    if not isinstance(place, str) or not place.strip():
        raise InputError('--place needs a name, such as "Piedmont, California".')

    def search() -> None:
        try:
            osmnx.geocode_to_gdf(place)
        except requests.RequestException:
            raise
        except (ValueError, TypeError, KeyError):
            pass  # These are how osmnx says that no hit is a polygon. The hits tell more.

    replies = Server("Nominatim", url, refresh=refresh).ask(place, search)
    hits = sorted(replies[0], key=lambda hit: -(hit.get("importance") or 0))
    for hit in hits:
        if hit.get("geojson", {}).get("type") in {"Polygon", "MultiPolygon"}:
            stage(f"Found {hit.get('display_name', place)}")
            return GeoSeries([shapely.geometry.shape(hit["geojson"])], crs=WGS84).make_valid()
    found = "has no outline in OpenStreetMap" if hits else "was not found in OpenStreetMap"
    raise InputError(
        f"The place {place!r} {found}. Check the spelling, add its region or country, or give "
        "--bbox or --boundary."
    )


def fetch_ways(
    area: GeoSeries, wanted: TagFilter, keys: list[str], url: str | None, *, refresh: bool
) -> Ways:
    """Return the ways that reach into an area, whole, with a column for each of `keys`."""
    outlines = _outlines(area)
    filters = wanted.to_overpass()
    waiting = list(outlines)

    def request() -> None:
        # Only the replies are wanted: osmnx's graph would lose tags and the ways' own order.
        # In its cache-only mode, it stops with an InterruptedError once it has them.
        while waiting:
            with suppress(InterruptedError):
                osmnx.graph_from_polygon(waiting[0], custom_filter=filters)
            del waiting[0]

    question = "\n".join([*filters, *(outline.wkt for outline in outlines)])
    replies = Server("Overpass", url, refresh=refresh).ask(question, request)
    items = [item for reply in replies for item in reply["elements"]]
    places = {item["id"]: (item["lon"], item["lat"]) for item in items if "lat" in item}
    ways = {item["id"]: item for item in items if item.get("type") == "way"}
    nodes = [way.get("nodes", ()) for way in ways.values()]
    records = [way.get("tags", {}) for way in ways.values()]
    tags = pd.DataFrame(records, index=list(ways), columns=keys, dtype="string")
    tags = tags.astype(object).where(tags.notna(), None).infer_objects()
    row = np.repeat(np.arange(len(ways)), np.array([len(own) for own in nodes], dtype=np.int64))
    lonlat = np.array([places[node] for own in nodes for node in own], dtype=np.float64)
    barriers = {
        item["id"]: Barrier(item["lon"], item["lat"], item["tags"])
        for item in items
        if "lat" in item and "barrier" in item.get("tags", ())
    }
    facts = RoadFacts(barriers=list(barriers.values()))
    if "highway" in wanted.required_keys:
        boxes = shapely.bounds(outlines).tolist()
        fetch = partial(_fetch_restrictions, boxes, url, refresh=refresh)
        facts = replace(facts, fetch_restrictions=fetch)
    return Ways(tags, row, lonlat.reshape(-1, 2), facts)


def _fetch_restrictions(
    boxes: list[list[float]], url: str | None, *, refresh: bool
) -> list[Restriction]:
    """Return the turn restrictions in some boxes, each given as west, south, east and north."""
    searches = "".join(
        f'rel["type"~"^restriction"]({south:.7f},{west:.7f},{north:.7f},{east:.7f});'
        for west, south, east, north in boxes
    )
    stage("Getting the turn restrictions")
    query = f'({searches})->.found;(.found;node(r.found:"via"););out;'
    items = Server("Overpass", url, refresh=refresh).query(query)
    places = {item["id"]: (item["lon"], item["lat"]) for item in items if "lat" in item}
    found = (
        to_restriction(
            item.get("tags", {}),
            [(member["type"][0], member["ref"], member["role"]) for member in item["members"]],
            places,
        )
        for item in items
        if "members" in item
    )
    return [restriction for restriction in found if restriction is not None]


def _outlines(area: GeoSeries) -> list[shapely.Geometry]:
    """Return the area in degrees. Parts far apart stay separate, or osmnx would fill the gap."""
    Ground(area.crs).lonlat(shapely.get_coordinates(area))  # Refuses points that are not on earth.
    parts, _ = polygon_parts(area.to_crs(WGS84))
    zones = shapely.get_parts(
        shapely.union_all(shapely.buffer(shapely.envelope(parts), _APART_DEGREES))
    )
    tree = shapely.STRtree(parts)
    outlines = [shapely.union_all(parts[np.sort(tree.query(zone, "intersects"))]) for zone in zones]
    west, south, east, north = np.radians(shapely.bounds(outlines)).T
    boxes_km2 = (ELLIPSOID.a / 1000) ** 2 * (east - west) * (np.sin(north) - np.sin(south))
    filled = shapely.area(shapely.convex_hull(outlines)) / shapely.area(shapely.envelope(outlines))
    if (boxes_km2 * filled).sum() > limits.DOWNLOAD_KM2:
        raise InputError(
            f"The area spans over {limits.DOWNLOAD_KM2:,} km², which is the limit for a download. "
            "Choose a smaller one, or give an extract (.osm.pbf) as the source."
        )
    return [_clear_of_180(outline) for outline in outlines]


def _clear_of_180(outline: shapely.Geometry) -> shapely.Geometry:
    """Pull an outline back from longitude 180, or osmnx's margin would wrap it round the world."""
    lon, lat = shapely.get_coordinates(outline).T
    limit = 180 - np.degrees(_MARGIN_M / ELLIPSOID.a) / np.cos(np.radians(lat.clip(-89, 89)))
    if (np.abs(lon) <= limit).all():
        return outline
    return shapely.multipoints(np.c_[lon.clip(-limit, limit), lat]).convex_hull.buffer(1e-6, 1)
