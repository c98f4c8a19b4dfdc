"""``geocake edit``: the steps that the QGIS panel runs. They are not a public interface."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from geocake.notes import collecting

__all__ = ["edit_app"]

edit_app = typer.Typer(help="Steps of the QGIS panel. Each prints its answer as JSON.")

PlanFolder = Annotated[Path, typer.Argument(metavar="PLAN", help="The folder of a plan.")]
Folder = Annotated[Path, typer.Argument(metavar="WORKSPACE", help="The panel's own folder.")]
Elsewhere = Annotated[
    Path | None, typer.Option("--output", metavar="DIR", help="Another folder to save in.")
]
Tolerance = Annotated[
    str | None, typer.Option(metavar="PERCENT", help="In place of the plan's own --tolerance.")
]
Reason = Annotated[
    str | None, typer.Option(metavar="TEXT", help="Why to write a draft, and leave the plan.")
]
Anyway = Annotated[bool, typer.Option(help="Replace a plan that another run has changed.")]
Crews = Annotated[list[int], typer.Argument(metavar="AGENT...", help="Their numbers, from 0.")]


@edit_app.command("price-lines")
def price_lines(workspace: Folder, plan: PlanFolder) -> None:
    """Write a working copy of a plan, and give every agent's price for each of its lines."""
    from geocake.editing.opening import open_plan
    from geocake.editing.workspace import Workspace

    _answer(open_plan, Workspace(workspace), plan)


@edit_app.command()
def audit(workspace: Folder) -> None:
    """Find the faults of the edited plan."""
    from geocake.editing.auditing import audit_edits
    from geocake.editing.workspace import Workspace

    _answer(audit_edits, Workspace(workspace))


@edit_app.command("time-routes")
def time_routes(workspace: Folder, agents: Crews) -> None:
    """Say how long some agents' routes take through their edited zones."""
    from geocake.editing import timing
    from geocake.editing.workspace import Workspace

    _answer(timing.time_routes, Workspace(workspace), agents)


@edit_app.command()
def rebalance(workspace: Folder, tolerance: Tolerance = None) -> None:
    """Say which lines to move to even out the loads, leaving those that were moved by hand."""
    from geocake.editing.rebalancing import rebalance_edits
    from geocake.editing.workspace import Workspace

    _answer(rebalance_edits, Workspace(workspace), tolerance)


@edit_app.command()
def save(
    workspace: Folder,
    output: Elsewhere = None,
    draft_because: Reason = None,
    anyway: Anyway = False,
) -> None:
    """Audit the edited plan, and write it."""
    from geocake.editing.saving import save_edits
    from geocake.editing.workspace import Workspace

    _answer(save_edits, Workspace(workspace), output, draft_because, anyway)


def _answer(step: Callable[..., dict[str, Any]], *arguments: Any) -> None:
    """Run a step, and print its answer with the ``warnings`` that it gave."""
    with collecting() as notes:
        answer = step(*arguments)
    answer["warnings"] = [note.message for note in notes if note.warning]
    typer.echo(json.dumps(answer, allow_nan=False, separators=(",", ":")))
