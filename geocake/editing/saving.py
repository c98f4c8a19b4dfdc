"""Audit an edited plan and write it, without ever losing the edits or a better plan."""

from __future__ import annotations

import shutil
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geocake.checking.rerouting import with_routes_made
from geocake.checking.stages import judge
from geocake.editing.drafts import destination_of, mark_draft, new_draft_folder, retire_draft
from geocake.editing.renaming import renamed
from geocake.errors import GeocakeError, InputError
from geocake.folder import REPORT_FILE
from geocake.folder.locking import locked
from geocake.folder.storage import file_checksum, load_report, write_folder
from geocake.notes import collecting, warn
from geocake.options.settings import Settings
from geocake.options.values import is_path
from geocake.progress import phase
from geocake.report.routes import ROUTE_NOTES
from geocake.report.verdict import with_notes
from geocake.units import speaking_in

if TYPE_CHECKING:
    from geocake.checking.layout import LaidZones
    from geocake.editing.workspace import Destination, Workspace
    from geocake.export.layers import Layers
    from geocake.report import Report

__all__ = ["save_edits"]

_INPUTS_PREFIX = "qgis-inputs-"  # The folders in which the plugin keeps a plan's input layers.
_OUTDATED = "another run has changed it since these edits were begun"


def save_edits(
    workspace: Workspace,
    elsewhere: Path | None = None,
    obstacle: str | None = None,
    anyway: bool = False,
) -> dict[str, Any]:
    """Write the edited plan over the one that was opened, or in another folder.

    Edits that must not replace the plan are written as a draft, in a folder inside the plan's. The
    panel may know of such an `obstacle` too. A plan that another run has changed is replaced only
    `anyway`.

    Returns
    -------
    dict
        The ``folder`` written, whether that ``replaced`` the plan or ``is_draft``, whether all that
        stood in the way is that the plan ``was_changed``, whether the edited plan is ``valid``, and
        a ``message``.
    """
    if elsewhere is not None and (elsewhere / REPORT_FILE).exists():
        raise InputError(f"{elsewhere} holds a plan already. Choose an empty folder.")
    layout, layers = _judged(workspace)
    destination = workspace.destination()
    with locked(elsewhere or destination.plan):
        if elsewhere is not None:
            folder = elsewhere
            _write(layout, _with_own_inputs(layers, folder), folder, overwrite=False)
        elif obstacle := obstacle or _obstacle(destination, layers.report, anyway):
            folder = destination.draft or new_draft_folder(destination.plan)
            _write(layout, layers, folder, overwrite=True)
            mark_draft(folder, destination.checksum)
            workspace.remember(destination._replace(draft=folder))
        else:
            folder = destination.plan
            _write(layout, layers, folder, overwrite=True)
            workspace.remember(destination_of(folder))
            if destination.draft is not None:
                retire_draft(destination.draft)
    return {
        "folder": str(folder),
        "replaced": elsewhere is None and obstacle is None,
        "is_draft": obstacle is not None,
        "was_changed": obstacle == _OUTDATED,
        "valid": layers.report.valid,
        "message": _message(layers.report, folder, obstacle),
    }


def _judged(workspace: Workspace) -> tuple[LaidZones, Layers]:
    """Audit the edited zones, and route them if the plan has routes."""
    lines = workspace.edited_lines(workspace.plan(), "save")
    # The working copy has only the network's own lines, so those that lay on none are gone.
    layout = replace(workspace.layout(), pieces=lines.pieces, edited=lines.moved_by_hand, loose=())
    with collecting() as notes:
        layout = renamed(layout, lines.names)
        layers = judge(layout)
        if layout.report is not None:
            layers = _in_the_colours_of(layout.report, layers)
        try:
            layers = with_routes_made(layout, layers)
        except GeocakeError as error:  # The edits matter more than their routes.
            warn(ROUTE_NOTES, f"The plan is saved without routes. {error}")
    return layout, replace(layers, report=with_notes(layers.report, notes))


def _with_own_inputs(layers: Layers, folder: Path) -> Layers:
    """Copy the plugin's copies of the input layers to a folder, and have the plan name those."""
    settings = dict(layers.report.settings)
    for name, value in layers.report.settings.items():
        parents = Path(value).parents if is_path(name, value) else ()
        copies = next((each for each in parents if each.name.startswith(_INPUTS_PREFIX)), None)
        if copies is not None and Path(value).exists():
            own = folder.resolve() / Path(value).relative_to(copies.parent)
            shutil.copytree(Path(value).parent, own.parent, dirs_exist_ok=True)
            settings[name] = str(own)
    return replace(layers, report=replace(layers.report, settings=settings))


def _in_the_colours_of(opened: Report, layers: Layers) -> Layers:
    """Keep the colours that the planner knows. New neighbours could have them chosen anew."""
    colours = [agent.colour for agent in opened.agents]
    agents = [
        replace(agent, colour=colour)
        for agent, colour in zip(layers.report.agents, colours, strict=True)
    ]
    report = replace(layers.report, agents=agents)
    return replace(layers, report=report, summary=layers.summary.assign(colour=colours))


def _obstacle(destination: Destination, edited: Report, anyway: bool) -> str | None:
    """Return the reason why the plan must not be replaced, if there is one."""
    report = destination.plan / REPORT_FILE
    if not report.exists():
        return None
    is_changed = file_checksum(report) != destination.checksum
    if not edited.valid and (is_changed or load_report(destination.plan).valid):
        return "the edited one is not valid"
    return _OUTDATED if is_changed and not anyway else None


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
        draft = f"Your edits are kept as {folder.name}, inside the plan's folder."
        return " ".join([f"The plan was not replaced, because {obstacle}.", *fault, draft])
    if report.valid:
        return f"The plan passed its audit, and is saved in {folder}."
    return " ".join([f"The plan is saved in {folder}, marked as not valid.", *fault])
