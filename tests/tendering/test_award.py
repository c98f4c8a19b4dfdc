"""From a folder of lots and a table of bids to a plan of the winners."""

import json
import shutil
from itertools import product

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import geocake
from geocake import InputError
from geocake.cli import run
from tests.support import CASES

BIDS = CASES / "bids"
CLEAN = pd.read_csv(BIDS / "clean.csv")


def bids_by_lot(lots):
    """Price each lot for each firm, straight from its lines."""
    zones = gpd.read_file(lots / "zones.geojson")
    km = zones.pivot_table("length_m", "agent", "highway", "sum", fill_value=0).round() / 1000
    rates = CLEAN.set_index("name").rename(columns=lambda name: name.removeprefix("highway="))
    return km @ rates.T.loc[km.columns]


def test_the_command_writes_the_cheapest_award(lots, tmp_path, capsys):
    prices = bids_by_lot(lots)
    best = min(
        sum(prices.iloc[lot, firm] for lot, firm in enumerate(firms))
        for firms in product(range(3), repeat=6)
        if max(map(firms.count, firms)) <= 2
    )
    out = tmp_path / "out"
    command = ["award", lots, "--bids", BIDS / "clean.csv", "--max-lots", "2", "-o", out]
    assert run(list(map(str, command))) == 0
    assert "The caps cost" in capsys.readouterr().out

    report = json.loads((out / "report.json").read_text(encoding="utf-8"))
    assert report["total"] == pytest.approx(best)
    assert report["tender"]["uncapped"] == pytest.approx(prices.min(axis=1).sum())
    zones = gpd.read_file(out / "zones.geojson")
    before = gpd.read_file(lots / "zones.geojson")
    assert zones["lot"].equals(before["agent"])
    assert zones.geometry.equals(before.geometry)
    assert zones["amount"].sum() == pytest.approx(best)

    table = pd.read_csv(out / "award.csv")
    stated = table.pivot_table("bid", "lot", "bidder")
    assert stated.to_numpy() == pytest.approx(prices.to_numpy())
    winners = table[table["awarded"] == "yes"].set_index("lot")["bidder"]
    assert zones["agent"].tolist() == winners[zones["lot"]].tolist()

    assert geocake.load_plan(out).report["tender"] == report["tender"]
    assert run(["award", "--config", str(out / "rerun.toml"), "-o", str(tmp_path / "again")]) == 0
    assert (tmp_path / "again/zones.geojson").read_bytes() == (out / "zones.geojson").read_bytes()


def test_without_caps_each_lot_goes_to_its_lowest_bidder(lots):
    plan = geocake.award(lots, BIDS / "clean.csv")
    winners = plan.zones.groupby("lot")["agent"].first()
    assert winners.to_dict() == bids_by_lot(lots).idxmin(axis=1).to_dict()
    assert "Cedar Works" in " ".join(plan.report["verdict"][3:])
    assert all(len(set(json.loads(names))) > 1 for names in plan.handovers["agents"])


def test_bars_and_shares_hold_across_several_tables(lots):
    first = [{"name": "Alder", "rate": 1000, "highway=primary": "no", "max_share": 34}]
    second = [{"name": "Birch", "rate": 2000}, {"name": "Cedar", "rate": 3000, "min_share": 10}]
    zones = geocake.award(lots, [pd.DataFrame(first), pd.DataFrame(second)]).zones
    assert zones.groupby("agent")["lot"].nunique()["Cedar"] == 1
    assert zones[zones["agent"] == "Alder"]["lot"].nunique() in (1, 2)
    assert "Alder" not in set(zones[zones["highway"] == "primary"]["agent"])


def test_an_award_checks_as_valid():
    plan = geocake.award(geocake.divide(CASES / "town.geojson", 6), CLEAN, max_lots=3)
    checked = geocake.check(plan)
    assert checked.valid
    assert checked.report["total"] == pytest.approx(plan.report["total"])


def test_columns_points_and_a_source_column_named_lot():
    lines = [shapely.LineString([(500_000 + x, 0), (501_000 + x, 0)]) for x in (0, 1000, 2000)]
    road = gpd.GeoDataFrame({"Lot": list("abc"), "price": [10, 20, 60]}, geometry=lines, crs=32631)
    lamps = gpd.GeoDataFrame(geometry=shapely.points([(500_100, 1), (500_200, 1)]), crs=32631)
    plan = geocake.divide(road, 2, points=lamps)
    award = geocake.award(plan, [{"name": "Alder", "column": "price", "point_rate": 7}])
    assert award.report["total"] == pytest.approx(90 + 2 * 7)
    assert set(award.zones["source_Lot"]) == set("abc")


def test_lots_of_the_first_format_can_be_awarded():
    plan = geocake.award(CASES.parent / "api/format_1/plan", [{"name": "Alder", "rate": 5}])
    assert plan.report["total"] == pytest.approx(5 * plan.zones["length_m"].sum() / 1000, abs=0.02)


@pytest.mark.parametrize(
    ("bids", "reason"),
    [
        (BIDS / "blank_price.csv", r"blank_price.csv, cell [A-Z]\d"),
        (BIDS / "percent_rate.csv", r"percent_rate.csv, cell [A-Z]\d"),
        (CLEAN.assign(max_share=30), "add up to 90%"),
        (CLEAN.assign(min_share=40), "add up to 120%"),
        (CLEAN[["name"]], "has no prices"),
        ([BIDS / "clean.csv"] * 2, "bids twice"),
        (None, "Give the bids"),
    ],
)
def test_doubtful_bids_are_refused(lots, bids, reason):
    with pytest.raises(InputError, match=reason):
        geocake.award(lots, bids)


def test_unfit_lots_are_refused(lots, tmp_path):
    with pytest.raises(InputError, match="replace its own lots"):
        geocake.award(lots, CLEAN, output=lots, overwrite=True)
    with pytest.raises(InputError, match="an award already"):
        geocake.award(geocake.award(lots, CLEAN), CLEAN)
    with pytest.raises(InputError, match="must be a plan or its folder"):
        geocake.award(lots / "zones.gpkg", CLEAN)
    edited = shutil.copytree(lots, tmp_path / "edited") / "zones.geojson"
    edited.write_bytes(edited.read_bytes().replace(b"Zone 1", b"Zone 2", 1))
    with pytest.raises(InputError, match="geocake check"):
        geocake.award(edited.parent, CLEAN)
