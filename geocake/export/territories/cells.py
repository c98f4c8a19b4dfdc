"""The borders between the Voronoi cells of different zones, and an outline around them all."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from geocake.export.territories.sites import grid_cells
from geocake.model.arrays import as_complex
from geocake.model.groups import components

if TYPE_CHECKING:
    from geocake.model import Floats, Ints

__all__ = ["borders", "outline", "owners_of"]

# With these around the unit square, every side between two sites has a triangle on both hands.
# They are too far off for their own cells to reach the outline.
_FRAME = np.array([[-4.0, -4.1], [5.2, -4.0], [5.0, 5.3], [-4.4, 5.0]])
_OUTLINE_GRID = 96
_SETTLEMENT_GAP = 6  # In cells. Lines that are nearer than this share a hull.
_OUTLINE_CONCAVITY = 0.12  # Follows bays and valleys, but not the gaps between streets.
_OUTLINE_SMOOTHING = 0.9  # In cells: enough to straighten their steps.
_OUTLINE_MARGIN = 1.9  # That, half a cell's diagonal, and the step between points.


def borders(sites: Floats, zone: Ints) -> Floats:
    """Return the sides of Voronoi cells that part two zones, as pairs of points.

    Each joins the circumcentres of the two Delaunay triangles beside a pair of sites. Building
    only these is far quicker than building every cell and dissolving them.
    """
    points = np.r_[sites, _FRAME]
    zone = np.r_[zone, np.full(len(_FRAME), -1)]
    triangles = shapely.delaunay_triangles(shapely.linestrings(points))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    corner = pd.Index(as_complex(points)).get_indexer(as_complex(corners.reshape(-1, 2)))
    start = corner.reshape(-1, 3)
    end = np.roll(start, 1, axis=1)
    triangle, side = np.nonzero((zone[start] != zone[end]) & (zone[start] >= 0) & (zone[end] >= 0))
    ends = np.sort([start[triangle, side], end[triangle, side]], axis=0)
    beside = triangle[np.lexsort(ends)]
    sides = _circumcentres(corners[beside]).reshape(-1, 2, 2)
    return np.asarray(sides[(sides[:, 0] != sides[:, 1]).any(axis=1)])


def _circumcentres(corners: Floats) -> Floats:
    first = as_complex(corners[:, 0])
    second = as_complex(corners[:, 1]) - first
    third = as_complex(corners[:, 2]) - first
    twice_area = (second.conj() * third).imag
    centre = first + 1j * (abs(third) ** 2 * second - abs(second) ** 2 * third) / (2 * twice_area)
    return np.column_stack([centre.real, centre.imag])


def outline(points: Floats) -> shapely.Geometry:
    """Return a hull around each settlement's coarse cells, widened to take in their points."""
    # Whole numbers, since GEOS can fail on points that are in a row but for rounding.
    cells = np.column_stack(np.divmod(np.unique(grid_cells(points, _OUTLINE_GRID)), _OUTLINE_GRID))
    blocks, block = np.unique(cells // _SETTLEMENT_GAP, axis=0, return_inverse=True)
    touching = np.nonzero((abs(blocks[:, None] - blocks) <= 1).all(axis=2))
    settlement = components(len(blocks), *touching)[block.ravel()]
    order = np.argsort(settlement, kind="stable")
    groups = shapely.multipoints(cells[order], indices=settlement[order])
    hulls = shapely.simplify(shapely.concave_hull(groups, _OUTLINE_CONCAVITY), _OUTLINE_SMOOTHING)
    wide = shapely.union_all(shapely.buffer(hulls, _OUTLINE_MARGIN, quad_segs=4))
    return shapely.transform(wide, lambda corners: (corners + 0.5) / _OUTLINE_GRID)


def owners_of(points: Floats, sites: Floats, zone: Ints) -> Ints:
    """Return the zone of the site that is nearest to each point."""
    return np.asarray(zone[KDTree(sites, balanced_tree=False).query(points)[1]])
