"""The work that a bound may take. It is counted, not timed, so that a seed repeats."""

from __future__ import annotations

from dataclasses import dataclass

_STATE_WORK = 70
"""Settling a state takes about as long as a pivot takes over this many entries of the matrix."""

_PIVOTS_TO_START = 300
"""Each solution begins by factorising the basis, which takes about as long as this many pivots."""


@dataclass
class Budget:
    """So much work in all, and the work that is spent, in pivots times entries of the matrix."""

    most: float
    spent: float = 0.0

    @property
    def part_spent(self) -> float:
        """The fraction of the work that is spent."""
        return self.spent / self.most

    def pivots_left(self, entries: int) -> int:
        """Return how many more pivots a matrix with so many entries may take."""
        return int(min(max(self.most - self.spent, 0) / entries, 2**31 - 1))

    def states_left(self) -> int:
        """Return how many more states may be settled."""
        return int((self.most - self.spent) / _STATE_WORK)

    def spend_pivots(self, pivots: int, entries: int) -> None:
        """Count one solution of the programme."""
        self.spent += (pivots + _PIVOTS_TO_START) * entries

    def spend_states(self, states: int) -> None:
        """Count a search."""
        self.spent += states * _STATE_WORK
