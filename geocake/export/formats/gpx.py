"""``zones.gpx``, for satnavs and field apps.

GDAL's writer takes any value that begins with ``<`` for markup, and copies it in unescaped.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.export.columns import to_arrow
from geocake.export.coordinates import glue, in_batches, join_groups
from geocake.export.field import element, elements, tagged_pieces

if TYPE_CHECKING:
    from pathlib import Path

    import pyarrow as pa
    from geopandas import GeoDataFrame

    from geocake.export.layers import Layers
    from geocake.export.packs.pack import Pack

__all__ = ["write", "write_pack"]

_GPX_FIELDS = ("name", "cmt", "desc", "src", "number", "type")
# QGIS shows the extensions in GDAL's namespace as columns.
_OPENING = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<gpx version="1.1" creator="geocake" '
    'xmlns="http://www.topografix.com/GPX/1/1" xmlns:ogr="http://osgeo.org/gdal">\n'
)
_EASTERNMOST = 179.9999999  # GPX knows longitude 180 only as -180.


def write(layers: Layers, folder: Path) -> None:
    """Write one track per piece, with the attributes as extensions."""
    table = tagged_pieces(layers, _GPX_FIELDS, "desc")
    table = table.append_column("name", table["agent"])
    report = layers.report
    _write_tracks(layers.pieces, table, folder / "zones.gpx", report.title, report.credit)


def write_pack(pack: Pack, folder: Path) -> None:
    """Write one track per street, in as many files as the KML has."""
    from geocake.export.packs.devices import file_name, street_files

    for part, streets in street_files(pack):
        table = to_arrow(streets[["name", "description"]]).rename_columns(["name", "desc"])
        title = f"{pack.name}: {pack.title} {part}".strip()
        _write_tracks(streets, table, folder / file_name(part, "gpx"), title, pack.credit)


def _write_tracks(
    lines: GeoDataFrame, table: pa.Table, path: Path, title: str, credit: str | None
) -> None:
    metadata = f"<metadata>{element('name', title)}{element('desc', credit)}</metadata>\n"
    with path.open("wb") as file:
        file.write((_OPENING + metadata).encode())
        for rows, paths in in_batches(lines):
            xy = np.minimum(paths.xy, _EASTERNMOST)[:, ::-1]
            segments = paths._replace(xy=xy).text(
                ('<trkpt lat="', '" lon="', '"/>'), ("<trkseg>", "</trkseg>"), ""
            )
            tracks = glue("<trk>", *_fields(table[rows]), segments, "</trk>\n")
            file.write(join_groups(tracks, [len(tracks)], "")[0].as_buffer())
        file.write(b"</gpx>\n")


def _fields(table: pa.Table) -> list[str | pa.Array]:
    """Write the columns that GPX has elements for, in its order, and the rest as extensions."""
    names = table.column_names
    own = [elements(name, table[name]) for name in _GPX_FIELDS if name in names]
    others = [elements(f"ogr:{name}", table[name]) for name in names if name not in _GPX_FIELDS]
    return [*own, "<extensions>", *others, "</extensions>"] if others else own
