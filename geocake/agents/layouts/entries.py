"""What the layouts share: an agent's cells, and the reading of rows and columns."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from geocake.agents.headings import (
    CLASS_HEADINGS,
    Heading,
    Role,
    class_key,
    is_all_other,
    is_lump_sum,
    is_misspelt_column,
    is_points,
    lump_sum_per_unit,
    read_heading,
)
from geocake.agents.roster import COLUMNS, LineClass
from geocake.agents.timing import parse_speed, split_speed_unit
from geocake.errors import InputError
from geocake.notes import note
from geocake.tables.cells import Cell, holds_rate
from geocake.tables.headings import heading_key
from geocake.tables.rate_units import unit_named, unknown_unit
from geocake.wording import fold, listing, nearest, quoted

if TYPE_CHECKING:
    from collections.abc import Iterable

    from geocake.agents.headings import Field
    from geocake.tables.rate_units import RateUnit
    from geocake.tables.table import Table

Entry = dict["Field", Cell]
"""The cells of one agent."""

FOOTNOTE = re.compile(r"[*†]|#(?!\d)|(?:notes?|nb|source):", re.IGNORECASE)
PASSED_OVER = {Role.CONTACT, Role.TOTAL}
# "Total base bid" is a sum, but "Total reconstruction" is a class of work.
_TOTAL = re.compile(
    r"(?:(?:grand|base|bid|sub)_?)*totals?"
    r"(?:_(?:for|of|all|base|bid|price|cost|amount|lot|schedule|section|items?|in|ex|excl|incl)"
    r"(?:_.*)?)?|sum"
)
_PER_POINT = re.compile(r"(?:per )?(?:points?|each|ea|no)\.?", re.IGNORECASE)
_ONCE = re.compile(r"l[./ ]?s\.?|(?:lump ?)?sum|lump|item|job|each|ea\.?|once|1", re.IGNORECASE)


@dataclass(frozen=True)
class Arrangement:
    """A table's cells by agent. Every entry has a cell for every field.

    `description` says how the table was read, unless it is a plain agents file. `is_form` tells
    whether it is one bidder's own form.
    """

    fields: list[Field]
    entries: list[Entry]
    description: str | None
    is_form: bool = False


def name_column(headings: list[Heading]) -> int | None:
    """Return the column of the agents' names. Of several, 'name' is preferred."""
    columns = [column for column, heading in enumerate(headings) if heading.field == "name"]
    exact = [column for column in columns if heading_key(headings[column].label) == "name"]
    return next(iter(exact or columns), None)


def class_column(table: Table, headings: list[Heading]) -> int | None:
    """Return the column that is headed like classes. Item numbers give way to descriptions."""
    columns = [
        column
        for pattern in CLASS_HEADINGS
        for column, heading in enumerate(headings)
        if heading.role is Role.CLASS and re.fullmatch(pattern, heading_key(heading.label))
    ]
    worded = [column for column in columns if holds_words(table, column)]
    return next(iter(worded or columns), None)


def holds_words(table: Table, column: int) -> bool:
    """Tell whether a column has a cell that is neither a number nor a bar."""
    return any(text and not holds_rate(text) for text in table.texts(column))


def field_columns(table: Table, headings: list[Heading], name: int) -> tuple[list[int], list[int]]:
    """Return the columns that hold the agents' fields, and those that are passed over."""
    columns = []
    skipped = []
    for column, heading in enumerate(headings):
        texts = list(filter(None, table.texts(column)))
        is_second_name = heading.field == "name" and fold(heading.label) != fold(table.header[name])
        if heading.role in PASSED_OVER or (is_second_name and column != name):
            skipped.append(column)
        elif heading.role is Role.FIELD:
            columns.append(column)
        elif heading.role in {Role.UNKNOWN, Role.CLASS}:
            no_prices = texts and not any(map(holds_rate, texts))
            if heading.role is Role.CLASS or no_prices or is_misspelt_column(heading.label):
                raise unknown_column(table.title, table.header[column])
            columns.append(column)
    return columns, skipped


