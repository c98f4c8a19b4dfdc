"""The text of the page, with its libraries, scripts and data inside it."""

from __future__ import annotations

from functools import cache
from html import escape
from importlib.resources import files
from typing import Any

from geocake.export.webmap.encoding import to_json

__all__ = ["START", "body", "head", "whole_page"]

START = 'var map_zones = geocake.start("map_zones");'
"""The script that draws the map, under the name that Folium's own scripts know it by."""

_SCRIPTS = (
    "text", "table", "overlays", "streets", "canvas", "badges", "hover",
    "panel", "search", "basemap", "controls", "print", "folium", "main",
)  # fmt: skip
_STYLES = ("map", "screen", "paper")
# Only a page with routes holds these.
_ROUTE_SCRIPTS = ("route", "lanes", "player")
_ROUTE_STYLES = ("player",)


def whole_page(payload: dict[str, Any]) -> str:
    """Return the page with nothing added. That needs no Folium, which is slow to import."""
    return (
        f'<!DOCTYPE html>\n<html>\n<head>\n<meta charset="utf-8">\n{head(payload)}\n</head>\n'
        f"<body>\n{body(payload)}\n<script>{START}</script>\n</body>\n</html>\n"
    )


def head(payload: dict[str, Any]) -> str:
    """Return the title, the styles and the scripts."""
    style_names = _STYLES + _ROUTE_STYLES if "routes" in payload else _STYLES
    script_names = _SCRIPTS + _ROUTE_SCRIPTS if "routes" in payload else _SCRIPTS
    styles = "\n".join(_asset(f"styles/{name}.css") for name in style_names)
    scripts = "\n".join(_asset(f"page/{name}.js") for name in script_names)
    return (
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        '<link rel="icon" href="data:,">\n'
        f"<title>{escape(payload['title'])}</title>\n"
        f"<style>\n{_asset('leaflet/leaflet.css')}\n{styles}</style>\n"
        f"<script>\n/* Leaflet\n{_asset('leaflet/LICENSE')}*/\n"
        f"{_asset('leaflet/leaflet.js')}</script>\n"
        f'<script>\nvar geocake = (() => {{\n"use strict";\n{scripts}\n'
        "return { start, zoneLayer };\n})();\n</script>"
    )


def body(payload: dict[str, Any]) -> str:
    """Return the page's elements, and the plan as JSON."""
    # Previews in mail programs run no scripts, so they get the verdict as plain text.
    sentences = [*payload["verdict"], "To see the map, open this file in a web browser."]
    preview = "".join(f"<p>{escape(sentence)}</p>" for sentence in sentences)
    player = _asset("page/player.html") if "routes" in payload else ""
    return (
        f"<noscript><h1>{escape(payload['title'])}</h1>{preview}</noscript>\n"
        f"{_asset('page/body.html')}{player}"
        f'<script type="application/json" id="plan">{to_json(payload)}</script>'
    )


@cache
def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
