"""Print results on stdout."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from geocake.cli.messages import clear_progress, printable
from geocake.report.verdict import distance

if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence

__all__ = ["print_inspection", "print_plan", "say"]

_MOST_ROWS = 50


def _console() -> Console:
    clear_progress()
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    return console


def say(*sentences: object) -> None:
    """Print a line to each sentence."""
    console = _console()
    for sentence in sentences:
        console.print(printable(sentence), soft_wrap=True)


def _table(headings: Sequence[str], rows: Iterable[Sequence[Any]], *, left: int = 1) -> None:
    """Print a table whose first `left` columns are text and the others figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, heading in enumerate(headings):
        table.add_column(heading, justify="left" if column < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else Text(printable(cell)) for cell in row))
    _console().print("", table, "")


def print_plan(report: dict[str, Any], folder: object | None) -> None:
    """Print a row to each agent, the verdict, and where the files are."""
    agents, network = report["agents"], report["network"]
    clear_progress()
    kind = "Cost" if report["mode"] == "chore" else "Value"
    largest = max(agent["amount"] for agent in agents)
    amount = "{:,.0f}" if largest >= 1e4 else "{:,.2f}" if largest >= 1 else "{:.4g}"
    say(f"{report['title']}: {distance(network['length_m'])} among {len(agents):,}")
    rows = (
        (
            Text.assemble(("■ ", agent["colour"]), printable(agent["name"])),
            f"{agent['length_m'] / 1000:,.2f}",
            amount.format(agent["amount"]),
            f"{agent['target']:.1%}",
            f"{agent['load']:.4f}",
            f"{agent['travel_m'] / 1000:,.2f}",
        )
        for agent in agents[:_MOST_ROWS]
    )
    _table(("Agent", "Length km", kind, "Target", "Load", "Travel km"), rows)
    if len(agents) > _MOST_ROWS:
        say(f"There are {len(agents) - _MOST_ROWS:,} more in summary.csv.")
    if report["method"] == "check" and report["valid"]:
        say("This plan is valid.")
    say(*report["verdict"])
    if report["credit"]:
        say(f"Data: {report['credit']}")
    if folder is not None:
        say("", f"Saved in {folder}. Open map.html in a browser, or zones.gpkg in QGIS.")


def print_inspection(report: dict[str, Any]) -> None:
    """Print what is in a network."""
    length, parts = report["length_m"], report["parts"]
    say(
        f"{report['name']}: {distance(length)} in {report['features']:,} features and "
        f"{report['edges']:,} edges. CRS: {report['crs'] or 'none (a drawing)'}.",
        f"Parts: {parts:,}."
        + f" The longest: {', '.join(map(distance, report['longest_parts_m'][:5]))}." * (parts > 1),
        f"Loops: {report['loops']:,}. Length on no loop: {report['bridges_m'] / length:.0%}.",
    )
    if classes := report["classes"]:
        lengths = classes["length_m"].items()
        rows = (
            (name, f"{metres / 1000:,.2f}", f"{metres / length:.1%}") for name, metres in lengths
        )
        _table((printable(classes["column"]), "Length km", "Share"), rows)
    if report["columns"]:
        _table(
            ("Column", "Use as", "Commonest", "Filled", "Values"),
            map(_column, report["columns"]),
            left=3,
        )
    say("Repairs:" if report["repairs"] else "Nothing had to be repaired.")
    say(*(f"  {repair['message']}" for repair in report["repairs"]))
    say(*(f"Left out, {why}: {distance(metres)}." for why, metres in report["excluded"].items()))
    if trouble := report["trouble"]:
        spots = ", ".join(f"{kind} ({count:,})" for kind, count in trouble.items())
        say(f"Worth a look, with --trouble FILE.gpkg: {spots}.")
    say("", "Guaranteed on this network, as a fraction of each agent's own total:")
    pairs = zip(report["guarantees"][::2], report["guarantees"][1::2], strict=True)
    _table(
        ("Agents", "Chore: at most", "Cake: at least"),
        ((one["agents"], f"{one['fraction']:.1%}", f"{two['fraction']:.1%}") for one, two in pairs),
    )
    say("For more than five agents, the chore figure is proven only if their costs are alike.")


def _column(column: dict[str, Any]) -> tuple[str, ...]:
    examples = ", ".join(text[:20] for text in column["examples"][:3])
    filled, values = f"{column['filled']:.0%}", f"{column['values']:,}"
    return column["name"], ", ".join(column["uses"]), examples, filled, values
