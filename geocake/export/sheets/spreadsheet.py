"""Workbooks of plain tables, in which a user's text is never taken for a formula."""

from __future__ import annotations

import io
import math
import re
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any, NamedTuple

from xlsxwriter import Workbook

from geocake.export.columns import unique_names
from geocake.export.tables import plain_text

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator, Mapping, Sequence
    from pathlib import Path

    from pandas import DataFrame

__all__ = ["Book", "Column", "Sheet", "new_book", "sheet_names"]

_LONGEST_SHEET_NAME = 31
_MOST_ROWS = 1_000_000  # Excel has 1,048,576, and the totals need some.
_HEADING_ROWS = 2
_LINE_POINTS = 15
_TALLEST_ROW_POINTS = 409
# In place of the time of writing, so that a plan always gives the same bytes.
_FIXED_TIME = datetime(2000, 1, 1, tzinfo=UTC)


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
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as workbook:
        workbook.set_properties({"created": _FIXED_TIME})
        yield Book(workbook)
    path.write_bytes(content.getvalue())


class Book:
    """A workbook that is being written."""

    def __init__(self, workbook: Workbook) -> None:
        self._workbook = workbook
        self._styles: dict[str, Any] = {}

    def style(self, **properties: Any) -> Any:
        """Return XlsxWriter's format for some properties. Those that are None are left out."""
        key = repr(properties)
        if key not in self._styles:
            given = {name: value for name, value in properties.items() if value is not None}
            self._styles[key] = self._workbook.add_format(given)
        return self._styles[key]

    def add_sheet(self, name: str, title: str, columns: Sequence[Column]) -> Sheet:
        """Add a sheet with a title and headings, which are repeated on each printed page."""
        worksheet = self._workbook.add_worksheet(name)
        worksheet.freeze_panes(_HEADING_ROWS, 0)
        worksheet.repeat_rows(0, _HEADING_ROWS - 1)
        worksheet.set_landscape()
        worksheet.fit_to_pages(1, 0)
        worksheet.set_footer("&R&P / &N")
        worksheet.write_string(0, 0, plain_text(title), self.style(bold=True, font_size=14))
        for place, column in enumerate(columns):
            side = "right" if column.number_format else "left"
            # The indent keeps text clear of a number to its left.
            after_number = side == "left" and place > 0 and columns[place - 1].number_format
            indent = 1 if after_number else None
            body = self.style(num_format=column.number_format, indent=indent)
            heading = self.style(bold=True, bottom=1, align=side, indent=indent)
            worksheet.set_column(place, place, column.width, body)
            worksheet.write_string(1, place, column.heading, heading)
        return Sheet(self, worksheet, columns)


class Sheet:
    """A sheet that is filled from the top down."""

    def __init__(self, book: Book, worksheet: Any, columns: Sequence[Column]) -> None:
        self._book = book
        self._worksheet = worksheet
        self._columns = columns
        self._row = _HEADING_ROWS

    def add_rows(self, table: DataFrame) -> None:
        """Add a table's rows. Columns that it lacks, and missing values, stay empty."""
        shown = table[: max(_MOST_ROWS - self._row, 0)]
        write_number = self._worksheet.write_number
        write_string = self._worksheet.write_string
        for place, column in enumerate(self._columns):
            if column.key not in shown:
                continue
            cells = enumerate(shown[column.key].tolist(), start=self._row)
            if column.number_format:
                for row, number in cells:
                    if math.isfinite(number):
                        write_number(row, place, number)
            else:
                for row, text in cells:
                    if text:
                        write_string(row, place, plain_text(text))
        self._row += len(shown)
        if len(shown) < len(table):
            self.add_note(f"{len(table) - len(shown):,} more rows do not fit on a sheet.")

    def add_total(self, label: str, figures: Mapping[str, float], *, bold: bool = True) -> None:
        """Add a row with a label, and figures by the keys of their columns."""
        rule = 1 if bold else None
        for place, column in enumerate(self._columns):
            style = self._book.style(bold=bold, top=rule, num_format=column.number_format)
            if place == 0:
                self._worksheet.write_string(self._row, place, plain_text(label), style)
            elif math.isfinite(figures.get(column.key, math.nan)):
                self._worksheet.write_number(self._row, place, figures[column.key], style)
            else:
                self._worksheet.write_blank(self._row, place, None, style)
        self._row += 1

    def add_note(self, text: str, *, bold: bool = False) -> None:
        """Add a sentence across the sheet, wrapped so that all of it is printed."""
        width = sum(column.width for column in self._columns)
        style = self._book.style(text_wrap=True, valign="top", bold=bold)
        self._worksheet.merge_range(self._row, 0, self._row, len(self._columns) - 1, "", style)
        self._worksheet.write_string(self._row, 0, plain_text(text), style)
        # Spreadsheets do not fit a row's height to a merged cell.
        lines = math.ceil(len(text) / width)
        self._worksheet.set_row(self._row, min(lines * _LINE_POINTS, _TALLEST_ROW_POINTS))
        self._row += 1

    def skip(self) -> None:
        """Leave a row empty."""
        self._row += 1
