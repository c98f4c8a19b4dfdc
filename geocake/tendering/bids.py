"""Read all the bids, and work out what each bidder asks for each piece of the lots."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from geocake.agents import build_problem, merge_rosters, read_agents
from geocake.agents.rates.bill import POINT_UNIT
from geocake.agents.roster import COORDINATES
from geocake.errors import InputError
from geocake.model import Allocation
from geocake.notes import collecting, note, warn
from geocake.tables.rate_units import unit_named
from geocake.tendering.forms import read_lot_prices
from geocake.wording import listing

if TYPE_CHECKING:
    from collections.abc import Sequence

    from pandas import DataFrame

    from geocake.agents import Problem, Roster
    from geocake.model import Bools, Floats, Ints
    from geocake.notes import Note
    from geocake.tendering.forms import LotPrices
    from geocake.tendering.lots import Lots

__all__ = ["Bids", "read_bids"]


@dataclass(frozen=True, eq=False)
class Bids:
    """The bidders, and their prices.

    Attributes
    ----------
    roster, problem
        The bidders with their general rates, and the lots' pieces priced at those.
    lot_prices
        The forms that price or decline single lots, by the bidder's number.
    notes
        What the report should say of how the bids were read.
    """

    lots: Lots
    roster: Roster
    problem: Problem
    lot_prices: dict[int, LotPrices]
    notes: tuple[Note, ...]

    def amounts(self, bidder: int) -> Floats:
        """Return what a bidder asks for each piece, whether or not it may have it."""
        count = len(self.lots.lot)
        if bidder not in self.lot_prices:
            return self.problem.instance.densities.of(bidder)
        rows = self.itemise(np.full(count, bidder))
        amounts = np.bincount(rows["piece"], rows["quantity"] * rows["unit_price"], count)
        return amounts.astype(np.float64)

    def declined(self, bidder: int) -> Bools:
        """Tell for each lot whether a bidder says no to it, or to any line in it."""
        instance = self.problem.instance
        refused = np.zeros(len(self.lots.lot))
        if instance.barred is not None:
            refused += instance.barred[bidder, instance.densities.kind]
        if bidder in self.lot_prices:
            items = self.lot_prices[bidder].items
            refused[items["piece"][np.isinf(items["price"])]] = 1
        return np.asarray(self.lots.sum_by_lot(refused) > 0)

    def itemise(self, owner: Ints) -> DataFrame:
        """Return the bill of quantities if each piece goes to this bidder."""
        rows = self.problem.prices.itemise(Allocation.from_owners(owner))
        for bidder, form in self.lot_prices.items():
            own = form.items[np.isfinite(form.items["price"])]
            own = own[owner[own["piece"]] == bidder]
            # Both tables have one row for a piece's line, and one for its points.
            place = np.full(2 * len(owner), -1)
            place[_row_keys(rows)] = np.arange(len(rows))
            changed = place[_row_keys(own)]
            rows.loc[changed, "unit_price"] = own["price"].to_numpy()
            rows.loc[changed, "quantity"] = own["quantity"].to_numpy()
            rows.loc[changed, "unit"] = own["unit"].map(_unit_name).to_numpy()
        return rows


def read_bids(tables: Sequence[Any], lots: Lots, *, rate_unit: str | None = None) -> Bids:
    """Read filled forms and tables of rates, and price the lots by them.

    Raises
    ------
    InputError
        If a price is missing or doubtful. The message names its cell.
    """
    with collecting() as notes:
        rosters: list[Roster] = []
        lot_prices = {}
        for table in tables:
            form = read_lot_prices(table, lots) if isinstance(table, Path) else None
            roster = read_agents(table, rate_unit=rate_unit)
            if form is not None and form.any:
                lot_prices[sum(map(len, rosters))] = form
                roster = form.completed(roster)
            if not roster.priced:
                name = table.name if isinstance(table, Path) else "A table of --bids"
                raise InputError(f"{name} has no prices for {listing(roster.names)}. Fill them in.")
            rosters.append(roster)
        roster = _without_fair_terms(merge_rosters(rosters))
        problem = build_problem(lots.network, roster, point_weights=lots.points, strict=True)
    return Bids(lots, roster, problem, lot_prices, tuple(dict.fromkeys((*problem.notes, *notes))))


def _without_fair_terms(roster: Roster) -> Roster:
    """Drop the depots and shares, which mean something only where zones are being drawn."""
    if roster.has_depots:
        note("table", "The bidders' depots play no part in an award.")
    if any(agent.share is not None for agent in roster.agents):
        warn(
            "table",
            "The column 'share' plays no part in an award. To limit what a bidder may win, use "
            "min_share and max_share.",
        )
    unset: dict[str, Any] = dict.fromkeys(("share", *COORDINATES))
    return replace(roster, agents=tuple(replace(agent, **unset) for agent in roster.agents))


def _row_keys(rows: DataFrame) -> Ints:
    return np.asarray(2 * rows["piece"] + (rows["unit"] == POINT_UNIT), dtype=np.int64)


def _unit_name(label: str) -> str:
    unit = unit_named(label)
    return label if unit is None else unit.name
