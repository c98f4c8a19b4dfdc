"""Find the geometry in a plain table: WKT, WKB or GeoJSON in a column under any heading."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geocake.errors import InputError
from geocake.sources.geometry.ground import WGS84, could_be_degrees
from geocake.sources.readers.gdal import read_gdal
from geocake.sources.readers.scratch import scratch_folder
from geocake.tables.geometry import (
    GEOMETRY_HEADINGS,
    axis_columns,
    is_geometry,
    shapes_in,
    stated_crs,
)
from geocake.tables.table import EMPTY_WORDS

if TYPE_CHECKING:
    from geocake.sources.readers.layers import Kind

__all__ = ["DIMENSIONS", "with_geometry"]

DIMENSIONS = {"point": 0, "line": 1, "polygon": 2}

_ONE_POINT_LINE = re.compile(r"LINESTRING\s*Z?M?\s*\([-+.\d\se]*\)", re.IGNORECASE)
_CELLS_TRIED = 20
_EXCEL_CELL_LETTERS = 32_767
_SHOWN_LETTERS = 60


def with_geometry(table: pd.DataFrame, name: str, prefer: Kind | None) -> pd.DataFrame:
    """Return a table as a GeoDataFrame if it holds geometry, and as it is if not."""
    heading = _geometry_column(table, prefer)
    if heading is None:
        return table if prefer == "line" else _with_points(table)
    cells = table[heading]
    shapes = _shapes(cells)
    _check_all_read(cells, shapes, name)
    others = table.drop(columns=heading).rename(columns={"geometry": "geometry_"})
    return GeoDataFrame(others, geometry=shapes, crs=stated_crs(cells, shapes, name, heading))


def _geometry_column(table: pd.DataFrame, prefer: Kind | None) -> Any:
    """Return the best column of geometry. A table of lines may hold their midpoints as well."""
    merits = {}
    for heading, cells in table.items():
        if cells.dtype.kind != "O":
            continue
        sample = cells.dropna()[:_CELLS_TRIED]
        sample = sample[[is_geometry(cell) for cell in sample]]
        if len(sample):
            dimension = shapely.get_dimensions(_shapes(sample)).max()
            is_wanted = prefer is not None and dimension == DIMENSIONS[prefer]
            merits[heading] = (is_wanted, str(heading).lower() in GEOMETRY_HEADINGS, dimension)
    return max(merits, key=merits.__getitem__, default=None)


def _shapes(cells: pd.Series) -> Any:
    return shapes_in(cells, _straightened)


def _straightened(texts: list[str]) -> Any:
    """Have GDAL read geometry, since it turns curves into short segments."""
    if not texts:
        return np.empty(0, dtype=object)
    with scratch_folder() as folder:
        path = folder / "curves.csv"
        pd.DataFrame({"WKT": texts}).to_csv(path, index_label="row")
        return np.asarray(read_gdal(path).geometry, dtype=object)


def _check_all_read(cells: pd.Series, shapes: Any, name: str) -> None:
    """Refuse a cell that is filled but gave no geometry. Its line would be lost."""
    for row, cell in cells[shapely.is_missing(shapes)].dropna().items():
        text = cell.hex() if isinstance(cell, bytes) else str(cell).strip()
        if text.casefold() in EMPTY_WORDS or _ONE_POINT_LINE.search(text):
            continue
        remedy = "Correct it, or export the table again."
        if len(text) == _EXCEL_CELL_LETTERS:
            remedy = "Excel has cut it short. Use the table as it was before Excel saved it."
        raise InputError(
            f"Feature {row} of {name} has {text[:_SHOWN_LETTERS]!r} in the column {cells.name!r}, "
            f"which is not valid WKT or WKB. {remedy}"
        )


def _with_points(table: pd.DataFrame) -> pd.DataFrame:
    """Make points of two columns of coordinates, if the table has them."""
    numeric = list(table.select_dtypes("number"))
    axes = axis_columns(map(str, numeric))
    if not axes:
        return table
    headings = [numeric[column] for column in axes.values()]
    xy = table[headings].to_numpy(dtype=np.float64, na_value=np.nan)
    placed = ~np.isnan(xy).any(axis=1)
    points = np.where(placed, shapely.points(xy), np.array(None))
    crs = WGS84 if "lat" in axes and could_be_degrees(xy[placed]) else None
    return GeoDataFrame(table.drop(columns=headings), geometry=points, crs=crs)
