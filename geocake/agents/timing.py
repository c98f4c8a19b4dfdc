"""Read speeds and times as people write them."""

from __future__ import annotations

import math
import re

from geocake.errors import InputError
from geocake.numerals import parse_numeral
from geocake.units import METRES_IN
from geocake.wording import quoted

__all__ = ["KMH", "parse_duration", "parse_speed", "seconds_in", "split_speed_unit"]

KMH = METRES_IN["km"] / 3600
"""One kilometre an hour, in metres a second."""

_SLOWEST_KMH = 0.01
_FASTEST_KMH = 1000.0
_KMH_IN = {
    r"km ?/ ?hr?|kmh|kph|kmph": 1.0,
    r"mph|mi ?/ ?hr?": METRES_IN["mi"] / METRES_IN["km"],
}
_NUMBER = r"\d+(?:[.,]\d+)?|[.,]\d+"
_DURATION = re.compile(
    rf"""
    (?:(?P<hours>{_NUMBER})\s*(?:h|hrs?|hours?)\s*)?
    (?:(?P<minutes>{_NUMBER})\s*(?:mins?|minutes?|(?(hours)m?(?![\d.,]|\s*s)|(?!)))\s*)?
    (?:(?P<seconds>{_NUMBER})\s*(?:s|secs?|seconds?))?
    """,
    re.VERBOSE | re.IGNORECASE,
)
_CLOCK = re.compile(r"(\d+):([0-5]\d)")


def split_speed_unit(text: str) -> tuple[str, float | None]:
    """Take the unit off the end of a speed or a heading, and return it in km/h.

    >>> split_speed_unit("25 km/h"), split_speed_unit("Work speed (mph)"), split_speed_unit("8")
    (('25', 1.0), ('Work speed', 1.609344), ('8', None))
    """
    for names, kmh in _KMH_IN.items():
        pattern = rf"(.*?)[\s_(\[]*(?:in )?(?:{names})[)\]]?"
        if found := re.fullmatch(pattern, text.strip(), flags=re.IGNORECASE):
            return found[1], kmh
    return text.strip(), None


def parse_speed(speed: str | float, subject: str, *, unit: float | None = None) -> float:
    """Return a speed in km/h. A bare number is in `unit`, which is km/h unless it is given.

    >>> parse_speed("12,5", "--work-speed"), parse_speed("25mph", "--work-speed")
    (12.5, 40.2336)
    """
    text, own_unit = split_speed_unit(str(speed))
    numeral = parse_numeral(text)
    if numeral is not None and not (numeral.percent or numeral.currency):
        # No crew drives thousands of km an hour, so 12,500 can only have a decimal comma.
        kmh = min(numeral.readings.values()) * (own_unit or unit or 1.0)
        if _SLOWEST_KMH <= kmh <= _FASTEST_KMH:
            return float(f"{kmh:.15g}")
    raise InputError(
        f"{subject} can't be {quoted(speed)}. Give a speed above 0, such as 25 for km/h, or 15mph."
    )


def seconds_in(text: str) -> float | None:
    """Read a time that states its units, or return None. A lone "m" is left for metres.

    >>> [seconds_in(each) for each in ("8h", "7h30", "1,5 hours", "90 min", "7:30", "1h 20s")]
    [28800.0, 27000.0, 5400.0, 5400.0, 27000.0, 3620.0]
    >>> seconds_in("30m"), seconds_in("8")
    (None, None)
    """
    text = text.strip()
    if clock := _CLOCK.fullmatch(text):
        return 3600.0 * int(clock[1]) + 60 * int(clock[2])
    if not text or not (found := _DURATION.fullmatch(text)):
        return None
    hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.groups())
    return 3600 * hours + 60 * minutes + seconds


def parse_duration(time: str | float, subject: str, *, example: str) -> float:
    """Return a time in seconds. A bare number could be hours or seconds, so only 0 will do."""
    text = str(time).strip()
    if re.fullmatch(r"0+([.,]0*)?", text):
        return 0.0
    seconds = seconds_in(re.sub(r"(?i)^([\d.,]+\s*)m$", r"\1min", text))
    if seconds is None or not math.isfinite(seconds):
        raise InputError(
            f"{subject} can't be {quoted(time)}. Give a time with its unit, such as {example}."
        )
    return seconds
