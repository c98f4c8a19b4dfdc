"""The table of segments that each step of the topology refines."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree

from geocake.model.arrays import offsets_of
from geocake.model.groups import components
from geocake.model.road_facts import Spans
from geocake.sources.geometry.grouping import least, starts, sums
from geocake.sources.geometry.strokes import Strokes, distinct_cuts, divide

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Segments(Strokes):
    """Strokes that know what they count for. No step changes the sum of `metres`.

    Attributes
    ----------
    feature
        The source's row for each segment.
    metres
        The length that each segment had in the source, before any vertex was moved.
    start_m
        The metres of its feature that lie before each segment.
    node
        A label for each vertex, shared by vertices that node columns join. It is less than the
        number of vertices.
    through_feature
        For each row of the source, whether it is a through line.
    """

    feature: Ints
    metres: Floats
    start_m: Floats
    node: Ints
    through_feature: Bools

    @cached_property
    def through(self) -> Bools:
        """For each segment, whether it is on a through line."""
        return self.through_feature[self.feature]

    @property
    def owned_m(self) -> Floats:
        """The length of each segment that is to be given out."""
        return np.where(self.through, 0.0, self.metres)

    @cached_property
    def part(self) -> Ints:
        """The connected part of each vertex, longest first by `owned_m`, or -1 if it is unused."""
        label = components(len(self.xy), self.node[self.a], self.node[self.b])[self.node]
        used = np.bincount(label[self.a], minlength=len(label)) > 0
        length = np.bincount(label[self.a], self.owned_m, minlength=len(label))
        rank = np.full(len(label), -1)
        longest_first = np.flatnonzero(used)[np.argsort(-length[used], kind="stable")]
        rank[longest_first] = np.arange(len(longest_first))
        return np.where(self.degree > 0, rank[label], -1)

    @cached_property
    def part_length(self) -> Floats:
        """The length that each part has to give out."""
        return sums(self.part[self.a], self.owned_m)

    @cached_property
    def degree(self) -> Ints:
        """The number of segment ends at each vertex."""
        return np.bincount(np.r_[self.a, self.b], minlength=len(self.xy))

    @property
    def opens(self) -> Bools:
        """For each segment, whether it does not carry on from the one before."""
        first = starts(self.line)
        first[1:] |= self.a[1:] != self.b[:-1]
        return first

    @property
    def line_ends(self) -> Ints:
        """The vertices at which a line starts or stops."""
        opens = self.opens
        is_end = np.zeros(len(self.xy), dtype=bool)
        is_end[self.a[opens]] = True
        is_end[self.b[np.roll(opens, -1)]] = True
        return np.flatnonzero(is_end)

    def take(self, rows: Bools | Ints) -> Segments:
        """Return some of the segments. Vertices keep their numbers."""
        names = ("a", "b", "line", "feature", "metres", "start_m")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def without_idle_parts(self) -> Segments:
        """Return all but the through lines that lead to nothing which is given out."""
        is_idle = self.through & (self.part_length[self.part[self.a]] == 0)
        return self.take(~is_idle) if is_idle.any() else self

    def route(self, segment: Ints, share: Floats, vertex: Ints) -> Segments:
        """Lead segments through further vertices, given in order along them."""
        parent, low, high = divide(len(self.a), segment, share)
        finer = self.take(parent)
        before = segment + np.arange(len(segment))
        finer.b[before] = vertex
        finer.a[before + 1] = vertex
        start_m = finer.start_m + finer.metres * low
        return replace(finer, metres=finer.metres * (high - low), start_m=start_m)

    def spans(self, first: Ints, last: Ints) -> Spans:
        """Return the stretches of features that run from some segments to others."""
        return Spans(
            self.feature[first], self.start_m[first], self.start_m[last] + self.metres[last]
        )

    def cut(self, segment: Ints, share: Floats) -> tuple[Segments, Ints]:
        """Put a vertex at each place, unless one is there, and return the vertex at each."""
        kept, stands_for = distinct_cuts(self, segment, share)
        xy = self.at(segment[kept], share[kept])
        new = len(self.xy) + np.arange(len(kept))
        grown = replace(
            self,
            xy=np.r_[self.xy, xy],
            xyz=np.r_[self.xyz, self.ground.xyz(xy)],
            node=np.r_[self.node, new],
        )
        end = np.where(share < 0.5, self.a[segment], self.b[segment])
        vertex = np.where(stands_for < 0, end, len(self.xy) + stands_for)
        return grown.route(segment[kept], share[kept], new), vertex

    def runs(self, opens: Bools) -> tuple[Ints, Ints]:
        """Join segments into runs, given the first of each: their offsets, and their vertices."""
        run = np.cumsum(opens) - 1
        offsets = offsets_of(np.bincount(run) + 1)
        vertex = np.empty(offsets[-1], dtype=np.int64)
        vertex[offsets[:-1]] = self.a[opens]
        vertex[np.arange(len(run)) + run + 1] = self.b
        return offsets, vertex

    def to_lines(self) -> tuple[Any, Ints, Floats]:
        """Return each unbroken stretch as a LineString, with its feature and its length."""
        opens = self.opens
        offsets, vertex = self.runs(opens)
        run = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        lines = shapely.linestrings(self.xy[vertex], indices=run) if len(run) else np.empty(0, "O")
        return lines, self.feature[opens], sums(np.cumsum(opens) - 1, self.metres)


def leaders(count: int, first: Ints, second: Ints, *preference: Any) -> Ints:
    """Group `count` items by the given pairs, and return the preferred item of each one's group."""
    label = components(count, first, second)
    return least(label, *preference)[label]


def shortest_joins(first: Ints, second: Ints, gap: Floats) -> Ints:
    """Pick the shortest of the gaps between parts that join all they can without a cycle."""
    count = int(max(first.max(initial=0), second.max(initial=0))) + 1
    low = np.minimum(first, second)
    high = np.maximum(first, second)
    best = least(low * count + high, gap)
    best = best[low[best] != high[best]]
    best = best[np.argsort(gap[best], kind="stable")]
    # Ranks stand in for gaps: scipy would take a gap of 0 for no edge, and a rank names its edge.
    ends = (low[best].astype(np.int32), high[best].astype(np.int32))
    ranks = coo_array((np.arange(len(best)) + 1.0, ends), shape=(count, count))
    chosen: Ints = best[np.sort(minimum_spanning_tree(ranks).data).astype(np.int64) - 1]
    return chosen
