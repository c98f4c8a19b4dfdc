"""Each agent's pack: complete, within what field apps take, and silent about rivals' prices."""

import base64
import json
import re
import sqlite3
import zipfile
from contextlib import closing

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geocake
from geocake.export.packs import devices, folder_names
from tests.api.towns import CRS, lines, lonlat, town

FORMATS = ["shapefile", "kml", "gpx"]
BIDS = [
    {"name": "Ash", "rate": 713_177.13, "highway=primary": 917_331.71, **lonlat(0, 0)},
    {"name": "Birch", "rate": 839_471.57, "highway=primary": 651_913.39},
    {"name": "Cedar", "column": "quote"},
]
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?(?:[eE][+-]?\d+)?")


@pytest.fixture(scope="module")
def plan():
    streets = town(5)
    quotes = 331_777.77 + 1_013.31 * np.arange(len(streets))
    return geocake.divide(
        streets.assign(quote=quotes, old_quote=quotes * 1.37), BIDS, credit="© Us"
    )


@pytest.fixture(scope="module")
def folder(plan, tmp_path_factory):
    return plan.save(tmp_path_factory.mktemp("packs"), packs=True, format=FORMATS)


def numbers_in(path):
    """Return every number in a file: as text, zipped, in a database, or packed in a page."""
    texts = [path.read_bytes().decode(errors="replace")]
    numbers = []
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as book:
            texts = [book.read(part).decode() for part in book.namelist()]
    elif path.suffix == ".gpkg":
        with closing(sqlite3.connect(path)) as database:
            texts = [re.sub(r"X'\w*'", "", line) for line in database.iterdump()]
            texts = [text.replace(",", " ") for text in texts]
    for packed in re.findall(r'"floats":"([^"]*)"', texts[0]):
        numbers += np.frombuffer(base64.b64decode(packed), "<f4").tolist()
    for written in NUMBER.findall("\n".join(texts)):
        # A comma may group digits, or part two numbers.
        numbers += [float(part) for part in {written.replace(",", ""), *written.split(",")} if part]
    return np.array(numbers)


def figures_of(plan, name):
    """Return an agent's rates, and its amounts for its zone, its classes, streets and pieces."""
    own = plan.zones[plan.zones["agent"] == name]
    sums = [own.groupby(key)["amount"].sum() for key in ("agent", "highway", "name")]
    bid = next(bid for bid in BIDS if bid["name"] == name)
    rates = [bid[key] for key in ("rate", "highway=primary") if key in bid]
    quotes = plan.zones[["quote", "old_quote"]].to_numpy().ravel() if "column" in bid else []
    figures = np.concatenate([rates, quotes, own["amount"], *sums])
    return figures[figures > 10_000]


def found(secrets, path):
    """Return the secrets that a file holds, even if rounded to whole numbers."""
    return secrets[(abs(secrets[:, None] - numbers_in(path)) <= 0.5).any(axis=1)]


def test_no_file_of_a_pack_holds_a_rivals_price(plan, folder):
    names = list(plan.summary["name"])
    totals = [plan.report["total"], plan.report["cheapest_single"]["total"]]
    for name in names:
        rivals = [figures_of(plan, rival) for rival in names if rival != name]
        secrets = np.concatenate([totals, *rivals])
        for path in (folder / "packs" / name).iterdir():
            assert found(secrets, path).tolist() == [], path
            assert not re.search(rb"quote|single agent,? [ABC]", path.read_bytes()), path


@pytest.mark.parametrize(
    "name", ["map.html", "zones.xlsx", "zones.gpkg", "zones.geojson", "zones.dbf", "zones.kml"]
)
def test_that_search_does_find_the_prices_in_the_plans_own_files(plan, folder, name):
    assert len(found(figures_of(plan, "Birch"), folder / name)) > 3


def test_no_file_of_a_winners_pack_holds_a_rivals_bid(tmp_path):
    geocake.divide(town(5), 3, output=tmp_path / "lots")
    bids = [{key: bid[key] for key in ("name", "rate", "highway=primary")} for bid in BIDS[:2]]
    award = geocake.award(tmp_path / "lots", bids=bids, max_lots=2)
    folder = award.save(tmp_path / "award", packs=True, format=FORMATS)
    for name, rival in (("Ash", "Birch"), ("Birch", "Ash")):
        offers = np.array([lot["bids"][rival] for lot in award.report["tender"]["lots"]])
        assert len(found(offers, folder / "award.csv")) == 3
        secrets = np.r_[offers, figures_of(award, rival), award.report["total"]]
        for path in (folder / "packs" / name).iterdir():
            assert found(secrets, path).tolist() == [], path


def test_a_line_moved_by_hand_does_not_carry_its_price_into_a_pack(plan, tmp_path):
    edited = plan.save(tmp_path / "edited")
    zones = plan.zones.copy()
    zones.loc[zones["amount"][zones["agent"] == "Birch"].idxmax(), "agent"] = "Ash"
    zones.to_file(edited / "zones.gpkg", layer="pieces")
    with pytest.raises(geocake.InputError, match="last agent's price"):
        geocake.load_plan(edited).save(tmp_path / "out", packs=True)
    assert not (tmp_path / "out").exists()


