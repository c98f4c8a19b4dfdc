"""A plan's folder: what is in it, and how it is written and read back."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geocake.errors import InputError
from geocake.folder.replacing import check_folder, recover, replacing_files
from geocake.options.settings import (
    AGENTS_FILE,
    SETTINGS_FILE,
    anchored,
    input_paths,
    portable,
    to_toml,
)

if TYPE_CHECKING:
    from collections.abc import Mapping

    from geocake.export.layers import Layers

__all__ = [
    "FORMAT",
    "check_output",
    "file_checksum",
    "plan_folder",
    "read_folder",
    "read_report",
    "write_folder",
]

FORMAT = 1
"""The version of the folder's layout. It rises only if older readers would be misled."""

_ALWAYS = (
    "report.json",
    *(f"zones.{ending}" for ending in ("geojson", "qml", "gpkg", "xlsx")),
    *("summary.csv", "map.html", SETTINGS_FILE, AGENTS_FILE),
)
_ON_REQUEST = {
    "shapefile": tuple(f"zones.{ending}" for ending in ("shp", "shx", "dbf", "prj", "cpg")),
    "kml": ("zones.kml",),
    "gpx": ("zones.gpx",),
}
_OPTIONAL_LAYERS = {
    "handovers": ("agents",),
    "depots": ("agent",),
    "excluded": ("source_id", "reason", "length_m"),
    "changes": ("previous", "agent", "length_m"),
    "faults": ("kind", "agent", "note", "length_m"),
}
_NEEDED: dict[str, Any] = {
    **dict.fromkeys(("agents", "agents_table", "verdict"), list),
    **dict.fromkeys(("settings", "network", "guarantee"), dict),
    **dict.fromkeys(("title", "mode", "method"), str),
    "valid": bool,
    "worst_load": int | float,
    "credit": str | None,
}


def check_output(settings: Mapping[str, Any], *, on_earth: bool = True) -> None:
    """Refuse output settings that could not be carried out, before any work is spent."""
    from geocake.export.webmap.basemap import choose_basemap

    choose_basemap(settings.get("tiles"), settings.get("tiles_credit"))
    formats = settings.get("format", ())
    if not on_earth and (placed := sorted({"kml", "gpx"} & {*formats})):
        raise InputError(
            f"--format {placed[0]} needs places on earth, and this network is a drawing. "
            "Give its --crs, or use --format shapefile."
        )
    if "output" in settings:
        names = [*_ALWAYS, *(name for kind in formats for name in _ON_REQUEST[kind])]
        overwrite, inputs = settings.get("overwrite", False), input_paths(settings)
        check_folder(settings["output"], names, overwrite=overwrite, inputs=inputs)


def file_checksum(path: Path) -> str:
    """Return the SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_folder(layers: Layers, settings: Mapping[str, Any]) -> None:
    """Write a plan in ``settings["output"]``, all at once or not at all."""
    from geocake.export.files import write_layers
    from geocake.export.tables import write_csv

    check_output(settings, on_earth=layers.pieces.crs is not None)
    folder, shown = settings["output"], ("format", "tiles", "tiles_credit")
    recorded = layers.report["settings"] | {key: settings[key] for key in shown if key in settings}
    recorded = portable(recorded, folder)
    with replacing_files(folder, stale=_stale_files(folder, settings)) as draft:
        write_layers(
            layers,
            draft,
            formats=settings.get("format", ()),
            tiles=settings.get("tiles"),
            tiles_credit=settings.get("tiles_credit"),
        )
        write_csv(layers.report["agents_table"], draft / AGENTS_FILE)
        (draft / SETTINGS_FILE).write_bytes(_settings_file(recorded).encode())
        report = layers.report | {
            "settings": recorded,
            "files": sorted(["report.json", *(path.name for path in draft.iterdir())]),
            "zones_checksum": file_checksum(draft / "zones.geojson"),
        }
        text = json.dumps(report, indent=2, ensure_ascii=False, allow_nan=False)
        (draft / "report.json").write_bytes(f"{text}\n".encode())


def _settings_file(recorded: dict[str, Any]) -> str:
    if not isinstance(recorded.get("agents", 0), int):
        recorded = recorded | {"agents": AGENTS_FILE}
    command = "check" if "zones" in recorded else "divide"
    heading = f"# To run this again: geocake {command} --config {SETTINGS_FILE} -o DIR\n"
    return heading + to_toml(recorded)


def _stale_files(folder: Path, settings: Mapping[str, Any]) -> list[str]:
    """Return the optional files of the plan now in a folder, which would not match a new one."""
    try:
        listed = read_report(folder).get("files", [])
    except InputError:
        return []
    inputs = {path.resolve() for path in input_paths(settings)}
    return [
        name
        for names in _ON_REQUEST.values()
        if (folder / names[0]).resolve() not in inputs
        for name in names
        if name in listed
    ]


def plan_folder(path: Path) -> Path:
    """Let a plan's report stand for its folder."""
    return path.parent if path.name == "report.json" else path


def read_report(folder: Path) -> dict[str, Any]:
    """Read a plan's report, with the paths in its settings made absolute."""
    recover(folder)
    path = folder / "report.json"
    try:
        report = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{folder} holds no plan: can't read {path}. {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}. Restore it, or divide again.") from None
    version = report.get("format") if isinstance(report, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"The plan in {folder} has format {version}, and this geocake reads up to format "
            f"{FORMAT}. Upgrade geocake to open it."
        )
    if version != FORMAT or not all(
        isinstance(report.get(k, ...), kind) for k, kind in _NEEDED.items()
    ):
        raise InputError(f"{path} is not the report of a geocake plan, or parts of it are missing.")
    settings = anchored(report["settings"], folder).items()
    report["settings"] = {k: str(v) if isinstance(v, Path) else v for k, v in settings}
    return dict(report)


def read_folder(folder: Path) -> Layers:
    """Read a plan back from its report and its GeoPackage."""
    import geopandas as gpd
    import pandas as pd
    from pyogrio.errors import DataLayerError, DataSourceError

    from geocake.export.columns import OWN_COLUMNS
    from geocake.export.geopackage import read_layers
    from geocake.export.layers import Layers

    report, path = read_report(folder), folder / "zones.gpkg"
    try:
        found = read_layers(path, ("pieces", *_OPTIONAL_LAYERS))
    except (DataLayerError, DataSourceError, OSError):
        raise InputError(f"{path} is missing or damaged. Restore it, or divide again.") from None
    if "pieces" not in found or not {*OWN_COLUMNS} <= {*found["pieces"]}:
        raise InputError(f"{path} has lost its layer 'pieces', or some of its columns. Restore it.")
    for name, columns in _OPTIONAL_LAYERS.items():
        empty = gpd.GeoDataFrame(dict.fromkeys(columns, ()), geometry=[], crs=found["pieces"].crs)
        found.setdefault(name, empty)
    for key in ("files", "zones_checksum"):  # These describe the folder, not the plan.
        report.pop(key, None)
    return Layers(**found, summary=pd.DataFrame(report["agents"]), report=report)
