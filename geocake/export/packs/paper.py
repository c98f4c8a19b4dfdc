"""``print.html``: a zone on one sheet of A4 or Letter. It has no script, so it opens anywhere."""

from __future__ import annotations

from html import escape
from importlib.resources import files
from typing import TYPE_CHECKING

from geocake.export.packs.sketch import draw_zone
from geocake.units import amount_text, distance

if TYPE_CHECKING:
    from pathlib import Path

    from geocake.export.packs.pack import Pack

__all__ = ["write_print_page"]

_MOST_CLASSES = 10  # More rows would leave the map too little of the sheet.
_OTHER_CLASSES = "All other classes"


def write_print_page(pack: Pack, path: Path) -> None:
    """Write the page: a heading, the map, and the totals by class."""
    closing = ["streets.xlsx lists every street.", pack.credit or ""]
    if pack.route is not None and len(pack.route.steps):
        closing.insert(1, "directions.html has the route, turn by turn.")
    body = (
        f'<header><h1 dir="auto">{escape(pack.name)}</h1><p>{_summary(pack)}</p>'
        f"{_route(pack)}</header>\n"
        f"<main>{draw_zone(pack)}</main>\n"
        f"{_table(pack)}\n"
        f"<footer>{escape(' '.join(closing))}</footer>"
    )
    write_page(path, f"{pack.name}: {pack.title}", "paper.css", body)


def write_page(path: Path, title: str, stylesheet: str, body: str) -> None:
    """Write a page that holds one of this package's stylesheets, and that of its pictures."""
    styles = (files(__package__).joinpath(name) for name in (stylesheet, "sketch.css"))
    style = "".join(each.read_text(encoding="utf-8") for each in styles)
    page = (
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        '<link rel="icon" href="data:,">\n'
        f"<title>{escape(title)}</title>\n<style>\n{style}</style>\n{body}\n</html>\n"
    )
    path.write_bytes(page.encode(errors="replace"))


def _route(pack: Pack) -> str:
    return "" if pack.route is None else f"<p>{pack.route.summary(pack.units)}</p>"


def _summary(pack: Pack) -> str:
    facts = [pack.title, pack.extent]
    if not pack.valid:
        facts.insert(0, "THIS PLAN IS NOT VALID")
    return " · ".join(f"<bdi>{escape(fact)}</bdi>" for fact in facts if fact)


def _table(pack: Pack) -> str:
    bill = pack.bill
    sums = ["length_m", "points", "amount"]
    rows = bill.classes.groupby(["of_points", "label"], as_index=False)[sums].sum()
    rows = rows.sort_values(["of_points", "length_m"], ascending=[True, False], ignore_index=True)
    if (~rows["of_points"]).sum() > _MOST_CLASSES:
        minor = (rows.index >= _MOST_CLASSES - 1) & ~rows["of_points"]
        rows["label"] = rows["label"].mask(minor, _OTHER_CLASSES)
        rows = rows.groupby(["of_points", "label"], as_index=False, sort=False)[sums].sum()

    def cells(label: str, size: str, amount: float) -> list[str]:
        return [label, size, amount_text(amount, pack.amount)]

    table = [["Class", "Quantity" if bill.has("points") else "Length", bill.amount_word or ""]]
    for row in rows.itertuples():
        count = f"{row.points:,.10g}" if row.points else ""  # A lump sum has none.
        size = count if row.of_points else distance(row.length_m, pack.units)
        table.append(cells(row.label, size, row.amount))
    table.append(cells("Total", distance(pack.length_m, pack.units), pack.amount))
    width = 3 if bill.amount_word else 2
    body = ("".join(f"<td>{escape(cell)}</td>" for cell in row[:width]) for row in table)
    return "<table>" + "".join(f"<tr>{row}</tr>\n" for row in body) + "</table>"
