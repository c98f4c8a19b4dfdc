"""The agents of the town in conftest.py."""

import geopandas as gpd

WEST = "West <b>& Co</b>"
# Each has 4.2 km, half of it on the rim, which is primary. East asks double there.
AGENTS = [{"name": WEST, "rate": 1}, {"name": "East", "rate": 1, "highway=primary": 2}]


def agents_in(folder):
    zones = gpd.read_file(folder / "zones.gpkg", layer="pieces")
    return dict(zip(zones["name"], zones["agent"], strict=True))
