"""Measure in true metres, whatever the coordinate system.

Distances are taken between points in space, on the WGS 84 ellipsoid. That needs no projection, so
it holds as well across a continent, longitude 180 or a pole as within one town.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from geocake.errors import InputError

if TYPE_CHECKING:
    from geocake.model import Bools, Floats

WGS84 = CRS.from_epsg(4326)
ELLIPSOID = Geod(ellps="WGS84")
_CHORD_IS_ARC_M = 1000.0  # Up to this length, the two differ by a micrometre at most.


@dataclass(frozen=True, eq=False)
class Ground:
    """What coordinates stand on: the earth, or a drawing with `scale` metres to its unit."""

    crs: CRS | None
    scale: float = 1.0

    @property
    def geographic(self) -> bool:
        """Whether coordinates are longitudes and latitudes in degrees."""
        if self.crs is None or not self.crs.is_geographic:
            return False
        return "deg" in self.crs.axis_info[0].unit_name.lower()

    @cached_property
    def _to_wgs84(self) -> Transformer:
        return _transformer(self.crs, WGS84)

    def holds(self, xy: Floats) -> Bools:
        """Tell which points are real places."""
        if self.crs is None:
            return np.isfinite(xy[:, 0]) & np.isfinite(xy[:, 1])
        return _in_range(*self._to_wgs84.transform(xy[:, 0], xy[:, 1]))

    def lonlat(self, xy: Floats) -> Floats:
        """Return the longitude and latitude of each point. Only for ground that has a CRS."""
        lon, lat = self._to_wgs84.transform(xy[:, 0], xy[:, 1])
        wrong = ~_in_range(lon, lat)
        if self.crs is not None and wrong.any():
            x, y = xy[wrong.argmax()]
            raise InputError(
                f"The point ({x:.10g}, {y:.10g}) is nowhere on earth in {self.crs.name}. If the "
                "coordinates are in another system, name it with --crs. If they are degrees, "
                "longitude must come first."
            )
        return np.column_stack([np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon), lat])

    def xyz(self, xy: Floats) -> Floats:
        """Return each point in space, in metres."""
        if self.crs is None:
            return np.column_stack([xy * self.scale, np.zeros(len(xy))])
        lon, lat = np.radians(self.lonlat(xy)).T
        radius = ELLIPSOID.a / np.sqrt(1 - ELLIPSOID.es * np.sin(lat) ** 2)
        ring = radius * np.cos(lat)
        height = radius * (1 - ELLIPSOID.es) * np.sin(lat)
        return np.column_stack([ring * np.cos(lon), ring * np.sin(lon), height])

    def up(self, xyz: Floats) -> Floats:
        """Return the upward direction at each point in space."""
        if self.crs is None:
            return np.broadcast_to([0.0, 0.0, 1.0], xyz.shape)
        return xyz / norm(xyz)[:, None]

    def flatten(self, xyz: Floats) -> Floats:
        """Project points onto a plane so that circles stay circles, and neighbours neighbours."""
        if self.crs is None:
            return xyz[:, :2]
        up = self.up(xyz)
        axes = np.linalg.svd(up.mean(axis=0, keepdims=True))[2]
        flat: Floats = ELLIPSOID.a * (up @ axes[1:].T) / (1 + np.abs(up @ axes[0]))[:, None]
        return flat

    def metres(self, start: Floats, end: Floats) -> Floats:
        """Return the geodesic distance between points in space."""
        metres = norm(end - start)
        far = metres > _CHORD_IS_ARC_M
        if self.crs is not None and far.any():
            metres[far] = ELLIPSOID.inv(*_degrees(start[far]), *_degrees(end[far]))[2]
        return metres

    def between(self, start: Floats, end: Floats, share: Floats) -> Floats:
        """Return the point a share of the way along each segment, as a GIS would draw it."""
        step = end - start
        if not self.geographic:
            return start + share[:, None] * step
        around = np.abs(step[:, 0]) > 180
        step[around, 0] -= 360 * np.sign(step[around, 0])
        xy = start + share[:, None] * step
        xy[around, 0] = (xy[around, 0] + 180) % 360 - 180
        return xy

    def of_layer(self, crs: CRS | None, what: str) -> Ground:
        """Return the ground of another layer that is to be laid over this one."""
        if not is_on_earth(crs):
            return self
        if self.crs is None:
            raise InputError(
                f"The network has no coordinate system, so {what} that have one cannot be placed "
                "on it. Name the network's with --crs."
            )
        return Ground(crs)

    def adopt(self, xy: Floats, crs: CRS | None) -> Floats:
        """Return points in this ground's coordinates. With no CRS, they are taken to be so."""
        if crs is None or self.crs is None or crs == self.crs:
            return xy
        return np.column_stack(_transformer(crs, self.crs).transform(xy[:, 0], xy[:, 1]))


def parse_crs(crs: Any) -> CRS:
    """Return the coordinate system that a user named."""
    try:
        known = CRS.from_user_input(crs)
    except ProjError as error:
        raise InputError(
            f"--crs {crs!r} is not a known coordinate system. Give a code such as EPSG:4326."
        ) from error
    if known.is_geocentric or (known.is_vertical and not known.is_compound):
        raise InputError(
            f"--crs {crs!r} is a {known.type_name}, which does not place lines on a map. Give a "
            "code such as EPSG:4326."
        )
    return known


def is_on_earth(crs: CRS | None) -> bool:
    """Tell a real coordinate system from none, a site grid, or a GeoPackage's placeholder."""
    if crs is None or crs.name.lower().startswith("undefined"):
        return False
    return crs.is_geographic or crs.is_projected


def could_be_degrees(xy: Floats) -> bool:
    """Tell whether all points lie in the range of longitudes and latitudes."""
    return bool((np.abs(xy) <= [180, 90]).all())


def dot(first: Floats, second: Floats) -> Floats:
    """Return the dot product of each pair of rows."""
    product: Floats = np.einsum("ij,ij->i", first, second)
    return product


def norm(vectors: Floats) -> Floats:
    """Return the length of each row."""
    return np.sqrt(dot(vectors, vectors))


def _in_range(lon: Floats, lat: Floats) -> Bools:
    return (np.abs(lon) <= 360) & (np.abs(lat) <= 90)


def _degrees(xyz: Floats) -> tuple[Floats, Floats]:
    x, y, z = xyz.T
    lat = np.arctan2(z, (1 - ELLIPSOID.es) * np.hypot(x, y))
    return np.degrees(np.arctan2(y, x)), np.degrees(lat)


def _transformer(source: Any, target: CRS) -> Transformer:
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError as error:
        raise InputError(
            f"Coordinates in {source.name} cannot be converted to {target.name}. "
            "Name the right system with --crs."
        ) from error
