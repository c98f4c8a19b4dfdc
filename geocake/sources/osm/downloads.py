"""Find a place's outline, and download the ways in an area."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
import osmnx
import pandas as pd
import shapely
from geopandas import GeoSeries
from osmnx._errors import CacheOnlyInterruptError, InsufficientResponseError

from geocake.errors import InputError
from geocake.progress import stage
from geocake.sources import limits
from geocake.sources.ground import ELLIPSOID, WGS84, Ground
from geocake.sources.osm.servers import Server
from geocake.sources.osm.ways import Ways

if TYPE_CHECKING:
    from geocake.sources.osm.filters import TagFilter


def find_place(place: str, url: str | None, *, refresh: bool) -> GeoSeries:
    """Return the outline of the most important place of that name that has one."""
    if not isinstance(place, str) or not place.strip():
        raise InputError('--place needs a name, such as "Piedmont, California".')

    def search() -> None:
        # These are how osmnx says that no hit is a polygon. The hits themselves tell more.
        with suppress(InsufficientResponseError, TypeError, KeyError):
            osmnx.geocode_to_gdf(place)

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
    outlines, filters = _outlines(area), wanted.to_overpass()
    waiting = list(outlines)

    def request() -> None:
        # Only the replies are wanted: osmnx's graph would lose tags and the ways' own order.
        while waiting:
            with suppress(CacheOnlyInterruptError):
                osmnx.graph_from_polygon(waiting[0], custom_filter=filters)
            del waiting[0]

    question = "\n".join([*filters, *(outline.wkt for outline in outlines)])
    replies = Server("Overpass", url, refresh=refresh).ask(question, request)
    items = [item for reply in replies for item in reply["elements"]]
    places = {item["id"]: (item["lon"], item["lat"]) for item in items if "lat" in item}
    ways = {item["id"]: item for item in items if item.get("type") == "way"}
    nodes = [way.get("nodes", ()) for way in ways.values()]
    tags = pd.DataFrame([way.get("tags", {}) for way in ways.values()], list(ways), keys, "string")
    row = np.repeat(np.arange(len(ways)), np.array([len(own) for own in nodes], dtype=np.int64))
    lonlat = np.array([places[node] for own in nodes for node in own], dtype=np.float64)
    return Ways(
        tags.astype(object).where(tags.notna(), None).infer_objects(), row, lonlat.reshape(-1, 2)
    )


def _outlines(area: GeoSeries) -> list[shapely.Geometry]:
    """Return the area in degrees: one shape, or one on each side of longitude 180."""
    Ground(area.crs).lonlat(shapely.get_coordinates(area))  # Refuses points that are not on earth.
    whole = area.to_crs(WGS84).make_valid().union_all()
    parts = shapely.get_parts(whole)
    parts = parts[shapely.area(parts) > 0]
    dense = shapely.segmentize(shapely.multipolygons(shapely.get_parts(parts)), 1)
    km2 = abs(ELLIPSOID.geometry_area_perimeter(shapely.orient_polygons(dense))[0]) / 1e6
    if km2 > limits.DOWNLOAD_KM2 or shapely.area(whole) > 360 * 90:
        raise InputError(
            f"The area is over {limits.DOWNLOAD_KM2:,} km², which is the limit for a download. "
            "Choose a smaller one, or give an extract (.osm.pbf) as the source."
        )
    if whole.bounds[2] - whole.bounds[0] <= 180:
        return [shapely.union_all(parts)]
    west = shapely.bounds(parts)[:, 0] < 0
    return [shapely.union_all(side) for side in (parts[west], parts[~west]) if len(side)]
