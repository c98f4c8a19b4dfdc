"""``zones.gpkg``: every layer of the plan, styled for QGIS. A saved plan is read back from it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geocake.export.geopackage import add_layer, add_styles, add_table
from geocake.export.layers import EXTRA_TABLES
from geocake.export.style import categorized_qml, excluded_qml, plain_qml
from geocake.export.territories import draw_territories

if TYPE_CHECKING:
    from collections.abc import Collection, Mapping
    from pathlib import Path

    from geocake.export.layers import Layers
    from geocake.export.packs.pack import Pack

__all__ = ["write", "write_pack"]

_BLACK = "#222222"
_YELLOW = "#ffe14d"
_GREEN = "#9be08a"
_RED = "#e00000"


def write(layers: Layers, folder: Path) -> None:
    """Write the layers that hold something, each with its style."""
    path = folder / "zones.gpkg"
    names = list(layers.summary["name"])
    colours = list(layers.summary["colour"])
    line_style = categorized_qml(names, colours, geometry="line")
    area_style = categorized_qml(names, colours, geometry="polygon")
    point_style = categorized_qml(names, colours, geometry="point")
    contents = {
        "pieces": (layers.pieces, "LineString", line_style),
        "zones": (_zones(layers), "MultiLineString", line_style),
        "territories": (draw_territories(layers.pieces, names), "MultiPolygon", area_style),
        "handovers": (layers.handovers, "Point", plain_qml("point", _BLACK)),
        "depots": (layers.depots, "Point", point_style),
        "excluded": (layers.excluded, _geometry_type(layers.excluded), excluded_qml()),
        "changes": (layers.changes, "LineString", plain_qml("line", _YELLOW, width=2.2)),
        "faults": (layers.faults, "LineString", plain_qml("line", _RED, width=1.2)),
    }
    if layers.borders is not None:
        contents["borders"] = (layers.borders, "LineString", plain_qml("line", _GREEN, width=1.2))
    # An empty layer says "none" only where the reader asked the question.
    expected = {"handovers", "changes"} if layers.report.changes else {"handovers"}
    styles = _add_layers(path, contents, layers.report.credit, expected)
    for name in EXTRA_TABLES:
        table = getattr(layers, name)
        if table is not None:
            add_table(path, name, table)
    add_styles(path, styles)


def write_pack(pack: Pack, folder: Path) -> None:
    """Write one agent's pieces, with its handovers and its depot if it has any."""
    path = folder / "zones.gpkg"
    own = [pack.name], [pack.colour]
    contents = {
        "pieces": (pack.pieces, "LineString", categorized_qml(*own, geometry="line")),
        "handovers": (pack.handovers, "Point", plain_qml("point", _BLACK)),
        "depots": (pack.depots, "Point", categorized_qml(*own, geometry="point")),
    }
    add_styles(path, _add_layers(path, contents, pack.credit))


def _add_layers(
    path: Path,
    contents: Mapping[str, tuple[gpd.GeoDataFrame, str, str]],
    credit: str | None,
    expected: Collection[str] = (),
) -> dict[str, str]:
    """Add the layers that hold something or are `expected`, and return their styles."""
    styles = {}
    for name, (frame, geometry, style) in contents.items():
        if len(frame) or name in expected:
            add_layer(path, name, frame, geometry, credit=credit)
            styles[name] = style
    return styles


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
