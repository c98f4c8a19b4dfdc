import csv
import dataclasses
import datetime as dt
import json
import sqlite3
import typing
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

import geocake
from geocake.export import files, geopackage
from geocake.report import Report
from tests.api.towns import contents, town

NAMES = ["=1+1", 'a/b: "<x>" & [y]', 'A/B: "<X>" & [Y]!', "مقاول " * 7 + "1"]


@pytest.fixture(scope="module")
def plan():
    streets = town(5)
    awkward = {
        "fid": 7,
        "AGENT": "old",
        "Amount": np.inf,
        "geom": "g",
        "refs": [["A 1", "E 45"], "B 2"] * 5,
        "built": dt.date(1999, 12, 31),
        "seen": pd.Timestamp("2020-01-02 03:04:05.678"),
        "zoned": pd.Timestamp("2020-01-02 03:04", tz="Europe/Lisbon"),
        "lanes": pd.array([2, None] * 5, dtype="Int64"),
        "2nd name": "Ünï\ncode",
        "NAME": pd.Categorical(["x", "y"] * 5),
    }
    return geocake.divide(streets.assign(**awkward), agents=NAMES, credit="© Someone")


@pytest.fixture(scope="module")
def folder(plan, tmp_path_factory):
    return plan.save(tmp_path_factory.mktemp("files"), format=["shapefile", "kml", "gpx"])


def test_geojson_is_strict_rounded_and_typed(plan, folder):
    text = (folder / "zones.geojson").read_text(encoding="utf-8")
    layer = json.loads(text, parse_constant=pytest.fail)
    assert "crs" not in layer
    xy = np.concatenate([feature["geometry"]["coordinates"] for feature in layer["features"]])
    assert (xy == shapely.get_coordinates(plan.zones.to_crs(4326).geometry).round(7)).all()
    expected = {
        "source_fid": 7,
        "source_AGENT": "old",
        "source_Amount": None,
        "source_geom": "g",
        "refs": '["A 1", "E 45"]',
        "built": "1999-12-31",
        "seen": "2020-01-02T03:04:05.678",
        "zoned": "2020-01-02T03:04:00.000Z",
        "lanes": 2,
        "2nd name": "Ünï\ncode",
        "NAME_2": "x",
    }
    assert expected.items() <= layer["features"][0]["properties"].items()


def test_awkward_columns_come_back_from_the_geopackage(folder, tmp_path):
    again = geocake.load_plan(folder).save(tmp_path)
    assert contents(again)["zones.geojson"] == contents(folder)["zones.geojson"]


@pytest.mark.parametrize(
    ("name", "layer"),
    [("zones.gpkg", "pieces"), ("zones.shp", None), ("zones.kml", None), ("zones.gpx", "tracks")],
)
def test_every_format_holds_the_plan(plan, folder, name, layer):
    read = gpd.read_file(folder / name, layer=layer).rename(
        columns=lambda c: c.removeprefix("ogr_")
    )
    lengths = read.to_crs(plan.zones.crs).length.groupby(read["agent"]).sum()
    expected = plan.zones.length.groupby(plan.zones["agent"]).sum()
    assert lengths.to_dict() == pytest.approx(expected.to_dict(), abs=0.1)
    assert (int(read["source_fid"][0]), read["refs"][0]) == (7, '["A 1", "E 45"]')
    assert "1999" in str(read["built"][0])


