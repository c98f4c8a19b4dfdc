"""The size of a zone, as a length, an amount or the time of its route."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from geocake.agents.timing import seconds_in
from geocake.errors import InputError
from geocake.numerals import parse_numeral, write_number
from geocake.units import LENGTH_SPELLINGS, METRES_IN, duration
from geocake.wording import quoted


@dataclass(frozen=True)
class ZoneSize:
    """The most that a zone may hold. Exactly one of its fields is set."""

    metres: float | None = None
    amount: float | None = None
    seconds: float | None = None

    def __str__(self) -> str:
        if self.seconds is not None:
            return duration(self.seconds)
        if self.metres is None:
            return write_number(self.amount or 0)
        return f"{write_number(float(f'{self.metres / 1000:.15g}'))} km"


def parse_zone_size(size: str | float | ZoneSize) -> ZoneSize:
    """Read a length or a time with its unit, or a bare amount in the units of the rates.

    >>> parse_zone_size("40km").metres, parse_zone_size("3h").seconds, parse_zone_size(1500).amount
    (40000.0, 10800.0, 1500.0)
    """
    if isinstance(size, ZoneSize):
        return size
    text = str(size).strip()
    if seconds := seconds_in(text):
        return ZoneSize(seconds=seconds)
    factor = None
    for unit, names in LENGTH_SPELLINGS.items():
        if found := re.fullmatch(rf"(.*\d)\s*(?:{names})", text, flags=re.IGNORECASE):
            text = found[1]
            factor = METRES_IN[unit]
            break
    numeral = parse_numeral(text)
    if numeral is None or numeral.percent or not 0 < numeral.value() * (factor or 1) < math.inf:
        raise InputError(
            "--zone-size takes a length above 0 with its unit, such as 40km, 800m or 25mi, "
            f"a time such as 3h, or a bare amount, not {quoted(size)}."
        )
    if numeral.ambiguous and "," in text:
        small, large = sorted(numeral.readings.values())
        raise InputError(
            f"--zone-size {quoted(size)} may mean {large:g} or {small:g}. Write it with no comma."
        )
    value = numeral.value()
    return ZoneSize(metres=float(f"{value * factor:.15g}")) if factor else ZoneSize(amount=value)
