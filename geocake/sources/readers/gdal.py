"""Read a layer through GDAL, which is to write nothing beside it and to fetch no address."""

from __future__ import annotations

import codecs
import re
import shutil
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyogrio
from pyogrio.errors import DataLayerError
from pyogrio.util import vsi_path

from geocake.sources import limits
from geocake.sources.readers.archives import write_ahead_log
from geocake.sources.readers.scratch import scratch_folder
from geocake.sources.readers.shapefiles import companions
from geocake.tables.encodings import is_utf8

if TYPE_CHECKING:
    from collections.abc import Iterator

    from pandas import DataFrame

__all__ = ["gdal_options", "gdal_path", "read_gdal"]

# GDAL would fetch the schema that a GML file names. The option has had two names.
_OFFLINE = {"GML_DOWNLOAD_SCHEMA": False, "GML_DOWNLOAD_WFS_SCHEMA": False}
_REMOTE_SCHEMA = re.compile(
    rb"""<(?:\w+:)?(?:include|import)\b[^>]*schemaLocation\s*=\s*["'](?:\w+://|/vsi)[^>]*/>"""
)
_WIDE_XML = (codecs.BOM_UTF16_LE + b"<\0", codecs.BOM_UTF16_BE + b"\0<")
_DECLARATION = re.compile(r"^<\?xml[^>]*>\s*")
_URI_MARKS = re.compile("[!;?#]")
_HEAD_BYTES = 4096
_SQLITE = b"SQLite format 3\0"
_WAL_MODE = (slice(18, 20), b"\2\2")  # Where a SQLite header says that edits go to a log.


@contextmanager
def gdal_options(options: dict[str, Any]) -> Iterator[None]:
    """Set some of GDAL's options for the length of a block."""
    before = {name: pyogrio.get_gdal_config_option(name) for name in options}
    pyogrio.set_gdal_config_options(options)
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(before)


@contextmanager
def gdal_path(path: Path) -> Iterator[str]:
    """Yield the path, or that of a copy where opening the file itself would go wrong.

    - pyogrio reads a path as a URI, and cuts it at marks such as ``!`` and ``;``.
    - It fails on a .prj file that is not UTF-8, and on XML in UTF-16.
    - GDAL leaves a .gfs file beside GML, and later trusts it over the GML itself.
    - SQLite writes beside a database that keeps a log, even if it only reads.
    """
    head = _head(path)
    is_wide = head.startswith(_WIDE_XML)
    head = head.replace(b"\0", b"") if is_wide else head
    is_gml = path.suffix.lower() == ".gml" or (b"<" in head and b"opengis.net/gml" in head)
    keeps_log = head.startswith(_SQLITE) and head[_WAL_MODE[0]] == _WAL_MODE[1]
    parts = companions(path) if path.suffix.lower() == ".shp" else {}
    projection = parts[".prj"].read_bytes() if ".prj" in parts else b""
    address = str(path.absolute())
    is_plain = vsi_path(address) == address and (projection.isascii() or is_utf8([projection]))
    with gdal_options(_OFFLINE):
        if is_plain and not (is_gml or is_wide or keeps_log):
            yield address
            return
        with scratch_folder() as folder:
            for file in {path, *(parts.values() or _sidecars(path, is_gml=is_gml))}:
                _copy(file, folder / _URI_MARKS.sub("_", file.name))
            yield str(folder / _URI_MARKS.sub("_", path.name))


def _head(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as stream:
        return stream.read(_HEAD_BYTES)


def _sidecars(path: Path, *, is_gml: bool) -> list[Path]:
    """Return the files that are read together with one: its schema, its log or MapInfo's tables."""
    endings = (".xsd",) if is_gml else (".dat", ".map", ".id", ".ind", ".mid", ".prj")
    named = [path.with_suffix(case) for end in endings for case in (end, end.upper())]
    return [file for file in (*named, *write_ahead_log(path)) if file.is_file()]


def _copy(file: Path, target: Path) -> None:
    if file.is_dir():
        shutil.copytree(file, target)
    elif file.suffix.lower() == ".prj":
        target.write_bytes(file.read_bytes().decode("utf-8", "replace").encode())
    elif _head(file).startswith(_WIDE_XML):
        text = file.read_bytes().decode("utf-16")
        target.write_bytes(_REMOTE_SCHEMA.sub(b"", _DECLARATION.sub("", text).encode()))
    elif file.suffix.lower() == ".xsd":
        target.write_bytes(_REMOTE_SCHEMA.sub(b"", file.read_bytes()))
    else:
        shutil.copyfile(file, target)


def read_gdal(path: Path, **options: Any) -> DataFrame:
    """Read a layer whole, indexed by its features' ids. It is a GeoDataFrame if it has geometry."""
    with gdal_path(path) as plain:
        info = pyogrio.read_info(plain, **options)
        limits.check_size(info["features"], limits.FEATURES, "features", path.name)
        frame = pyogrio.read_dataframe(plain, fid_as_index=True, on_invalid="fix", **options)
    # A Shapefile counts its deleted records too, and its length has been checked already.
    if len(frame) < info["features"] and info["driver"] != "ESRI Shapefile":
        raise DataLayerError(f"Only {len(frame):,} of its {info['features']:,} features are there")
    # Whole numbers and flags come as floats if any cell is empty.
    for name, dtype in zip(info["fields"], info["dtypes"], strict=True):
        if name in frame and frame[name].dtype.kind == "f" and dtype.startswith(("int", "bool")):
            frame[name] = frame[name].astype("boolean" if dtype == "bool" else "Int64")
    return frame.rename_axis(None)
