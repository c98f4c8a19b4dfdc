"""Made-up networks of any size."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.model import Graph
from geocake.model.groups import spanning_forest

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geocake.model import Floats, Ints

CLASSES = ("primary", "secondary", "tertiary", "residential")
_EDGES_TO_A_NODE = 1.4  # as in cities, where a full grid has 2


def _lattice(side: int) -> tuple[Ints, Ints]:
    """Return the edges of a square grid, and the row or column that each runs along."""
    node = np.arange(side * side).reshape(side, side)
    across = np.c_[node[:, :-1].ravel(), node[:, 1:].ravel()]
    down = np.c_[node[:-1].ravel(), node[1:].ravel()]
    return np.r_[across, down], np.r_[across[:, 0] // side, down[:, 0] % side]


def _streets(count: int) -> tuple[Floats, Ints, Ints]:
    """Return the junctions, `count` edges and their classes for a connected, street-like network.

    It is a bent grid whose blocks grow towards the edge of town. Main roads run right through, and
    side streets are thinned at random, which leaves T-junctions and dead ends.
    """
    rng = np.random.default_rng(0)
    side = round((count / _EDGES_TO_A_NODE) ** 0.5)
    edges, line = _lattice(side)
    rank = np.select([line % 48 == 24, line % 16 == 8, line % 8 == 4], [0, 1, 2], 3)
    order = np.argsort(rng.random(len(edges)) + (rank == 3))
    needed = np.zeros(len(edges), dtype=bool)
    needed[spanning_forest(side**2, *edges[order].T)] = True
    kept = np.sort(np.r_[order[needed], order[~needed]][:count])

    spot = np.c_[np.divmod(np.arange(side**2), side)] - side / 2
    spot += rng.uniform(-0.3, 0.3, spot.shape) + 2 * np.sin(spot[:, ::-1] / 11)
    spread = 1 + 2 * (spot**2).sum(axis=1, keepdims=True) / side**2
    return 70 * spot * spread, edges[kept], rank[kept]


def street_frame(count: int) -> GeoDataFrame:
    """Return a street-like layer of `count` lines, with a ``highway`` column."""
    import geopandas as gpd
    import shapely

    xy, edges, rank = _streets(count)
    lines = shapely.linestrings(np.add(xy, (500_000, 5_000_000))[edges])
    return gpd.GeoDataFrame({"highway": np.array(CLASSES)[rank]}, geometry=lines, crs=32631)


def street_graph(count: int) -> Graph:
    """Return the graph of `street_frame`."""
    xy, edges, _ = _streets(count)
    return Graph.from_edges(edges, np.hypot(*(xy[edges[:, 0]] - xy[edges[:, 1]]).T))


def grid_graph(count: int) -> Graph:
    """Return a full grid, which has no bridge, of at least `count` edges."""
    return Graph.from_edges(_lattice(int((count / 2) ** 0.5) + 2)[0])


def star_graph(count: int, legs: int) -> Graph:
    """Return a star whose legs are chains of edges. With one leg it is a path."""
    node = np.arange(1, count + 1)
    return Graph.from_edges(np.c_[np.maximum(node - legs, 0), node])


def two_level_tree(count: int) -> Graph:
    """Return a tree of height 2 with about as many branches as each has twigs."""
    node = np.arange(1, count + 1)
    branches = int(count**0.5)
    return Graph.from_edges(np.c_[np.where(node <= branches, 0, 1 + node % branches), node])


def feeder_tree(count: int) -> Graph:
    """Return a tree of long branches with lines of unequal length, like a rural grid."""
    rng = np.random.default_rng(0)
    node = np.arange(1, count + 1)
    parent = np.where(rng.random(count) < 0.8, node - 1, rng.integers(node))
    return Graph.from_edges(np.c_[parent, node], rng.uniform(20, 400, count))
