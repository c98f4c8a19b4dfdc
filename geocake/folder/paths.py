"""Name the files under a folder, and make and clear the folders that hold them."""

from __future__ import annotations

import os
from contextlib import contextmanager, suppress
from pathlib import PureWindowsPath
from typing import TYPE_CHECKING

from geocake.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Iterator
    from pathlib import Path

__all__ = ["check_writable", "files_under", "is_inside", "making", "prune"]


def files_under(folder: Path) -> list[str]:
    """Return the files in a folder and its subfolders, by paths like ``packs/North/map.html``."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return sorted(path.relative_to(folder).as_posix() for path in files)


def is_inside(name: object, folder: Path) -> bool:
    """Tell whether a name that was read from a file is a path under a folder.

    Plans are mailed round, so a stored name must not be able to reach anything else.
    """
    if not isinstance(name, str) or "\0" in name:
        return False
    # A Windows path takes both kinds of slash and knows drives, so it is the stricter test.
    path = PureWindowsPath(name)
    if path.anchor or not path.parts or ".." in path.parts:
        return False
    return (folder / name).parent.resolve().is_relative_to(folder.resolve())


def check_writable(folder: Path) -> None:
    """Refuse a folder that can neither be written in nor made."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, not a folder. Give another -o.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"You may not write in {nearest}. Give another -o.")


@contextmanager
def making(folder: Path) -> Iterator[None]:
    """Make a folder and its parents. Those that were made are removed again if they stay empty."""
    missing = [path for path in (folder, *folder.absolute().parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        for path in missing:
            with suppress(OSError):
                path.rmdir()


def prune(file: Path, folder: Path) -> None:
    """Remove the subfolders of `folder` that a file has left empty."""
    with suppress(OSError):
        for parent in file.relative_to(folder).parents[:-1]:
            (folder / parent).rmdir()
