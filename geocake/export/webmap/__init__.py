"""The interactive map: one HTML file that needs no network.

`payload` turns a plan into compact data, `document` wraps it in a `folium.Map`, and the scripts in
``page/`` draw it. ``leaflet/`` holds Leaflet 1.9.4 under its own licence.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from os import PathLike

    import folium

    from geocake.export.layers import Layers

__all__ = ["build_map", "write_map"]


def build_map(
    layers: Layers, *, tiles: str | None = None, tiles_credit: str | None = None
) -> folium.Map:
    """Return the map of a plan.

    Parameters
    ----------
    layers
        The plan.
    tiles
        The basemap that the reader may turn on: a URL with ``{z}``, ``{x}`` and ``{y}``, the name
        of a provider known to xyzservices, or ``"none"``. The default is OpenStreetMap.
    tiles_credit
        The basemap's attribution, as plain text. A URL needs one.
    """
    from geocake.export.webmap.basemap import choose_basemap
    from geocake.export.webmap.document import ZoneMap
    from geocake.export.webmap.payload import build_payload

    return ZoneMap(build_payload(layers, choose_basemap(tiles, tiles_credit)))


def write_map(
    layers: Layers,
    path: str | PathLike[str],
    *,
    tiles: str | None = None,
    tiles_credit: str | None = None,
) -> None:
    """Write the map of a plan to `path`. The options are those of `build_map`."""
    page = build_map(layers, tiles=tiles, tiles_credit=tiles_credit).get_root().render()
    Path(path).write_bytes(page.encode())
