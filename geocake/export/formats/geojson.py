"""``zones.geojson``: the pieces as RFC 7946, with the style that QGIS loads beside them.

The text is built with Arrow's array functions, which is faster than GDAL's writer.
"""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from pyproj import Transformer

from geocake.export.columns import to_arrow
from geocake.export.layers import STORED
from geocake.export.style import categorized_qml
from geocake.model.arrays import offsets_of

if TYPE_CHECKING:
    from collections.abc import Iterable
    from pathlib import Path

    from geopandas import GeoDataFrame

    from geocake.export.layers import Layers
    from geocake.export.packs.pack import Pack
    from geocake.model import Floats

__all__ = ["write", "write_pack"]

_DECIMALS = 7  # Of a degree: about a centimetre.
_BATCH = 20_000  # Features whose text is in memory at once.
# Without this member, readers would take a drawing's coordinates for degrees.
_DRAWING = {"type": "name", "properties": {"name": 'LOCAL_CS["Drawing",UNIT["unknown",1]]'}}


def write(layers: Layers, folder: Path) -> None:
    """Write the pieces, and any other layer that has a file of its own, each with its style."""
    _write_lines(layers.pieces, folder / "zones.geojson", layers.report.credit)
    _write_style(layers.summary["name"], layers.summary["colour"], folder)
    for name, storage in STORED.items():
        lines = getattr(layers, name)
        if storage.geojson and lines is not None and len(lines):
            _write_lines(lines, folder / f"{name}.geojson", layers.report.credit)
            (folder / f"{name}.qml").write_bytes(storage.style(layers).encode())


def write_pack(pack: Pack, folder: Path) -> None:
    """Write one agent's pieces and their style."""
    _write_lines(pack.pieces, folder / "zones.geojson", pack.credit)
    _write_style([pack.name], [pack.colour], folder)


def _write_style(names: Iterable[str], colours: Iterable[str], folder: Path) -> None:
    (folder / "zones.qml").write_bytes(categorized_qml(names, colours, geometry="line").encode())


def _write_lines(lines: GeoDataFrame, path: Path, credit: str | None) -> None:
    """Write LineStrings, one feature per line of text. The same input gives the same bytes."""
    header: dict[str, object] = {"type": "FeatureCollection", "name": path.stem}
    if lines.crs is None:
        header["crs"] = _DRAWING
    if credit:
        header["attribution"] = credit
    to_lonlat = lines.crs and Transformer.from_crs(lines.crs, 4326, always_xy=True)
    table = to_arrow(lines.drop(columns=lines.geometry.name))
    shapes = lines.geometry.to_numpy()
    with path.open("wb") as file:
        file.write(json.dumps(header, ensure_ascii=False)[:-1].encode() + b', "features": [\n')
        for first in range(0, len(lines), _BATCH):
            batch = shapes[first : first + _BATCH]
            xy = shapely.get_coordinates(batch)
            if to_lonlat:
                lon, lat = to_lonlat.transform(xy[:, 0], xy[:, 1])
                xy = np.c_[np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon), lat]
            offsets = offsets_of(shapely.get_num_coordinates(batch))
            features = _glue(
                '{"type":"Feature","properties":{',
                _properties(table.slice(first, _BATCH)),
                '},"geometry":{"type":"LineString","coordinates":[',
                pc.binary_join(pa.ListArray.from_arrays(offsets, _positions(xy)), ","),
                "]}}",
            )
            text = pc.binary_join(pa.ListArray.from_arrays([0, len(batch)], features), ",\n")
            if first > 0:
                file.write(b",\n")
            file.write(text[0].as_buffer())
        file.write(b"\n]}\n")


def _glue(*texts: str | pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(*texts, "")


def _positions(xy: Floats) -> pa.Array:
    # Adding zero turns -0.0 into 0.0.
    x, y = (pa.array(np.round(axis, _DECIMALS) + 0.0).cast(pa.string()) for axis in xy.T)
    return _glue("[", x, ",", y, "]")


def _properties(table: pa.Table) -> pa.Array:
    texts: list[str | pa.Array] = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        comma = "," if texts else ""
        key = f"{comma}{json.dumps(name, ensure_ascii=False)}:"
        texts += [key, _values(column.combine_chunks()).fill_null("null")]
    return _glue(*texts)


def _values(column: pa.Array) -> pa.Array:
    if pa.types.is_string(column.type):
        coded = column.dictionary_encode()
        quoted = [json.encoder.encode_basestring(text) for text in coded.dictionary.to_pylist()]
        return pa.array(quoted, pa.string()).take(coded.indices)
    text = column.cast(pa.string())
    if pa.types.is_floating(column.type):  # A whole number keeps its point, and so its type.
        whole = pc.ascii_is_decimal(pc.ascii_ltrim(text, "-"))
        return pc.if_else(pc.is_finite(column), pc.if_else(whole, _glue(text, ".0"), text), None)
    if pa.types.is_temporal(column.type):
        return _glue('"', pc.replace_substring(text, " ", "T"), '"')
    return text
