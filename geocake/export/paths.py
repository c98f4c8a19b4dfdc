"""Get GDAL to the file that a path names.

pyogrio reads a path as a URI, so that ``Final!/zones.gpkg`` means ``/zones.gpkg`` to it. Such files
go by way of a temporary folder.
"""

from __future__ import annotations

import shutil
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from pyogrio.util import vsi_path

if TYPE_CHECKING:
    from collections.abc import Iterator

__all__ = ["readable", "writable", "writable_folder"]


def _is_plain(path: Path) -> bool:
    return bool(vsi_path(path) == str(path))


@contextmanager
def readable(path: Path) -> Iterator[Path]:
    """Yield a GeoPackage, or a copy of it with the edits that are still in its log."""
    if _is_plain(path):
        yield path
        return
    with TemporaryDirectory() as spare:
        if (log := Path(f"{path}-wal")).exists():
            shutil.copyfile(log, Path(spare, "copy.gpkg-wal"))
        yield shutil.copyfile(path, Path(spare, "copy.gpkg"))


@contextmanager
def writable(path: Path) -> Iterator[Path]:
    """Yield a path to write a new file at. That file, and any put beside it, end up by `path`."""
    if _is_plain(path):
        yield path
        return
    with TemporaryDirectory() as spare:
        draft = Path(spare, f"draft{path.suffix}")
        yield draft
        for file in Path(spare).iterdir():
            shutil.move(file, path if file == draft else path.with_name(file.name))


@contextmanager
def writable_folder(folder: Path) -> Iterator[Path]:
    """Yield a folder to write in. Whatever is put there ends up in `folder`."""
    if _is_plain(folder / "file"):
        yield folder
        return
    with TemporaryDirectory() as spare:
        yield Path(spare)
        for entry in Path(spare).iterdir():
            shutil.move(entry, folder / entry.name)
