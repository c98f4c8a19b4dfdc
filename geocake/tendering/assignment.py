"""Give each lot to one bidder for the least total, as an integer programme solved by HiGHS."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.errors import CheckError, InputError
from geocake.model.tender import CapCost
from geocake.numerals import counted
from geocake.tendering.shares import ShareLimits, share_text

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.model import Floats, Ints

__all__ = ["Auction", "Award", "best_award", "cap_costs", "find_award"]

_MOST_NODES = 20_000
"""Where branch and bound gives up. Unlike a time limit, it gives one result on every machine."""

_MOST_CAPS_PRICED = 8  # Each takes one more solution, and the verdict names only a few.
_SAME_TOTAL = 1e-9
_SCALE = 1e6  # HiGHS works to an absolute 1e-6, so totals and lengths are scaled up to this.
_INFEASIBLE = 2  # The status that SciPy gives to a programme that is proven to have no solution.


@dataclass(frozen=True, eq=False, kw_only=True)
class Auction:
    """Lots, bids and caps.

    Attributes
    ----------
    bidders, lots
        Their names.
    bids
        One row per bidder and one column per lot. It is infinite where there is no bid.
    shares
        Each lot's fraction of the length.
    limits, max_lots
        The caps on what one bidder may win.
    """

    bidders: tuple[str, ...]
    lots: tuple[str, ...]
    bids: Floats
    shares: Floats
    limits: ShareLimits
    max_lots: int | None = None

    @property
    def has_caps(self) -> bool:
        """Whether anything limits what a bidder may win."""
        return self.limits.any or self.max_lots is not None

    def total(self, winner: Ints) -> float:
        """Return what it costs to give each lot to its winner."""
        return float(self.bids[winner, np.arange(len(self.lots))].sum())

    def allows(self, winner: Ints) -> bool:
        """Tell whether an award keeps within the caps."""
        most_won = np.bincount(winner).max()
        shares = np.bincount(winner, self.shares, len(self.bidders)).astype(np.float64)
        return bool(most_won <= (self.max_lots or len(self.lots)) and self.limits.allow(shares))


class Award(NamedTuple):
    """Each lot's winner and the total. The `bound` is lower only if the search was cut short."""

    winner: Ints
    total: float
    bound: float


def best_award(auction: Auction) -> Award:
    """Return the award with the least total, or refuse the caps and say why none meets them.

    Examples
    --------
    >>> auction = Auction(
    ...     bidders=("Alder", "Birch"),
    ...     lots=("East", "West"),
    ...     bids=np.array([[10.0, 10.0], [11.0, 14.0]]),
    ...     shares=np.array([0.5, 0.5]),
    ...     limits=ShareLimits.none(2),
    ...     max_lots=1,
    ... )
    >>> best_award(auction)
    Award(winner=array([1, 0]), total=21.0, bound=21.0)
    """
    for reason in _plain_obstacles(auction):
        raise InputError(reason)
    award, proven = _solve(auction)
    if award is not None:
        return award
    opening = "No award meets the caps" if proven else "No award within the caps was found"
    raise InputError(f"{opening}: {_caps_in_words(auction)}")


def find_award(auction: Auction) -> Award | None:
    """Return the award with the least total, or None if none was found within the caps."""
    return _solve(auction)[0]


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


