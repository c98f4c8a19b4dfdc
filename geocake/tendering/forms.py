"""Read the second sheet of a filled bid form, where a bidder prices or declines single lots.

The first sheet is an ordinary table of rates, which `geocake.agents.read_agents` reads.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.agents.headings import heading_score
from geocake.agents.rates.bill import POINTS_ITEM
from geocake.agents.roster import BARRED
from geocake.errors import InputError
from geocake.notes import warn
from geocake.numerals import parse_numeral
from geocake.tables.cells import LARGEST, Cell, is_bar, read_numeral, settle_numbers
from geocake.tables.files import read_sheets, table_under
from geocake.tables.rate_units import unit_named
from geocake.tendering.lots import ALL_LINES, ALL_OTHER
from geocake.wording import quoted, value_key

if TYPE_CHECKING:
    from pathlib import Path

    from pandas import DataFrame

    from geocake.agents import Roster
    from geocake.agents.roster import Rate
    from geocake.tables.table import Table
    from geocake.tendering.lots import Lots

__all__ = ["FORM_TITLE", "LOTS_SHEET", "LOT_HEADINGS", "LotPrices", "read_lot_prices"]

FORM_TITLE = "Bid form:"
LOTS_SHEET = "Lots"
LOT_HEADINGS = ("Lot", "Class", "Unit", "Quantity", "Price for this lot")
"""The columns of that sheet that are read. The others hold formulas."""

_LOT, _CLASS, _UNIT, _QUANTITY, _PRICE = range(len(LOT_HEADINGS))
_SAME_QUANTITY = 1e-6  # A spreadsheet keeps 15 digits, so any real change is far larger.


class LotPrices(NamedTuple):
    """A form's items, as `Lots.items` gives them, with the bidder's own ``price`` for each.

    A price is NaN where the general one applies, and infinite where the bidder says no.
    """

    items: DataFrame

    @property
    def any(self) -> bool:
        """Whether the bidder has priced or declined any single lot."""
        return bool(self.items["price"].notna().any())

    def completed(self, roster: Roster) -> Roster:
        """Fill the blanks on the first sheet for the classes that are priced in every lot."""
        (agent,) = roster.agents
        rates = list(agent.rates)
        labels = [str(each) if each.attribute else each.value for each in roster.classes]
        for place, label in enumerate(labels, start=1):
            if rates[place] is None:
                rates[place] = self._mean_price([label])
        if rates[0] is None:
            rates[0] = self._mean_price([ALL_OTHER, ALL_LINES])
        point_rate = agent.point_rate
        if point_rate is None and isinstance(mean := self._mean_price([POINTS_ITEM]), float):
            point_rate = mean
        agent = replace(agent, rate=rates[0], class_rates=tuple(rates[1:]), point_rate=point_rate)
        return replace(roster, agents=(agent,))

    def _mean_price(self, labels: list[str]) -> Rate:
        """Return the mean price of an item in the lots that are bid for, if it has one in each."""
        items = self.items
        rows = items[items["item"].isin(labels)]
        offered = rows[~rows["lot"].isin(items["lot"][np.isinf(items["price"])])]
        if not len(rows) or offered["price"].isna().any():
            return None
        if not offered["quantity"].sum():
            return BARRED
        return float(np.average(offered["price"], weights=offered["quantity"]))


def read_lot_prices(path: Path, lots: Lots) -> LotPrices | None:
    """Return the prices for single lots in a file, or None if it is not a bid form.

    Raises
    ------
    InputError
        If the form was made for other lots, its quantities were changed, or a price is no number.
    """
    table = _lots_table(path)
    if table is None:
        return None
    # The rows of subtotals have no unit.
    rows = [(number, cells) for number, cells in table.rows if cells[_UNIT]]
    unit = next(filter(None, (unit_named(cells[_UNIT]) for _, cells in rows)), None)
    if unit is None:
        raise _other_lots(path.name, "it lists no quantities")
    items = lots.items(unit)
    totals = items.groupby(["lot", "item"], observed=True)["quantity"].sum()
    due = {(value_key(lots.names[lot]), value_key(item)): (lot, item) for lot, item in totals.index}

    cells_of = {}
    for number, cells in rows:
        what = f"{quoted(cells[_CLASS])} in {quoted(cells[_LOT])}"
        key = due.pop((value_key(cells[_LOT]), value_key(cells[_CLASS])), None)
        if key is None:
            raise _other_lots(table.cell(number, _CLASS), f"the lots have no further {what}")
        stated = parse_numeral(cells[_QUANTITY])
        if stated is None or not math.isclose(stated.value(), totals[key], rel_tol=_SAME_QUANTITY):
            reason = f"the quantity of {what} is {totals[key]:,.3f}, not {quoted(cells[_QUANTITY])}"
            raise _other_lots(table.cell(number, _QUANTITY), reason)
        if cells[_PRICE]:
            cells_of[key] = Cell(cells[_PRICE], table.cell(number, _PRICE))
    for lot, item in due.values():
        raise _other_lots(path.name, f"it lacks {quoted(item)} in {quoted(lots.names[lot])}")

    prices = dict(zip(cells_of, _prices(list(cells_of.values())), strict=True))
    keys = zip(items["lot"], items["item"], strict=True)
    return LotPrices(items.assign(price=[prices.get(key, math.nan) for key in keys]))


def _lots_table(path: Path) -> Table | None:
    sheets = read_sheets(path, heading_score)
    for sheet in sheets:
        for place, (_, cells) in enumerate(sheet.rows):
            if tuple(cells[: len(LOT_HEADINGS)]) == LOT_HEADINGS:
                return table_under(sheet, place)
            if LOT_HEADINGS[_PRICE] in cells:
                raise _other_lots(path.name, f"the columns of {quoted(sheet.name)} were changed")
    if any(sheet.rows and sheet.rows[0][1][0].startswith(FORM_TITLE) for sheet in sheets):
        warn(
            "table",
            f"{path.name} is a bid form without its sheet {quoted(LOTS_SHEET)}. Its general prices "
            "are used for every lot, and it was not checked that the form was made for these lots.",
        )
    return None


def _prices(cells: list[Cell]) -> list[float]:
    """Read filled cells. A lot that is declined costs infinitely much."""
    written = [(cell, read_numeral(cell)[0]) for cell in cells if not is_bar(cell.text)]
    values = settle_numbers(written, None)
    for (cell, numeral), value in zip(written, values, strict=True):
        if numeral.percent or not 0 <= value <= LARGEST:
            raise cell.refusal(
                f"{quoted(cell.text)} is no price. Write the price of one unit, or 'no' to leave "
                "this lot out, or leave the cell empty."
            )
    numbers = iter(values)
    return [math.inf if is_bar(cell.text) else next(numbers) for cell in cells]


def _other_lots(place: str, reason: str) -> InputError:
    return InputError(
        f"{place}: this form does not match the lots, since {reason}. It was made for other lots, "
        "or was changed. Have the prices filled in on these lots' own bid-form.xlsx."
    )
