"""Choose among awards with the same total, by a rule that the order of the bids has no part in."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.notes import warn
from geocake.tendering.assignment import best_award, find_award
from geocake.tendering.shares import ShareLimits
from geocake.units import amount_text
from geocake.wording import fold, in_a_row, listing

if TYPE_CHECKING:
    from geocake.model import Ints
    from geocake.tendering.assignment import Auction, Award

__all__ = ["award_by_rule"]

_MOST_LOTS_IN_TURN = 50  # The rule takes a solution or more for each lot.
_HALF_A_CENT = 0.005
_LOTS_NAMED = 6

_BY_NAME = "each lot in turn goes to the firm whose name comes first in the alphabet"
_BY_SOLVER = "the solver chooses, with the firms' names in the order of the alphabet"


def award_by_rule(auction: Auction) -> Award:
    """Return the award with the least total. Where several have it, say so, and how one won."""
    names = auction.bidders
    order = np.array(sorted(range(len(names)), key=lambda each: (fold(names[each]), names[each])))
    by_name = _reordered(auction, order)
    award = best_award(by_name)
    rival = find_award(by_name, unlike=award.winner) if award.bound == award.total else None
    if rival is not None and _is_tied(rival, award):
        in_turn = len(auction.lots) <= _MOST_LOTS_IN_TURN
        first = _first_by_name(by_name, award) if in_turn else award
        other = rival if np.array_equal(first.winner, award.winner) else award
        _warn_of_tie(by_name, first, other, _BY_NAME if in_turn else _BY_SOLVER)
        award = first
    return award._replace(winner=order[award.winner])


def _reordered(auction: Auction, order: Ints) -> Auction:
    return replace(
        auction,
        bidders=tuple(auction.bidders[bidder] for bidder in order),
        bids=auction.bids[order],
        limits=ShareLimits(auction.limits.least[order], auction.limits.most[order]),
        lump_sums=auction.lump_sums[order],
        least_if_any=auction.least_if_any[order],
    )


def _is_tied(other: Award, best: Award) -> bool:
    return other.total < best.total + _HALF_A_CENT


def _first_by_name(auction: Auction, award: Award) -> Award:
    """Give each lot in turn to the first bidder with which the least total can still be reached."""
    bids = auction.bids.copy()
    bidders = np.arange(len(auction.bidders))
    for lot in range(len(auction.lots)):
        while award.winner[lot] > 0:
            earlier = bids.copy()
            earlier[award.winner[lot] :, lot] = np.inf
            other = find_award(replace(auction, bids=earlier))
            if other is None or not _is_tied(other, award):
                break
            award = award._replace(winner=other.winner)
        bids[bidders != award.winner[lot], lot] = np.inf
    return award


def _warn_of_tie(auction: Auction, award: Award, other: Award, rule: str) -> None:
    names = auction.bidders
    moved = np.flatnonzero(award.winner != other.winner)
    at_stake = float(auction.bids[award.winner[moved], moved].sum())
    lots_by_swap: dict[str, list[str]] = {}
    for lot in moved:
        swap = f"to {names[other.winner[lot]]} instead of {names[award.winner[lot]]}"
        lots_by_swap.setdefault(swap, []).append(auction.lots[lot])
    swaps = [f"{in_a_row(lots)} {swap}" for swap, lots in lots_by_swap.items()]
    giving = ", and ".join(swaps) + "," * (len(swaps) > 1)
    if len(moved) > _LOTS_NAMED:
        firms = sorted({names[bidder] for bidder in other.winner[moved]})
        giving = f"{len(moved):,} lots otherwise, to {listing(firms)},"
    warn(
        "tie",
        f"There is a tie: giving {giving} would cost the same, and move "
        f"{amount_text(at_stake, award.total)} of work. The rule that broke it is that {rule}. "
        "If your tender has another rule, write 'no' for the firm that loses by it.",
        amount=at_stake,
    )
