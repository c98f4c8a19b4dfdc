"""Set operations on stretches of edges."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.model import Allocation

if TYPE_CHECKING:
    from geocake.model import Ints

__all__ = ["joined", "overlay"]


def joined(pieces: Allocation) -> Allocation:
    """Return the union of each agent's pieces, so that those that overlap or abut are one."""
    pieces = pieces.take(pieces.end > pieces.start)
    edge, agent = np.tile(pieces.edge, 2), np.tile(pieces.agent, 2)
    at, step = np.r_[pieces.start, pieces.end], np.repeat([1, -1], len(pieces))
    order = np.lexsort((at, agent, edge))  # Stable, so at a tie pieces open before others close.
    depth = np.cumsum(step[order])
    opens, closes = order[(depth == 1) & (step[order] == 1)], order[depth == 0]
    return Allocation(edge[opens], at[opens], at[closes], agent[opens])


def overlay(pieces: Allocation, base: Allocation) -> tuple[Allocation, Ints, Ints]:
    """Cut the pieces of `base`, which must not overlap, wherever one of `pieces` starts or ends.

    Returns
    -------
    stretches
        The cut pieces of `base`, in order along the edges.
    depth
        How many of `pieces` lie over each stretch.
    owner
        The agent of that piece where there is just one, and otherwise -1.

    Examples
    --------
    >>> road = Allocation.from_pieces([[(0, 0, 1)]])
    >>> overlay(Allocation.from_pieces([[(0, 0.2, 0.6)], [(0, 0.5, 1)]]), road)[1:]
    (array([0, 1, 2, 1]), array([-1,  0, -1,  1]))
    """
    edge = np.r_[pieces.edge, pieces.edge, base.edge, base.edge]
    at = np.r_[pieces.start, pieces.end, base.start, base.end]
    order = np.lexsort((at, edge))
    edge, at = edge[order], at[order]

    def running(above: Ints, below: Ints) -> Ints:
        return np.cumsum(np.r_[above, -above, below, -below][order])[:-1]

    no_pieces, no_base = np.zeros_like(pieces.edge), np.zeros_like(base.edge)
    depth, owner = running(no_pieces + 1, no_base), running(pieces.agent, no_base)
    real = (at[1:] > at[:-1]) & (running(no_pieces, no_base + 1) > 0)
    stretches = Allocation(edge[:-1], at[:-1], at[1:], running(no_pieces, base.agent))
    return stretches.take(real), depth[real], np.where(depth == 1, owner, -1)[real]
