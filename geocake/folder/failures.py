"""Say why a file could not be written or read, in whichever way a library has reported it."""

from __future__ import annotations

import errno
import os
import re
import shutil
import sqlite3
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from geocake.errors import GeocakeError, InputError, causes_of, is_out_of_memory, reason_of

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

__all__ = [
    "held_open",
    "is_held_open",
    "is_out_of_memory",
    "may_be_held",
    "naming_the_cause",
    "patiently",
]

# GDAL and SQLite hand on the system's error as text, or put it in their own words.
_DISK_FULL = re.compile(r"no space left|disk is full|disk full|not enough space", re.IGNORECASE)
_OVER_QUOTA = re.compile(r"quota exceeded", re.IGNORECASE)
# Windows' codes for a sharing violation, a lock violation, and a file that is mapped in memory.
_IN_USE = {32, 33, 1224}
_ACCESS_DENIED = 5
# A writer that fails for lack of room may give some of it back before it reports.
_NEARLY_FULL_BYTES = 5_000_000
# Antivirus, indexers and OneDrive hold a new file for a moment. These waits add up to 3 seconds.
_WAITS_S = (0.05, 0.1, 0.2, 0.4, 0.75, 1.5)
_UNCHANGED = "Nothing was replaced."


@contextmanager
def naming_the_cause(folder: Path) -> Iterator[None]:
    """Turn a failure to write in a folder into an error that gives its cause and the remedy."""
    try:
        yield
    except (GeocakeError, MemoryError):
        raise
    except Exception as error:
        if is_out_of_memory(error):
            raise MemoryError(str(error)) from error
        if not any(isinstance(cause, OSError | sqlite3.Error) for cause in causes_of(error)):
            raise
        raise _refusal(error, folder) from error


def is_held_open(error: BaseException) -> bool:
    """Tell whether Windows refused to move a file because another program has it open."""
    return getattr(error, "winerror", None) in _IN_USE


def may_be_held(error: BaseException) -> bool:
    """Tell whether a move may succeed later. Windows also denies access to a file that is held."""
    return getattr(error, "winerror", None) in {*_IN_USE, _ACCESS_DENIED}


def patiently(move: Callable[[], object]) -> None:
    """Move a file, and try again for a few seconds while that is refused."""
    for wait_s in _WAITS_S:
        try:
            move()
        except OSError as error:
            if not may_be_held(error):
                raise
            time.sleep(wait_s)
        else:
            return
    move()


def held_open(path: Path, *, kept_in: Path | None = None) -> InputError:
    """Return the refusal to replace a file that is in use, and say where the new plan is kept."""
    holder = "Excel" if path.suffix.lower() in {".xlsx", ".csv"} else "QGIS"
    if kept_in is None:
        return InputError(
            f"{path} is open in another program, such as {holder}. {_UNCHANGED} "
            "Close it there, or write elsewhere."
        )
    return InputError(
        f"{path} is protected or open in another program, such as {holder}. {_UNCHANGED} "
        f"The finished plan is in {kept_in} instead."
    )


def _refusal(error: Exception, folder: Path) -> InputError:
    causes = list(causes_of(error))
    for cause in causes:
        if isinstance(cause, OSError) and is_held_open(cause):
            return held_open(Path(cause.filename or folder))
    codes = {cause.errno for cause in causes if isinstance(cause, OSError)}
    reasons = " ".join(map(reason_of, causes))
    temporary = Path(tempfile.gettempdir())

    if errno.EDQUOT in codes or _OVER_QUOTA.search(reasons):
        why = "your quota on that disk is used up"
        remedy = "Free some space, or write to another disk."
    elif _is_nearly_full(temporary) and not _is_nearly_full(folder):
        why = f"the disk that holds the temporary folder {temporary} is full"
        remedy = "Free some space there, or set TMPDIR to a folder on another disk."
    elif errno.ENOSPC in codes or _DISK_FULL.search(reasons) or _is_nearly_full(folder):
        why = "the disk is full"
        remedy = "Free some space, or write to another disk."
    elif codes & {errno.EACCES, errno.EPERM, errno.EROFS}:
        why = reason_of(causes[-1])
        remedy = "Close any program that has its files open, or write elsewhere."
    elif errno.EFBIG in codes or _limits_file_size():
        why = "a file is too large for the disk, or for the limit that ulimit -f has set"
        remedy = "Raise the limit, or write to a disk with more space."
    else:
        why = reason_of(error)
        remedy = "Check that the disk is connected and has space, or write elsewhere."
    return InputError(f"Could not write in {folder}: {why}. {_UNCHANGED} {remedy}")


def _is_nearly_full(folder: Path) -> bool:
    existing = next(filter(os.path.exists, (folder, *folder.absolute().parents)), folder)
    try:
        return shutil.disk_usage(existing).free < _NEARLY_FULL_BYTES
    except OSError:
        return False


def _limits_file_size() -> bool:
    """Tell whether the size of this process's files is limited. SQLite calls that an I/O error."""
    if sys.platform == "win32":
        return False
    import resource

    return resource.getrlimit(resource.RLIMIT_FSIZE)[0] != resource.RLIM_INFINITY
