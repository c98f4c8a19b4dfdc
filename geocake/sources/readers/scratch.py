"""Room for working copies, and the true cause when the machine runs out of disk or memory."""

from __future__ import annotations

import errno
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from geocake.errors import InputError, is_out_of_memory
from geocake.tables.encodings import to_utf8

if TYPE_CHECKING:
    from collections.abc import Iterator

__all__ = ["as_utf8", "check_machine", "scratch_folder"]

# How C++ and Python say that there is no room for another thread's stack.
_NO_THREAD = ("Resource temporarily unavailable", "can't start new thread")


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield a folder for working copies."""
    with tempfile.TemporaryDirectory(prefix="geocake-", ignore_cleanup_errors=True) as folder:
        yield Path(folder)


def check_machine(error: BaseException, name: str) -> None:
    """Raise the true cause of an error in reading a file, if that is no fault of the file."""
    if is_out_of_memory(error) or any(words in str(error) for words in _NO_THREAD):
        raise MemoryError(str(error)) from error
    if getattr(error, "errno", None) == errno.ENOSPC or "No space left" in str(error):
        raise InputError(
            f"{name} needs a working copy in {tempfile.gettempdir()}, and that disk is full. Free "
            "some space there, or set TMPDIR to a folder on another disk."
        ) from error


@contextmanager
def as_utf8(path: Path, encoding: str | None) -> Iterator[tuple[Path, bytes]]:
    """Yield a text file, or a copy of it if it is not plain UTF-8, and the content of that."""
    content = path.read_bytes()
    clean = to_utf8(content, encoding, path.name)
    if clean is content:
        yield path, content
        return
    with scratch_folder() as folder:
        (folder / path.name).write_bytes(clean)
        yield folder / path.name, clean
