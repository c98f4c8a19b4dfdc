"""Join lines by their geometry: at shared vertices, at crossings, and across small gaps."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.numerals import counted
from geocake.sources.geometry.ground import norm
from geocake.sources.geometry.grouping import index, least, sums
from geocake.sources.geometry.strokes import TOUCH_M, Contacts
from geocake.sources.topology.segments import Segments, leaders, shortest_joins
from geocake.units import distance

if TYPE_CHECKING:
    from geocake.model import Floats, Ints
    from geocake.sources.topology.ledger import Ledger

_DRIFT_M = 5 * TOUCH_M  # A chain of close vertices must not pull a whole line into one point.
_WORDS_FOR_NO = {"", "no", "n", "f", "false", "0", "0.0", "none", "nan", "null"}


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


def node_crossings(segments: Segments, level: Ints, ledger: Ledger) -> Segments:
    """Join lines wherever they cross on one level."""
    first, here, second, there = level_crossings(segments, level)
    finer, vertex = segments.cut(np.r_[first, second], np.r_[here, there])
    one, other = np.split(vertex, 2)
    leader = leaders(len(finer.xy), one, other)
    joined = np.unique(leader[one[one != other]])
    ledger.mark("joined crossing", finer.xy[joined], "Lines that cross here were joined.")
    text = f"Joined lines at {counted(len(joined), 'crossing')}."
    ledger.note("joined crossings", len(joined), 0, text)
    return _without_points(replace(finer, a=leader[finer.a], b=leader[finer.b]), ledger)


def level_crossings(segments: Segments, level: Ints) -> tuple[Ints, Floats, Ints, Floats]:
    """Find where segments on one level cross with no vertex in common."""
    first, here, second, there = segments.crossings(segments)
    kept = (first < second) & (level[segments.feature[first]] == level[segments.feature[second]])
    for end in (segments.a, segments.b):
        kept &= (end[first] != segments.a[second]) & (end[first] != segments.b[second])
    return first[kept], here[kept], second[kept], there[kept]


def levels(attributes: pd.DataFrame) -> Ints:
    """Give features the same number if their bridge, tunnel and layer columns agree."""
    level = np.zeros(len(attributes), dtype=np.int64)
    for name, column in attributes.items():
        kind = str(name).lower()
        if kind == "layer":
            value = pd.to_numeric(column.astype(str), errors="coerce").fillna(0)
        elif kind in {"bridge", "tunnel"}:
            value = column.notna() & ~column.astype(str).str.strip().str.lower().isin(_WORDS_FOR_NO)
        else:
            continue
        code, values = pd.factorize(value)
        level = level * len(values) + code
    return level


def snap_gaps(segments: Segments, reach: float, ledger: Ledger) -> Segments:
    """Move line ends onto lines within reach, where that joins parts that are otherwise apart."""
    near = _gaps(segments, reach)
    part = segments.part
    closed = near.take(shortest_joins(part[near.point], part[segments.a[near.segment]], near.gap))
    mended = np.r_[closed.point, segments.a[closed.segment], segments.b[closed.segment]]
    _mark_open_gaps(segments, near, mended, ledger)
    if not len(closed.point):
        return segments

    finer, target = segments.cut(closed.segment, closed.share)
    # Of the vertices that become one, a target stays put and the line ends move to it.
    moves = np.bincount(closed.point, minlength=len(finer.xy))
    leader = leaders(len(finer.xy), closed.point, target, moves)
    notes = [f"Closed a gap of {distance(gap)}." for gap in closed.gap]
    ledger.mark("closed gap", finer.xy[leader[target]], notes)
    text = f"Closed {counted(len(target), 'gap')} of up to {reach:g} m between separate parts."
    ledger.note("closed gaps", len(target), closed.gap.sum(), text)
    return replace(finer, a=leader[finer.a], b=leader[finer.b])


def _gaps(segments: Segments, reach: float) -> Contacts:
    """Return the line ends that lie within reach of a segment, in the order of both.

    Most ends are junctions of the main part. Those matter only beside a segment of another part.
    """
    ends = segments.line_ends
    is_loose = (segments.degree[ends] == 1) | (segments.part[ends] > 0)
    loose = ends[is_loose]
    junctions = ends[~is_loose]
    outside = np.flatnonzero(segments.part[segments.a] > 0)
    first = segments.near_few(segments.xyz[loose], reach)
    second = segments.near(segments.xyz[junctions], reach, among=outside)
    gaps = Contacts(
        point=np.r_[loose[first.point], junctions[second.point]],
        segment=np.r_[first.segment, second.segment],
        share=np.r_[first.share, second.share],
        gap=np.r_[first.gap, second.gap],
    )
    return gaps.take(np.lexsort((gaps.segment, gaps.point)))


def _mark_open_gaps(segments: Segments, near: Contacts, closed: Ints, ledger: Ledger) -> None:
    """Mark dead ends that stop just short of a line which they reach only the long way round."""
    segment_at = np.zeros(len(segments.xy), dtype=np.int64)
    segment_at[segments.a] = np.arange(len(segments.a))
    segment_at[segments.b] = np.arange(len(segments.a))
    near = near.take((segments.degree[near.point] == 1) & ~np.isin(near.point, closed))
    stub = segment_at[near.point]
    apart = segments.line[stub] != segments.line[near.segment]
    for end in (segments.a, segments.b):
        apart &= (end[stub] != segments.a[near.segment]) & (end[stub] != segments.b[near.segment])
    near = near.take(apart)
    near = near.take(least(near.point, near.gap))
    notes = [
        f"A line stops {distance(gap)} from another. Left open, as they are joined elsewhere."
        for gap in near.gap
    ]
    ledger.mark("open gap", segments.xy[near.point], notes)


def _without_points(segments: Segments, ledger: Ledger) -> Segments:
    """Remove segments whose ends became one vertex. A neighbour on the line takes their metres."""
    point = segments.a == segments.b
    if not point.any():
        return segments
    lost = np.bincount(segments.line, ~point)[segments.line] == 0
    shown = lost & segments.opens & ~segments.through
    ledger.mark("zero length", segments.xy[segments.a[shown]], "A line of no length.")
    segments = ledger.drop(segments, lost, "zero length")
    point = point[~lost]
    kept = segments.take(~point)
    # The segment before takes the metres or, at the start of a line, the one after.
    receiver = np.maximum(np.cumsum(~point) - 1, 0)
    receiver[kept.line[receiver] != segments.line] += 1
    return replace(kept, metres=sums(receiver, segments.metres))
