"""Audit an edited plan and write it, without ever losing the edits or a better plan."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING, Any

from geocake.checking.stages import judge
from geocake.errors import InputError
from geocake.folder import REPORT_FILE
from geocake.folder.locking import locked
from geocake.folder.storage import file_checksum, load_report, write_folder
from geocake.notes import collecting
from geocake.options.settings import Settings
from geocake.progress import phase
from geocake.report.verdict import with_notes
from geocake.units import speaking_in

if TYPE_CHECKING:
    from pathlib import Path

    from geocake.checking.layout import LaidZones
    from geocake.editing.workspace import Workspace
    from geocake.export.layers import Layers
    from geocake.report import Report

__all__ = ["save_edits"]


def save_edits(
    workspace: Workspace, elsewhere: Path | None = None, obstacle: str | None = None
) -> dict[str, Any]:
    """Write the edited plan over the one that was opened, or in another folder.

    Edits that must not replace the plan are written as a draft, in a folder inside the plan's. The
    panel may know of such an `obstacle` too.

    Returns
    -------
    dict
        The ``folder`` written, whether that ``replaced`` the plan or ``is_draft``, whether the
        edited plan is ``valid``, and a ``message``.
    """
    plan = workspace.plan()
    lines = workspace.edited_lines(plan, "save")
    # The working copy has only the network's own lines, so those that lay on none are gone.
    layout = replace(workspace.layout(), pieces=lines.pieces, edited=lines.moved_by_hand, loose=())
    if elsewhere is not None and (elsewhere / REPORT_FILE).exists():
        raise InputError(f"{elsewhere} holds a plan already. Choose an empty folder.")
    with collecting() as notes:
        layers = judge(layout)
    layers = replace(layers, report=with_notes(layers.report, notes))
    if layout.report is not None:
        layers = _in_the_colours_of(layout.report, layers)

    with locked(elsewhere or plan.folder):
        if elsewhere is None:
            obstacle = obstacle or _obstacle(workspace, plan.folder, layers.report)
        folder = elsewhere or (_draft_folder(plan.folder) if obstacle else plan.folder)
        _write(layout, layers, folder, overwrite=elsewhere is None)
        if folder == plan.folder:
            workspace.remember_report(file_checksum(folder / REPORT_FILE))
    return {
        "folder": str(folder),
        "replaced": folder == plan.folder,
        "is_draft": obstacle is not None,
        "valid": layers.report.valid,
        "message": _message(layers.report, folder, obstacle),
    }


def _in_the_colours_of(opened: Report, layers: Layers) -> Layers:
    """Keep the colours that the planner knows. New neighbours could have them chosen anew."""
    colours = [agent.colour for agent in opened.agents]
    agents = [
        replace(agent, colour=colour)
        for agent, colour in zip(layers.report.agents, colours, strict=True)
    ]
    report = replace(layers.report, agents=agents)
    return replace(layers, report=report, summary=layers.summary.assign(colour=colours))


def _obstacle(workspace: Workspace, folder: Path, edited: Report) -> str | None:
    """Return the reason why the plan in a folder must not be replaced, if there is one."""
    if not (folder / REPORT_FILE).exists():
        return None
    if file_checksum(folder / REPORT_FILE) != workspace.remembered_report():
        return "another run has changed it since you opened it"
    if load_report(folder).valid and not edited.valid:
        return "the edited one is not valid"
    return None


def _draft_folder(folder: Path) -> Path:
    return folder / f"draft-{datetime.now():%Y-%m-%d-%H%M%S}"


def _write(layout: LaidZones, layers: Layers, folder: Path, *, overwrite: bool) -> None:
    """Write the plan so that its settings check the saved zones themselves."""
    phase("Writing the plan", 0.8, 1.0)
    given = {**layout.settings.given, "output": folder, "overwrite": overwrite}
    output = Settings("check", given).output
    report = replace(layers.report, settings={**layers.report.settings, "zones": str(folder)})
    with speaking_in(output.units):
        write_folder(replace(layers, report=report), output)


def _message(report: Report, folder: Path, obstacle: str | None) -> str:
    fault = [note.message for note in report.faults[:1]]
    if obstacle is not None:
        draft = f"Your edits are kept as a draft in {folder}, which this panel can open."
        return " ".join([f"The plan was not replaced, because {obstacle}.", *fault, draft])
    if report.valid:
        return f"The plan passed its audit, and is saved in {folder}."
    return " ".join([f"The plan is saved in {folder}, marked as not valid.", *fault])
