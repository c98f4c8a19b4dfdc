"""Write figures for the verdict."""

from __future__ import annotations

import math

from geocake.wording import in_a_row

__all__ = ["MOST_NAMED", "each_by_name", "load_text", "percent"]

MOST_NAMED = 6
"""More agents than this don't fit in a line, and the table has them all."""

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


def each_by_name(names: list[str], figures: list[str], *, one: str, many: str) -> str | None:
    """Give each agent's figure in one sentence, or return None if too many of them differ.

    `one` and `many` are the verb for one agent and for several.

    >>> each_by_name(["Ana", "Bo"], ["3 km", "3 km"], one="gets", many="get")
    'Ana and Bo get 3 km each.'
    >>> each_by_name(["Ana", "Bo"], ["3 km", "4 km"], one="gets", many="get")
    'Ana gets 3 km and Bo 4 km.'
    """
    if len(names) > 1 and len(set(figures)) == 1:
        who = in_a_row(names) if len(names) <= MOST_NAMED else f"{len(names):,} agents"
        return f"{who} {many} {figures[0]} each."
    if len(names) > MOST_NAMED:
        return None
    each = [f"{name} {figure}" for name, figure in zip(names, figures, strict=True)]
    each[0] = f"{names[0]} {one} {figures[0]}"
    return f"{in_a_row(each)}."
