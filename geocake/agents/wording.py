"""Compare names as people mean them, and list them in messages."""

from __future__ import annotations

import re
import unicodedata
from difflib import SequenceMatcher, get_close_matches
from typing import TYPE_CHECKING

from geocake.model import Repair
from geocake.progress import log

if TYPE_CHECKING:
    from collections.abc import Iterable


def fold(text: str) -> str:
    """Drop the differences that people don't mean: case, spacing and underscores.

    >>> fold(" Living  Street") == fold("living_street")
    True
    """
    return "_".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())


def quoted(text: object) -> str:
    """Quote a user's text, cut short if it would swamp a message."""
    shown = str(text)
    return repr(shown if len(shown) <= 80 else shown[:77] + "...")


def listing(names: Iterable[object], most: int = 6) -> str:
    """Quote the first few names.

    >>> listing("abcd", most=2)
    "'a', 'b' and 2 more"
    """
    every = list(names)
    shown = ", ".join(map(quoted, every[:most]))
    return shown if len(every) <= most else f"{shown} and {len(every) - most:,} more"


def nearest(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest names, or else lists those that there are.

    >>> nearest("rtae", ["name", "rate", "share"])
    "Did you mean 'rate'?"
    """
    spelling = {fold(option): option for option in known}
    if close := get_close_matches(fold(name)[:200], spelling, n=3, cutoff=0.65):
        return f"Did you mean {' or '.join(quoted(spelling[option]) for option in close)}?"
    return f"The choices are {listing(spelling.values(), 12)}." if spelling else "There are none."


def is_slip(typed: str, real: str) -> bool:
    """Tell a slip of the keyboard from a sister class, given two folded names.

    >>> is_slip("residental", "residential"), is_slip("paved", "unpaved")
    (True, False)
    >>> is_slip("class_a", "class_b"), is_slip("dn1000", "dn100")
    (False, False)
    """
    words, real_words = re.findall(r"[^\W_]+", typed), re.findall(r"[^\W_]+", real)
    if len(words) != len(real_words):
        return typed.replace("_", "").isalpha() and "".join(words) == "".join(real_words)
    differing = [pair for pair in zip(words, real_words, strict=True) if pair[0] != pair[1]]
    return bool(differing) and all(
        (one + other).isalpha()
        and len(other) >= 5
        and abs(len(one) - len(other)) <= 1
        and SequenceMatcher(None, one, other).ratio() >= 0.8
        for one, other in differing
    )


class Notes(list[Repair]):
    """What the report should say about how the rates and requests were taken."""

    def add(self, kind: str, message: str, *, count: int = 1, length_m: float = 0.0) -> None:
        """Keep a sentence for the report."""
        self.append(Repair(kind, int(count), float(length_m), message))

    def warn(self, kind: str, message: str, *, count: int = 1, length_m: float = 0.0) -> None:
        """Keep a sentence for the report, and show it now."""
        log.warning("%s", message)
        self.add(kind, message, count=count, length_m=length_m)
