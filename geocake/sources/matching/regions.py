"""Lay polygons over lines."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from geopandas import GeoSeries

from geocake.errors import InputError
from geocake.sources.geometry.ground import WGS84, Ground, is_on_earth, parse_crs
from geocake.sources.geometry.grouping import least
from geocake.sources.geometry.strokes import TOUCH_M, Strokes, simple_parts, strokes_of
from geocake.sources.readers.files import read_layer

if TYPE_CHECKING:
    from geocake.model import Floats, Ints

_WRITTEN = re.compile(r"(?:(.+);)?((?:MULTI)?POLYGON ?\(\(.*\))", re.DOTALL)

# A point may have dozens of segments of a finely drawn outline near it, and each pair takes memory.
_POINTS_AT_ONCE = 100_000


class Regions:
    """Polygons in any coordinate system, ready to be laid over lines on a given ground."""

    def __init__(self, polygons: GeoSeries, ground: Ground) -> None:
        self._ground = ground.of_layer(polygons.crs, "polygons")
        self._parts, self._row = polygon_parts(polygons)
        rings, part = shapely.get_rings(self._parts, return_index=True)
        self._ring_row = self._row[part]
        if self._ground.geographic:  # A side of over 180 degrees does not go the short way round.
            rings = shapely.segmentize(rings, 90)
        self._outline = strokes_of(self._ground, *shapely.get_coordinates(rings, return_index=True))

    def cuts(self, strokes: Strokes) -> tuple[Ints, Floats]:
        """Return the places where segments meet an outline."""
        segment, share, _, _ = strokes.crossings(self._outline)
        return segment, share

    def bordering(self, xyz: Floats, radius: float) -> tuple[Ints, Ints]:
        """Return each pair of a point in space and the row of a polygon whose outline is near."""
        n_rows = int(self._row.max(initial=0)) + 1
        pairs = [np.zeros(0, dtype=np.int64)]
        for first in range(0, len(xyz), _POINTS_AT_ONCE):
            near = self._outline.near(xyz[first : first + _POINTS_AT_ONCE], radius)
            row = self._ring_row[self._outline.line[near.segment]]
            pairs.append(np.unique((first + near.point) * n_rows + row))
        point, row = np.divmod(np.concatenate(pairs), n_rows)
        return point, row

    def holding(self, xy: Floats, ground: Ground) -> tuple[Ints, Ints]:
        """Return each pair of a point and the row of a polygon that holds it.

        A point on a border between polygons goes to the first of them only.
        """
        part, point = self._parts_at(self._ground.adopt(xy, ground.crs))
        rows = int(self._row.max(initial=0)) + 1
        border = self._outline.near(ground.xyz(xy), TOUCH_M)
        border_row = self._ring_row[self._outline.line[border.segment]]
        on_border = border.point * rows + border_row
        inside = np.setdiff1d(point * rows + self._row[part], on_border)
        first = least(border.point, border_row)
        first = first[~np.isin(border.point[first], inside // rows)]
        point, row = np.divmod(np.union1d(inside, on_border[first]), rows)
        return point, row

    def _parts_at(self, xy: Floats) -> tuple[Ints, Ints]:
        """Return each pair of a simple polygon and a point in it."""
        own = np.arange(len(xy))
        if self._ground.geographic and len(self._parts):
            # Near the meridian of 180, the same place may be written as -179.9 or as 180.1.
            west, _, east, _ = shapely.total_bounds(self._parts)
            turned = xy - np.c_[np.where(xy[:, 0] > 0, 360, -360), np.zeros(len(xy))]
            also = np.flatnonzero((west <= turned[:, 0]) & (turned[:, 0] <= east))
            own = np.r_[own, also]
            xy = np.r_[xy, turned[also]]
        part, point = shapely.STRtree(shapely.points(xy)).query(self._parts, predicate="intersects")
        return part, own[point]


def polygon_parts(geometries: GeoSeries) -> tuple[Any, Ints]:
    """Return the valid simple polygons inside geometries, and the row of each."""
    shapes = np.asarray(geometries, dtype=object)
    xy, shape = shapely.get_coordinates(shapes, return_index=True)
    if len(broken := shape[~np.isfinite(xy).all(axis=1)]):
        raise InputError(
            f"Polygon {broken[0] + 1:,} has a corner whose coordinates are not numbers. "
            "Correct it, or export the layer again."
        )
    parts, row = simple_parts(shapely.make_valid(shapes))
    kept = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
    return parts[kept], row[kept]


def read_boundary(boundary: Any) -> GeoSeries:
    """Return the polygons of a file, frame or geometry. A bare geometry has no CRS.

    Text such as ``EPSG:4326;POLYGON (...)``, as `Provenance` records a frame, is read too.
    """
    written = isinstance(boundary, str) and _WRITTEN.fullmatch(boundary)
    if isinstance(boundary, shapely.Geometry):
        shapes = GeoSeries([boundary])
    elif written:
        crs = written[1] and parse_crs(written[1])
        shapes = GeoSeries([shapely.from_wkt(written[2], on_invalid="ignore")], crs=crs)
    else:
        shapes = read_layer(boundary, prefer="polygon", layer_flag=None).geometry
    parts, _ = polygon_parts(shapes)
    if not len(parts):
        raise InputError("--boundary holds no polygon. Give the outline of the area as a polygon.")
    return GeoSeries(parts, crs=shapes.crs if is_on_earth(shapes.crs) else None)


def read_bbox(bbox: Any) -> GeoSeries:
    """Return a box of degrees as polygons: two, if it lies across longitude 180."""
    try:
        west, south, east, north = map(float, bbox.split(",") if isinstance(bbox, str) else bbox)
    except (TypeError, ValueError):
        west = south = east = north = np.nan
    width = east - west if east >= west else east - west + 360
    turned = west > east and width > 180
    if turned or not (abs(west) <= 180 >= abs(east) and -90 <= south < north <= 90 and width > 0):
        raise InputError(
            f"--bbox {bbox!r} is not a box. Give west, south, east and north in degrees, in that "
            "order, such as -8.7,41.1,-8.5,41.2."
        )
    spans = [(west, east)] if west < east else [(west, 180), (-180, east)]
    boxes = [shapely.box(low, south, high, north) for low, high in spans if low < high]
    return GeoSeries(boxes, crs=WGS84)
