"""Check that the lines lie where their coordinate system is used.

Numbers in the wrong system, or in the wrong order, nearly always name some place on earth. The
lines are then measured there, at a wrong scale, and nothing else looks amiss.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from pyproj import CRS

from geocake.errors import InputError
from geocake.notes import warn
from geocake.sources.geometry.ground import ELLIPSOID, Ground, is_on_earth
from geocake.units import distance

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geocake.model import Floats

__all__ = ["check_position", "swap_axes"]

_FEATURES_SAMPLED = 1000
_INSIDE_M = 50_000  # An area of use is only a box of rounded degrees.
_ASTRAY_M = 200_000  # From here, lines are refused if they would be inside with swapped axes.
_FAR_M = 600_000  # Whole countries are kept in one UTM zone, well beyond its edges.
_SETTLED_LATITUDES = (-60, 84)  # Beyond these are only Antarctica and the Arctic Ocean.


def swap_axes(frame: GeoDataFrame) -> None:
    """Exchange x and y in place, so that the lines are not held in memory twice."""
    shapes = shapely.transform(frame.geometry.to_numpy(), lambda xy: xy[:, ::-1])
    frame.set_geometry(shapes, crs=frame.crs, inplace=True)


def check_position(frame: GeoDataFrame, name: str, *, swapped: bool) -> None:
    """Refuse lines whose axes are plainly in the wrong order, and warn of others far from home."""
    crs = frame.crs
    shapes = frame.geometry.to_numpy()[:: 1 + len(frame) // _FEATURES_SAMPLED]
    xy = shapely.get_coordinates(shapes)
    xy = xy[np.isfinite(xy).all(axis=1)]
    if not is_on_earth(crs) or not len(xy):
        return
    ground = Ground(crs)
    middle = np.quantile(xy, 0.5, axis=0, method="lower", keepdims=True)
    area = _area_of_use(crs)
    away = _metres_outside(ground, middle, area)
    swap = "Leave out --swap-axes" if swapped else "Give --swap-axes"
    fits_swapped = _metres_outside(ground, middle[:, ::-1], area) <= _INSIDE_M
    if np.isinf(away):
        if fits_swapped:
            raise InputError(
                f"The point ({middle[0, 0]:.10g}, {middle[0, 1]:.10g}) of {name} is nowhere on "
                f"earth in {crs.name}, but would be with x and y exchanged. {swap}, as longitude "
                "or easting must come first, or name the right system with --crs."
            )
        return  # Measuring the lines refuses them.

    lon, lat = ground.lonlat(middle)[0]
    place = f"{abs(lat):.1f}°{'NS'[int(lat < 0)]} {abs(lon):.1f}°{'EW'[int(lon < 0)]}"
    outside = f"{name} lies at {place}, {distance(away)} outside the area of {crs.name}"
    if away > _ASTRAY_M and fits_swapped:
        raise InputError(
            f"{outside}, so its lengths would be wrong. With x and y exchanged it lies inside. "
            f"{swap}, or name the right system with --crs."
        )
    if away > _FAR_M:
        warn("crs", f"{outside}, so every length may be wrong. Name the right system with --crs.")
    elif ground.geographic and not _is_settled(lat) and _is_settled(lon):
        warn(
            "crs",
            f"{name} lies at {place}, near a pole. If its latitudes come before its longitudes, "
            f"every length is wrong. {swap} in that case.",
        )


def _area_of_use(crs: CRS) -> Any:
    """Return where a system is used. One read from a .prj file has to be looked up."""
    flat = crs.to_2d() if crs.is_compound else crs
    flat = flat.source_crs if flat.is_bound and flat.source_crs else flat
    if flat.area_of_use is None and flat.name != "unknown" and (code := flat.to_authority()):
        return CRS.from_authority(*code).area_of_use
    return flat.area_of_use


def _metres_outside(ground: Ground, point: Floats, area: Any) -> float:
    """Return how far a point is from an area. That is infinite for one that is nowhere on earth."""
    if not ground.holds(point).all():
        return np.inf
    if area is None:
        return 0.0
    lon, lat = ground.lonlat(point)[0]
    # An area may lie across longitude 180, so longitudes are counted eastwards from its edge.
    width = (area.east - area.west) % 360 or 360
    sides = [lon] if (lon - area.west) % 360 <= width else [area.west, area.east]
    nearest_lat = np.clip(lat, area.south, area.north)
    return float(min(ELLIPSOID.inv(lon, lat, side, nearest_lat)[2] for side in sides))


def _is_settled(latitude: float) -> bool:
    return _SETTLED_LATITUDES[0] <= latitude <= _SETTLED_LATITUDES[1]
