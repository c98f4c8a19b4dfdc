"""Choose the links that tie detached parts together.

A link is a guess at how a crew gets across a gap. With only the fewest links, the place of each
guess would decide which plans are possible. So a part is linked to all its near neighbours.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.spatial import Delaunay

from geocake.model import Graph
from geocake.model.bridges import SpanningTree
from geocake.sources.geometry.ground import norm
from geocake.sources.geometry.grouping import index
from geocake.sources.topology.segments import shortest_joins

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Ints
    from geocake.sources.topology.segments import Segments

NO_LINKS = np.empty((0, 2), dtype=np.int64)

# A gap is near if it is at most this many times as wide as one that must be crossed anyway.
_NEAR_RATIO = 2.0
_ALWAYS_NEAR_M = 20.0  # About the width of a street.
_ROUNDING_M = 0.001  # On a regular grid, other vertices lie exactly on a link's circle.


def find_links(segments: Segments) -> Ints:
    """Return the pairs of vertices to link.

    The first pairs tie all parts into a tree with the least total gap. Saved plans rely on those,
    so they must not change. The rest join each part to its other near neighbours.
    """
    part = segments.part
    if part.max() == 0:
        return NO_LINKS
    pairs = _candidates(segments)
    gap = norm(segments.xyz[pairs[:, 0]] - segments.xyz[pairs[:, 1]])
    in_tree = shortest_joins(part[pairs[:, 0]], part[pairs[:, 1]], gap)
    tree = pairs[in_tree]

    needed = _widest_gap_between(Graph.from_edges(part[tree], gap[in_tree]), part[pairs])
    near = np.flatnonzero(gap <= np.maximum(_NEAR_RATIO * needed, _ALWAYS_NEAR_M))
    near = near[np.argsort(gap[near], kind="stable")]
    near = near[_nothing_between(segments, pairs[near], gap[near])]
    links: Ints = np.r_[tree, pairs[near]]
    return links[_distinct_crossings(segments, links)]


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


def _widest_gap_between(tree: Graph, pairs: Ints) -> Floats:
    """Return the longest edge on the tree's path between each pair of its nodes.

    Each end climbs to the pair's lowest common ancestor, in jumps of 2 ** k edges.
    """
    rooted = SpanningTree.grow(Graph.from_edges(np.c_[tree.tail, tree.head]), 0)
    ancestors = [np.maximum(rooted.parent, 0)]
    longest = [np.where(rooted.via < 0, 0.0, tree.distance[rooted.via])]
    while ancestors[-1].any():
        above = ancestors[-1]
        ancestors.append(above[above])
        longest.append(np.maximum(longest[-1], longest[-1][above]))

    def is_above(node: Ints, other: Ints) -> Bools:
        offset = rooted.place[other] - rooted.place[node]
        return (offset >= 0) & (offset < rooted.size[node])

    def climb(node: Ints, other: Ints) -> Floats:
        widest = np.zeros(len(node))
        for above, edge in zip(ancestors[::-1], longest[::-1], strict=True):
            stays_below = ~is_above(above[node], other)
            widest = np.where(stays_below, np.maximum(widest, edge[node]), widest)
            node = np.where(stays_below, above[node], node)
        return np.where(is_above(node, other), widest, np.maximum(widest, longest[0][node]))

    return np.maximum(climb(pairs[:, 0], pairs[:, 1]), climb(pairs[:, 1], pairs[:, 0]))


def _nothing_between(segments: Segments, pairs: Ints, gap: Floats) -> Bools:
    """Tell which pairs have no vertex inside the circle that they span (Gabriel's test)."""
    middle = segments.xyz[pairs].mean(axis=1)
    clearance, _ = index(segments.xyz[segments.part >= 0]).query(middle, workers=-1)
    return np.asarray(clearance >= gap / 2 - _ROUNDING_M)


def _distinct_crossings(segments: Segments, links: Ints) -> Bools:
    """Keep the first link between two parts, and later ones that carry a dead end across.

    No vertex is linked twice to one part. That would let crews jump from one place in that part
    to another, where no line runs.
    """
    parts = segments.part[links]
    nodes = segments.node[links]
    count = int(parts.max()) + 1
    repeated_pair = pd.Index(parts.min(axis=1) * count + parts.max(axis=1)).duplicated()
    node_degree = np.bincount(segments.node, segments.degree)
    kept: Bools = ~repeated_pair | (node_degree[nodes] == 1).any(axis=1)

    node_and_far_part = nodes[kept] * count + parts[kept, ::-1]
    taken = pd.Index(node_and_far_part.ravel()).duplicated().reshape(-1, 2)
    kept[kept] = ~taken.any(axis=1)
    return kept