def test_lines_that_are_drawn_twice_are_reported_and_not_billed(tmp_path, caplog):
    zones = geocake.divide(town(3), 2).zones
    twice = zones.iloc[[0, *range(len(zones))]]
    assert not geocake.check(twice, source=town(3), packs=True, output=tmp_path).valid
    assert "No packs were written" in caplog.text
    assert (tmp_path / "report.json").exists()
    assert not (tmp_path / "packs").exists()


def test_a_pack_holds_its_own_zone_in_every_format(plan, folder):
    for agent in plan.summary.itertuples():
        pack = folder / "packs" / agent.name
        for name, layer in [
            ("zones.gpkg", "pieces"),
            ("zones.geojson", None),
            ("zones.shp", None),
            ("zones.kml", None),
            ("zones.gpx", "tracks"),
        ]:
            length = gpd.read_file(pack / name, layer=layer).to_crs(CRS).length.sum()
            assert length == pytest.approx(agent.length_m, rel=2e-3), name
        for name in ("map.html", "print.html", "streets.xlsx"):
            assert len(found(np.array([agent.amount]), pack / name)) == 1, name
        page = (pack / "map.html").read_text(encoding="utf-8")
        payload = json.loads(re.search(r'id="plan">(.*?)</script>', page).group(1))
        assert [listed["name"] for listed in payload["agents"]] == [agent.name]


def test_field_files_have_one_feature_for_each_street(plan, folder):
    streets = sorted(set(plan.zones["name"][plan.zones["agent"] == "Ash"]))
    placemarks = gpd.read_file(folder / "packs" / "Ash" / "zones.kml")
    tracks = gpd.read_file(folder / "packs" / "Ash" / "zones.gpx", layer="tracks")
    assert placemarks["Name"].tolist() == tracks["name"].tolist() == streets
    assert re.fullmatch(r"Ash, \d+ m, (primary|residential)", tracks["desc"][0])


@pytest.mark.parametrize(("limit", "most"), [("MOST_FEATURES", 4), ("_MOST_VERTICES", 20)])
def test_field_files_are_split_to_fit(tmp_path, monkeypatch, limit, most):
    monkeypatch.setattr(devices, limit, most)
    plan = geocake.divide(town(5), ["A"])
    pack = plan.save(tmp_path, packs=True, format=["kml", "gpx"]) / "packs" / "A"
    assert sorted(path.name for path in pack.glob("*.gpx")) == [
        f"zones-{number}-of-3.gpx" for number in (1, 2, 3)
    ]
    files = [gpd.read_file(path) for path in sorted(pack.glob("*.kml"))]
    assert [len(streets) for streets in files] == [4, 4, 2]
    assert {name for streets in files for name in streets["Name"]} == set(plan.zones["name"])


def test_a_street_with_more_lines_than_a_file_takes_is_shared_out(tmp_path, monkeypatch):
    monkeypatch.setattr(devices, "MOST_FEATURES", 25)
    plan = geocake.divide(town(5).assign(name="Maze"), ["A"], name_column="name")
    pack = plan.save(tmp_path, packs=True, format="kml") / "packs" / "A"
    files = [gpd.read_file(path).to_crs(CRS).geometry.to_numpy() for path in pack.glob("*.kml")]
    assert sorted(shapely.get_num_geometries(streets).sum() for streets in files) == [11, 25]
    assert sum(shapely.length(streets).sum() for streets in files) == pytest.approx(4000, abs=2)


def test_unsafe_names_get_safe_and_different_folders(tmp_path, caplog):
    names = ["../up", "a/b", "A_B", "NUL.txt", "Final!", "<b>x</b> & y", "é" * 300]
    plan = geocake.divide(town(4), names)
    packs = plan.save(tmp_path / "plan", packs=True, format="kml") / "packs"
    safe = ["_up", "a_b_2", "A_B", "_NUL.txt", "Final!", "_b_x__b_ & y", "é" * 60]
    assert [path.name for path in tmp_path.iterdir()] == ["plan"]
    assert sorted(path.name for path in packs.iterdir()) == sorted(safe)
    for name, place in zip(names, safe, strict=True):
        text = (packs / place / "zones.geojson").read_text(encoding="utf-8")
        assert {line["properties"]["agent"] for line in json.loads(text)["features"]} == {name}
        assert (packs / place / "zones.gpkg").exists()
    assert "The pack of 'a/b' is in packs/a_b_2." in caplog.text
    assert "<b>" not in (packs / safe[5] / "print.html").read_text(encoding="utf-8")


def test_names_that_a_file_system_takes_for_the_same_are_told_apart():
    assert folder_names(["e\u0301", "É", "x.", "x ", "a\u202eb"]) == ["é_2", "É", "x", "x_2", "a_b"]


def test_a_drawing_with_no_names_has_packs_too(tmp_path):
    drawing = lines([[(0, 0), (10, 0)]], feet=[900.0]).set_crs(None, allow_override=True)
    plan = geocake.divide(drawing, 2, length_column="feet", length_unit="ft", units="mi")
    page = (plan.save(tmp_path, packs=True) / "packs" / "Zone 1" / "print.html").read_text("utf-8")
    assert "450 ft" in page
    assert "North" not in page
