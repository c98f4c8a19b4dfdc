"""Networks of every place, size and set of columns."""

from dataclasses import replace

import pandas as pd
import pytest
import shapely

from geocake.errors import InputError
from geocake.export.format_1 import upgrade_layers
from geocake.export.labels import line_classes, line_names
from geocake.export.webmap import build_map, drawing, write_map
from geocake.export.webmap.basemap import choose_basemap
from tests.webmap.plans import REPORT, frame, lattice, layers_of, town


def test_a_plan_always_gives_the_same_file(tmp_path):
    for name in ("one", "two"):
        write_map(town(), tmp_path / f"{name}.html", None)
        build_map(town()).save(tmp_path / f"folium-{name}.html")
    page = (tmp_path / "one.html").read_bytes()
    assert page == (tmp_path / "two.html").read_bytes()
    assert (tmp_path / "folium-one.html").read_bytes() == (
        tmp_path / "folium-two.html"
    ).read_bytes()
    assert b"Volodymyr Agafonkin" in page
    assert b"Redistributions of source code must retain" in page


def test_across_the_antimeridian(show):
    lines = [[(179.98, -16.8), (-179.99, -16.8)], [(-179.99, -16.81), (-179.97, -16.81)]]
    shown = show(layers_of(frame(4326, shapely.linestrings(lines), agent=["West", "East"])))
    assert shown.zoom() > 12
    turn = 0 if shown.page.evaluate("map_zones.getCenter().lng") > 0 else -360
    assert shown.hover(179.982 + turn, -16.8)[1]["Agent"] == "West"
    assert shown.hover(180.028 + turn, -16.81)[1]["Agent"] == "East"


@pytest.mark.parametrize(("crs", "size"), [(None, 1e-3), (None, 1e6), (3031, 1e3)])
def test_a_drawing_or_the_pole_is_shown_flat_with_no_basemap(show, crs, size):
    lines = shapely.linestrings([[(0, 0), (size, 0)], [(0, size), (size, size)]])
    pieces = frame(crs, lines, agent=["Low", "High"], source_id=["P-1", "P-2"])
    shown = show(layers_of(pieces, report={"mode": "cake"}))
    low, high = shown.pixel_of(0, 0), shown.pixel_of(0, size)
    assert low[1] - high[1] > 200
    assert shown.hover(size / 10, size) == (
        "Line P-2",
        {"Agent": "High", "Value": "1,250", "Length": "500 m"},
    )
    assert shown.page.get_by_label("Basemap").count() == 0
    shown.page.fill("#search", "p-1")
    assert shown.texts("#results bdi") == ["P-1"]


def test_a_plan_with_no_lines_at_all_still_opens(show):
    layers = layers_of(town().pieces.iloc[:0], names=["Idle"], report={"valid": False})
    assert show(layers).text("#headline") == "This plan is not valid"


def test_a_city_is_drawn_in_full_and_a_country_generalised_under_8_mb(show):
    city = build_map(lattice(274, 20, vertices=6)).get_root().render()
    assert len(city.encode()) < 8e6
    assert not show(city).page.locator("#generalised").is_visible()

    layers = lattice(600, 50)
    country = build_map(layers).get_root().render()
    assert len(country.encode()) < 8e6
    shown = show(country)
    assert "generalised" in shown.text("#generalised")
    assert "360,000 lines" in shown.text("#generalised")
    assert shown.text("#subtitle") == "36,000.0 km in 50 zones"
    for row in (1000, 180_300, 359_000):
        place = layers.pieces.iloc[[row]].to_crs(4326).geometry.iloc[0].centroid
        assert shown.hover(place.x, place.y)[1]["Agent"] == layers.pieces["agent"][row]


def test_winding_lines_are_straightened_before_any_is_left_out(show, monkeypatch):
    monkeypatch.setattr(drawing, "_ROOM_FOR_ALL", 40_000)
    shown = show(lattice(30, 3, vertices=41))
    assert "good to about 2.0 m. " in shown.text("#generalised")


def test_no_zone_vanishes_however_coarse_the_map(show, monkeypatch):
    monkeypatch.setattr(drawing, "_ROOM_FOR_ALL", 4000)
    layers = lattice(60, 1)
    pieces = layers.pieces.copy()
    pieces.loc[1830, "agent"] = "Tiny"
    shown = show(layers_of(pieces))
    home = shown.zoom()
    shown.page.get_by_role("button", name="Tiny").click()
    assert shown.zoom() > home + 1


@pytest.mark.parametrize(
    ("columns", "name", "kind"),
    [
        ({"name": [None], "ref": ["A 1"], "highway": ["trunk"]}, "A 1", "trunk"),
        ({"name": ["x"], "ref": ["A 1"], "type": ["t"], "fclass": ["f"]}, "x", "f"),
        ({"FULLNAME": ["Main St"], "MTFCC": ["S1400"]}, "Main St", "S1400"),
        ({"Street_Name": [["A", "B"]], "Class": [3.0]}, "A; B", "3"),
        ({"name": ['["A", "B"]'], "highway": ['["odd']}, "A; B", '["odd'),
        ({"filename": ["a.shp"], "nominal_kv": ["20"], "width": [3]}, None, None),
    ],
)
def test_a_plan_of_format_1_keeps_its_names_and_classes(columns, name, kind):
    layers = upgrade_layers(replace(town(), pieces=pd.DataFrame(columns), report=REPORT))
    found = [find(layers) for find in (line_names, line_classes)]
    assert [None if column is None else column[0] for column in found] == [name, kind]


def test_basemaps_by_name():
    assert choose_basemap("none", None) is None
    assert "OpenTopoMap" in choose_basemap("opentopomap", None)["credit"]


@pytest.mark.parametrize(
    ("tiles", "credit", "complaint"),
    [
        ("https://example.org/{z}/{x}/{y}.png", None, "needs --tiles-credit"),
        ("https://example.org/map.png", "Me", "not a tile URL"),
        ("https://example.org/{z}/{x}/{y}.png?key={key}", "Me", "key written out"),
        ("Atlantis", None, "not a known provider"),
        ("Thunderforest.Transport", None, "needs a key"),
    ],
)
def test_a_bad_basemap_is_refused(tiles, credit, complaint):
    with pytest.raises(InputError, match=complaint):
        build_map(town(), tiles=tiles, tiles_credit=credit)
