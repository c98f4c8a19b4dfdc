"""The map as a user of Folium expects it, with no network."""

import re
from pathlib import Path

import folium
import numpy as np
import pytest

import geocake
from geocake.export.webmap import build_map
from tests.api import towns
from tests.webmap.plans import AWKWARD, frame, layers_of, on_street, street, town

LABELS = ".leaflet-control-layers-overlays label"


def rendered(zones):
    return zones.get_root().render()


def icon_widths(shown):
    shown.page.wait_for_function("[...document.images].every((image) => image.complete)")
    icons = shown.page.locator("img.leaflet-marker-icon")
    return icons.evaluate_all("icons => icons.map((icon) => icon.naturalWidth)")


def test_zones_are_layers_in_the_layer_control(show):
    layers = town()
    zones = build_map(layers)
    middle = list(zones._children.values())[1]
    folium.Marker(on_street(2.2)[::-1]).add_to(middle)
    folium.LayerControl(position="bottomright", collapsed=False).add_to(zones)
    shown = show(rendered(zones))
    assert [label.strip() for label in shown.texts(LABELS)] == ["South", "Middle", "North"]

    box = shown.page.locator(LABELS).nth(1).locator("input")
    box.uncheck()
    assert shown.colours_at(*on_street(2)) == set()
    assert shown.hover(*on_street(2)) is None
    assert shown.texts(".badge:visible bdi") == ["South", "North"]
    assert icon_widths(shown) == []
    box.check()
    assert shown.colours_at(*on_street(2)) == {layers.summary["colour"][1]}
    assert icon_widths(shown) == [25]
    assert shown.requests == []


def test_names_stay_text_in_the_layer_control(show):
    names = [*AWKWARD, "<img src=x onerror=alert(1)>", "&lt; {# #}"]
    zones = build_map(layers_of(frame(4326, map(street, range(6)), agent=names)))
    folium.LayerControl(collapsed=False).add_to(zones)
    labels = show(rendered(zones)).page.locator(LABELS).all_text_contents()
    assert [label.strip() for label in labels] == names


@pytest.mark.parametrize("crs", [4326, 32631, None])
def test_the_bounds_are_those_of_the_lines(crs):
    pieces = town().pieces
    west, south, east, north = pieces.total_bounds
    pieces = pieces.to_crs(crs) if crs else pieces.set_crs(None, allow_override=True)
    bounds = build_map(layers_of(pieces)).get_bounds()
    assert np.array(bounds) == pytest.approx(np.array([[south, west], [north, east]]), abs=1e-8)


def test_the_view_can_be_fitted(show):
    zones = build_map(town())
    zones.fit_bounds([[0, 0], [0.002, 0.002]])
    shown = show(rendered(zones))
    shown.page.wait_for_function("Math.abs(map_zones.getCenter().lng - 0.001) < 1e-4")
    shown.page.set_viewport_size({"width": 1100, "height": 700})
    shown.page.wait_for_function("map_zones.getSize().y === 700")
    assert shown.page.evaluate("map_zones.getCenter().lng") == pytest.approx(0.001, abs=1e-4)


def test_markers_and_popups_need_no_network(show):
    zones = build_map(town())
    folium.Marker(on_street(0.5)[::-1], tooltip="Town hall", popup="Open at 9").add_to(zones)
    shown = show(rendered(zones))
    assert icon_widths(shown) == [25]
    shown.page.locator("img.leaflet-marker-icon").click()
    assert shown.text(".leaflet-popup-content") == "Open at 9"
    assert shown.text(".leaflet-tooltip") == "Town hall"
    assert shown.requests == []


def test_a_fancy_icon_falls_back_on_a_pin(show):
    links = list(folium.Map.default_js)
    zones = build_map(town())
    folium.Marker(on_street(0.5)[::-1], icon=folium.Icon(color="red")).add_to(zones)
    shown = show(rendered(zones))
    assert icon_widths(shown) == [25]
    assert any("awesome-markers" in url for url in shown.requests)
    assert folium.Map.default_js == links


def test_the_documented_example(show, tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/reference/map.md").read_text(encoding="utf-8")
    example = re.search(r"```python\n(.*?)```", page, re.DOTALL).group(1)
    small = geocake.divide(towns.town(3), agents=4)
    monkeypatch.setattr(geocake, "divide", lambda *_, **__: small)
    monkeypatch.chdir(tmp_path)
    exec(example, {})
    shown = show((tmp_path / "zones.html").read_text(encoding="utf-8"))
    assert icon_widths(shown) == [25]
    assert shown.page.locator(LABELS).count() == 4
    assert shown.requests == []
