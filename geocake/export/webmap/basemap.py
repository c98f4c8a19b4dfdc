"""The optional tile layer under the zones, and its credit."""

from __future__ import annotations

import re
from typing import TypedDict

from geocake.errors import InputError

__all__ = ["Basemap", "choose_basemap"]

_PLACEHOLDERS = {"x", "y", "-y", "z", "s", "r"}  # those that Leaflet fills in
_OPENSTREETMAP = re.compile(r"https?://([^/.]+\.)?tile\.(openstreetmap|osm)\.org/")


class Basemap(TypedDict):
    """A tile server: its URL template, its credit as plain text, and its closest zoom.

    If `referred`, it serves only pages that say where they came from, which a file cannot.
    """

    url: str
    credit: str
    zoom: int
    referred: bool


def choose_basemap(tiles: str | None, credit: str | None) -> Basemap | None:
    """Return the basemap for ``--tiles`` and ``--tiles-credit``, or None for ``"none"``.

    Examples
    --------
    >>> choose_basemap(None, None)["credit"]
    '© OpenStreetMap contributors'
    """
    tiles = (tiles or "OpenStreetMap.Mapnik").strip()
    if tiles.lower() == "none":
        return None
    if "/" not in tiles:
        return _named(tiles, credit)
    fields = set(re.findall(r"\{([^{}]*)\}", tiles))
    if not ({"x", "z"} <= fields <= _PLACEHOLDERS and fields & {"y", "-y"}):
        raise InputError(
            f"--tiles {tiles!r} is not a tile URL. It needs {{z}}, {{x}} and {{y}}, with any key "
            "written out, as in https://tiles.example.org/{z}/{x}/{y}.png."
        )
    if not (credit and credit.strip()):
        raise InputError(
            "--tiles needs --tiles-credit: the attribution that its provider asks for."
        )
    return Basemap(url=tiles, credit=credit, zoom=19, referred=_is_referred(tiles))


def _named(name: str, credit: str | None) -> Basemap:
    import xyzservices

    try:
        provider = xyzservices.providers.query_name(
            "OpenStreetMap.Mapnik" if name.lower() == "openstreetmap" else name
        )
    except ValueError:
        raise InputError(
            f"--tiles {name!r} is not a known provider. Give a name such as OpenTopoMap, "
            "a URL with {z}, {x} and {y}, or none."
        ) from None
    if provider.requires_token():
        raise InputError(f"--tiles {name!r} needs a key. Give its URL, with your key in it.")
    return Basemap(
        url=provider.build_url(),
        credit=credit or provider.attribution.replace("(C)", "©"),
        zoom=int(provider.get("max_zoom", 19)),
        referred=_is_referred(provider.build_url()),
    )


def _is_referred(url: str) -> bool:
    return _OPENSTREETMAP.match(url) is not None
