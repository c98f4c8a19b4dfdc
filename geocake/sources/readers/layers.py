"""List the layers of a file or a folder, choose among them, and join several into one."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd
import pyogrio
from geopandas import GeoDataFrame
from pyogrio.errors import DataSourceError

from geocake.errors import InputError
from geocake.sources.columns import StatedColumns
from geocake.sources.crosschecks.completeness import check_complete, xml_envelope
from geocake.sources.geometry.ground import is_on_earth, parse_crs
from geocake.sources.readers import shapefiles
from geocake.sources.readers.gdal import gdal_path
from geocake.sources.readers.tables import TEXT_TABLES, WORKBOOKS, read_tables
from geocake.sources.readers.unknown_kinds import check_kind
from geocake.sources.source import choices

if TYPE_CHECKING:
    from collections.abc import Sequence
    from pathlib import Path

__all__ = ["Kind", "Layer", "Request", "choose_layers", "join_layers", "list_layers"]

Kind = Literal["point", "line", "polygon"]
Format = Literal["json", "table", "parquet", "gdal"]

LAYER_COLUMN = "source_layer"
"""Says which layer a line came from. OpenStreetMap has taken "layer" for levels."""

_TYPE_WORDS = {"point": ("Point",), "line": ("Line", "Curve"), "polygon": ("Polygon", "Surface")}
_ANY_TYPE = "Unknown"
_JSON = {".geojson", ".json", ".geojsonl", ".geojsons"}
_PARQUET = {".parquet", ".geoparquet", ".pq"}
_LAYERED = {".shp", ".gpkg", ".fgb", ".gdb", ".tab", ".mif", ".kml", ".gml", ".gpx", ".sqlite"}
# GDAL follows these to other files, or to a web service.
_POINTER = re.compile(
    rb"<(?:OGRVRTDataSource|OGRWFSDataSource|(?:\w+:)?WFS_Capabilities)|gdal_streamed_alg",
    re.IGNORECASE,
)
_HEAD_BYTES = 4096
_BLANKS = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"  # With the byte-order marks of UTF-8 and UTF-16.


@dataclass(frozen=True, kw_only=True)
class Request:
    """What is wanted from a file.

    Attributes
    ----------
    layers
        The names of the layers. With none, the file must leave no doubt.
    prefer
        The kind of layer to choose, where there are several.
    layer_flag
        The option that messages offer for choosing a layer, if there is one.
    crs, encoding
        As in `read_network`.
    stated
        The columns that options name, by which the header of a table is known.
    dates_as_text
        Whether text in GeoJSON stays text, even where it looks like a date.
    """

    layers: Sequence[str] = ()
    prefer: Kind | None = None
    layer_flag: str | None = "--layer"
    crs: Any = None
    encoding: str | None = None
    stated: StatedColumns = field(default_factory=StatedColumns)
    dates_as_text: bool = False


@dataclass(frozen=True, eq=False)
class Layer:
    """A layer, by its `name` in its file and by the `label` that users choose it by.

    `geometry` is its type as GDAL spells it, or None for a plain table. A sheet can only be listed
    by reading it, so `table` keeps what was read.
    """

    path: Path
    format: Format
    name: str
    label: str
    geometry: str | None = _ANY_TYPE
    table: pd.DataFrame | None = None


def list_layers(path: Path, request: Request) -> list[Layer]:
    """List the layers in a file, or in all the files of a folder."""
    if path.suffix.lower() in {".dbf", ".shx", ".prj"} and ".shp" in shapefiles.companions(path):
        path = shapefiles.companions(path)[".shp"]
    if not path.is_dir() or path.suffix.lower() == ".gdb":
        return _file_layers(path, request)
    found = [
        file
        for file in sorted(path.rglob("*"))
        if not any(part.startswith((".", "__MACOSX")) for part in file.relative_to(path).parts)
    ]
    # Tables and plain JSON beside a real layer are its metadata.
    files: list[Path] = []
    for suffixes in ({*_LAYERED, *_PARQUET, ".geojson"}, {*_JSON, *TEXT_TABLES}, WORKBOOKS):
        files = files or [file for file in found if file.suffix.lower() in suffixes]
    layers = [layer for file in files for layer in _file_layers(file, request)]
    if len({layer.name for layer in layers}) == len(layers):
        return layers
    return [
        replace(layer, label=f"{layer.path.relative_to(path).as_posix()}:{layer.name}")
        for layer in layers
    ]


def _file_layers(path: Path, request: Request) -> list[Layer]:
    kind = _format(path)
    if kind == "table":
        tables = read_tables(path, request.encoding, request.stated)
        return [Layer(path, kind, name, name, table=table) for name, table in tables.items()]
    if kind != "gdal":
        return [Layer(path, kind, path.stem, path.stem)]
    if path.suffix.lower() == ".shp":
        shapefiles.check_whole(path)
    with gdal_path(path) as plain:
        check_complete(xml_envelope(path), lambda: _count_features(plain), path.name)
        try:
            listed = pyogrio.list_layers(plain)
        except DataSourceError as error:
            if "not recognized as" in str(error):
                check_kind(path, path.name)
            raise
    if path.suffix.lower() == ".shp":  # GDAL names it after the file, which may have been a copy.
        return [Layer(path, kind, name, path.stem, geometry) for name, geometry in listed]
    return [Layer(path, kind, name, name, geometry) for name, geometry in listed]


def _count_features(address: str) -> int:
    """Count the features in all the layers of a file."""
    return sum(
        pyogrio.read_info(address, layer=name, force_feature_count=True)["features"]
        for name, _ in pyogrio.list_layers(address)
    )


def _format(path: Path) -> Format:
    """Tell which reader a file is for. A saved reply may have any name, so its start counts too."""
    suffix = path.suffix.lower()
    if not path.is_file():
        return "gdal"
    with path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    if suffix == ".vrt" or _POINTER.search(head):
        raise InputError(f"{path.name} only points to other data. Give that data's own file.")
    opening = head.lstrip(_BLANKS)[:1]
    if suffix in TEXT_TABLES | WORKBOOKS or (suffix == ".txt" and opening not in (b"{", b"<")):
        return "table"
    if suffix in _JSON and opening not in (b"{", b"["):
        check_kind(path, path.name)
    if suffix in _JSON or (opening == b"{" and suffix not in _LAYERED):
        return "json"
    return "parquet" if suffix in _PARQUET else "gdal"


def choose_layers(layers: list[Layer], name: str, request: Request) -> list[Layer]:
    """Return the layers that were named, or else those that can only be meant."""
    labels = [layer.label.lower() for layer in layers]
    wants_all = [label.lower() for label in request.layers] == ["all"] and "all" not in labels
    if request.layers and not wants_all:
        return list(dict.fromkeys(_named(layers, label, name) for label in request.layers))
    layers = [layer for layer in layers if layer.geometry is not None] or layers
    if request.prefer is not None:
        words = (*_TYPE_WORDS[request.prefer], _ANY_TYPE, "Collection")
        fit = [
            layer
            for layer in layers
            if any(word in (layer.geometry or _ANY_TYPE) for word in words)
        ]
        layers = fit or layers[:1]
    # KML's folders only sort what is one drawing, and Google Earth shows them all.
    in_one_kml = len({layer.path for layer in layers}) == 1 and is_kml(layers[0])
    if len(layers) <= 1 or wants_all or in_one_kml:
        return layers
    remedy = "Save the one to use as a file of its own"
    if request.layer_flag is not None:
        remedy = f"Choose one with {request.layer_flag}"
    if request.layer_flag == "--layer":
        remedy += ". To join several, name each, or give --layer 'all'"
    listed = ", ".join(layer.label for layer in layers)
    raise InputError(f"{name} has several layers: {listed}. {remedy}.")


def is_kml(layer: Layer) -> bool:
    """Tell whether a layer is a folder of a KML file."""
    return layer.path.suffix.lower() == ".kml"


def _named(layers: list[Layer], label: str, name: str) -> Layer:
    named = [layer for layer in layers if layer.label == label]
    named = named or [layer for layer in layers if layer.label.lower() == label.lower()]
    if named:
        return named[0]
    # QGIS calls the one layer of a text file by a name that is written inside it.
    if len(layers) == 1 and layers[0].path.suffix.lower() in _JSON | TEXT_TABLES:
        return layers[0]
    labels = [layer.label for layer in layers]
    raise InputError(f"{name} has no layer {label!r}. {choices(label, labels)}")


def join_layers(frames: dict[str, pd.DataFrame], name: str, crs: Any) -> pd.DataFrame:
    """Stack layers, by their labels, in one coordinate system and with all of their columns."""
    drawn = [label for label, frame in frames.items() if isinstance(frame, GeoDataFrame)]
    if drawn and len(drawn) < len(frames):
        bare = next(label for label in frames if label not in drawn)
        raise InputError(
            f"The layer {bare!r} of {name} has no geometry, so it can't be joined to "
            f"{drawn[0]!r}. Leave it out of --layer."
        )
    if drawn:
        frames = _in_one_crs(frames, name, crs)
    spelling: dict[str, str] = {}
    parts = []
    for label, frame in frames.items():
        part = frame.rename(columns=_as_spelt_before(frame, spelling))
        # Every layer numbers its features from the start.
        parts.append(part.set_axis([f"{label}:{key}" for key in frame.index]))
    joined = pd.concat(_with_common_types(parts))
    heading = LAYER_COLUMN
    while heading in spelling:
        heading += "_"
    joined[heading] = [label for label, frame in frames.items() for _ in range(len(frame))]
    return joined


def _in_one_crs(frames: dict[str, GeoDataFrame], name: str, crs: Any) -> dict[str, GeoDataFrame]:
    """Convert layers to the first one's system. `crs` is for those that state none."""
    systems = [frame.crs for frame in frames.values()]
    if all(system == systems[0] for system in systems):
        return frames
    unplaced = [label for label, frame in frames.items() if not is_on_earth(frame.crs)]
    if unplaced and crs is None:
        raise InputError(
            f"The layer {unplaced[0]!r} of {name} has no coordinate system, so it can't be laid "
            "over the others. Name its system with --crs."
        )
    if not unplaced and crs is not None:
        raise InputError(
            f"The layers of {name} state different coordinate systems, so --crs can't stand for "
            "them all. Leave it out."
        )
    target = systems[0] if crs is None else parse_crs(crs)
    return {
        label: frame.set_crs(target, allow_override=True)
        if label in unplaced
        else frame.to_crs(target)
        for label, frame in frames.items()
    }


