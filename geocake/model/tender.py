"""The buyer's figures for an award or for cheapest zones, as the report stores them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Iterator

__all__ = ["CapCost", "Lot", "Tender"]


@dataclass(frozen=True, kw_only=True)
class Lot:
    """One lot, with each bidder's price for it. A bidder who may not have it has None."""

    name: str
    length_m: float
    winner: str
    bids: dict[str, float | None]


@dataclass(frozen=True, kw_only=True)
class CapCost:
    """One cap on the award, and the least total if that cap alone were lifted."""

    cap: str
    without: float


@dataclass(frozen=True, kw_only=True)
class Tender:
    """The buyer's figures.

    Attributes
    ----------
    bound
        No plan under the same caps has a lower total. For an award this is among plans of these
        lots, and for drawn zones it is the linear programme's.
    uncapped
        The same limit with no caps. None if there are none.
    caps
        For an award, the caps that raise its total.
    max_lots
        The most lots that one bidder may win.
    lots
        The lots of an award. Empty for drawn zones.
    lot_prices
        The bidders whose forms price or decline single lots. The plan's table of agents has only
        their general rates.
    equal_lots
        For drawn zones, the least total of the equal lots that they were compared with.
    """

    bound: float
    uncapped: float | None = None
    caps: list[CapCost] = field(default_factory=list)
    max_lots: int | None = None
    lots: list[Lot] = field(default_factory=list)
    lot_prices: list[str] = field(default_factory=list)
    equal_lots: float | None = None

    def lots_of(self, bidder: str) -> list[str]:
        """Return the names of the lots that a bidder has won."""
        return [lot.name for lot in self.lots if lot.winner == bidder]

    def award_rows(self) -> list[dict[str, Any]]:
        """Return the rows of ``award.csv``: every bid for every lot, the lowest first."""
        return [row for lot in self.lots for row in _rows_of(lot)]


def _rows_of(lot: Lot) -> Iterator[dict[str, Any]]:
    prices = sorted(price for price in lot.bids.values() if price is not None)
    ranks = {name: prices.index(bid) + 1 for name, bid in lot.bids.items() if bid is not None}
    for bidder in sorted(lot.bids, key=lambda name: ranks.get(name, len(prices) + 1)):
        bid = lot.bids[bidder]
        note = ""
        if bid is None:
            note = "no bid"
        elif ranks[bidder] < ranks[lot.winner]:
            note = "lower than the winner, but passed over because of the caps"
        yield {
            "lot": lot.name,
            "bidder": bidder,
            "length_m": round(lot.length_m, 3),
            "bid": "" if bid is None else float(f"{bid:.12g}"),
            "rank": ranks.get(bidder, ""),
            "awarded": "yes" if bidder == lot.winner else "no",
            "note": note,
        }
