"""Find, by geometry alone, which intervals of a network's edges given lines or polygons cover."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from geocake.sources.geometry.grouping import starts, sums
from geocake.sources.geometry.strokes import distinct_cuts, divide, line_parts, strokes_of
from geocake.sources.matching.courses import Courses
from geocake.sources.matching.regions import Regions
from geocake.sources.matching.runs import EXACT_M, find_runs
from geocake.sources.matching.twins import ROUNDING_M, same_course, share_among_twins

if TYPE_CHECKING:
    from geopandas import GeoSeries

    from geocake.model import Bools, Floats, Ints, Network

__all__ = ["LINE_TOLERANCE_M", "Matches", "match_lines", "match_polygons", "metres_along"]

LINE_TOLERANCE_M = 1.0
"""Covers a change of datum or a redrawn vertex, and stays well under the width of a road."""

_NO_LENGTH_M = 1e-9  # Stands in for the length of an edge that has no segments, to divide by.


class Matches(NamedTuple):
    """Intervals of edges, in the order of the edges and along them.

    Attributes
    ----------
    row
        The position of the line or polygon that covers each interval.
    edge, start, end
        The interval, in fractions of the edge.
    stray_m
        For each line, its metres that lie on no edge. It is 0 for polygons.
    """

    row: Ints
    edge: Ints
    start: Floats
    end: Floats
    stray_m: Floats


def match_lines(
    network: Network,
    lines: GeoSeries,
    *,
    tolerance_m: float = LINE_TOLERANCE_M,
    source_id: Any = None,
) -> Matches:
    """Find the intervals of edges that each line lies along.

    A line that only touches or crosses an edge matches none of it. Gaps and overlaps on an edge
    that are shorter than the tolerance are closed, so intervals that abut share their cut exactly
    and reach their nodes. Identical edges take one line each, in order.

    Parameters
    ----------
    network
        The network. Its links match nothing.
    lines
        Lines in any coordinate system. With none, they are taken to be in the network's.
    tolerance_m
        How far a line may lie from an edge.
    source_id
        For each line, the feature it came from, if known. It only tells identical edges apart.
    """
    edges = Courses.of_network(network)
    tolerance = max(tolerance_m, ROUNDING_M)
    found, _ = _lay(edges, lines, tolerance)

    def favoured(interval: Ints, twin: Ints) -> Bools:
        if source_id is None:
            return np.zeros(len(twin), dtype=bool)
        stated = np.asarray(source_id)[found.row[interval]].astype(str)
        actual = np.asarray(network.source_id)[network.feature[twin]].astype(str)
        return np.asarray(stated == actual)

    drawn = np.maximum(edges.drawn, _NO_LENGTH_M)
    slack = tolerance / drawn
    span = np.c_[found.start, found.end]
    edge, span = share_among_twins(edges.strokes, found.edge, span, slack, favoured)
    start, end = _make_room(edge, span, EXACT_M / drawn)
    return _closed(Matches(found.row, edge, start, end, found.stray_m), slack)


def metres_along(edges: Courses, lines: GeoSeries) -> tuple[Floats, Floats]:
    """Return how many metres of each line lie along some edge, and how many do not."""
    found, metres = _lay(edges, lines, LINE_TOLERANCE_M)
    return metres - found.stray_m, found.stray_m


def _lay(edges: Courses, lines: GeoSeries, tolerance: float) -> tuple[Matches, Floats]:
    """Return the intervals under the lines, in the order of the lines, and each line's length."""
    ground = edges.strokes.ground
    parts, row = line_parts(lines)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    theirs = ground.of_layer(lines.crs, "lines")
    given = strokes_of(theirs, xy, part)
    metres = sums(given.line, given.drawn, len(parts))
    # A line too far off for the network's projection is stray as a whole.
    xy = ground.adopt(xy, theirs.crs)
    placed = sums(part, ~ground.holds(xy), len(parts))[part] == 0
    given = strokes_of(ground, xy[placed], part[placed])

    # Most lines of a saved plan are copies of an edge, which are quick to find.
    copy, _ = same_course(given, edges.strokes, len(parts))
    whole = np.flatnonzero(copy >= 0)
    rest = copy[given.line] < 0
    given = replace(given, a=given.a[rest], b=given.b[rest], line=given.line[rest])
    runs = find_runs(edges, given, copy[whole], tolerance)

    stray = metres - sums(runs["line"], runs["metres"], len(parts))
    has_runs = np.isin(np.arange(len(parts)), runs["line"])
    stray[has_runs & (stray <= tolerance)] = 0
    stray[whole] = 0

    part = np.r_[whole, runs["line"]]
    order = np.argsort(part, kind="stable")
    found = Matches(
        row=row[part[order]],
        edge=np.r_[copy[whole], runs["edge"]][order],
        start=np.r_[np.zeros(len(whole)), runs["start"]][order],
        end=np.r_[np.ones(len(whole)), runs["end"]][order],
        stray_m=sums(row, stray, len(lines)),
    )
    return found, sums(row, metres, len(lines))


