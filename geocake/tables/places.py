"""Read a table that lists places: by their coordinates, or as WKT or WKB."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from geocake.errors import InputError
from geocake.notes import warn
from geocake.numerals import Stored, osm_number, parse_numeral, shown_marks
from geocake.tables.cells import Cell, read_coordinate, settle_numbers
from geocake.tables.geometry import (
    GEOMETRY_HEADINGS,
    axis_columns,
    axis_of,
    is_geometry,
    shapes_in,
    stated_crs,
)
from geocake.tables.headings import heading_key
from geocake.tables.margins import is_total_label, without_totals_row
from geocake.tables.table import EMPTY_WORDS
from geocake.wording import listing, quoted

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from numpy.typing import NDArray

    from geocake.model import Floats
    from geocake.numerals import Numeral
    from geocake.tables.table import Table

_PLAIN_NUMBER = re.compile(r"(?!-?\d{1,3}[.,]\d{3}$)-?\d+(?:[.,]\d+)?")  # Not one like 500,100.
_WITNESSES = 50  # So many coordinates are enough to show a table's decimal mark.


def place_score(text: str) -> int:
    """Return how strongly a cell suggests that its row heads a table of places."""
    return 1 if axis_of(text) else 2 * (text.lower() in GEOMETRY_HEADINGS)


def table_places(table: Table, *, crs: Any = None) -> GeoDataFrame:
    """Return a feature for each row, with the cells as text. An empty place has no geometry."""
    import geopandas as gpd
    import shapely

    axes = axis_columns(table.header)
    column = _geometry_column(table)
    if column is not None:
        shapes, stated = _shapes(table, column)
        crs = crs or stated
    elif axes:
        table.check_not_split()
        xy = np.column_stack([_coordinates(table, column, axis) for axis, column in axes.items()])
        _check_pairs(table, xy, list(axes.values()))
        shapes = shapely.points(xy)
        shapes[np.isnan(xy[:, 0])] = None
        if crs is None and "lon" in axes and _are_mostly_degrees(xy):
            crs = "EPSG:4326"
    else:
        raise InputError(
            f"{table.title} does not say where its points are. It needs the columns lon and lat, "
            "or x and y in the network's coordinates, or a column of WKT. Its headings are "
            f"{listing(filter(None, table.header), 12)}."
        )
    attributes = {
        heading: table.texts(table.header.index(heading))
        for heading in table.header
        if heading and heading != "geometry"
    }
    return gpd.GeoDataFrame(attributes, geometry=shapes, crs=crs)


def column_numbers(table: Table, column: int) -> Floats:
    """Return a column as numbers, with NaN where it holds none. Each text is read only once."""
    texts = table.texts(column)
    # A cell that was stored as 1.125 is not the same as one in which that was typed.
    keys = [(text, isinstance(text, Stored)) for text in texts]
    first_row = dict(zip(reversed(keys), (number for number, _ in table.rows[::-1]), strict=True))
    values = {}
    written = {}
    for key in dict.fromkeys(keys):
        text = key[0]
        if numeral := parse_numeral(text):
            written[key] = (Cell(text, table.cell(first_row[key], column)), numeral)
        else:
            values[key] = osm_number(text)
    witnesses = _witnesses(table)
    settled = settle_numbers(list(written.values()), table.separator, witnesses=witnesses)
    values |= dict(zip(written, settled, strict=True))
    return np.array([values[key] for key in keys], dtype=np.float64)


def without_remarks(table: Table) -> Table:
    """Pass over the footnotes and the total at the end of a table of coordinates."""
    axes = axis_columns(table.header).values()
    rows = list(without_totals_row(table).rows)
    while axes and rows:
        number, cells = rows[-1]
        filled = list(filter(None, cells))
        is_footnote = len(filled) == 1 and filled[0] == cells[0] and " " in filled[0]
        is_placed = any(re.search(r"^\W*\d", cells[axis]) for axis in axes)
        if is_placed or not (is_footnote or is_total_label(filled[0])):
            break
        message = (
            f"{table.title}: passed over row {number}, {quoted(filled[0])}, which has no place."
        )
        warn("rows passed over", message)
        rows.pop()
    return replace(table, rows=rows)


def _witnesses(table: Table) -> list[Numeral]:
    """Return the first coordinates, which may show the table's decimal mark."""
    axes = axis_columns(table.header).values()
    texts = (cells[axis] for _, cells in table.rows[:_WITNESSES] for axis in axes)
    return list(filter(None, map(parse_numeral, texts)))


def _are_mostly_degrees(xy: Floats) -> bool:
    """Tell degrees, with perhaps a slip among them, from metres that are headed lon and lat."""
    return bool(np.count_nonzero((np.abs(xy) > (180, 90)).any(axis=1)) <= len(xy) / 2)


def _geometry_column(table: Table) -> int | None:
    for column, heading in enumerate(table.header):
        filled = list(islice(filter(None, table.texts(column)), _WITNESSES))
        # Under such a heading, even a faulty geometry is meant as one, and is refused by its cell.
        is_meant = heading_key(heading) in GEOMETRY_HEADINGS and any("(" in text for text in filled)
        if any(map(is_geometry, filled)) or (is_meant and not axis_columns(table.header)):
            return column
    return None


def _shapes(table: Table, column: int) -> tuple[NDArray[np.object_], Any]:
    """Return a column's geometry, and the coordinate system that its cells state."""
    import pandas as pd

    texts = [None if text.casefold() in EMPTY_WORDS else text for text in table.texts(column)]
    cells = pd.Series(texts, dtype=object)
    shapes = shapes_in(cells)
    for (number, _), text, shape in zip(table.rows, texts, shapes, strict=True):
        if text and shape is None:
            raise InputError(
                f"{table.cell(number, column)}: {quoted(text)} is not a geometry. "
                "Write it like POINT (-71.25 -29.95)."
            )
    return shapes, stated_crs(cells, shapes, table.title, table.heading(column))


def _coordinates(table: Table, column: int, axis: str) -> Floats:
    marks = shown_marks(_witnesses(table))
    mark = marks.pop() if len(marks) == 1 and axis in {"x", "y"} else None
    values = np.full(len(table.rows), np.nan)
    for row, (number, cells) in enumerate(table.rows):
        text = cells[column]
        if _PLAIN_NUMBER.fullmatch(text):  # Nearly every one is, and this is quick.
            values[row] = float(text.replace(",", "."))
        elif text:
            values[row] = read_coordinate(Cell(text, table.cell(number, column)), axis, mark)
    return values


def _check_pairs(table: Table, xy: Floats, columns: list[int]) -> None:
    """Refuse a row that has only one of its two coordinates."""
    missing = np.isnan(xy)
    if (halves := missing[:, 0] != missing[:, 1]).any():
        row = int(halves.argmax())
        place = table.cell(table.rows[row][0], columns[int(missing[row, 1])])
        raise InputError(f"{place} is empty, so this point has no place. Fill it in.")
