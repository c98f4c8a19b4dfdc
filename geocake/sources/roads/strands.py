"""Find the lines of the source that lie on each edge: its own, and any copies merged into it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.model.road_facts import Spans
from geocake.sources.geometry.grouping import sums

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Ints, Network

SLACK_M = 0.05
"""Merging vertices shifts places along a line by a few centimetres at most."""


@dataclass(frozen=True, eq=False)
class Strands:
    """Each strand is a stretch of one feature on one edge. The edges' own come first, in order.

    What is known of strands has two columns: along the feature, and against it.

    Attributes
    ----------
    span
        The stretch of the feature.
    arc
        The arc that runs along the feature.
    start, end
        Where the strand lies on its edge, in metres from the tail.
    edge_m
        The length of each edge. It is 0 for a link, which has no strand.
    """

    span: Spans
    arc: Ints
    start: Floats
    end: Floats
    edge_m: Floats

    @property
    def row(self) -> Ints:
        """The feature of each strand."""
        return self.span.row

    @property
    def edge(self) -> Ints:
        """The edge of each strand."""
        return self.arc // 2

    @property
    def arcs(self) -> Ints:
        """The arcs along and against each strand's feature."""
        return np.column_stack([self.arc, self.arc ^ 1])

    def open_arcs(self, allowed: Bools) -> Bools:
        """Tell which arcs are covered from end to end by strands that allow that direction."""
        strand, side = np.nonzero(allowed)
        arc = self.arcs[strand, side]
        order = np.lexsort((self.start[strand], arc))
        arc = arc[order]
        start = self.start[strand[order]]
        end = self.end[strand[order]]
        reached = pd.Series(end).groupby(arc).cummax().groupby(arc).shift(fill_value=0.0)
        gained = np.maximum(end - np.maximum(start, reached.to_numpy()), 0)
        whole = np.repeat(self.edge_m, 2)
        covered = sums(arc, gained, len(whole))
        enough = covered >= np.maximum(whole - SLACK_M, whole / 2)
        return enough & (np.bincount(arc, minlength=len(whole)) > 0)

    def greatest(self, values: Floats, allowed: Bools) -> Floats:
        """Return for each arc the greatest value of the strands that allow it, or NaN."""
        result = np.full(2 * len(self.edge_m), np.nan)
        np.fmax.at(result, self.arcs[allowed], values[allowed])
        return result


def find_strands(network: Network) -> Strands:
    """Return the strands of all edges but the links."""
    spans = network.spans or _whole_features(network)
    facts = network.road_facts
    edge = np.flatnonzero(~network.is_link & (spans.row >= 0))
    edge_m = spans.end - spans.start
    own = Spans(spans.row[edge], spans.start[edge], spans.end[edge])

    dropped, kept, opposed = facts.copies
    pairs = pd.DataFrame({"row": kept.row, "copy": np.arange(len(opposed))}).merge(
        pd.DataFrame({"row": own.row, "edge": edge})
    )
    copy = pairs["copy"].to_numpy()
    under = pairs["edge"].to_numpy()
    low = np.maximum(kept.start[copy], spans.start[under])
    high = np.minimum(kept.end[copy], spans.end[under])
    shorter = np.minimum(edge_m[under], kept.end[copy] - kept.start[copy])
    meet = high - low > np.minimum(SLACK_M, shorter / 2)
    copy, under, low, high = (column[meet] for column in (copy, under, low, high))
    shares = (np.array([low, high]) - kept.start[copy]) / (kept.end[copy] - kept.start[copy])
    shares = np.where(opposed[copy], 1 - shares[::-1], shares)
    copied = dropped.part(copy, shares[0], shares[1])

    span = Spans(
        np.r_[own.row, copied.row], np.r_[own.start, copied.start], np.r_[own.end, copied.end]
    )
    arc = np.r_[2 * edge, 2 * under + opposed[copy]]
    if facts.turned is not None:
        arc ^= facts.turned[span.row]
    start = np.r_[np.zeros(len(edge)), low - spans.start[under]]
    end = np.r_[edge_m[edge], high - spans.start[under]]
    return Strands(span, arc, start, end, edge_m)


def _whole_features(network: Network) -> Spans:
    """Stand in for the spans of a network that was put together without `read_network`."""
    return Spans(network.feature, np.zeros(network.graph.n_edges), network.graph.distance)
