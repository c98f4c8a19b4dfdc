"""Geometry as flat arrays on the map's plane."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import shapely
from pyproj import Transformer

from geocake.export.shapes import extent

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geocake.model.arrays import Floats, Ints

__all__ = ["Plane", "Shapes", "place"]

_EQUATOR_M = 2 * np.pi * 6378137
_LAST_LATITUDE = 85.05  # where Web Mercator ends
_STEP_M = 0.1  # finer than a pixel at the closest zoom that shows a street whole
_MOST_STEPS = 2**27  # across the plan, so that far-off excluded lines still fit in 32 bits
_STEPS_IN_A_DRAWING = 2**19  # as fine as 0.1 m is across a city of 50 km


@dataclass(frozen=True, eq=False)
class Shapes:
    """Lines and points: shape k has `counts[k]` vertices in `xy`, and stands for row `row[k]`."""

    xy: Floats
    counts: Ints
    row: Ints

    @cached_property
    def starts(self) -> Ints:
        """For each shape, its first vertex."""
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def owner(self) -> Ints:
        """For each vertex, its shape."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def take(self, chosen: Ints) -> Shapes:
        """Return the chosen shapes, in the order given."""
        counts = self.counts[chosen]
        shift = self.starts[chosen] - (np.cumsum(counts) - counts)
        vertices = np.arange(counts.sum()) + np.repeat(shift, counts)
        return Shapes(self.xy[vertices], counts, self.row[chosen])


@dataclass(frozen=True)
class Plane:
    """A square grid laid over Web Mercator, or over a drawing's own coordinates.

    Attributes
    ----------
    on_earth
        Whether the grid lies on Web Mercator.
    origin, step
        The projected coordinates of grid point (0, 0), and the distance between grid points.
    step_m
        About how long a step is in metres.
    """

    on_earth: bool
    origin: tuple[float, float]
    step: float
    step_m: float

    def shapes(self, frame: GeoDataFrame) -> Shapes:
        """Return the geometry of `frame` in grid steps."""
        if frame.empty:
            return Shapes(np.empty((0, 2)), np.empty(0, np.int64), np.empty(0, np.int64))
        shapes = _flatten(frame)
        xy = _mercator(_lonlat(shapes.xy, frame), self.origin[0]) if self.on_earth else shapes.xy
        return self.on_grid(replace(shapes, xy=xy))

    def to_leaflet(self, steps: Floats) -> Floats:
        """Return grid points as latitude and longitude, or as y and x in a drawing."""
        x, y = (steps * self.step + self.origin).T
        if not self.on_earth:
            return np.column_stack([y, x])
        latitude = np.degrees(np.arctan(np.sinh(y / _EQUATOR_M * 2 * np.pi)))
        return np.column_stack([latitude, x / _EQUATOR_M * 360])

    def on_grid(self, projected: Shapes) -> Shapes:
        """Return projected shapes in grid steps."""
        steps = np.nan_to_num((projected.xy - self.origin) / self.step)
        return replace(projected, xy=np.clip(steps, -8 * _MOST_STEPS, 8 * _MOST_STEPS - 1))


def place(pieces: GeoDataFrame) -> tuple[Plane, Shapes]:
    """Return the plane that suits a plan, and its pieces on that plane."""
    shapes = _flatten(pieces)
    if not len(shapes.xy):
        return Plane(on_earth=False, origin=(0, 0), step=1, step_m=1), shapes
    crs = pieces.crs
    placed = crs is not None and crs.geodetic_crs is not None
    lonlat = _lonlat(shapes.xy, pieces) if placed else shapes.xy
    on_earth = placed and bool((np.abs(lonlat[:, 1]) < _LAST_LATITUDE).all())
    if on_earth:
        # The mean direction, since a plain mean of longitudes fails across the antimeridian.
        angle = np.radians(lonlat[shapes.starts, 0])
        middle = np.arctan2(np.sin(angle).mean(), np.cos(angle).mean()) / (2 * np.pi) * _EQUATOR_M
        xy = _mercator(lonlat, middle)
        metres = float(np.cos(np.radians(lonlat[:, 1].mean())))
        low, size = extent(xy)
        step = max(_STEP_M / metres, size.max() / _MOST_STEPS)
    else:
        xy = shapes.xy
        metres = pieces["length_m"].sum() / (shapely.length(pieces.geometry.array).sum() or 1)
        low, size = extent(xy)
        step = (size.max() or 1) / _STEPS_IN_A_DRAWING
    x, y = low + size / 2
    plane = Plane(on_earth, (float(x), float(y)), float(step), float(step * metres))
    return plane, plane.on_grid(replace(shapes, xy=xy))


def _flatten(frame: GeoDataFrame) -> Shapes:
    parts = np.asarray(frame.geometry.array)
    row = np.arange(len(frame))
    if (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts, row = shapely.get_parts(parts, return_index=True)
    counts = shapely.get_num_coordinates(parts).astype(np.int64)
    return Shapes(shapely.get_coordinates(parts), counts[counts > 0], row[counts > 0])


def _lonlat(xy: Floats, frame: GeoDataFrame) -> Floats:
    return np.column_stack(Transformer.from_crs(frame.crs, 4326, always_xy=True).transform(*xy.T))


def _mercator(lonlat: Floats, middle: float) -> Floats:
    """Project to within half a turn of `middle`, so that the antimeridian tears nothing."""
    x = lonlat[:, 0] / 360 * _EQUATOR_M
    x -= np.round((x - middle) / _EQUATOR_M) * _EQUATOR_M
    latitude = np.radians(np.clip(lonlat[:, 1], -_LAST_LATITUDE, _LAST_LATITUDE))
    return np.column_stack([x, np.arcsinh(np.tan(latitude)) * _EQUATOR_M / (2 * np.pi)])
