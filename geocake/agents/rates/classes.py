"""Find the lines that are in each class of a rate card."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from geocake.agents.roster import COLUMNS
from geocake.errors import InputError
from geocake.notes import note, warn
from geocake.wording import is_slip, listing, nearest, quoted, value_key

if TYPE_CHECKING:
    from geocake.agents.rates.attributes import Column, Features
    from geocake.agents.roster import LineClass, Roster
    from geocake.model import Bools

# What is left of highway == 'primary', as formulas and --where write it.
_STRAY_MARKS = "= '\""


class PlacedClass(NamedTuple):
    """A class of a rate card, with the network's column that it is a value of."""

    heading: LineClass
    column: Column

    @property
    def lines(self) -> Bools:
        """For each feature, whether it is in the class."""
        return self.column.matches(self.heading.value)

    @property
    def text(self) -> str:
        """The heading as it was written."""
        return str(self.heading) if self.heading.attribute else self.heading.value


def place_classes(roster: Roster, features: Features) -> list[PlacedClass]:
    """Find the column of each class, and point out the classes that have no line."""
    bare = [heading.value for heading in roster.classes if not heading.attribute]
    class_column = _column_of(bare, features) if bare else None
    placed = []
    for heading in roster.classes:
        if class_column is None or heading.attribute:
            column = features.column(heading.attribute, f"The heading {quoted(heading)}")
        else:
            column = class_column
        placed.append(PlacedClass(heading, column))
    for each in placed:
        if not (each.lines & features.used).any():
            _report_unmatched(each, placed, features)
    return placed


def _column_of(values: list[str], features: Features) -> Column:
    """Return the column that bare headings, such as Primary, are values of.

    That is the class column, unless it was only guessed, lacks most of them, and another has more.
    """

    def n_matched(column: Column) -> int:
        return sum(bool((column.matches(value) & features.used).any()) for value in values)

    guess = features.class_column
    column = guess
    was_chosen = "class_column" in features.network.provenance.options
    if not was_chosen and (guess is None or 2 * n_matched(guess) < len(values)):
        others = [features.column(name, "A class") for name in features.names]
        column = max([guess, *others] if guess else others, key=n_matched, default=None)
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
    unmatched: PlacedClass, placed: list[PlacedClass], features: Features
) -> None:
    """Refuse a misspelt class. Only warn of one that this network happens to lack."""
    heading, column = unmatched
    known = column.values(features.used)
    headed = {value_key(each.heading.value) for each in placed if each.column is column}
    typed = value_key(heading.value)
    unquoted = value_key(heading.value.strip(_STRAY_MARKS))
    for key, value in known.items():
        if key not in headed and (key == unquoted or is_slip(typed, key)):
            meant = f"{column.name}={value}" if heading.attribute else value
            raise InputError(
                f"The heading {quoted(unmatched.text)} matches no line, and looks misspelt. "
                f"Did you mean {quoted(meant)}? Correct it, or delete it."
            )
    # One card may serve many towns, so a class that this one lacks is no news. But a bare heading
    # that matches nothing may not have been meant as a class at all.
    tell = note if heading.attribute else warn
    tell(
        "unmatched class",
        f"The heading {quoted(unmatched.text)} matches no line, so it has no effect. "
        f"{nearest(heading.value, known.values())}",
    )
