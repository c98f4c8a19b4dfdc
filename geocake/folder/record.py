"""Remember what geocake wrote in a folder, so as to tell later what somebody has changed."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geocake.folder import RECORD_FILE, REPORT_FILE
from geocake.folder.paths import files_under, is_inside

if TYPE_CHECKING:
    from collections.abc import Mapping

__all__ = ["Record", "file_checksum", "is_as_written", "write_record"]

# SQLite counts in its header how often a file was opened for writing, as QGIS does just to show it.
_SQLITE_HEADER_BYTES = 100


def file_checksum(path: Path) -> str:
    """Return the SHA-256 of a file. For a GeoPackage, it is of what follows SQLite's header."""
    with path.open("rb") as file:
        if path.suffix == ".gpkg":
            file.seek(_SQLITE_HEADER_BYTES)
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_record(folder: Path, known: Mapping[str, str]) -> None:
    """Record the checksum of every file in a folder. Those that are `known` are not read again."""
    checksums = {
        name: known.get(name) or file_checksum(folder / name) for name in files_under(folder)
    }
    text = json.dumps(checksums, indent=2, ensure_ascii=False)
    (folder / RECORD_FILE).write_bytes(f"{text}\n".encode())


class Record:
    """What geocake last wrote in a folder, as far as that is known.

    Attributes
    ----------
    checksums
        Each file that was written, with its checksum, or None where there is no record of that.
        Format 1 has a list of its files, but a checksum only for ``zones.geojson``.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        report = _stored(folder / REPORT_FILE)
        listed = report.get("files")
        checksums: dict[str, Any] = {}
        if isinstance(listed, list):
            checksums = {name: None for name in listed if isinstance(name, str)}
            checksums["zones.geojson"] = report.get("zones_checksum")
        # Format 1 does not know the record, so one that it left behind is out of date.
        if report.get("format") != 1:
            checksums |= _stored(folder / RECORD_FILE)
        self.checksums: dict[str, str | None] = {
            name: checksum for name, checksum in checksums.items() if is_inside(name, folder)
        }

    def is_as_written(self, name: str) -> bool | None:
        """Tell whether a file is still as geocake wrote it, or return None if that is unknown."""
        path = self.folder / name
        checksum = self.checksums.get(name)
        if not path.is_file() or _has_edits_in_log(path):
            return False
        return None if checksum is None else file_checksum(path) == checksum


def is_as_written(folder: Path, name: str) -> bool | None:
    """Tell whether a plan's file is still as geocake wrote it, or None if that is unknown."""
    return Record(folder).is_as_written(name)


def _has_edits_in_log(path: Path) -> bool:
    """Tell whether QGIS has saved edits to a GeoPackage that it has not yet closed."""
    log = Path(f"{path}-wal")
    return log.is_file() and log.stat().st_size > 0


def _stored(path: Path) -> dict[str, Any]:
    """Return a JSON file's object. One that is missing or damaged vouches for nothing."""
    try:
        stored = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return stored if isinstance(stored, dict) else {}
