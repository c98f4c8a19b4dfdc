"""Write tables for spreadsheets, in which a user's text is never taken for a formula."""

from __future__ import annotations

import csv
import io
import re
from typing import TYPE_CHECKING, Any

from xlsxwriter import Workbook

from geocake.export.columns import unique_names
from geocake.export.streets import list_streets

if TYPE_CHECKING:
    from collections.abc import Iterable, Mapping, Sequence
    from pathlib import Path

    from pandas import DataFrame

    from geocake.export.layers import Layers

__all__ = ["sheet_names", "write_csv", "write_workbook"]

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-]?[\d.]+(e[+-]?\d+)?")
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
    plain = (re.sub(r"[\\/?*\[\]:\x00-\x1f\ufffe-\U0010ffff]", "_", name) for name in agents)
    trimmed = (name[:31].strip("' ") or "_" for name in plain)
    return unique_names(trimmed, taken=["Summary", "History"], width=31)


def write_workbook(layers: Layers, path: Path) -> None:
    """Write a summary sheet, and a sheet to an agent that lists its streets."""
    content, report = io.BytesIO(), layers.report
    summary = layers.summary.assign(
        length_km=layers.summary["length_m"] / 1000, sheet=sheet_names(layers.summary["name"])
    )
    streets = list_streets(layers)
    by_agent = dict(list(streets.groupby("agent")))
    with Workbook(content, {"in_memory": True}) as book:
        sheets = _Sheets(book)
        footer = [(line,) for line in (*report.verdict, report.credit) if line]
        sheets.add("Summary", report.title, _SUMMARY, summary, footer)
        for agent in summary.itertuples():
            own = by_agent.get(agent.name, streets[:0])
            totals: list[tuple[Any, ...]] = [("Total", "", agent.length_m, agent.amount)]
            if len(own) > _MOST_ROWS:
                totals.append((f"{len(own) - _MOST_ROWS:,} more streets do not fit on a sheet.",))
            sheets.add(agent.sheet, agent.name, _STREETS, own[:_MOST_ROWS], totals)
    path.write_bytes(content.getvalue())


class _Sheets:
    """Adds sheets to a workbook: a title, headings, a table and some closing rows."""

    def __init__(self, book: Workbook) -> None:
        self.book = book
        self.title = book.add_format({"bold": True, "font_size": 14})
        self.heading = book.add_format({"bold": True, "bottom": 1})
        codes = {code for columns in (_SUMMARY, _STREETS) for *_, code in columns.values() if code}
        self.numbers = {code: book.add_format({"num_format": code}) for code in sorted(codes)}

    def add(
        self,
        name: str,
        title: str,
        columns: Mapping[str, tuple[str, int, str | None]],
        frame: DataFrame,
        footer: Sequence[Sequence[Any]],
    ) -> None:
        """Add one sheet, set up to print with its headings on every page."""
        sheet = self.book.add_worksheet(name)
        sheet.freeze_panes(2, 0)
        sheet.repeat_rows(0, 1)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.write_string(0, 0, _plain_text(title), self.title)
        for column, (heading, width, code) in enumerate(columns.values()):
            sheet.set_column(column, column, width, self.numbers.get(code or ""))
            sheet.write_string(1, column, heading, self.heading)
        table = zip(*(frame[column].tolist() for column in columns), strict=True)
        for row, cells in enumerate((*table, (), *footer), start=2):
            for column, cell in enumerate(cells):
                if not isinstance(cell, str):
                    sheet.write_number(row, column, cell)
                elif cell:
                    sheet.write_string(row, column, _plain_text(cell))


def _plain_text(text: str) -> str:
    """Keep XlsxWriter from taking text that is wrapped in ``<r>`` for rich-text markup."""
    return f"{text} " if text.endswith("</r>") else text
