"""Read the value of ``--tolerance``."""

from __future__ import annotations

import math

from geocake.errors import InputError
from geocake.wording import quoted

__all__ = ["parse_tolerance"]

_MOST = 0.5
_MOST_BARE = 0.25  # A larger number with no percent sign was more likely meant as a percentage.


def parse_tolerance(value: float | str | None) -> float:
    """Return a tolerance as a fraction, which is 0 if there is none.

    >>> parse_tolerance("2%"), parse_tolerance("0,5 %"), parse_tolerance(0.02)
    (0.02, 0.005, 0.02)
    """
    if value is None:
        return 0.0
    text = str(value).strip()
    is_percent = text.endswith("%")
    try:
        number = float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        number = math.nan
    fraction = number / 100 if is_percent else number
    if not 0 <= fraction <= (_MOST if is_percent else _MOST_BARE):
        raise InputError(
            f"--tolerance can't be {quoted(value)}. Give a percentage from 0% to {_MOST:.0%} with "
            "its sign, such as 2%, or a small fraction such as 0.02."
        )
    return fraction
