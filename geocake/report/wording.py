"""Write figures for the verdict."""

from __future__ import annotations

import math

__all__ = ["load_text", "percent"]

_LEAST_PERCENT = 0.001
_ROUNDING = 1e-6  # Keeps 25.000000001% from being rounded up to 26%.


def percent(fraction: float, *, is_limit: bool = True) -> str:
    """Write a fraction as a percentage. A limit is rounded up, and any other to the nearest.

    >>> percent(0.25), percent(0.00123), percent(1e-9), percent(8.2)
    ('25%', '0.13%', '0.001%', '820%')
    >>> percent(0.200003), percent(0.200003, is_limit=False)
    ('21%', '20%')
    """
    value = max(100 * fraction, _LEAST_PERCENT)
    second_digit = 10 ** (math.floor(math.log10(value)) - 1)
    step = min(second_digit, 1)
    steps = math.ceil(value / step - _ROUNDING) if is_limit else round(value / step)
    return f"{steps * step:,.6g}%"


def load_text(load: float) -> str:
    """Write a load as a percentage of a fair part.

    >>> load_text(1.0), load_text(1.0197)
    ('100%', '101.97%')
    """
    return f"{load:.2%}".replace(".00%", "%")
