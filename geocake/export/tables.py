"""Write tables for spreadsheets, in which a user's text is never taken for a formula."""

from __future__ import annotations

import csv
import io
import re
from typing import TYPE_CHECKING, Any

from geocake.export.columns import unique_names
from geocake.export.streets import list_streets

if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence
    from pathlib import Path

    from geocake.export.layers import Layers

__all__ = ["sheet_names", "write_csv", "write_workbook"]

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-]?[\d.]+(e[+-]?\d+)?")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_MOST_ROWS = 1_000_000

# The heading, width and number format of each column.
_SUMMARY = {
    "name": ("Agent", 32, None),
    "length_km": ("Length (km)", 13, "#,##0.000"),
    "amount": ("Amount", 16, "#,##0.00"),
    "target": ("Target", 10, "0.00%"),
    "achieved": ("Achieved", 10, "0.00%"),
    "load": ("Load", 10, "0.0000"),
    "sheet": ("Sheet", 32, None),
}
_STREETS = {
    "street": ("Street", 42, None),
    "class": ("Class", 16, None),
    "length_m": ("Length (m)", 13, "#,##0.0"),
    "amount": ("Amount", 16, "#,##0.00"),
    "handovers": ("Changes hands", 90, None),
}


def write_csv(rows: Sequence[dict[str, Any]], path: Path) -> None:
    """Write UTF-8, with a byte-order mark only where a spreadsheet needs one to read it right."""
    text = io.StringIO()
    table = [list(rows[0]), *(row.values() for row in rows)]
    csv.writer(text).writerows([_guarded(cell) for cell in row] for row in table)
    path.write_bytes(text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig"))


def _guarded(cell: Any) -> Any:
    risky = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell


def sheet_names(agents: Iterable[str]) -> list[str]:
    """Return names that Excel accepts for sheets, as near to the agents' own as may be.

    >>> sheet_names(["North/East", "north:east", "Summary", "'?'"])
    ['North_East', 'north_east_2', 'Summary_2', '_']
    """
    plain = (re.sub(r"[\\/?*\[\]:\x00-\x1f\U00010000-\U0010ffff]", "_", name) for name in agents)
    trimmed = (_NOT_IN_XML.sub("_", name)[:31].strip("' ") or "_" for name in plain)
    return unique_names(trimmed, taken=["Summary", "History"], width=31)


def write_workbook(layers: Layers, path: Path) -> None:
    """Write a summary sheet, and a sheet to an agent that lists its streets."""
    from openpyxl import Workbook

    book, report = Workbook(write_only=True), layers.report
    book.properties.creator = "geocake"
    summary = layers.summary.assign(
        length_km=layers.summary["length_m"] / 1000, sheet=sheet_names(layers.summary["name"])
    )
    footer = [(), *((line,) for line in (*report["verdict"], report["credit"]) if line)]
    _add_sheet(book, "Summary", report["title"], _SUMMARY, summary, footer)
    streets = list_streets(layers)
    by_agent = dict(list(streets.groupby("agent")))
    for agent in summary.itertuples():
        own = by_agent.get(agent.name, streets[:0])
        footer = [(), ("Total", None, agent.length_m, agent.amount)]
        if len(own) > _MOST_ROWS:
            footer.append((f"{len(own) - _MOST_ROWS:,} more streets do not fit on a sheet.",))
        _add_sheet(book, agent.sheet, agent.name, _STREETS, own[:_MOST_ROWS], footer)
    book.save(path)


def _add_sheet(
    book: Any,
    name: str,
    title: str,
    columns: dict[str, tuple[str, int, str | None]],
    frame: Any,
    footer: Sequence[Sequence[Any]],
) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    sheet = book.create_sheet(name)
    sheet.freeze_panes, sheet.print_title_rows = "A3", "1:2"
    for letter, (_, width, _) in zip("ABCDEFG", columns.values(), strict=False):
        sheet.column_dimensions[letter].width = width
    formats = [number_format for *_, number_format in columns.values()]

    def cell(value: Any, number_format: str | None = None, font: Any = None) -> Any:
        if value is None or value == "":
            return None
        text = isinstance(value, str)
        made = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value) if text else value)
        if text:
            made.data_type = "s"
        elif number_format:
            made.number_format = number_format
        if font:
            made.font = font
        return made

    sheet.append([cell(title, font=Font(name="Calibri", bold=True, size=14))])
    bold = Font(name="Calibri", bold=True, size=11)
    sheet.append([cell(heading, font=bold) for heading, *_ in columns.values()])
    for row in (*zip(*(frame[column].tolist() for column in columns), strict=True), *footer):
        sheet.append(list(map(cell, row, formats)))
    sheet.close()  # An open sheet holds a file, and a thousand of them would be too many.
