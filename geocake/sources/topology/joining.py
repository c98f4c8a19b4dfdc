"""Join lines by their geometry: at shared vertices, and at crossings."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.numerals import counted
from geocake.sources.geometry.ground import norm
from geocake.sources.geometry.grouping import index, sums
from geocake.sources.geometry.strokes import TOUCH_M
from geocake.sources.topology.segments import Segments, leaders

if TYPE_CHECKING:
    from geocake.model import Floats, Ints
    from geocake.sources.topology.ledger import Ledger
    from geocake.sources.topology.levels import Levels

_DRIFT_M = 5 * TOUCH_M  # A chain of close vertices must not pull a whole line into one point.


def merge_vertices(segments: Segments, ledger: Ledger) -> Segments:
    """Make one vertex of all that lie within a centimetre of each other."""
    used = np.flatnonzero(segments.degree)
    # Most shared vertices are exactly equal, and hashing finds those far faster than a tree.
    label, places = pd.factorize(segments.xy[used, 0] + 1j * segments.xy[used, 1])
    sample = np.empty(len(places), dtype=np.int64)
    sample[label] = used
    xy = segments.xy[sample]
    xyz = segments.xyz[sample]
    own = np.arange(len(xy))
    touching = index(xyz).query_pairs(TOUCH_M, output_type="ndarray")
    leader = leaders(len(xy), touching[:, 0], touching[:, 1])
    leader = np.where(norm(xyz - xyz[leader]) > _DRIFT_M, own, leader)
    moved = int((leader != own).sum())
    text = f"Merged {moved:,} of the vertices with another less than 1 cm away."
    ledger.note("merged vertices", moved, 0, text)

    vertex = np.zeros(len(segments.xy), dtype=np.int64)
    vertex[used] = leader[label]
    merged = replace(segments, xy=xy, xyz=xyz, node=own, a=vertex[segments.a], b=vertex[segments.b])
    return _without_points(merged, ledger)


def node_crossings(segments: Segments, levels: Levels, ledger: Ledger) -> Segments:
    """Join lines wherever they cross on one level."""
    first, here, second, there = level_crossings(segments, levels)
    finer, vertex = segments.cut(np.r_[first, second], np.r_[here, there])
    one, other = np.split(vertex, 2)
    leader = leaders(len(finer.xy), one, other)
    joined = np.unique(leader[one[one != other]])
    ledger.mark("joined crossing", finer.xy[joined], "Lines that cross here were joined.")
    text = f"Joined lines at {counted(len(joined), 'crossing')}."
    ledger.note("joined crossings", len(joined), 0, text)
    return _without_points(replace(finer, a=leader[finer.a], b=leader[finer.b]), ledger)


def level_crossings(segments: Segments, levels: Levels) -> tuple[Ints, Floats, Ints, Floats]:
    """Find where segments on one level cross with no vertex in common."""
    first, here, second, there = segments.crossings(segments)
    kept = (first < second) & levels.may_meet(segments, first, here, second, there)
    for end in (segments.a, segments.b):
        kept &= (end[first] != segments.a[second]) & (end[first] != segments.b[second])
    return first[kept], here[kept], second[kept], there[kept]


def _without_points(segments: Segments, ledger: Ledger) -> Segments:
    """Remove segments whose ends became one vertex. A neighbour on the line takes their metres."""
    point = segments.a == segments.b
    if not point.any():
        return segments
    lost = np.bincount(segments.line, ~point)[segments.line] == 0
    shown = lost & segments.opens & ~segments.through
    ledger.mark("zero length", segments.xy[segments.a[shown]], "A line of no length.")
    ledger.exclude(segments.take(lost & ~segments.through), "zero length")
    segments = segments.take(~lost)
    point = point[~lost]
    kept = segments.take(~point)
    # The segment before takes the metres or, at the start of a line, the one after.
    receiver = np.maximum(np.cumsum(~point) - 1, 0)
    receiver[kept.line[receiver] != segments.line] += 1
    return replace(kept, metres=sums(receiver, segments.metres))
