"""Find, by geometry alone, which intervals of a network's edges given lines or polygons cover."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from geocake.sources.geometry.ground import norm
from geocake.sources.geometry.grouping import least, starts, sums
from geocake.sources.geometry.strokes import (
    Strokes,
    distinct_cuts,
    divide,
    edge_fractions,
    line_parts,
    network_strokes,
    strokes_of,
)
from geocake.sources.matching.regions import Regions
from geocake.sources.matching.twins import ROUNDING_M, same_course, share_among_twins

if TYPE_CHECKING:
    from geopandas import GeoSeries

    from geocake.model import Bools, Floats, Ints, Network

__all__ = ["Matches", "match_lines", "match_polygons"]

_PARALLEL = np.cos(np.radians(20))
_LONG_RUN = 25  # In tolerances. Lines that cross at 5 degrees or more part sooner than this.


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
    network: Network, lines: GeoSeries, *, tolerance_m: float = 1.0, source_id: Any = None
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
    edges, tolerance = network_strokes(network), max(tolerance_m, ROUNDING_M)
    parts, row = line_parts(lines)
    xy, line = shapely.get_coordinates(parts, return_index=True)
    theirs = edges.ground.of_layer(lines.crs, "lines")
    given = strokes_of(theirs, xy, line)
    stray = sums(given.line, given.drawn, len(parts))
    # A line too far off for the network's projection is stray as a whole.
    xy = edges.ground.adopt(xy, theirs.crs)
    placed = sums(line, ~edges.ground.holds(xy), len(parts))[line] == 0
    given = strokes_of(edges.ground, xy[placed], line[placed])

    copy, _ = same_course(given, edges, len(parts))
    whole, rest = np.flatnonzero(copy >= 0), copy[given.line] < 0
    given = replace(given, a=given.a[rest], b=given.b[rest], line=given.line[rest])
    drawn = sums(edges.line, edges.drawn, network.graph.n_edges)
    runs = _runs(_alongside(network, edges, given, tolerance), copy[whole], drawn, tolerance)
    stray -= sums(runs["line"], runs["metres"], len(parts))
    stray[np.isin(np.arange(len(parts)), runs["line"]) & (stray <= tolerance)] = stray[whole] = 0

    line = np.r_[whole, runs["line"]]
    order = np.argsort(line, kind="stable")
    owner, edge = row[line[order]], np.r_[copy[whole], runs["edge"]][order]
    span = np.r_[np.tile([0.0, 1.0], (len(whole), 1)), runs[["start", "end"]].to_numpy()][order]

    def favoured(interval: Ints, twin: Ints) -> Bools:
        if source_id is None:
            return np.zeros(len(twin), dtype=bool)
        stated = np.asarray(source_id)[owner[interval]].astype(str)
        return np.asarray(
            stated == np.asarray(network.source_id)[network.feature[twin]].astype(str)
        )

    slack = tolerance / np.maximum(drawn, 1e-9)
    edge, span = share_among_twins(edges, edge, span, slack, favoured)
    start, end = _make_room(edge, span, slack * (2 * ROUNDING_M / tolerance))
    return _closed(Matches(owner, edge, start, end, sums(row, stray, len(lines))), slack)


def match_polygons(network: Network, polygons: GeoSeries) -> Matches:
    """Find the intervals of edges inside each polygon.

    A line along a border between polygons goes to the first of them. One inside two polygons that
    overlap goes to both.
    """
    edges = network_strokes(network)
    regions = Regions(polygons, edges.ground)
    segment, share = regions.cuts(edges)
    kept, _ = distinct_cuts(edges, segment, share)
    segment, low, high = divide(len(edges.a), segment[kept], share[kept])
    bit, row = regions.holding(edges.at(segment, (low + high) / 2), edges.ground)
    order = np.lexsort((bit, row))
    bit, row = bit[order], row[order]
    edge = edges.line[segment[bit]]
    opens = starts(row) | starts(edge) | starts(bit - np.arange(len(bit)))
    first, last = bit[opens], bit[np.roll(opens, -1)]
    start = edge_fractions(network, edges, segment[first], low[first])
    end = edge_fractions(network, edges, segment[last], high[last])
    order = np.lexsort((start, edge[opens]))
    order = order[(end > start)[order]]
    return Matches(
        row[opens][order], edge[opens][order], start[order], end[order], np.zeros(len(polygons))
    )


def _alongside(network: Network, edges: Strokes, given: Strokes, tolerance: float) -> pd.DataFrame:
    """Cut lines into bits opposite the network's vertices, and list the edges beside each bit.

    Returns
    -------
    DataFrame
        ``bit``, its ``line``, its ``metres``, how much of the line lies ``before`` and ``after``
        it in the direction of the ``edge``, the ``start`` and ``end`` on that edge, and the greater
        ``gap`` of its two ends.
    """
    corners = given.near(edges.xyz, tolerance)
    kept, _ = distinct_cuts(given, corners.segment, corners.share)
    segment, low, high = divide(len(given.a), corners.segment[kept], corners.share[kept])
    count, line = len(segment), given.line[segment]
    points = edges.ground.xyz(np.r_[given.at(segment, low), given.at(segment, high)])
    near = edges.near(points, tolerance)
    contacts = pd.DataFrame(near._asdict()).assign(bit=near.point % max(count, 1))
    both = contacts[near.point < count].merge(contacts[near.point >= count], on=["bit", "segment"])

    bit, beside = both["bit"].to_numpy(), both["segment"].to_numpy()
    shares = np.sort(both[["share_x", "share_y"]].to_numpy(), axis=1).T
    metres = given.drawn[segment] * (high - low)
    walked = pd.Series(metres).groupby(line)
    through, total = walked.cumsum().to_numpy(), walked.transform("sum").to_numpy()
    forward = (both["share_y"] > both["share_x"]).to_numpy()
    before, after = (through - metres)[bit], (total - through)[bit]
    found = {
        "bit": bit,
        "line": line[bit],
        "metres": metres[bit],
        "before": np.where(forward, before, after),
        "after": np.where(forward, after, before),
        "edge": edges.line[beside],
        "start": edge_fractions(network, edges, beside, shares[0]),
        "end": edge_fractions(network, edges, beside, shares[1]),
        "gap": np.maximum(both["gap_x"], both["gap_y"]),
    }
    progress = (shares[1] - shares[0]) * edges.drawn[beside]
    span = norm(points[bit] - points[count + bit])
    return pd.DataFrame(found)[(progress > 0) & (progress >= _PARALLEL * span - ROUNDING_M)]


def _runs(bits: pd.DataFrame, taken: Ints, drawn: Floats, tolerance: float) -> pd.DataFrame:
    """Give each bit to its best edge, and join the bits into runs that really follow an edge.

    The best edge is one that the bit lies exactly on and that has no whole line yet. Failing that,
    it is the one that the bit's line follows most closely for longest.
    """
    exact = (bits["gap"] <= 2 * ROUNDING_M).to_numpy()
    closeness = bits["metres"] * (2 - np.where(exact, 0, bits["gap"]) / tolerance)
    merit = closeness.groupby([bits["line"], bits["edge"]]).transform("sum").round(2).to_numpy()
    edge = bits["edge"].to_numpy()
    keys = ~exact, exact & np.isin(edge, taken), -merit, bits["gap"].round(6), edge
    bits = bits.iloc[least(bits["bit"].to_numpy(), *keys)].sort_values(["line", "edge", "start"])

    line, edge = bits["line"].to_numpy(), bits["edge"].to_numpy()
    reached = np.roll(bits.groupby(["line", "edge"])["end"].cummax(), 1)
    opens = starts(line) | starts(edge) | ((bits["start"] - reached) * drawn[edge] > 2 * tolerance)
    joined = {"end": "max", "gap": "max", "metres": "sum"}
    runs = bits.groupby(np.cumsum(np.asarray(opens))).agg(
        dict.fromkeys(bits.columns, "min") | joined
    )
    whole = drawn[runs["edge"].to_numpy()]
    # Round the outside of a bend, some bits are opposite no segment at all.
    runs["metres"] = np.maximum(runs["metres"], (runs["end"] - runs["start"]) * whole)
    return runs[_follows(runs, whole, tolerance)]


def _follows(runs: pd.DataFrame, drawn: Floats, tolerance: float) -> Bools:
    """Tell runs along an edge from where a line forks off it, crosses it or overshoots a node."""
    covered = (runs["end"] - runs["start"]) * drawn
    # A true run stops, at both ends, only where the line does or the edge.
    stops = (np.minimum(runs["before"], runs["start"] * drawn) <= 2 * tolerance) & (
        np.minimum(runs["after"], (1 - runs["end"]) * drawn) <= 2 * tolerance
    )
    sliver = (covered < tolerance) & (
        covered < np.minimum(drawn, runs["before"] + runs["after"]) / 2
    )
    sound = (runs["gap"] <= 2 * ROUNDING_M) | stops | (covered >= _LONG_RUN * tolerance)
    follows: Bools = np.asarray(sound & ~sliver & (covered > 0))
    return follows


def _make_room(edge: Ints, span: Floats, rounding: Floats) -> tuple[Floats, Floats]:
    """Shorten each whole edge by the slivers at its ends.

    A piece that stops within rounding of a node passes for the whole edge, but the rest of that
    edge may be a piece of its own.
    """
    start, end = span.T.copy()
    whole = (start == 0) & (end == 1)
    margin = np.minimum(rounding[edge], 0.5)
    first, last = np.zeros(len(rounding)), np.ones(len(rounding))
    np.maximum.at(first, edge[end < margin], end[end < margin])
    np.minimum.at(last, edge[1 - start < margin], start[1 - start < margin])
    start[whole], end[whole] = first[edge[whole]], last[edge[whole]]
    return start, end


def _closed(found: Matches, slack: Floats) -> Matches:
    """Sort intervals, and close the gaps and overlaps that are within each edge's slack."""
    order = np.lexsort((found.end, found.start, found.edge))
    row, edge = found.row[order], found.edge[order]
    start, end = found.start[order], found.end[order]
    slack, opens = slack[edge], starts(edge)
    furthest = pd.Series(end).groupby(edge).transform("max").to_numpy()
    end[(end == furthest) & (1 - end <= slack)] = 1.0
    start[opens & (start <= slack)] = 0.0

    later = np.flatnonzero(~opens)
    cut = (end[later - 1] + start[later]) / 2
    middle = (start + end) / 2
    abut = (np.abs(end[later - 1] - start[later]) <= slack[later]) & (
        (middle[later - 1] < cut) & (cut < middle[later])
    )
    end[later[abut] - 1] = start[later[abut]] = cut[abut]
    return Matches(row, edge, start, end, found.stray_m)
