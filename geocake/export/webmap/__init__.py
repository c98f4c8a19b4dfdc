"""The interactive map: one HTML file that needs no network.

`payload` and `drawing` turn a plan into compact data, `document` wraps it in a `folium.Map`, and
the scripts in ``page/`` draw it. ``leaflet/`` holds Leaflet 1.9.4 under its own licence.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from os import PathLike

    import folium

    from geocake.export.layers import Layers
    from geocake.export.packs.pack import Pack
    from geocake.export.webmap.basemap import Basemap

__all__ = ["build_map", "write_map", "write_pack_map"]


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
    from geocake.export.webmap.payload import plan_payload

    return ZoneMap(plan_payload(layers, choose_basemap(tiles, tiles_credit)))


def write_map(
    layers: Layers,
    path: str | PathLike[str],
    *,
    tiles: str | None = None,
    tiles_credit: str | None = None,
) -> None:
    """Write the map of a plan to `path`. The options are those of `build_map`."""
    _write(build_map(layers, tiles=tiles, tiles_credit=tiles_credit), Path(path))


def write_pack_map(pack: Pack, path: Path, basemap: Basemap | None) -> None:
    """Write the map of one agent's zone."""
    from geocake.export.webmap.document import ZoneMap
    from geocake.export.webmap.payload import pack_payload

    _write(ZoneMap(pack_payload(pack, basemap)), path)


def _write(zones: folium.Map, path: Path) -> None:
    path.write_bytes(zones.get_root().render().encode())
