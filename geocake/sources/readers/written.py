"""Find the geometry in a plain table: WKT, WKB or GeoJSON in a column under any heading."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geocake.errors import InputError
from geocake.sources.geometry.ground import WGS84, could_be_degrees, parse_crs
from geocake.sources.readers.gdal import read_gdal
from geocake.sources.readers.scratch import scratch_folder
from geocake.sources.source import EMPTY_WORDS

if TYPE_CHECKING:
    from geocake.sources.readers.layers import Kind

__all__ = ["DIMENSIONS", "POINT_HEADINGS", "is_geometry", "with_geometry"]

DIMENSIONS = {"point": 0, "line": 1, "polygon": 2}

_X_HEADINGS = ("lon", "lng", "long", "longitude", "x", "easting")
_Y_HEADINGS = ("lat", "latitude", "y", "northing")
POINT_HEADINGS = (*_X_HEADINGS, *_Y_HEADINGS)

_SRID = r"^SRID=(\d+)\s*;\s*"
_WKT = re.compile(
    rf"(?:{_SRID})?(?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|MULTICURVE|MULTISURFACE|CURVEPOLYGON|"
    r"CIRCULARSTRING|COMPOUNDCURVE|GEOMETRYCOLLECTION)\s*Z?M?\s*(?:\([\s(A-Z]*[-+.\d].*\)|EMPTY)",
    re.IGNORECASE | re.DOTALL,
)
# A byte order, then a type and at least one point. Databases put 0x or \x before it.
_HEX_PREFIX = r"^[0\\]x"
_HEX_WKB = re.compile(
    rf"(?:{_HEX_PREFIX})?(?:01[0-9a-f]{{2}}0|00[0-9a-f]0000)[0-9a-f]{{35,}}", re.IGNORECASE
)
_GEOJSON = re.compile(r'\{.*"coordinates"\s*:.*\}', re.DOTALL)
_ONE_POINT_LINE = re.compile(r"LINESTRING\s*Z?M?\s*\([-+.\d\se]*\)", re.IGNORECASE)
_USUAL_HEADINGS = ("wkt", "geometry", "geom", "the_geom")
_CELLS_TRIED = 20
_SHORTEST_WKB = 21  # A point.
_EXCEL_CELL_LETTERS = 32_767
_SHOWN_LETTERS = 60


def is_geometry(cell: Any) -> bool:
    """Tell whether a cell looks like a geometry.

    >>> is_geometry("LineString Z (0 0 0, 1 1 0)"), is_geometry("Point Road (north)")
    (True, False)
    """
    if isinstance(cell, bytes):
        return len(cell) >= _SHORTEST_WKB and is_geometry(cell[:_SHORTEST_WKB].hex())
    if isinstance(cell, str):
        return any(form.fullmatch(cell.strip()) for form in (_WKT, _HEX_WKB, _GEOJSON))
    return isinstance(cell, shapely.Geometry)


def with_geometry(table: pd.DataFrame, name: str, prefer: Kind | None) -> pd.DataFrame:
    """Return a table as a GeoDataFrame if it holds geometry, and as it is if not."""
    heading = _geometry_column(table, prefer)
    if heading is None:
        return table if prefer == "line" else _with_points(table)
    cells = table[heading]
    shapes = _shapes(cells)
    _check_all_read(cells, shapes, name)
    others = table.drop(columns=heading).rename(columns={"geometry": "geometry_"})
    return GeoDataFrame(others, geometry=shapes, crs=_stated_crs(cells, shapes, name))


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
            merits[heading] = (is_wanted, str(heading).lower() in _USUAL_HEADINGS, dimension)
    return max(merits, key=merits.__getitem__, default=None)


def _shapes(cells: pd.Series) -> Any:
    """Return the geometry in each cell, or None."""
    values = cells.to_numpy(dtype=object, na_value=None)
    shapes = np.where(shapely.is_geometry(values), values, np.array(None))
    is_text = np.array([isinstance(value, str) for value in values], dtype=bool)
    is_binary = np.array([isinstance(value, bytes) for value in values], dtype=bool)
    texts = pd.Series(values[is_text], dtype=object).str.strip()
    texts = texts.str.replace(f"(?i){_SRID}|{_HEX_PREFIX}", "", regex=True)
    try:
        shapes[is_binary] = shapely.from_wkb(values[is_binary], on_invalid="fix")
        shapes[is_text] = _from_text(texts)
    except NotImplementedError:  # Shapely has no curves.
        shapes[is_binary] = _straightened([value.hex() for value in values[is_binary]])
        shapes[is_text] = _straightened(texts.tolist())
    return shapes


def _from_text(texts: pd.Series) -> Any:
    values = texts.to_numpy()
    is_hex = texts.str.startswith("0").to_numpy(dtype=bool)
    is_json = texts.str.startswith("{").to_numpy(dtype=bool)
    is_wkt = ~is_hex & ~is_json
    shapes = np.full(len(values), None)
    shapes[is_hex] = shapely.from_wkb(values[is_hex], on_invalid="fix")
    shapes[is_json] = shapely.from_geojson(values[is_json], on_invalid="ignore")
    shapes[is_wkt] = shapely.from_wkt(values[is_wkt], on_invalid="fix")
    return shapes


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


def _stated_crs(cells: pd.Series, shapes: Any, name: str) -> Any:
    """Return the coordinate system that PostGIS's forms of WKT and WKB state in each cell."""
    codes = set(np.unique(shapely.get_srid(shapes)).tolist())
    for cell in cells.to_numpy(dtype=object):
        if isinstance(cell, str) and (found := re.match(_SRID, cell, re.IGNORECASE)):
            codes.add(int(found[1]))
    stated = sorted(code for code in codes if code > 0)
    if len(stated) > 1:
        raise InputError(
            f"{name} mixes the coordinate systems {stated[0]} and {stated[1]} in the column "
            f"{cells.name!r}. Export all of it in one."
        )
    try:
        return parse_crs(stated[0]) if stated else None
    except InputError:  # A database may number a system of its own.
        return None


def _with_points(table: pd.DataFrame) -> pd.DataFrame:
    """Make points of two columns of coordinates, if the table has them."""
    numeric = {str(name).lower(): name for name in table.select_dtypes("number")}
    x = next((heading for heading in _X_HEADINGS if heading in numeric), None)
    y = next((heading for heading in _Y_HEADINGS if heading in numeric), None)
    if x is None or y is None:
        return table
    headings = [numeric[x], numeric[y]]
    xy = table[headings].to_numpy(dtype=np.float64, na_value=np.nan)
    placed = ~np.isnan(xy).any(axis=1)
    points = np.where(placed, shapely.points(xy), np.array(None))
    crs = WGS84 if y.startswith("lat") and could_be_degrees(xy[placed]) else None
    return GeoDataFrame(table.drop(columns=headings), geometry=points, crs=crs)
