"""Compare names as people mean them, and list them in messages."""

from __future__ import annotations

import re
import unicodedata
from decimal import Decimal
from difflib import SequenceMatcher, get_close_matches
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence

_SYNONYMS = {"true": "yes", "false": "no"}
_LONGEST_QUOTE = 80
_WIDEST_NUMBER = 20  # Numbers are padded to this many digits, so that they sort as text.
# Likenesses from 0 to 1. A suggestion may be fairly far off, but a slip is about one letter in
# five, in a word that is long enough not to turn into another by that.
_SUGGESTION_LIKENESS = 0.65
_SLIP_LIKENESS = 0.8
_SHORTEST_SLIP = 5


def fold(text: str) -> str:
    """Drop the differences that people don't mean: case, spacing and underscores.

    >>> fold(" Living  Street") == fold("living_street")
    True
    """
    return "_".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())


def value_key(text: str) -> str:
    """Reduce a value to what it means, so that equal values have equal keys.

    >>> value_key("2.0") == value_key(" 2"), value_key("Primary ") == value_key("primary")
    (True, True)
    """
    key = fold(text)
    if re.fullmatch(r"[+-]?\d{1,30}(?:\.\d*|,\d\d?)?(?:e[+-]?\d{1,3})?", key):
        return f"{Decimal(key.replace(',', '.')).normalize():f}"
    return _SYNONYMS.get(key, key)


def natural_key(text: str) -> str:
    """Return a key that sorts the numbers in a text by their size.

    >>> sorted(["Ward 10", "Ward 2"], key=natural_key)
    ['Ward 2', 'Ward 10']
    """
    return re.sub(r"\d+", lambda number: number[0].zfill(_WIDEST_NUMBER), text)


def quoted(text: object) -> str:
    """Quote a user's text, cut short if it would swamp a message."""
    shown = str(text)
    return repr(shown if len(shown) <= _LONGEST_QUOTE else shown[: _LONGEST_QUOTE - 3] + "...")


def listing(names: Iterable[object], most: int = 6) -> str:
    """Quote the first few names.

    >>> listing("abcd", most=2)
    "'a', 'b' and 2 more"
    """
    every = list(names)
    shown = ", ".join(map(quoted, every[:most]))
    return shown if len(every) <= most else f"{shown} and {len(every) - most:,} more"


def in_a_row(words: Sequence[str]) -> str:
    """Join words as a sentence lists them.

    >>> in_a_row(["Andes", "Costa", "Elqui"])
    'Andes, Costa and Elqui'
    """
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def nearest(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest names, or else lists those that there are.

    >>> nearest("rtae", ["name", "rate", "share"])
    "Did you mean 'rate'?"
    """
    spelling = {fold(option): option for option in known}
    typed = fold(name)[:200]  # Comparing takes time in the square of the length.
    if close := get_close_matches(typed, spelling, n=3, cutoff=_SUGGESTION_LIKENESS):
        return f"Did you mean {' or '.join(quoted(spelling[option]) for option in close)}?"
    return f"The choices are {listing(spelling.values(), 12)}." if spelling else "There are none."


def is_slip(typed: str, real: str) -> bool:
    """Tell a slip of the keyboard from a sister class, given two folded names.

    >>> is_slip("residental", "residential"), is_slip("paved", "unpaved")
    (True, False)
    >>> is_slip("class_a", "class_b"), is_slip("dn1000", "dn100")
    (False, False)
    """
    words = re.findall(r"[^\W_]+", typed)
    real_words = re.findall(r"[^\W_]+", real)
    if len(words) != len(real_words):
        return typed.replace("_", "").isalpha() and "".join(words) == "".join(real_words)
    differing = [pair for pair in zip(words, real_words, strict=True) if pair[0] != pair[1]]
    return bool(differing) and all(
        (one + other).isalpha()
        and len(other) >= _SHORTEST_SLIP
        and abs(len(one) - len(other)) <= 1
        and SequenceMatcher(None, one, other).ratio() >= _SLIP_LIKENESS
        for one, other in differing
    )
