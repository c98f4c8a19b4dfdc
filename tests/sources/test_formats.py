"""Esri's JSON, OpenStreetMap's replies, graphs and hydraulic models, and reading without traces."""

import gzip
import json
import shutil
import sqlite3
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer

import geopandas as gpd
import networkx as nx
import numpy as np
import osmium
import pytest
from pyproj import CRS

import geocake
from geocake import InputError
from geocake.sources import read_network
from tests.sources.helpers import check, metres, read
from tests.support import CASES

READING = CASES / "reading"
TOWN_M = pytest.approx(8003.2, abs=0.1)
ROAD = '<tag k="highway" v="primary"/>'
ON_GRID = 0.9996  # The scale of UTM in the middle of its zone.


def read_linked(path, **options):
    network = read_network(path, **options)
    check(network, by_geometry=False)
    return network


def esri(tmp_path, *geometries, rows=None, **members):
    rows = rows or [{"id": number} for number in range(len(geometries))]
    features = [
        {"attributes": row, "geometry": geometry}
        for row, geometry in zip(rows, geometries, strict=True)
    ]
    document = {"geometryType": "esriGeometryPolyline", "spatialReference": {"wkid": 32617}}
    (tmp_path / "esri.json").write_text(json.dumps({"features": features} | document | members))
    return tmp_path / "esri.json"


def at(x, y):
    return [500_000 + x, 4_500_000 + y]


@pytest.mark.parametrize(
    ("curve", "length"),
    [
        ({"c": [at(0, 100), at(60, 80)]}, 50 * np.pi),
        ({"c": [at(0, 100), at(-100, 0)]}, 150 * np.pi),
        ({"c": [at(100, 0), at(-100, 0)]}, 200 * np.pi),
        ({"c": [at(300, 0), at(200, 0)]}, 200),
        ({"a": [at(0, 100), at(0, 0), 1, 0]}, 50 * np.pi),
        ({"a": [at(0, 100), at(0, 0), 0, 1]}, 150 * np.pi),
        ({"a": [at(0, 50), at(0, 0), 1, 0, 0, 100, 0.5]}, 121.106),  # A quarter of an ellipse.
        ({"b": [at(200, 0), at(100, 100), at(200, 100)]}, 200),
    ],
)
def test_a_curve_of_esri_has_its_true_length(tmp_path, curve, length):
    end = next(iter(curve.values()))[0]
    straight = {"paths": [[end, [end[0] + 7, end[1] - 24]]]}
    network = read(esri(tmp_path, {"curvePaths": [[at(100, 0), curve]]}, straight))
    assert network.feature_length * ON_GRID == pytest.approx([length, 25], rel=2e-4)
    assert network.n_parts == 1


def test_quantized_coordinates_are_restored(tmp_path):
    grid = {"originPosition": "upperLeft", "scale": [2, 2, 0, 0], "translate": at(0, 0)}
    network = read(esri(tmp_path, {"paths": [[[10, 10], [15, 20]]]}, transform=grid))
    assert network.lines.xy.tolist() == [at(20, -20), at(50, -60)]


def test_the_codes_of_esri_get_their_labels(tmp_path):
    def domain(**labels):
        return {"codedValues": [{"code": code, "name": name} for name, code in labels.items()]}

    lines = [{"paths": [[at(k, 0), at(k + 1, 0)]]} for k in range(3)]
    fields = [
        {"name": "KIND", "type": "esriFieldTypeSmallInteger"},
        {"name": "MAT", "type": "esriFieldTypeString", "domain": domain(Iron="A", Lead="B")},
    ]
    kinds = [
        {"id": 1, "name": "Main", "domains": {"MAT": {"type": "inherited"}}},
        {"id": 2, "name": "Drain", "domains": {"MAT": domain(Clay="A")}},
    ]
    rows = [{"KIND": 1, "MAT": "A"}, {"KIND": 1, "MAT": "B"}, {"KIND": 2, "MAT": "A"}]
    path = esri(tmp_path, *lines, rows=rows, fields=fields, typeIdField="KIND", types=kinds)
    columns = read(path).attributes
    assert columns["KIND_label"].tolist() == ["Main", "Main", "Drain"]
    assert columns["MAT_label"].tolist() == ["Iron", "Lead", "Clay"]


def test_ways_that_carry_their_own_coordinates_are_read(tmp_path):
    ways = [
        (way.id, [(node.ref, node.lon, node.lat) for node in way.nodes])
        for way in osmium.FileProcessor(READING / "outgeom.osm")
    ]
    elements = [
        {
            "type": "way",
            "id": way,
            "nodes": [node for node, _, _ in nodes],
            "geometry": [{"lon": lon, "lat": lat} for _, lon, lat in nodes],
            "tags": {"highway": "residential", "name": '"A" & <B>'},
        }
        for way, nodes in ways
    ]
    (tmp_path / "reply").write_text(json.dumps({"osm3s": {"copyright": ""}, "elements": elements}))
    packed = osmium.io.File(str(tmp_path / "ways.osm.pbf"), "pbf,locations_on_ways=true")
    with osmium.SimpleWriter(packed) as writer:
        osmium.apply(str(READING / "outgeom.osm"), writer)

    for path in (READING / "outgeom.osm", tmp_path / "ways.osm.pbf", tmp_path / "reply"):
        network = read(path)
        assert network.length_m == pytest.approx(12 * 71.69 + 12 * 111.23, abs=0.5)
        assert (network.graph.n_nodes, network.n_parts, network.repairs) == (16, 1, ())
    assert network.attributes["name"][0] == '"A" & <B>'


