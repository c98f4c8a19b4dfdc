"""What a Shapefile needs beyond GDAL: a check that it is whole, and the right code page."""

from __future__ import annotations

import codecs
import struct
from typing import TYPE_CHECKING

from geocake.errors import InputError
from geocake.notes import announce
from geocake.tables.encodings import guess_encoding, is_utf8

if TYPE_CHECKING:
    from collections.abc import Callable
    from pathlib import Path

    from geopandas import GeoDataFrame

_BYTES = "ISO-8859-1"  # Reading in this encoding keeps every byte as it is.
_SUFFIXES = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_HEADER_BYTES = 32
_INDEX_START = 100
_INDEX_ENTRY_BYTES = 8


def companions(path: Path) -> dict[str, Path]:
    """Return the files that make up a Shapefile, by their suffix."""
    named = [(end, path.with_suffix(case)) for end in _SUFFIXES for case in (end.upper(), end)]
    return {end: file for end, file in named if file.is_file()}


def check_whole(path: Path) -> None:
    """Refuse a Shapefile with a part missing or cut short, which GDAL would read as blanks."""
    files = companions(path)
    if ".shx" not in files or ".shp" not in files:
        raise InputError(
            f"{path.name} is not a whole Shapefile. Keep its .shp, .shx, .dbf and .prj files "
            "together in one folder."
        )
    if ".dbf" not in files:
        text = f"{path.name} has no .dbf file beside it, so its lines have no columns."
        announce("no columns", text)
    for end in (".shp", ".shx", ".dbf"):
        if end in files and not _is_whole(files[end], files[".shx"]):
            raise InputError(
                f"{files[end].name} is cut short or damaged. Copy or export the Shapefile again."
            )


def _is_whole(file: Path, index: Path) -> bool:
    """Tell whether a file is as long as its header says, and a table has a row for each shape."""
    with file.open("rb") as stream:
        header = stream.read(_HEADER_BYTES).ljust(_HEADER_BYTES, b"\xff")
    size = file.stat().st_size
    if file.suffix.lower() != ".dbf":
        (words,) = struct.unpack_from(">I", header, 24)
        return bool(size >= 2 * words)
    records, start, width = struct.unpack_from("<IHH", header, 4)
    shapes = (index.stat().st_size - _INDEX_START) // _INDEX_ENTRY_BYTES
    return bool(size >= start + records * width and records == shapes)


def read_shapefile(
    path: Path, encoding: str | None, read: Callable[[str | None], GeoDataFrame]
) -> GeoDataFrame:
    """Read a Shapefile with its text decoded, given a function that reads it in an encoding.

    Valid UTF-8 is hardly ever an accident, so it outranks what the file declares.
    """
    frame = read(_BYTES)
    texts = {
        name: [cell for cell in column.dropna().unique() if not str(cell).isascii()]
        for name, column in frame.items()
        if column.dtype.kind == "O" and name != frame.geometry.name
    }
    names = [name for name in frame.columns if not name.isascii()]
    cells = [cell.encode(_BYTES) for group in (*texts.values(), names) for cell in group]
    if encoding is None and is_utf8(cells):
        encoding = "utf-8"
    if encoding is None:
        try:
            declared = read(None)
            stated = ".cpg" in companions(path) and "utf" not in _code_page(path)
            if stated or not declared.equals(frame):
                return declared
        except UnicodeError:
            pass
        encoding = guess_encoding(cells, path.name)

    def decode(cell: str) -> str:
        return codecs.getincrementaldecoder(encoding)("replace").decode(cell.encode(_BYTES))

    for name, group in texts.items():
        if group:
            decoded = frame[name].map({cell: decode(cell) for cell in group})
            frame[name] = decoded.fillna(frame[name])
    return frame.rename(columns={name: decode(name) for name in names})


def _code_page(path: Path) -> str:
    return companions(path)[".cpg"].read_text(_BYTES).lower()
