"""Bill the check of a tender as the tender was billed, and say where it has left the contracts."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geocake.errors import InputError
from geocake.export.lots import lots_of
from geocake.folder.storage import read_folder
from geocake.model.tender import Price
from geocake.notes import warn
from geocake.plan import Plan
from geocake.planning.contracts import with_bill
from geocake.tendering.billing import amounts_of, settle
from geocake.wording import in_a_row

if TYPE_CHECKING:
    from geocake.agents import Roster
    from geocake.export.layers import Layers
    from geocake.model.tender import Lot, Tender
    from geocake.report import Report

__all__ = ["at_signed_prices"]

_A_CENT = 0.011  # An older award was not rounded, and may be this far off.
_LOTS_NAMED = 4


def at_signed_prices(layers: Layers, signed: Report, roster: Roster, zones: Any) -> Layers:
    """Put the prices of the `signed` plan in the layers of its check, which has the general rates.

    A line that was moved to another lot takes that lot's prices. `zones` is what was given to be
    checked.
    """
    tender = signed.tender
    rows = layers.quantities
    if rows is None:
        return layers
    if tender is not None:
        if layers.awarded and not all(lot.prices for lot in _priced_singly(tender)):
            tender = _with_prices_from_bill(tender, zones)
        _warn_of_lost_prices(tender, has_lots=layers.awarded)
    if tender is None or not layers.awarded:
        return with_bill(layers, rows, roster.lump_sums)

    report = replace(
        layers.report,
        tender=tender,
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


def _priced_singly(tender: Tender) -> list[Lot]:
    """Return the lots of an older award that a firm with prices for single lots has won."""
    return [] if tender.bidders else [lot for lot in tender.lots if lot.winner in tender.lot_prices]


def _with_prices_from_bill(tender: Tender, zones: Any) -> Tender:
    """Recover the prices of an older award, which has them only in its bill, if that still fits."""
    if isinstance(zones, Plan):
        saved = zones._layers
    else:
        try:
            saved = read_folder(Path(zones) if Path(zones).is_dir() else Path(zones).parent)
        except InputError:
            return tender
    rows = saved.quantities
    if rows is None or "lot" not in saved.pieces:
        return tender
    billed = np.bincount(rows["piece"], amounts_of(rows))
    if len(billed) != len(saved.pieces) or not np.allclose(billed, saved.pieces["amount"]):
        return tender  # Pieces were cut or deleted, and the bill knows them only by their rows.
    lots = lots_of(saved)
    rows = rows.assign(lot=lots.lot[rows["piece"]], label=lots.labels_of(rows))
    # A line that was moved has brought its last lot's price along, but is outweighed.
    keys = ["lot", "label", "unit", "unit_price"]
    weights = rows.groupby(keys, as_index=False, observed=True)["quantity"].sum()
    usual = weights.sort_values("quantity").drop_duplicates(keys[:2], keep="last")
    recovered = list(tender.lots)
    for place, lot in enumerate(tender.lots):
        if lot in _priced_singly(tender):
            own = usual[usual["lot"] == place].itertuples()
            prices = [
                Price(item=row.label, unit=row.unit, unit_price=row.unit_price) for row in own
            ]
            recovered[place] = replace(lot, prices=prices)
    return replace(tender, lots=recovered)


def _warn_of_lost_prices(tender: Tender, *, has_lots: bool) -> None:
    """Warn where the zones don't name their lots, or an older award's prices were not recovered."""
    lost = [lot for lot in _priced_singly(tender) if not lot.prices]
    if not has_lots:
        lost = [lot for lot in tender.lots if lot.winner in tender.lot_prices or lot.kept]
    firms = {lot.winner for lot in lost}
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