def test_graphml_is_read_as_the_graph_that_osmnx_saved(tmp_path):
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from((k, {"x": str(k / 1000), "y": "0"}) for k in range(3))
    street = {"osmid": "[7, 8]", "name": "['Low St', 'High St']", "oneway": "False"}
    graph.add_edges_from([(0, 1), (1, 0)], **street)
    graph.add_edge(2, 1, osmid="9", name="[sic] Lane", oneway="True", length="111.2")
    nx.write_graphml(graph, tmp_path / "town.graphml")
    (tmp_path / "town.xml.gz").write_bytes(gzip.compress((tmp_path / "town.graphml").read_bytes()))

    for name in ("town.graphml", "town.xml.gz"):
        network = read_linked(tmp_path / name)
        assert network.length_m == pytest.approx(222.64, abs=0.01)
        assert network.attributes["name"].tolist() == [["High St", "Low St"], "[sic] Lane"]
        assert network.attributes["oneway"].tolist() == [False, True]
        assert network.road_facts.has_return.tolist() == [True, False]


EPANET = """[TITLE]
A loop [with a pump]
[PIPES]
;ID  Node1  Node2  Length  Diameter  Roughness  MinorLoss  Status
P1   A      B      1000    8         100        0          Open ;the old main
P2   A      B      1000    8         100        CV
"P 3" C     D      500     6
[PUMPS]
U1   B      C      HEAD 1
[TAGS]
LINK P2 relined
[OPTIONS]
{units}
[COORDINATES]
A 500000 4500000
B 500300 4500000
C 500301 4500000
[VERTICES]
P1 500150 4500020
"""
SWMM = """[OPTIONS]
FLOW_UNITS CMS
[CONDUITS]
C1 J1 j2 120.5 0.013 0 0
C2 J3 Out 79.5 0.013 0 0
[WEIRS]
W1 J2 J3 TRANSVERSE 0 3.33
[XSECTIONS]
C1 CIRCULAR 0.3 0 0 0
C2 IRREGULAR Brook
"""


@pytest.mark.parametrize(
    ("units", "metre"), [("Units LPS", 1), ("UNITS gpm", 0.3048), ("", 0.3048)]
)
def test_the_pipes_of_epanet_have_their_stated_lengths(tmp_path, units, metre):
    (tmp_path / "town.inp").write_text(EPANET.format(units=units), encoding="utf-16")
    for crs in (None, 32617):
        network = read_linked(tmp_path / "town.inp", crs=crs)
        assert network.feature_length == metres([1000 * metre, 1000 * metre, 500 * metre, 0.001])
        assert network.length_m == metres(2500 * metre + 0.001)
        assert network.n_parts == 1
    assert network.source_id.tolist() == ["P1", "P2", "P 3", "U1"]
    assert network.attributes.loc[1, ["status", "tag"]].tolist() == ["CV", "relined"]
    assert network.lines.xy[1].tolist() == at(150, 20)


def test_the_conduits_of_swmm_are_joined_by_its_weirs(tmp_path):
    (tmp_path / "sewer.inp").write_text(SWMM)
    (tmp_path / "sewer.rpt").write_text("The results of a run")
    network = read_linked(tmp_path)
    assert (network.length_m, network.n_parts) == (metres(200.001), 1)
    assert network.attributes.loc[0, ["shape", "height"]].tolist() == ["CIRCULAR", 0.3]
    geocake.divide(tmp_path / "sewer.inp", 2, output=tmp_path / "plan")
    assert geocake.check(tmp_path / "plan").valid


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.inp", SWMM.replace("120.5", "120,5"), "Line 4 of a.inp has '120,5' in place of a"),
        ("a.inp", SWMM.replace("C2 J3", "c1 J3"), "repeats the id 'c1'"),
        ("a.inp", "*HEADING\n*NODE\n1, 0, 0\n", r"no \[PIPES\] of EPANET"),
        ("a.graphml", "<graphml><graph>", "not valid GraphML"),
        ("a.osm", f'<osm version="0.6"><way id="1"><nd ref="1"/>{ROAD}</way></osm>', "out geom"),
        ("a.osm", f'<osm version="0.6"><way id="1"><center/>{ROAD}</way></osm>', "out geom"),
        ("a.gml", "graph [\n node [ id 1 ]\n]", "Save it as GraphML"),
        ("a.dwg", "AC1032\0\0", "is an AutoCAD drawing"),
        ("a.geojson", "<!DOCTYPE html><html>Sign in</html>", "is a web page"),
        ("a.json", '{"roads": 3}', "is JSON, but not GeoJSON"),
        ("a.xodr", "<OpenDRIVE></OpenDRIVE>", "not a kind of file that geocake reads"),
        ("a.gpkg", "\0\0 what is left", "cut short or damaged"),
    ],
)
def test_a_file_that_is_not_read_is_called_what_it_is(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message) as refusal:
        read(tmp_path / name)
    assert ("damaged" in str(refusal.value)) == (name == "a.gpkg")


