"""The least and the most of the network's length that each agent may get."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from geocake.errors import InputError

if TYPE_CHECKING:
    from geocake.agents import Roster
    from geocake.model import Floats, Ints

__all__ = ["SHARE_TOLERANCE", "ShareLimits", "share_text"]

SHARE_TOLERANCE = 5e-4
"""How far a share may pass its limit: half of the last digit of a percentage such as 50.0%.

Equal lots differ by a few metres, and three of six must still count as half.
"""

_ROUNDING = 1e-9


def share_text(share: float) -> str:
    """Write a fraction of the length as a percentage.

    >>> share_text(0.4), share_text(1 / 3)
    ('40%', '33.33%')
    """
    return f"{round(100 * share, 2):g}%"


@dataclass(frozen=True, eq=False)
class ShareLimits:
    """Each agent's ``min_share`` and ``max_share``, as fractions of the length."""

    least: Floats
    most: Floats

    @classmethod
    def of(cls, roster: Roster) -> ShareLimits:
        """Take the limits from a roster, and refuse them if no shares could meet them."""
        limits = cls(roster.min_shares, roster.max_shares)
        # Three limits of 33.33% are meant to cover everything, and do within the tolerance.
        if limits.most.sum() < 1 - SHARE_TOLERANCE:
            raise InputError(
                f"The max_share values add up to {share_text(limits.most.sum())}, so some lines "
                "could go to nobody. Raise them until they add up to 100% or more."
            )
        if limits.least.sum() > 1 + SHARE_TOLERANCE:
            raise InputError(
                f"The min_share values add up to {share_text(limits.least.sum())}, which is more "
                "than there is. Lower them until they add up to 100% or less."
            )
        most = limits.most / min(limits.most.sum(), 1)
        least = limits.least / max(limits.least.sum(), 1)
        return cls(least, most)

    @classmethod
    def none(cls, n_agents: int) -> ShareLimits:
        """Let every agent have any share."""
        return cls(np.zeros(n_agents), np.ones(n_agents))

    @property
    def any(self) -> bool:
        """Whether there is any limit."""
        return bool((self.least > 0).any() or (self.most < 1).any())

    @property
    def tolerated(self) -> tuple[Floats, Floats]:
        """The least and the most share that still count as within the limits."""
        return self.least - SHARE_TOLERANCE, self.most + SHARE_TOLERANCE

    def with_minimums(self, least_if_any: Floats, winners: Ints) -> ShareLimits:
        """Return these limits, with the own minimums of the agents that win anything."""
        binding = np.where(np.isin(np.arange(len(self.least)), winners), least_if_any, 0.0)
        return ShareLimits(np.maximum(self.least, binding), self.most)

    def excess(self, shares: Floats) -> Floats:
        """Return how far each share lies outside its limits."""
        return np.asarray(np.abs(shares - np.clip(shares, self.least, self.most)))

    def allow(self, shares: Floats) -> bool:
        """Tell whether every share is within its limits, give or take `SHARE_TOLERANCE`."""
        return bool(self.excess(shares).max() <= SHARE_TOLERANCE + _ROUNDING)
