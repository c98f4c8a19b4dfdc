"""``bid-form.xlsx``: quantities by lot and class, with empty unit prices and live totals.

The first sheet is a table of rates that `geocake.agents.read_agents` can read, and
`geocake.tendering.forms` reads both. The form holds no price from the plan.
"""

from __future__ import annotations

import io
from typing import TYPE_CHECKING, Any

from xlsxwriter import Workbook

from geocake.agents.rates.bill import POINT_UNIT, POINTS_ITEM
from geocake.errors import InputError
from geocake.export.formats import FORM_FILE
from geocake.export.lots import lots_of
from geocake.export.sheets.rendering import FIXED_TIME
from geocake.export.tables import plain_text
from geocake.tendering.form_sheets import (
    BID_HEADINGS,
    CREDIT_LABEL,
    FORM_TITLE,
    LOT_HEADINGS,
    LOTS_SHEET,
)
from geocake.units import METRES_IN

if TYPE_CHECKING:
    from collections.abc import Sequence
    from pathlib import Path

    from geocake.export.layers import Layers
    from geocake.tendering.lots import Lots

__all__ = ["write"]

_BID_SHEET = "Bid"
_BID_ADVICE = (
    "Fill in the yellow cells: your name, and a price for one unit of each class.",
    'Write "no" for a class that you will not take. You then bid for no lot that has any of it.',
    f"To ask another price in one lot, or to leave a lot out, use the sheet {LOTS_SHEET}.",
    "A minimum share means that much or nothing. The total includes any lump sum.",
)
_LOTS_ADVICE = (
    "This sheet may be left as it is.",
    f"A price in a yellow cell replaces the one on the sheet {_BID_SHEET}, for that lot only.",
    'To leave a lot out, write "no" in any of its yellow cells.',
)
_PARTICULARS = (
    ("Bidder", ""),
    ("Minimum share (%)", "Optional: you will take this much of the whole length, or nothing."),
    ("Maximum share (%)", "Optional: the most of the whole length that you can take on."),
    ("Lump sum (paid once)", "Optional: paid once if you win any lot. It is added to the total."),
)

# Rows are numbered from 1, as formulas name them.
_PARTICULARS_ROW = len(_BID_ADVICE) + 2
_LUMP_SUM_ROW = _PARTICULARS_ROW + len(_PARTICULARS) - 1
_CLASSES_ROW = _LUMP_SUM_ROW + 2
_ITEMS_ROW = len(_LOTS_ADVICE) + 4

_SPACED_ROW = 30  # In points. Such a row sets one part of the sheet apart from the next.
_MISSING = "prices missing"
_MONEY = "#,##0.00"
_ENTRY = {"locked": False, "bg_color": "#fff6cc", "border": 1, "border_color": "#c9cdd3"}
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14},
    "text": {},
    "last line": {"valign": "top"},
    "heading": {"bold": True, "bottom": 1},
    "figure heading": {"bold": True, "bottom": 1, "align": "right"},
    "quantity": {"num_format": "#,##0.000"},
    "money": {"num_format": _MONEY, "align": "right"},
    "total": {"bold": True, "top": 1, "num_format": _MONEY},
    "total figure": {"bold": True, "top": 1, "num_format": _MONEY, "align": "right"},
    "name entry": {**_ENTRY, "num_format": "@"},
    "entry": {**_ENTRY, "align": "right"},
}


def write(layers: Layers, folder: Path) -> None:
    """Write the form, with prices per ``--rate-unit``, or else per km or mile."""
    report = layers.report
    if layers.awarded:
        raise InputError(
            "--format bid-form is for lots that are yet to be awarded. To make lots of an award "
            "again, check it with --agent-column lot."
        )
    lots = lots_of(layers)
    items = list(lots.totals)
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": FIXED_TIME})
        bid = _Sheet(book, _BID_SHEET, f"{FORM_TITLE} {report.title}", _BID_ADVICE)
        by_lot = _Sheet(book, LOTS_SHEET, f"Quantities by lot: {report.title}", _LOTS_ADVICE)
        subtotal_rows = _write_quantities(by_lot, lots, items)
        _write_particulars(bid)
        last_row = _write_classes(bid, lots, items, subtotal_rows[-1])
        last_row = _write_lot_totals(bid, last_row + 2, lots, subtotal_rows)
        if report.credit:
            bid.put(f"A{last_row + 2}", f"{CREDIT_LABEL} {report.credit}")
    (folder / FORM_FILE).write_bytes(content.getvalue())


