"""Who gets which part of which edge."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from geocake.model.arrays import Bools, Floats, Ints


class Piece(NamedTuple):
    """An interval of an edge, with ``0 <= start < end <= 1``."""

    edge: int
    start: float
    end: float


@dataclass(frozen=True, eq=False)
class Allocation:
    """Pieces and their agents, as four parallel arrays.

    A piece touches the tail of its edge when `start` is exactly 0, and the head when `end` is
    exactly 1. Any number of zones may touch one node. A piece on a through edge means
    nothing, since every agent may use such an edge.
    """

    edge: Ints
    start: Floats
    end: Floats
    agent: Ints

    @classmethod
    def from_owners(cls, owner: Ints) -> Allocation:
        """Give each edge, whole, to its owner."""
        count = len(owner)
        return cls(np.arange(count), np.zeros(count), np.ones(count), owner.astype(np.int64))

    @classmethod
    def from_pieces(cls, zones: Iterable[Iterable[tuple[int, float, float]]]) -> Allocation:
        """Make an allocation from each agent's list of pieces.

        >>> list(Allocation.from_pieces([[(0, 0, 0.25)], [(0, 0.25, 1)]]).pieces_of(1))
        [Piece(edge=0, start=0.25, end=1.0)]
        """
        rows = [(*piece, agent) for agent, zone in enumerate(zones) for piece in zone]
        edge, start, end, agent = np.array(rows, dtype=np.float64).reshape(-1, 4).T.copy()
        return cls(edge.astype(np.int64), start, end, agent.astype(np.int64))

    @classmethod
    def concatenate(cls, groups: Iterable[Allocation]) -> Allocation:
        """Return the pieces of several allocations, one after another."""
        columns = [vars(group).values() for group in (cls.from_pieces([]), *groups)]
        return cls(*(np.concatenate(column) for column in zip(*columns, strict=True)))

    def take(self, rows: Bools | Ints) -> Allocation:
        """Return some of the pieces."""
        return Allocation(self.edge[rows], self.start[rows], self.end[rows], self.agent[rows])

    def __len__(self) -> int:
        return len(self.edge)

    def pieces_of(self, agent: int) -> Iterator[Piece]:
        """Yield the pieces of one agent."""
        for row in np.flatnonzero(self.agent == agent):
            yield Piece(int(self.edge[row]), float(self.start[row]), float(self.end[row]))

    def tidy(self) -> Allocation:
        """Sort by edge and start, drop empty pieces, and join an agent's pieces that abut."""
        rows = np.flatnonzero(self.end > self.start)
        rows = rows[np.lexsort((self.start[rows], self.edge[rows]))]
        pieces = self.take(rows)
        continues = np.zeros(len(pieces), dtype=bool)
        continues[1:] = (
            (pieces.edge[1:] == pieces.edge[:-1])
            & (pieces.agent[1:] == pieces.agent[:-1])
            & (pieces.start[1:] == pieces.end[:-1])
        )
        is_last = np.roll(~continues, -1)
        return replace(pieces.take(~continues), end=pieces.end[is_last])
