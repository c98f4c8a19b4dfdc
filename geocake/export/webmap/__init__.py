"""The interactive map: one HTML file that needs no network.

`payload` and `drawing` turn a plan into compact data, `markup` puts it in a page, and the scripts
in ``page/`` draw it as ``styles/`` says. `document` makes that page a `folium.Map`. ``leaflet/``
holds Leaflet 1.9.4 under its own licence.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pathlib import Path

    import folium

    from geocake.export.layers import Layers
    from geocake.export.packs.pack import Pack
    from geocake.export.webmap.basemap import Basemap

__all__ = ["build_map", "write_lots_map", "write_map", "write_pack_map"]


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


def write_map(layers: Layers, path: Path, basemap: Basemap | None) -> None:
    """Write the map of a plan."""
    from geocake.export.webmap.markup import whole_page
    from geocake.export.webmap.payload import plan_payload

    path.write_bytes(whole_page(plan_payload(layers, basemap)).encode())


def write_lots_map(layers: Layers, path: Path, basemap: Basemap | None) -> None:
    """Write the map of a tender's lots, for its bidders."""
    from geocake.export.webmap.markup import whole_page
    from geocake.export.webmap.payload import lots_payload

    path.write_bytes(whole_page(lots_payload(layers, basemap)).encode())


def write_pack_map(pack: Pack, path: Path, basemap: Basemap | None) -> None:
    """Write the map of one agent's zone."""
    from geocake.export.webmap.markup import whole_page
    from geocake.export.webmap.payload import pack_payload

    path.write_bytes(whole_page(pack_payload(pack, basemap)).encode())
