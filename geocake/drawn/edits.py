"""Tell which lines of a plan were moved by hand, and mark them so that later plans can tell too."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.audit.intervals import covering, joined, metres_of, on_lines, overlay, sole_holders
from geocake.export.labels import as_text
from geocake.model import Allocation

if TYPE_CHECKING:
    from geocake.drawn.zones import Drawn
    from geocake.export.layers import Layers
    from geocake.model import Bools, Graph, Network

__all__ = ["MARK", "UNMOVED_M", "can_tell_edits", "hand_moved", "is_a_move", "with_marks"]

MARK = "moved_by_hand"
"""The column of the pieces that marks them."""

UNMOVED_M = 0.03
"""A saved cut is only as exact as its coordinates, which GeoJSON rounds to about a centimetre."""

_YES = ("true", "1", "1.0", "yes", "y", "t", "x")  # As QGIS, a shapefile or a person writes it.


def can_tell_edits(drawn: Drawn) -> bool:
    """Tell whether the zones are marked, or belong to a plan whose original can be compared."""
    return not drawn.are_polygons and (MARK in drawn.frame or drawn.saved.is_traceable)


def hand_moved(drawn: Drawn, network: Network, rows: Allocation) -> Allocation:
    """Return the stretches that are marked, or that differ from the plan as geocake made it.

    `rows` is what `Drawn.match_lines` found. The result has the zones' labels as its agents.
    """
    graph = network.graph
    labelled = replace(rows, agent=drawn.label[rows.agent])
    moved = [Allocation.from_pieces([])]
    if MARK in drawn.frame:
        is_marked = as_text(drawn.frame[MARK]).str.strip().str.lower().isin(_YES).to_numpy(bool)
        moved.append(labelled.take(is_marked[rows.agent]))
    if (original := drawn.original) is not None:
        before, _ = original.match_lines(network)
        number = {name: label for label, name in enumerate(drawn.labels)}
        label = np.array([number.get(name, len(number)) for name in original.labels])
        before = replace(before, agent=label[original.label[before.agent]])
        stretches, _, owner = overlay(joined(before), sole_holders(graph, labelled))
        moved.append(stretches.take((owner != stretches.agent) & is_a_move(graph, stretches)))
    return sole_holders(graph, Allocation.concatenate(moved))


def is_a_move(graph: Graph, stretches: Allocation) -> Bools:
    """Tell which stretches are more than the rounding of a cut."""
    is_whole = (stretches.start == 0) & (stretches.end == 1)
    return np.asarray((metres_of(graph, stretches) > UNMOVED_M) | is_whole)


def with_marks(layers: Layers, graph: Graph, allocation: Allocation, edits: Allocation) -> Layers:
    """Mark the pieces that hold an edit. `allocation` is what the layers were made from."""
    pieces = layers.pieces.drop(columns=MARK, errors="ignore")
    if len(edits):
        lines = on_lines(graph, allocation)
        stretches = overlay(lines, edits).stretches
        piece, stretch = covering(lines, stretches)
        holds = is_a_move(graph, stretches)[stretch]
        holds &= lines.agent[piece] == stretches.agent[stretch]
        is_marked = np.bincount(piece[holds], minlength=len(lines)) > 0
        pieces.insert(len(pieces.columns) - 1, MARK, is_marked)  # The geometry stays last.
    return replace(layers, pieces=pieces)
