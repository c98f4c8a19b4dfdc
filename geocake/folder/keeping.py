"""Decide which of a folder's files a new plan removes, and which it must keep for their owner."""

from __future__ import annotations

import time
from itertools import count
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from geocake.export.formats import BIDDERS_FOLDER, ON_REQUEST, PACKS_FOLDER, file_names
from geocake.export.layers import layer_files
from geocake.folder import RECORD_FILE
from geocake.folder.paths import files_under
from geocake.folder.record import Record
from geocake.folder.replacing import sidecars
from geocake.wording import in_a_row

if TYPE_CHECKING:
    from collections.abc import Iterable

    from geocake.folder.replacing import Draft

__all__ = ["make_way", "set_aside"]

_NAMES_SHOWN = 6


def make_way(draft: Draft, folder: Path, inputs: Iterable[Path]) -> str | None:
    """Fill in what a finished draft removes and keeps. Return what to tell the user, if anything.

    A file is deleted only if its checksum shows that geocake wrote it just so.
    """
    record = Record(folder)
    fresh = files_under(draft.path)
    draft.stale = _stale_files(record, fresh, inputs)
    leaving = [name for name in (*fresh, *draft.stale) if (folder / name).is_file()]
    state = {name: record.is_as_written(name) for name in leaving}
    if RECORD_FILE in state and RECORD_FILE in record.checksums:
        state[RECORD_FILE] = True  # It can't hold its own checksum, but the report lists it.
    changed = [name for name, is_as_written in state.items() if is_as_written is False]
    unknown = [name for name, is_as_written in state.items() if is_as_written is None]
    if not changed and not unknown:
        return None

    place = _dated_name(folder)
    kept = [part for name in (*changed, *unknown) for part in _parts(name)]
    if "zones.gpkg" in unknown:  # With the rest, the dated folder is a plan that can be opened.
        kept += [name for name in state if "/" not in name]
    draft.kept = {name: f"{place}/{name}" for name in kept}
    reasons = []
    if changed:
        reasons.append(f"{_listed(changed)} had been changed since geocake wrote {_it(changed)}.")
    if unknown:
        reasons.append(f"There is no record of whether {_listed(unknown)} had been edited.")
    return f"{' '.join(reasons)} Moved {_it([*changed, *unknown])} to {folder / place}."


def set_aside(path: Path) -> Path:
    """Move a file that someone may have worked on to a dated folder beside it. Return its path."""
    place = path.parent / _dated_name(path.parent)
    place.mkdir()
    return path.rename(place / path.name)


def _stale_files(record: Record, fresh: list[str], inputs: Iterable[Path]) -> list[str]:
    """Return the earlier plan's files that the new one lacks, and that would not match it."""
    optional = {*file_names(ON_REQUEST, awarded=True), *layer_files()}
    in_use = {path.resolve() for path in inputs}
    return [
        name
        for name in sorted(record.checksums.keys() - set(fresh))
        if name in optional or name.startswith((f"{PACKS_FOLDER}/", f"{BIDDERS_FOLDER}/"))
        if not any((record.folder / part).resolve() in in_use for part in _parts(name))
    ]


def _parts(name: str) -> list[str]:
    """Return a file with those that are of no use without it, as the parts of a shapefile are."""
    path = PurePosixPath(name)
    parts = [name]
    for entry in ON_REQUEST.values():
        if path.name in entry.files:
            parts = [str(path.with_name(file)) for file in entry.files]
    return [*parts, *sidecars(parts[0])]


def _dated_name(folder: Path) -> str:
    stamp = time.strftime("kept-%Y-%m-%d-%H%M%S")
    names = (stamp if number == 1 else f"{stamp}-{number}" for number in count(1))
    return next(name for name in names if not (folder / name).exists())


def _listed(names: list[str]) -> str:
    # GeoPackages first, since that is where people edit.
    ordered = sorted(names, key=lambda name: (Path(name).suffix != ".gpkg", "/" in name))
    shown = ordered[:_NAMES_SHOWN]
    if len(names) > _NAMES_SHOWN:
        shown.append(f"{len(names) - _NAMES_SHOWN:,} more")
    return in_a_row(shown)


def _it(names: list[str]) -> str:
    return "it" if len(names) == 1 else "them"
