"""Put files in place all together or not at all, and leave everything else in a folder alone.

New files are written in a draft folder. A journal then lists the moves that take the old files out
and the new ones in. Until it is deleted, the moves can be reversed, even by a later process.
"""

from __future__ import annotations

import json
import os
import secrets
import shutil
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from geocake.errors import InputError
from geocake.folder.failures import (
    held_open,
    is_held_open,
    may_be_held,
    naming_the_cause,
    patiently,
)
from geocake.folder.locking import clear_dead_lock, holding
from geocake.folder.paths import check_writable, files_under, is_inside, making, prune
from geocake.notes import announce

if TYPE_CHECKING:
    from collections.abc import Collection, Iterable, Iterator

__all__ = [
    "Draft",
    "check_file",
    "check_folder",
    "check_not_open",
    "is_half_replaced",
    "recover",
    "recover_near",
    "replacing_file",
    "replacing_files",
    "sidecars",
]

_DRAFT = ".geocake-draft-"
_JOURNAL = "journal.json"
_LOCK = "lock"
_MOVING_S = 10.0  # Moves take milliseconds, so this is ample time for a live run to finish them.
_STARTING_S = 60.0  # An empty draft that is younger than this may not have been locked yet.
_DEEPEST = 3  # As in packs/NAME/map.html.

# Other programs put these beside a file, and would apply them to a new file of the same name.
_SIDECARS = {
    ".gpkg": (".gpkg-wal", ".gpkg-shm", ".gpkg-journal"),
    ".shp": (".qix", ".sbn", ".sbx"),
}


@dataclass
class Draft:
    """New files, and what is to become of the old ones. Names are relative to the folder.

    Attributes
    ----------
    path
        The empty folder in which to write the new files.
    stale
        Old files to remove, though no new one takes their place.
    kept
        Old files that are not to be deleted, each with the name that it is moved to.
    is_plan
        Whether the new files are worth keeping beside the folder, if they can't go in.
    """

    path: Path
    stale: list[str] = field(default_factory=list)
    kept: dict[str, str] = field(default_factory=dict)
    is_plan: bool = False


def check_folder(
    folder: Path, names: Collection[str], *, overwrite: bool, inputs: Iterable[Path] = ()
) -> None:
    """Refuse a folder in which the named files can't be written, or would replace too much."""
    check_writable(folder)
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


def check_not_open(folder: Path, names: Collection[str]) -> None:
    """Refuse to start work whose files another program has open."""
    for path in filter(Path.exists, (folder / name for name in names)):
        try:
            # This changes nothing, but Windows refuses it for an open file.
            patiently(partial(path.rename, path))
        except OSError as error:
            if is_held_open(error):
                raise held_open(path) from error


