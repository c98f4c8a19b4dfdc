"""The page as a `folium.Map`, with a layer for each zone."""

from __future__ import annotations

import re
from importlib.resources import files
from typing import Any

import folium
import numpy as np
from folium.template import Template

from geocake.export.webmap import markup
from geocake.export.webmap.encoding import to_json

__all__ = ["ZoneMap"]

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
        self._id = "zones"  # In place of Folium's random one: the page calls the map `map_zones`.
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
        figure.header.add_child(_Verbatim(markup.head(self._payload)), name="geocake")
        figure.html.add_child(_Verbatim(markup.body(self._payload)), name="geocake")
        figure.script.add_child(_Verbatim(markup.START), name="geocake")
        if any(map(_needs_libraries, self._children.values())):
            self._link_folium_libraries()
        super().render(**kwargs)  # type: ignore[no-untyped-call]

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
