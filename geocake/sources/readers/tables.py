"""Read CSV files and workbooks, with all the tolerance that agents' tables get."""

from __future__ import annotations

import csv
from contextlib import contextmanager
from typing import TYPE_CHECKING

import pandas as pd

from geocake.numerals import write_number
from geocake.sources import limits
from geocake.sources.readers.scratch import as_utf8
from geocake.tables.columns import column_texts, typed_columns
from geocake.tables.files import read_sheets, table_under
from geocake.tables.geometry import axis_of, is_geometry
from geocake.tables.margins import without_units_row
from geocake.tables.table import EMPTY_WORDS
from geocake.units import length_unit
from geocake.wording import fold

if TYPE_CHECKING:
    from collections.abc import Iterator
    from pathlib import Path

    from geocake.sources.columns import StatedColumns
    from geocake.tables.table import Sheet, Table

__all__ = ["TEXT_TABLES", "WORKBOOKS", "read_tables"]

TEXT_TABLES = {".csv", ".tsv", ".psv"}
WORKBOOKS = {".xlsx", ".xlsm", ".xls"}

_ROWS_SEARCHED = 100  # The header and the first geometry stand within these.
_LONGEST_CELL = 2**31 - 1  # The most that the csv module takes on Windows.
_SURE = 2  # What a cell scores if it can only belong to the table that is wanted.


def read_tables(path: Path, encoding: str | None, stated: StatedColumns) -> dict[str, pd.DataFrame]:
    """Return the tables that hold features, by the names of their sheets, or else the first.

    The `stated` columns show the header of a table with no geometry.
    """
    wanted = {fold(name) for name in stated.names}

    def score(cell: str) -> int:
        if fold(cell) in wanted or is_geometry(cell):
            return _SURE
        return int(axis_of(cell) is not None)

    if path.suffix.lower() in WORKBOOKS:
        sheets = read_sheets(path, score, max_bytes=limits.FILE_BYTES)
    else:
        with as_utf8(path, encoding) as (plain, _), _long_cells():
            sheets = read_sheets(plain, score, max_bytes=limits.FILE_BYTES)
    sheets = [sheet for sheet in sheets if sheet.rows]
    headers = [(sheet, _header_place(sheet, wanted)) for sheet in sheets]
    found = [(sheet, place) for sheet, place in headers if place is not None]
    found = found or [(sheet, 0) for sheet in sheets[:1]]
    return {
        sheet.name or path.stem: _frame(table_under(sheet, place), stated) for sheet, place in found
    }


@contextmanager
def _long_cells() -> Iterator[None]:
    """Lift the csv module's limit on a cell, which the WKT of one long road can pass."""
    before = csv.field_size_limit(_LONGEST_CELL)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _header_place(sheet: Sheet, wanted: set[str]) -> int | None:
    """Return which row is the header. A sheet that has none is given one."""
    top = [cells for _, cells in sheet.rows[:_ROWS_SEARCHED]]
    first = next((k for k, cells in enumerate(top) if any(map(is_geometry, cells))), None)
    if first == 0:
        sheet.rows.insert(0, (0, [f"field_{k + 1}" for k in range(len(top[0]))]))
        return 0
    if first is not None:
        # Rows that lack their geometry may come first, so look up its column for the heading.
        column = next(k for k, cell in enumerate(top[first]) if is_geometry(cell))
        above = ["".join(cells[column : column + 1]).casefold() for cells in top[:first]]
        return max((k for k, cell in enumerate(above) if cell not in EMPTY_WORDS), default=0)
    hits = [sum(fold(c) in wanted or bool(axis_of(c)) for c in set(cells)) for cells in top]
    return hits.index(max(hits)) if max(hits) > 1 else None


def _frame(table: Table, stated: StatedColumns) -> pd.DataFrame:
    """Return a table with typed columns. Its features are numbered from 1, as QGIS does."""
    limits.check_size(len(table.rows), limits.FEATURES, "rows", table.title)
    wanted = {fold(name) for name in stated.names}
    named = [name for name in table.header if fold(name) in wanted]
    lengths = [name for name in named if fold(name) == fold(stated.length_column or "")]
    nodes = [name for name in named if name not in lengths]
    last_id = len(table.rows)
    table = without_units_row(table, map(table.header.index, nodes))
    columns = column_texts(table)
    typed = typed_columns(columns, table.title, table.separator, numeric=lengths, names=nodes)
    frame = pd.DataFrame(typed)
    for name, text in zip(table.header, table.units, strict=False):
        if name in lengths and frame[name].dtype.kind in "iuf" and (unit := length_unit(text)):
            frame[name] = frame[name].map(write_number, na_action="ignore").astype("string") + unit
    return frame.set_axis(range(last_id - len(frame) + 1, last_id + 1))
