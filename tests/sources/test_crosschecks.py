"""What was read is checked against what the source says of itself."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geocake
from geocake import InputError
from geocake.sources import read_layer
from tests.sources.helpers import frame, metres, read
from tests.support import CASES

READING = CASES / "reading"
NEXT = "https://example.invalid/items?offset=40"


def warnings_of(network):
    return {made.kind: made for made in network.repairs if made.warning}


def town():
    return gpd.read_file(READING / "town.geojson")


def reply(tmp_path, **envelope):
    path = tmp_path / "reply.json"
    path.write_text(json.dumps(json.loads((READING / "town.geojson").read_text()) | envelope))
    return path


def wfs(tmp_path, attributes, ending=""):
    text = (READING / "wfs_page1.gml").read_text()
    text = text.replace('numberMatched="40" numberReturned="25"', attributes)
    path = tmp_path / "reply.xml"
    path.write_text(text.replace("</wfs:FeatureCollection>", f"{ending}</wfs:FeatureCollection>"))
    return path


@pytest.mark.parametrize(
    "envelope",
    [
        {"totalFeatures": 41},
        {"numberMatched": "41"},
        {"context": {"matched": 41}},
        {"count": 41, "next": None},
        {"links": [{"rel": "self", "href": NEXT}, {"rel": "next", "href": NEXT}]},
        {"links": [{"rel": "prev", "href": NEXT}], "numberMatched": "unknown"},
        {"count": 40, "next": NEXT},
        {"properties": {"exceededTransferLimit": True}},
        {"layers": [{"featureSet": {"exceededTransferLimit": True}}]},
        {"remark": 'runtime error: Query timed out in "query" at line 3 after 26 seconds.'},
    ],
)
def test_a_partial_reply_in_json_is_refused(tmp_path, envelope):
    for reader in (read, read_layer):
        with pytest.raises(InputError, match="incomplete download"):
            reader(reply(tmp_path, **envelope))


@pytest.mark.parametrize(
    "envelope",
    [
        {"totalFeatures": "unknown"},
        {"numberMatched": 40, "links": [{"rel": "next", "href": NEXT}]},
        {"metadata": {"total": 8003}, "remark": "Surveyed in May"},
        {"exceededTransferLimit": False},
    ],
)
def test_a_whole_reply_in_json_is_read(tmp_path, envelope):
    assert read(reply(tmp_path, **envelope)).length_m == pytest.approx(8003.2, abs=0.1)


def test_a_column_is_not_taken_for_the_envelope(tmp_path):
    town().assign(totalFeatures=99, next="a").to_file(tmp_path / "town.geojson")
    assert len(read(tmp_path / "town.geojson").attributes) == 40


@pytest.mark.parametrize(
    ("attributes", "ending", "sign"),
    [
        ('numberMatched="40" numberReturned="25"', "", "25 features, and .* has 40"),
        (f'numberMatched="unknown" numberReturned="25" next="{NEXT}"', "", "another page"),
        ('numberOfFeatures="26"', "", "has 26"),
        ("", "<wfs:truncatedResponse/>", "truncatedResponse"),
    ],
)
def test_a_page_of_gml_is_refused(tmp_path, attributes, ending, sign):
    with pytest.raises(InputError, match=f"incomplete download.*{sign}"):
        read(wfs(tmp_path, attributes, ending))


def test_an_overpass_reply_that_timed_out_is_refused(tmp_path):
    remark = "<remark> runtime error: Query timed out in &quot;query&quot; </remark></osm>"
    (tmp_path / "a.osm").write_text((READING / "outgeom.osm").read_text().replace("</osm>", remark))
    (tmp_path / "b.json").write_text('{"elements": [], "remark": "runtime error: Query timed out"}')
    for name in ("a.osm", "b.json"):
        with pytest.raises(InputError, match=r"incomplete download.*timed out"):
            read(tmp_path / name)


def test_northings_before_eastings_are_refused_until_they_are_swapped():
    path = READING / "lks94_northing_first.csv"
    with pytest.raises(InputError, match=r"outside the area of LKS.*Give --swap-axes"):
        read(path, crs=3346)
    network = read(path, crs=3346, swap_axes=True)
    assert network.length_m == pytest.approx(8001, abs=1)
    assert network.lines.lonlat[0] == pytest.approx([25.27, 54.68], abs=0.01)
    assert not warnings_of(network)
    with pytest.raises(InputError, match="Leave out --swap-axes"):
        read(town().to_crs(32617), swap_axes=True)


def test_latitudes_before_longitudes_are_caught_where_anything_tells():
    def swapped(lon, lat):
        return frame([(lat, lon), (lat, lon + 0.01)], crs=4326)

    with pytest.raises(InputError, match=r"nowhere on earth.*Give --swap-axes"):
        read(swapped(114.3, 30.6))
    assert "near a pole" in warnings_of(read(swapped(-81, 40.6)))["crs"].message
    stated = read(swapped(9, 48.75).assign(length_m=735))
    assert "Give --swap-axes" in warnings_of(stated)["own lengths"].message


def test_lines_far_from_their_system_are_warned_of_and_those_in_the_next_zone_are_not():
    in_feet = town().to_crs(3734).set_crs(25832, allow_override=True)
    far = warnings_of(network := read(in_feet))["crs"]
    assert "outside the area of ETRS89 / UTM zone 32N" in far.message
    assert far.length_m == network.length_m
    assert not warnings_of(read(town().to_crs(32616)))
    assert not warnings_of(read(gpd.read_file(READING / "fiji_jump.geojson").to_crs(3460)))


@pytest.mark.parametrize(
    ("heading", "value", "is_doubted"),
    [
        ("Shape_Leng", 200.1, False),
        ("LENGTH", 656.4, False),
        ("Shape__Length", 263.7, False),  # In Web Mercator.
        ("SHAPE_Length", 0.0021, False),  # In degrees.
        ("Miles", 0.124, False),
        ("length_km", 0.22, False),  # With slack.
        ("LANE_MILES", 0.25, False),
        ("length", 0, False),
        ("LENGTH", 400, True),
        ("LENGTH_FT", 200, True),
        ("Länge (m)", 61, True),
    ],
)
def test_a_column_of_lengths_is_compared_with_the_lines(heading, value, is_doubted):
    found = warnings_of(read(town().assign(**{heading: value})))
    assert list(found) == ["own lengths"] * is_doubted
    if is_doubted:
        assert f"{heading!r} adds up to" in found["own lengths"].message
        assert "8.0 km" in found["own lengths"].message


def test_a_few_split_lines_that_keep_their_whole_length_are_no_cause_for_doubt():
    assert not warnings_of(read(town().assign(length_m=[2000] * 10 + [200] * 30)))


def test_features_that_are_left_out_are_named_in_the_verdict():
    streets = town()
    streets.loc[3, "geometry"] = None
    streets.loc[5, "geometry"] = streets.geometry[5].buffer(1e-5, 1).envelope
    streets.loc[8, "geometry"] = shapely.LineString([streets.geometry[8].coords[0]] * 2)
    verdict = " ".join(geocake.divide(streets, 1).report["warnings"])
    assert "no geometry. Nobody gets 'First Ave' (source_id 3)" in verdict
    assert "not a line. Nobody gets 'First Ave' (source_id 5)" in verdict
    assert "zero length. Nobody gets 'Birch St' (source_id 8)" in verdict


def test_streets_drawn_twice_are_warned_of_and_marked():
    network = read(READING / "near_twins.geojson")
    twins = warnings_of(network)["near twins"]
    assert (twins.count, twins.length_m) == (4, pytest.approx(800, abs=1))
    spots = network.trouble.query("kind == 'near twin'")
    assert spots["note"].tolist() == ["Two lines run less than a metre apart for 200 m."] * 4
    assert not warnings_of(read(READING / "near_twins.geojson", keep_duplicates=True))


@pytest.mark.parametrize(
    ("second", "columns", "twin_m"),
    [
        ([(0, 0), (10, 0.4), (290, 0.2), (300, 0)], {}, 300),
        ([(100, 50), (100, 0.3), (200, 0.3), (200, 50)], {}, 100),
        ([(0, 0), (300, 15)], {}, 0),  # A slip road.
        ([(0, 0), (300, 3)], {}, 0),
        ([(0, 3), (300, 3)], {}, 0),
        ([(0, 0.3), (300, 0.3)], {"layer": [0, 1]}, 0),
    ],
)
def test_only_a_line_that_stays_close_on_one_level_is_a_twin(second, columns, twin_m):
    network = read(frame([(0, 0), (300, 0)], second, **columns))
    found = sum(made.length_m for made in network.repairs if made.kind == "near twins")
    assert found == pytest.approx(twin_m, abs=2)


def surveyed_twice():
    old = town().assign(YEAR=2019, PCI=90, lanes=2)
    new = town().assign(YEAR=2025, PCI=np.arange(40) + 40, lanes=2)
    return pd.concat([old, new], ignore_index=True)


def test_copies_that_differ_in_a_column_that_prices_them_need_attention():
    rates = pd.DataFrame({"name": ["Ash"], "formula": ["length_km * (100 - PCI) * lanes"]})
    notes = geocake.divide(surveyed_twice(), rates).report["notes"]
    (found,) = (made for made in notes if made["kind"] == "differing copies")
    assert "differ in 'PCI', which" in found["message"]
    assert found["warning"]
    assert found["length_m"] == pytest.approx(8003.2, abs=0.1)
    assert found["amount"] == pytest.approx(8.0032 * 30.5 * 2, rel=1e-3)

    chosen = geocake.divide(surveyed_twice(), rates, where="YEAR = 2025").report
    assert chosen["total"] == pytest.approx(8.0032 * 40.5 * 2, rel=1e-3)
    assert chosen["warnings"] == []


@pytest.mark.parametrize(("second_class", "is_told"), [("B", True), ("C", False)])
def test_copies_in_another_class_matter_only_at_another_rate(second_class, is_told):
    lines = [[(0, 0), (100, 0)], [(100, 0), (200, 0)], [(200, 0), (300, 0)], [(0, 0), (50, 0)]]
    streets = frame(*lines, kind=["A", "B", "C", second_class])
    rates = pd.DataFrame({"name": ["Ash"], "kind=A": [1000], "kind=B": [3000], "kind=C": [1000]})
    notes = geocake.divide(streets, rates).report["notes"]
    found = [made["amount"] for made in notes if made["kind"] == "differing copies"]
    assert found == [metres(100)] * is_told
