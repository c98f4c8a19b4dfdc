"""Read a bid tabulation: one column per bidder, and one row per class of lines."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise, zip_longest
from typing import TYPE_CHECKING

from geocake.agents.headings import (
    Heading,
    Role,
    is_misspelt_column,
    read_heading,
)
from geocake.agents.layouts.entries import (
    PASSED_OVER,
    Arrangement,
    cell_at,
    class_column,
    distinct_fields,
    holds_words,
    name_column,
    note_skipped,
    row_counters,
    row_heading,
    row_unit,
    unknown_column,
)
from geocake.agents.roster import COLUMNS
from geocake.errors import InputError
from geocake.tables.cells import Cell
from geocake.tables.headings import heading_key
from geocake.tables.table import column_letters

if TYPE_CHECKING:
    from geocake.agents.layouts.entries import Entry
    from geocake.tables.table import Row, Table

# A house number, a box, a postal code, a telephone number or an e-mail address.
_ADDRESS = re.compile(r"^\d+ \w+ \w|\bbox \d|\d{4}|\w@\w", re.IGNORECASE)


def bidders_across(table: Table, headings: list[Heading]) -> Arrangement:
    """Gather each column's cells."""
    label = _label_column(table, headings)
    table, headings = _without_subheader(table, headings, label)
    table.check_headed(spared=[label, *row_counters(table)])
    others = [column for column in range(len(headings)) if column != label]
    bidders = [column for column in others if headings[column].role is Role.UNKNOWN]
    if not bidders:
        raise _no_names(table)
    skipped = [column for column in others if headings[column].role in {*PASSED_OVER, Role.CLASS}]
    note_skipped(table, skipped)

    rows = []
    for number, cells in table.rows:
        has_prices = any(cells[column] for column in bidders)
        heading = row_heading(table, number, cells, label, has_prices=has_prices)
        if heading and heading.field != "name":
            unit = heading.unit or row_unit(table, headings, number, cells)
            rows.append((number, cells, heading._replace(unit=unit)))
    fields = distinct_fields(((heading, cells[label]) for _, cells, heading in rows), table, "rows")

    entries = []
    for column in bidders:
        place = f"{table.title}, column {column_letters(column)}"
        hidden = column in table.hidden_columns
        entry: Entry = {"name": Cell(headings[column].label, place, hidden=hidden)}
        for field, (number, cells, heading) in zip(fields, rows, strict=True):
            entry[field] = cell_at(table, number, cells, column, heading, headings[column].unit)
        entries.append(entry)
    description = "one column per bidder, and one row per class of lines"
    return Arrangement(["name", *fields], entries, description)


def has_bidders_above(table: Table, headings: list[Heading]) -> bool:
    """Tell whether the header has several unit prices, under a row that says whose they are."""
    return _row_of_bidders(table, headings) is not None


def with_bidders_from_above(table: Table, headings: list[Heading]) -> tuple[Table, list[Heading]]:
    """Head each column of unit prices with the bidder that stands over it."""
    titles = list(table.rows_above)
    place = _row_of_bidders(table, headings) or 0
    number, cells = titles[place]
    # Left of the bidders, their row may hold a part of the title, and that may name the unit.
    first_price = _price_columns(headings)[0]
    first = max((k for k, text in enumerate(cells[: first_price + 1]) if text), default=0)
    titles[place] = (number, cells[:first])
    texts = ["" if k < first and table.heading(k) else text for k, text in enumerate(cells)]
    merged = _merged(
        [read_heading(text, f"{table.title}, row {number}") for text in texts], headings
    )
    return _under(replace(table, rows_above=titles), merged, table.rows), merged


def _price_columns(headings: list[Heading]) -> list[int]:
    return [column for column, heading in enumerate(headings) if heading.field == "rate"]


def _row_of_bidders(table: Table, headings: list[Heading]) -> int | None:
    """Return the nearest row over the header that has a name for each column of unit prices.

    A name may be merged over several rows, or have its firm's address in the rows under it.
    """
    prices = _price_columns(headings)
    if len(prices) < 2:
        return None
    spans = [slice(before + 1, price + 1) for before, price in pairwise([0, *prices])]
    above = [cells for _, cells in table.rows_above]
    filled = [k for k, cells in enumerate(above) if all(any(cells[span]) for span in spans)]
    named = [k for k in filled if not all(_ADDRESS.search("".join(above[k][s])) for s in spans)]
    if filled:
        return (named or filled)[-1]
    # The names are not all where they belong, so the row just over the header has to do.
    return len(above) - 1 if above and sum(map(bool, above[-1])) >= len(prices) else None


def _label_column(table: Table, headings: list[Heading]) -> int:
    """Return the column that names the classes, in a table that has its bidders across the top."""
    if (name := name_column(headings)) is not None:
        return name
    if any(heading.role is Role.FIELD for heading in headings):
        raise _no_names(table)
    if (column := class_column(table, headings)) is not None:
        return column
    for column, heading in enumerate(headings):
        if heading.role in {Role.UNKNOWN, Role.REMARK} and holds_words(table, column):
            if is_misspelt_column(heading.label):
                break
            return column
    raise _no_names(table)


def _without_subheader(
    table: Table, headings: list[Heading], label: int
) -> tuple[Table, list[Heading]]:
    """Take in a second header row, which splits each bidder into a unit price and an extension."""
    if not table.rows:
        return table, headings
    (number, cells), *rows = table.rows
    below = [read_heading(text, table.cell(number, column)) for column, text in enumerate(cells)]
    if cells[label] or not any(heading.field == "rate" for heading in below):
        return table, headings
    merged = _merged(headings, below)
    return _under(table, merged, rows), merged


def _under(table: Table, headings: list[Heading], rows: list[Row]) -> Table:
    header = [heading.label for heading in headings]
    padded = [(number, row + [""] * (len(header) - len(row))) for number, row in rows]
    return replace(table, header=header, rows=padded)


def _merged(above: list[Heading], below: list[Heading]) -> list[Heading]:
    """Make one row of two. A bidder's name spans the columns up to the next name."""
    empty = read_heading("", "")
    merged = []
    bidder = empty
    for upper, lower in zip_longest(above, below, fillvalue=empty):
        if upper.label:
            bidder = upper
        if lower.field == "rate":
            merged.append(bidder._replace(unit=lower.unit or bidder.unit))
        else:
            merged.append(lower if lower.label else upper)
    return merged


def _no_names(table: Table) -> InputError:
    for text in table.header:
        if text and heading_key(text) not in COLUMNS and is_misspelt_column(text):
            return unknown_column(table.title, text)
    return InputError(
        f"{table.title} has no column 'name'. Add one, with each agent's name. If the bidders run "
        "across the top, head the column with the classes of lines 'Class'."
    )
