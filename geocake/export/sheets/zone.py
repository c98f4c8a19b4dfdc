"""One agent's part of a workbook: its streets, and its subtotals by class."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake.export.sheets.spreadsheet import Column
from geocake.units import SMALL_UNIT

if TYPE_CHECKING:
    from pandas import DataFrame

    from geocake.export.sheets.bill import Bill
    from geocake.export.sheets.spreadsheet import Sheet

__all__ = [
    "AMOUNT_FORMAT",
    "COUNT_FORMAT",
    "LENGTH_FORMAT",
    "add_classes",
    "add_price_notes",
    "add_streets",
    "class_columns",
    "street_columns",
    "totals_of",
]

AMOUNT_FORMAT = "#,##0.00"
COUNT_FORMAT = "General"  # Points may have weights that are not whole.
LENGTH_FORMAT = "#,##0.000"
_PRICE_FORMAT = "#,##0.00##"


def street_columns(bill: Bill) -> list[Column]:
    """Return the columns of a street list. Those that would be empty are left out."""
    small = SMALL_UNIT[bill.units]
    columns = [Column("street", "Street", 46)]
    columns += _if_filled(bill, Column("lot", "Lot", 12), Column("class", "Class", 16))
    columns.append(Column("short_length", f"Length ({small})", 13, "#,##0.0"))
    columns += _price_columns(bill)
    return columns + _if_filled(
        bill, Column("place", "Starts at", 24), Column("handovers", "Changes hands", 60)
    )


def class_columns(bill: Bill) -> list[Column]:
    """Return the columns of a table of subtotals."""
    columns = [Column("label", "Class", 34), *_if_filled(bill, Column("lot", "Lot", 12))]
    columns.append(Column("length", f"Length ({bill.units})", 13, LENGTH_FORMAT))
    return columns + _price_columns(bill)


def _price_columns(bill: Bill) -> list[Column]:
    if bill.priced:
        columns = [
            *_if_filled(bill, Column("item", "Rate", 24)),
            Column("quantity", "Quantity", 12, LENGTH_FORMAT),
            Column("unit", "Unit", 10),
            Column("unit_price", "Unit price", 13, _PRICE_FORMAT),
        ]
    else:
        columns = _if_filled(bill, Column("points", "Points", 10, COUNT_FORMAT))
    if bill.amount_word:
        columns.append(Column("amount", bill.amount_word.capitalize(), 16, AMOUNT_FORMAT))
    return columns


def _if_filled(bill: Bill, *columns: Column) -> list[Column]:
    return [column for column in columns if bill.has(column.key)]


def add_streets(sheet: Sheet, bill: Bill) -> None:
    """List one agent's streets, then their subtotals by class, and the total."""
    sheet.add_rows(bill.streets)
    sheet.skip()
    if bill.has("class") or bill.priced:
        sheet.add_rows(bill.classes)
    _add_totals(sheet, bill, "Total")


def add_classes(sheet: Sheet, bill: Bill, total_label: str = "Total") -> None:
    """List one agent's subtotals by class, and the total."""
    sheet.add_rows(bill.classes)
    _add_totals(sheet, bill, total_label)


def _add_totals(sheet: Sheet, bill: Bill, label: str) -> None:
    in_lots = bill.classes[bill.classes["lot"] != ""]  # A lump sum is in none.
    if in_lots["lot"].nunique() > 1:
        for lot, classes in in_lots.groupby("lot", sort=False):
            sheet.add_total(f"Subtotal for {lot}", totals_of(classes), bold=False)
    sheet.add_total(label, totals_of(bill.classes))


def totals_of(rows: DataFrame) -> dict[str, float]:
    """Add up some rows of a bill, by the keys of the columns that show them."""
    return {key: float(rows[key].sum()) for key in ("length", "short_length", "points", "amount")}


def add_price_notes(sheet: Sheet, bill: Bill) -> None:
    """Say so where a unit price is not the figure that the agent gave."""
    if bill.converted:
        sheet.add_note(
            "Prices that were given in metric units are converted. Amounts are the same."
        )
    if bill.priced and bill.classes["averaged"].any():
        sheet.add_note("Where the lines of a row differ in price, the unit price is their mean.")
