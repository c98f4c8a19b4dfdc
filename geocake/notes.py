"""The one way to tell a user how an input was taken, or what must be seen before signing."""

from __future__ import annotations

from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING

from geocake.progress import log

if TYPE_CHECKING:
    from collections.abc import Iterator

__all__ = ["Note", "collecting", "note", "warn"]


@dataclass(frozen=True)
class Note:
    """One kind of change made to an input while reading it, or a remark on how it was taken.

    A `warning` is one that a reader must see before signing the plan, so the verdict repeats it.
    `length_m` and `amount` are the length and the money that hang on it, where those are known.
    """

    kind: str
    count: int
    length_m: float
    message: str
    warning: bool = False
    amount: float = 0.0


# Notes arise deep inside every stage, which would otherwise each have to pass a list along.
_OPEN_LISTS: ContextVar[tuple[list[Note], ...]] = ContextVar("notes", default=())


@contextmanager
def collecting() -> Iterator[list[Note]]:
    """Gather the notes that are made inside the block. Blocks round it get them too."""
    notes: list[Note] = []
    token = _OPEN_LISTS.set((*_OPEN_LISTS.get(), notes))
    try:
        yield notes
    finally:
        _OPEN_LISTS.reset(token)


def note(kind: str, message: str, *, count: int = 1, length_m: float = 0.0) -> None:
    """Keep a sentence for the report that needs nobody's attention."""
    _record(Note(kind, int(count), float(length_m), message))


def warn(
    kind: str, message: str, *, count: int = 1, length_m: float = 0.0, amount: float = 0.0
) -> None:
    """Tell of something that could change who gets what, a length or a price.

    The message should say how much length or money hangs on it, and what to do.
    """
    log.warning("%s", message)
    _record(Note(kind, int(count), float(length_m), message, True, float(amount)))


def _record(made: Note) -> None:
    for notes in _OPEN_LISTS.get():
        if made not in notes:
            notes.append(made)
