"""Give each lot to one bidder for the least total, as an integer programme solved by HiGHS."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.errors import CheckError, InputError
from geocake.numerals import counted
from geocake.tendering.shares import SHARE_TOLERANCE, ShareLimits, share_text

if TYPE_CHECKING:
    from collections.abc import Iterator

    from scipy.optimize import LinearConstraint

    from geocake.model import Floats, Ints

__all__ = ["Auction", "Award", "best_award", "find_award"]

_MOST_NODES = 20_000
"""Where branch and bound gives up. Unlike a time limit, it gives one result on every machine."""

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
    lump_sums, least_if_any
        What each bidder is paid once if it wins anything, and the least share that it then takes.
    """

    bidders: tuple[str, ...]
    lots: tuple[str, ...]
    bids: Floats
    shares: Floats
    limits: ShareLimits
    lump_sums: Floats = field(default_factory=lambda: np.zeros(1))
    least_if_any: Floats = field(default_factory=lambda: np.zeros(1))
    max_lots: int | None = None

    def __post_init__(self) -> None:
        for name in ("lump_sums", "least_if_any"):  # The default is one zero for everybody.
            object.__setattr__(self, name, np.broadcast_to(getattr(self, name), len(self.bidders)))

    @property
    def has_caps(self) -> bool:
        """Whether anything limits what a bidder may win."""
        return self.limits.any or self.max_lots is not None or bool(self.least_if_any.any())

    def total(self, winner: Ints) -> float:
        """Return what it costs to give each lot to its winner."""
        bids = self.bids[winner, np.arange(len(self.lots))]
        return math.fsum(np.r_[bids, self.lump_sums[np.unique(winner)]])

    def shares_won(self, winner: Ints) -> Floats:
        """Return each bidder's fraction of the length."""
        return np.bincount(winner, self.shares, len(self.bidders)).astype(np.float64)

    def limits_of(self, winner: Ints) -> ShareLimits:
        """Return the limits that an award must meet, with the own minimums of its winners."""
        return self.limits.with_minimums(self.least_if_any, winner)

    def allows(self, winner: Ints) -> bool:
        """Tell whether an award keeps within the caps."""
        within_count = np.bincount(winner).max() <= (self.max_lots or len(self.lots))
        return bool(within_count and self.limits_of(winner).allow(self.shares_won(winner)))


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


def find_award(auction: Auction, *, unlike: Ints | None = None) -> Award | None:
    """Return the award with the least total, or None if none was found within the caps.

    With `unlike`, it is the best of those that give some lot to another bidder than that does.
    """
    return _solve(auction, unlike)[0]


def _solve(auction: Auction, unlike: Ints | None = None) -> tuple[Award | None, bool]:
    """Return the best award that was found, and whether the search was complete."""
    from scipy.optimize import Bounds, milp

    if not np.isfinite(auction.bids).any(axis=0).all():
        return None, True
    lowest = auction.bids.argmin(axis=0)
    floor = float(auction.bids.min(axis=0).sum())
    if unlike is None and auction.allows(lowest) and not auction.lump_sums[lowest].any():
        total = auction.total(lowest)
        return Award(lowest, total, total), True

    # One variable for each bid: whether it wins. Its cost is what it adds to the lowest bid. Then
    # one for each bidder: whether it wins anything, which costs its lump sum.
    bidder, lot = np.nonzero(np.isfinite(auction.bids))
    extra = np.r_[auction.bids[bidder, lot] - auction.bids.min(axis=0)[lot], auction.lump_sums]
    scale = _SCALE / (extra.max() or 1.0)
    result = milp(
        scale * extra,
        constraints=list(_constraints(auction, bidder, lot, unlike)),
        integrality=np.ones(len(extra)),
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0, "node_limit": _MOST_NODES},
    )
    if result.x is None:
        return None, result.status == _INFEASIBLE
    won = result.x[: len(bidder)] > 0.5
    winner = np.zeros(len(auction.lots), dtype=np.int64)
    winner[lot[won]] = bidder[won]
    if not auction.allows(winner):
        raise CheckError("The solver's award breaks the caps. This is a fault in geocake.")
    total = auction.total(winner)
    bound = total if result.success else floor + max(result.mip_dual_bound, 0) / scale
    return Award(winner, total, bound), bool(result.success)


def _constraints(
    auction: Auction, bidder: Ints, lot: Ints, unlike: Ints | None
) -> Iterator[LinearConstraint]:
    """Yield the rules of an award, given the bidder and the lot of each bid."""
    from scipy.optimize import LinearConstraint
    from scipy.sparse import coo_array

    n_bids = len(bidder)
    n_bidders = len(auction.bidders)

    def table(n_rows: int, row: Ints, column: Ints, values: Floats | float = 1.0) -> coo_array:
        entries = np.broadcast_to(values, row.shape)
        return coo_array((entries, (row, column)), (n_rows, n_bids + n_bidders))

    bid = np.arange(n_bids)
    shares = table(n_bidders, bidder, bid, _SCALE * auction.shares[lot])
    least, most = auction.limits.tolerated
    yield LinearConstraint(table(len(auction.lots), lot, bid), 1, 1)
    yield LinearConstraint(table(n_bidders, bidder, bid), *_lot_counts(auction))
    yield LinearConstraint(shares, _SCALE * least, _SCALE * most)

    # Whoever wins a lot has won something, and must then have its own minimum.
    tied = np.flatnonzero((auction.lump_sums + auction.least_if_any)[bidder] > 0)
    if len(tied):
        row = np.arange(len(tied))
        everyone = np.arange(n_bidders)
        wins_any = table(len(tied), row, n_bids + bidder[tied])
        yield LinearConstraint(wins_any - table(len(tied), row, tied), lb=0)
        due = _SCALE * np.maximum(auction.least_if_any - SHARE_TOLERANCE, 0)
        yield LinearConstraint(shares - table(n_bidders, everyone, n_bids + everyone, due), lb=0)
    if unlike is not None:
        same = np.flatnonzero(unlike[lot] == bidder)
        yield LinearConstraint(table(1, np.zeros_like(same), same), ub=len(unlike) - 1)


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
    facts += [
        f"{name} takes {share_text(least)} or nothing"
        for name, least in zip(auction.bidders, auction.least_if_any, strict=True)
        if least
    ]
    if auction.max_lots is not None:
        facts.append(f"--max-lots is {auction.max_lots:,}")
    if refusals := int(np.isinf(auction.bids).sum()):
        facts.append(f"'no' or a signed lot rules out {counted(refusals, 'bid')}")
    return f"{'; '.join(facts)}. Loosen a cap, take more bids, or draw smaller lots."
