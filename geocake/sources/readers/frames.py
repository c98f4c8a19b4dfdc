"""Put a GeoDataFrame, from a file or from the caller, into one plain form."""

from __future__ import annotations

import hashlib
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geocake.errors import InputError
from geocake.notes import warn
from geocake.sources.geometry.ground import is_on_earth, parse_crs


def clean_frame(source: gpd.GeoDataFrame | gpd.GeoSeries) -> gpd.GeoDataFrame:
    """Return a frame with one geometry, columns named by distinct text, and a plain index."""
    frame = gpd.GeoDataFrame(geometry=source) if isinstance(source, gpd.GeoSeries) else source
    if frame.active_geometry_name not in frame.columns:
        raise InputError("The frame has no geometry. Choose its column with set_geometry.")
    table = pd.DataFrame(frame.loc[:, (frame.dtypes != "geometry").to_numpy()])
    if table.index.nlevels > 1:  # The edges of an osmnx graph are indexed by their nodes.
        levels = [name for name in table.index.names if name and name not in table.columns]
        table = table.reset_index(levels).reset_index(drop=True)
    if not table.index.is_unique:
        table = table.reset_index(drop=True)
    names = ["geometry"]
    for name in map(str, table.columns):
        free = name
        while free in names:
            free += "_"
        names.append(free)
    table.columns = names[1:]
    return gpd.GeoDataFrame(table, geometry=frame.geometry.array)


def with_crs(frame: gpd.GeoDataFrame, crs: Any) -> gpd.GeoDataFrame:
    """Return the frame in the coordinate system that the user named, if any."""
    if crs is None:
        return frame
    crs = parse_crs(crs)
    if is_on_earth(frame.crs) and not crs.equals(frame.crs, ignore_axis_order=True):
        warn(
            "crs",
            f"Reading coordinates as {crs.name}, though the source says {frame.crs.name}. Every "
            "length and place depends on that.",
        )
    return frame.set_crs(crs, allow_override=True)


def as_text(column: pd.Series) -> pd.Series:
    """Return a column as text, with blobs in hexadecimal if they are no text."""
    try:
        return column.astype(str)
    except UnicodeDecodeError:
        return column.map(lambda cell: cell.hex() if isinstance(cell, bytes) else cell).astype(str)


def frame_checksum(frame: gpd.GeoDataFrame) -> str:
    """Return a SHA-256 of a frame's geometry, coordinate system and columns."""
    digest = hashlib.sha256(repr((list(frame.columns), frame.crs and frame.crs.to_wkt())).encode())
    shapes = np.asarray(frame.geometry, dtype=object)
    digest.update(shapely.get_coordinates(shapes).tobytes())
    digest.update(shapely.get_num_coordinates(shapes).astype("<i8").tobytes())
    for name in frame.columns.drop("geometry"):
        column = frame[name]
        plain = as_text(column) if column.dtype.kind == "O" else column
        digest.update(pd.util.hash_pandas_object(plain, index=False).to_numpy().tobytes())
    return digest.hexdigest()