def _solve(auction: Auction) -> tuple[Award | None, bool]:
    """Return the best award that was found, and whether the search was complete."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_array

    if not np.isfinite(auction.bids).any(axis=0).all():
        return None, True
    lowest = auction.bids.argmin(axis=0)
    floor = auction.total(lowest)
    if auction.allows(lowest):
        return Award(lowest, floor, floor), True

    # One variable for each bid: whether it wins. Its cost is what it adds to the lowest bid.
    bidder, lot = np.nonzero(np.isfinite(auction.bids))
    variable = np.arange(len(bidder))
    ones = np.ones(len(bidder))
    extra = auction.bids[bidder, lot] - auction.bids.min(axis=0)[lot]
    scale = _SCALE / (extra.max() or 1.0)
    shape = (len(auction.bidders), len(bidder))
    least, most = auction.limits.tolerated
    constraints = [
        LinearConstraint(coo_array((ones, (lot, variable))), 1, 1),
        LinearConstraint(coo_array((ones, (bidder, variable)), shape), *_lot_counts(auction)),
        LinearConstraint(
            coo_array((_SCALE * auction.shares[lot], (bidder, variable)), shape),
            _SCALE * least,
            _SCALE * most,
        ),
    ]
    result = milp(
        scale * extra,
        constraints=constraints,
        integrality=ones,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0, "node_limit": _MOST_NODES},
    )
    if result.x is None:
        return None, result.status == _INFEASIBLE
    won = result.x > 0.5
    winner = np.zeros(len(auction.lots), dtype=np.int64)
    winner[lot[won]] = bidder[won]
    if not auction.allows(winner):
        raise CheckError("The solver's award breaks the caps. This is a fault in geocake.")
    total = auction.total(winner)
    bound = total if result.success else floor + max(result.mip_dual_bound, 0) / scale
    return Award(winner, total, bound), bool(result.success)


def _lot_counts(auction: Auction) -> tuple[Ints, Ints]:
    """Return the fewest and the most lots that each bidder can win within its caps.

    The limits on shares imply these. Stating them spares the solver from trying every way to swap
    lots of nearly equal length.
    """
    ascending = np.sort(auction.shares)
    smallest = np.cumsum(ascending)
    largest = np.r_[0, np.cumsum(ascending[::-1])]
    least_share, most_share = auction.limits.tolerated
    fewest = np.searchsorted(largest, least_share)
    most = np.searchsorted(smallest, most_share, side="right")
    return fewest, np.minimum(most, auction.max_lots or len(auction.lots))


def _plain_obstacles(auction: Auction) -> Iterator[str]:
    """Yield the reasons against any award that a little arithmetic shows."""
    has_bid = np.isfinite(auction.bids)
    n_lots = len(auction.lots)
    for lot in np.flatnonzero(~has_bid.any(axis=0)):
        yield (
            f"Nobody bids for {auction.lots[lot]}: each bidder says 'no' to it, or to a class of "
            "lines in it. Take another bid, or draw the lots again."
        )
    if auction.max_lots is not None and auction.max_lots * len(auction.bidders) < n_lots:
        needed = -(-n_lots // len(auction.bidders))
        yield (
            f"With --max-lots {auction.max_lots}, {counted(len(auction.bidders), 'bidder')} can "
            f"take only {auction.max_lots * len(auction.bidders):,} of the {n_lots:,} lots. Raise "
            f"it to {needed:,}, or take more bids."
        )
    fewest, most = _lot_counts(auction)
    most = np.minimum(most, has_bid.sum(axis=1))
    for bidder in np.flatnonzero(fewest > most):
        yield (
            f"{auction.bidders[bidder]} needs {counted(int(fewest[bidder]), 'lot')} for its "
            f"min_share of {share_text(auction.limits.least[bidder])}, but its bids and caps allow "
            f"{most[bidder]:,}. Lower that min_share, or draw smaller lots."
        )
    if most.sum() < n_lots:
        yield (
            f"Within their caps the bidders can take only {most.sum():,} of the {n_lots:,} lots: "
            f"{_caps_in_words(auction)}"
        )


def _caps_in_words(auction: Auction) -> str:
    limits = auction.limits
    sizes = dict.fromkeys(share_text(share) for share in np.sort(auction.shares)[[0, -1]])
    facts = [f"a lot is {' to '.join(sizes)} of the length"]
    if (limits.most < 1).any():
        facts.append(f"the max_share values add up to {share_text(limits.most.sum())}")
    if (limits.least > 0).any():
        facts.append(f"the min_share values add up to {share_text(limits.least.sum())}")
    if auction.max_lots is not None:
        facts.append(f"--max-lots is {auction.max_lots:,}")
    if refusals := int(np.isinf(auction.bids).sum()):
        facts.append(f"'no' rules out {counted(refusals, 'bid')}")
    return f"{'; '.join(facts)}. Loosen a cap, take more bids, or draw smaller lots."


def _each_cap_lifted(auction: Auction, award: Award) -> Iterator[tuple[str, Auction]]:
    """Yield each cap's name with the auction that lacks it, the most promising first."""
    if auction.max_lots is not None:
        yield f"the limit of {counted(auction.max_lots, 'lot')}", replace(auction, max_lots=None)
    limits = auction.limits
    paid = auction.bids[award.winner, np.arange(len(auction.lots))]
    undercut = np.maximum(paid - auction.bids, 0).sum(axis=1)
    overpaid = np.bincount(award.winner, paid - auction.bids.min(axis=0), len(auction.bidders))
    for bidder in np.argsort(-np.maximum(undercut, overpaid * (limits.least > 0)), kind="stable"):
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
