"""``zones.gpkg``: every layer of the plan, styled for QGIS. A saved plan is read back from it."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import geopandas as gpd
import shapely

from geocake.export.geopackage import add_layer, add_styles, add_table
from geocake.export.layers import HANDOVER_QML, STORED, UNSERVED_QML, by_agent
from geocake.export.style import categorized_qml
from geocake.export.territories import draw_territories

if TYPE_CHECKING:
    from collections.abc import Collection, Iterator, Mapping
    from pathlib import Path

    from geocake.export.layers import Layers
    from geocake.export.packs.pack import Pack

__all__ = ["write", "write_pack"]


class _Layer(NamedTuple):
    """A layer's features, their type of geometry and their style, as `add_layer` takes them."""

    frame: gpd.GeoDataFrame
    geometry: str
    style: str
    shapes: Iterator[list[shapely.Geometry | None]] | None = None


def write(layers: Layers, folder: Path) -> None:
    """Write the layers that hold something, each with its style."""
    path = folder / "zones.gpkg"
    names = list(layers.summary["name"])
    line_style = by_agent("line")(layers)
    zones = layers.summary.rename(columns={"name": "agent"})
    zones = gpd.GeoDataFrame(zones, geometry=[None] * len(zones), crs=layers.pieces.crs)
    territories = draw_territories(layers.pieces, names)
    contents = {
        "pieces": _Layer(layers.pieces, "LineString", line_style),
        "zones": _Layer(zones, "MultiLineString", line_style, _zone_shapes(layers.pieces, names)),
        "territories": _Layer(territories, "MultiPolygon", by_agent("polygon")(layers)),
    }
    tables = {}
    for name, storage in STORED.items():
        if (frame := getattr(layers, name)) is None:
            continue
        if storage.geometry is None:
            tables[name] = frame
        else:
            geometry = _geometry_type(frame) if storage.geometry == "any" else storage.geometry
            contents[name] = _Layer(frame, geometry, storage.style(layers))
    expected = [name for name, storage in STORED.items() if storage.expected(layers)]
    styles = _add_layers(path, contents, layers.report.credit, expected)
    for name, table in tables.items():
        add_table(path, name, table)
    add_styles(path, styles)


def write_pack(pack: Pack, folder: Path) -> None:
    """Write one agent's pieces, with its handovers, its depot and its route if it has them."""
    path = folder / "zones.gpkg"
    own = partial(categorized_qml, [pack.name], [pack.colour])
    contents = {
        "pieces": _Layer(pack.pieces, "LineString", own(geometry="line")),
        "handovers": _Layer(pack.handovers, "Point", HANDOVER_QML),
        "depots": _Layer(pack.depots, "Point", own(geometry="point")),
    }
    if pack.route is not None:
        contents["routes"] = _Layer(pack.route.steps, "LineString", pack.route.style(pack.colour))
        contents["unserved"] = _Layer(pack.route.unserved, "LineString", UNSERVED_QML)
    add_styles(path, _add_layers(path, contents, pack.credit))


def _add_layers(
    path: Path, contents: Mapping[str, _Layer], credit: str | None, expected: Collection[str] = ()
) -> dict[str, str]:
    """Add the layers that hold something or are `expected`, and return their styles."""
    styles = {}
    for name, layer in contents.items():
        if len(layer.frame) or name in expected:
            add_layer(path, name, layer.frame, layer.geometry, credit=credit, shapes=layer.shapes)
            styles[name] = layer.style
    return styles


def _geometry_type(frame: gpd.GeoDataFrame) -> str:
    kinds = frame.geom_type.dropna().unique()
    return str(kinds[0]) if len(kinds) == 1 else "Unknown"


def _zone_shapes(
    pieces: gpd.GeoDataFrame, names: list[str]
) -> Iterator[list[shapely.Geometry | None]]:
    """Yield each agent's lines as one shape. All at once, they would double the plan's memory."""
    lines = pieces.geometry.to_numpy()
    rows_of = pieces.groupby("agent").indices
    for name in names:
        yield [shapely.multilinestrings(lines[rows_of[name]]) if name in rows_of else None]
