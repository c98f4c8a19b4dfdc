"""The page as a `folium.Map`, with its libraries, scripts and data inside it."""

from __future__ import annotations

from html import escape
from importlib.resources import files
from typing import Any

import folium
from folium.template import Template

from geocake.export.webmap.encoding import to_json

__all__ = ["ZoneMap"]

_SCRIPTS = (
    "text", "table", "overlays", "streets", "canvas", "badges",
    "hover", "panel", "search", "controls", "print", "main",
)  # fmt: skip
_STYLES = ("map", "screen", "paper")


class _Verbatim(folium.Element):
    """Text that goes into the page as it is. Folium would run it as a Jinja template."""

    def __init__(self, text: str = "") -> None:
        super().__init__()
        self.text = text

    def render(self, **kwargs: Any) -> str:
        """Return the text."""
        return self.text


class ZoneMap(folium.Map):
    """A map of zones with its side panel. Folium's own layers and markers can be added to it."""

    _template = Template("")  # `render` writes the map itself

    def __init__(self, payload: dict[str, Any]) -> None:
        super().__init__(tiles=None, crs="EPSG3857" if payload["plane"]["on_earth"] else "Simple")
        self._id = "zones"  # not Folium's random one, so that a plan always gives the same file
        self._payload = payload
        self.default_js, self.default_css = [], []

    def render(self, **kwargs: Any) -> Any:
        """Add the page's parts to the figure that holds this map."""
        figure: Any = self.get_root()
        start = f'var {self.get_name()} = geocake.start("{self.get_name()}");'
        figure.header.add_child(_Verbatim(self._head()), name="geocake")
        figure.html.add_child(_Verbatim(self._body()), name="geocake")
        figure.script.add_child(_Verbatim(start), name="geocake")
        if self._children:
            self._link_folium_libraries()
        super().render(**kwargs)  # type: ignore[no-untyped-call]

    def _head(self) -> str:
        styles = "\n".join(_asset(f"page/{name}.css") for name in _STYLES)
        scripts = "\n".join(_asset(f"page/{name}.js") for name in _SCRIPTS)
        return (
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            '<link rel="icon" href="data:,">\n'
            f"<title>{escape(self._payload['title'])}</title>\n"
            f"<style>\n{_asset('leaflet/leaflet.css')}\n{styles}</style>\n"
            f"<script>\n/* Leaflet\n{_asset('leaflet/LICENSE')}*/\n"
            f"{_asset('leaflet/leaflet.js')}</script>\n"
            f'<script>\nvar geocake = (() => {{\n"use strict";\n{scripts}\n'
            "return { start };\n})();\n</script>"
        )

    def _body(self) -> str:
        # Previews in mail programs run no scripts, so they get the verdict as plain text.
        sentences = [*self._payload["verdict"], "To see the map, open this file in a web browser."]
        preview = "".join(f"<p>{escape(sentence)}</p>" for sentence in sentences)
        return (
            f"<noscript><h1>{escape(self._payload['title'])}</h1>{preview}</noscript>\n"
            f"{_asset('page/body.html')}"
            f'<script type="application/json" id="plan">{to_json(self._payload)}</script>'
        )

    def _link_folium_libraries(self) -> None:
        """Link what Folium's popups and icons need, now that the caller has added some."""
        for links, add in (
            (folium.Map.default_js, self.add_js_link),
            (folium.Map.default_css, self.add_css_link),
        ):
            for name, url in links:
                if not name.startswith(("leaflet", "bootstrap")):
                    add(name, url)


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
