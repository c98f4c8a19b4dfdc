"""Measure the direction in which each arc sets out and arrives."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.model.cutting import cut_lines

if TYPE_CHECKING:
    from geocake.model import Floats, Network

# A driver sees the last car lengths of a street, and not the kink with which it meets a junction.
_REACH_M = 12.0
_MOST_OF_A_LOOP = 0.25


def bearings(network: Network) -> tuple[Floats, Floats]:
    """Return the start and end bearing of each arc, in degrees clockwise from north."""
    graph = network.graph
    if not network.road_facts.has_shape:
        return np.full(2 * graph.n_edges, np.nan), np.full(2 * graph.n_edges, np.nan)
    most = np.where(graph.tail == graph.head, _MOST_OF_A_LOOP, 1.0)
    reach = np.minimum(_REACH_M / np.maximum(graph.distance, _REACH_M), most)
    leaving = _heading(network, np.zeros(len(reach)), reach)
    arriving = _heading(network, 1 - reach, np.ones(len(reach)))
    start = np.column_stack([leaving, arriving + 180]).ravel()
    end = np.column_stack([arriving, leaving + 180]).ravel()
    return start % 360, end % 360


def _heading(network: Network, start: Floats, end: Floats) -> Floats:
    """Return the heading of the chord across a part of each edge, or NaN if it has no length."""
    parts = cut_lines(network.lines, np.arange(len(start)), start, end)
    points = parts.xy if parts.lonlat is None else parts.lonlat
    first = points[parts.offsets[:-1]]
    east, north = (points[parts.offsets[1:] - 1] - first).T
    if parts.lonlat is not None:
        east = (east - 360 * np.round(east / 360)) * np.cos(np.radians(first[:, 1]))
    degrees = np.degrees(np.arctan2(east, north)) + 360
    return np.where((east == 0) & (north == 0), np.nan, degrees)
