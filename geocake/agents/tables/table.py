"""Find a table in a CSV, TSV or xlsx file, or a data frame, and keep every cell as text."""

from __future__ import annotations

import csv
import io
import numbers
import re
import unicodedata
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from geocake.agents.tables.decoding import decode
from geocake.agents.wording import quoted
from geocake.errors import InputError
from geocake.numerals import Stored
from geocake.progress import log

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Sequence
    from pathlib import Path

    from pandas import DataFrame

    # A row's number as the user sees it, and its cells.
    Row = tuple[int, list[str]]
    # How much a cell looks like a heading of the table that is wanted.
    Score = Callable[[str], int]

MAX_FILE_BYTES = 20_000_000
_ROWS_ABOVE_HEADER = 50
_SEPARATORS = (",", ";", "\t", "|")
_NO_SEPARATOR = "\x1f"
# The apostrophe that keeps a spreadsheet from running a cell as a formula.
_GUARD = re.compile(r"^'(?='*[=+\-@])")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060\x1a"))


@dataclass(frozen=True)
class Table:
    """A header and the rows under it. Every row is as wide as the header, and none is empty."""

    title: str
    header: list[str]
    rows: list[Row]
    separator: str | None = None
    lettered: bool = True

    def cell(self, number: int, column: int) -> str:
        """Say where a cell is, for a message."""
        place = f"cell {_letters(column)}{number}" if self.lettered else f"row {number}"
        heading = self.header[column] if column < len(self.header) else ""
        return f"{self.title}, {place}" + (f" (column {quoted(heading)})" if heading else "")


def cell_text(value: Any) -> str:
    """Write a value from a data frame or a workbook as a cell's text. Missing values are empty."""
    import pandas as pd

    if isinstance(value, Stored):
        return value
    if isinstance(value, str):
        text = value.translate(_INVISIBLE).replace("\r\n", "\n").replace("\r", "\n")
        return unicodedata.normalize("NFC", text).strip()
    if pd.isna(value) is True:
        return ""
    if isinstance(value, numbers.Number) and not isinstance(value, bool):
        return Stored(str(value).removesuffix(".0"))
    return str(value)


def frame_table(frame: DataFrame, title: str) -> Table:
    """Take a table from a data frame."""
    records = enumerate(frame.itertuples(index=False, name=None), start=1)
    header = [cell_text(heading) for heading in frame.columns]
    return _squared(Table(title, header, _filled(records), lettered=False))


def read_table(path: Path, score: Score) -> Table:
    """Read the table whose header is the row that `score` likes best. Rows above it are a title."""
    data = _read_bytes(path)
    if data.startswith(b"PK\x03\x04") or path.suffix.lower() in {".xlsx", ".xlsm"}:
        return _workbook_table(data, path.name, score)
    return _text_table(decode(data, path.name), path.name, score)


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path.") from None
    except (OSError, ValueError) as error:
        reason = "it is a folder" if path.is_dir() else getattr(error, "strerror", error)
        raise InputError(f"Can't read {path}: {reason}. Give a CSV, TSV or xlsx file.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"{path.name} is over the limit of {MAX_FILE_BYTES // 10**6} MB for a table. "
            "Check that it is the right file."
        )
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path.name} is an old .xls workbook, or has a password. "
            "Save it as .xlsx with no password, or as CSV."
        )
    return data


def _workbook_table(data: bytes, title: str, score: Score) -> Table:
    from geocake.agents.tables.workbook import read_sheets

    sheets = {name: _filled(rows) for name, rows in read_sheets(data, title)}
    merit = {name: _find_header(rows, score)[0] for name, rows in sheets.items()}
    best = max(sheets, key=lambda name: (merit[name], bool(sheets[name])), default="")
    for name in sheets:
        if name != best and merit[name] > 1:
            log.warning("%s: read the sheet %s, and not %s.", title, quoted(best), quoted(name))
    place = f"{title}, sheet {quoted(best)}" if len(sheets) > 1 else title
    return _under_header(sheets.get(best, []), place, score, None)


def _text_table(text: str, title: str, score: Score) -> Table:
    def merit(separator: str) -> tuple[int, int]:
        try:
            rows = _split(text[:200_000], separator, strict=False)
        except csv.Error:
            return -1, 0
        points, place = _find_header(rows, score)
        return points, len(rows[place][1]) if rows else 0

    # In a file of one column, a comma belongs to the name that it stands in.
    separator = max((_NO_SEPARATOR, *_SEPARATORS), key=merit)
    try:
        rows = _split(text, separator, strict=True)
    except csv.Error as error:
        raise InputError(
            f"{title}, {error}. Look for a quotation mark that is not closed, "
            "or save the file again from the spreadsheet."
        ) from None
    return _under_header(rows, title, score, separator)


def _split(text: str, separator: str, *, strict: bool) -> list[Row]:
    """Split text into rows. If `strict`, an open quotation mark may not swallow rows."""
    lines = io.StringIO(text + "\n\n", newline=None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    records: list[list[str]] = []
    try:
        for record in reader:
            records.append(record)  # noqa: PERF402 (a failure needs the count so far)
    except csv.Error as error:
        raise csv.Error(f"row {len(records) + 1}: {error}") from None
    if strict and records[-1]:
        raise csv.Error(f"row {len(records)}: the file ends inside a cell")
    cells = ([_GUARD.sub("", cell) for cell in record] for record in records)
    return _filled(enumerate(cells, start=1))


def _filled(records: Iterable[tuple[int, Sequence[Any]]]) -> list[Row]:
    rows = ((number, [cell_text(cell) for cell in cells]) for number, cells in records if cells)
    return [row for row in rows if any(row[1])]


def _find_header(rows: list[Row], score: Score) -> tuple[int, int]:
    """Return the best score of a row, and the first place where it is reached."""
    points = [sum(map(score, set(cells))) for _, cells in rows[:_ROWS_ABOVE_HEADER]] or [0]
    return max(points), points.index(max(points))


def _under_header(rows: list[Row], title: str, score: Score, separator: str | None) -> Table:
    if not rows:
        raise InputError(f"{title} is empty. It needs a header row, and rows under it.")
    place = _find_header(rows, score)[1]
    return _squared(Table(title, rows[place][1], rows[place + 1 :], separator))


def _squared(table: Table) -> Table:
    """Give every row the header's width, refusing a cell that has no heading."""
    width = len(table.header)
    for number, cells in table.rows:
        for column, cell in enumerate(cells):
            if cell and not (column < width and table.header[column]):
                remedy = "Give the column a heading, or delete it"
                if table.separator and column >= width:
                    remedy = f"Put quotation marks round any cell that holds {table.separator!r}"
                raise InputError(
                    f"{table.cell(number, column)} holds {quoted(cell)} under no heading. {remedy}."
                )
        cells[:] = cells[:width] + [""] * (width - len(cells))
    return table


def _letters(column: int) -> str:
    """Name a column as spreadsheets do.

    >>> _letters(0), _letters(26)
    ('A', 'AA')
    """
    rest, last = divmod(column, 26)
    return (_letters(rest - 1) if rest else "") + chr(ord("A") + last)
