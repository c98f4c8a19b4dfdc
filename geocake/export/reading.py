"""Read a saved plan's layers back from its GeoPackage."""

from __future__ import annotations

from typing import TYPE_CHECKING

import geopandas as gpd
from pyogrio.errors import DataLayerError, DataSourceError

from geocake.errors import InputError
from geocake.export.columns import OWN_COLUMNS
from geocake.export.format_1 import upgrade_layers
from geocake.export.geopackage import column_names, read_layers
from geocake.export.layers import STORED, Layers
from geocake.report.summary import summary_table

if TYPE_CHECKING:
    from pathlib import Path

    from geocake.report import Report

__all__ = ["read_plan_layers"]


def read_plan_layers(folder: Path, report: Report) -> Layers:
    """Return the layers of the plan in a folder, whose report has been read already.

    Raises
    ------
    InputError
        If ``zones.gpkg`` is missing or damaged, or has lost its pieces.
    """
    path = folder / "zones.gpkg"
    try:
        found = read_layers(path, ("pieces", *STORED))
        summary_columns = column_names(path, "zones")
        is_format_1 = "load" in summary_columns and "approach_m" not in summary_columns
    except (DataLayerError, DataSourceError, OSError) as error:
        raise InputError(f"{path} is missing or damaged. Restore it, or divide again.") from error
    if "pieces" not in found or not set(OWN_COLUMNS) <= set(found["pieces"]):
        raise InputError(f"{path} has lost its layer 'pieces', or some of its columns. Restore it.")
    for name, storage in STORED.items():
        if name not in found and storage.columns is not None:
            no_rows = dict.fromkeys(storage.columns, ())
            found[name] = gpd.GeoDataFrame(no_rows, geometry=[], crs=found["pieces"].crs)
    summary = summary_table(report)
    layers = Layers(**found, summary=summary, report=report)
    return upgrade_layers(layers) if is_format_1 else layers
