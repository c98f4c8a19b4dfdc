"""Ranges in class headings, such as PCI<=40 and PCI=41-70, and the lines that fall between them."""

from __future__ import annotations

import math
import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.errors import InputError
from geocake.notes import warn
from geocake.numerals import osm_number
from geocake.wording import listing, quoted

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.agents.rates.attributes import Column, Features
    from geocake.model import Bools, Floats

_NUMBER = r"-?[.,]?\d[\d.,]*(?: ?[a-z/]+)?"  # With a unit, as in diameter<=300mm.
_NAME = r"(?P<name>[^<>=]+?)"
_LOW = rf"(?P<low>{_NUMBER})"
_HIGH = rf"(?P<high>{_NUMBER})"
# `from` and `to` hold the "=" that takes an end into the band.
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"{_LOW} ?<(?P<from>=?) ?{_NAME} ?<(?P<to>=?) ?{_HIGH}",
        rf"{_NAME} ?<(?P<to>=?) ?{_HIGH}",
        rf"{_NAME} ?>(?P<from>=?) ?{_LOW}",
        rf"{_NAME} ?[= ] ?{_LOW} ?(?:[-–—]|\.\.|to) ?{_HIGH}",
        rf"{_NAME} ?[= ] ?{_LOW} ?\+",
    )
]
_PLAIN_SIGNS = str.maketrans({"≤": "<=", "≥": ">=", "−": "-", "%": ""})
_GAPS_NAMED = 3


class Band(NamedTuple):
    """The numbers between two ends in the column `name`. An end may belong to it or not."""

    name: str
    low: float
    high: float
    has_low: bool
    has_high: bool

    def holds(self, numbers: Floats) -> Bools:
        """Return which numbers lie in the band. NaN lies in none."""
        above = numbers >= self.low if self.has_low else numbers > self.low
        below = numbers <= self.high if self.has_high else numbers < self.high
        return above & below


def band_column(text: str) -> str | None:
    """Return the name of the column in a heading that is written like a range."""
    found = _form_of(text)
    return found["name"] if found else None


def parse_band(text: str) -> Band:
    """Read a heading that `band_column` has recognised.

    >>> parse_band("PCI=41-70")
    Band(name='PCI', low=41.0, high=70.0, has_low=True, has_high=True)
    >>> parse_band("iri > 2,5")
    Band(name='iri', low=2.5, high=inf, has_low=False, has_high=True)
    """
    found = _form_of(text)
    parts = found.groupdict() if found else {}
    name = parts["name"]

    def end(written: str | None, otherwise: float) -> float:
        number = otherwise if written is None else osm_number(written, name)
        if math.isnan(number):
            raise InputError(
                f"In the heading {quoted(text)}, {quoted(written)} is not a plain number. "
                "Write it with no mark between thousands."
            )
        return number

    low, high = parts.get("low"), parts.get("high")
    if low and high and not low[-1].isalpha() and (unit := re.search("(?i)[a-z/]+$", high)):
        low += unit[0]  # In 10-20 ft, both ends are in feet.
    ends = sorted((end(low, -math.inf), end(high, math.inf)))  # Scores are often listed downwards.
    return Band(name, ends[0], ends[1], parts.get("from") != "", parts.get("to") != "")


def _form_of(text: str) -> re.Match[str] | None:
    plain = " ".join(text.translate(_PLAIN_SIGNS).split())
    return next(filter(None, (form.fullmatch(plain) for form in _FORMS)), None)


def warn_of_gaps(bands: Sequence[Band], column: Column, loose: Bools, features: Features) -> None:
    """Name the `loose` lines, which no heading on a column takes, if its bands seem to miss them.

    Lines beyond the outermost bands are not named: a card often leaves the rest to its `rate`.
    """
    numbers = column.numbers
    name = quoted(column.name)
    lowest = min(band.low for band in bands)
    highest = max(band.high for band in bands)
    if (between := loose & (numbers > lowest) & (numbers < highest)).any():
        values = [f"{number:g}" for number in np.unique(numbers[between])]
        _warn(
            f"The bands of {name} leave out {features.summarise(between)}, at "
            f"{listing(values, _GAPS_NAMED)}. The general rate applies there. To close a gap, let "
            "two bands share an end: the first one takes it.",
            between,
            features,
        )
    if (unknown := loose & np.isnan(numbers)).any():
        _warn(
            f"{name} is empty or no number on {features.summarise(unknown)}, so no band applies "
            f"there, and the general rate does. Fill it in, or price empty values under "
            f"{quoted(column.name + '=')}.",
            unknown,
            features,
        )


def _warn(message: str, lines: Bools, features: Features) -> None:
    warn("between bands", message, count=int(lines.sum()), length_m=features.metres[lines].sum())
