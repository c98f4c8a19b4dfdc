"""Refuse a column of prices that prices nothing, where money is minimised.

Such a column is a charge that the firm expects to be paid. Passed over, it could let a dearer firm
win.
"""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from geocake.errors import InputError
from geocake.wording import fold, quoted

if TYPE_CHECKING:
    from geocake.agents.rates.attributes import Features
    from geocake.agents.rates.classes import PlacedClass
    from geocake.agents.rates.tariff import Tariff
    from geocake.agents.roster import Roster

# OpenStreetMap's classes of roads and surfaces, and those that road agencies commonly use.
_KNOWN_CLASS = re.compile(
    r"(?:(?:major|minor|principal|other|urban|rural)_)*"
    r"(?:motorway|trunk|primary|secondary|tertiary|unclassified|residential|living_street|service|"
    r"pedestrian|track|busway|cycleway|footway|bridleway|path|steps|road|highway|freeway|"
    r"expressway|interstate|arterial|collector|distributor|local|alley|ramp|main|other|"
    r"asphalt|concrete|gravel|dirt|(?:un)?paved|(?:un)?sealed|[abc]_road)s?"
    r"(?:_(?:link|road|street)s?)?"
)
_GRADE = re.compile(r"\d+|(?<![^\W_])[a-z](?![^\W_])")  # As in DN300, or Class B.


def check_columns_price_lines(roster: Roster, tariff: Tariff, features: Features) -> None:
    """Refuse a class that has prices but prices no line, unless this network plainly lacks it."""
    for place, each in enumerate(tariff.classes, start=1):
        priced = [agent for agent in roster.agents if isinstance(agent.rates[place], float)]
        if not any(agent.rates[place] for agent in priced):
            continue
        cell = priced[0].rate_cells[place].place or "The agents table"
        if not (each.lines & features.used).any():
            if not _is_plainly_a_class(each, features):
                raise InputError(
                    f"{cell}: {quoted(each.text)} has a price, but is no class of these lines, so "
                    "it would not be counted. If it is paid once, head it 'Lump sum'. If it is a "
                    f"class that this network lacks, head it '{each.column.name}="
                    f"{each.heading.value}'. Otherwise have it put in the unit prices."
                )
        elif _is_overruled(tariff, place):
            raise InputError(
                f"{cell}: {quoted(each.text)} prices no line, since each of its lines is in a "
                "class that stands before it. Put it first, or delete it."
            )


def _is_plainly_a_class(unmatched: PlacedClass, features: Features) -> bool:
    """Tell whether a heading names its column, a known class, or a sister of a class here."""
    value = fold(unmatched.heading.value.replace("-", " "))
    if unmatched.heading.attribute or _KNOWN_CLASS.fullmatch(value) or unmatched.lines.any():
        return True
    present = unmatched.column.values(features.used).values()
    return _GRADE.sub("#", value) in {_GRADE.sub("#", fold(each)) for each in present}


def _is_overruled(tariff: Tariff, place: int) -> bool:
    """Tell whether the classes of other columns have taken all the lines of this one."""
    own = tariff.classes[place - 1].column
    applied = {int(cell) for cell in tariff.cell[:, tariff.member[place - 1]].ravel()} - {0}
    return bool(applied) and all(tariff.classes[cell - 1].column is not own for cell in applied)