def _as_spelt_before(frame: pd.DataFrame, spelling: dict[str, str]) -> dict[str, str]:
    """Return the earlier layers' spelling of each heading, so that NAME and Name are one."""
    lower = [heading.lower() for heading in frame]
    return {
        heading: spelling.setdefault(heading.lower(), heading)
        for heading in frame
        if lower.count(heading.lower()) == 1
    }


def _with_common_types(parts: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """Give each column one type in all layers, which may lack it or hold it as text."""
    kinds: dict[str, set[str]] = {}
    for part in parts:
        for heading, cells in part.items():
            if cells.dtype != "geometry" and cells.notna().any():
                kinds.setdefault(heading, set()).add(cells.dtype.kind)
    types = {}
    for heading, found in kinds.items():
        if found <= {"i", "u"}:
            types[heading] = "Int64"
        elif found == {"b"}:
            types[heading] = "boolean"
        elif found <= {"i", "u", "f"}:
            types[heading] = "float64"
        elif len(found) > 1:
            types[heading] = "string"
    common = []
    for part in parts:
        # An empty column has no type worth keeping, and would turn the others into objects.
        filled = part.drop(
            columns=[name for name in part if name in kinds and part[name].isna().all()]
        )
        common.append(filled.astype({name: types[name] for name in filled if name in types}))
    return common
