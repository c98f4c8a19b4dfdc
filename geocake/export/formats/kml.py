"""``zones.kml``, for Google Earth and My Maps.

GDAL's writer can't give the document a title or a credit, and a driver needs to see whose streets
these are.
"""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geocake.export.columns import to_arrow
from geocake.export.coordinates import glue, in_batches, join_groups
from geocake.export.field import element, elements, tagged_pieces

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from pathlib import Path

    from geopandas import GeoDataFrame

    from geocake.export.layers import Layers
    from geocake.export.packs.pack import Pack

__all__ = ["write", "write_pack"]

_LINE_PIXELS = 3
_OPENING = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<kml xmlns="http://www.opengis.net/kml/2.2">\n<Document>\n'
)
_FIELD_TYPES = {pa.bool_(): "int", pa.float64(): "double"}


def write(layers: Layers, folder: Path) -> None:
    """Write one placemark per piece, in its agent's colour."""
    table = tagged_pieces(layers, ("name", "description", "street"), "street")
    agent = pd.Index(layers.summary["name"]).get_indexer(layers.pieces["agent"])
    styles = pa.chunked_array([glue("#zone", pa.array(agent).cast(pa.string()))])

    def describe(rows: slice) -> pa.Array:
        cells = table[rows]
        data = [elements("SimpleData", cells[tag], f' name="{tag}"') for tag in cells.column_names]
        return glue(
            elements("name", cells["agent"]),
            elements("styleUrl", styles[rows]),
            '<ExtendedData><SchemaData schemaUrl="#zones">',
            *data,
            "</SchemaData></ExtendedData>",
        )

    head = _head(layers.report.title, layers.report.credit, layers.summary["colour"])
    head += f"{_schema(table)}<Folder><name>zones</name>\n"
    _write_document(folder / "zones.kml", head, layers.pieces, describe, "</Folder>\n")


def write_pack(pack: Pack, folder: Path) -> None:
    """Write one placemark per street, in as many files as Google My Maps needs."""
    from geocake.export.packs.devices import file_name, street_files

    for part, streets in street_files(pack):
        head = _head(f"{pack.name}: {pack.title} {part}".strip(), pack.credit, [pack.colour])
        # Apps show a description as HTML.
        table = to_arrow(streets[["name"]].assign(description=streets["description"].map(escape)))
        about = glue(
            elements("name", table["name"]),
            elements("description", table["description"]),
            element("styleUrl", "#zone0"),
        )
        _write_document(folder / file_name(part, "kml"), head, streets, about.__getitem__)


def _head(title: str, credit: str | None, colours: Iterable[str]) -> str:
    """Write the title, the credit and a style for each zone."""
    parts = [element("name", title), element("description", escape(credit or ""))]
    for number, colour in enumerate(colours):
        pen = element("color", "ff" + bytes.fromhex(colour[1:])[::-1].hex())  # Blue comes first.
        pen += element("width", str(_LINE_PIXELS))
        parts.append(f'<Style id="zone{number}"><LineStyle>{pen}</LineStyle></Style>')
    return "\n".join([*parts, ""])


def _schema(table: pa.Table) -> str:
    """Declare the columns. KML's whole numbers have 32 bits, so longer ones go as text."""
    fields = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        kind = _FIELD_TYPES.get(column.type, "string")
        if pa.types.is_integer(column.type) and (pc.max(pc.abs(column)).as_py() or 0) < 2**31:
            kind = "int"
        fields.append(f'<SimpleField name="{name}" type="{kind}"/>\n')
    return f'<Schema name="zones" id="zones">\n{"".join(fields)}</Schema>\n'


def _write_document(
    path: Path,
    head: str,
    lines: GeoDataFrame,
    describe: Callable[[slice], pa.Array],
    foot: str = "",
) -> None:
    """Write a placemark for each line. `describe` gives all but the geometry of some rows."""
    with path.open("wb") as file:
        file.write((_OPENING + head).encode())
        for rows, paths in in_batches(lines):
            line = ("<LineString><coordinates>", "</coordinates></LineString>")
            shapes = paths.text(("", ",", ""), line, " ")
            several = glue("<MultiGeometry>", shapes, "</MultiGeometry>")
            shapes = pc.if_else(paths.counts > 1, several, shapes)
            placemarks = glue("<Placemark>", describe(rows), shapes, "</Placemark>\n")
            file.write(join_groups(placemarks, [len(placemarks)], "")[0].as_buffer())
        file.write(f"{foot}</Document>\n</kml>\n".encode())
