"""Lay a network's lines out flat, in metres, to tell how near they lie in a straight line."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.model.network import Polylines

if TYPE_CHECKING:
    from geocake.model.arrays import Floats

__all__ = ["on_a_plane"]

_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 0.006_694_379_990_14  # Both are those of WGS 84.

_TO_SCALE = 0.05
"""A drawing is to scale if half of its lines are within this fraction of their stated lengths."""


def on_a_plane(lines: Polylines, distance: Floats) -> Polylines | None:
    """Return the lines with `xy` in metres, given the `distance` along each.

    There are none for a sketch, such as the one made up for a graph that has no coordinates.
    """
    xy = _drawn_to_scale(lines, distance) if lines.lonlat is None else _from_above(lines.lonlat)
    return None if xy is None else Polylines(lines.offsets, xy, None, lines.along, False)


def _from_above(lonlat: Floats) -> Floats:
    """Project onto the plane that touches the earth at the middle. 300 km out, it errs by 0.1%."""
    lon, lat = np.radians(lonlat).T
    sin_lat = np.sin(lat)
    radius = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * sin_lat**2)
    ring = radius * np.cos(lat)
    height = radius * (1 - _ECCENTRICITY_SQUARED) * sin_lat
    xyz = np.column_stack([ring * np.cos(lon), ring * np.sin(lon), height])
    _, *level = np.linalg.svd(xyz.mean(axis=0, keepdims=True))[2]
    return np.column_stack([(xyz * axis).sum(axis=1) for axis in level])


def _drawn_to_scale(lines: Polylines, distance: Floats) -> Floats | None:
    drawn_so_far = np.r_[0, np.cumsum(np.hypot(*np.diff(lines.xy, axis=0).T))]
    drawn = drawn_so_far[lines.offsets[1:] - 1] - drawn_so_far[lines.offsets[:-1]]
    if not drawn.any():
        return None
    scales = distance[drawn > 0] / drawn[drawn > 0]
    scale = np.median(scales)
    return lines.xy * scale if np.median(np.abs(scales - scale)) < _TO_SCALE * scale else None
