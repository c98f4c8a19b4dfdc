"""Get osmium to a file. On Windows it can open no path that is not ASCII."""

from __future__ import annotations

import ctypes
import sys
from contextlib import chdir
from pathlib import Path
from typing import Any

import osmium

__all__ = ["file_to_read", "writer_to"]

_LONGEST_PATH = 32_768  # Windows's own limit, in characters.


def file_to_read(path: Path, kind: str) -> Any:
    """Return an extract as osmium takes it. One that it can't open is handed over in memory."""
    usable = _usable(path.absolute())
    if usable is None:
        return osmium.io.FileBuffer(path.read_bytes(), kind)
    return osmium.io.File(str(usable), kind)


def writer_to(path: Path, kind: str) -> Any:
    """Open a new file whose own name is ASCII. Its folder may be named after any user."""
    folder = _usable(path.parent)
    if folder is not None:
        return osmium.SimpleWriter(osmium.io.File(str(folder / path.name), kind))
    with chdir(path.parent):  # Only for as long as it takes to open the file.
        return osmium.SimpleWriter(osmium.io.File(path.name, kind))


def _usable(path: Path) -> Path | None:
    """Return a name by which osmium can open something that exists, if there is one."""
    if sys.platform == "win32" and not str(path).isascii():
        # This is its name from the days of DOS. A volume may have those switched off.
        short = ctypes.create_unicode_buffer(_LONGEST_PATH)
        found = ctypes.windll.kernel32.GetShortPathNameW(str(path), short, len(short))
        return Path(short.value) if found and short.value.isascii() else None
    return path
