"""Several layers as one network, and attributes that formats hide."""

import json
import sqlite3
import zipfile
from contextlib import closing
from xml.etree import ElementTree as ET

import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pyogrio
import pytest
import shapely
from pyogrio.errors import DataSourceError

from geocake.errors import InputError
from geocake.sources import read_layer, reading
from geocake.sources.readers import domains
from tests.sources.helpers import LOCAL, frame, metres, read
from tests.support import CASES

FILES = CASES / "files"
TOWN_M = pytest.approx(14_200, rel=1e-3)


@pytest.mark.parametrize("layer", [["mains", "laterals"], ("Mains", "laterals", "mains"), "all"])
def test_layers_make_one_network(layer):
    network = read(FILES / "two_layers.gpkg", layer=layer)
    assert (network.length_m, network.n_parts) == (TOWN_M, 1)
    assert network.attributes["source_layer"].value_counts().to_dict() == {
        "laterals": 60,
        "mains": 11,
    }
    assert len(set(network.source_id)) == 71
    assert network.source_id[0] == "mains:1"


def test_one_layer_is_read_as_it_is():
    for layer in "mains", ["mains"]:
        network = read(FILES / "two_layers.gpkg", layer=layer)
        assert ("source_layer" in network.attributes, network.source_id[0]) == (False, 1)


def test_a_layer_can_be_the_through_lines():
    network = read(
        FILES / "two_layers.gpkg", layer="all", where="source_layer = 'laterals'", through="all"
    )
    through = network.excluded.query("through")["length_m"].sum()
    assert (network.length_m, through) == pytest.approx((12_000, 2_200), rel=1e-3)


def test_layers_may_differ_in_crs_columns_and_types(tmp_path):
    path = tmp_path / "a.gpkg"
    mains = frame([(0, 0), (100, 0)], NAME=["Main"], size=[300], lanes=[2], lit=[True])
    mains.to_file(path, layer="mains")
    laterals = frame([(100, 0), (100, 50)], Name=["Side"], size=["DN50"], depth=[1.5])
    laterals.to_crs(4326).to_file(path, layer="laterals")
    network = read(path, layer=["mains", "laterals"])
    assert (network.length_m, network.n_parts) == (metres(150), 1)
    table = network.attributes
    assert (table["NAME"].tolist(), table["size"].tolist()) == (["Main", "Side"], ["300", "DN50"])
    assert table[["lanes", "lit", "depth"]].dtypes.tolist() == ["Int64", "boolean", "float64"]
    with pytest.raises(InputError, match="different coordinate systems"):
        read(path, layer="all", crs=4326)


def test_crs_is_for_the_layer_that_has_none(tmp_path):
    frame([(0, 0), (100, 0)]).to_crs(4326).to_file(tmp_path / "a.shp")
    frame([(100, 0), (100, 50)]).to_file(tmp_path / "b.shp")
    (tmp_path / "b.prj").unlink()
    with pytest.raises(InputError, match=r"'b' .* no coordinate system.*--crs"):
        read(tmp_path, layer="all")
    network = read(tmp_path, layer="all", crs=LOCAL)
    assert (network.length_m, network.n_parts) == (metres(150), 1)


def test_all_folders_of_a_kml_file_are_read_with_their_attributes():
    network = read(FILES / "two_folders.kml")
    assert (network.length_m, network.name_column, network.class_column) == (
        TOWN_M,
        "Name",
        "CLASS",
    )
    assert set(network.attributes["CLASS"]) == {"primary", "secondary", "residential"}
    assert list(network.attributes) == ["Name", "description", "CLASS", "source_layer"]
    assert set(network.attributes["source_layer"]) == {"Streets", "Avenues"}
    assert read(FILES / "two_folders.kml", layer="Streets").length_m < 14_000


