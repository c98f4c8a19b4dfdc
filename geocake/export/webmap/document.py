"""The page as a `folium.Map`, with its libraries, scripts and data inside it."""

from __future__ import annotations

import re
from functools import cache
from html import escape
from importlib.resources import files
from typing import Any

import folium
import numpy as np
from folium.template import Template

from geocake.export.webmap.encoding import to_json

__all__ = ["ZoneMap"]

_SCRIPTS = (
    "text", "table", "overlays", "streets", "canvas", "badges",
    "hover", "panel", "search", "basemap", "controls", "print", "folium", "main",
)  # fmt: skip
_STYLES = ("map", "screen", "paper")
# Markup, and what Jinja or JavaScript could take for code.
_UNSAFE_IN_A_LABEL = re.compile(r"[&<>{}`\\\x00-\x1f\u2028\u2029]")
# Folium's layers from these modules work with Leaflet and ``page/folium.js`` alone.
_SELF_CONTAINED = ("folium.map", "folium.vector_layers", "folium.raster_layers", "folium.elements")


class _Verbatim(folium.Element):
    """Text that goes into the page as it is. Folium would run it as a Jinja template."""

    def __init__(self, text: str = "") -> None:
        super().__init__()
        self.text = text

    def render(self, **kwargs: Any) -> str:
        """Return the text."""
        return self.text


class ZoneLayer(folium.FeatureGroup):
    """One zone, as `folium.LayerControl` lists it. Its lines are drawn on the plan's one canvas."""

    def __init__(self, zone: int, agent: dict[str, Any]) -> None:
        # The control writes a name into a Jinja template, and the page then shows it as HTML.
        label = _UNSAFE_IN_A_LABEL.sub(lambda found: f"&#{ord(found.group())};", agent["name"])
        super().__init__(name=label)
        self._id = f"zone{zone}"
        self._zone = zone
        self._bounds: list[list[float | None]] = agent["bounds"]

    def _get_self_bounds(self) -> list[list[float | None]]:
        return [list(corner) for corner in self._bounds]

    def render(self, **kwargs: Any) -> Any:
        """Declare the layer without a template, since a plan may have a thousand."""
        figure: Any = self.get_root()
        script = f"var {self.get_name()} = geocake.zoneLayer({self._zone}, {to_json(self.show)});"
        figure.script.add_child(_Verbatim(script), name=self.get_name())
        for child in self._children.values():
            child.render(**kwargs)


class ZoneMap(folium.Map):
    """A map of zones with its side panel. Folium's own layers and markers can be added to it."""

    _template = Template("")  # `render` writes the map itself

    def __init__(self, payload: dict[str, Any]) -> None:
        super().__init__(tiles=None, crs="EPSG3857" if payload["plane"]["on_earth"] else "Simple")
        self._id = "zones"  # not Folium's random one, so that a plan always gives the same file
        self._payload = payload
        self.default_js = []
        self.default_css = []
        for zone, agent in enumerate(payload["agents"]):
            if agent["bounds"]:
                self.add_child(ZoneLayer(zone, agent))
        if self._children:
            self.location = np.array(self.get_bounds()).mean(axis=0).tolist()

    def render(self, **kwargs: Any) -> Any:
        """Add the page's parts to the figure that holds this map."""
        figure: Any = self.get_root()
        start = f'var {self.get_name()} = geocake.start("{self.get_name()}");'
        figure.header.add_child(_Verbatim(self._head()), name="geocake")
        figure.html.add_child(_Verbatim(self._body()), name="geocake")
        figure.script.add_child(_Verbatim(start), name="geocake")
        if any(map(_needs_libraries, self._children.values())):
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
            "return { start, zoneLayer };\n})();\n</script>"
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
        """Link what Folium's icons and plugins need, now that the caller has added some."""
        glyphs = files("folium").joinpath("templates", "glyphicons.css")
        if glyphs.is_file():  # Folium 1 puts these in the page, where earlier versions link them.
            figure: Any = self.get_root()
            style = _Verbatim(f"<style>{glyphs.read_text(encoding='utf-8')}</style>")
            figure.header.add_child(style, name="glyphicons")
        for links, add in (
            (folium.Map.default_js, self.add_js_link),
            (folium.Map.default_css, self.add_css_link),
        ):
            for name, url in links:
                if not name.startswith(("leaflet", "bootstrap")):
                    add(name, url)


def _needs_libraries(element: Any) -> bool:
    module = type(element).__module__
    plain = module.startswith((*_SELF_CONTAINED, "branca.", __name__))
    if isinstance(element, folium.Icon) or not plain:
        return True
    return any(map(_needs_libraries, element._children.values()))


@cache
def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
