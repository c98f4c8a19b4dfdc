"""Write a plan in its folder, and read it back."""

from __future__ import annotations

import json
import shutil
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from geocake.errors import InputError, is_out_of_memory
from geocake.export.formats import PACKS_FOLDER, check_formats, file_names
from geocake.folder import AGENTS_FILE, RECORD_FILE, REPORT_FILE, SETTINGS_FILE
from geocake.folder.keeping import make_way
from geocake.folder.locking import locked
from geocake.folder.migration import upgrade_report
from geocake.folder.paths import files_under
from geocake.folder.record import file_checksum, write_record
from geocake.folder.replacing import (
    check_folder,
    check_not_open,
    is_half_replaced,
    recover,
    replacing_files,
)
from geocake.folder.truncation import check_complete
from geocake.notes import Note, announce, collecting, trial
from geocake.options.files import anchored, portable, to_toml
from geocake.options.stored import FORMAT, settings_heading
from geocake.report import Report
from geocake.report.verdict import with_notes, with_verdict

if TYPE_CHECKING:
    from collections.abc import Collection, Mapping, Sequence
    from pathlib import Path

    from geocake.export.layers import Layers
    from geocake.options.table import OutputSettings

__all__ = [
    "FORMAT",
    "check_output",
    "file_checksum",
    "load_report",
    "plan_folder",
    "read_folder",
    "with_file_notes",
    "write_folder",
]

_OWN_FILES = (REPORT_FILE, RECORD_FILE, SETTINGS_FILE, AGENTS_FILE)
_OF_FILES = "files"  # The kind of the notes that hold for one saving of a plan only.


def check_output(
    output: OutputSettings,
    *,
    inputs: Collection[Path] = (),
    on_earth: bool = True,
) -> None:
    """Refuse output settings that could not be carried out, before any work is spent.

    `inputs` are the files that the run reads, and so must not replace.
    """
    _check_settings(output, inputs, on_earth=on_earth)
    if output.output is not None:
        check_not_open(output.output, [*_OWN_FILES, *file_names(output.format)])


def _check_settings(output: OutputSettings, inputs: Collection[Path], *, on_earth: bool) -> None:
    from geocake.export.webmap.basemap import choose_basemap

    choose_basemap(output.tiles, output.tiles_credit)
    check_formats(output.format, on_earth=on_earth)
    folder = output.output
    if folder is None:
        return
    names = [*_OWN_FILES, *file_names(output.format)]
    check_folder(folder, names, overwrite=output.overwrite, inputs=inputs)
    packs = folder / PACKS_FOLDER
    if output.packs and packs.exists() and not packs.is_dir():
        raise InputError(f"{packs} is a file, where the packs have to go. Give another -o.")


def write_folder(
    layers: Layers, output: OutputSettings, *, inputs: Collection[Path] = ()
) -> list[Note]:
    """Write a plan in ``output.output``, all at once or not at all.

    Any file that would be lost, and that geocake did not write just so, is moved to a dated folder.
    Returns the notes that the writers made, which the saved report has too.
    """
    folder = output.output
    if folder is None:
        raise InputError("Give the folder to write the plan in.")
    with locked(folder):
        _check_settings(output, inputs, on_earth=layers.pieces.crs is not None)
        with replacing_files(folder) as draft:
            draft.is_plan = True
            file_notes = _write_layers(layers, output, draft.path)
            _write_report(with_file_notes(layers, file_notes), output, draft.path, folder)
            # Only now are all the names known, and the folder may have changed in the meantime.
            check_folder(folder, files_under(draft.path), overwrite=output.overwrite, inputs=inputs)
            notice = make_way(draft, folder, inputs)
    if notice:
        announce("kept files", notice)
    return file_notes


def with_file_notes(layers: Layers, file_notes: Sequence[Note]) -> Layers:
    """Put the notes of one saving in the report, in place of those of any earlier saving."""
    report = layers.report
    outdated = {note.message for note in report.notes if note.kind == _OF_FILES}
    if outdated:
        notes = [note for note in report.notes if note.message not in outdated]
        report = with_verdict(replace(report, notes=notes))
    return replace(layers, report=with_notes(report, file_notes))