def row_heading(
    table: Table, number: int, cells: list[str], label: int, *, has_prices: bool
) -> Heading | None:
    """Return what a row's prices are for, or None if the row holds something else."""
    place = table.cell(number, label)
    text = cells[label]
    if not text and has_prices:
        raise InputError(
            f"{place}: these prices have no class of lines. Name one, or write 'All other'."
        )
    if is_points(text):
        return Heading(Role.FIELD, text, "point_rate")
    heading = read_heading(text, place)
    is_other = fold(text) == "other" and any(map(is_all_other, table.texts(label)))
    if is_other or (has_prices and heading.role is Role.CLASS):  # Such as Highway.
        return Heading(Role.FIELD, text, LineClass("", heading.label), heading.unit)
    if heading.role is Role.REMARK or (not has_prices and FOOTNOTE.match(text)):
        return None
    if heading.role in {Role.FIELD, Role.UNKNOWN} and not is_total(text):
        return heading
    note("rows passed over", f"{place}: passed over the row {quoted(text)}, as no price.")
    return None


def is_total(text: str) -> bool:
    """Tell whether a row's label marks it as a sum of other rows."""
    return bool(_TOTAL.fullmatch(heading_key(text)))


def row_unit(
    table: Table, headings: list[Heading], number: int, cells: list[str]
) -> RateUnit | None:
    """Return what a row's column of units says that its prices are per."""
    labels = (
        text for heading, text in zip(headings, cells, strict=False) if heading.role is Role.CLASS
    )
    is_paid_once = any(map(is_lump_sum, labels))
    for column, heading in enumerate(headings):
        if heading.role is Role.UNIT and cells[column] and cells[column] != "%":
            if unit := unit_named(cells[column]):
                if is_paid_once:
                    raise lump_sum_per_unit(table.cell(number, column), unit)
                return unit
            if is_paid_once and _ONCE.fullmatch(cells[column]):
                return None
            if _PER_POINT.fullmatch(cells[column]) and any(map(is_points, cells)):
                return None
            raise unknown_unit(cells[column], table.cell(number, column))
    return None


def cell_at(
    table: Table,
    number: int,
    cells: list[str],
    column: int,
    heading: Heading,
    unit: RateUnit | None,
) -> Cell:
    """Return a cell, with what its heading and its row say of it."""
    hidden = number in table.hidden_rows
    if heading.field != "name":  # Hiding the column of names takes no agent away.
        hidden = hidden or column in table.hidden_columns
    place = table.cell(number, column)
    text = cells[column]
    if text and heading.kmh and split_speed_unit(text)[1] is None:
        text = f"{parse_speed(text, place, unit=heading.kmh)} km/h"
    return Cell(text, place, heading.unit or unit, heading.percent, hidden)


def meaning_of(field: Field) -> object:
    """Return what two spellings of one field have in common."""
    return class_key(field) if isinstance(field, LineClass) else field


def distinct_fields(
    headings: Iterable[tuple[Heading, str]], table: Table, lines: str = "columns"
) -> list[Field]:
    """Return the fields of some headings, refusing two that mean the same."""
    listed = list(headings)
    has_all_other = any(is_all_other(heading.label) for heading, _ in listed)
    has_rate = any(heading_key(heading.label) == "rate" for heading, _ in listed)
    fields = []
    seen: dict[object, str] = {}
    for heading, text in listed:
        field = heading.field
        if has_all_other and fold(heading.label) == "other":  # Many networks have such a class.
            field = LineClass("", heading.label)
        elif has_rate and field == "rate" and "=" in heading.label:  # As in type=All other.
            field = LineClass(*map(str.strip, heading.label.split("=", 1)))
        meaning = meaning_of(field)
        if meaning in seen:
            remedy = "Add them up in one." if field == "lump_sum" else "Delete one."
            raise InputError(
                f"{table.title} has two {lines} for the same thing, {quoted(seen[meaning])} and "
                f"{quoted(text)}. {remedy}"
            )
        seen[meaning] = text
        fields.append(field)
    return fields


def row_counters(table: Table) -> list[int]:
    """Return a first column with no heading that only numbers the rows, as pandas and R write."""
    texts = table.texts(0)
    for first in (0, 1):
        if texts == [str(number) for number in range(first, first + len(texts))]:
            return [0]
    return []


def note_skipped(table: Table, columns: list[int]) -> None:
    """Say which columns are not read."""
    if headings := list(dict.fromkeys(table.header[column] for column in columns)):
        noun = "column" if len(headings) == 1 else "columns"
        note(
            "columns passed over",
            f"{table.title}: passed over the {noun} {listing(headings, most=12)}.",
            count=len(headings),
        )


def unknown_column(title: str, heading: str) -> InputError:
    """Return the refusal of a heading that means nothing."""
    return InputError(
        f"{title} has an unknown column {quoted(heading)}. "
        f"{nearest(heading, (*COLUMNS, 'notes'))} A class of lines is headed like "
        "highway=primary, and a heading that starts with # is ignored."
    )