@pytest.fixture
def server():
    """Yield the address of a server on loopback, and the paths that it is asked for."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{running.server_port}", asked
        running.shutdown()


def test_gml_is_read_with_nothing_written_or_fetched(tmp_path, server):
    address, asked = server
    schema = f"{address}/wfs?SERVICE=WFS&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=app:road"
    page = (READING / "wfs_page1.gml").read_text()
    whole = page.replace(
        'numberMatched="40"',
        'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
        f'xsi:schemaLocation="urn:example:app {schema}"',
    )
    path = tmp_path / "roads.gml"
    path.write_text(whole)
    assert CRS(read(path).crs).to_epsg() == 32617
    assert list(tmp_path.iterdir()) == [path]

    # Another program's notes on an earlier file of this name are not believed.
    (tmp_path / "other.gml").write_text(page.replace("32617", "32618"))
    gpd.read_file(tmp_path / "other.gml")
    (tmp_path / "other.gfs").rename(tmp_path / "roads.gfs")
    (tmp_path / "roads.xsd").write_text(
        '<schema xmlns="http://www.w3.org/2001/XMLSchema">'
        f'<include schemaLocation="{address}/a.xsd"/></schema>'
    )
    assert CRS(read(path).crs).to_epsg() == 32617
    assert asked == []


@pytest.mark.parametrize("ending", ["gml", "kml"])
def test_xml_may_be_in_utf_16(tmp_path, ending):
    path = tmp_path / f"town.{ending}"
    gpd.read_file(READING / "town.geojson").to_file(path, driver=ending.upper())
    text = path.read_text("utf-8").replace("utf-8", "utf-16").replace("UTF-8", "utf-16")
    path.write_text(text, "utf-16")
    assert read(path).length_m == TOWN_M


def test_addresses_in_other_files_are_not_followed(tmp_path, server):
    address, asked = server
    document = json.loads(gpd.read_file(READING / "town.geojson").to_crs(32617).to_json())
    link = {"href": f"{address}/ref/epsg/32617/proj4/", "type": "proj4"}
    document["crs"] = {"properties": link, "type": "link"}
    (tmp_path / "town.json").write_text(json.dumps(document))
    assert read(tmp_path / "town.json").length_m == TOWN_M

    (tmp_path / "wfs.xml").write_text(f"<OGRWFSDataSource><URL>{address}</URL></OGRWFSDataSource>")
    with pytest.raises(InputError, match="only points to other data"):
        read(tmp_path / "wfs.xml")
    assert asked == []


@pytest.mark.parametrize("ending", ["geojson", "gpkg", "shp", "tab", "fgb"])
def test_a_semicolon_may_be_in_a_path(tmp_path, ending):
    (tmp_path / "plain").mkdir()
    gpd.read_file(READING / "town.geojson").to_file(tmp_path / "plain" / f"town.{ending}")
    folder = (tmp_path / "plain").rename(tmp_path / "2025; 2026")
    for file in folder.iterdir():
        file.rename(file.with_stem("roads;final"))
    assert read(folder / f"roads;final.{ending}").length_m == pytest.approx(8003.2, abs=0.5)


def test_edits_in_a_geopackages_log_are_read_counted_in_its_checksum_and_left_there(tmp_path):
    gpd.read_file(READING / "town.geojson").to_file(tmp_path / "open.gpkg", layer="town")
    folder = tmp_path / "copy"
    folder.mkdir()
    with closing(sqlite3.connect(tmp_path / "open.gpkg", isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        before = read(tmp_path / "open.gpkg")
        database.execute("DELETE FROM town WHERE fid = 1")
        for name in ("open.gpkg", "open.gpkg-wal"):
            shutil.copy(tmp_path / name, folder)
    files = {file: file.read_bytes() for file in folder.iterdir()}
    after = read(folder / "open.gpkg")
    assert (len(before.attributes), len(after.attributes)) == (40, 39)
    assert after.provenance.checksum != before.provenance.checksum
    assert {file: file.read_bytes() for file in folder.iterdir()} == files


def test_domains_that_cannot_be_read_need_attention(tmp_path):
    gpd.read_file(READING / "town.geojson").to_file(tmp_path / "town.gpkg")
    assert read(tmp_path / "town.gpkg").repairs == ()
    with closing(sqlite3.connect(tmp_path / "town.gpkg")) as database:
        database.execute("CREATE TABLE gpkg_data_columns (table_name)")
        database.execute("CREATE TABLE gpkg_data_column_constraints (value)")
    warnings = [made.message for made in read(tmp_path / "town.gpkg").repairs if made.warning]
    assert ["labels of the codes in town.gpkg cannot be read" in text for text in warnings] == [
        True
    ]
