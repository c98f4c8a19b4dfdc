"""Run a program clear of QGIS's environment, follow what it says, and stop it on request."""

from __future__ import annotations

import os
import queue
import signal
import subprocess  # nosec B404
import sys
import tempfile
import threading
from typing import IO, TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from collections.abc import Callable, Mapping, Sequence
    from pathlib import Path

# QGIS points these, and those that start with PYTHON, at its own Python, GDAL and PROJ.
_INHERITED = {
    "__PYVENV_LAUNCHER__",
    "GDAL_DATA",
    "GDAL_DRIVER_PATH",
    "GEOTIFF_CSV",
    "PROJ_DATA",
    "PROJ_LIB",
    "DYLD_LIBRARY_PATH",
    "DYLD_FRAMEWORK_PATH",
}
_SET = {
    "GEOCAKE_PROGRESS": "json",
    "PYTHONUTF8": "1",
    "PYTHONSAFEPATH": "1",  # A file in the current folder must not pass for one of its modules.
    "NO_COLOR": "1",
    "COLUMNS": "100",
}
_POLL_S = 0.1  # Short enough for Cancel to feel immediate.
_GRACE_S = 3  # Long enough for the engine to clear its drafts away.


class EngineError(Exception):
    """Something went wrong that the user should be told, in these words."""


class CancelledError(EngineError):
    """The user pressed Cancel."""

    def __init__(self) -> None:
        super().__init__("Cancelled.")


def explain(error: EngineError | OSError) -> str:
    """Put an error in words for the user. Windows refuses a file that another program has open."""
    if isinstance(error, PermissionError):
        return (
            f"{error.filename} can't be written. Close any program that has it open, such as "
            "Excel, or choose another place."
        )
    return str(error)


class Finished(NamedTuple):
    """A program's exit status and standard output."""

    status: int
    output: str


def run(
    command: Sequence[str | Path],
    hear: Callable[[str], None],
    cancelled: Callable[[], bool],
    variables: Mapping[str, str] | None = None,
) -> Finished:
    """Run a command, with no shell, and hand each line of its standard error to `hear`.

    `variables` are added to its environment. If `hear` raises an error, the program is stopped.

    Raises
    ------
    CancelledError
        As soon as `cancelled` says so. The program has ended by then.
    EngineError
        If the program cannot be started.
    """
    with tempfile.TemporaryFile() as output:
        try:
            # The arguments are a list, which no shell reads.
            program = subprocess.Popen(  # nosec B603
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.PIPE,
                env=_environment() | dict(variables or {}),
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except (OSError, ValueError) as error:
            raise EngineError(f"{command[0]} could not be started: {error}.") from error
        try:
            _follow(program, hear, cancelled)
        finally:
            _stop(program)
        output.seek(0)
        return Finished(program.returncode, output.read().decode(errors="replace"))


def _environment() -> dict[str, str]:
    kept = {
        name: value
        for name, value in os.environ.items()
        if name not in _INHERITED and not name.startswith("PYTHON")
    }
    return kept | _SET


def _follow(
    program: subprocess.Popen[bytes], hear: Callable[[str], None], cancelled: Callable[[], bool]
) -> None:
    # A thread does the reading, because Windows cannot wait on a pipe with a time limit.
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    reader = threading.Thread(target=_pump, args=(program.stderr, lines), daemon=True)
    reader.start()
    while reader.is_alive() or program.poll() is None or not lines.empty():
        if cancelled():
            raise CancelledError
        try:
            line = lines.get(timeout=_POLL_S).decode(errors="replace").strip()
        except queue.Empty:
            continue
        if line:
            hear(line)


def _pump(pipe: IO[bytes], lines: queue.SimpleQueue[bytes]) -> None:
    with pipe:
        for line in pipe:
            lines.put(line)


def _stop(program: subprocess.Popen[bytes]) -> None:
    """End a program that still runs, giving it a moment to tidy up."""
    program.send_signal(signal.SIGTERM if sys.platform == "win32" else signal.SIGINT)
    try:
        program.wait(_GRACE_S)
    except subprocess.TimeoutExpired:
        program.kill()
        program.wait()
