"""Write a plan's layers as the files of its folder."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from geocake.export.formats import write_gpx, write_kml, write_shapefile
from geocake.export.geojson import write_geojson
from geocake.export.geopackage import add_layer, add_styles, quiet_gdal
from geocake.export.paths import writable
from geocake.export.style import categorized_qml, plain_qml
from geocake.export.tables import write_csv, write_workbook
from geocake.export.territories import draw_territories
from geocake.export.webmap import write_map

if TYPE_CHECKING:
    from collections.abc import Iterable
    from pathlib import Path

    from geocake.export.layers import Layers

__all__ = ["write_layers"]

_ON_REQUEST = {"shapefile": write_shapefile, "kml": write_kml, "gpx": write_gpx}
_INK, _GREY, _MARKER, _ALARM = "#222222", "#999999", "#ffe14d", "#e00000"


def write_layers(
    layers: Layers,
    folder: Path,
    *,
    formats: Iterable[str] = (),
    tiles: str | None = None,
    tiles_credit: str | None = None,
) -> None:
    """Write every file that shows the plan, two at a time."""
    summary, credit = layers.summary, layers.report["credit"]
    style = categorized_qml(list(summary["name"]), list(summary["colour"]), geometry="line")
    (folder / "zones.qml").write_bytes(style.encode())
    write_csv(summary.to_dict("records"), folder / "summary.csv")
    with quiet_gdal(), writable(folder / "zones.gpkg") as package, ThreadPoolExecutor(2) as pool:
        jobs = [
            partial(_write_geopackage, layers, package, style),
            partial(write_map, layers, folder / "map.html", tiles=tiles, tiles_credit=tiles_credit),
            partial(write_workbook, layers, folder / "zones.xlsx"),
            partial(write_geojson, layers.pieces, folder / "zones.geojson", credit=credit),
            *(
                partial(_ON_REQUEST[name], layers, package.parent)
                for name in dict.fromkeys(formats)
            ),
        ]
        try:
            for job in [pool.submit(job) for job in jobs]:
                job.result()
        except (DataLayerError, DataSourceError) as error:  # As GDAL reports a full disk.
            raise OSError(str(error)) from error
        finally:
            pool.shutdown(cancel_futures=True)


def _write_geopackage(layers: Layers, path: Path, line_style: str) -> None:
    names, colours = list(layers.summary["name"]), list(layers.summary["colour"])
    by_agent = partial(categorized_qml, names, colours)
    territories = draw_territories(layers.pieces, names)
    contents = {
        "pieces": (layers.pieces, "LineString", line_style),
        "zones": (_zones(layers), "MultiLineString", line_style),
        "territories": (territories, "MultiPolygon", by_agent(geometry="polygon")),
        "handovers": (layers.handovers, "Point", plain_qml("point", _INK)),
        "depots": (layers.depots, "Point", by_agent(geometry="point")),
        "excluded": (layers.excluded, _geometry_type(layers.excluded), plain_qml("line", _GREY)),
        "changes": (layers.changes, "LineString", plain_qml("line", _MARKER, width=2.2)),
        "faults": (layers.faults, "LineString", plain_qml("line", _ALARM, width=1.2)),
    }
    # An empty layer says "none" only where the reader asked the question.
    expected = {"handovers", "changes" if layers.report.get("changes") else None}
    styles = {}
    for name, (frame, geometry, style) in contents.items():
        if len(frame) or name in expected:
            add_layer(path, name, frame, geometry, credit=layers.report["credit"])
            styles[name] = style
    add_styles(path, styles)


def _geometry_type(frame: gpd.GeoDataFrame) -> str:
    kinds = frame.geom_type.dropna().unique()
    return str(kinds[0]) if len(kinds) == 1 else "Unknown"


def _zones(layers: Layers) -> gpd.GeoDataFrame:
    """Return all of an agent's lines as one feature, with its row of the summary."""
    agent = pd.Index(layers.summary["name"]).get_indexer(layers.pieces["agent"])
    order = np.argsort(agent, kind="stable")
    shapes = np.full(len(layers.summary), None, dtype=object)
    lines = layers.pieces.geometry.to_numpy()[order]
    shapely.multilinestrings(lines, indices=agent[order], out=shapes)
    columns = layers.summary.rename(columns={"name": "agent"})
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=layers.pieces.crs)
