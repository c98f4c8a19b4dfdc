"""Set operations on stretches of edges."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.model import Allocation
from geocake.model.arrays import ranges

if TYPE_CHECKING:
    from geocake.model import Floats, Graph, Ints

__all__ = [
    "Overlay",
    "covering",
    "joined",
    "metres_of",
    "on_lines",
    "overlay",
    "sole_holders",
    "whole_lines",
]


class Overlay(NamedTuple):
    """Stretches, and what lies over them.

    Attributes
    ----------
    stretches
        In order along the edges, each with the agent that it had before it was cut.
    depth
        How many pieces lie over each stretch.
    owner
        The agent of that piece where there is just one, and otherwise -1.
    """

    stretches: Allocation
    depth: Ints
    owner: Ints


def metres_of(graph: Graph, pieces: Allocation) -> Floats:
    """Return the length of each piece."""
    return graph.length[pieces.edge] * (pieces.end - pieces.start)


def on_lines(graph: Graph, pieces: Allocation) -> Allocation:
    """Leave out the pieces on through edges, which mean nothing."""
    return pieces.take(~graph.through[pieces.edge])


def whole_lines(graph: Graph) -> Allocation:
    """Return all that is to be given out: one piece per edge, with the agent -1."""
    return on_lines(graph, Allocation.from_owners(np.full(graph.n_edges, -1)))


def joined(pieces: Allocation) -> Allocation:
    """Return the union of each agent's pieces, so that those that overlap or abut are one."""
    pieces = pieces.take(pieces.end > pieces.start)
    edge = np.tile(pieces.edge, 2)
    agent = np.tile(pieces.agent, 2)
    at = np.concatenate([pieces.start, pieces.end])
    step = np.repeat([1, -1], len(pieces))
    order = np.lexsort((at, agent, edge))  # Stable, so at a tie pieces open before others close.
    depth = np.cumsum(step[order])
    opens = order[(depth == 1) & (step[order] == 1)]
    closes = order[depth == 0]
    return Allocation(edge[opens], at[opens], at[closes], agent[opens])


def overlay(pieces: Allocation, base: Allocation) -> Overlay:
    """Cut the pieces of `base`, which must not overlap, wherever one of `pieces` starts or ends.

    Examples
    --------
    >>> road = Allocation.from_pieces([[(0, 0, 1)]])
    >>> found = overlay(Allocation.from_pieces([[(0, 0.2, 0.6)], [(0, 0.5, 1)]]), road)
    >>> found.depth, found.owner
    (array([0, 1, 2, 1]), array([-1,  0, -1,  1]))
    """
    edge = np.concatenate([pieces.edge, pieces.edge, base.edge, base.edge])
    at = np.concatenate([pieces.start, pieces.end, base.start, base.end])
    order = np.lexsort((at, edge))
    edge = edge[order]
    at = at[order]

    def sum_over_stretches(of_pieces: Ints | int, of_base: Ints | int) -> Ints:
        """Sweep along the edges: a value comes in where its piece starts, and goes at its end."""
        upper = np.broadcast_to(of_pieces, len(pieces))
        lower = np.broadcast_to(of_base, len(base))
        return np.cumsum(np.concatenate([upper, -upper, lower, -lower])[order])[:-1]

    depth = sum_over_stretches(1, 0)
    owner = np.where(depth == 1, sum_over_stretches(pieces.agent, 0), -1)
    stretches = Allocation(edge[:-1], at[:-1], at[1:], sum_over_stretches(0, base.agent))
    in_base = (at[1:] > at[:-1]) & (sum_over_stretches(0, 1) > 0)
    return Overlay(stretches.take(in_base), depth[in_base], owner[in_base])


def sole_holders(graph: Graph, pieces: Allocation) -> Allocation:
    """Return the stretches that just one agent has, in order along the edges."""
    stretches, depth, owner = overlay(joined(pieces), whole_lines(graph))
    return replace(stretches, agent=owner).take(depth == 1).tidy()


def covering(pieces: Allocation, stretches: Allocation) -> tuple[Ints, Ints]:
    """Pair each piece with the stretches that start in it, as rows of both.

    The stretches must be in order along the edges, as `overlay` returns them.

    Examples
    --------
    >>> thirds = Allocation.from_pieces([[(0, 0, 0.3), (0, 0.3, 0.6), (0, 0.6, 1)]])
    >>> covering(Allocation.from_pieces([[(0, 0.3, 1)]]), thirds)
    (array([0, 0]), array([1, 2]))
    """
    # Complex numbers sort by their real part and then by the other, with no loss of digits.
    starts = stretches.edge + 1j * stretches.start
    first = np.searchsorted(starts, pieces.edge + 1j * pieces.start)
    counts = np.searchsorted(starts, pieces.edge + 1j * pieces.end) - first
    return np.repeat(np.arange(len(pieces)), counts), ranges(first, counts)
