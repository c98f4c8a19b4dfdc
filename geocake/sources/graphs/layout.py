"""Draw a graph that has no coordinates, so that its zones can be shown."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from geocake.sources.geometry.ground import norm

if TYPE_CHECKING:
    from geocake.model import Floats, Ints

__all__ = ["draw_edges", "lay_out"]

_PIVOTS = 12  # More hardly change the picture, and each costs a search of the whole graph.
_HOPS_BETWEEN_PARTS = 2
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)
# In lengths of the average edge:
_SPIRAL_STEP = 0.3
_LOOP_SIZE = 0.25
_BOW = 0.15  # As a share of the edge's own length.
_AVERAGE_EDGE = 100


def lay_out(count: int, nodes: Ints) -> Floats:
    """Place nodes by their distances in edges from a few far-flung ones (pivot scaling)."""
    ones = np.ones(len(nodes))
    joined = coo_array((ones, nodes.T.astype(np.int32)), shape=(count, count)).tocsr()
    hops = [dijkstra(joined, directed=False, indices=0, unweighted=True)]
    while len(hops) < _PIVOTS:
        pivot = np.min(hops, axis=0).argmax()
        hops.append(dijkstra(joined, directed=False, indices=pivot, unweighted=True))
    table = np.array(hops).T
    table = np.minimum(table, table[np.isfinite(table)].max() + _HOPS_BETWEEN_PARTS) ** 2
    table -= table.mean(axis=0)
    table -= table.mean(axis=1, keepdims=True)
    _, axes = np.linalg.eigh(np.einsum("ij,ik->jk", table, table))
    two_widest = axes[:, :-3:-1]
    xy: Floats = np.einsum("ij,jk->ik", table, two_widest)
    xy /= max(norm(xy[nodes[:, 0]] - xy[nodes[:, 1]]).mean(), 1e-9)

    # Nodes that the pivots cannot tell apart fan out in a spiral.
    rank = pd.DataFrame(xy.round(2)).groupby([0, 1]).cumcount().to_numpy()
    turn = rank * _GOLDEN_ANGLE
    xy += _SPIRAL_STEP * np.sqrt(rank)[:, None] * np.c_[np.cos(turn), np.sin(turn)]
    return (_AVERAGE_EDGE * xy).round(3)


def draw_edges(nodes: Ints, xy: Floats) -> Any:
    """Draw edges straight, but bend loops and parallel edges so that each can be seen."""
    pairs = np.sort(nodes, axis=1)
    rank = pd.DataFrame(pairs).groupby([0, 1]).cumcount().to_numpy()[:, None]
    start = xy[nodes[:, 0]]
    end = xy[nodes[:, 1]]
    across = (xy[pairs[:, 1]] - xy[pairs[:, 0]])[:, ::-1] * [-1, 1]
    # Parallel edges go to the left and the right in turn, ever further out.
    bend = _BOW * ((rank + 1) // 2) * (-1) ** rank * across
    inner = np.stack([(2 * start + end) / 3 + bend, (start + 2 * end) / 3 + bend], axis=1)

    loop = nodes[:, 0] == nodes[:, 1]
    size = 1.0 if loop.all() else _LOOP_SIZE * norm(across)[~loop].mean()
    inner[loop] += size * (rank[loop, None] + 1) * np.array([[-0.5, 1], [0.5, 1]])
    bent = shapely.linestrings(np.concatenate([start[:, None], inner, end[:, None]], axis=1))
    return np.where(loop | (rank[:, 0] > 0), bent, shapely.linestrings(xy[nodes]))
