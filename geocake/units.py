"""The units of length, and how lengths and amounts are written. Stored figures are in metres."""

from __future__ import annotations

import re
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from collections.abc import Iterator

__all__ = [
    "LENGTH_SPELLINGS",
    "METRES_IN",
    "SMALL_UNIT",
    "Units",
    "amount_text",
    "distance",
    "duration",
    "length_unit",
    "speaking_in",
]

Units = Literal["km", "mi"]

_LENGTHS = (
    ("m", 1.0, "m|met(?:re|er|ro)s?"),
    ("km", 1000.0, "kms?|kil[oó]met(?:re|er|ro)s?"),
    ("cm", 0.01, "cm|centimet(?:re|er)s?"),
    ("mm", 0.001, "mm|millimet(?:re|er)s?"),
    ("ft", 0.3048, "ft|foot|feet"),
    ("us-ft", 1200 / 3937, "us[-_ ]?(?:survey[-_ ])?(?:ft|foot|feet)"),
    ("in", 0.0254, "in|inch(?:es)?"),
    ("yd", 0.9144, "yds?|yards?"),
    ("mi", 1609.344, "mi|miles?"),
)
METRES_IN = {name: metres for name, metres, _ in _LENGTHS}
LENGTH_SPELLINGS = {name: spellings for name, _, spellings in _LENGTHS}
"""For each unit, a pattern for the ways in which people write it."""

SMALL_UNIT: dict[Units, str] = {"km": "m", "mi": "ft"}
"""The unit for lengths that are too short to read well in the large one."""

_SMALLEST = 0.001  # Anything shorter is the dust of arithmetic, and reads as 0.
_LARGEST_SMALL = 999.5  # Anything longer would be written with four digits.

# Warnings are worded deep inside every stage, which would otherwise each need the option.
_SPOKEN: ContextVar[Units] = ContextVar("units", default="km")


@contextmanager
def speaking_in(units: Units) -> Iterator[None]:
    """Make these the units of `distance` in this thread, for the length of a run."""
    token = _SPOKEN.set(units)
    try:
        yield
    finally:
        _SPOKEN.reset(token)


def length_unit(text: str) -> str | None:
    """Return the key in `METRES_IN` of the unit that a word names, or None.

    >>> length_unit("Miles"), length_unit("ft."), length_unit("hour")
    ('mi', 'ft', None)
    """
    word = text.strip().lower().removesuffix(".")
    return next((name for name, way in LENGTH_SPELLINGS.items() if re.fullmatch(way, word)), None)


def distance(metres: float, units: Units | None = None) -> str:
    """Write a length, by default in the units of the run.

    >>> distance(0.42), distance(12.3), distance(1_469_321)
    ('0.4 m', '12 m', '1,469.3 km')
    >>> distance(100, "mi"), distance(8046.72, "mi"), distance(1e-9)
    ('328 ft', '5.0 mi', '0 m')
    """
    large = units or _SPOKEN.get()
    small = SMALL_UNIT[large]
    short = metres / METRES_IN[small]
    if short >= _LARGEST_SMALL:
        return f"{metres / METRES_IN[large]:,.1f} {large}"
    if _SMALLEST <= short < 1:
        return f"{short:.1g} {small}"
    return f"{short:,.0f} {small}"


def precise_distance(metres: float) -> str:
    """Write a length in the units of the run, with enough digits to set a limit by.

    >>> precise_distance(312.5)
    '0.3125 km'
    """
    units = _SPOKEN.get()
    return f"{metres / METRES_IN[units]:,.6g} {units}"


def duration(seconds: float) -> str:
    """Write a time on the road, to the nearest minute.

    >>> duration(40), duration(3590), duration(7_500), duration(28_800)
    ('40 s', '1 h', '2 h 05 min', '8 h')
    """
    if round(seconds) < 60:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    if not hours:
        return f"{minutes} min"
    return f"{hours:,} h {minutes:02} min" if minutes else f"{hours:,} h"


def amount_text(amount: float, largest: float | None = None) -> str:
    """Write a cost or a value, with as many decimals as suit the largest one shown beside it.

    >>> amount_text(8_384_812.4), amount_text(24.396), amount_text(24.396, largest=50_000)
    ('8,384,812', '24.40', '24')
    """
    scale = abs(amount if largest is None else largest)
    if scale >= 10_000:
        return f"{amount:,.0f}"
    if scale >= 1:
        return f"{amount:,.2f}"
    return f"{amount:.4g}"