class _Sheet:
    """A worksheet in which only the cells for the bidder can be changed. It has no password."""

    def __init__(self, book: Workbook, name: str, title: str, advice: Sequence[str]) -> None:
        self.styles = {key: book.add_format(style) for key, style in _STYLES.items()}
        self.sheet = book.add_worksheet(name)
        self.sheet.protect(options={"format_columns": True})
        self.sheet.hide_gridlines(2)
        self.sheet.fit_to_pages(1, 0)
        self.put("A1", title, "title")
        for row, line in enumerate(advice, start=2):
            self.put(f"A{row}", line)

    def put(self, cell: str, value: str | float, style: str = "text") -> None:
        """Write a number, or text that is never taken for a formula."""
        if not isinstance(value, str):
            self.sheet.write_number(cell, value, self.styles[style])
        elif value:
            self.sheet.write_string(cell, plain_text(value), self.styles[style])
        else:
            self.sheet.write_blank(cell, None, self.styles[style])

    def formula(self, cell: str, formula: str, style: str = "money") -> None:
        """Write a formula, whose result is empty until there are prices."""
        self.sheet.write_formula(cell, formula, self.styles[style], "")

    def headings(self, row: int, labels: Sequence[str], figures: Sequence[str]) -> None:
        """Write a header, whose `figures` are aligned to the right."""
        for column, heading in zip("ABCDEFGH", (*labels, *figures), strict=False):
            self.put(
                f"{column}{row}", heading, "heading" if heading in labels else "figure heading"
            )

    def total(self, row: int, label: str, columns: str, formula: str) -> None:
        """Rule a line under some columns, with a label in the first and a sum in the last."""
        for column in columns[:-1]:
            self.put(f"{column}{row}", label if column == columns[0] else "", "total")
        self.formula(f"{columns[-1]}{row}", formula, "total figure")

    def ask_price(self, cell: str) -> None:
        """Leave a cell for a price, and have the spreadsheet refuse anything else but no."""
        self.put(cell, "", "entry")
        rule = {
            "validate": "custom",
            "value": f'=IF(ISNUMBER({cell}),{cell}>=0,{cell}="no")',
            "error_message": 'Write the price of one unit as a number, or write "no".',
        }
        self.sheet.data_validation(cell, rule)


def _write_particulars(bid: _Sheet) -> None:
    for row, (label, hint) in enumerate(_PARTICULARS, start=_PARTICULARS_ROW):
        bid.put(f"A{row}", label)
        bid.put(f"B{row}", "", "entry" if hint else "name entry")
        if hint:
            # The hint pops up, since text beside an empty cell would be read as its value.
            bid.sheet.data_validation(f"B{row}", {"validate": "any", "input_message": hint})
    bid.sheet.set_row(_PARTICULARS_ROW - 2, _SPACED_ROW)
    bid.put(f"A{_PARTICULARS_ROW - 1}", _BID_ADVICE[-1], "last line")
    bid.sheet.set_column("A:B", 26)
    bid.sheet.set_column("C:E", 16)