ARCGIS = """<html><body><table style="x"><tr style="y"><td>Oak St</td></tr><tr><td>
<table><tr bgcolor="#D4E4F3">
<td>CLASS</td>

<td>A &amp; B</td></tr><tr><td>LANES</td><td>2</td></tr><tr><td>NOTE</td><td>&lt;Null&gt;</td></tr>
<tr><td>NAME</td><td>Oak Street</td></tr></table></td></tr></table></body></html>"""
WITH_HEADER = """<TABLE><TR><TH>Field</TH><TH>Value</TH></TR>
<TR><TH>CLASS:</TH><TD>A &amp; B</TD></TR><TR><TH>LANES</TH><TD><i>2</i></TD></TR></TABLE>"""
GEOSERVER = """<h4>roads</h4><ul><li><strong><span>CLASS</span>:</strong> <span>A &amp; B</span>
</li><li><strong><span>LANES</span>:</strong> <span>2</span></li></ul>"""
DESCRIPTIONS = [ARCGIS, WITH_HEADER, GEOSERVER, "<B>CLASS</B> = A &amp; B<BR><B>LANES</B> = 2"]


@pytest.mark.parametrize("description", DESCRIPTIONS)
def test_descriptions_give_up_their_attributes(description, tmp_path, caplog):
    line = "<LineString><coordinates>11,48 11.001,48</coordinates></LineString>"
    kml = f"""<kml xmlns="http://www.opengis.net/kml/2.2"><Document>
    <Folder><name>Yards</name><Placemark><Point><coordinates>11,48</coordinates></Point></Placemark>
    </Folder><Folder><name>Roads</name><Placemark><name>Oak St</name>
    <description><![CDATA[{description}]]></description>{line}</Placemark></Folder></Document></kml>"""
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", kml)
    row = read(tmp_path / "a.kmz").attributes.iloc[0]
    assert (row["Name"], row["CLASS"], row["LANES"]) == ("Oak St", "A & B", 2)
    assert "Field" not in row
    assert "no lines: Yards" in caplog.text
    if description == ARCGIS:
        assert (row["NAME_2"], pd.isna(row["NOTE"])) == ("Oak Street", True)


def test_codes_keep_their_values_and_gain_their_labels():
    network = read(FILES / "coded_classes.gdb.zip")
    pairs = set(
        zip(network.attributes["highway"], network.attributes["highway_label"], strict=True)
    )
    assert pairs == {(1, "Primary"), (2, "Secondary"), (3, "Residential")}
    assert network.class_column == "highway_label"


def test_a_subtype_has_a_name_and_domains_of_its_own(monkeypatch):
    def domain(name, label):
        value = f"<CodedValue><Name>{label}</Name><Code>1</Code></CodedValue>"
        return f"<D><DomainName>{name}</DomainName><CodedValues>{value}</CodedValues></D>"

    table = """<T><Name>pipes</Name><SubtypeFieldName>KIND</SubtypeFieldName><GPFieldInfoExs>
    <GPFieldInfoEx><Name>MATERIAL</Name><DomainName>Any</DomainName></GPFieldInfoEx></GPFieldInfoExs>
    <Subtypes><Subtype><SubtypeName>Main</SubtypeName><SubtypeCode>7</SubtypeCode><FieldInfos>
    <SubtypeFieldInfo><FieldName>MATERIAL</FieldName><DomainName>Mains</DomainName></SubtypeFieldInfo>
    </FieldInfos></Subtype></Subtypes></T>"""
    items = [ET.fromstring(text) for text in (domain("Any", "PVC"), domain("Mains", "Iron"), table)]
    monkeypatch.setattr(domains, "_definitions", lambda _: items)
    pipes = pd.DataFrame({"kind": [7, 8, 8], "material": [1.0, 1.0, 2.5]})
    labelled = domains.with_geodatabase_labels(pipes, FILES, "pipes")
    assert labelled["kind_label"].tolist() == ["Main", "8", "8"]
    assert labelled["material_label"].tolist() == ["Iron", "PVC", "2.5"]


