"""Find a table in a CSV, TSV or xlsx file, whatever stands around it."""

from __future__ import annotations

import csv
import io
import re
from itertools import pairwise
from typing import TYPE_CHECKING

from geocake.errors import InputError
from geocake.notes import warn
from geocake.numerals import parse_numeral
from geocake.tables.decoding import decode
from geocake.tables.margins import without_units_row
from geocake.tables.table import Sheet, Table, filled_rows
from geocake.tables.workbook import read_workbook
from geocake.wording import quoted

if TYPE_CHECKING:
    from collections.abc import Callable
    from pathlib import Path

    from geocake.tables.table import Row

    Score = Callable[[str], int]
    """How much a cell looks like a heading of the table that is wanted."""

TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls"}
MAX_FILE_BYTES = 20_000_000

_SURE_SCORE = 2  # One weak match may be an ordinary cell, but a row that scores this is a header.
_ROWS_ABOVE_HEADER = 50
_LOTS_SHEET = "Lots"  # The second sheet of a bid form, which only an award has any use for.
_SAMPLE_CHARACTERS = 50_000  # Enough to hold the header, so each separator is tried on no more.
_SEPARATORS = (",", ";", "\t", "|")
_NO_SEPARATOR = "\x1f"
_ZIP_SIGNATURE = b"PK\x03\x04"
_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
# The lines that enclose a table which was copied out of a chat or a wiki.
_FENCE = re.compile(r"\A\s*```\w*|(?<=[\r\n])```\s*\Z")
# The apostrophe that keeps a spreadsheet from running a cell as a formula.
_GUARD = re.compile(r"^'(?='*[=+\-@])")


def read_table(path: Path, score: Score, *, max_bytes: int = MAX_FILE_BYTES) -> Table:
    """Read the table whose header is the row that `score` likes best. Rows above it are a title."""
    sheets = read_sheets(path, score, max_bytes=max_bytes)
    scores = [_find_header(sheet.rows, score)[0] for sheet in sheets]
    filled = [number for number, sheet in enumerate(sheets) if sheet.rows]
    if not filled:
        raise InputError(f"{path.name} is empty. It needs a header row, and rows under it.")
    best = sheets[max(filled, key=scores.__getitem__)]
    for sheet, points in zip(sheets, scores, strict=True):
        if sheet is not best and points >= _SURE_SCORE and sheet.name != _LOTS_SHEET:
            warn(
                "sheet passed over",
                f"{path.name}: read the sheet {quoted(best.name)}, and not {quoted(sheet.name)}. "
                "If that is wrong, hide the sheet that was read.",
            )
    table = table_under(best, _find_header(best.rows, score)[1])
    naming = [column for column, text in enumerate(table.header) if score(text) >= _SURE_SCORE]
    return without_units_row(table, naming)


def read_sheets(path: Path, score: Score, *, max_bytes: int = MAX_FILE_BYTES) -> list[Sheet]:
    """Read every visible sheet of a workbook, or a text file as one sheet.

    The separator of a text file is the one that gives a row with the best `score`.
    """
    data = _read_bytes(path, max_bytes)
    if data.startswith(_ZIP_SIGNATURE) or path.suffix.lower() in {".xlsx", ".xlsm"}:
        return read_workbook(data, path.name)
    return [_text_sheet(decode(data, path.name), path.name, score)]


def table_under(sheet: Sheet, place: int) -> Table:
    """Return the table whose header is ``sheet.rows[place]``."""
    header = sheet.rows[place][1]
    rows = []
    for number, cells in sheet.rows[place + 1 :]:
        cells.extend([""] * (len(header) - len(cells)))
        # A report that was laid out for printing repeats its header on every page.
        if len(header) == 1 or cells != header:
            rows.append((number, cells))
    return Table(
        sheet.title,
        header,
        rows,
        sheet.separator,
        rows_above=sheet.rows[:place],
        sheet_name=sheet.name,
        hidden_rows=sheet.hidden_rows,
        hidden_columns=sheet.hidden_columns,
    )


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            if path.stat().st_size > max_bytes:
                raise InputError(
                    f"{path.name} is over the limit of {max_bytes // 10**6:,} MB for a table. "
                    "Check that it is the right file."
                )
            # A pipe states no size, so the amount that is read has to be limited as well.
            data = file.read(max(path.stat().st_size, MAX_FILE_BYTES) + 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path.") from None
    except (OSError, ValueError) as error:
        reason = "it is a folder" if path.is_dir() else getattr(error, "strerror", error)
        raise InputError(f"Can't read {path}: {reason}. Give a CSV, TSV or xlsx file.") from None
    if len(data) > max(path.stat().st_size, MAX_FILE_BYTES):
        raise InputError(f"{path.name} is too long for a table. Check that it is the right file.")
    if data.startswith(_OLD_EXCEL_SIGNATURE):
        raise InputError(
            f"{path.name} is an old .xls workbook, or has a password. "
            "Save it as .xlsx with no password, or as CSV."
        )
    return data


def _text_sheet(text: str, title: str, score: Score) -> Sheet:
    def merit(separator: str) -> tuple[int, int]:
        try:
            rows = _split(text[:_SAMPLE_CHARACTERS], separator, strict=False)
        except csv.Error:
            return -1, 0
        points, place = _find_header(rows, score)
        width = len(rows[place][1]) if rows else 0
        return points, width

    text = _FENCE.sub("", text)
    # In a file of one column, a comma belongs to the name that it stands in.
    separator = max((_NO_SEPARATOR, *_SEPARATORS), key=merit)
    try:
        rows = _split(text, separator, strict=True)
    except csv.Error as error:
        raise InputError(
            f"{title}, {error}. Look for a quotation mark that is not closed, "
            "or save the file again from the spreadsheet."
        ) from None
    return Sheet(title, rows, separator)


def _split(text: str, separator: str, *, strict: bool) -> list[Row]:
    """Split text into rows. If `strict`, an open quotation mark may not swallow rows."""
    # The empty line that is added comes back as an empty record, unless a quotation is open.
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
    if "'" in text:
        records = [[_GUARD.sub("", cell) for cell in record] for record in records]
    return filled_rows(enumerate(records, start=1))


def _find_header(rows: list[Row], score: Score) -> tuple[int, int]:
    """Return the best score of a row, and the header's place among the rows.

    Where no row is surely the header, it is the first of several cells that has numbers under it.
    """
    top = [cells for _, cells in rows[:_ROWS_ABOVE_HEADER]]
    points = [sum(map(score, set(cells))) for cells in top] or [0]
    best = max(points)
    if best < _SURE_SCORE:
        for place, (cells, below) in enumerate(pairwise(top)):
            if sum(map(bool, cells)) > 1 and any(map(parse_numeral, below[1:])):
                return best, place
    return best, points.index(best)
