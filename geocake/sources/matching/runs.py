"""Find where lines run along edges, for lines that do not have those edges' vertices."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.sources.geometry.ground import norm
from geocake.sources.geometry.grouping import least, starts
from geocake.sources.geometry.strokes import distinct_cuts, divide
from geocake.sources.matching.twins import ROUNDING_M

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Ints
    from geocake.sources.geometry.strokes import Strokes
    from geocake.sources.matching.courses import Courses

__all__ = ["EXACT_M", "find_runs"]

EXACT_M = 2 * ROUNDING_M
"""A line this near to an edge is on it. Both may have been rounded."""

_PARALLEL = np.cos(np.radians(20))  # A bit at a wider angle to an edge crosses it.
_LONG_RUN = 25  # In tolerances. Lines that cross at 5 degrees or more part sooner than this.


def find_runs(edges: Courses, given: Strokes, taken: Ints, tolerance: float) -> pd.DataFrame:
    """Return each run of a ``line`` along an ``edge``, with its ``start``, ``end`` and ``metres``.

    `taken` are the edges that already have a line of their own.
    """
    bits = _bits_alongside(edges, given, tolerance)
    runs = _joined(_on_best_edge(bits, taken, tolerance), edges.drawn, tolerance)
    drawn = edges.drawn[runs["edge"].to_numpy()]
    # Round the outside of a bend, some bits are opposite no segment at all.
    runs["metres"] = np.maximum(runs["metres"], (runs["end"] - runs["start"]) * drawn)
    return runs[_follows(runs, drawn, tolerance)]


def _bits_alongside(edges: Courses, given: Strokes, tolerance: float) -> pd.DataFrame:
    """Cut lines into bits opposite the edges' vertices, and list the edges beside each bit.

    Returns
    -------
    DataFrame
        ``bit``, its ``line``, its ``metres``, how much of the line lies ``before`` and ``after``
        it in the direction of the ``edge``, the ``start`` and ``end`` on that edge, and the greater
        ``gap`` of its two ends.
    """
    strokes = edges.strokes
    corners = given.near(strokes.xyz, tolerance)
    kept, _ = distinct_cuts(given, corners.segment, corners.share)
    segment, low, high = divide(len(given.a), corners.segment[kept], corners.share[kept])
    n_bits = len(segment)
    line = given.line[segment]

    # A bit is beside a segment if both its ends are near it.
    points = strokes.ground.xyz(np.r_[given.at(segment, low), given.at(segment, high)])
    near = strokes.near(points, tolerance)
    contacts = pd.DataFrame(near._asdict()).assign(bit=near.point % max(n_bits, 1))
    is_start = near.point < n_bits
    both = contacts[is_start].merge(contacts[~is_start], on=["bit", "segment"])
    bit = both["bit"].to_numpy()
    beside = both["segment"].to_numpy()
    first, last = np.sort(both[["share_x", "share_y"]].to_numpy(), axis=1).T

    metres = given.drawn[segment] * (high - low)
    by_line = pd.Series(metres).groupby(line)
    walked = by_line.cumsum().to_numpy()
    before = (walked - metres)[bit]
    after = (by_line.transform("sum").to_numpy() - walked)[bit]
    forward = (both["share_y"] > both["share_x"]).to_numpy()
    found = {
        "bit": bit,
        "line": line[bit],
        "metres": metres[bit],
        "before": np.where(forward, before, after),
        "after": np.where(forward, after, before),
        "edge": strokes.line[beside],
        "start": edges.fractions(beside, first),
        "end": edges.fractions(beside, last),
        "gap": np.maximum(both["gap_x"], both["gap_y"]),
    }
    progress = (last - first) * strokes.drawn[beside]
    span = norm(points[bit] - points[n_bits + bit])
    return pd.DataFrame(found)[(progress > 0) & (progress >= _PARALLEL * span - ROUNDING_M)]


def _on_best_edge(bits: pd.DataFrame, taken: Ints, tolerance: float) -> pd.DataFrame:
    """Keep one edge for each bit.

    The best edge is one that the bit lies exactly on and that has no whole line yet. Failing that,
    it is the one that the bit's line follows most closely for longest. Figures are rounded so that
    identical edges tie, and the first of them wins.
    """
    exact = (bits["gap"] <= EXACT_M).to_numpy()
    closeness = bits["metres"] * (2 - np.where(exact, 0, bits["gap"]) / tolerance)
    merit = closeness.groupby([bits["line"], bits["edge"]]).transform("sum").round(2).to_numpy()
    edge = bits["edge"].to_numpy()
    is_taken = exact & np.isin(edge, taken)
    best = least(bits["bit"].to_numpy(), ~exact, is_taken, -merit, bits["gap"].round(6), edge)
    return bits.iloc[best]


def _joined(bits: pd.DataFrame, drawn: Floats, tolerance: float) -> pd.DataFrame:
    """Join the bits of a line that follow one another on an edge."""
    bits = bits.sort_values(["line", "edge", "start"])
    edge = bits["edge"].to_numpy()
    reached = np.roll(bits.groupby(["line", "edge"])["end"].cummax(), 1)
    after_break = (bits["start"].to_numpy() - reached) * drawn[edge] > 2 * tolerance
    opens = starts(bits["line"].to_numpy()) | starts(edge) | after_break
    totals = dict.fromkeys(bits.columns, "min") | {"end": "max", "gap": "max", "metres": "sum"}
    return bits.groupby(np.cumsum(opens)).agg(totals)


def _follows(runs: pd.DataFrame, drawn: Floats, tolerance: float) -> Bools:
    """Tell runs along an edge from where a line forks off it, crosses it or overshoots a node."""
    covered = (runs["end"] - runs["start"]) * drawn
    # A true run stops, at both ends, only where the line does or the edge.
    starts_well = np.minimum(runs["before"], runs["start"] * drawn) <= 2 * tolerance
    ends_well = np.minimum(runs["after"], (1 - runs["end"]) * drawn) <= 2 * tolerance
    is_long = covered >= _LONG_RUN * tolerance
    sound = (runs["gap"] <= EXACT_M) | (starts_well & ends_well) | is_long
    rest = np.minimum(drawn, runs["before"] + runs["after"])
    sliver = (covered < tolerance) & (covered < rest / 2)
    follows: Bools = np.asarray(sound & ~sliver & (covered > 0))
    return follows
