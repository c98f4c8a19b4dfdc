"""Read a table with one price per row, as a database exports it."""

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
    field_columns,
    is_total,
    meaning_of,
    note_skipped,
    row_counters,
    row_heading,
    row_unit,
    unknown_column,
)
from geocake.agents.roster import LineClass
from geocake.errors import InputError
from geocake.tables.cells import Cell
from geocake.wording import fold, quoted

if TYPE_CHECKING:
    from geocake.agents.headings import Field
    from geocake.agents.layouts.entries import Entry
    from geocake.tables.table import Table


def price_per_row(table: Table, headings: list[Heading], name: int, label: int) -> Arrangement:
    """Gather each bidder's rows. `name` and `label` are the columns of bidders and classes."""
    table.check_headed(spared=row_counters(table))
    columns = _columns_read(table, headings, name, label)
    price = next(column for column in columns if headings[column].field == "rate")

    fields: dict[object, Field] = {}
    entries: dict[str, Entry] = {}
    entry: Entry = {}
    for number, cells in table.without_hidden_rows().rows:
        bidder = cells[name]
        has_price = bool(cells[price])
        is_footnote = FOOTNOTE.match(bidder) and not has_price
        if not cells[label] and (is_footnote or is_total(bidder)):
            continue
        if bidder:
            entry = entries.setdefault(fold(bidder), {})
        elif not entries:  # Later rows may leave the name out, and are the same bidder's.
            raise InputError(f"{table.cell(number, name)}: this price has no bidder. Name one.")
        unit = row_unit(table, headings, number, cells) or headings[price].unit
        found = [(headings[column], column) for column in columns if column != price]
        if heading := row_heading(table, number, cells, label, has_prices=has_price):
            found.append((heading, price))
        for heading, column in found:
            field = fields.setdefault(meaning_of(heading.field), heading.field)
            _put(entry, field, cell_at(table, number, cells, column, heading, unit))

    for entry in entries.values():
        for field in fields.values():
            what = field.value if isinstance(field, LineClass) else field
            place = f"{table.title}, the row for {quoted(entry['name'].text)} and {quoted(what)}"
            entry.setdefault(field, Cell("", place))
    description = (
        f"one price per row, with the bidder in {quoted(table.header[name])}, the class in "
        f"{quoted(table.header[label])} and the price in {quoted(table.header[price])}"
    )
    return Arrangement(list(fields.values()), list(entries.values()), description)


def _columns_read(table: Table, headings: list[Heading], name: int, label: int) -> list[int]:
    """Return the columns of the price and the bidder's fields. Item numbers are passed over."""
    others = [
        heading._replace(role=Role.CONTACT) if heading.role is Role.CLASS else heading
        for heading in headings
    ]
    others[label] = Heading(Role.REMARK, "")
    columns, skipped = field_columns(table, others, name)
    for column in columns:
        if isinstance(headings[column].field, LineClass):
            raise unknown_column(table.title, table.header[column])
    note_skipped(table, skipped)
    return columns


def _put(entry: Entry, field: Field, cell: Cell) -> None:
    """Give an agent a cell, unless an earlier row has. The two must then agree."""
    earlier = entry.get(field)
    if earlier is None or not earlier.text:
        entry[field] = cell
        return
    agree = (fold(cell.text), cell.unit) == (fold(earlier.text), earlier.unit)
    if cell.text and not agree and field != "name":
        raise InputError(
            f"{cell.place} gives {quoted(cell.text)}, but {earlier.place} gives "
            f"{quoted(earlier.text)} for the same bidder and the same thing. Keep one."
        )
