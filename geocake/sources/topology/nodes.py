"""Join lines by the nodes that the source states, whatever their geometry."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.numerals import counted
from geocake.sources.geometry.ground import norm
from geocake.sources.geometry.grouping import starts
from geocake.sources.topology.ledger import Ledger
from geocake.sources.topology.segments import Segments, leaders

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Ints


def join_at_nodes(segments: Segments, nodes: Ints, ledger: Ledger) -> Segments:
    """Label the ends of each feature with its nodes. Its parts, if it has several, form a chain."""
    opens = starts(segments.feature)
    ends = np.c_[segments.a[opens], segments.b[np.roll(opens, -1)]]
    nodes = nodes[segments.feature[opens]]
    backwards = _drawn_backwards(nodes, segments.xyz[ends])
    ends[backwards] = ends[backwards, ::-1]

    blank = nodes < 0
    ledger.mark("no node", segments.xy[ends[blank]], "This end has no node, so it joins nothing.")
    text = f"Found no node at {counted(blank.sum(), 'line end')}, so nothing is joined there."
    ledger.note("no node", blank.sum(), 0, text, warn=True)

    sample = np.zeros(nodes.max(initial=0) + 1, dtype=np.int64)
    sample[nodes[~blank]] = ends[~blank]
    breaks = np.flatnonzero(segments.opens & ~opens)
    first = np.r_[ends[~blank], segments.a[breaks]]
    second = np.r_[sample[nodes[~blank]], segments.b[breaks - 1]]
    return replace(segments, node=leaders(len(segments.xy), first, second))


def _drawn_backwards(nodes: Ints, ends: Floats) -> Bools:
    """Tell which lines run from their second node to their first, by where their neighbours lie."""
    node = nodes.ravel()
    order = np.argsort(node, kind="stable")
    opens = starts(node[order])
    following = np.roll(order, -1)
    following[np.roll(opens, -1)] = order[opens]
    neighbour = np.empty_like(order)
    neighbour[order] = following // 2
    known = (neighbour != np.arange(len(node)) // 2) & (node >= 0)

    def misfit(points: Floats) -> Floats:
        gap = np.minimum(norm(points - ends[neighbour, 0]), norm(points - ends[neighbour, 1]))
        total: Floats = (gap * known).reshape(-1, 2).sum(axis=1)
        return total

    return misfit(ends[:, ::-1].reshape(-1, 3)) < misfit(ends.reshape(-1, 3)) / 2
