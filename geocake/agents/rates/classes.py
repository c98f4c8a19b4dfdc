"""Find the lines that are in each class of a rate card."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.agents.rates.attributes import Features
from geocake.agents.rates.bands import band_column, parse_band, warn_of_gaps
from geocake.agents.roster import COLUMNS
from geocake.errors import InputError
from geocake.notes import announce, note, warn
from geocake.tables.headings import find_column
from geocake.units import distance
from geocake.wording import is_slip, listing, nearest, quoted, value_key

if TYPE_CHECKING:
    from geocake.agents.rates.attributes import Column
    from geocake.agents.rates.bands import Band
    from geocake.agents.roster import LineClass, Roster
    from geocake.model import Bools

# What is left of highway == 'primary', as formulas and --where write it.
_STRAY_MARKS = "= '\""


class PlacedClass(NamedTuple):
    """A class of a rate card, with the network's column that it is a value or a `band` of."""

    heading: LineClass
    column: Column
    band: Band | None = None

    @property
    def lines(self) -> Bools:
        """For each feature, whether it is in the class."""
        if self.band is not None:
            return self.band.holds(self.column.numbers)
        return self.column.matches(self.heading.value)

    @property
    def label(self) -> str:
        """The class, with the name of its column."""
        return self.text if self.band else f"{self.column.name}={self.heading.value}"

    @property
    def text(self) -> str:
        """The heading as it was written."""
        return _written(self.heading)


def place_classes(roster: Roster, features: Features) -> list[PlacedClass]:
    """Find the column of each class, and point out the classes that have no line."""
    every = _every_column(features)
    bands = {heading: _as_band(heading, roster, features, every) for heading in roster.classes}
    bare = [heading.value for heading, band in bands.items() if not (band or heading.attribute)]
    class_column = _column_of(bare, features, every) if bare else None
    placed = []
    for heading in roster.classes:
        band = bands[heading]
        if class_column is None or band or heading.attribute:
            name = band.name if band else heading.attribute
            column = features.column(name, f"The heading {quoted(_written(heading))}")
        else:
            column = class_column
        placed.append(PlacedClass(heading, column, band))
    for place, each in enumerate(placed, start=1):
        if not (each.lines & features.used).any():
            cells = ((agent.rates[place], agent.rate_cells[place]) for agent in roster.agents)
            is_priced = any(rate is not None and not cell.percent for rate, cell in cells)
            _report_unmatched(each, placed, features, is_priced=is_priced)
    _report_gaps(roster, placed, features)
    return placed


def _written(heading: LineClass) -> str:
    return str(heading) if heading.attribute else heading.value


def _as_band(
    heading: LineClass, roster: Roster, features: Features, every: list[Column]
) -> Band | None:
    """Read a heading as a range, unless the network has it as a value, as it may ref=1-5."""
    name = band_column(_written(heading))
    if name is None:
        return None
    found = find_column(name, features.names)
    is_bare = not heading.attribute
    if is_bare and (found is None or any(each.matches(heading.value).any() for each in every)):
        return None
    if heading.attribute == name and found is not None:
        column = features.column(found, "A class")
        # Where a column is itself kept in bands, those that this network lacks are values too.
        own = [each.value for each in roster.classes if each.attribute == name]
        is_held = any(
            band_column(f"{name}={value}") and column.matches(value).any() for value in own
        )
        banded = [band_column(f"{name}={text}") is not None for text in column.texts if text]
        if is_held or 2 * sum(banded) > len(banded):
            return None
    return parse_band(_written(heading))


def _every_column(features: Features) -> list[Column]:
    """Return columns to search in, which don't thereby count as looked up by the rates."""
    apart = Features(features.network)
    return [apart.column(name, "A class") for name in apart.names]


def _loose_lines(column: Column, placed: list[PlacedClass], features: Features) -> Bools:
    """Return the lines that are in none of the classes on a column."""
    loose = features.used.copy()
    for each in placed:
        if each.column is column:
            loose &= ~each.lines
    return loose


