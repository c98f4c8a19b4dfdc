"""A plan's files open styled, with no help from the plugin."""

import pytest

import geocake
from tests.webmap.plans import AWKWARD

NAMES = [*AWKWARD, "007", "NULL", "[% 6*7 %]"]


@pytest.mark.parametrize(
    "source",
    ["zones.geojson", "zones.gpkg|layername=pieces", "zones.gpkg|layername=zones", "zones.shp"],
)
def test_zones_open_in_the_colours_of_the_map(qgis, roads, tmp_path, source):
    plan = geocake.divide(roads, agents=NAMES, mode="cake", method="egalitarian")
    plan.save(tmp_path / "out", format="shapefile")
    names = plan.summary["name"].tolist()
    assert [name.split() for name in names] == [name.split() for name in NAMES]
    colours = plan.summary[["name", "colour"]].to_numpy().tolist()
    assert all(
        colour in (tmp_path / "out" / "map.html").read_text("utf-8") for _, colour in colours
    )

    layer = qgis.open_layer("Zones", tmp_path / "out" / source)
    assert layer["legend"] == colours
    assert layer["drawn"] == dict(colours)
    assert layer["choices"] == [{name: name} for name in names]


@pytest.mark.parametrize("source", ["routes.geojson", "zones.gpkg|layername=routes"])
def test_routes_open_in_their_agents_colours(qgis, roads, tmp_path, source):
    plan = geocake.divide(roads, agents=NAMES[:2], routes=True, output=tmp_path / "out")
    colours = plan.summary[["name", "colour"]].to_numpy().tolist()
    assert qgis.open_layer("Routes", tmp_path / "out" / source)["drawn"] == dict(colours)
