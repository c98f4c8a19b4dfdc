"""``zones.geojson``: the pieces as RFC 7946, with the style that QGIS loads beside them."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

from geocake.export.columns import to_arrow
from geocake.export.coordinates import glue, in_batches, join_groups
from geocake.export.layers import STORED
from geocake.export.style import categorized_qml

if TYPE_CHECKING:
    from collections.abc import Iterable
    from pathlib import Path

    from geopandas import GeoDataFrame

    from geocake.export.layers import Layers
    from geocake.export.packs.pack import Pack

__all__ = ["write", "write_pack"]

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
    """Write one agent's pieces and its route, each with its style."""
    _write_lines(pack.pieces, folder / "zones.geojson", pack.credit)
    _write_style([pack.name], [pack.colour], folder)
    if pack.route is not None and len(pack.route.steps):
        _write_lines(pack.route.steps, folder / "routes.geojson", pack.credit)
        (folder / "routes.qml").write_bytes(pack.route.style(pack.colour).encode())


def _write_style(names: Iterable[str], colours: Iterable[str], folder: Path) -> None:
    (folder / "zones.qml").write_bytes(categorized_qml(names, colours, geometry="line").encode())


def _write_lines(lines: GeoDataFrame, path: Path, credit: str | None) -> None:
    """Write lines, one feature per line of text. The same input gives the same bytes."""
    header: dict[str, object] = {"type": "FeatureCollection", "name": path.stem}
    if lines.crs is None:
        header["crs"] = _DRAWING
    if credit:
        header["attribution"] = credit
    table = to_arrow(lines.drop(columns=lines.geometry.name))
    with path.open("wb") as file:
        file.write(json.dumps(header, ensure_ascii=False)[:-1].encode() + b', "features": [\n')
        for rows, paths in in_batches(lines):
            positions = paths.text(("[", ",", "]"), ("[", "]"), ",")
            geometry = pc.if_else(
                paths.counts > 1,  # As for a line that is cut at longitude 180.
                glue('"MultiLineString","coordinates":[', positions, "]"),
                glue('"LineString","coordinates":', positions),
            )
            features = glue(
                '{"type":"Feature","properties":{',
                _properties(table[rows]),
                '},"geometry":{"type":',
                geometry,
                "}}",
            )
            if rows.start > 0:
                file.write(b",\n")
            file.write(join_groups(features, [len(features)], ",\n")[0].as_buffer())
        file.write(b"\n]}\n")


def _properties(table: pa.Table) -> pa.Array:
    texts: list[str | pa.Array] = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        comma = "," if texts else ""
        key = f"{comma}{json.dumps(name, ensure_ascii=False)}:"
        texts += [key, _values(column.combine_chunks()).fill_null("null")]
    return glue(*texts)


def _values(column: pa.Array) -> pa.Array:
    if pa.types.is_string(column.type):
        coded = column.dictionary_encode()
        quoted = [json.encoder.encode_basestring(text) for text in coded.dictionary.to_pylist()]
        return pa.array(quoted, pa.string()).take(coded.indices)
    text = column.cast(pa.string())
    if pa.types.is_floating(column.type):  # A whole number keeps its point, and so its type.
        whole = pc.ascii_is_decimal(pc.ascii_ltrim(text, "-"))
        return pc.if_else(pc.is_finite(column), pc.if_else(whole, glue(text, ".0"), text), None)
    if pa.types.is_temporal(column.type):
        return glue('"', pc.replace_substring(text, " ", "T"), '"')
    return text
