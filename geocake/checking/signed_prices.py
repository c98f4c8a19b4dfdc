"""Bill the check of a tender as the tender was billed, and say where it has left the contracts."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.export.lots import lots_of
from geocake.notes import warn
from geocake.planning.contracts import with_bill
from geocake.tendering.billing import settle
from geocake.wording import in_a_row

if TYPE_CHECKING:
    from geocake.agents import Roster
    from geocake.export.layers import Layers
    from geocake.model.tender import Tender
    from geocake.report import Report

__all__ = ["at_signed_prices"]

_A_CENT = 0.011  # An older award was not rounded, and may be this far off.
_LOTS_NAMED = 4


def at_signed_prices(layers: Layers, signed: Report, roster: Roster) -> Layers:
    """Put the prices of the `signed` plan in the layers of its check, which has the general rates.

    A line that was moved to another lot takes that lot's prices.
    """
    tender = signed.tender
    rows = layers.quantities
    if rows is None:
        return layers
    if tender is not None:
        _warn_of_lost_prices(tender, has_lots=layers.awarded)
    if tender is None or not layers.awarded:
        return with_bill(layers, rows, roster.lump_sums)

    report = replace(
        layers.report,
        quantity_decimals=signed.quantity_decimals,
        cheapest_single=signed.cheapest_single,
    )
    layers = replace(layers, report=report)
    owner = np.asarray(pd.Index(roster.names).get_indexer(layers.pieces["agent"]), dtype=np.int64)
    number = {name: bidder for bidder, name in enumerate(roster.names)}
    prices = {
        (number[lot.winner], place): lot.prices
        for place, lot in enumerate(tender.lots)
        if lot.winner in number
    }
    rows = settle(lots_of(layers), rows, owner, roster, prices)
    _warn_of_changed_lots(tender, layers.pieces.iloc[rows["piece"]], rows["amount"])
    return with_bill(layers, rows, np.round(roster.lump_sums, 2))


def _warn_of_lost_prices(tender: Tender, *, has_lots: bool) -> None:
    """Warn where the zones don't name their lots, or an older award did not store its prices."""
    firms = {
        lot.winner
        for lot in tender.lots
        if (lot.winner in tender.lot_prices or lot.kept) and not (has_lots and tender.bidders)
    }
    if firms:
        remedy = "Run the award again." if has_lots else "Check the lines, with their column 'lot'."
        warn(
            "lot prices",
            f"{in_a_row(sorted(firms))} signed prices for single lots. This check has only general "
            f"rates, so its amounts differ from the award's. {remedy}",
            amount=sum(map(tender.signed_with, firms)),
        )


def _warn_of_changed_lots(tender: Tender, pieces: pd.DataFrame, amounts: pd.Series) -> None:
    """Compare each lot with its contract. `pieces` has a row for each of the `amounts`."""
    sums = pieces.assign(amount=amounts.to_numpy()).groupby(["lot", "agent"])["amount"].sum()
    held: dict[str, dict[str, float]] = {}
    for (name, firm), amount in sums.items():
        held.setdefault(name, {})[firm] = amount
    changes = []
    at_stake = 0.0
    for lot in tender.lots:
        now = held.get(lot.name, {})
        due = lot.bids[lot.winner] or 0.0
        amount = math.fsum(now.values())
        if now and lot.winner not in now:
            changes.append(
                f"{lot.name} was signed with {lot.winner} for {due:,.2f}, and now goes to "
                f"{in_a_row(list(now))} at general rates, for {amount:,.2f}."
            )
            at_stake += due
        elif abs(amount - due) > _A_CENT:
            changes.append(f"{lot.name} was signed for {due:,.2f}, and now costs {amount:,.2f}.")
            at_stake += abs(amount - due)
    if len(changes) > _LOTS_NAMED:
        changes[_LOTS_NAMED - 1 :] = [f"{len(changes) - _LOTS_NAMED + 1:,} more lots have changed."]
    if changes:
        remedy = "Have the firms agree to that before the packs go out."
        warn("signed lots", " ".join([*changes, remedy]), amount=at_stake)
