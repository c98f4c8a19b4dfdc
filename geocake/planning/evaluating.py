"""Evaluate the bids: find the winners, question what is doubtful, and record the reasons."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.model.tender import Bidder, Lot, Tender
from geocake.planning.signed import OPEN
from geocake.tendering.assignment import Auction, find_award
from geocake.tendering.caps import cap_costs, uncapped_total, warn_of_guarantees, why_passed_over
from geocake.tendering.screening import warn_of_low_bids, warn_of_twins
from geocake.tendering.shares import ShareLimits, share_text
from geocake.tendering.ties import award_by_rule

if TYPE_CHECKING:
    from geocake.model import Floats, Ints
    from geocake.tendering.assignment import Award
    from geocake.tendering.bids import Bids

__all__ = ["evaluate"]


def evaluate(
    bids: Bids, amounts: Floats, holder: Ints, max_lots: int | None
) -> tuple[Auction, Award, Tender]:
    """Award the open lots. `amounts` are those of `Bids.amounts`, and `holder` keeps a lot."""
    lots = bids.lots
    roster = bids.roster
    by_item = np.where(bids.declined[:, :, None], np.inf, amounts)
    offers = np.round(by_item.sum(axis=2), 2)
    is_shut_out = (holder != OPEN) & (holder != np.arange(len(roster))[:, None])
    auction = Auction(
        bidders=roster.names,
        lots=lots.names,
        bids=np.where(is_shut_out, np.inf, offers),
        shares=lots.length_m / lots.length_m.sum(),
        limits=ShareLimits.of(roster),
        lump_sums=np.round(roster.lump_sums, 2),
        least_if_any=roster.min_shares_if_any,
        max_lots=max_lots,
    )
    best = award_by_rule(auction)

    newly_won = np.where(holder == OPEN, best.winner, OPEN)
    warn_of_low_bids(roster.names, lots.names, lots.labels, by_item, newly_won)
    paid = offers[best.winner, np.arange(len(lots.names))]
    warn_of_twins(roster.names, offers, np.bincount(best.winner, paid, len(roster)).astype(float))
    if auction.limits.least.any():
        free = replace(auction.limits, least=np.zeros(len(roster)))
        if other := find_award(replace(auction, limits=free)):
            warn_of_guarantees(roster.names, auction.limits.least, best.total, other.total)

    tender = Tender(
        bound=best.bound,
        uncapped=uncapped_total(auction),
        caps=cap_costs(auction, best),
        max_lots=max_lots,
        lots=[
            _lot(bids, auction, best.winner, lot, offers[:, lot], kept=bool(holder[lot] != OPEN))
            for lot in range(len(lots.names))
        ],
        lot_prices=list(bids.pricing_single_lots),
        bidders=[_bidder(bids, bidder) for bidder in range(len(roster))],
    )
    return auction, best, tender


def _lot(
    bids: Bids, auction: Auction, winner: Ints, lot: int, offers: Floats, *, kept: bool
) -> Lot:
    names = auction.bidders
    won_by = int(winner[lot])
    passed_over = {
        names[rival]: "the signed contract"
        if kept
        else why_passed_over(auction, winner, lot, rival)
        for rival in np.flatnonzero(offers <= offers[won_by]).tolist()
        if rival != won_by
    }
    return Lot(
        name=auction.lots[lot],
        length_m=float(bids.lots.length_m[lot]),
        winner=names[won_by],
        bids={
            name: offer if math.isfinite(offer) else None
            for name, offer in zip(names, offers.tolist(), strict=True)
        },
        prices=list(bids.prices.get((won_by, lot), ())),
        passed_over=passed_over,
        kept=kept,
    )


def _bidder(bids: Bids, bidder: int) -> Bidder:
    agent = bids.roster.agents[bidder]
    limits = {
        "at least {}": agent.min_share or None,
        "at least {} or nothing": agent.min_share_if_any or None,
        "at most {}": agent.max_share,
    }
    return Bidder(
        name=agent.name,
        file=bids.papers[bidder].file,
        checksum=bids.papers[bidder].checksum,
        lump_sum=round(agent.lump_sum or 0.0, 2),
        limits=[
            words.format(share_text(percent / 100))
            for words, percent in limits.items()
            if percent is not None
        ],
    )
