"""Read one bidder's form: its name in the rows above, and one row per class of lines."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake.agents.headings import (
    Heading,
    Role,
    is_all_other,
    is_lump_sum,
    is_points,
    read_heading,
)
from geocake.agents.layouts.entries import (
    Arrangement,
    cell_at,
    class_column,
    distinct_fields,
    is_total,
    row_heading,
    row_unit,
)
from geocake.agents.roster import CLASS_PREFIX, LineClass
from geocake.errors import InputError
from geocake.tables.cells import Cell
from geocake.tables.headings import heading_key
from geocake.tables.table import column_letters

if TYPE_CHECKING:
    from geocake.agents.headings import Field
    from geocake.agents.layouts.entries import Entry
    from geocake.tables.table import Table


# A bidder can't bind the buyer to give it work, so its own minimum means this much or nothing.
_PARTICULARS = {
    "name": "name",
    "min_share": "min_share_if_any",
    "min_share_if_any": "min_share_if_any",
    "max_share": "max_share",
    "lump_sum": "lump_sum",
}


def is_form(headings: list[Heading]) -> bool:
    """Tell whether a table with no column of names is a list of one bidder's prices."""
    has_classes = any(heading.role is Role.CLASS for heading in headings)
    return has_classes and sum(heading.field == "rate" for heading in headings) == 1


def single_bid(table: Table, headings: list[Heading]) -> Arrangement:
    """Gather the cells of a form. Quantities, amounts and all below the total are passed over."""
    entry = _particulars(table)
    label = class_column(table, headings) or 0
    price = next(column for column, heading in enumerate(headings) if heading.field == "rate")
    rows = []
    for number, cells in table.rows:
        if is_total(cells[label]) and not (cells[price] or _has_unit(headings, cells)):
            break
        if heading := _class_of_row(table, headings, number, cells, label, price):
            unit = heading.unit or row_unit(table, headings, number, cells) or headings[price].unit
            cell = cell_at(table, number, cells, price, heading, unit)
            rows.append((heading, cells[label], cell))
    fields = distinct_fields(((heading, text) for heading, text, _ in rows), table, "rows")
    for field, (_, _, cell) in zip(fields, rows, strict=True):
        _put(entry, _PARTICULARS.get(field, field) if isinstance(field, str) else field, cell)
    description = "one bidder's form, with one row per class of lines"
    return Arrangement(list(entry), [entry], description, is_form=True)


def particular_named(label: str) -> str | None:
    """Return the field that a label above a form's header asks for, if any."""
    try:
        field = read_heading(heading_key(label).replace("_", " "), "").field
    except InputError:  # A title with a unit that is refused, once it is read as a title.
        return None
    return _PARTICULARS.get(field) if isinstance(field, str) else None


def _put(entry: Entry, field: Field, cell: Cell) -> None:
    if field not in entry or not entry[field].text:
        entry[field] = cell
    elif cell.text and field != "name":
        raise cell.refusal(f"{entry[field].place} gives the same thing. Keep one.")


def _particulars(table: Table) -> Entry:
    """Return the name, the limits and the lump sum. Each stands to the right of its label."""
    entry: Entry = {}
    for number, cells in table.rows_above:
        filled = [column for column, text in enumerate(cells) if text]
        label = cells[filled[0]]
        column = filled[1] if len(filled) > 1 else filled[0] + 1
        text = cells[column] if len(filled) > 1 else ""
        if len(filled) == 1 and ":" in label.rstrip(":"):  # As in "Bidder: Alder Paving".
            label, _, text = (part.strip() for part in label.partition(":"))
            column = filled[0]
        if field := particular_named(label):
            place = f"{table.title}, cell {column_letters(column)}{number}"
            hidden = number in table.hidden_rows and field != "name"
            _put(entry, field, Cell(text, place, hidden=hidden))
    if "name" not in entry:
        raise InputError(
            f"{table.title} has prices, but does not say whose. Add a column 'name', or a row "
            "above the header with 'Bidder' and the name beside it."
        )
    if not entry["name"].text:
        raise entry["name"].refusal("the bidder's name is missing. Fill it in.")
    return entry


def _has_unit(headings: list[Heading], cells: list[str]) -> bool:
    return any(
        cells[column] for column, heading in enumerate(headings) if heading.role is Role.UNIT
    )


def _class_of_row(
    table: Table,
    headings: list[Heading],
    number: int,
    cells: list[str],
    label: int,
    price: int,
) -> Heading | None:
    """Take a row with a unit at its word: a class of the network may well be called Default."""
    text = cells[label]
    is_marked = "=" in text or text.startswith(f"{CLASS_PREFIX} ")
    is_special = not text or is_marked or is_all_other(text) or is_points(text)
    is_special = is_special or is_lump_sum(text)
    if _has_unit(headings, cells) and not is_special:
        return Heading(Role.FIELD, text, LineClass("", text))
    return row_heading(table, number, cells, label, has_prices=bool(cells[price]))
