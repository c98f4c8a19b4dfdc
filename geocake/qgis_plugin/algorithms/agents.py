"""Turn a number of agents, a table layer and a layer of depots into the engine's ``--agents``."""

from __future__ import annotations

import csv
import re
from typing import TYPE_CHECKING, Any

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCsException

from ..layers import crs_of, is_null
from ..process import EngineError

if TYPE_CHECKING:
    from .job import Job

_KEYS = {"fid", "ogc_fid", "objectid", "gid", "id"}  # added by a file format, not by the planner
_DEPOT_COLUMNS = {"depot_lon", "depot_lat", "depot_x", "depot_y"}

Row = dict[str, str]


def agents_flags(job: Job) -> list[str]:
    """Return the flag that says who the agents are, or nothing if the dialog does not say."""
    count = job.get("AGENTS", "Int") if job.has("AGENTS") else None
    if count and job.has("AGENTS_TABLE"):
        raise EngineError("Give a number of agents or a table of them, not both.")
    if not job.has("AGENTS_TABLE") and not job.has("DEPOTS"):
        return [f"--agents={count}"] if count else []

    rows = _table(job) if job.has("AGENTS_TABLE") else None
    if job.has("DEPOTS"):
        depots = _depots(job)
        rows = _with_depots(rows, depots) if rows else _agents_at(depots, count or len(depots))
    path = job.folder / "agents.csv"
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        columns = dict.fromkeys(column for row in rows or () for column in row)
        writer = csv.DictWriter(file, list(columns), quoting=csv.QUOTE_ALL)
        writer.writeheader()
        writer.writerows(rows or ())
    return [f"--agents={path}"]


def _table(job: Job) -> list[Row]:
    source = job.source("AGENTS_TABLE")
    header = source.fields().names()
    rows = [[_cell(value) for value in feature.attributes()] for feature in job.features(source)]
    if all(re.fullmatch(r"field_?\d+", name, re.IGNORECASE) for name in header):
        # QGIS saw no header, as happens with a sheet that holds only text or starts with a title.
        while rows and "name" not in map(_fold, header):
            header = rows.pop(0)
    kept = [(index, name) for index, name in enumerate(header) if _fold(name) not in _KEYS]
    table = [{name: row[index] for index, name in kept} for row in rows]
    table = [row for row in table if any(row.values())]
    if not table or "name" not in map(_fold, header):
        raise EngineError(
            f"{source.sourceName()} needs a field called name, and one row per agent."
        )
    return table


def _depots(job: Job) -> list[Row]:
    """Return each depot's coordinates, and its agent's ``name``, which may be empty."""
    source = job.source("DEPOTS")
    fields = {_fold(name): name for name in source.fields().names()}
    naming = job.get("DEPOT_NAME", "String") or fields.get("agent") or fields.get("name")
    if naming and source.fields().lookupField(naming) < 0:
        raise EngineError(f"{source.sourceName()} has no field {naming!r} to name agents by.")
    crs = crs_of(source)
    wgs84 = QgsCoordinateReferenceSystem("EPSG:4326")
    to_degrees = QgsCoordinateTransform(crs, wgs84, job.context.transformContext())
    x, y = ("depot_lon", "depot_lat") if crs.isValid() else ("depot_x", "depot_y")
    depots = []
    for feature in job.features(source):
        which = f"Feature {feature.id()} of {source.sourceName()}"
        if len(list(feature.geometry().vertices())) != 1:
            raise EngineError(f"{which} is not a single point. Give each depot one.")
        try:
            point = to_degrees.transform(feature.geometry().centroid().asPoint())
        except QgsCsException:
            raise EngineError(f"{which} is nowhere on earth. Check the layer's CRS.") from None
        name = _cell(feature[naming]) if naming else ""
        depots.append({"name": name, x: _cell(point.x()), y: _cell(point.y())})
    if not depots:
        raise EngineError(f"{source.sourceName()} has no depots. Check its filter and selection.")
    return depots


def _agents_at(depots: list[Row], count: int) -> list[Row]:
    """Make up equal agents, the same number at each depot."""
    each, left = divmod(count, len(depots))
    if left:
        raise EngineError(
            f"{count} agents cannot be spread evenly over {len(depots)} depots. Give a multiple "
            f"of {len(depots)}, or a table of agents and a point with each one's name."
        )
    rows = []
    for number, depot in enumerate(depots, 1):
        name = depot["name"] or f"Depot {number}"
        crews = [name] if each == 1 else [f"{name}, crew {crew + 1}" for crew in range(each)]
        rows += [depot | {"name": crew} for crew in crews]
    return rows


def _with_depots(table: list[Row], depots: list[Row]) -> list[Row]:
    """Give the agents of a table their depots: by name, or else the only one to all."""
    if any(_fold(column) in _DEPOT_COLUMNS and row[column] for row in table for column in row):
        raise EngineError("The table of agents has depots already. Give those or a layer of them.")
    naming = next(column for column in table[0] if _fold(column) == "name")
    names = [_fold(row[naming]) for row in table]
    homes: dict[str, Row] = {}
    for depot in depots:
        place = {key: value for key, value in depot.items() if key != "name"}
        name = _fold(depot["name"])
        if name in homes:
            raise EngineError(f"There are two depots for {depot['name']!r}. An agent has one.")
        if name in names:
            homes[name] = place
        elif len(depots) == 1:
            homes = dict.fromkeys(names, place)
        else:
            raise EngineError(
                f"The depot {depot['name']!r} names no agent in the table. Choose the field that "
                "names each depot's agent."
            )
    return [row | homes.get(_fold(row[naming]), {}) for row in table]


def _cell(value: Any) -> str:
    if is_null(value):
        return ""
    if isinstance(value, bool):  # QGIS reads a column of "no" and blanks as true and false
        return "yes" if value else "no"
    if isinstance(value, float):  # A fourth decimal keeps 1.125 from looking like thousands.
        return re.sub(r"^(-?\d+\.\d{3})$", r"\g<1>0", repr(value).removesuffix(".0"))
    return str(value)


def _fold(name: str) -> str:
    return " ".join(name.casefold().split())
