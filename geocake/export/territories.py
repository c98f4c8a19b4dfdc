"""Polygons for wall maps: each place goes to the zone of the nearest line."""

from __future__ import annotations

from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import ndimage

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.model import Floats, Ints

__all__ = ["draw_territories"]

# Coordinates here are scaled so that the network's longer side is 1.
_SAMPLES_PER_LINE = 3
_FEWEST_SAMPLES = 6_000  # So that the borders of a small network are not visibly stepped.
_MOST_SAMPLES = 200_000  # Beyond this, the diagram would take longer than the division.
_GRIDS = (16, 32, 64, 128, 256, 512, 1024)  # Cells across, for thinning from coarse to fine.
_FINEST_GRID = 2**16  # Samples in one cell of this grid count as the same point.
_WINDOW = 5  # A cell, and two more on each side of it.
_JITTER = 1e-7
_OUTLINE_GRID = 96
_OUTLINE_CONCAVITY = 0.12  # Follows bays and valleys, but not the gaps between streets.
_OUTLINE_MARGIN = 1.6 / _OUTLINE_GRID  # A little more than a cell's diagonal.


def draw_territories(pieces: gpd.GeoDataFrame, names: Sequence[str]) -> gpd.GeoDataFrame:
    """Return one MultiPolygon per agent. They do not overlap, and together enclose the network.

    They are the Voronoi cells of points spaced evenly along the lines, so a border may miss a
    handover by about that spacing.
    """
    xy, line = shapely.get_coordinates(pieces.geometry.to_numpy(), return_index=True)
    stretch = np.ones(2)
    if pieces.crs is not None and pieces.crs.is_geographic:
        if np.ptp(xy[:, 0] % 360) < np.ptp(xy[:, 0]) - 1:  # The network spans longitude 180.
            xy[:, 0] %= 360
        stretch[0] = np.cos(np.radians(xy[:, 1].mean()))
    origin = xy.min(axis=0)
    scale = stretch / (np.ptp(xy, axis=0) * stretch).max()
    unit = (xy - origin) * scale
    points, piece = _sample(unit, line)
    owner = pd.Index(names).get_indexer(pieces["agent"])[piece]
    outline = _outline(np.r_[points, unit])

    kept = _thin(points, owner)
    # Points in rows and columns, as along a street grid, would make the diagram degenerate.
    sites = points[kept] + np.random.default_rng(0).uniform(-_JITTER, _JITTER, (len(kept), 2))
    diagram = shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=outline, ordered=True)
    cells = shapely.get_parts(diagram)
    agents = np.unique(owner[kept])
    areas = np.array([_dissolve(cells[owner[kept] == agent]) for agent in agents], dtype=object)
    parts, row = shapely.get_parts(shapely.intersection(areas, outline), return_index=True)
    solid = shapely.area(parts) > 0
    parts = shapely.transform(parts[solid], lambda corners: corners / scale + origin)
    drawn, index = np.unique(row[solid], return_inverse=True)
    return gpd.GeoDataFrame(
        {"agent": pd.Index(names).take(agents[drawn])},
        geometry=shapely.multipolygons(parts, indices=index),
        crs=pieces.crs,
    )


def _sample(xy: Floats, line: Ints) -> tuple[Floats, Ints]:
    """Return points at even steps along all the lines, and the line that each is on."""
    steps = np.hypot(*np.diff(xy, axis=0).T) * (np.diff(line) == 0)
    along = np.r_[0, np.cumsum(steps)]
    count = int(np.clip(_SAMPLES_PER_LINE * (line[-1] + 1), _FEWEST_SAMPLES, _MOST_SAMPLES))
    at = (np.arange(count) + 0.5) / count * along[-1]
    vertex = np.searchsorted(along, at, side="right") - 1
    share = (at - along[vertex]) / steps[vertex]
    return xy[vertex] + share[:, None] * (xy[vertex + 1] - xy[vertex]), line[vertex]


def _cells(points: Floats, across: int) -> Ints:
    column, row = np.clip((points * across).astype(np.int64), 0, across - 1).T
    return np.asarray(column * across + row)


def _thin(points: Floats, owner: Ints) -> Ints:
    """Keep one point to a grid cell, with large cells wherever no other zone is near.

    With two clear cells all round, a point that is dropped stays nearer to the one kept in its
    cell than to any other zone.
    """
    kept = []
    left = np.arange(len(points))
    for across in _GRIDS:
        cell = _cells(points, across)
        low = np.full(across**2, owner.max(), dtype=np.int32)
        high = np.zeros(across**2, dtype=np.int32)
        np.minimum.at(low, cell, owner.astype(np.int32))
        np.maximum.at(high, cell, owner.astype(np.int32))
        low = ndimage.minimum_filter(low.reshape(across, across), _WINDOW).ravel()
        high = ndimage.maximum_filter(high.reshape(across, across), _WINDOW).ravel()
        clear = low[cell[left]] == high[cell[left]]
        inner = left[clear]
        left = left[~clear]
        kept.append(inner[np.unique(cell[inner], return_index=True)[1]])
    kept.append(left[np.unique(_cells(points[left], _FINEST_GRID), return_index=True)[1]])
    return np.concatenate(kept)


def _outline(points: Floats) -> shapely.Geometry:
    """Return a hull around one point of each coarse cell, widened to take in the others."""
    spread = points[np.unique(_cells(points, _OUTLINE_GRID), return_index=True)[1]]
    hull = shapely.concave_hull(shapely.multipoints(spread), ratio=_OUTLINE_CONCAVITY)
    return shapely.buffer(hull, _OUTLINE_MARGIN, quad_segs=4)


def _dissolve(cells: np.ndarray) -> shapely.Geometry:
    try:
        area = shapely.coverage_union_all(cells)
        if area.is_valid:
            return area
    except shapely.errors.GEOSException:
        pass  # Rounding left neighbouring cells with different corners, which takes a full overlay.
    return shapely.union_all(shapely.make_valid(cells))
