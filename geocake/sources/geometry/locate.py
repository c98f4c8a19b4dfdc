"""Find the places on a network that are nearest to given points."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely

from geocake.sources.geometry.strokes import edge_fractions, network_strokes

if TYPE_CHECKING:
    from geopandas import GeoSeries

    from geocake.model import Floats, Ints, Network

__all__ = ["nearest_positions"]

_AT_NODE_M = 0.001


def nearest_positions(
    network: Network, points: GeoSeries, *, through: bool = False
) -> tuple[Ints, Floats, Floats]:
    """Return the nearest place on the lines that are given out to each point.

    Parameters
    ----------
    network
        The network. Its links are passed over.
    points
        Points in any coordinate system. With none, they are taken to be in the network's.
        Any other geometry stands at its centroid.
    through
        Whether a place on a through line will do, as it does for a depot.

    Returns
    -------
    edge, at
        The edge, and the fraction of it: exactly 0 or 1 within a millimetre of a node.
    metres
        How far off the point is. Infinite for one that is empty or nowhere on earth.
    """
    strokes = network_strokes(network, through=through)
    ground = strokes.ground.of_layer(points.crs, "points")
    centres = shapely.centroid(np.asarray(points, dtype=object))
    xy = shapely.bounds(centres)[:, :2]
    real = ground.holds(xy)
    xyz = ground.xyz(xy[real])
    found = strokes.nearest(xyz)

    share = edge_fractions(network, strokes, found.segment, found.share)
    drawn = np.bincount(strokes.line, strokes.drawn)[strokes.line[found.segment]]
    edge = np.full(len(xy), strokes.line[0])
    at = np.zeros(len(xy))
    metres = np.full(len(xy), np.inf)
    edge[real] = strokes.line[found.segment]
    at[real] = np.where(np.minimum(share, 1 - share) * drawn < _AT_NODE_M, share.round(), share)
    foot = strokes.ground.xyz(strokes.at(found.segment, found.share))
    metres[real] = ground.metres(xyz, foot)
    return edge, at, metres
