"""Find the zones of a plan, and what was saved with them."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyogrio
from pyogrio.errors import DataSourceError

from geocake.errors import InputError
from geocake.export.paths import readable
from geocake.folder import REPORT_FILE
from geocake.folder.record import Record
from geocake.folder.replacing import recover_near
from geocake.folder.storage import load_report, plan_folder
from geocake.notes import announce, warn
from geocake.plan import Plan
from geocake.sources import read_layer

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geocake.export.layers import Layers
    from geocake.report import Report

__all__ = ["SavedZones", "find_zones", "pieces_layer_of"]

_PACKAGE = "zones.gpkg"
_GEOJSON = "zones.geojson"


@dataclass(frozen=True, eq=False)
class SavedZones:
    """Zones, with whatever is known of the plan that they belong to.

    Attributes
    ----------
    zones
        A file or a frame.
    report
        The plan's report.
    original
        The zones as geocake made them, as a file or a frame, if `zones` may differ from them.
    is_traceable
        Whether edits can be told: `zones` are as geocake made them, or the original is at hand.
    layers
        The plan's layers, or the GeoPackage that may hold them.
    """

    zones: Any
    report: Report | None = None
    original: Any = None
    is_traceable: bool = False
    layers: Layers | Path | None = None

    def through_lines(self) -> GeoDataFrame | None:
        """Return the plan's through lines, if it has any. Its near misses are driven on too."""
        found = []
        excluded = self._layer("excluded")
        if excluded is not None and "through" in excluded:
            found.append(excluded[excluded["through"].fillna(False).astype(bool)])
        if (links := self._layer("near_misses")) is not None:
            found.append(links.assign(source_id=-1 - links.index, length_m=links["gap_m"]))
        found = [lines for lines in found if len(lines)]
        return pd.concat(found, ignore_index=True) if found else None

    def _layer(self, name: str) -> GeoDataFrame | None:
        if not isinstance(self.layers, Path):
            return getattr(self.layers, name, None)
        return read_layer(self.layers, layer=name) if name in _layers_of(self.layers) else None


def find_zones(zones: Any) -> SavedZones:
    """Take a `Plan`, a plan's folder or its report, or any file or frame of zones."""
    if isinstance(zones, Plan):
        layers = zones._layers
        is_edited = not zones.zones.equals(layers.pieces)
        original = layers.pieces if is_edited else None
        return SavedZones(zones.zones, layers.report, original, is_traceable=True, layers=layers)
    if not isinstance(zones, str | os.PathLike):
        return SavedZones(zones)

    recover_near(zones)
    path = plan_folder(Path(zones))
    if path.is_dir() and (path / REPORT_FILE).exists():
        return _in_folder(path, None, load_report(path))
    if path.is_file() and (path.parent / REPORT_FILE).exists():
        try:
            return _in_folder(path.parent, path.name, load_report(path.parent))
        except InputError as error:
            warn("saved plan", f"The report beside the zones is not used. {error}")
    return SavedZones(path)


def _in_folder(folder: Path, name: str | None, report: Report) -> SavedZones:
    """Read the named file, or else choose between the plan's two copies of its zones."""
    record = Record(folder)
    copies = [copy for copy in (_PACKAGE, _GEOJSON) if (folder / copy).is_file()]
    as_written = {copy: record.is_as_written(copy) for copy in copies}
    if name is None:
        is_edited = _GEOJSON in copies and not as_written[_GEOJSON]
        name = _GEOJSON if is_edited or _PACKAGE not in copies else _PACKAGE
        if is_edited:
            announce("saved plan", f"{name} has been edited, so it is read in place of {_PACKAGE}.")
    for other in copies:
        if name in copies and other != name and as_written[other] is False:
            warn(
                "saved plan",
                f"{Path(folder.name, other)} has changed since it was saved, but {name} is read. "
                "To use its edits, name it.",
            )

    # A format-1 plan has no record of its GeoPackage, which is then taken on trust.
    untouched = [copy for copy in copies if copy != name and as_written[copy] is not False]
    original = folder / untouched[-1] if untouched and not as_written.get(name) else None
    is_traceable = bool(original or as_written.get(name))
    return SavedZones(folder / name, report, original, is_traceable, folder / _PACKAGE)


def pieces_layer_of(zones: Any) -> str | None:
    """Name the layer to read, if these zones are the GeoPackage of a plan."""
    return "pieces" if isinstance(zones, Path) and "pieces" in _layers_of(zones) else None


def _layers_of(path: Path) -> list[str]:
    if path.suffix.lower() != ".gpkg":
        return []
    try:
        with readable(path) as package:
            return list(pyogrio.list_layers(package)[:, 0])
    except (DataSourceError, OSError):
        # A damaged file is refused later, when its lines are read, with a better message.
        return []
