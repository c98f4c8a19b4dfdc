"""Hand the engine a table of agents or bids, and a layer of depots. It interprets them itself."""

from __future__ import annotations

import csv
import fnmatch
import re
import shutil
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsFeature, QgsField, QgsFields
from qgis.PyQt.QtCore import QVariant

from ..layers import Schema, is_null, untouched_file
from ..process import EngineError
from .job import layer_behind

if TYPE_CHECKING:
    from collections.abc import Collection

    from .job import Job

_KEYS = {"fid", "ogc_fid", "objectid", "gid", "id"}  # Added by a file format, not by the planner.
_MADE_UP_HEADING = re.compile(r"field_?\d+", re.IGNORECASE)


def agents_flags(job: Job) -> list[str]:
    """Return the flag that says who the agents are, or nothing if the dialog does not say."""
    count = job.get("AGENTS", "Int") if job.has("AGENTS") else None
    if count and job.has("AGENTS_TABLE"):
        raise EngineError("Give a number of agents or a table of them, not both.")
    if job.has("AGENTS_TABLE"):
        return [f"--agents={copy_table(job, 'AGENTS_TABLE')}"]
    return [f"--agents={count}"] if count else []


def copy_joined(job: Job) -> list[Any]:
    """Copy the table to join to the network, whose key may be any of its fields."""
    return [copy_table(job, "JOIN", without=())]


def copy_table(job: Job, name: str, without: Collection[str] = _KEYS) -> Path:
    """Write a table layer as CSV, with any title rows, which may state the unit of the rates."""
    source = job.source(name)
    fields = source.fields().names()
    kept = [index for index, field in enumerate(fields) if field.casefold() not in without]
    file = _own_file(layer_behind(job.parameters[name], job.context), source)
    if file is not None and len(kept) == len(fields):
        # Only the file itself tells its code page, its hidden rows, and which are percentages.
        return Path(shutil.copyfile(file, job.path_for(name).with_suffix(file.suffix)))
    # QGIS makes headings up for a sheet that holds only text, or that starts with a title.
    headings = [
        "" if _MADE_UP_HEADING.fullmatch(fields[index]) else fields[index] for index in kept
    ]
    rows = [[_cell(feature[index]) for index in kept] for feature in job.features(source)]
    path = job.path_for(name).with_suffix(".csv")
    with path.open("w", encoding="utf-8-sig", newline="") as text:
        writer = csv.writer(text, quoting=csv.QUOTE_ALL)
        writer.writerows([headings, *rows] if any(headings) else rows)
    return path


def _own_file(layer: Any, source: Any) -> Path | None:
    """Return a layer's file, if that holds one table and `source` is just that table."""
    file = None if layer is None else untouched_file(layer, (".csv", ".xlsx"))
    if file is None or source.featureCount() != layer.featureCount():
        return None
    if file.suffix.lower() == ".csv":
        return file
    with zipfile.ZipFile(file) as workbook:
        sheets = fnmatch.filter(workbook.namelist(), "xl/worksheets/*.xml")
    return file if len(sheets) == 1 else None


def copy_depots(job: Job) -> list[Any]:
    """Copy the depots. If a field was chosen to name their agents, the copy has that one alone."""
    if not job.has("DEPOT_NAME"):
        return [job.copy("DEPOTS")]
    source = job.source("DEPOTS")
    naming = job.get("DEPOT_NAME", "String")
    if source.fields().lookupField(naming) < 0:
        raise EngineError(f"{source.sourceName()} has no field {naming!r} to name agents by.")
    fields = QgsFields()
    fields.append(QgsField("agent", QVariant.String))

    def renamed(depot: Any) -> Any:
        feature = QgsFeature(fields, depot.id())
        feature.setGeometry(depot.geometry())
        feature.setAttributes([_cell(depot[naming])])
        return feature

    path = job.path_for("DEPOTS")
    schema = Schema.of(source)._replace(fields=fields)
    job.add_table(path, path.stem, schema, map(renamed, job.features(source)))
    return [path]


def _cell(value: Any) -> str:
    if is_null(value):
        return ""
    if isinstance(value, bool):  # QGIS reads a column of "no" and blanks as true and false.
        return "yes" if value else "no"
    if isinstance(value, float):  # A fourth decimal keeps 1.125 from looking like thousands.
        return re.sub(r"^(-?\d+\.\d{3})$", r"\g<1>0", repr(value).removesuffix(".0"))
    return str(value)