def match_polygons(network: Network, polygons: GeoSeries) -> Matches:
    """Find the intervals of edges inside each polygon.

    A line along a border between polygons goes to the first of them. One inside two polygons that
    overlap goes to both.
    """
    edges = Courses.of_network(network)
    strokes = edges.strokes
    regions = Regions(polygons, strokes.ground)
    segment, share = regions.cuts(strokes)
    kept, _ = distinct_cuts(strokes, segment, share)
    segment, low, high = divide(len(strokes.a), segment[kept], share[kept])
    bit, row = regions.holding(strokes.at(segment, (low + high) / 2), strokes.ground)

    # Bits of one edge that follow each other in one polygon make one interval.
    order = np.lexsort((bit, row))
    bit = bit[order]
    row = row[order]
    edge = strokes.line[segment[bit]]
    opens = starts(row) | starts(edge) | starts(bit - np.arange(len(bit)))
    first = bit[opens]
    last = bit[np.roll(opens, -1)]
    start = edges.fractions(segment[first], low[first])
    end = edges.fractions(segment[last], high[last])
    order = np.lexsort((start, edge[opens]))
    order = order[(end > start)[order]]
    no_strays = np.zeros(len(polygons))
    return Matches(row[opens][order], edge[opens][order], start[order], end[order], no_strays)


def _make_room(edge: Ints, span: Floats, rounding: Floats) -> tuple[Floats, Floats]:
    """Shorten each whole edge by the slivers at its ends.

    A piece that stops within rounding of a node passes for the whole edge, but the rest of that
    edge may be a piece of its own.
    """
    start, end = span.T.copy()
    whole = (start == 0) & (end == 1)
    margin = np.minimum(rounding[edge], 0.5)
    first = np.zeros(len(rounding))
    last = np.ones(len(rounding))
    np.maximum.at(first, edge[end < margin], end[end < margin])
    np.minimum.at(last, edge[1 - start < margin], start[1 - start < margin])
    start[whole] = first[edge[whole]]
    end[whole] = last[edge[whole]]
    return start, end


def _closed(found: Matches, slack: Floats) -> Matches:
    """Sort intervals, and close the gaps and overlaps that are within each edge's slack."""
    order = np.lexsort((found.end, found.start, found.edge))
    edge = found.edge[order]
    start = found.start[order]
    end = found.end[order]
    slack = slack[edge]
    opens = starts(edge)
    furthest = pd.Series(end).groupby(edge).transform("max").to_numpy()
    end[(end == furthest) & (1 - end <= slack)] = 1.0
    start[opens & (start <= slack)] = 0.0

    later = np.flatnonzero(~opens)
    cut = (end[later - 1] + start[later]) / 2
    middle = (start + end) / 2
    abut = np.abs(end[later - 1] - start[later]) <= slack[later]
    # The common end must lie between the two middles, or one interval would swallow the other.
    abut &= (middle[later - 1] < cut) & (cut < middle[later])
    end[later[abut] - 1] = cut[abut]
    start[later[abut]] = cut[abut]
    return Matches(found.row[order], edge, start, end, found.stray_m)
