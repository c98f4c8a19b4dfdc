"""Choose which firms take part in cheapest zones, where some have a lump sum or a minimum.

Such a firm is either out, or in with its lump sum paid and its minimum met. With that settled, what
remains is the plain problem, which the linear programme bounds.
"""

from __future__ import annotations

import heapq
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.tendering.shares import ShareLimits

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.model import Floats
    from geocake.tendering.relaxation import Market, Relaxed

__all__ = ["Shortlist", "shortlists"]


class Shortlist(NamedTuple):
    """The limits that say who is in, the programme's solution, and its bound with the lump sums."""

    limits: ShareLimits
    relaxed: Relaxed
    bound: float


def shortlists(
    market: Market, limits: ShareLimits, lump_sums: Floats, least_if_any: Floats
) -> Iterator[Shortlist]:
    """Yield every choice of firms that could work, by rising bound: a best-first branch and bound.

    A firm that is undecided takes part for free, so deciding on it can only raise the bound.
    """
    firms = np.flatnonzero((lump_sums > 0) | (least_if_any > 0))
    heap: list[tuple[float, tuple[bool, ...], Shortlist]] = []

    def consider(are_in: tuple[bool, ...]) -> None:
        decided = firms[: len(are_in)]
        taking_part = decided[np.array(are_in, dtype=bool)]
        least = limits.least.copy()
        most = limits.most.copy()
        least[taking_part] = np.maximum(least, least_if_any)[taking_part]
        most[np.setdiff1d(decided, taking_part)] = 0
        chosen = ShareLimits(least, most)
        if (least <= most).all() and (relaxed := market.relax(chosen)):
            bound = relaxed.bound + float(lump_sums[taking_part].sum())
            heapq.heappush(heap, (bound, are_in, Shortlist(chosen, relaxed, bound)))

    consider(())
    while heap:
        _, are_in, shortlist = heapq.heappop(heap)
        if len(are_in) == len(firms):
            yield shortlist
        else:
            consider((*are_in, False))
            consider((*are_in, True))