def test_the_geopackage_is_version_1_2_and_every_layer_is_styled(plan, folder):
    with closing(sqlite3.connect(folder / "zones.gpkg")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (10200,)
        listed = {name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")}
        styles = dict(database.execute("SELECT f_table_name, styleQML FROM layer_styles"))
    assert (
        listed - {"layer_styles", *("quantities", "split_streets")}
        == styles.keys()
        == {"pieces", "zones", "territories", "handovers"}
    )
    assert styles["pieces"].encode() == (folder / "zones.qml").read_bytes()
    assert gpd.read_file(folder / "zones.gpkg", layer="zones")["agent"].tolist() == NAMES


def test_names_stay_text_in_spreadsheets(plan, folder):
    with (folder / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["'=1+1", *NAMES[1:]]
    book = openpyxl.load_workbook(folder / "zones.xlsx")
    assert [sheet["A1"].value for sheet in book.worksheets[1:5]] == NAMES
    assert all(cell.data_type != "f" for sheet in book for row in sheet.rows for cell in row)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_drawing_claims_no_place_on_earth(tmp_path):
    drawing = town().set_crs(None, allow_override=True).assign(feet=1000.0)
    plan = geocake.divide(drawing, agents=2, length_column="feet", length_unit="ft")
    with pytest.raises(geocake.InputError, match="drawing"):
        plan.save(tmp_path, format="kml")
    plan.save(tmp_path, format="shapefile")
    assert gpd.read_file(tmp_path / "zones.geojson").crs.is_engineering
    assert geocake.load_plan(tmp_path).zones.crs is None
    assert geocake.check(tmp_path / "zones.geojson").summary["length_m"].sum() == pytest.approx(
        14 * 304.8
    )


def test_a_network_across_longitude_180_stays_in_one_place(tmp_path):
    road = shapely.LineString([(179.99, -16.8), (179.999, -16.8), (-179.98, -16.79)])
    geocake.divide(gpd.GeoDataFrame(geometry=[road], crs=4326), agents=2).save(tmp_path)
    assert abs(gpd.read_file(tmp_path / "zones.geojson").total_bounds).max() <= 180
    west, _, east, _ = gpd.read_file(tmp_path / "zones.gpkg", layer="territories").total_bounds
    assert east - west < 0.1
    assert geocake.check(tmp_path / "zones.geojson").valid


def test_features_with_no_line_are_listed_as_excluded(tmp_path):
    streets = town(3).set_axis(list("abcdef"))
    streets.loc["g"] = {"geometry": None}
    streets.loc["h"] = {"geometry": shapely.Point(500_000, 5_000_000)}
    geocake.divide(streets.set_crs(32631, allow_override=True), agents=2).save(tmp_path)
    assert geocake.load_plan(tmp_path).excluded["source_id"].sort_values().tolist() == ["g", "h"]


def test_a_large_plan_is_written_in_turn_and_in_batches_to_the_same_files(
    plan, folder, tmp_path, monkeypatch
):
    monkeypatch.setattr(files, "_MOST_LINES_AT_ONCE", 0)
    monkeypatch.setattr(geopackage, "_BATCH", 7)
    plan.save(tmp_path, format=["shapefile", "kml", "gpx"])
    for name in ("zones.shp", "zones.xlsx", "map.html"):
        assert contents(tmp_path)[name] == contents(folder)[name]
    assert geocake.load_plan(tmp_path).zones.equals(geocake.load_plan(folder).zones)


def test_through_lines_are_excluded_by_name_and_styled_apart(tmp_path):
    geocake.divide(town(4), 2, where="highway = 'primary'", output=tmp_path)
    excluded = gpd.read_file(tmp_path / "zones.gpkg", layer="excluded")
    assert sorted(excluded["street"]) == ["Column 1", "Column 2", "Row 1", "Row 2"]
    assert excluded["through"].all()
    with closing(sqlite3.connect(tmp_path / "zones.gpkg")) as database:
        styles = dict(database.execute("SELECT f_table_name, styleQML FROM layer_styles"))
    assert 'label="Through lines"' in styles["excluded"]


def test_the_docs_name_every_key_of_the_report():
    def keys_of(kind):
        for inner in typing.get_args(kind):
            yield from keys_of(inner)
        if dataclasses.is_dataclass(kind):
            for name, hint in typing.get_type_hints(kind).items():
                yield name
                yield from keys_of(hint)

    reference = Path(__file__).parents[2] / "docs/reference"
    page = "".join((reference / name).read_text("utf-8") for name in ("outputs.md", "routes.md"))
    keys = set(keys_of(Report))
    assert {"approach_m", "winner"} <= keys
    assert {key for key in keys if f"`{key}`" not in page} == set()
