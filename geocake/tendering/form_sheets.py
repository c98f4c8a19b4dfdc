"""Find the cells of a bid form, and compare all the rest of it with the form that was sent."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from geocake.agents.headings import heading_score, is_lump_sum
from geocake.agents.layouts.form import particular_named
from geocake.agents.rates.bill import POINT_UNIT, POINTS_ITEM
from geocake.errors import InputError
from geocake.notes import warn
from geocake.numerals import parse_numeral
from geocake.tables.cells import Cell, is_bar
from geocake.tables.files import read_sheets, table_under
from geocake.tables.rate_units import unit_named
from geocake.tables.table import column_letters
from geocake.wording import fold, quoted, value_key

if TYPE_CHECKING:
    from collections.abc import Iterable
    from pathlib import Path

    from geocake.tables.table import Row, Sheet, Table
    from geocake.tendering.lots import Lots

__all__ = [
    "BID_HEADINGS",
    "CREDIT_LABEL",
    "FORM_TITLE",
    "LOTS_SHEET",
    "LOT_HEADINGS",
    "FormCells",
    "find_form",
]

FORM_TITLE = "Bid form:"
CREDIT_LABEL = "Data:"
LOTS_SHEET = "Lots"
BID_HEADINGS = ("Class", "Unit", "Unit price", "Quantity", "Amount")
LOT_HEADINGS = ("Lot", "Class", "Unit", "Quantity", "Price for this lot", "Used", "Amount")

_SAME_QUANTITY = 1e-6  # A spreadsheet keeps 15 digits, so any real change is far larger.
_LAST_DIGIT = 0.001  # Of a quantity as it is printed.
_CENT = 0.01


def find_form(path: Path, lots: Lots) -> FormCells | None:
    """Return the cells of a bid form for these lots, or None if the file is no bid form.

    Raises
    ------
    InputError
        If the form was made for other lots, or a class, a unit or a quantity was changed.
    """
    sheets = [sheet for sheet in read_sheets(path, heading_score) if sheet.rows]
    has_title = any(sheet.rows[0][1][0].startswith(FORM_TITLE) for sheet in sheets)
    by_lot = _table_with(sheets, "Price for this lot", LOT_HEADINGS[:5])
    if by_lot is None and not (has_title and _has_own_header(sheets)):
        return None
    table = _table_with(sheets, "Unit price", BID_HEADINGS[:4])
    if table is None:
        raise _changed(path.name, "it lacks the columns of the first sheet")
    if by_lot is None:
        warn(
            "table",
            f"{path.name} is a bid form without its sheet {quoted(LOTS_SHEET)}. Its general prices "
            "are used for every lot, and it was not checked that the form was made for these lots.",
        )
    for sheet in sheets:
        if sheet.name not in {table.sheet_name, by_lot and by_lot.sheet_name}:
            warn("table", f"{sheet.title} is no part of the form, and does not count. Read it.")
    return FormCells(table, by_lot, lots)


class FormCells:
    """The cells of a form that has been checked against its lots.

    Attributes
    ----------
    table
        The first sheet, as a table of rates.
    general, in_lots
        The cell for the price of each item, and for that of each item in each lot.
    """

    def __init__(self, table: Table, by_lot: Table | None, lots: Lots) -> None:
        self.table = table
        self.general: dict[str, Cell] = {}
        self.in_lots: dict[tuple[int, str], Cell] = {}
        self._lots = lots
        self._lot_number = {value_key(name): lot for lot, name in enumerate(lots.names)}
        # The cells in which the form adds up, each with its lot and item as far as it has them.
        self._figures: list[tuple[Cell, int | None, str | None]] = []
        self._strays: list[Cell] = []
        if by_lot is not None:
            self._take_lots(by_lot)
        self._take_particulars()
        self._take_classes()
        if self._strays:
            first, *others = self._strays
            more = f" The form has {len(self._strays):,} such cells." if others else ""
            warn(
                "changed form",
                f"{first.place} holds {quoted(first.text)}, which was not asked for.{more} It does "
                "not count. If it is a price or a condition, have the form filled in again.",
                count=len(self._strays),
            )

    def compare_figures(self, amounts: dict[tuple[int, str], float], lump_sum: float) -> None:
        """Warn where the form shows another amount than its prices give, as if typed over.

        `amounts` has those of the items in the lots that are bid for.
        """
        for cell, lot, item in self._figures:
            parts = [
                amount
                for key, amount in amounts.items()
                if lot in {None, key[0]} and item in {None, key[1]}
            ]
            due = math.fsum(parts) + (lump_sum if lot is None and parts else 0.0)
            numeral = parse_numeral(cell.text)
            shown = numeral.readings.values() if numeral else ()
            # Older forms add up before they round.
            gap = min((abs(value - due) for value in shown), default=0.0)
            if gap > _CENT * (len(parts) + 1) or (parts and is_bar(cell.text)):
                warn(
                    "changed form",
                    f"{cell.place} shows {quoted(cell.text)}, but the form's unit prices give "
                    f"{due:,.2f}. The unit prices count. Ask the bidder which it meant.",
                    amount=gap or due,
                )
                return

    def _take_particulars(self) -> None:
        seen: set[str | None] = set()
        for row in self.table.rows_above:
            label, *others = row[1]
            field = particular_named(label)
            if field is not None and field in seen:
                raise _changed(f"{self.table.title}, cell A{row[0]}", "this label stands twice")
            seen.add(field)
            answers = [column for column, text in enumerate(others, start=1) if text]
            self._note_strays(self.table, row, answers[1:] if field else answers)

    def _take_classes(self) -> None:
        """Take the prices, which stand above the total."""
        table = self.table
        totals = self._lots.totals
        due = {value_key(item): item for item in totals}
        rows = iter(table.rows)
        for row in rows:
            label, unit, price, quantity = (_cell(table, row, column) for column in range(4))
            self._note_strays(table, row, range(len(BID_HEADINGS), len(row[1])))
            if fold(label.text) == "total" and not unit.text:
                if price.text:
                    raise _changed(price.place, "the total has no unit price")
                self._figures.append((_cell(table, row, 4), None, None))
                break
            item = due.pop(value_key(label.text), None)
            if item is None and is_lump_sum(label.text):
                continue
            if item is None:
                raise _changed(label.place, f"the lots have no further {quoted(label.text)}")
            self._check_unit(unit, item)
            _check_quantity(quantity, totals[item], _LAST_DIGIT * len(self._lots.names))
            self.general[item] = price
        for item in due.values():
            raise _changed(table.title, f"it lacks {quoted(item)}")
        self._take_lot_totals(rows)

    def _take_lot_totals(self, rows: Iterable[Row]) -> None:
        table = self.table
        for row in rows:
            label = row[1][0]
            lot = self._lot_number.get(value_key(label))
            if lot is not None:
                self._figures.append((_cell(table, row, 4), lot, None))
            is_own = lot is not None or label == "Lot" or label.startswith(CREDIT_LABEL)
            self._note_strays(table, row, [*([] if is_own else [0]), 1, 2, *range(5, len(row[1]))])

    def _take_lots(self, table: Table) -> None:
        lots = self._lots
        due = {(lot, value_key(item)): item for lot, item in lots.quantities}
        lot = None
        for row in table.rows:
            name, label, unit, quantity, price = (_cell(table, row, column) for column in range(5))
            self._note_strays(table, row, range(len(LOT_HEADINGS) + 1, len(row[1])))
            if not (unit.text or label.text):  # The subtotal of the lot above.
                is_own = lot is not None and name.text == f"Total, {lots.names[lot]}"
                self._note_strays(table, row, range(3 if is_own else 0, 6))
                if is_own:
                    self._figures.append((_cell(table, row, 6), lot, None))
                continue
            lot = self._lot_number.get(value_key(name.text), -1)
            item = due.pop((lot, value_key(label.text)), None)
            if item is None:
                what = f"{quoted(label.text)} in {quoted(name.text)}"
                raise _changed(label.place, f"the lots have no further {what}")
            self._check_unit(unit, item)
            _check_quantity(quantity, lots.quantities[lot, item], _LAST_DIGIT / 2)
            self.in_lots[lot, item] = price._replace(unit=lots.unit)
            self._figures.append((_cell(table, row, 6), lot, item))
        for (lot, _), item in due.items():
            raise _changed(table.title, f"it lacks {quoted(item)} in {quoted(lots.names[lot])}")

    def _check_unit(self, cell: Cell, item: str) -> None:
        unit = self._lots.unit
        label = POINT_UNIT if item == POINTS_ITEM else unit.label
        if fold(cell.text) != fold(label) and (
            item == POINTS_ITEM or unit_named(cell.text) != unit
        ):
            raise _changed(cell.place, f"the unit is {quoted(label)}, not {quoted(cell.text)}")

    def _note_strays(self, table: Table, row: Row, columns: Iterable[int]) -> None:
        number, texts = row
        self._strays += [
            Cell(texts[column], f"{table.title}, cell {column_letters(column)}{number}")
            for column in columns
            if column < len(texts) and texts[column]
        ]


def _has_own_header(sheets: list[Sheet]) -> bool:
    """Tell geocake's form from a bidder's own, which may have the same title."""
    rows = (cells for sheet in sheets for _, cells in sheet.rows)
    return any(tuple(cells[: len(BID_HEADINGS)]) == BID_HEADINGS for cells in rows)


def _table_with(sheets: list[Sheet], telling: str, headings: tuple[str, ...]) -> Table | None:
    """Return the table with these headings. The `telling` one must not stand among others."""
    headers = [
        (sheet, place, cells)
        for sheet in sheets
        for place, (_, cells) in enumerate(sheet.rows)
        if telling in cells
    ]
    for sheet, place, cells in headers:
        if tuple(cells[: len(headings)]) == headings:
            return table_under(sheet, place)
    for sheet, _, _ in headers:
        raise _changed(sheet.title, "its columns were changed")
    return None


def _cell(table: Table, row: Row, column: int) -> Cell:
    number, texts = row
    hidden = number in table.hidden_rows or column in table.hidden_columns
    return Cell(
        texts[column] if column < len(texts) else "", table.cell(number, column), hidden=hidden
    )


def _check_quantity(cell: Cell, due: float, rounding: float) -> None:
    stated = parse_numeral(cell.text)
    readings = stated.readings.values() if stated else ()
    if not any(abs(value - due) <= rounding + _SAME_QUANTITY * due for value in readings):
        raise _changed(cell.place, f"the quantity is {due:,.3f}, not {quoted(cell.text)}")


def _changed(place: str, reason: str) -> InputError:
    return InputError(
        f"{place}: this form does not match the lots, since {reason}. It was made for other lots, "
        "or was changed. Have the prices filled in on these lots' own bid-form.xlsx."
    )
