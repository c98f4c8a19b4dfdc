"""Catch files that were cut short: some of GDAL's writers say nothing when the disk fills up."""

from __future__ import annotations

import os
import struct
from typing import TYPE_CHECKING

from geocake.folder.paths import files_under

if TYPE_CHECKING:
    from pathlib import Path

__all__ = ["check_complete"]

_ENOUGH_BYTES = 32  # For the fields that are read from a header, and for a closing tag.


def check_complete(folder: Path) -> None:
    """Raise an `OSError` if any KML, GPX or shapefile in a folder ends too soon."""
    for name in files_under(folder):
        if _is_cut_short(folder / name):
            raise OSError(f"{name} could not be written to its end")


def _is_cut_short(path: Path) -> bool:
    kind = path.suffix.removeprefix(".")
    if kind not in {"kml", "gpx", "shp", "shx", "dbf"}:
        return False
    size = path.stat().st_size
    if size < _ENOUGH_BYTES:
        return True
    with path.open("rb") as file:
        head = file.read(_ENOUGH_BYTES)
        file.seek(-_ENOUGH_BYTES, os.SEEK_END)
        tail = file.read()
    if kind in {"kml", "gpx"}:
        return not tail.rstrip().endswith(f"</{kind}>".encode())
    if kind == "dbf":
        n_records, header_bytes, record_bytes = struct.unpack_from("<IHH", head, 4)
        return bool(size != header_bytes + n_records * record_bytes + 1)  # A byte marks the end.
    (n_words,) = struct.unpack_from(">I", head, 24)
    return bool(size != 2 * n_words)
