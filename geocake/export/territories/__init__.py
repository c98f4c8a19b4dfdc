"""Polygons for wall maps, each of which holds all of one agent's lines and none of another's.

They are the Voronoi cells of points on the lines. `sites` places those points so that no border
can cross a line, and `cells` traces the borders.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geocake.export.shapes import extent
from geocake.export.territories.cells import borders, outline, owners_of
from geocake.export.territories.sites import Courses, TooDenseError, place_sites, rough_sites
from geocake.notes import announce

if TYPE_CHECKING:
    from collections.abc import Sequence

__all__ = ["draw_territories"]

_FINEST_M = 0.02  # Lines of two zones that pass nearer than this are not told apart.
_FINEST_OF_EXTENT = 1e-5  # The same limit for a network so small that this is less.


def draw_territories(pieces: gpd.GeoDataFrame, names: Sequence[str]) -> gpd.GeoDataFrame:
    """Return one MultiPolygon per agent that has lines. They do not overlap.

    A border passes through each handover. Where the lines of two zones cross without meeting, it
    passes within a few centimetres of the crossing.
    """
    try:
        return _drawn(pieces, names)
    except shapely.errors.GEOSException as error:
        # The lines are the plan, and it is not to be lost for want of a wall map.
        text = f"The territories could not be drawn ({error}). The zones are not affected."
        announce("files", text)
        return _none(pieces)


def _none(pieces: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame({"agent": pd.array([], "string")}, geometry=[], crs=pieces.crs)


def _drawn(pieces: gpd.GeoDataFrame, names: Sequence[str]) -> gpd.GeoDataFrame:
    xy, piece = shapely.get_coordinates(pieces.geometry.to_numpy(), return_index=True)
    if not len(xy) or not extent(xy)[1].any():
        return _none(pieces)
    stretch = np.ones(2)
    if pieces.crs is not None and pieces.crs.is_geographic:
        if np.ptp(xy[:, 0] % 360) < np.ptp(xy[:, 0]) - 1:  # The network spans longitude 180.
            xy[:, 0] %= 360
        stretch[0] = np.cos(np.radians(xy[:, 1].mean()))
    # From here on, the network's longer side is 1.
    origin, size = extent(xy)
    scale = stretch / (size * stretch).max()
    zone = pd.Index(names).get_indexer(pieces["agent"])
    courses = Courses.of((xy - origin) * scale, piece, zone)
    metre = courses.length.sum() / max(pieces["length_m"].sum(), _FINEST_M)
    try:
        sites, site_zone, spread = place_sites(courses, min(_FINEST_M * metre, _FINEST_OF_EXTENT))
    except TooDenseError:
        announce(
            "files",
            "The zones' lines lie too thickly among each other for exact territories, so those are "
            "only a sketch. The zones are not affected.",
        )
        sites, site_zone, spread = rough_sites(courses)

    # Lines are noded in the source's coordinates, so that no later rounding can spoil a polygon.
    edge = shapely.transform(outline(spread), lambda corners: corners / scale + origin)
    dividing = shapely.multilinestrings(borders(sites, site_zone) / scale + origin)
    linework = shapely.union(edge.boundary, shapely.line_merge(dividing))
    faces = shapely.get_parts(shapely.polygonize([linework]))
    within = shapely.get_coordinates(shapely.point_on_surface(faces))
    enclosed = shapely.contains_xy(edge, *within.T)
    face_zone = owners_of((within[enclosed] - origin) * scale, sites, site_zone)
    zones = np.unique(face_zone)
    areas = [_dissolved(faces[enclosed][face_zone == number]) for number in zones]
    return gpd.GeoDataFrame({"agent": pd.Index(names).take(zones)}, geometry=areas, crs=pieces.crs)


def _dissolved(faces: np.ndarray) -> shapely.MultiPolygon:
    """Join a zone's faces. They share a side only where rounding has left a sliver."""
    area = shapely.multipolygons(faces)
    if len(faces) == 1 or area.is_valid:
        return area
    return shapely.multipolygons(shapely.get_parts(shapely.union_all(faces)))
