"""Set aside the rows that stand with a table's data but are none of it: units and totals."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from geocake.notes import warn
from geocake.numerals import CURRENCY, parse_numeral
from geocake.tables.rate_units import unit_named
from geocake.wording import fold

if TYPE_CHECKING:
    from collections.abc import Iterable

    from geocake.tables.table import Table

ROUNDING = 0.0011
"""Thirds written as 33.3% miss the whole by this much, and a total may be rounded alike."""

_NO_UNIT = "[-–—:]*|units?|text"
_NOT_A_LENGTH = re.compile(
    rf"{_NO_UNIT}|%|°|deg(?:rees)?|count|{CURRENCY}(?: ?(?:/|per ).+)?|per .+",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"(?:grand_)?totals?:?|sum:?|summe:?")


def without_units_row(table: Table, naming: Iterable[int]) -> Table:
    """Take a row of units from under the header, and keep it as the table's `units`.

    `naming` are the columns of names, which have no unit. A crew may well be called M or EUR.
    """
    if len(table.rows) < 2:
        return table
    cells = [text.strip("()[] ") for text in table.rows[0][1]]
    is_nameless = all(re.fullmatch(_NO_UNIT, cells[column], re.IGNORECASE) for column in naming)
    are_units = all(_NOT_A_LENGTH.fullmatch(text) or unit_named(text) for text in cells if text)
    if is_nameless and are_units and any(cells[1:]):
        return replace(table, rows=table.rows[1:], units=cells)
    return table


def is_total_label(text: str) -> bool:
    """Tell whether a cell is just a word for a total."""
    return bool(_TOTAL.fullmatch(fold(text)))


def without_totals_row(table: Table) -> Table:
    """Pass over a last row whose every number adds up its column. A firm may be called Total."""
    if len(table.rows) < 3:
        return table
    *above, (number, cells) = table.rows
    if not is_total_label(next(filter(None, cells))):
        return table
    columns = [
        column for column, text in enumerate(cells[: len(table.header)]) if parse_numeral(text)
    ]
    sums = (_adds_up([row[column] for _, row in above], cells[column]) for column in columns)
    if not (columns and all(sums)):
        return table
    warn("rows passed over", f"{table.title}: passed over row {number}, a row of totals.")
    return replace(table, rows=above)


def _adds_up(texts: list[str], total: str) -> bool:
    """Tell whether some cells add up to another, with either decimal mark."""
    *parts, whole = filter(None, map(parse_numeral, [*texts, total]))
    return any(
        abs(sum(part.value(mark) for part in parts) - whole.value(mark))
        <= ROUNDING * abs(whole.value(mark))
        for mark in ".,"
    )
