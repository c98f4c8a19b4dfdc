"""Let one run at a time write in a folder.

The locks are the operating system's, so they end with their process, however that ends.
"""

from __future__ import annotations

import errno
import os
import threading
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING

from geocake.errors import InputError
from geocake.folder.failures import naming_the_cause
from geocake.folder.paths import check_writable, making

if TYPE_CHECKING:
    from collections.abc import Iterator
    from pathlib import Path

__all__ = ["LOCK_FILE", "clear_dead_lock", "holding", "locked"]

LOCK_FILE = ".geocake-lock"

# A reader holds a dead run's lock for a moment to clear it, which must not turn a writer away.
_PATIENCE_S = 0.2
_NO_LOCKS_HERE = {errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP}

# The thread that holds each lock. Network disks lock by process, and can't tell threads apart.
_holders: dict[Path, int] = {}


@contextmanager
def locked(folder: Path | None) -> Iterator[None]:
    """Keep other runs from writing in a folder. A thread may lock the same folder again.

    Raises
    ------
    InputError
        If another run has the folder, or it can't be written in.
    """
    if folder is None or _holders.get(folder.resolve() / LOCK_FILE) == threading.get_ident():
        yield
        return
    check_writable(folder)
    with ExitStack() as stack:
        with naming_the_cause(folder):
            stack.enter_context(making(folder))
            is_ours = stack.enter_context(holding(folder / LOCK_FILE, wait_s=_PATIENCE_S))
        if not is_ours:
            raise InputError(
                f"{folder} is locked: another geocake run is writing there. "
                "Wait for it to finish, or give another -o."
            )
        yield


def clear_dead_lock(folder: Path) -> None:
    """Remove the lock file that a killed run has left. It blocks nobody, but it is litter."""
    if (folder / LOCK_FILE).exists():
        with suppress(OSError), holding(folder / LOCK_FILE):
            pass


@contextmanager
def holding(file: Path, *, wait_s: float = 0.0) -> Iterator[bool]:
    """Try to lock a file, and yield whether that worked. If so, the file is removed afterwards."""
    from filelock import FileLock, Timeout

    file = file.parent.resolve() / file.name
    lock = FileLock(file)
    is_ours = file not in _holders
    try:
        if is_ours:
            lock.acquire(timeout=wait_s)
    except Timeout:
        is_ours = False
    except OSError as error:
        # To work unlocked on a disk that has no locks is better than not to work there at all.
        if error.errno not in _NO_LOCKS_HERE:
            raise
    if not is_ours:
        yield False
        return

    _holders[file] = threading.get_ident()
    try:
        yield True
    finally:
        del _holders[file]
        # Elsewhere the file goes first, so that nobody can lock it and then lose it. Windows
        # removes no file that is open, so there it is safe, and only possible, afterwards.
        with suppress(OSError):
            file.unlink()
        lock.release()
        if os.name == "nt":
            with suppress(OSError):
                file.unlink()
