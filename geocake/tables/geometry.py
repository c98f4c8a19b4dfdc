"""Recognise the places in a table: WKT, WKB or GeoJSON in a cell, or columns of coordinates."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from geocake.errors import InputError
from geocake.tables.headings import heading_key

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

    from pandas import Series

GEOMETRY_HEADINGS = ("wkt", "wkb", "geometry", "geom", "the_geom", "shape")

_AXES = {
    "lon": "lon|lng|long|longitude|longitud|längengrad",
    "lat": "lat|latitude|latitud|breitengrad",
    "x": "x|easting|rechtswert",
    "y": "y|northing|hochwert",
}
_AXIS = {
    axis: re.compile(
        rf"(?:(?:depot|point|coord|gps)_?)?(?:{names})"
        r"(?:_?(?:coord(?:inate)?|deg(?:rees)?|dd|wgs_?84|m|ft|°))?"
    )
    for axis, names in _AXES.items()
}
_LONGEST_HEADING = 40  # A longer cell is no heading, and a geometry may be very long.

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
_SHORTEST_WKB = 21  # A point.


def axis_of(heading: str) -> str | None:
    """Return which of lon, lat, x and y a heading names, if any."""
    key = heading_key(heading) if len(heading) <= _LONGEST_HEADING else ""
    return next((axis for axis, pattern in _AXIS.items() if pattern.fullmatch(key)), None)


def axis_columns(headings: Iterable[str]) -> dict[str, int]:
    """Return the columns of lon and lat, or else those of x and y, or none.

    >>> axis_columns(["name", "Latitude", "Long."])
    {'lon': 2, 'lat': 1}
    """
    axes = [axis_of(heading) for heading in headings]
    for pair in (("lon", "lat"), ("x", "y")):
        if all(axis in axes for axis in pair):
            return {axis: axes.index(axis) for axis in pair}
    return {}


def is_geometry(cell: Any) -> bool:
    """Tell whether a cell looks like a geometry.

    >>> is_geometry("LineString Z (0 0 0, 1 1 0)"), is_geometry("Point Road (north)")
    (True, False)
    """
    if isinstance(cell, bytes):
        return len(cell) >= _SHORTEST_WKB and is_geometry(cell[:_SHORTEST_WKB].hex())
    if isinstance(cell, str):
        return any(form.fullmatch(cell.strip()) for form in (_WKT, _HEX_WKB, _GEOJSON))
    return hasattr(cell, "geom_type")


def shapes_in(cells: Series, straighten: Callable[[list[str]], Any] | None = None) -> Any:
    """Return the geometry in each cell, or None. Only `straighten` can read those with curves."""
    import pandas as pd
    import shapely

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
        if straighten is None:
            raise InputError("The table has curves, where points are needed.") from None
        shapes[is_binary] = straighten([value.hex() for value in values[is_binary]])
        shapes[is_text] = straighten(texts.tolist())
    return shapes


def _from_text(texts: Series) -> Any:
    import shapely

    values = texts.to_numpy()
    is_hex = texts.str.startswith("0").to_numpy(dtype=bool)
    is_json = texts.str.startswith("{").to_numpy(dtype=bool)
    is_wkt = ~is_hex & ~is_json
    shapes = np.full(len(values), None)
    shapes[is_hex] = shapely.from_wkb(values[is_hex], on_invalid="fix")
    shapes[is_json] = shapely.from_geojson(values[is_json], on_invalid="ignore")
    shapes[is_wkt] = shapely.from_wkt(values[is_wkt], on_invalid="fix")
    return shapes


def stated_crs(cells: Series, shapes: Any, title: str, heading: str) -> Any:
    """Return the coordinate system that PostGIS's forms of WKT and WKB state in each cell."""
    import shapely
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    codes = set(np.unique(shapely.get_srid(shapes)).tolist())
    for cell in cells.to_numpy(dtype=object):
        if isinstance(cell, str) and (found := re.match(_SRID, cell, re.IGNORECASE)):
            codes.add(int(found[1]))
    stated = sorted(code for code in codes if code > 0)
    if len(stated) > 1:
        raise InputError(
            f"{title} mixes the coordinate systems {stated[0]} and {stated[1]} in the column "
            f"{heading!r}. Export all of it in one."
        )
    try:
        crs = CRS.from_user_input(stated[0]) if stated else None
    except CRSError:  # A database may number a system of its own.
        return None
    return crs if crs and (crs.is_geographic or crs.is_projected) else None
