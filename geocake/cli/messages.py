"""Show progress, notes, warnings and errors on stderr, for a person or for another program."""

from __future__ import annotations

import json
import logging
import os
import re
import shutil
import sys
import time
from contextlib import contextmanager
from typing import TYPE_CHECKING

from geocake.notes import NOTE_LEVEL
from geocake.progress import log

if TYPE_CHECKING:
    from collections.abc import Iterator

__all__ = ["clear_progress", "printable", "showing_messages", "was_shown"]

_REPEAT_AFTER_S = 5.0


def printable(text: object) -> str:
    """Keep a name in a user's file from steering the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(text))


class _Messages(logging.Handler):
    """A terminal gets one line that is rewritten, and a log file one line per stage."""

    def __init__(self) -> None:
        super().__init__()
        self.as_json = os.environ.get("GEOCAKE_PROGRESS") == "json"
        self.span = (0.0, 0.0)  # The fractions of the run at which this phase starts and ends.
        self.done = 0.0
        self.shown = 0  # The width of the line of progress that stands on the terminal.
        self.last = ""
        self.last_at = 0.0
        self.told: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        """Show one message, unless it is a note or a warning that has been shown."""
        text = record.getMessage()
        level = "note" if record.levelno == NOTE_LEVEL else record.levelname.lower()
        self.span = getattr(record, "span", self.span)
        if (within := getattr(record, "done", None)) is not None:
            self.done = max(self.done, self.span[0] + within * (self.span[1] - self.span[0]))
        if level != "info":
            if text in self.told:
                return
            self.told.add(text)
        if self.as_json:
            done = round(self.done, 4) if level == "info" else None
            self._write(json.dumps({"level": level, "message": text, "done": done}) + "\n")
        elif level == "info":
            self._progress(printable(text))
        else:
            self.clear()
            self._write(f"{level.capitalize()}: {printable(text)}\n")

    def _progress(self, text: str) -> None:
        line = f"{self.done:4.0%}  {text}"
        if sys.stderr.isatty():
            line = line[: shutil.get_terminal_size().columns - 1]
            self._write(f"\r{line:{self.shown or 1}}")
            self.shown = len(line)
        elif text != self.last or time.monotonic() - self.last_at > _REPEAT_AFTER_S:
            self._write(line + "\n")
            self.last = text
            self.last_at = time.monotonic()

    def clear(self) -> None:
        """Wipe the line of progress."""
        if self.shown:
            self._write("\r" + " " * self.shown + "\r")
            self.shown = 0

    @staticmethod
    def _write(text: str) -> None:
        sys.stderr.write(text)
        sys.stderr.flush()


def clear_progress() -> None:
    """Make room for results."""
    for handler in log.handlers:
        if isinstance(handler, _Messages):
            handler.clear()


def was_shown(message: str) -> bool:
    """Tell whether a note or a warning has appeared on stderr already."""
    return any(isinstance(each, _Messages) and message in each.told for each in log.handlers)


@contextmanager
def showing_messages() -> Iterator[None]:
    """Show the library's log while a command runs."""
    handler = _Messages()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        handler.clear()
        log.removeHandler(handler)
        log.setLevel(level)
