"""Say what a file is when it is sound, but of a kind that geocake does not read."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake.errors import InputError
from geocake.wording import listing

if TYPE_CHECKING:
    from pathlib import Path

__all__ = ["LAYER_ENDINGS", "READABLE", "check_contents", "check_kind"]

READABLE = "Shapefile, GeoPackage, GeoJSON, FlatGeobuf, GeoParquet or OpenStreetMap"
"""The formats that messages offer."""

# A file with one of these endings that no reader knows has lost its opening bytes.
LAYER_ENDINGS = {
    ".shp", ".shx", ".dbf", ".gpkg", ".fgb", ".gdb", ".tab", ".mif", ".kml", ".gml", ".gpx",
    ".sqlite", ".dxf", ".parquet", ".geoparquet", ".pq", ".geojson", ".json", ".geojsonl",
    ".geojsons", ".topojson",
}  # fmt: skip
_EXPORT = "Export its lines as a GeoPackage or a Shapefile."
_FIND_DATA = "It holds no lines itself. Give the file that its layer comes from."
_UNPACK = "Unpack it, and give the file inside."
_PICTURE = "Ask for the lines that it was made from, as a GeoPackage or a Shapefile."
_KINDS = (
    ((".dwg",), "an AutoCAD drawing", "Save it as DXF, or export its lines as a Shapefile."),
    ((".mdb", ".accdb"), "an Access database or personal geodatabase", _EXPORT),
    ((".qgz", ".qgs", ".qlr", ".qml"), "a project, layer or style file of QGIS", _FIND_DATA),
    ((".mxd", ".aprx", ".lyr", ".lyrx"), "a project or layer file of ArcGIS", _FIND_DATA),
    ((".7z", ".rar", ".tar", ".tgz", ".xz", ".lpk", ".lpkx", ".mpk"), "an archive", _UNPACK),
    ((".pdf", ".png", ".jpg", ".jpeg", ".tif", ".tiff", ".svg"), "a picture or a PDF", _PICTURE),
    ((".html", ".htm"), "a web page", "Download the data that it offers, and give that file."),
    ((".net",), "a model in its program's own format", "Export it from there, as .inp or lines."),
    ((".gexf",), "a graph in another format than GraphML", "Save it as GraphML."),
    ((".o5m",), "OpenStreetMap data in the o5m format", "Convert it to .osm.pbf."),
)
_OPENINGS = {
    b"%PDF": ".pdf", b"\x89PNG": ".png", b"\xff\xd8\xff": ".jpg", b"AC10": ".dwg",
    b"7z\xbc\xaf": ".7z", b"Rar!": ".rar", b"<!doctype html": ".html", b"<html": ".html",
    b"graph [": ".gexf", b"graph\n[": ".gexf",  # This language of graphs is called GML too.
}  # fmt: skip
_HEAD_BYTES = 256


def check_kind(path: Path, name: str) -> None:
    """Refuse a file that no reader could open, if that is for its kind and not for any damage."""
    if not path.is_file():
        return
    with path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES).lstrip().lower()
    # A portal's login page is often saved under the name of the data, so the content comes first.
    shown = (ending for opening, ending in _OPENINGS.items() if head.startswith(opening.lower()))
    ending = next(shown, path.suffix.lower())
    for endings, kind, remedy in _KINDS:
        if ending in endings:
            raise InputError(f"{name} is {kind}, which geocake does not read. {remedy}")
    if ending not in LAYER_ENDINGS:
        raise InputError(
            f"{name} is not a kind of file that geocake reads. Give a {READABLE} file: QGIS can "
            "export those from most others."
        )


def check_contents(path: Path, name: str) -> None:
    """Refuse a folder or an unpacked archive in which no layer was found, and say what it holds."""
    if path.is_dir() and path.suffix.lower() != ".gdb":
        files = sorted(file.name for file in path.rglob("*") if file.is_file())
        held = f"only {listing(files)}" if files else "no files"
        raise InputError(
            f"{name} holds no layer with geometry: it has {held}. Give a {READABLE} file."
        )
