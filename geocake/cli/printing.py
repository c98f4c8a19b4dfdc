"""Print results on stdout."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from geocake.cli.messages import clear_progress, printable, was_shown
from geocake.export.formats import PACKS_FOLDER
from geocake.numerals import counted
from geocake.report.verdict import other_notes
from geocake.units import METRES_IN, amount_text, distance, duration

if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence
    from pathlib import Path

    from geocake.plan import Plan
    from geocake.report import AgentFigures, Report
    from geocake.report.routes import RouteFigures

__all__ = ["print_plan", "print_table", "say"]

_MOST_ROWS = 50
_MOST_NOTES = 6
_LOG_WIDTH = 200  # A file or a pipe has no width, and a table should not be folded there.
_HEADLINES = 3  # The verdict's lines for a manager, which are set apart from the rest.


def _console() -> Console:
    clear_progress()
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _LOG_WIDTH
    return console


def say(*sentences: object) -> None:
    """Print each sentence on a line of its own."""
    console = _console()
    for sentence in sentences:
        console.print(printable(sentence), soft_wrap=True)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[Any]], *, left: int = 1) -> None:
    """Print a table whose first `left` columns are text and the others figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, heading in enumerate(headings):
        justify: Any = "left" if column < left else "right"
        table.add_column(Text(printable(heading)), justify=justify, overflow="fold")
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else Text(printable(cell)) for cell in row))
    _console().print("", table, "")


def print_plan(plan: Plan) -> None:
    """Print one row per agent, the verdict, and where the files are."""
    report = plan._layers.report
    length = distance(report.network.length_m, report.units)
    say(f"{report.title}: {length} among {counted(len(report.agents), 'agent')}")
    _print_notes(report)
    _print_agents(report)
    if report.method == "check" and report.valid:
        say("This plan is valid.")
    if report.valid:
        say(*report.verdict[:_HEADLINES], "", *report.verdict[_HEADLINES:])
    else:
        say(*report.verdict)
    if report.credit:
        say(f"Data: {report.credit}")
    if plan._folder is not None:
        say("", f"Saved in {plan._folder}. Open map.html in a browser, or zones.gpkg in QGIS.")
        if any(route.trips for route in report.routes):
            say(_for_drivers(plan._folder))


def _for_drivers(folder: Path) -> str:
    if (folder / PACKS_FOLDER).is_dir():
        return f"Each driver's directions are in {folder / PACKS_FOLDER}."
    return "Add --packs for each driver's directions to print, and GPX for a phone."


def _print_notes(report: Report) -> None:
    """Print the notes that have not been shown yet, and that the verdict does not repeat."""
    notes = [message for message in other_notes(report) if not was_shown(message)]
    say(*notes[:_MOST_NOTES])
    if len(notes) > _MOST_NOTES:
        say(f"There are {len(notes) - _MOST_NOTES:,} more notes in report.json.")


def _print_agents(report: Report) -> None:
    rows = [_agent_row(report, agent) for agent in report.agents[:_MOST_ROWS]]
    for row, route in zip(rows, report.routes, strict=False):
        row.update(_route_cells(report, route))
    headings = list(rows[0])
    if report.total is not None:
        rows.append(_total_row(report, report.total))
    print_table(headings, ([row.get(heading, "") for heading in headings] for row in rows))
    if len(report.agents) > _MOST_ROWS:
        say(f"There are {len(report.agents) - _MOST_ROWS:,} more in summary.csv.")


def _agent_row(report: Report, agent: AgentFigures) -> dict[str, Any]:
    """Return an agent's cells by their headings, without the columns that would say nothing."""
    row: dict[str, Any] = {
        "Agent": Text.assemble(("■ ", agent.colour), printable(agent.name)),
        f"Length {report.units}": _length(report, agent.length_m),
    }
    if report.tender is not None and report.tender.lots:
        row["Lots won"] = len(report.tender.lots_of(agent.name))
    if report.priced:
        row[_amount_heading(report)] = amount_text(agent.amount, _largest_amount(report))
    if report.aims_at_fairness:
        row["Target"] = f"{agent.target:.1%}"
        row["Load"] = f"{agent.load:.4f}"
        for workload in report.workloads:
            load = workload.loads[report.agents.index(agent)]
            row[f"Load of {workload.name}"] = f"{load:.4f}"
    else:
        row["Share"] = f"{agent.length_m / report.network.length_m:.1%}"
    if report.routes:  # They say better what the two measures below only estimate.
        return row
    row[f"Travel {report.units}"] = _length(report, agent.travel_m)
    if any(each.approach_m for each in report.agents):
        row[f"Approach {report.units}"] = _length(report, agent.approach_m)
    return row


def _route_cells(report: Report, route: RouteFigures) -> dict[str, Any]:
    cells: dict[str, Any] = {
        f"Route {report.units}": _length(report, route.distance_m),
        "Dead-heading": f"{route.deadhead_m / (route.distance_m or 1):.0%}",
        "Time": duration(route.seconds),
        "U-turns": route.u_turns,
    }
    if any(len(each.trips) > 1 for each in report.routes):
        cells["Trips"] = len(route.trips)
    if any(each.n_shifts > 1 for each in report.routes):
        cells["Shifts"] = route.n_shifts
    return cells


def _total_row(report: Report, total: float) -> dict[str, Any]:
    return {
        "Agent": "Total",
        f"Length {report.units}": _length(report, report.network.length_m),
        _amount_heading(report): amount_text(total, _largest_amount(report)),
    }


def _amount_heading(report: Report) -> str:
    return "Cost" if report.mode == "chore" else "Value"


def _length(report: Report, metres: float) -> str:
    return f"{metres / METRES_IN[report.units]:,.2f}"


def _largest_amount(report: Report) -> float:
    return max(agent.amount for agent in report.agents)
