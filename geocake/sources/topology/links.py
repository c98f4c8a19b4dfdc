"""Choose the links that tie detached parts together."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import Delaunay

from geocake.sources.geometry.ground import norm
from geocake.sources.geometry.grouping import index
from geocake.sources.topology.segments import shortest_joins

if TYPE_CHECKING:
    from geocake.model import Floats, Ints
    from geocake.sources.topology.segments import Segments


def find_links(segments: Segments) -> Ints:
    """Return pairs of vertices that tie all parts into a tree, with the least total gap."""
    part = segments.part
    if part.max() == 0:
        return np.empty((0, 2), dtype=np.int64)
    pairs = _candidates(segments)
    gap = norm(segments.xyz[pairs[:, 0]] - segments.xyz[pairs[:, 1]])
    in_tree = shortest_joins(part[pairs[:, 0]], part[pairs[:, 1]], gap)
    return pairs[in_tree]


def _candidates(segments: Segments) -> Ints:
    """Return pairs of neighbouring vertices in different parts, the shortest tree's among them.

    Only the detached parts are triangulated, as the main part is usually far larger.
    """
    part = segments.part
    main = np.flatnonzero(part == 0)
    rest = np.flatnonzero(part > 0)
    _, nearest = index(segments.xyz[main]).query(segments.xyz[rest], workers=-1)
    pairs: Ints = np.c_[main[nearest], rest]
    if part.max() > 1:
        sides = _delaunay_sides(segments.ground.flatten(segments.xyz[rest]))
        pairs = np.r_[pairs, rest[sides]]
    return pairs.compress(part[pairs[:, 0]] != part[pairs[:, 1]], axis=0)


def _delaunay_sides(points: Floats) -> Ints:
    """Return the sides of the points' Delaunay triangles, as pairs of rows."""
    points = points - points.mean(axis=0)
    # Far corners keep the triangulation from being flat when all the points are in a row. They
    # form no square, whose corners would lie on one circle.
    far = 4 * max(np.abs(points).max(), 1.0)
    corners = far * np.array([[-1, -1], [1, -1.1], [1, 1], [-1, 1.2]])
    mesh = Delaunay(np.r_[points, corners])
    sides = mesh.simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    coincident = mesh.coplanar[:, [0, 2]]  # Qhull leaves these out, and names their twins.
    pairs: Ints = np.r_[sides, coincident].astype(np.int64)
    return pairs.compress(pairs.max(axis=1) < len(points), axis=0)
