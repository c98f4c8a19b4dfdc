"""``zones.shp``: the pieces as a Shapefile, in the source's coordinate system."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from geocake.export.columns import times_as_text, unique_names
from geocake.export.field import element
from geocake.export.geopackage import write_vector
from geocake.notes import announce

if TYPE_CHECKING:
    from pathlib import Path

    from geopandas import GeoDataFrame
    from pandas import DataFrame

    from geocake.export.layers import Layers
    from geocake.export.packs.pack import Pack

__all__ = ["write", "write_pack"]

# The limits of the dBase table that holds a Shapefile's attributes.
_MOST_COLUMNS = 255
_LONGEST_TEXT_BYTES = 254
_LONGEST_NAME = 10


def write(layers: Layers, folder: Path) -> None:
    """Write the Shapefile, and say what it could not hold."""
    _write_lines(layers.pieces, folder)
    _write_credit(layers.report.credit, folder)


def write_pack(pack: Pack, folder: Path) -> None:
    """Write one agent's pieces."""
    _write_lines(pack.pieces, folder)
    _write_credit(pack.credit, folder)


def _write_lines(pieces: GeoDataFrame, folder: Path) -> None:
    attributes = times_as_text(pieces.drop(columns=pieces.geometry.name))
    if attributes.shape[1] > _MOST_COLUMNS:
        text = f"zones.shp holds only the first {_MOST_COLUMNS} columns. zones.gpkg has all."
        announce("files", text)
        attributes = attributes.iloc[:, :_MOST_COLUMNS]
    _tell_of_long_text(attributes)
    lines = pieces[[pieces.geometry.name]].join(_with_short_names(attributes))
    write_vector(lines, folder / "zones.shp", "LineString", encoding="UTF-8")


def _write_credit(credit: str | None, folder: Path) -> None:
    """Put the credit in the file of metadata that both ArcGIS and QGIS read with a Shapefile."""
    if credit:
        (folder / "zones.shp.xml").write_bytes(
            '<?xml version="1.0" encoding="UTF-8"?>\n'
            "<metadata><Esri><ArcGISFormat>1.0</ArcGISFormat></Esri>"
            f"<dataIdInfo>{element('idCredit', credit)}</dataIdInfo></metadata>\n".encode()
        )


def _tell_of_long_text(attributes: DataFrame) -> None:
    for name, column in attributes.items():
        texts = column.dropna().unique() if column.dtype.kind == "O" else ()
        if any(len(str(text).encode()) > _LONGEST_TEXT_BYTES for text in texts):
            cut = f"zones.shp cuts the text of {name!r} at {_LONGEST_TEXT_BYTES} bytes."
            announce("files", cut)


def _with_short_names(attributes: DataFrame) -> DataFrame:
    plain = (re.sub(r"\W", "_", name, flags=re.ASCII) for name in attributes)
    short = unique_names(plain, width=_LONGEST_NAME)
    renamed = [f"{old} is {new}" for old, new in zip(attributes, short, strict=True) if old != new]
    if renamed:
        announce("files", f"zones.shp has shorter names for columns: {', '.join(renamed)}.")
    return attributes.set_axis(short, axis=1)
