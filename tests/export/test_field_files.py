"""KML, GPX, GeoJSON and Shapefile, for any text and on either side of longitude 180."""

import xml.etree.ElementTree as ET

import geopandas as gpd
import pytest
import shapely

import geocake
from tests.support import CASES

TEXTS = ["<b>Bold</b>", "</td> & <", "]]> \x01 'a' \"b\"", "<!-- 漢字"]
HEADINGS = ["area m²", "2nd", "a<b", "xml:lang", "µ", "ชื่อ", "desc", "Name"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    lines = [shapely.LineString([(k / 1000, 1e-7), ((k + 1) / 1000, 1e-7)]) for k in range(4)]
    streets = gpd.GeoDataFrame(dict.fromkeys(HEADINGS, TEXTS), geometry=lines, crs=4326)
    return geocake.divide(streets, 1, credit="© <Us> & co", title="<A>", name_column="Name").save(
        tmp_path_factory.mktemp("odd"), format=["kml", "gpx", "shapefile"], packs=True
    )


@pytest.mark.parametrize(("ending", "holder"), [("kml", "SchemaData"), ("gpx", "extensions")])
def test_any_heading_and_any_text_is_written_as_text(folder, ending, holder):
    rows = ET.parse(folder / f"zones.{ending}").iterfind(f".//{{*}}{holder}")
    for row, text in zip(rows, TEXTS, strict=True):
        assert [cell.text for cell in row].count(text.replace("\x01", "\ufffd")) >= len(HEADINGS)
    (packed,) = folder.glob(f"packs/*/zones.{ending}")
    names = {name.text for name in ET.parse(packed).iterfind(".//{*}name")}
    assert names >= {"<b>Bold</b>", "</td> & <"}


def test_coordinates_have_no_exponent(folder):
    assert ET.parse(folder / "zones.gpx").find(".//{*}trkpt").get("lat") == "0.0000001"


def test_every_file_carries_the_credit(folder):
    for place in (folder, *folder.glob("packs/*")):
        assert ET.parse(place / "zones.shp.xml").findtext(".//idCredit") == "© <Us> & co"
        assert ET.parse(place / "zones.gpx").findtext(".//{*}metadata/{*}desc") == "© <Us> & co"
        as_html = ET.parse(place / "zones.kml").findtext("{*}Document/{*}description")
        assert as_html == "© &lt;Us&gt; &amp; co"


@pytest.mark.parametrize("crs", [4326, 3460])
def test_a_plan_across_longitude_180_is_valid_and_does_not_span_the_globe(tmp_path, crs):
    streets = gpd.read_file(CASES / "reading" / "fiji_jump.geojson").to_crs(crs)
    geocake.divide(streets, 3, output=tmp_path, format=["kml", "gpx"], packs=crs == 4326)
    files = [(file, None) for file in (*tmp_path.rglob("*.geojson"), *tmp_path.rglob("*.kml"))]
    for file, layer in [*files, (tmp_path / "zones.gpx", "tracks")]:
        west, _, east, _ = gpd.read_file(file, layer=layer).explode().bounds.to_numpy().T
        assert (east - west).max() < 0.01
    drawn = gpd.read_file(tmp_path / "zones.geojson").to_crs(3460)
    assert drawn.length.sum() == pytest.approx(streets.to_crs(3460).length.sum(), abs=0.2)

    assert geocake.check(tmp_path / "zones.geojson").valid
    assert geocake.check(tmp_path / "zones.geojson", source=streets).valid
    assert geocake.check(tmp_path / "zones.gpkg", zones_layer="territories", source=streets).valid