def _report_gaps(roster: Roster, placed: list[PlacedClass], features: Features) -> None:
    """Look at each table's bands apart, since bidders in several tables may draw theirs apart."""
    cards = dict.fromkeys(
        tuple(
            place
            for place, rate in enumerate(agent.class_rates)
            if rate is not None or agent.rate_cells[place + 1].place
        )
        for agent in roster.agents
    )
    for card in cards:
        own = [placed[place] for place in card]
        for column in dict.fromkeys(each.column for each in own if each.band):
            bands = [each.band for each in own if each.band and each.column is column]
            warn_of_gaps(bands, column, _loose_lines(column, own, features), features)


def _column_of(values: list[str], features: Features, every: list[Column]) -> Column:
    """Return the column that bare headings, such as Primary, are values of.

    That is the class column, unless it was only guessed, lacks most of them, and another has more.
    """

    def n_matched(column: Column) -> int:
        return sum(bool((column.matches(value) & features.used).any()) for value in values)

    guess = features.class_column
    column = guess
    was_chosen = "class_column" in features.network.provenance.options
    if not was_chosen and (guess is None or 2 * n_matched(guess) < len(values)):
        best = max([guess, *every] if guess else every, key=n_matched, default=None)
        column = best and features.column(best.name, "A class")
    if column is None or not n_matched(column):
        raise _no_such_classes(values, guess, features)

    message = f"Classes are looked up in the column {quoted(column.name)}: {listing(values)}."
    if guess is None or column is guess:
        note("table", message, count=len(values))
    else:
        warn("table", f"{message} If that is wrong, give --class-column.", count=len(values))
    return column


def _no_such_classes(values: list[str], guess: Column | None, features: Features) -> InputError:
    if guess is None:
        known = "The network has no column of classes: name it with --class-column."
    else:
        present = guess.values(features.used).values()
        known = (
            f"The classes under {quoted(guess.name)} are {listing(present, 12)}. If the classes "
            "are in another column, name it with --class-column."
        )
    return InputError(
        f"The agents table has the unknown heading {quoted(values[0])}, which is neither a class "
        f"of this network's lines nor one of {listing(COLUMNS, len(COLUMNS))}. {known} "
        "A heading that starts with # is ignored."
    )


def _report_unmatched(
    unmatched: PlacedClass, placed: list[PlacedClass], features: Features, *, is_priced: bool
) -> None:
    """Refuse a misspelt class. Only tell of one that this network happens to lack."""
    heading, column, band = unmatched
    known = column.values(features.used)
    headed = {value_key(each.heading.value) for each in placed if each.column is column}
    typed = value_key(heading.value)
    unquoted = value_key(heading.value.strip(_STRAY_MARKS))
    for key, value in known.items():
        if not band and key not in headed and (key == unquoted or is_slip(typed, key)):
            meant = f"{column.name}={value}" if heading.attribute else value
            raise InputError(
                f"The heading {quoted(unmatched.text)} matches no line, and looks misspelt. "
                f"Did you mean {quoted(meant)}? Correct it, or delete it."
            )
    message = f"The heading {quoted(unmatched.text)} matches no line, so it has no effect."
    hint = nearest(heading.value, known.values())
    if band and (numbers := column.numbers[features.used & np.isfinite(column.numbers)]).size:
        hint = f"{quoted(column.name)} runs from {numbers.min():g} to {numbers.max():g}."
    # One card may serve many towns, so a class that this one lacks is no news if every line has a
    # class of its own. But a bare heading that matches nothing may not have been meant as a class.
    loose = _loose_lines(column, placed, features)
    metres = features.metres[loose].sum() if is_priced else 0.0
    if metres:
        message += (
            f" The lines with no class under {quoted(column.name)} come to {distance(metres)}."
        )
    tell = warn if metres or not (band or heading.attribute) else announce
    tell("unmatched class", f"{message} {hint}", length_m=metres)
