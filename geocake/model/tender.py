"""The buyer's figures for an award or for cheapest zones, as the report stores them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Iterator

__all__ = ["Bidder", "CapCost", "Lot", "Price", "Tender"]


@dataclass(frozen=True, kw_only=True)
class Price:
    """The price of one unit of an item of the bid form."""

    item: str
    unit: str
    unit_price: float


@dataclass(frozen=True, kw_only=True)
class Lot:
    """One lot, as it was awarded.

    Attributes
    ----------
    bids
        Each bidder's price for it, without any lump sum. A bidder who may not have it has None.
    prices
        The winner's unit prices, where a form or an earlier award gave them. Its general rates
        hold for all else.
    passed_over
        For each other bidder who asked no more, what stood in its way.
    kept
        Whether it was signed in an earlier award, and so was not open to bids.
    """

    name: str
    length_m: float
    winner: str
    bids: dict[str, float | None]
    prices: list[Price] = field(default_factory=list)
    passed_over: dict[str, str] = field(default_factory=dict)
    kept: bool = False


@dataclass(frozen=True, kw_only=True)
class Bidder:
    """Who bid, in which file, and on what terms. The `checksum` is the file's SHA-256."""

    name: str
    file: str | None
    checksum: str
    lump_sum: float = 0.0
    limits: list[str] = field(default_factory=list)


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
    bidders, remarks
        For an award, who bid, and what was doubted or passed over as the bids were read.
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
    bidders: list[Bidder] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @property
    def lump_sums(self) -> dict[str, float]:
        """The lump sum of each bidder that asks one."""
        return {bidder.name: bidder.lump_sum for bidder in self.bidders if bidder.lump_sum}

    def signed_with(self, bidder: str) -> float:
        """Return what an award pays a bidder: its lots, and its lump sum if it has any lot."""
        won = [lot.bids[bidder] or 0.0 for lot in self.lots if lot.winner == bidder]
        return round(sum(won) + self.lump_sums.get(bidder, 0.0), 2) if won else 0.0

    def lots_of(self, bidder: str) -> list[str]:
        """Return the names of the lots that a bidder has won."""
        return [lot.name for lot in self.lots if lot.winner == bidder]

    def award_rows(self) -> list[dict[str, Any]]:
        """Return the rows of ``award.csv``: every bid for every lot, the lowest first."""
        rows = [row for lot in self.lots for row in _rows_of(lot)]
        if lump_sums := self.lump_sums:
            return [row | {"lump_sum": lump_sums.get(row["bidder"], "")} for row in rows]
        return rows


def _rows_of(lot: Lot) -> Iterator[dict[str, Any]]:
    prices = sorted(price for price in lot.bids.values() if price is not None)
    ranks = {name: prices.index(bid) + 1 for name, bid in lot.bids.items() if bid is not None}
    for bidder in sorted(lot.bids, key=lambda name: (ranks.get(name, len(prices) + 1), name)):
        bid = lot.bids[bidder]
        note = ""
        if bid is None:
            note = "no bid"
        elif bidder == lot.winner:
            note = "signed earlier" if lot.kept else ""
        elif ranks[bidder] <= ranks[lot.winner]:
            standing = "lower than" if ranks[bidder] < ranks[lot.winner] else "as low as"
            reason = lot.passed_over.get(bidder, "the caps")
            note = f"{standing} the winner, but passed over because of {reason}"
        yield {
            "lot": lot.name,
            "bidder": bidder,
            "length_m": round(lot.length_m, 3),
            "bid": "" if bid is None else float(f"{bid:.15g}"),
            "rank": ranks.get(bidder, ""),
            "awarded": "yes" if bidder == lot.winner else "no",
            "note": note,
        }
