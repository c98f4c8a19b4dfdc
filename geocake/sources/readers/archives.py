"""Open what a path holds: a file, a folder, or a compressed form of either."""

from __future__ import annotations

import bz2
import gzip
import hashlib
import os
import zipfile
import zlib
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geocake.errors import InputError
from geocake.sources import limits
from geocake.sources.readers.scratch import check_machine, scratch_folder
from geocake.sources.readers.shapefiles import companions

if TYPE_CHECKING:
    from collections.abc import Iterator

_OPENERS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open}
_ZIPS = {".zip", ".kmz", ".shz"}
_INNER_SUFFIXES = {".osm", ".shp", ".gpkg", ".gdb", ".geojson", ".json", ".csv", ".graphml", ".inp"}
_BLOCK_BYTES = 1 << 22
_UNREADABLE = (OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError, ValueError)


def existing_path(source: Any) -> Path:
    """Return the path of a local file or folder that is fit to be opened."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A {type(source).__name__} cannot be read. Give the path of a file, or a GeoDataFrame."
        )
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (it never raises)
    if "://" in str(source):
        raise InputError(f"{source} is an address. Download the file, and give its path.")
    if not os.path.exists(path) or not str(source):  # noqa: PTH110 (nor does this)
        raise InputError(f"There is no file {str(source)!r}. Check the path.")
    if not os.access(path, os.R_OK):
        raise InputError(f"{path} may not be read. Check its permissions.")
    if not path.is_dir():
        if not path.is_file() or not path.stat().st_size:
            raise InputError(f"{path.name} is empty. Copy or export it again.")
        limits.check_size(path.stat().st_size, limits.FILE_BYTES, "bytes", path.name)
    return path


def short_name(path: Path) -> str:
    """Return a file's name without the suffixes of its format.

    >>> short_name(Path("st.louis.osm.pbf"))
    'st.louis'
    """
    name = path.resolve().stem
    inner = Path(name).suffix.lower() in _INNER_SUFFIXES
    return Path(name).stem if inner else name


def checksum(path: Path) -> str:
    """Return the SHA-256 of a file and its log, or of the files of a Shapefile or folder."""
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if file.is_file())
    elif path.suffix.lower() == ".shp":
        files = list(companions(path).values())
    else:
        files = [path, *write_ahead_log(path)]
    digest = hashlib.sha256()
    for file in files:
        with file.open("rb") as stream:
            while block := stream.read(_BLOCK_BYTES):
                digest.update(block)
    return digest.hexdigest()


def write_ahead_log(path: Path) -> list[Path]:
    """Return the log, if there is one, that holds a GeoPackage's edits until QGIS closes it."""
    log = path.with_name(f"{path.name}-wal")
    return [log] if log.is_file() else []


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """Yield the path itself or, if it is compressed, a temporary copy of its content."""
    suffix = path.suffix.lower()
    if path.is_dir() or suffix not in {*_ZIPS, *_OPENERS}:
        yield path
        return
    with scratch_folder() as folder:
        try:
            content = _unzip(path, folder) if suffix in _ZIPS else _inflate(path, folder)
        except InputError:
            raise
        except _UNREADABLE as error:
            check_machine(error, path.name)
            raise InputError(
                f"{path.name} cannot be unpacked: {error}. It may be cut short, damaged or locked "
                "with a password. Copy it again, or unpack it yourself."
            ) from error
        yield content


def _unzip(path: Path, folder: Path) -> Path:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        limits.check_size(len(members), limits.ARCHIVE_MEMBERS, "files", path.name)
        # No member is read beyond the size that it declares.
        size = sum(member.file_size for member in members)
        limits.check_expansion(path.stat().st_size, size, path.name)
        archive.extractall(folder)
    return folder


def _inflate(path: Path, folder: Path) -> Path:
    target = folder / path.stem
    packed = path.stat().st_size
    with _OPENERS[path.suffix.lower()](path) as stream, target.open("wb") as copy:
        while block := stream.read(_BLOCK_BYTES):
            limits.check_expansion(packed, copy.tell() + len(block), path.name)
            copy.write(block)
    return target