def check_file(path: Path, *, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse a path that can't be written, or that would replace too much."""
    check_folder(path.parent, [path.name], overwrite=overwrite, inputs=inputs)
    check_not_open(path.parent, [path.name])


@contextmanager
def replacing_files(folder: Path) -> Iterator[Draft]:
    """Yield a draft, and then move its files into a folder. Any error leaves that as it was."""
    work = folder / f"{_DRAFT}{secrets.token_hex(4)}"
    with naming_the_cause(folder), making(folder):
        work.mkdir()
        try:
            with holding(work / _LOCK):
                draft = Draft(work / "new")
                draft.path.mkdir()
                try:
                    # The cause is sought before the draft is cleared, while a disk is still full.
                    with naming_the_cause(folder):
                        yield draft
                        _swap_or_keep(draft, work, folder)
                finally:
                    _undo(work, folder)
        finally:
            _discard(work)


@contextmanager
def replacing_file(path: Path) -> Iterator[Path]:
    """Yield a draft path, and move that file to `path` once it is whole."""
    with replacing_files(path.parent) as draft:
        yield draft.path / path.name


def sidecars(name: str) -> list[str]:
    """Return the logs and indexes that other programs may have put beside a file.

    >>> sidecars("zones.gpkg")[0], sidecars("map.html")
    ('zones.gpkg-wal', [])
    """
    ending = Path(name).suffix
    return [name.removesuffix(ending) + other for other in _SIDECARS.get(ending, ())]


def recover(folder: Path) -> None:
    """Undo any replacement that a killed run left half done, and clear its drafts away."""
    for work in _drafts(folder):
        with suppress(OSError, ValueError):  # `is_half_replaced` tells if this has failed.
            _recover_draft(work, folder)
    with suppress(OSError):
        clear_dead_lock(folder)


def recover_near(path: object) -> None:
    """Recover the folder that a path names or lies in. Anything but a path is passed over."""
    if isinstance(path, str | os.PathLike):
        with suppress(OSError, ValueError):
            place = Path(path).absolute()
            for folder in (place, *place.parents[:_DEEPEST]):
                recover(folder)


def is_half_replaced(folder: Path) -> bool:
    """Tell whether some of a folder's files are out of place."""
    return any((work / _JOURNAL).exists() for work in _drafts(folder))


def _drafts(folder: Path) -> list[Path]:
    try:
        return sorted(folder.glob(f"{_DRAFT}*"))
    except OSError:
        return []


def _recover_draft(work: Path, folder: Path) -> None:
    is_new = time.time() - work.stat().st_mtime < _STARTING_S
    if work.is_symlink() or (is_new and not (work / "new").exists()):
        return
    wait_s = _MOVING_S if (work / _JOURNAL).exists() else 0.0
    with holding(work / _LOCK, wait_s=wait_s) as is_abandoned:
        if is_abandoned and _undo(work, folder):
            announce(
                "recovery",
                f"A run was cut off while saving in {folder.name}. The earlier files have been put "
                "back.",
            )
    if is_abandoned:
        _discard(work)


def _swap_or_keep(draft: Draft, work: Path, folder: Path) -> None:
    """Put the new files in. If one stays held, a plan that took long to find is not thrown away."""
    try:
        _swap(draft, work, folder)
    except OSError as error:
        if not draft.is_plan or not may_be_held(error):
            raise
        _undo(work, folder)
        # Beside the folder, the plan's relative paths to its inputs are still right.
        beside = folder.resolve()
        names = (f"{beside.name}-new{'' if k == 1 else f'-{k}'}" for k in count(1))
        spare = next(beside.parent / name for name in names if not (beside.parent / name).exists())
        shutil.copytree(draft.path, spare)  # The file that is held may be one of the new ones.
        held = Path(error.filename or folder)
        held = folder / held.name if held.is_relative_to(work) else held
        raise held_open(held, kept_in=spare) from error


def _swap(draft: Draft, work: Path, folder: Path) -> None:
    """Move all the old files out before any new one in, so that the two are never mixed."""
    fresh = files_under(draft.path)
    replaced = [*fresh, *draft.stale]
    leaving = dict.fromkeys([*replaced, *(side for name in replaced for side in sidecars(name))])
    moves = [
        (name, draft.kept.get(name, f"{work.name}/old/{name}"))
        for name in leaving
        if (folder / name).is_file()
    ]
    moves += [(f"{work.name}/new/{name}", name) for name in fresh]
    (work / "moves").write_text(json.dumps({"moves": moves}), encoding="utf-8")
    _move(work / "moves", work / _JOURNAL)
    for source, target in moves:
        # Where letter case is ignored, two names may be one file, which has left already.
        if os.path.lexists(folder / source):
            _move(folder / source, folder / target)
    patiently((work / _JOURNAL).unlink)
    for name in draft.stale:
        prune(folder / name, folder)


def _undo(work: Path, folder: Path) -> bool:
    """Reverse a swap that has not ended, and tell if there was one. Safe to stop and repeat."""
    if not (work / _JOURNAL).exists():
        return False
    for source, target in reversed(_journal(work, folder)):
        if (folder / target).is_file() and not os.path.lexists(folder / source):
            _move(folder / target, folder / source)
        prune(folder / target, folder)
    patiently((work / _JOURNAL).unlink)
    return True


def _journal(work: Path, folder: Path) -> list[tuple[str, str]]:
    stored = json.loads((work / _JOURNAL).read_text(encoding="utf-8"))
    if isinstance(stored, list):  # Format 1 listed only the new files.
        moves = [(name, f"{work.name}/old/{name}") for name in files_under(work / "old")]
        moves += [(f"{work.name}/new/{name}", name) for name in stored]
    else:
        moves = stored["moves"]
    return [
        (source, target)
        for source, target in moves
        if is_inside(source, folder) and is_inside(target, folder)
    ]


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    patiently(partial(source.replace, target))


def _discard(work: Path) -> None:
    """Remove a draft, unless it still holds old files that have to go back."""
    if not (work / _JOURNAL).exists():
        shutil.rmtree(work, ignore_errors=True)
