"""Count each stretch once, however many lines are drawn over it.

The first line keeps it, but a line that is given out comes before any through line.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.model.road_facts import Copies
from geocake.notes import announce, warn
from geocake.sources.geometry.ground import norm
from geocake.sources.geometry.grouping import starts
from geocake.sources.geometry.strokes import TOUCH_M, Contacts
from geocake.sources.topology.levels import are_apart

if TYPE_CHECKING:
    from geocake.model import Bools, Ints
    from geocake.sources.topology.ledger import Ledger
    from geocake.sources.topology.levels import Levels
    from geocake.sources.topology.segments import Segments

_ADVICE = "If they are real, as parallel cables are, give --keep-duplicates."
_SLIGHT_SHARE = 0.001  # Up to this share of the length, overlaps are slips in drawing.


def drop_overlaps(segments: Segments, levels: Levels, ledger: Ledger) -> Segments:
    """Leave out whatever runs along an earlier line, in either direction and by any vertices."""
    shared = _vertices_along(segments)
    level = levels.at_vertices(segments)[shared.point]
    shared = shared.take(~are_apart(level, levels.at(segments, shared.segment, shared.share)))
    if len(shared.point):
        shared = shared.take(np.lexsort((shared.share, shared.segment)))
        segments = segments.route(shared.segment, shared.share, shared.point)
    low = np.minimum(segments.a, segments.b)
    high = np.maximum(segments.a, segments.b)
    copy, kept = _repeats(low * len(segments.xy) + high, segments.through)
    opposed = segments.a[copy] != segments.a[kept]
    ledger.copies = Copies(segments.spans(copy, copy), segments.spans(kept, kept), opposed)
    return _drop(segments, _marked(copy, len(low)), ledger)


def drop_repeats(segments: Segments, ledger: Ledger) -> Segments:
    """Leave out whole lines that repeat an earlier one's nodes, course and length.

    This is the test where geometry does not decide what is joined: two cables that share a trench
    but not their nodes are not the same line.
    """
    opens = segments.opens
    run = np.cumsum(opens) - 1
    tail = segments.node[segments.a[opens]]
    head = segments.node[segments.b[np.roll(opens, -1)]]
    # The sum of its segments' middles stands for a line's course, whichever way it is drawn.
    middle = (segments.xyz[segments.a] + segments.xyz[segments.b]) / 2
    measures = [np.bincount(run, values) for values in (segments.metres, *middle.T)]
    keys = np.c_[np.minimum(tail, head), np.maximum(tail, head), np.round(measures, 3).T]
    table = pd.DataFrame(keys)
    same = table.groupby(list(table.columns), sort=False).ngroup().to_numpy()
    copy, kept = _repeats(same, segments.through[opens])

    first = np.flatnonzero(opens)
    last = np.flatnonzero(np.roll(opens, -1))
    # A loop has the same node at both ends, so only its first step tells which way it runs.
    parting = norm(middle[first[copy]] - middle[first[kept]]) > TOUCH_M
    opposed = np.where(tail[copy] == head[copy], parting, tail[copy] != tail[kept])
    spans = [segments.spans(first[runs], last[runs]) for runs in (copy, kept)]
    ledger.copies = Copies(spans[0], spans[1], opposed)
    return _drop(segments, _marked(copy, len(first))[run], ledger)


def _repeats(key: Ints, through: Bools) -> tuple[Ints, Ints]:
    """Return all but one row of each key, and for each of them the row that is kept.

    That is the first that is given out, or else the first.
    """
    order = np.argsort(through, kind="stable")
    group, _ = pd.factorize(key[order])
    is_first = starts(np.maximum.accumulate(group))
    return order[~is_first], order[is_first][group[~is_first]]


def _marked(rows: Ints, count: int) -> Bools:
    return np.bincount(rows, minlength=count) > 0


def _drop(segments: Segments, repeated: Bools, ledger: Ledger) -> Segments:
    shown = repeated & ~segments.through
    first = np.flatnonzero(shown)[segments.take(shown).opens]
    spots = segments.at(first, np.full(len(first), 0.5))
    ledger.mark("duplicate", spots, "A line drawn over another was counted once.")
    is_slight = segments.metres[shown].sum() <= _SLIGHT_SHARE * segments.metres.sum()
    return ledger.drop(segments, repeated, "duplicate", _ADVICE, announce if is_slight else warn)


def _vertices_along(segments: Segments) -> Contacts:
    """Find vertices inside a segment that their own line runs along, and not merely meets."""
    a = segments.a
    b = segments.b
    used = np.flatnonzero(segments.degree)
    on = segments.near(segments.xyz[used], TOUCH_M, inner=True)
    on = on._replace(point=used[on.point])
    on = on.take((on.point != a[on.segment]) & (on.point != b[on.segment]))

    # Two segments overlap if they have two points in common, be those inner points or shared ends.
    ends = pd.DataFrame({"point": np.r_[a, b], "own": np.tile(np.arange(len(a)), 2)})
    pairs = pd.DataFrame({"point": on.point}).reset_index().merge(ends[ends.point.isin(on.point)])
    contact = pairs["index"].to_numpy()
    own = pairs["own"].to_numpy()
    other = on.segment[contact]
    pair = np.minimum(own, other) * len(a) + np.maximum(own, other)
    overlap = pd.Index(pair).duplicated(keep=False)
    for end in (a, b):
        overlap |= (end[own] == a[other]) | (end[own] == b[other])
    return on.take(np.unique(contact[overlap]))
