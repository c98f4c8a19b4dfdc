"""Join lines by the nodes that the source states, whatever their geometry."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.errors import InputError
from geocake.notes import warn
from geocake.numerals import counted
from geocake.sources.geometry.ground import norm
from geocake.sources.geometry.grouping import starts
from geocake.sources.topology.segments import Segments, leaders
from geocake.units import distance

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Ints
    from geocake.sources.source import Source
    from geocake.sources.topology.ledger import Ledger

# Cables are often drawn only up to the fence of a substation, so one node's ends may be this far
# apart. Where lines are long, stations are large, and the limit grows with the median line.
_WIDEST_NODE_M = 200.0
_WIDEST_NODE_IN_LINES = 2.0


class Scatter(NamedTuple):
    """Two features that name one node but lie far apart. `end` is 0 or 1, for the first."""

    feature: int
    end: int
    other: int
    metres: float


def join_at_nodes(segments: Segments, nodes: Ints, ledger: Ledger) -> tuple[Segments, Bools]:
    """Label the ends of each feature with its nodes. Its parts, if it has several, form a chain.

    Also tell which features are drawn from their second node to their first.
    """
    opens = starts(segments.feature)
    ends = _feature_ends(segments)
    turned = np.zeros(len(nodes), dtype=bool)
    nodes = nodes[segments.feature[opens]]
    backwards = _drawn_backwards(nodes, segments.xyz[ends])
    ends[backwards] = ends[backwards, ::-1]
    turned[segments.feature[opens]] = backwards

    blank = nodes < 0
    ledger.mark("no node", segments.xy[ends[blank]], "This end has no node, so it joins nothing.")
    text = f"Found no node at {counted(blank.sum(), 'line end')}, so nothing is joined there."
    ledger.note("no node", blank.sum(), 0.0, text, tell=warn)

    vertex_of_node = np.zeros(nodes.max(initial=0) + 1, dtype=np.int64)
    vertex_of_node[nodes[~blank]] = ends[~blank]
    later_parts = np.flatnonzero(segments.opens & ~opens)
    first = np.r_[ends[~blank], segments.a[later_parts]]
    second = np.r_[vertex_of_node[nodes[~blank]], segments.b[later_parts - 1]]
    return replace(segments, node=leaders(len(segments.xy), first, second)), turned


def check_node_columns(segments: Segments, source: Source) -> None:
    """Refuse node columns whose values are not places, such as the names of cross streets."""
    if source.nodes is None or source.node_columns is None:
        return
    scatter = scattered_node(segments, source.nodes)
    if scatter is None:
        return
    first, second = source.node_columns
    cell = source.frame[source.node_columns[scatter.end]].iloc[scatter.feature]
    value = str(cell).removesuffix(".0")
    ids = source.frame.index
    raise InputError(
        f"The columns {first!r} and {second!r} do not name nodes: {value!r} is an end of "
        f"features {ids[scatter.other]} and {ids[scatter.feature]}, which lie "
        f"{distance(scatter.metres)} apart. Leave out --from-column and --to-column to join the "
        "lines where they touch. If only that value is wrong, correct it or leave it empty."
    )


def scattered_node(segments: Segments, nodes: Ints) -> Scatter | None:
    """Find the node whose lines lie farthest apart, if that is too far for it to be one place."""
    if segments.ground.crs is None:  # A schematic may draw one node in several places.
        return None
    opens = starts(segments.feature)
    feature = segments.feature[opens]
    run = np.cumsum(opens) - 1
    # The parts of a feature come in any order, so only features in one piece have known ends.
    in_one_piece = np.bincount(run, segments.opens) == 1
    line, end = np.nonzero((nodes[feature] >= 0) & in_one_piece[:, None])
    if not len(line):
        return None
    _, first, node = np.unique(nodes[feature[line], end], return_index=True, return_inverse=True)
    other = line[first][node]

    # Lines may be drawn either way round, so take the closest of their ends.
    xyz = segments.xyz[_feature_ends(segments)]
    gap = np.min([norm(xyz[line, i] - xyz[other, j]) for i in (0, 1) for j in (0, 1)], axis=0)
    median_line = float(np.median(np.bincount(run, segments.drawn)))
    worst = gap.argmax()
    if gap[worst] <= max(_WIDEST_NODE_M, _WIDEST_NODE_IN_LINES * median_line):
        return None
    return Scatter(feature[line[worst]], end[worst], feature[other[worst]], gap[worst])


def _feature_ends(segments: Segments) -> Ints:
    """Return the first and the last vertex of each feature that has segments."""
    opens = starts(segments.feature)
    ends: Ints = np.c_[segments.a[opens], segments.b[np.roll(opens, -1)]]
    return ends


def _drawn_backwards(nodes: Ints, ends: Floats) -> Bools:
    """Tell which lines run from their second node to their first, by where their neighbours lie."""
    # The ends at each node form a ring, and each takes the line of the next as its neighbour.
    node = nodes.ravel()
    order = np.argsort(node, kind="stable")
    opens = starts(node[order])
    following = np.roll(order, -1)
    following[np.roll(opens, -1)] = order[opens]
    neighbour = np.empty_like(order)
    neighbour[order] = following // 2
    has_neighbour = (neighbour != np.arange(len(node)) // 2) & (node >= 0)

    def misfit(points: Floats) -> Floats:
        gap = np.minimum(norm(points - ends[neighbour, 0]), norm(points - ends[neighbour, 1]))
        total: Floats = np.where(has_neighbour, gap, 0.0).reshape(-1, 2).sum(axis=1)
        return total

    # The stated direction stands unless the other fits at least twice as well.
    return misfit(ends[:, ::-1].reshape(-1, 3)) < misfit(ends.reshape(-1, 3)) / 2