def _write_layers(layers: Layers, output: OutputSettings, draft: Path) -> list[Note]:
    """Write the files that show the plan, and return the notes that their writers made."""
    from geocake.export.files import write_layers

    write = partial(
        write_layers,
        folder=draft,
        formats=output.format,
        packs=output.packs,
        tiles=output.tiles,
        tiles_credit=output.tiles_credit,
    )
    with collecting() as made:
        write(with_file_notes(layers, []))
    # The writers run side by side, so the order of their notes is a matter of chance.
    made.sort(key=lambda note: note.message)
    file_notes = [replace(note, kind=_OF_FILES) for note in made]
    if any(note.warning for note in file_notes):
        # The map and the workbook show the verdict, which has changed since they were written.
        shutil.rmtree(draft)
        draft.mkdir()
        with trial():
            write(with_file_notes(layers, file_notes))
    check_complete(draft)
    return file_notes


def _write_report(layers: Layers, output: OutputSettings, draft: Path, folder: Path) -> None:
    """Write the report and the settings in `draft`, with paths that will be right in `folder`."""
    from geocake.export.tables import write_csv

    settings = portable(_as_saved(layers.report.settings, output), folder)
    agents_table = layers.report.agents_table
    if "zone_size" in settings:  # Its zones are all like one agent, and it takes only that one.
        agents_table = agents_table[:1]
    write_csv(agents_table, draft / AGENTS_FILE)
    rerun = _settings_text(settings, agents_table)
    (draft / SETTINGS_FILE).write_bytes(rerun.encode())

    zones_checksum = file_checksum(draft / "zones.geojson")
    stored = replace(layers.report, settings=settings).to_json()
    stored["files"] = sorted([REPORT_FILE, RECORD_FILE, *(path.name for path in draft.iterdir())])
    stored["zones_checksum"] = zones_checksum
    text = json.dumps(stored, indent=2, ensure_ascii=False, allow_nan=False)
    (draft / REPORT_FILE).write_bytes(f"{text}\n".encode())
    write_record(draft, {"zones.geojson": zones_checksum})


def _as_saved(recorded: Mapping[str, Any], output: OutputSettings) -> dict[str, Any]:
    """Return a plan's settings, with the choices that can be made anew each time it is saved."""
    chosen = {
        "format": list(output.format),
        "packs": output.packs,
        "tiles": output.tiles,
        "tiles_credit": output.tiles_credit,
    }
    settings = {name: value for name, value in recorded.items() if name not in chosen}
    settings |= {name: value for name, value in chosen.items() if value}
    return dict(sorted(settings.items()))


def _settings_text(settings: dict[str, Any], agents_table: list[dict[str, Any]]) -> str:
    if "lots" in settings:
        return settings_heading("award") + to_toml(settings)
    # The saved table stands in for the agents, since it has their units and depots written out.
    has_depots = any({"depot_lon", "depot_x"} & row.keys() for row in agents_table)
    if has_depots or not isinstance(settings.get("agents", 0), int):
        settings = settings | {"agents": AGENTS_FILE}
    return settings_heading("check" if "zones" in settings else "divide") + to_toml(settings)


def plan_folder(path: Path) -> Path:
    """Let a plan's report stand for its folder."""
    return path.parent if path.name == REPORT_FILE else path


def load_report(folder: Path) -> Report:
    """Read a plan's report, in today's format and with the paths in its settings made absolute."""
    stored = _stored_report(folder)
    try:
        report = Report.from_json(upgrade_report(stored))
        return replace(report, settings=anchored(report.settings, folder, str))
    except (KeyError, TypeError, ValueError, AttributeError):
        raise _no_report(folder) from None


def _stored_report(folder: Path) -> dict[str, Any]:
    recover(folder)
    if is_half_replaced(folder):
        raise InputError(
            f"A run was cut off while saving in {folder}, and its earlier files can't be put back. "
            "Close any program that has them open, make sure that you may write there, and try "
            "again."
        )
    path = folder / REPORT_FILE
    try:
        stored = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{folder} holds no plan: can't read {path}. {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}. Restore it, or divide again.") from None
    version = stored.get("format") if isinstance(stored, dict) else None
    if not isinstance(version, int) or version < 1:
        raise _no_report(folder)
    if version > FORMAT:
        raise InputError(
            f"The plan in {folder} has format {version}, and this geocake reads up to format "
            f"{FORMAT}. Upgrade geocake to open it."
        )
    return dict(stored)


def _no_report(folder: Path) -> InputError:
    return InputError(
        f"{folder / REPORT_FILE} is not the report of a geocake plan, or parts of it are missing."
    )


def read_folder(folder: Path) -> Layers:
    """Read a plan back from its report and its GeoPackage."""
    from geocake.export.reading import read_plan_layers

    report = load_report(folder)
    try:
        return read_plan_layers(folder, report)
    except InputError as error:
        if is_out_of_memory(error):
            raise MemoryError(str(error.__cause__)) from error
        raise
