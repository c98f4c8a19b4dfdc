import networkx as nx
import numpy as np
import osmnx
import pytest
import shapely

from geocake.errors import InputError
from tests.sources.helpers import LOCAL, check, cycles, frame, metres, read

PLACES = {1: (0, 0), 2: (50, 0), 3: (100, 0), 4: (50, 60), 5: (140, 30), 6: (140, -30), 7: (-40, 0)}
# Two streets between nodes 1 and 3, a loop at 3, and a one-way spur.
WAYS = [([1, 2, 3], "no"), ([1, 4, 3], "no"), ([3, 5, 6, 3], "no"), ([7, 1], "yes")]
LENGTH = 100 + 2 * np.hypot(50, 60) + 160 + 40


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    points = frame(*map(shapely.Point, PLACES.values())).to_crs(4326).geometry
    nodes = (
        f'<node id="{k}" lon="{p.x}" lat="{p.y}"/>' for k, p in zip(PLACES, points, strict=True)
    )
    ways = (
        f'<way id="{k}">' + "".join(f'<nd ref="{node}"/>' for node in way)
        + f'<tag k="highway" v="residential"/><tag k="oneway" v="{oneway}"/></way>'
        for k, (way, oneway) in enumerate(WAYS, start=1)
    )  # fmt: skip
    path = tmp_path_factory.mktemp("town") / "town.osm"
    path.write_text(f'<osm version="0.6" generator="OSMnx">{"".join([*nodes, *ways])}</osm>')
    return osmnx.graph_from_xml(path, simplify=False, retain_all=True)


@pytest.mark.filterwarnings("ignore:The XML file")
@pytest.mark.parametrize("simplified", [False, True])
@pytest.mark.parametrize("projected", [False, True])
@pytest.mark.parametrize("form", ["directed", "undirected", "frame"])
def test_osmnx_graphs_count_each_street_once(town, simplified, projected, form):
    graph = osmnx.simplify_graph(town) if simplified else town
    graph = osmnx.project_graph(graph) if projected else graph
    if form == "undirected":
        graph = osmnx.convert.to_undirected(graph)
    network = read(osmnx.graph_to_gdfs(graph, nodes=False) if form == "frame" else graph)
    check(network, by_geometry=True)
    assert (network.length_m, network.n_parts, cycles(network)) == (metres(LENGTH), 1, 2)
    assert network.provenance.credit == "© OpenStreetMap contributors"


def test_only_return_trips_are_paired():
    graph = nx.MultiDiGraph()
    for u, v, length in [(0, 1, 5), (1, 0, 5), (0, 1, 5), (1, 0, 7), (1, 1, 2), (1, 1, 2)]:
        graph.add_edge(u, v, length=length)
    assert sorted(read(graph).graph.length) == metres([2, 2, 5, 5, 7])
    assert read(graph, keep_duplicates=True).length_m == metres(26)


@pytest.mark.parametrize("name", ["length", "weight"])
def test_a_graph_without_coordinates_is_a_drawing(name):
    graph = nx.MultiGraph()
    for u, v, length in [("a", "b", 3), ("a", "b", 3), ("b", "b", 4), ("b", (1, 2), 5), (8, 9, 1)]:
        graph.add_edge(u, v, **{name: length})
    graph.add_node("alone")
    network = read(graph, length_unit="km")
    check(network, by_geometry=True)
    assert (network.crs, network.n_parts, cycles(network)) == (None, 2, 2)
    assert network.length_m == metres(16_000)


@pytest.mark.parametrize(
    "graph", [nx.star_graph(40), nx.path_graph(2), nx.grid_2d_graph(6, 6), nx.complete_graph(20)]
)
def test_a_layout_gives_each_node_a_place_of_its_own(graph, caplog):
    network = read(graph)
    assert len(np.unique(network.lines.xy, axis=0)) == len(graph)
    assert network.length_m == metres(graph.number_of_edges())
    assert "each edge counts as 1 m" in caplog.text


def test_positions_are_kept_and_crossings_stay_apart(caplog):
    graph = nx.Graph([(0, 1), (2, 3), (1, 2)])
    nx.set_node_attributes(graph, {0: (0, 0), 1: (30, 40), 2: (30, 0), 3: (0, 40)}, "pos")
    assert (read(graph).length_m, cycles(read(graph))) == (metres(140), 0)
    assert "count as metres" in caplog.text
    assert read(graph, crs=LOCAL).crs is not None
    graph.edges[0, 1]["length"] = 55
    assert read(graph, crs=LOCAL).length_m == metres(145)


def test_faulty_graphs_are_refused():
    degrees, half, blank = nx.path_graph(2), nx.path_graph(2), nx.path_graph(3)
    nx.set_node_attributes(degrees, {0: {"x": 11, "y": 48}, 1: {"x": 11.01, "y": 48}})
    half.nodes[0]["pos"] = (0, 0)
    blank.edges[0, 1]["length"] = 1
    cases = (nx.Graph(), "no edges"), (degrees, "--crs"), (half, "node 1"), (blank, "1 to 2 has no")
    for graph, message in cases:
        with pytest.raises(InputError, match=message):
            read(graph)


@pytest.mark.filterwarnings("ignore:The XML file")
def test_a_graph_that_networkx_read_from_graphml_keeps_its_bends(town, tmp_path):
    osmnx.save_graphml(osmnx.simplify_graph(town), tmp_path / "town.graphml")
    network = read(nx.read_graphml(tmp_path / "town.graphml"))
    assert network.length_m == pytest.approx(LENGTH, abs=0.01)


@pytest.mark.parametrize("geometry", ["curved", [(0, 0), (5, 5)]])
def test_geometry_that_cannot_be_read_is_not_drawn_straight(geometry):
    with pytest.raises(InputError, match="shapely LineString, or its WKT"):
        read(nx.Graph([(0, 1, {"geometry": geometry})]))
