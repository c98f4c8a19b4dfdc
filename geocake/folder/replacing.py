"""Put files in place all together or not at all, and leave everything else in a folder alone."""

from __future__ import annotations

import json
import os
import secrets
import shutil
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from geocake.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Collection, Iterable, Iterator

__all__ = ["check_file", "check_folder", "recover", "replacing_file", "replacing_files"]

_DRAFT, _JOURNAL = ".geocake-draft-", "journal.json"
_ABANDONED_AFTER_S = 3600


def check_folder(
    folder: Path, names: Collection[str], *, overwrite: bool, inputs: Iterable[Path] = ()
) -> None:
    """Refuse a folder in which the named files can't be written, or would replace too much."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, not a folder. Give another -o.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"You may not write in {nearest}. Give another -o.")
    recover(folder)
    present = [folder / name for name in names if (folder / name).exists()]
    sources = [path for path in inputs if path.exists()]
    for path in present:
        if path.is_dir():
            raise InputError(f"{path} is a folder, where a file has to go. Give another -o.")
        if any(path.samefile(source) for source in sources):
            raise InputError(f"{path} is an input, and would be replaced. Give another -o.")
    if present and not overwrite:
        raise InputError(
            f"{present[0]} exists already. Add --overwrite to replace it, or write elsewhere."
        )


def check_file(path: Path, *, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse a path that can't be written, or that would replace too much."""
    check_folder(path.parent, [path.name], overwrite=overwrite, inputs=inputs)


@contextmanager
def replacing_files(folder: Path, *, stale: Collection[str] = ()) -> Iterator[Path]:
    """Yield an empty draft folder, then move its files into `folder` and remove the `stale` ones.

    On any error the folder is left as it was. If the process is killed while files are moving, a
    journal lets `recover` put the earlier ones back.
    """
    made = [path for path in (folder, *folder.absolute().parents) if not path.exists()]
    work = folder / f"{_DRAFT}{secrets.token_hex(4)}"
    try:
        try:
            (work / "new").mkdir(parents=True)
            yield work / "new"
            _swap(work, folder, stale)
        finally:
            _undo(work, folder)
            for path in made:
                with suppress(OSError):  # It is not empty if all went well.
                    path.rmdir()
    except OSError as error:
        raise InputError(
            f"Could not write in {folder}: {error.strerror or error}. Nothing was replaced. "
            "Close any program that has its files open, free some space, or write elsewhere."
        ) from error


@contextmanager
def replacing_file(path: Path) -> Iterator[Path]:
    """Yield a draft path, and move that file to `path` once it is whole."""
    with replacing_files(path.parent) as draft:
        yield draft / path.name


def recover(folder: Path) -> None:
    """Undo any replacement that a killed process left half done, and clear abandoned drafts."""
    for work in sorted(folder.glob(f"{_DRAFT}*")):
        with suppress(OSError):
            if (
                work / _JOURNAL
            ).exists() or time.time() - work.stat().st_mtime > _ABANDONED_AFTER_S:
                _undo(work, folder)


def _swap(work: Path, folder: Path, stale: Collection[str]) -> None:
    """Move all the old files out before any new one in, so that the two are never mixed."""
    fresh = sorted(path.name for path in (work / "new").iterdir())
    # SQLite would apply the journal of an earlier GeoPackage to the new one.
    logs = [name + end for name in fresh if name.endswith(".gpkg") for end in ("-wal", "-shm")]
    (work / "old").mkdir()
    (work / "names").write_text(json.dumps(fresh), encoding="utf-8")
    (work / "names").replace(work / _JOURNAL)
    for name in dict.fromkeys([*fresh, *stale, *logs]):
        if (folder / name).is_file():
            (folder / name).replace(work / "old" / name)
    for name in fresh:
        (work / "new" / name).replace(folder / name)
    (work / _JOURNAL).unlink()


def _undo(work: Path, folder: Path) -> None:
    """Reverse a swap that has not ended, and remove its draft. Safe to interrupt and repeat."""
    if (work / _JOURNAL).exists():
        for name in json.loads((work / _JOURNAL).read_text(encoding="utf-8")):
            moved, draft = folder / Path(name).name, work / "new" / Path(name).name
            if moved.is_file() and not draft.exists():
                moved.replace(draft)
        for old in (work / "old").iterdir():
            old.replace(folder / old.name)
        (work / _JOURNAL).unlink()
    shutil.rmtree(work, ignore_errors=True)
