"""Cut lines and networks at fractions of an edge, with array operations only."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from geocake.model.arrays import Floats, Ints, offsets_of, ranges
from geocake.model.graph import Graph
from geocake.model.network import Network, Polylines


def cut_lines(lines: Polylines, edge: Ints, start: Floats, end: Floats) -> Polylines:
    """Return the course of each interval. Intervals that abut share their cut point exactly."""
    first = _vertex_before(lines, edge, start, inclusive=True)
    last = _vertex_before(lines, edge, end, inclusive=False)
    first[start <= 0] = lines.offsets[edge[start <= 0]]
    last[end >= 1] = lines.offsets[edge[end >= 1] + 1] - 2
    counts = last - first + 2
    offsets = offsets_of(counts)
    kept = ranges(first, counts)

    def course(points: Floats, *, degrees: bool) -> Floats:
        result = points[kept]
        result[offsets[:-1]] = _interpolate(lines, points, first, start, degrees=degrees)
        result[offsets[1:] - 1] = _interpolate(lines, points, last, end, degrees=degrees)
        return result

    along = (lines.along[kept] - np.repeat(start, counts)) / np.repeat(end - start, counts)
    along[offsets[:-1]] = 0.0
    along[offsets[1:] - 1] = 1.0
    lonlat = None if lines.lonlat is None else course(lines.lonlat, degrees=True)
    xy = course(lines.xy, degrees=lines.geographic)
    return Polylines(offsets, xy, lonlat, along, lines.geographic)


def points_at(lines: Polylines, edge: Ints, at: Floats) -> Floats:
    """Return the point at each position, in the lines' own coordinates."""
    vertex = _vertex_before(lines, edge, at, inclusive=True)
    return _interpolate(lines, lines.xy, vertex, at, degrees=lines.geographic)


def split_edges(network: Network, edge: Ints, at: Floats) -> tuple[Network, Ints, Ints]:
    """Put a node at each position, unless it is at the end of its edge and so has one.

    Returns
    -------
    network
        The same lines with more edges. Nodes keep their numbers, and edges their order.
    node
        The node at each position.
    parent
        For each edge of the new network, the edge that it was part of.
    """
    graph = network.graph
    inner = (at > 0) & (at < 1)
    cuts, cut_of = np.unique(np.c_[edge[inner], at[inner]], axis=0, return_inverse=True)
    cut_edge = cuts[:, 0].astype(np.int64)
    new_node = graph.n_nodes + np.arange(len(cuts))
    node = np.where(at <= 0, graph.tail[edge], graph.head[edge])
    node[inner] = new_node[cut_of.ravel()]

    parent = np.repeat(np.arange(graph.n_edges), np.bincount(cut_edge, minlength=graph.n_edges) + 1)
    before = cut_edge + np.arange(len(cuts))  # The new edge that ends at each cut.
    tail = graph.tail[parent]
    head = graph.head[parent]
    start = np.zeros(len(parent))
    end = np.ones(len(parent))
    head[before] = tail[before + 1] = new_node
    end[before] = start[before + 1] = cuts[:, 1]
    part = end - start
    finer = replace(
        network,
        graph=Graph(tail, head, graph.length[parent] * part, graph.distance[parent] * part),
        lines=cut_lines(network.lines, parent, start, end),
        feature=network.feature[parent],
        detached=network.detached[parent],
        spans=network.spans and network.spans.part(parent, start, end),
    )
    return finer, node, parent


def _vertex_before(lines: Polylines, edge: Ints, at: Floats, *, inclusive: bool) -> Ints:
    """Find the vertex that opens the segment holding each position, by bisection in step."""
    low = lines.offsets[edge]
    high = lines.offsets[edge + 1] - 1
    for _ in range(int((high - low).max(initial=0)).bit_length()):
        middle = (low + high) // 2
        passed = lines.along[middle] <= at if inclusive else lines.along[middle] < at
        low = np.where(passed, middle, low)
        high = np.where(passed, high, middle)
    return low


def _interpolate(
    lines: Polylines, points: Floats, vertex: Ints, at: Floats, *, degrees: bool
) -> Floats:
    """Return the point at each position, given the vertex that opens its segment."""
    low = lines.along[vertex]
    high = lines.along[vertex + 1]
    share = np.divide(at - low, high - low, out=np.floor(at, dtype=float), where=high > low)
    origin = points[vertex]
    step = points[vertex + 1] - origin
    inside = origin + share[:, None] * step
    if degrees:  # A segment across longitude 180 goes the short way round.
        rows = np.flatnonzero((np.abs(step[:, 0]) > 180) & (share > 0))
        short = step[rows, 0] - 360 * np.sign(step[rows, 0])
        inside[rows, 0] = (origin[rows, 0] + share[rows] * short + 180) % 360 - 180
    return np.where(share[:, None] >= 1, points[vertex + 1], inside)
