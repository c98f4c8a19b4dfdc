import geopandas as gpd
import pytest
import shapely

import geocake
from geocake.cli import run
from tests.qgis_plugin.desktop import program, start_desktop
from tests.qgis_plugin.programs import ENGINE
from tests.qgis_plugin.town import AGENTS, WEST
from tests.support import missing

collect_ignore = ["inside.py", "inside_panel.py"]  # Only QGIS can import them.


@pytest.fixture(scope="session")
def plugin_zip(tmp_path_factory):
    path = tmp_path_factory.mktemp("zip") / "geocake.zip"
    assert run(["qgis-plugin", "-o", str(path)]) == 0
    return path


@pytest.fixture(scope="session")
def desktop(tmp_path_factory, plugin_zip):
    if not all(map(program, ["qgis", "qgis_process", "Xvfb"])):
        missing("QGIS and Xvfb on PATH")
    with start_desktop(tmp_path_factory.mktemp("qgis")) as started:
        started.install(plugin_zip)
        yield started


@pytest.fixture
def qgis(desktop):
    """QGIS with the plugin, an empty project, and this environment's engine."""
    desktop.clear()
    desktop.configure("GEOCAKE_EXECUTABLE", ENGINE)
    return desktop


@pytest.fixture
def roads(tmp_path):
    """A GeoPackage of 84 blocks of 100 m, between 7 by 7 junctions. The rim is primary."""
    across = [[(x, y), (x + 1, y)] for y in range(7) for x in range(6)]
    ends = across + [[(y, x) for x, y in block] for block in across]
    lines = shapely.transform(shapely.linestrings(ends), lambda xy: xy * 100 + (500_000, 5_000_000))
    rim = [block[0][1] in (0, 6) for block in across] * 2
    columns = {
        "name": [f"Block {number}" for number in range(1, 85)],
        "highway": ["primary" if on_rim else "residential" for on_rim in rim],
    }
    path = tmp_path / "town roads.gpkg"
    gpd.GeoDataFrame(columns, geometry=lines, crs=32632).to_file(path, VERSION="1.2")
    return path


@pytest.fixture
def plan(roads, tmp_path):
    """The town in two halves. Of the middle avenue, West has the southern half."""
    blocks = gpd.read_file(roads)
    x = blocks.centroid.x - 500_000
    y = blocks.centroid.y - 5_000_000
    is_west = (x < 299) | ((x < 301) & (y < 300))
    zones = blocks.assign(agent=is_west.map({True: WEST, False: "East"}))
    folder = tmp_path / "plán"
    geocake.check(zones, source=roads, agents=AGENTS, output=folder, format="kml")
    return folder
