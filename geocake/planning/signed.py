"""Carry the signed lots of an earlier award into a new one, with their firms and their prices."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from geocake.agents.rates.bill import POINT_UNIT
from geocake.errors import InputError
from geocake.export.lots import lots_of
from geocake.folder.storage import plan_folder
from geocake.model.tender import Price
from geocake.notes import warn
from geocake.numerals import counted
from geocake.plan import Plan, load_plan
from geocake.report import ChangeTotals
from geocake.tables.rate_units import KM
from geocake.tendering.billing import LUMP_SUM_UNIT, amounts_of
from geocake.tendering.lots import rounded
from geocake.tendering.screening import are_near_names
from geocake.tendering.shares import SHARE_TOLERANCE, share_text
from geocake.units import amount_text
from geocake.wording import fold, in_a_row, quoted

if TYPE_CHECKING:
    from pandas import DataFrame, Series

    from geocake.export.layers import Layers
    from geocake.model import Floats, Ints
    from geocake.tendering.bids import Bids

__all__ = ["OPEN", "SignedAward"]

OPEN = -1
"""In place of a firm: the lot is to be awarded."""

_SAME_LENGTH_M = 0.05  # A check finds the ends of pieces again from their saved coordinates.
_A_CENT = 0.011


class SignedAward:
    """The award given as ``--previous``, which must be of the same lots."""

    def __init__(self, previous: Any, of_lots: Layers) -> None:
        is_folder = isinstance(previous, Path) and plan_folder(previous).is_dir()
        plan = load_plan(previous) if is_folder else previous
        if not isinstance(plan, Plan) or not plan._layers.awarded:
            raise InputError("--previous must be an earlier award of these lots, or its folder.")
        layers = plan._layers
        if not plan.valid or layers.quantities is None:
            raise InputError(f"The award of --previous can't be kept. {layers.report.verdict[0]}")
        _check_same_lots(of_lots.pieces, layers.pieces)
        self._layers = layers
        self._lots = lots_of(layers)
        self._firm: dict[str, str] = layers.pieces.groupby("lot")["agent"].first().to_dict()
        rows = layers.quantities
        self._rows = rows.assign(
            amount=amounts_of(rows),
            label=self._lots.labels_of(rows),
            **{name: layers.pieces[name].to_numpy()[rows["piece"]] for name in ("agent", "lot")},
        )

    def holders(self, bids: Bids, max_lots: int | None) -> Ints:
        """Return the bidder who keeps each lot, or `OPEN` if its firm is no longer among them."""
        names = bids.roster.names
        number = {fold(name): bidder for bidder, name in enumerate(names)}
        holder = np.array([number.get(fold(self._firm[lot]), OPEN) for lot in bids.lots.names])
        for gone in sorted({*self._firm.values()}):
            near = [name for name in names if are_near_names(name, gone)]
            if near and fold(gone) not in number:
                signed = float(self._rows["amount"][self._rows["agent"] == gone].sum())
                warn(
                    "previous",
                    f"{quoted(gone)} is not among the bidders, so its lots, signed at "
                    f"{amount_text(signed)}, are awarded again. If {quoted(near[0])} is the same "
                    "firm, give it its earlier name.",
                    amount=signed,
                )
        _check_caps(bids, holder, max_lots)
        return holder

    def at_signed_prices(self, bids: Bids, holder: Ints, asked: Floats) -> Bids:
        """Return the bids, with the signed prices in the kept lots. `asked` are their amounts now.

        A firm that has a contract has had its lump sum agreed, and its own minimum met.
        """
        lots = bids.lots
        prices = dict(bids.prices)
        declined = bids.declined.copy()
        rows = self._rows[self._rows["unit"] != LUMP_SUM_UNIT]
        for (name, label), item in rows.groupby(["lot", "label"], observed=True):
            lot = lots.names.index(name)
            bidder = int(holder[lot])
            if bidder == OPEN:
                continue
            declined[bidder, lot] = False
            if abs(asked[bidder, lot, lots.labels.index(label)] - item["amount"].sum()) > _A_CENT:
                others = [price for price in prices.get((bidder, lot), ()) if price.item != label]
                prices[bidder, lot] = [*others, self._price_of(label, item)]

        lump_sums = self._rows[self._rows["unit"] == LUMP_SUM_UNIT].groupby("agent")["unit_price"]
        signed_lump = {fold(name): lump for name, lump in lump_sums.first().items()}
        agents = list(bids.roster.agents)
        for bidder in np.unique(holder[holder != OPEN]):
            agent = agents[bidder]
            lump = signed_lump.get(fold(agent.name))
            if (agent.lump_sum or 0) > (lump or 0):
                warn(
                    "previous",
                    f"{agent.name} now asks a lump sum of {amount_text(agent.lump_sum or 0)}. It "
                    f"is paid once, so the one that was signed stands: {amount_text(lump or 0)}.",
                    amount=(agent.lump_sum or 0) - (lump or 0),
                )
            agents[bidder] = replace(agent, lump_sum=lump, min_share_if_any=None)
        roster = replace(bids.roster, agents=tuple(agents))
        return replace(bids, roster=roster, prices=prices, declined=declined)

    def _price_of(self, label: str, item: DataFrame) -> Price:
        """Return the signed price of an item in a lot. Where its lines differ, it is their mean."""
        unit = item["unit"].iloc[0]
        quantity = float(item["quantity"].sum())
        if unit != POINT_UNIT and item["unit"].nunique() > 1:
            unit = KM.name
            quantity = float(self._lots.network.graph.length[item["piece"]].sum()) / KM.size
        if self._lots.decimals is not None:
            quantity = float(rounded(quantity, self._lots.decimals))
        price = float(item["unit_price"].iloc[0])
        amount = float(item["amount"].sum())
        if quantity and abs(quantity * price - amount) > _A_CENT:
            price = amount / quantity
        return Price(item=label, unit=unit, unit_price=price)

    def with_changes(self, layers: Layers, max_lots: int | None) -> Layers:
        """Show in a new award what has changed hands, and warn if the earlier cap was forgotten."""
        pieces = layers.pieces
        earlier = pieces["lot"].map(self._firm)
        moved = pieces.assign(previous=earlier)[earlier.map(fold) != pieces["agent"].map(fold)]
        moved_m = float(moved["length_m"].sum())
        totals = ChangeTotals(
            moved_m=moved_m,
            moved_fraction=moved_m / float(pieces["length_m"].sum()),
            new_m=0.0,
            removed_m=0.0,
        )
        counts = pieces.groupby("agent")["lot"].nunique()
        cap = self._layers.report.settings.get("max_lots")
        if max_lots is None and cap is not None and counts.max() > cap:
            warn(
                "previous",
                f"{counts.idxmax()} now has {counts.max():,} lots, where the earlier award allowed "
                f"{cap:,}. To keep that limit, give --max-lots {cap}.",
                length_m=moved_m,
            )
        changes = moved[["previous", "agent", "length_m", pieces.geometry.name]]
        report = replace(layers.report, changes=totals)
        return replace(layers, changes=changes.reset_index(drop=True), report=report)


def _check_same_lots(of_lots: DataFrame, awarded: DataFrame) -> None:
    """Compare how much of each source line each lot has."""

    def lengths(pieces: DataFrame, lot: str) -> Series:
        keys = [pieces[lot].rename("lot"), pieces["source_id"].astype(str)]
        return pieces["length_m"].groupby(keys).sum()

    gap = lengths(of_lots, "agent").sub(lengths(awarded, "lot"), fill_value=0.0).abs()
    if differing := list(dict.fromkeys(lot for lot, _ in gap.index[gap > _SAME_LENGTH_M])):
        raise InputError(
            f"The award of --previous has other lines than these lots, in "
            f"{in_a_row(differing[:4])}. Give the lots that it was made of. If lines were moved "
            "since, make lots of the award with geocake check AWARD --agent-column lot -o DIR, "
            "and the lots' own --units."
        )


def _check_caps(bids: Bids, holder: Ints, max_lots: int | None) -> None:
    shares = bids.lots.length_m / bids.lots.length_m.sum()
    for bidder, name in enumerate(bids.roster.names):
        count = int(np.count_nonzero(holder == bidder))
        share = float(shares[holder == bidder].sum())
        held = f"{name} keeps {counted(count, 'signed lot')}"
        if max_lots is not None and count > max_lots:
            raise InputError(f"{held}, which is more than --max-lots {max_lots}. Raise that.")
        if share > bids.roster.max_shares[bidder] + SHARE_TOLERANCE:
            raise InputError(
                f"{held}, with {share_text(share)} of the length. That is more than its max_share, "
                "which counts them too. Raise that."
            )
