"""Workbooks of plain tables, in which a user's text is never taken for a formula."""

from __future__ import annotations

import math
import re
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

from geocake.export.columns import unique_names
from geocake.export.sheets.rendering import Call, render
from geocake.export.tables import plain_text

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator, Mapping, Sequence
    from pathlib import Path

    from pandas import DataFrame

__all__ = ["Book", "Column", "Sheet", "new_book", "sheet_names"]

_LONGEST_SHEET_NAME = 31
_MOST_ROWS = 1_000_000  # Excel has 1,048,576, and the totals need some.
_HEADING_ROWS = 2
_SIDE_MARGIN_INCHES = 0.4
_LINE_POINTS = 15
_TALLEST_ROW_POINTS = 409


class Column(NamedTuple):
    """A column of a sheet: its name in the table, its heading, its width and its number format."""

    key: str
    heading: str
    width: int
    number_format: str | None = None


def sheet_names(agents: Iterable[str], *, taken: Iterable[str] = ()) -> list[str]:
    """Return names that Excel accepts for sheets, as near to the agents' own as may be.

    >>> sheet_names(["North/East", "north:east", "Summary", "'?'"], taken=["Summary"])
    ['North_East', 'north_east_2', 'Summary_2', '_']
    """
    plain = (re.sub(r"[\\/?*\[\]:\x00-\x1f\ufffe-\U0010ffff]", "_", name) for name in agents)
    trimmed = (name[:_LONGEST_SHEET_NAME].strip("' ") or "_" for name in plain)
    return unique_names(trimmed, taken=[*taken, "History"], width=_LONGEST_SHEET_NAME)


@contextmanager
def new_book(path: Path) -> Iterator[Book]:
    """Yield an empty workbook, and then save it."""
    book = Book()
    yield book
    path.write_bytes(render(book.sheets))


class Book:
    """A workbook that is being described, as `rendering` takes it."""

    def __init__(self) -> None:
        self.sheets: dict[str, list[Call]] = {}

    def add_sheet(self, name: str, title: str, columns: Sequence[Column]) -> Sheet:
        """Add a sheet with a title and headings, which are repeated on each printed page."""
        calls: list[Call] = [
            ("freeze_panes", _HEADING_ROWS, 0),
            ("repeat_rows", 0, _HEADING_ROWS - 1),
            ("set_landscape",),
            ("set_margins", _SIDE_MARGIN_INCHES, _SIDE_MARGIN_INCHES),
            ("fit_to_pages", 1, 0),
            ("set_footer", "&R&P / &N"),
            ("write_string", 0, 0, plain_text(title), _style(bold=True, font_size=14)),
        ]
        for place, column in enumerate(columns):
            side = "right" if column.number_format else "left"
            # The indent keeps text clear of a number to its left.
            after_number = side == "left" and place > 0 and columns[place - 1].number_format
            indent = 1 if after_number else None
            body = _style(num_format=column.number_format, indent=indent)
            heading = _style(bold=True, bottom=1, align=side, indent=indent)
            calls.append(("set_column", place, place, column.width, body))
            calls.append(("write_string", 1, place, column.heading, heading))
        self.sheets[name] = calls
        return Sheet(calls, columns)


class Sheet:
    """A sheet that is filled from the top down."""

    def __init__(self, calls: list[Call], columns: Sequence[Column]) -> None:
        self._calls = calls
        self._columns = columns
        self._row = _HEADING_ROWS

    def add_rows(self, table: DataFrame) -> None:
        """Add a table's rows. Columns that it lacks, and missing values, stay empty."""
        count = min(len(table), max(_MOST_ROWS - self._row, 0))
        for place, column in enumerate(self._columns):
            if column.key in table:
                cells = table[column.key].tolist()[:count]
                if not column.number_format:
                    cells = [plain_text(text) for text in cells]
                self._calls.append(("fill", self._row, place, cells))
        self._row += count
        if count < len(table):
            self.add_note(f"{len(table) - count:,} more rows do not fit on a sheet.")

    def add_total(self, label: str, figures: Mapping[str, float], *, bold: bool = True) -> None:
        """Add a row with a label, and figures by the keys of their columns."""
        rule = 1 if bold else None
        for place, column in enumerate(self._columns):
            style = _style(bold=bold, top=rule, num_format=column.number_format)
            if place == 0:
                self._calls.append(("write_string", self._row, place, plain_text(label), style))
            elif math.isfinite(figures.get(column.key, math.nan)):
                self._calls.append(("write_number", self._row, place, figures[column.key], style))
            else:
                self._calls.append(("write_blank", self._row, place, None, style))
        self._row += 1

    def add_note(self, text: str, *, bold: bool = False) -> None:
        """Add a sentence across the sheet, wrapped so that all of it is printed."""
        style = _style(text_wrap=True, valign="top", bold=bold)
        # Spreadsheets do not fit a row's height to a merged cell.
        lines = math.ceil(len(text) / sum(column.width for column in self._columns))
        self._calls += [
            ("merge_range", self._row, 0, self._row, len(self._columns) - 1, "", style),
            ("write_string", self._row, 0, plain_text(text), style),
            ("set_row", self._row, min(lines * _LINE_POINTS, _TALLEST_ROW_POINTS)),
        ]
        self._row += 1

    def skip(self) -> None:
        """Leave a row empty."""
        self._row += 1


def _style(**properties: Any) -> dict[str, Any]:
    """Return the properties of an XlsxWriter format, leaving out those that are None."""
    return {name: value for name, value in properties.items() if value is not None}
