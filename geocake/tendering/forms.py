"""Read a filled bid form, and check that nothing but its yellow cells was changed.

The prices on both sheets are read together, by the reader of any table of rates.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.agents.cards.parsing import parse_agents
from geocake.agents.rates.bill import POINT_UNIT, POINTS_ITEM
from geocake.agents.roster import BARRED, LineClass
from geocake.model.tender import Price
from geocake.notes import warn
from geocake.tables.cells import Cell
from geocake.tables.rate_units import KM
from geocake.tendering.billing import cents
from geocake.tendering.form_sheets import find_form
from geocake.units import amount_text
from geocake.wording import quoted

if TYPE_CHECKING:
    from pathlib import Path

    from geocake.agents import Roster
    from geocake.agents.layouts.entries import Entry
    from geocake.agents.roster import Rate, RateCell
    from geocake.tendering.form_sheets import FormCells
    from geocake.tendering.lots import Lots

    _Rates = dict[tuple[int, str], Rate]
    """A rate for each lot and item."""

__all__ = ["FilledForm", "read_form"]


class FilledForm(NamedTuple):
    """One bidder's form.

    Attributes
    ----------
    roster
        The bidder, with its general rates.
    prices
        The price of each item, in each lot that it bids for.
    prices_single_lots
        Whether it has priced or declined any single lot.
    """

    roster: Roster
    prices: dict[int, list[Price]]
    prices_single_lots: bool


def read_form(path: Path, lots: Lots) -> FilledForm | None:
    """Return the bid in a file, or None if it is not a bid form.

    Raises
    ------
    InputError
        If the form was made for other lots or was changed, or a price is missing or doubtful.
    """
    form = find_form(path, lots)
    if form is None:
        return None
    filled = {key: cell for key, cell in form.in_lots.items() if cell.text}
    further: Entry = {LineClass("lot", str(key)): cell for key, cell in filled.items()}
    roster = parse_agents(form.table, lots.unit, all_are_agents=True, further_prices=further)
    (agent,) = roster.agents
    pairs = zip(agent.rates, agent.rate_cells, strict=True)
    written = {cell.place: (rate, cell) for rate, cell in pairs}
    for rate, cell in written.values():
        _check_price(rate, cell, lots)

    general = {
        item: agent.point_rate if item == POINTS_ITEM else written[cell.place][0]
        for item, cell in form.general.items()
    }
    own = {key: written[cell.place][0] for key, cell in filled.items()}
    rates = _rates_used(form, lots, general, own, agent.name)
    _warn_of_free_items(filled, own, rates, lots, agent.name)
    form.compare_figures(_amounts(rates, lots), agent.lump_sum or 0.0)

    prices: dict[int, list[Price]] = {}
    for (lot, item), rate in rates.items():
        unit = POINT_UNIT if item == POINTS_ITEM else lots.unit.name
        prices.setdefault(lot, []).append(Price(item=item, unit=unit, unit_price=rate))
    roster = _general_only(roster, len(further))
    return FilledForm(_completed(roster, form, rates, lots), prices, bool(filled))


def _check_price(rate: Rate, cell: RateCell, lots: Lots) -> None:
    place = Cell("", cell.place)
    if isinstance(rate, float) and cell.percent:
        raise place.refusal(f"{rate * 100:g}% is no price. Write the price of one unit.")
    if isinstance(rate, float) and cell.unit not in {None, lots.unit}:
        raise place.refusal(
            f"this price has another unit than the form's. Have it given per {lots.unit.label}."
        )


def _rates_used(
    form: FormCells, lots: Lots, general: dict[str, Rate], own: _Rates, name: str
) -> dict[tuple[int, str], float]:
    """Return the rate of each item in the lots that are bid for. A no on either sheet stands."""
    keys = lots.quantities
    declined = {lot for lot, item in keys if BARRED in {general[item], own.get((lot, item))}}
    rates = {}
    for lot, item in keys:
        rate = own.get((lot, item), general[item])
        if lot in declined:
            continue
        if not isinstance(rate, float):
            has_any = own or any(each is not None for each in general.values())
            lacks = f"no price for {quoted(item)} in {lots.names[lot]}" if has_any else "no prices"
            raise form.general[item].refusal(
                f"this cell is empty, so {quoted(name)} has {lacks}. Have it filled in, with a "
                "price or with 'no'."
            )
        rates[lot, item] = rate
    return rates


def _warn_of_free_items(
    cells: dict[tuple[int, str], Cell],
    own: _Rates,
    rates: dict[tuple[int, str], float],
    lots: Lots,
    name: str,
) -> None:
    free = [key for key, rate in own.items() if rate == 0 and key in rates]
    if not free:
        return
    lot, item = free[0]
    unit = POINT_UNIT if item == POINTS_ITEM else lots.unit.label
    quantity = amount_text(lots.quantities[lot, item])
    others = f" The form has {len(free):,} such cells." if len(free) > 1 else ""
    warn(
        "zero rate",
        f"{cells[lot, item].place} holds 0.{others} {quoted(name)} would do {quantity} {unit} of "
        f"{quoted(item)} in {lots.names[lot]} for nothing. To leave it out, write 'no'.",
        count=len(free),
    )


def _amounts(rates: dict[tuple[int, str], float], lots: Lots) -> dict[tuple[int, str], float]:
    return {key: float(cents(lots.quantities[key] * rate)) for key, rate in rates.items()}


def _general_only(roster: Roster, n_further: int) -> Roster:
    """Take the prices for single lots off the end of the classes."""
    (agent,) = roster.agents
    count = len(roster.classes) - n_further
    agent = replace(agent, class_rates=agent.class_rates[:count], cells=agent.cells[: count + 1])
    return replace(roster, agents=(agent,), classes=roster.classes[:count])


def _completed(
    roster: Roster, form: FormCells, rates: dict[tuple[int, str], float], lots: Lots
) -> Roster:
    """Give each item that is priced only lot by lot the mean of those prices as its general one."""

    def mean_price(item: str) -> Rate:
        keys = [key for key in rates if key[1] == item]
        weights = [max(lots.quantities[key], math.ulp(1)) for key in keys]
        return float(np.average([rates[key] for key in keys], weights=weights)) if keys else BARRED

    (agent,) = roster.agents
    item_at = {cell.place: item for item, cell in form.general.items()}
    unit = None if lots.unit == KM else lots.unit
    filled = list(agent.rates)
    cells = list(agent.cells)
    for place, cell in enumerate(agent.cells):
        if filled[place] is None and cell.place in item_at:
            filled[place] = mean_price(item_at[cell.place])
            cells[place] = replace(cell, unit=unit)
    agent = replace(agent, rate=filled[0], class_rates=tuple(filled[1:]), cells=tuple(cells))
    if agent.point_rate is None and POINTS_ITEM in form.general:
        mean = mean_price(POINTS_ITEM)
        agent = replace(agent, point_rate=mean if isinstance(mean, float) else 0.0)
    return replace(roster, agents=(agent,))
