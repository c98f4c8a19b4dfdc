"""Read a table with one row per agent, and a column for each field."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake.agents.headings import (
    Heading,
    Role,
)
from geocake.agents.layouts.entries import (
    FOOTNOTE,
    Arrangement,
    cell_at,
    distinct_fields,
    field_columns,
    note_skipped,
    row_counters,
    row_unit,
)
from geocake.errors import InputError
from geocake.tables.headings import heading_key
from geocake.wording import listing, quoted

if TYPE_CHECKING:
    from geocake.tables.table import Table


def row_per_agent(table: Table, headings: list[Heading], name: int) -> Arrangement:
    """Gather each row's cells."""
    table.check_headed(spared=row_counters(table))
    _check_no_footnote(table, name)
    columns, skipped = field_columns(table, headings, name)
    fields = distinct_fields(
        ((headings[column], table.header[column]) for column in columns), table
    )
    note_skipped(table, skipped)
    entries = []
    for number, cells in table.rows:
        unit = row_unit(table, headings, number, cells)
        row = (cell_at(table, number, cells, column, headings[column], unit) for column in columns)
        entries.append(dict(zip(fields, row, strict=True)))

    readings = [
        f"{quoted(table.header[column])} as {quoted(field)}"
        for column, field in zip(columns, fields, strict=True)
        if isinstance(field, str) and heading_key(headings[column].label) != field
    ]
    if bare := [column for column in columns if headings[column].role is Role.UNKNOWN]:
        readings.append(f"{listing(headings[column].label for column in bare)} as classes of lines")
    description = f"one row per agent, with {' and '.join(readings)}" if readings else None
    return Arrangement(fields, entries, description)


def _check_no_footnote(table: Table, name: int) -> None:
    """Refuse a remark under or among the agents, which would otherwise be given a zone.

    That is a row with only a name, among fuller ones, that opens with a footnote's mark or stands
    apart after an empty row.
    """
    full = {number for number, cells in table.rows if any(cells[:name] + cells[name + 1 :])}
    if not full:
        return
    last_full = max(full)
    apart = False
    previous = 0
    for number, cells in table.rows:
        apart = apart or (number > last_full and number > previous + 1)
        previous = number
        if number not in full and (apart or FOOTNOTE.match(cells[name])):
            raise InputError(
                f"{table.cell(number, name)}: {quoted(cells[name])} looks like a remark, and not "
                "an agent. Delete the row or, if it is an agent, fill in another of its cells."
            )
