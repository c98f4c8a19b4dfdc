"""Say what the caps cost an award, and why each lower bid was passed over."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.model.tender import CapCost
from geocake.notes import warn
from geocake.numerals import counted
from geocake.tendering.assignment import find_award
from geocake.tendering.shares import ShareLimits, share_text
from geocake.units import amount_text
from geocake.wording import in_a_row

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from geocake.model import Floats, Ints
    from geocake.tendering.assignment import Auction, Award

__all__ = ["cap_costs", "uncapped_total", "warn_of_guarantees", "why_passed_over"]

_MOST_CAPS_PRICED = 8  # Each takes one more solution, and the verdict names only a few.
_SAME_TOTAL = 1e-9


def uncapped_total(auction: Auction) -> float | None:
    """Return the least total with no caps, or None if there are none."""
    if not auction.has_caps:
        return None
    nothing = np.zeros(len(auction.bidders))
    limits = ShareLimits.none(len(auction.bidders))
    free = find_award(replace(auction, limits=limits, max_lots=None, least_if_any=nothing))
    return None if free is None else free.total


def cap_costs(auction: Auction, award: Award) -> list[CapCost]:
    """Return the caps that raise the total, each with the total without it, the dearest first."""
    if award.total <= auction.bids.min(axis=0).sum() * (1 + _SAME_TOTAL):
        return []
    if award.bound < award.total:
        return []  # The search was cut short, and each further one would take as long.
    costs = []
    for cap, lifted in list(_each_cap_lifted(auction, award))[:_MOST_CAPS_PRICED]:
        other = find_award(lifted)
        if other is not None and other.total < award.total * (1 - _SAME_TOTAL):
            costs.append(CapCost(cap=cap, without=other.total))
    return sorted(costs, key=lambda cost: cost.without)


def warn_of_guarantees(
    names: Sequence[str], least: Floats, total: float, without: float, what: str = "the total"
) -> None:
    """Warn if the buyer's ``min_share`` values raise a total above what it is `without` them."""
    if without >= total * (1 - _SAME_TOTAL):
        return
    pairs = zip(names, least, strict=True)
    shares = [f"{name} ({share_text(share)})" for name, share in pairs if share]
    warn(
        "min_share",
        f"The min_share of {in_a_row(shares)} raises {what} by "
        f"{amount_text(total - without, total)}, since it must be met at any price. If a firm only "
        "won't take less, head the column min_share_if_any.",
        amount=total - without,
    )


def why_passed_over(auction: Auction, winner: Ints, lot: int, bidder: int) -> str:
    """Name what speaks against moving one lot to a bidder who asks no more for it."""
    holder = winner[lot]
    moved = winner.copy()
    moved[lot] = bidder
    shares = auction.shares_won(moved)
    least, most = auction.limits_of(moved).tolerated
    if np.count_nonzero(moved == bidder) > (auction.max_lots or len(moved)):
        return f"the limit of {counted(auction.max_lots or 0, 'lot')}"
    if shares[bidder] > most[bidder]:
        return f"its maximum share of {share_text(auction.limits.most[bidder])}"
    if shares[bidder] < least[bidder]:
        return f"its minimum share of {share_text(auction.least_if_any[bidder])}"
    if shares[holder] < least[holder]:
        return f"the minimum share of {auction.bidders[holder]}"
    if bidder not in winner and auction.total(moved) > auction.total(winner):
        return f"its lump sum of {amount_text(auction.lump_sums[bidder])}"
    is_tied = auction.total(moved) <= auction.total(winner)
    return "the rule for ties" if is_tied else "the caps"


def _each_cap_lifted(auction: Auction, award: Award) -> Iterator[tuple[str, Auction]]:
    """Yield each cap's name with the auction that lacks it, the most promising first."""
    if auction.max_lots is not None:
        yield f"the limit of {counted(auction.max_lots, 'lot')}", replace(auction, max_lots=None)
    limits = auction.limits
    paid = auction.bids[award.winner, np.arange(len(auction.lots))]
    undercut = np.maximum(paid - auction.bids, 0).sum(axis=1)
    overpaid = np.bincount(award.winner, paid - auction.bids.min(axis=0), len(auction.bidders))
    has_least = (limits.least > 0) | (auction.least_if_any > 0)
    for bidder in np.argsort(-np.maximum(undercut, overpaid * has_least), kind="stable"):
        name = auction.bidders[bidder]
        is_bidder = np.arange(len(auction.bidders)) == bidder
        if limits.most[bidder] < 1:
            lifted = replace(limits, most=np.where(is_bidder, 1.0, limits.most))
            cap = f"the max_share of {name} ({share_text(limits.most[bidder])})"
            yield cap, replace(auction, limits=lifted)
        if limits.least[bidder] > 0:
            lifted = replace(limits, least=np.where(is_bidder, 0.0, limits.least))
            cap = f"the min_share of {name} ({share_text(limits.least[bidder])})"
            yield cap, replace(auction, limits=lifted)
        if auction.least_if_any[bidder] > 0:
            cap = f"the own minimum of {name} ({share_text(auction.least_if_any[bidder])})"
            yield cap, replace(auction, least_if_any=np.where(is_bidder, 0.0, auction.least_if_any))
