"""What a Shapefile needs beyond GDAL: a check that it is whole, and the right code page."""

from __future__ import annotations

import codecs
import struct
from typing import TYPE_CHECKING

from geocake.errors import InputError
from geocake.progress import log
from geocake.sources.readers.encodings import guess_encoding, is_utf8

if TYPE_CHECKING:
    from collections.abc import Callable
    from pathlib import Path

    from geopandas import GeoDataFrame

_BYTES = "ISO-8859-1"  # Reading in this encoding keeps every byte as it is.
_SUFFIXES = (".shp", ".shx", ".dbf", ".prj", ".cpg")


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
        log.warning("%s has no .dbf file beside it, so its lines have no columns.", path.name)
    for end in (end for end in _SUFFIXES[:3] if end in files):
        with files[end].open("rb") as stream:
            header = stream.read(32).ljust(32, b"\xff")
        if end == ".dbf":
            records, start, width = struct.unpack_from("<IHH", header, 4)
            promised = start + records * width
            shapes = (files[".shx"].stat().st_size - 100) // 8
        else:
            promised, records, shapes = 2 * struct.unpack_from(">I", header, 24)[0], 0, 0
        if files[end].stat().st_size < promised or records != shapes:
            raise InputError(
                f"{files[end].name} is cut short or damaged. Copy or export the Shapefile again."
            )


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
