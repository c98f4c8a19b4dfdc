"""Find the zones in a plan's folder, and the report that was saved with them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import pyogrio
from pyogrio.errors import DataSourceError

from geocake.errors import InputError
from geocake.export.paths import readable
from geocake.folder.storage import file_checksum, plan_folder, read_report
from geocake.progress import log
from geocake.report import Report

if TYPE_CHECKING:
    from pathlib import Path

__all__ = ["SavedZones", "find_zones"]


class SavedZones(NamedTuple):
    """A file of zones, its layer of pieces if it has one, and the report beside it."""

    path: Path
    layer: str | None
    report: Report | None


def find_zones(path: Path) -> SavedZones:
    """Take a plan's folder, its report, or any file of zones."""
    path = plan_folder(path)
    report = None
    if path.is_dir() and (path / "report.json").exists():
        stored = read_report(path)
        report = _typed(stored, path)
        path = _latest_zones(path, stored.get("zones_checksum"))
    elif path.is_file() and (path.parent / "report.json").exists():
        try:
            report = _typed(read_report(path.parent), path.parent)
        except InputError as error:
            log.warning("The report beside the zones is not used. %s", error)
    return SavedZones(path, "pieces" if _has_pieces(path) else None, report)


def _typed(stored: dict[str, Any], folder: Path) -> Report:
    try:
        return Report.from_json(stored)
    except ValueError:
        raise InputError(
            f"{folder / 'report.json'} is damaged. Restore it, or divide again."
        ) from None


def _latest_zones(folder: Path, checksum: str | None) -> Path:
    """Choose between the two copies of a plan's zones, given the checksum of its GeoJSON."""
    geojson = folder / "zones.geojson"
    package = folder / "zones.gpkg"
    if geojson.exists() and file_checksum(geojson) != checksum:
        log.warning("%s has been edited, so it is read in place of zones.gpkg.", geojson)
        return geojson
    return package if package.exists() else geojson


def _has_pieces(path: Path) -> bool:
    if path.suffix.lower() != ".gpkg":
        return False
    try:
        with readable(path) as package:
            return "pieces" in pyogrio.list_layers(package)[:, 0]
    except (DataSourceError, OSError):
        return False  # Reading it will say what is wrong.
