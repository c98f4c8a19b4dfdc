"""Count each stretch once, however many lines are drawn over it. The first line keeps it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.sources.geometry.strokes import TOUCH_M, Contacts

if TYPE_CHECKING:
    from geocake.model import Bools
    from geocake.sources.topology.ledger import Ledger
    from geocake.sources.topology.segments import Segments

_ADVICE = "If they are real, as parallel cables are, give --keep-duplicates."


def drop_overlaps(segments: Segments, ledger: Ledger) -> Segments:
    """Leave out whatever runs along an earlier line, in either direction and by any vertices."""
    shared = _vertices_along(segments)
    if len(shared.point):
        shared = shared.take(np.lexsort((shared.share, shared.segment)))
        segments = segments.route(shared.segment, shared.share, shared.point)
    low, high = np.minimum(segments.a, segments.b), np.maximum(segments.a, segments.b)
    return _drop(segments, pd.Index(low * len(segments.xy) + high).duplicated(), ledger)


def drop_repeats(segments: Segments, ledger: Ledger) -> Segments:
    """Leave out whole lines that repeat an earlier one's nodes, course and length.

    This is the test where geometry does not decide what is joined: two cables that share a trench
    but not their nodes are not the same line.
    """
    opens = segments.opens
    run = np.cumsum(opens) - 1
    tail, head = segments.node[segments.a[opens]], segments.node[segments.b[np.roll(opens, -1)]]
    middle = (segments.xyz[segments.a] + segments.xyz[segments.b]) / 2
    measures = [np.bincount(run, values) for values in (segments.metres, *middle.T)]
    keys = [np.minimum(tail, head), np.maximum(tail, head), *np.round(measures, 3)]
    return _drop(segments, pd.DataFrame(dict(enumerate(keys))).duplicated().to_numpy()[run], ledger)


def _drop(segments: Segments, repeated: Bools, ledger: Ledger) -> Segments:
    first = np.flatnonzero(repeated)[segments.take(repeated).opens]
    spots = segments.at(first, np.full(len(first), 0.5))
    ledger.mark("duplicate", spots, "A line drawn over another was counted once.")
    return ledger.drop(segments, repeated, "duplicate", _ADVICE)


def _vertices_along(segments: Segments) -> Contacts:
    """Find vertices inside a segment that their own line runs along, and not merely meets."""
    a, b = segments.a, segments.b
    used = np.flatnonzero(segments.degree)
    on = segments.near(segments.xyz[used], TOUCH_M, inner=True)
    on = on._replace(point=used[on.point])
    on = on.take((on.point != a[on.segment]) & (on.point != b[on.segment]))

    # Two segments overlap if they have two points in common, be those inner points or shared ends.
    ends = pd.DataFrame({"point": np.r_[a, b], "own": np.tile(np.arange(len(a)), 2)})
    pairs = pd.DataFrame({"point": on.point}).reset_index().merge(ends[ends.point.isin(on.point)])
    contact, own = pairs["index"].to_numpy(), pairs["own"].to_numpy()
    other = on.segment[contact]
    pair = np.minimum(own, other) * len(a) + np.maximum(own, other)
    overlap = pd.Index(pair).duplicated(keep=False)
    for end in a, b:
        overlap |= (end[own] == a[other]) | (end[own] == b[other])
    return on.take(np.unique(contact[overlap]))