def _write_classes(bid: _Sheet, lots: Lots, items: list[str], last_item_row: int) -> int:
    """Write the table of unit prices, and return the row of its total."""
    bid.headings(_CLASSES_ROW - 1, BID_HEADINGS[:2], BID_HEADINGS[2:])
    bid.sheet.set_row(_CLASSES_ROW - 2, _SPACED_ROW)
    numbers = f"{LOTS_SHEET}!H{_ITEMS_ROW}:H{last_item_row}"
    amounts = f"{LOTS_SHEET}!G{_ITEMS_ROW}:G{last_item_row}"
    for number, item in enumerate(items):
        row = _CLASSES_ROW + number
        bid.put(f"A{row}", item)
        bid.put(f"B{row}", _unit_of(item, lots))
        bid.ask_price(f"C{row}")
        bid.put(f"D{row}", lots.totals[item], "quantity")
        bid.formula(f"E{row}", f"=SUMIF({numbers},{number + 1},{amounts})")
    row = _CLASSES_ROW + len(items)
    lump_sum = f"IF(COUNT({amounts})>0,ROUND(N(B{_LUMP_SUM_ROW}),2),0)"
    total = f"SUM(E{_CLASSES_ROW}:E{row - 1})+{lump_sum}"
    bid.total(row, "Total", "ABCDE", f'=IF(COUNTIF({amounts},"{_MISSING}")>0,"{_MISSING}",{total})')
    return row


def _unit_of(item: str, lots: Lots) -> str:
    return POINT_UNIT if item == POINTS_ITEM else lots.unit.label


def _write_lot_totals(bid: _Sheet, top: int, lots: Lots, subtotal_rows: list[int]) -> int:
    """Write the bid for each lot, and return the last row."""
    units = lots.units
    bid.headings(top, ("Lot",), ("", "", f"Length ({units})", "Your bid"))
    rows = zip(lots.names, lots.length_m, subtotal_rows, strict=True)
    for row, (name, metres, subtotal_row) in enumerate(rows, start=top + 1):
        bid.put(f"A{row}", name)
        bid.put(f"D{row}", metres / METRES_IN[units], "quantity")
        bid.formula(f"E{row}", f"={LOTS_SHEET}!G{subtotal_row}")
    return top + len(lots.names)


def _write_quantities(by_lot: _Sheet, lots: Lots, items: list[str]) -> list[int]:
    """Write each lot's items and its subtotal, and return the rows of the subtotals."""
    by_lot.headings(_ITEMS_ROW - 1, LOT_HEADINGS[:3], LOT_HEADINGS[3:])
    by_lot.sheet.freeze_panes(_ITEMS_ROW - 1, 0)
    by_lot.sheet.repeat_rows(_ITEMS_ROW - 2)
    by_lot.sheet.set_column("A:B", 22)
    by_lot.sheet.set_column("C:G", 17)
    by_lot.sheet.set_column("H:H", options={"hidden": True})  # The class's number, to add up by.

    subtotal_rows = []
    row = _ITEMS_ROW
    for lot, name in enumerate(lots.names):
        own = [item for item in items if (lot, item) in lots.quantities]
        used = f"F{row}:F{row + len(own) - 1}"
        amounts = f"G{row}:G{row + len(own) - 1}"
        declined = f'COUNTIF({used},"no")>0'
        for item in own:
            number = items.index(item)
            general = f"{_BID_SHEET}!C{_CLASSES_ROW + number}"
            for column, text in zip("ABC", (name, item, _unit_of(item, lots)), strict=True):
                by_lot.put(f"{column}{row}", text)
            by_lot.put(f"D{row}", lots.quantities[lot, item], "quantity")
            by_lot.ask_price(f"E{row}")
            # A no on the first sheet stands, as it does in any table of rates.
            price = f'IF(E{row}<>"",E{row},IF({general}="","",{general}))'
            by_lot.formula(f"F{row}", f'=IF({general}="no","no",{price})')
            amount = f"D{row}*F{row}" if lots.decimals is None else f"ROUND(D{row}*F{row},2)"
            by_lot.formula(f"G{row}", f'=IF(OR({declined},NOT(ISNUMBER(F{row}))),"",{amount})')
            by_lot.put(f"H{row}", number + 1)
            row += 1
        complete = f'IF(COUNT({used})={len(own)},ROUND(SUM({amounts}),2),"{_MISSING}")'
        by_lot.total(row, f"Total, {name}", "ABCDEFG", f'=IF({declined},"no bid",{complete})')
        subtotal_rows.append(row)
        row += 2
    return subtotal_rows
