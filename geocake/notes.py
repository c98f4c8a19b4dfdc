"""The one way to tell a user how an input was taken, or what must be seen before signing.

`warn` is for whatever could change who gets what, a length or a price. All else is a `note`, or
an `announce` if it should not wait for the results. The report of the run gets all three.
"""

from __future__ import annotations

import logging
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from geocake.progress import log

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

__all__ = [
    "NOTE_LEVEL",
    "Note",
    "Tell",
    "announce",
    "collecting",
    "note",
    "record",
    "recorded",
    "trial",
    "warn",
]

NOTE_LEVEL = (logging.INFO + logging.WARNING) // 2
"""The level at which `announce` logs: above progress, and below a warning."""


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


class Tell(Protocol):
    """Any of `note`, `announce` and `warn`, for a caller that chooses by how much is at stake."""

    def __call__(self, kind: str, message: str, *, count: int = 1, length_m: float = 0.0) -> None:
        """Record a sentence."""


# Notes arise deep inside every stage, which would otherwise each have to pass a list along. Each
# open block has its list, and the same notes as a set. A thread starts with no open block, so a
# job for a pool must be run with `contextvars.copy_context`.
_OPEN: ContextVar[tuple[tuple[list[Note], set[Note]], ...]] = ContextVar("notes", default=())
_IN_TRIAL = ContextVar("in_trial", default=False)


def note(kind: str, message: str, *, count: int = 1, length_m: float = 0.0) -> None:
    """Keep a sentence for the report that needs nobody's attention."""
    record([Note(kind, int(count), float(length_m), message)])


def announce(kind: str, message: str, *, count: int = 1, length_m: float = 0.0) -> None:
    """Make a note and show it at once, so that it is seen even if no report follows."""
    if not _IN_TRIAL.get():
        log.log(NOTE_LEVEL, "%s", message)
    note(kind, message, count=count, length_m=length_m)


def warn(
    kind: str, message: str, *, count: int = 1, length_m: float = 0.0, amount: float = 0.0
) -> None:
    """Tell of something that could change who gets what, a length or a price.

    The message should say how much length or money hangs on it, and what to do.
    """
    record([Note(kind, int(count), float(length_m), message, True, float(amount))])


def record(notes: Iterable[Note]) -> None:
    """Add notes to the run, such as those of the `trial` that was chosen, and show the warnings."""
    for made in notes:
        if made.warning and not _IN_TRIAL.get():
            log.warning("%s", made.message)
        for listed, seen in _OPEN.get():
            if made not in seen:
                seen.add(made)
                listed.append(made)


@contextmanager
def collecting() -> Iterator[list[Note]]:
    """Gather the notes that are made inside the block, each once. Blocks round it get them too."""
    notes: list[Note] = []
    token = _OPEN.set((*_OPEN.get(), (notes, set())))
    try:
        yield notes
    finally:
        _OPEN.reset(token)


def recorded() -> list[Note]:
    """Return what the innermost `collecting` block has gathered so far."""
    blocks = _OPEN.get()
    return list(blocks[-1][0]) if blocks else []


@contextmanager
def trial() -> Iterator[list[Note]]:
    """Gather the notes of work that may be thrown away. Nobody else hears of them.

    >>> with collecting() as run, trial() as held:
    ...     warn("depot", "Nine crews share a depot with four ways out.")
    >>> len(held), len(run)
    (1, 0)
    """
    outer_blocks = _OPEN.set(())
    was_in_trial = _IN_TRIAL.set(True)
    try:
        with collecting() as notes:
            yield notes
    finally:
        _IN_TRIAL.reset(was_in_trial)
        _OPEN.reset(outer_blocks)