def test_a_geopackage_may_hold_domains_too(tmp_path):
    frame([(0, 0), (9, 0)], surface=["A"]).to_file(tmp_path / "a.gpkg", layer="roads")
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as package:
        package.executescript("""
            CREATE TABLE gpkg_data_columns (table_name, column_name, name, title, description,
                mime_type, constraint_name);
            CREATE TABLE gpkg_data_column_constraints (constraint_name, constraint_type, value,
                min, min_is_inclusive, max, max_is_inclusive, description);
            INSERT INTO gpkg_data_columns (table_name, column_name, constraint_name)
                VALUES ('roads', 'surface', 's');
            INSERT INTO gpkg_data_column_constraints (constraint_name, constraint_type, value,
                description) VALUES ('s', 'enum', 'A', 'Asphalt');
        """)
    assert read(tmp_path / "a.gpkg").attributes["surface_label"].tolist() == ["Asphalt"]


def test_nested_names_are_found(tmp_path):
    network = read(FILES / "nested_names.parquet")
    assert "Avenue 1" in set(network.attributes[network.name_column])
    names = json.dumps({"primary": "Elm Street", "rules": []})
    frame([(0, 0), (9, 0)], names=[names]).to_file(tmp_path / "a.gpkg")
    network = read(tmp_path / "a.gpkg")
    assert network.attributes[network.name_column].tolist() == ["Elm Street"]


def test_a_column_of_blobs_does_no_harm():
    lines = frame([(0, 0), (9, 0)], name=[b"\xff\xfe"], kind=["main"])
    network = read(lines, where="name IS NOT NULL")
    assert (network.name_column, network.class_column) == (None, "kind")


def test_one_page_of_a_service_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"incomplete download.*50 features.*every page"):
        read(FILES / "first_page_only.geojson")
    esri = {
        "geometryType": "esriGeometryPolyline",
        "spatialReference": {"wkid": 4326},
        "fields": [{"name": "id", "type": "esriFieldTypeOID"}],
        "features": [{"attributes": {"id": 1}, "geometry": {"paths": [[[11, 48], [11.1, 48]]]}}],
    }
    wfs = frame([(11, 48), (11.1, 48)], crs=4326).to_geo_dict() | {"numberReturned": 1}
    for reply, key, whole, partial in (
        (esri, "exceededTransferLimit", False, True),
        (wfs, "numberMatched", 1, 2),
    ):
        (tmp_path / "query").write_text(json.dumps(reply | {key: whole}))
        assert read(tmp_path / "query").length_m > 0
        (tmp_path / "query").write_text(json.dumps(reply | {key: partial}))
        with pytest.raises(InputError, match="incomplete download"):
            read(tmp_path / "query")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"type": "FeatureCollection",\n"features": [', "line 2, column 14"),
        ('{"error": {"code": 499, "message": "Token Required"}}', "service's error.*Token"),
    ],
)
def test_what_is_wrong_with_json_is_named(text, message, tmp_path):
    (tmp_path / "a.geojson").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.geojson")


def test_names_that_look_like_dates_stay_text(tmp_path):
    zones = frame(shapely.Point(0, 0), crs=4326, agent=["2024-01-05"], shift=["10:30"])
    (tmp_path / "a.geojson").write_text(zones.to_json())
    assert read_layer(tmp_path / "a.geojson").iloc[0][["agent", "shift"]].tolist() == [
        "2024-01-05",
        "10:30",
    ]


@pytest.mark.parametrize(
    ("name", "module", "function", "error"),
    [
        ("plain.parquet", pyarrow.parquet, "read_table", pa.ArrowMemoryError("malloc failed")),
        ("two_folders.kml", pyogrio, "read_dataframe", DataSourceError("Out of memory")),
        ("two_folders.kml", pyogrio, "read_info", shapely.errors.GEOSException("std::bad_alloc")),
        ("two_folders.kml", reading, "build_network", RuntimeError("can't start new thread")),
        ("coded_classes.gdb.zip", zipfile, "ZipFile", OSError(12, "Cannot allocate memory")),
    ],
)
def test_a_lack_of_memory_is_not_blamed_on_the_file(name, module, function, error, monkeypatch):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(module, function, fail)
    with pytest.raises(MemoryError):
        read(FILES / name)


def test_a_full_disk_is_not_blamed_on_the_file(monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(zipfile.ZipFile, "extractall", fail)
    with pytest.raises(InputError, match=r"disk is full.*TMPDIR"):
        read(FILES / "coded_classes.gdb.zip")
