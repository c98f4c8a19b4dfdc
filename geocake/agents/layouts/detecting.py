"""Find out which way round a table is laid out."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from geocake.agents.headings import (
    MAYBE_CONTACT,
    Heading,
    Role,
    is_rate_field,
    read_heading,
)
from geocake.agents.layouts.across import bidders_across, has_bidders_above, with_bidders_from_above
from geocake.agents.layouts.by_agent import row_per_agent
from geocake.agents.layouts.by_price import price_per_row
from geocake.agents.layouts.entries import (
    Arrangement,
    class_column,
    holds_words,
    name_column,
)
from geocake.agents.layouts.form import is_form, single_bid
from geocake.agents.roster import COLUMNS, MAX_AGENTS, LineClass
from geocake.errors import InputError
from geocake.tables.cells import holds_rate
from geocake.tables.headings import heading_key
from geocake.tables.margins import without_totals_row
from geocake.tables.rate_units import split_unit
from geocake.wording import quoted

if TYPE_CHECKING:
    from geocake.tables.table import Table

_PHONE_OR_EMAIL = re.compile(r"\S+@\S+\.\w+|(?:https?://|www\.)\S+|\+?[\d ()]+(?:-[\d ]+)+")


def arrange(table: Table) -> Arrangement:
    """Find how a table is laid out, and gather each agent's cells."""
    if not table.rows:
        raise InputError(
            f"{table.title} has 0 rows under its header. It needs one for each agent, from 1 to "
            f"{MAX_AGENTS:,}, or one for each class of lines."
        )
    headings = _read_header(table)
    name = name_column(headings)
    if name is None and has_bidders_above(table, headings):
        table, headings = with_bidders_from_above(table, headings)
        return bidders_across(table, headings)
    if name is None and is_form(headings):
        return single_bid(table, headings)
    if name is None or _is_transposed(table, name):
        return bidders_across(table, headings)
    if (label := _class_of_each_price(table, headings, name)) is not None:
        return price_per_row(table, headings, name, label)
    return row_per_agent(without_totals_row(table), headings, name)


def _read_header(table: Table) -> list[Heading]:
    """Read the headings, and let a column's cells settle what its heading leaves open."""
    headings = []
    for column, text in enumerate(table.header):
        heading = read_heading(text, f"{table.title}, column {quoted(text)}")
        if column < len(table.units) and (below := table.units[column]):
            heading = _with_unit(heading, below, f"{table.title}, under {quoted(text)}")
        filled = list(filter(None, table.texts(column)))
        if heading.role is Role.UNKNOWN and filled and not any(map(holds_rate, filled)):
            is_contact = MAYBE_CONTACT.fullmatch(heading_key(text))
            if is_contact or all(map(_PHONE_OR_EMAIL.fullmatch, filled)):
                heading = heading._replace(role=Role.CONTACT)
        headings.append(heading)

    # Beside bidders that each have one row, prices under "Highway" are for a class of that name.
    name = name_column(headings)
    if name is not None and len(set(table.texts(name))) == len(table.rows):
        for column, heading in enumerate(headings):
            if heading_key(heading.label) == "highway" and not holds_words(table, column):
                field = LineClass("", heading.label)
                headings[column] = heading._replace(role=Role.UNKNOWN, field=field)
    return headings


def _with_unit(heading: Heading, text: str, place: str) -> Heading:
    """Add to a heading what a row of units says under it."""
    if heading.role not in {Role.FIELD, Role.UNKNOWN}:
        return heading
    unit = split_unit(f"({text})", place)[1] if is_rate_field(heading.field) else None
    return heading._replace(unit=heading.unit or unit, percent=heading.percent or text == "%")


def _is_transposed(table: Table, name: int) -> bool:
    """Tell whether an agents file has been turned on its side, with its headings under "name"."""
    others = [text for column, text in enumerate(table.header) if text and column != name]
    labels = list(filter(None, table.texts(name)))
    return (
        bool(others and labels)
        and all(map(_is_plain_field, labels))
        and not any(map(_is_plain_field, others))
    )


def _is_plain_field(text: str) -> bool:
    return heading_key(text) in COLUMNS or bool(re.match("[^=]+=", text))


def _class_of_each_price(table: Table, headings: list[Heading], name: int) -> int | None:
    """Return the column that gives each row's class, if the table has one price per row."""
    if sum(heading.field == "rate" for heading in headings) != 1:
        return None
    if (column := class_column(table, headings)) is not None:
        return column
    # Under a heading such as "surface", only bidders that come up again give the layout away.
    names = table.texts(name)
    if len(set(names)) == len(names):
        return None
    unknown = [column for column, heading in enumerate(headings) if heading.role is Role.UNKNOWN]
    return unknown[0] if len(unknown) == 1 and holds_words(table, unknown[0]) else None
