"""Find stretches that are drawn twice, too far apart to be merged as duplicates.

They come from digitising a street again, or from joining two sources. Only the user can tell them
from two real pipes in one trench, so both stay in the network.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.model.arrays import ranges
from geocake.notes import announce, warn
from geocake.numerals import counted
from geocake.sources.geometry.ground import dot, norm
from geocake.sources.geometry.grouping import starts, sums
from geocake.units import distance

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Ints
    from geocake.sources.geometry.strokes import Contacts
    from geocake.sources.topology.ledger import Ledger
    from geocake.sources.topology.levels import Levels
    from geocake.sources.topology.segments import Segments

__all__ = ["check_near_twins"]

_REACH_M = 0.9
_PARALLEL_COSINE = np.cos(np.radians(10))
# Lines that meet at a sharp angle run this close for some metres. A twin does so for a long way, or
# else from end to end.
_LONG_RUN_M = 40.0
_SHORTEST_LINE_M = 10.0
_WHOLE_SHARE = 0.95
_WEDGE_M = (0.1, 0.6)
_PROBE_STEP_M = 200.0  # A first, coarse pass finds the few lines that are worth measuring.
_STEP_M = 1.0
_MOST_SAMPLES = 300_000
_SHARE_WORTH_WARNING = 0.005  # Real networks have less than this, in shared trenches and the like.


class _Samples(NamedTuple):
    """Evenly spaced places on lines, and the metres that each stands for."""

    line: Ints
    segment: Ints
    share: Floats
    xy: Floats
    metres: Floats


def check_near_twins(segments: Segments, levels: Levels, ledger: Ledger) -> None:
    """Mark and report the lines that run beside an earlier one on the same level."""
    opens = segments.opens
    line = np.cumsum(opens) - 1
    length = sums(line, segments.drawn)
    lines = np.flatnonzero(~segments.through[opens] & (length >= _SHORTEST_LINE_M))
    if not len(lines):
        return
    probes = _sample(segments, line, lines, _PROBE_STEP_M)
    beside = _beside(segments, line, levels, probes)
    lines = np.intersect1d(lines, np.r_[probes.line[beside.point], line[beside.segment]])
    if not len(lines):
        return

    samples = _sample(segments, line, lines, max(_STEP_M, length[lines].sum() / _MOST_SAMPLES))
    beside = _beside(segments, line, levels, samples, np.flatnonzero(np.isin(line, lines)))
    beside = beside.take(line[beside.segment] < samples.line[beside.point])
    gap = np.full(len(samples.line), np.inf)
    np.minimum.at(gap, beside.point, beside.gap)
    covered = np.isfinite(gap)
    first = np.flatnonzero(starts(samples.line) | starts(covered))
    run_m = np.add.reduceat(samples.metres, first)
    is_whole = run_m >= _WHOLE_SHARE * length[samples.line[first]]
    is_twin = covered[first] & (is_whole | (run_m >= _LONG_RUN_M)) & ~_are_wedges(gap, first)
    middle = (first + np.r_[first[1:], len(covered)]) // 2
    _report(samples.xy[middle[is_twin]], run_m[is_twin], segments.owned_m.sum(), ledger)


def _are_wedges(gap: Floats, first: Ints) -> Bools:
    """Tell which runs of samples touch the other line and then drift off, as a slip road does."""
    last = np.r_[first[1:], len(gap)] - 1
    touches = np.minimum.reduceat(gap, first) < _WEDGE_M[0]
    return np.asarray(touches & (np.maximum(gap[first], gap[last]) > _WEDGE_M[1]))


def _sample(segments: Segments, line: Ints, lines: Ints, step: float) -> _Samples:
    """Return places on some lines, at most a step apart. `line` numbers each segment's line."""
    walked = np.cumsum(segments.drawn)
    length = sums(line, segments.drawn)
    counts = np.ceil(length[lines] / step).astype(np.int64)
    own = np.repeat(lines, counts)
    metres = np.repeat(length[lines] / counts, counts)
    line_start = np.cumsum(length) - length
    along = line_start[own] + (ranges(np.zeros_like(counts), counts) + 0.5) * metres
    segment = np.searchsorted(walked, along)
    share = 1 - (walked[segment] - along) / segments.drawn[segment]
    return _Samples(own, segment, share, segments.at(segment, share), metres)


def _beside(
    segments: Segments, line: Ints, levels: Levels, samples: _Samples, among: Ints | None = None
) -> Contacts:
    """Return the segments of other lines that are given out, and run close beside each sample."""
    near = segments.near(segments.ground.xyz(samples.xy), _REACH_M, among=among)
    near = near.take(line[near.segment] != samples.line[near.point])
    own = samples.segment[near.point]
    other = near.segment
    same_level = levels.may_meet(segments, own, samples.share[near.point], other, near.share)
    return near.take(same_level & ~segments.through[other] & _are_parallel(segments, own, other))


def _are_parallel(segments: Segments, first: Ints, second: Ints) -> Bools:
    one = segments.xyz[segments.b[first]] - segments.xyz[segments.a[first]]
    other = segments.xyz[segments.b[second]] - segments.xyz[segments.a[second]]
    return np.asarray(np.abs(dot(one, other)) >= _PARALLEL_COSINE * norm(one) * norm(other))


def _report(xy: Floats, metres: Floats, network_m: float, ledger: Ledger) -> None:
    notes = [f"Two lines run less than a metre apart for {distance(run)}." for run in metres]
    ledger.mark("near twin", xy, notes)
    text = (
        f"{distance(metres.sum())} on {counted(len(metres), 'line')} seems to be drawn twice, less "
        "than a metre from another line, and both are given out. geocake inspect --trouble shows "
        "where. Delete the copies, or give --keep-duplicates if they are real."
    )
    tell = warn if metres.sum() >= _SHARE_WORTH_WARNING * network_m else announce
    ledger.note("near twins", len(metres), metres.sum(), text, tell=tell)
