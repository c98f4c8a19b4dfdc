"""A table whose cells are all text, and which can say where each of them stands."""

from __future__ import annotations

import numbers
import unicodedata
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from geocake.errors import InputError
from geocake.notes import warn
from geocake.numerals import Stored
from geocake.wording import listing, quoted

if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence

    from pandas import DataFrame

    Row = tuple[int, list[str]]
    """A row's number as the user sees it, and its cells."""

EMPTY_WORDS = ("", "<null>", "null", "none", "nan", "n/a", "\\n")
"""What exports write in a cell that has no value, in lower case."""

# A byte-order mark, spaces of no width, and the character with which DOS ended a file.
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060\x1a"))


class Sheet(NamedTuple):
    """The rows of a text file or a worksheet that are not empty, before a header is chosen.

    `title` names it in messages. Rows are counted from 1, and columns from 0.
    """

    title: str
    rows: list[Row]
    separator: str | None = None
    name: str = ""
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Table:
    """A header and the rows under it. No row is empty, or narrower than the header.

    Attributes
    ----------
    title
        The table's name in messages.
    separator
        What stood between the cells of a text file.
    lettered
        Whether cells have addresses like B2, as they do in a file.
    rows_above, sheet_name
        What stands over the header, and the name of its worksheet.
    units
        The cells of a row of units under the header, if there is one.
    hidden_rows, hidden_columns
        What a spreadsheet does not show.
    """

    title: str
    header: list[str]
    rows: list[Row]
    separator: str | None = None
    lettered: bool = True
    rows_above: Sequence[Row] = ()
    sheet_name: str = ""
    units: Sequence[str] = ()
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()

    @property
    def above(self) -> list[str]:
        """The lines of the title, and the worksheet's name."""
        return [*(" ".join(filter(None, cells)) for _, cells in self.rows_above), self.sheet_name]

    def cell(self, number: int, column: int) -> str:
        """Say where a cell is, for a message."""
        place = f"cell {column_letters(column)}{number}" if self.lettered else f"row {number}"
        if heading := self.heading(column):
            place += f" (column {quoted(heading)})"
        return f"{self.title}, {place}"

    def heading(self, column: int) -> str:
        """Return a column's heading, which is empty beyond the end of the header."""
        return self.header[column] if column < len(self.header) else ""

    def texts(self, column: int) -> list[str]:
        """Return the cells of one column."""
        return [cells[column] for _, cells in self.rows]

    def check_headed(self, spared: Iterable[int] = ()) -> None:
        """Refuse a cell that has no heading, unless it is in one of the `spared` columns."""
        headed = {*spared, *(column for column, heading in enumerate(self.header) if heading)}
        width = max((len(cells) for _, cells in self.rows), default=0)
        unheaded = [column for column in range(width) if column not in headed]
        for number, cells in self.rows:
            for column in unheaded:
                if column < len(cells) and cells[column]:
                    raise self._unheaded(number, column, cells[column])

    def check_not_split(self) -> None:
        """Refuse a row that is wider than the header, as a comma in a cell makes it."""
        self.check_headed(spared=range(len(self.header)))

    def without_hidden_rows(self) -> Table:
        """Return the rows that a spreadsheet shows, with a warning if there are others."""
        hidden = [number for number, _ in self.rows if number in self.hidden_rows]
        if not hidden:
            return self
        warn(
            "rows passed over",
            f"{self.title}: passed over the hidden rows {listing(hidden)}. "
            "Show them in the spreadsheet to have them count.",
            count=len(hidden),
        )
        return replace(self, rows=[row for row in self.rows if row[0] not in self.hidden_rows])

    def _unheaded(self, number: int, column: int, text: str) -> InputError:
        remedy = "Give the column a heading, or delete it"
        if self.separator and column >= len(self.header):
            remedy = f"Put quotation marks round any cell that holds {self.separator!r}"
        return InputError(
            f"{self.cell(number, column)} holds {quoted(text)} under no heading. {remedy}."
        )


def cell_text(value: Any) -> str:
    """Write a value from a data frame or a workbook as a cell's text. Missing values are empty."""
    if isinstance(value, Stored):
        return value
    if isinstance(value, str):
        if value.isascii() and value.isprintable():  # Nearly every cell is, and this is quick.
            return value.strip()
        text = value.translate(_INVISIBLE).replace("\r\n", "\n").replace("\r", "\n")
        return unicodedata.normalize("NFC", text).strip()

    import pandas as pd

    if pd.isna(value) is True:
        return ""
    if isinstance(value, numbers.Number) and not isinstance(value, bool):
        return Stored(str(value).removesuffix(".0"))
    return str(value)


def filled_rows(records: Iterable[tuple[int, Sequence[Any]]]) -> list[Row]:
    """Return numbered rows as text, without those that are empty."""
    rows = ((number, [cell_text(value) for value in values]) for number, values in records)
    return [(number, cells) for number, cells in rows if any(cells)]


def frame_table(frame: DataFrame, title: str) -> Table:
    """Take a table from a data frame."""
    records = enumerate(frame.itertuples(index=False, name=None), start=1)
    header = [cell_text(heading) for heading in frame.columns]
    return Table(title, header, filled_rows(records), lettered=False)


def column_letters(column: int) -> str:
    """Name a column as spreadsheets do.

    >>> column_letters(0), column_letters(26)
    ('A', 'AA')
    """
    rest, last = divmod(column, 26)
    letter = chr(ord("A") + last)
    return column_letters(rest - 1) + letter if rest else letter
