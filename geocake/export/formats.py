"""The formats that are written on request: Shapefile, and KML and GPX for the field."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import pandas as pd
import pyogrio

from geocake.export.columns import free_names, unique_names
from geocake.export.geopackage import write_vector
from geocake.export.webmap.describe import as_text, line_names
from geocake.progress import log

if TYPE_CHECKING:
    from pathlib import Path

    from geopandas import GeoDataFrame

    from geocake.export.layers import Layers

__all__ = ["write_gpx", "write_kml", "write_shapefile"]

_DBF_FIELDS, _DBF_BYTES = 255, 254
_GPX_FIELDS = ("name", "cmt", "desc", "src", "number", "type")


def _attributes(pieces: GeoDataFrame) -> pd.DataFrame:
    """Return the columns, with times as text, which these formats would otherwise cut short."""
    frame = pd.DataFrame(pieces.drop(columns=pieces.geometry.name))
    for name in (name for name in frame if frame[name].dtype.kind == "M"):
        frame[name] = frame[name].astype("string")
    return frame


def _with_lines(frame: pd.DataFrame, lines: GeoDataFrame) -> GeoDataFrame:
    return lines[[lines.geometry.name]].join(frame)


def write_shapefile(layers: Layers, folder: Path) -> None:
    """Write ``zones.shp`` in the source's coordinate system, and say what it could not hold."""
    frame = _attributes(layers.pieces)
    if frame.shape[1] > _DBF_FIELDS:
        log.warning("zones.shp holds only the first %d columns. zones.gpkg has all.", _DBF_FIELDS)
        frame = frame.iloc[:, :_DBF_FIELDS]
    for name in (name for name in frame if frame[name].dtype.kind == "O"):
        if any(len(str(text).encode()) > _DBF_BYTES for text in frame[name].dropna().unique()):
            log.warning("zones.shp cuts the text of %r at %d bytes.", name, _DBF_BYTES)
    short = unique_names((re.sub(r"\W", "_", name, flags=re.ASCII) for name in frame), width=10)
    if moved := [f"{old} is {new}" for old, new in zip(frame, short, strict=True) if old != new]:
        log.warning("zones.shp has shorter names for columns: %s.", ", ".join(moved))
    lines = _with_lines(frame.set_axis(short, axis=1), layers.pieces)
    write_vector(lines, folder / "zones.shp", "LineString", encoding="UTF-8")


def _for_the_field(layers: Layers, reserved: tuple[str, ...], street: str) -> GeoDataFrame:
    """Return lines in WGS 84 that are named for their agents, with the street in `street`."""
    frame = _attributes(layers.pieces)
    tags = (re.sub(r"^(?=\d)|\W", "_", name) for name in frame)
    frame = frame.set_axis(free_names(tags, reserved=reserved), axis=1).assign(name=frame["agent"])
    if (names := line_names(layers.pieces)) is not None:
        frame[street] = as_text(names)
    return _with_lines(frame, layers.pieces.to_crs(4326))


def write_kml(layers: Layers, folder: Path) -> None:
    """Write ``zones.kml``, with a placemark to a piece in its agent's colour."""
    lines = _for_the_field(layers, ("name", "description", "street"), "street")
    pens = "PEN(c:" + layers.summary.set_index("name")["colour"] + ",w:3px)"
    lines["OGR_STYLE"] = lines["agent"].map(pens)
    pyogrio.write_dataframe(
        lines.rename(columns={"name": "Name"}), folder / "zones.kml", driver="KML"
    )


def write_gpx(layers: Layers, folder: Path) -> None:
    """Write ``zones.gpx``, with a track to a piece and the attributes as extensions."""
    options = {"GPX_USE_EXTENSIONS": "YES", "METADATA_NAME": layers.report["title"]}
    if credit := layers.report["credit"]:
        options["METADATA_DESCRIPTION"] = credit
    pyogrio.write_dataframe(
        _for_the_field(layers, _GPX_FIELDS, "desc"),
        folder / "zones.gpx",
        driver="GPX",
        dataset_options=options,
        layer_options={"FORCE_GPX_TRACK": "YES"},
    )
