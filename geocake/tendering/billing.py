"""Work out a bill as the bid form does: from quantities as they are printed, and in cents."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.agents import edge_quantities
from geocake.agents.rates.bill import POINT_UNIT
from geocake.tables.rate_units import RATE_UNITS
from geocake.tendering.lots import rounded

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from geocake.agents import Roster
    from geocake.model import Floats, Ints
    from geocake.model.tender import Price
    from geocake.tendering.lots import Lots

    LotPrices = Mapping[tuple[int, int], Sequence[Price]]
    """By bidder and lot, the prices that hold there in place of the bidder's general rates."""

__all__ = ["LUMP_SUM_UNIT", "amounts_of", "cents", "settle", "with_lump_sums"]

LUMP_SUM_UNIT = "lump sum"
_LUMP_SUM_ITEM = "Lump sum"


def cents(money: Floats | float) -> Floats:
    """Round money as a spreadsheet does."""
    return rounded(money, 2)


def amounts_of(rows: pd.DataFrame) -> pd.Series:
    """Return the amount of each row of a bill. Only a tender's bills state theirs."""
    return rows["amount"] if "amount" in rows else rows["quantity"] * rows["unit_price"]


def settle(
    lots: Lots, rows: pd.DataFrame, owner: Ints, roster: Roster, prices: LotPrices
) -> pd.DataFrame:
    """Turn the rows of `PriceList.itemise` into a bill, with an ``amount`` in whole cents.

    `owner` is each piece's bidder. Rounding is done once for each line of the form: an item in a
    lot. The pieces then share its quantity and its amount, so that they add up to both.
    """
    piece = rows["piece"].to_numpy()
    keyed = rows.assign(bidder=owner[piece], lot=lots.lot[piece], label=lots.labels_of(rows))
    # A column or a formula gives each line an amount, and no quantity that could be rounded.
    has_totals = np.array([agent.has_line_totals for agent in roster.agents])
    keyed["is_measured"] = ~has_totals[owner[piece]] | (rows["unit"] == POINT_UNIT)
    _put_prices(lots, keyed, prices)
    keyed["rate"] = keyed["unit_price"].where(keyed["is_measured"], -1.0)

    keys = ["bidder", "lot"]
    if lots.decimals is not None:
        keys += ["label", "unit", "rate"]
    line = keyed.groupby(keys, sort=False, observed=True).ngroup().to_numpy()
    quantity = keyed["quantity"].to_numpy()
    if lots.decimals is not None:
        exact = np.bincount(line, quantity).astype(np.float64)
        scale = rounded(exact, lots.decimals) / np.where(exact > 0, exact, 1)
        quantity = np.where(keyed["is_measured"], quantity * scale[line], quantity)
    amount = _in_cents(quantity * keyed["unit_price"].to_numpy(), line, lots.street[piece])
    return keyed[[*rows]].assign(quantity=quantity, amount=amount)


def with_lump_sums(
    rows: pd.DataFrame, owner: Ints, length_m: Floats, lump_sums: Floats
) -> pd.DataFrame:
    """Add a row for each piece's part of its owner's lump sum, which is spread by length."""
    piece = np.flatnonzero(lump_sums[owner] > 0)
    if not len(piece):
        return rows
    bidder = owner[piece]
    part = length_m[piece] / np.bincount(bidder, length_m[piece])[bidder]
    lumps = {
        "piece": piece,
        "item": _LUMP_SUM_ITEM,
        "unit": LUMP_SUM_UNIT,
        "quantity": part,
        "unit_price": lump_sums[bidder],
        "amount": _in_cents(part * lump_sums[bidder], bidder, piece),
    }
    return pd.concat([rows.assign(amount=amounts_of(rows)), pd.DataFrame(lumps)], ignore_index=True)


def _put_prices(lots: Lots, keyed: pd.DataFrame, prices: LotPrices) -> None:
    """Put the prices for single lots in place of the general ones, each with its own unit."""
    listed = [
        (bidder, lot, price.item, price.unit, price.unit_price)
        for bidder in keyed["bidder"].unique()
        for lot in range(len(lots.names))
        for price in prices.get((bidder, lot), ())
    ]
    if not listed:
        return
    keys = ["bidder", "lot", "label"]
    table = pd.DataFrame(listed, columns=[*keys, "unit", "unit_price"])
    own = keyed[keys].merge(table, how="left", on=keys).set_axis(keyed.index)
    holds = own["unit_price"].notna()
    for name in own["unit"][holds & (own["unit"] != keyed["unit"])].unique():
        rows = own["unit"] == name
        measured = edge_quantities(lots.network, RATE_UNITS[name])
        keyed.loc[rows, "quantity"] = measured[keyed["piece"][rows]]
    for column in ("unit", "unit_price"):
        keyed[column] = keyed[column].mask(holds, own[column])
    keyed["is_measured"] |= holds


def _in_cents(amounts: Floats, group: Ints, street: Ints) -> Floats:
    """Round amounts so that those of each group add up to its rounded sum.

    It is the running total that is rounded. Streets are taken one at a time, so that none is more
    than a cent off.
    """
    order = np.lexsort((street, group))
    running = cents(pd.Series(amounts[order]).groupby(group[order]).cumsum().to_numpy())
    before = np.where(np.diff(group[order], prepend=-1) == 0, np.roll(running, 1), 0.0)
    in_cents = np.empty(len(amounts))
    in_cents[order] = np.round(running - before, 2)
    return in_cents
