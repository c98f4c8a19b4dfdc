"""Write and read styled GeoPackages that QGIS 3.22 and later open without a warning."""

from __future__ import annotations

import sqlite3
import warnings
from contextlib import closing, contextmanager, suppress
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pyarrow as pa
import pyogrio
import shapely
from pyproj.exceptions import CRSError

from geocake.export.columns import to_arrow, to_pandas
from geocake.export.paths import readable, writable

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator, Mapping
    from pathlib import Path

    from pandas import DataFrame
    from pyproj import CRS

__all__ = [
    "add_layer",
    "add_styles",
    "add_table",
    "column_names",
    "quiet_gdal",
    "read_layers",
    "write_single_layer",
    "write_vector",
]

_BATCH = 100_000  # Shapes whose WKB is held as Python objects at once.
# In place of the time of writing, so that a plan always gives the same bytes.
_FIXED_TIME = "2000-01-01T00:00:00.000Z"
_STYLES_TABLE = """
CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256),
    f_table_schema TEXT(256), f_table_name TEXT(256), f_geometry_column TEXT(256),
    styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
    owner TEXT(30), ui TEXT(30),
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))
);
INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id)
VALUES ('layer_styles', 'attributes', 'layer_styles', 0);
"""
_STYLE_ROW = """
INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column,
                          styleName, styleQML, styleSLD, useAsDefault, description, owner)
VALUES ('', '', ?, 'geom', 'geocake', ?, '', 1, '', '')
"""


@contextmanager
def quiet_gdal() -> Iterator[None]:
    """Hold back warnings of things that are meant, or that geocake reports in its own words."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided|Value .* has been truncated")
        yield


def write_vector(
    frame: gpd.GeoDataFrame,
    path: Path,
    geometry: str,
    *,
    shapes: Iterable[Any] | None = None,
    **options: Any,
) -> None:
    """Hand a layer to GDAL as one Arrow table. `options` go to `pyogrio.write_arrow`.

    `shapes` yields the geometry in batches, in place of the frame's, if it is too large to hold.
    """
    table = to_arrow(frame.drop(columns=frame.geometry.name))
    if shapes is None:
        shapes = np.array_split(frame.geometry.to_numpy(), len(frame) // _BATCH + 1)
    batches = [pa.array(shapely.to_wkb(batch, output_dimension=2), pa.binary()) for batch in shapes]
    pyogrio.write_arrow(
        table.append_column("geom", pa.chunked_array(batches, pa.binary())),
        path,
        geometry_name="geom",
        geometry_type=geometry,
        crs=frame.crs and _wkt(frame.crs),
        **options,
    )


def _wkt(crs: CRS) -> str:
    """Spell a coordinate system so that GDAL keeps its unit.

    Given a UTM zone in feet with no code of its own, as WKT 2, GDAL stores the zone in metres.
    """
    is_in_metres = all(axis.unit_conversion_factor == 1 for axis in crs.axis_info)
    if crs.is_projected and not is_in_metres and "id" not in crs.to_json_dict():
        with suppress(CRSError):  # Not every system can be written as WKT 1.
            return crs.to_wkt("WKT1_GDAL")
    return crs.to_wkt()


def add_layer(
    path: Path,
    name: str,
    frame: gpd.GeoDataFrame,
    geometry: str,
    *,
    credit: str | None = None,
    shapes: Iterable[Any] | None = None,
) -> None:
    """Add a layer to a GeoPackage, which is made if need be. `shapes` is as for `write_vector`."""
    write_vector(
        frame,
        path,
        geometry,
        shapes=shapes,
        driver="GPKG",
        layer=name,
        dataset_options={"VERSION": "1.2"},
        layer_options={"DESCRIPTION": credit} if credit else None,
    )


def add_table(path: Path, name: str, table: DataFrame) -> None:
    """Add a table with no geometry to a GeoPackage."""
    pyogrio.write_arrow(to_arrow(table), path, driver="GPKG", layer=name)


def add_styles(path: Path, styles: Mapping[str, str]) -> None:
    """Store the QML that QGIS applies to each layer on opening it. This finishes the file."""
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript(_STYLES_TABLE)
        database.executemany(_STYLE_ROW, styles.items())
        database.execute("UPDATE gpkg_contents SET last_change = ?", [_FIXED_TIME])
        database.execute("UPDATE layer_styles SET update_time = ?", [_FIXED_TIME])


def write_single_layer(
    path: Path, name: str, frame: gpd.GeoDataFrame, geometry: str, *, style: str, credit: str | None
) -> None:
    """Write a new GeoPackage with one styled layer."""
    with quiet_gdal(), writable(path) as package:
        add_layer(package, name, frame, geometry, credit=credit)
    add_styles(path, {name: style})


def read_layers(path: Path, names: tuple[str, ...]) -> dict[str, DataFrame]:
    """Read the named layers and tables that exist, with the types that they were written with."""
    with readable(path) as package:
        present = (name for name, _ in pyogrio.list_layers(package) if name in names)
        return {name: _read_layer(package, name) for name in present}


def column_names(path: Path, layer: str) -> list[str]:
    """Return the columns of a layer, or none if the GeoPackage has no such layer."""
    with readable(path) as package:
        if layer not in pyogrio.list_layers(package)[:, 0]:
            return []
        return list(pyogrio.read_info(package, layer=layer)["fields"])


def _read_layer(path: Path, name: str) -> DataFrame:
    meta, table = pyogrio.read_arrow(path, layer=name, datetime_as_string=True)
    for column in np.flatnonzero(np.array(meta["ogr_types"]) == "OFTDateTime"):
        field = table.schema.get_field_index(meta["fields"][column])
        table = table.set_column(field, meta["fields"][column], _times(table.column(field)))
    if meta["geometry_type"] is None:
        return to_pandas(table)
    shapes = shapely.from_wkb(table[meta["geometry_name"]].to_numpy())
    frame = to_pandas(table.drop_columns(meta["geometry_name"]))
    return gpd.GeoDataFrame(frame, geometry=shapes, crs=meta["crs"])


def _times(texts: pa.ChunkedArray) -> pa.ChunkedArray:
    """Parse times, keeping apart those with no time zone, which GDAL would take for UTC."""
    for kind in (pa.timestamp("ms"), pa.timestamp("ms", "UTC")):
        with suppress(pa.ArrowInvalid):
            return texts.cast(kind)
    return texts
