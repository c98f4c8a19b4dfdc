"""Every real network gives its known length and parts."""

import geopandas as gpd
import networkx as nx
import numpy as np
import osmium
import pytest
import shapely
from pyproj import Geod

from geocake.errors import InputError
from geocake.sources import read_network
from tests.sources.helpers import left_out, read
from tests.support import DATA, shared

GEOD = Geod(ellps="WGS84")
BUSES = {"from_column": "from_bus", "to_column": "to_bus"}
NODES = {"from_column": "from_node", "to_column": "to_node"}
FEET = {"length_column": "length", "length_unit": "ft"}


def path(name):
    return shared(name) if "/" in name else DATA / name


@pytest.mark.parametrize(
    ("name", "options", "km", "parts"),
    [
        ("coquimbo_roads.zip", {}, 1468.4, 6),
        ("helsinki.osm.pbf", {}, 21.2, 3),
        ("mv_oberrhein.gpkg", {}, 109.8, 1),
        ("osm/porto.osm.pbf", {}, 8911.5, 55),
        ("osm/porto_alegre.osm.pbf", {}, 1409.3, 18),
        ("osm/liechtenstein.osm.pbf", {}, 351.6, 6),
        ("osm/north_bayreuth.osm.gz", {}, 193.0, 10),
        ("osm/west_oakland.osm.bz2", {}, 6.7, 2),
        ("roads/cambridge_ma_centerlines.geojson", {"snap": 0}, 251.6, 3),
        ("roads/cambridge_ma_centerlines.geojson", {}, 251.6, 2),
        ("roads/montreal_networks.gpkg", {"layer": "main_network_mtl"}, 2048.6, 31),
        ("roads/os_open_roads_motorways.fgb", {}, 4610.6, 11),
        ("roads/bbbike_guelph", {"snap": 0}, 1611.1, 38),
        ("roads/geofabrik_gowanus", {}, 39.7, 7),
        ("roads/tiger_floyd_roads", {}, 2251.7, 68),
        ("roads/tiger_floyd_roads", {"keep_duplicates": True}, 3340.3, 68),
        ("roads/douala.parquet", {}, 3074.4, 20),
        ("roads/wuhan.parquet", {}, 7180.7, 1),
        ("utility/bellinge_sewer.gpkg", {}, 52.7, 1),
        ("utility/lv_schutterwald.gpkg", BUSES, 62.1, 1),
        ("utility/net6_no_prj", FEET, 638.8, 1),
        ("utility/net6_no_prj", FEET | NODES, 638.8, 1),
    ],
)
def test_length_and_parts(name, options, km, parts):
    network = read(path(name), **options)
    assert (round(network.length_m / 1000, 1), network.n_parts) == (km, parts)


@pytest.mark.parametrize(
    "name",
    [
        "coquimbo_roads.zip",
        "mv_oberrhein.gpkg",
        "roads/os_open_roads_motorways.fgb",
        "roads/geofabrik_gowanus",
        "utility/bellinge_sewer.gpkg",
    ],
)
def test_lengths_and_parts_agree_with_pyproj_and_networkx(name):
    network = read_network(path(name), snap=0)
    shapes = gpd.read_file(path(name)).to_crs(4326).geometry
    np.testing.assert_allclose(network.feature_length, shapes.map(GEOD.geometry_length), atol=1e-4)
    lines = map(shapely.get_coordinates, shapely.get_parts(shapes))
    graph = nx.Graph()
    for line in lines:
        nx.add_path(graph, map(tuple, line.tolist()))
    assert network.n_parts == nx.number_connected_components(graph)


@pytest.mark.parametrize("name", ["osm/liechtenstein.osm.pbf", "osm/north_bayreuth.osm.gz"])
def test_power_lines_agree_with_a_plain_pass_of_osmium(name):
    ways = (
        osmium.FileProcessor(path(name))
        .with_locations()
        .with_filter(osmium.filter.KeyFilter("power"))
    )
    expected = {
        way.id: GEOD.line_length([n.lon for n in way.nodes], [n.lat for n in way.nodes])
        for way in ways
        if way.is_way() and way.tags["power"] in {"line", "minor_line", "cable"}
    }
    network = read(path(name), network="power")
    found = dict(zip(network.source_id, network.feature_length, strict=True))
    assert found == pytest.approx(expected, abs=1e-4)


def test_montreal_asks_for_a_layer_and_drops_its_duplicates():
    with pytest.raises(InputError, match=r"main_network_mtl\. Choose one with --layer"):
        read(path("roads/montreal_networks.gpkg"))
    network = read_network(path("roads/montreal_networks.gpkg"), layer="main_network_mtl")
    assert (len(network.excluded), set(left_out(network))) == (63, {"duplicate"})


def test_schutterwald_in_pieces_points_to_its_node_columns(caplog):
    assert read(path("utility/lv_schutterwald.gpkg")).n_parts > 30
    assert "--from-column from_bus --to-column to_bus would put 100%" in caplog.text


def test_net6_is_given_no_made_up_crs():
    with pytest.raises(InputError, match=r"--crs.*--length-column"):
        read(path("utility/net6_no_prj"))
    assert read_network(path("utility/net6_no_prj"), **FEET).crs is None
