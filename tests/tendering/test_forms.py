"""A bid form is written, filled in, and read back."""

import shutil
import subprocess

import geopandas as gpd
import openpyxl
import pytest
import shapely

import geocake
from geocake import InputError
from tests.support import CASES, missing
from tests.tendering.filling import fill

ALDER = {"primary": 9000, "secondary": 7000, "residential": 4000}
BIRCH = {"primary": 11000, "secondary": 8000, "residential": 3600}


def bids_of(plan, name):
    return {lot["name"]: lot["bids"][name] for lot in plan.report["tender"]["lots"]}


def test_the_form_has_the_quantities_and_no_prices(lots):
    zones = gpd.read_file(lots / "zones.geojson")
    due = zones.groupby(["agent", "highway"])["length_m"].sum() / 1000
    rows = openpyxl.load_workbook(lots / "bid-form.xlsx")["Lots"].iter_rows(values_only=True)
    items = [row for row in rows if row[2] == "km"]
    assert {row[:2]: row[3] for row in items} == due.round(3).to_dict()
    assert all(row[4] is None and row[6].startswith("=") for row in items)


def test_filled_forms_are_the_same_bids_as_a_table(lots, tmp_path):
    forms = [
        fill(lots, tmp_path / "a.xlsx", "Alder Paving", ALDER, most=50),
        fill(lots, tmp_path / "b.xlsx", "Birch Roads", BIRCH),
    ]
    plan = geocake.award(lots, forms)
    table = geocake.award(lots, CASES / "bids/clean.csv")
    for name in ("Alder Paving", "Birch Roads"):
        assert bids_of(plan, name) == pytest.approx(bids_of(table, name))
    assert plan.zones.groupby("agent")["lot"].nunique()["Alder Paving"] <= 3


def test_single_lots_can_be_priced_and_declined(lots, tmp_path):
    by_lot = {"Zone 1": dict.fromkeys(BIRCH, 100), "Zone 2": {"residential": "No"}}
    forms = [
        fill(lots, tmp_path / "a.xlsx", "Alder", ALDER),
        fill(lots, tmp_path / "b.xlsx", "Birch", BIRCH, by_lot),
    ]
    plan = geocake.award(lots, forms)
    first = plan.zones[plan.zones["lot"] == "Zone 1"]
    assert set(first["agent"]) == {"Birch"}
    assert first["amount"].sum() == pytest.approx(first["length_m"].sum().round() / 10)
    assert bids_of(plan, "Birch")["Zone 2"] is None
    assert plan.report["total"] == pytest.approx(plan.zones["amount"].sum())


def test_a_bidder_may_price_only_by_lot(lots, tmp_path):
    by_lot = {f"Zone {number}": dict.fromkeys(ALDER, 1000 * number) for number in range(1, 7)}
    plan = geocake.award(lots, fill(lots, tmp_path / "a.xlsx", "Alder", {}, by_lot))
    lengths = plan.zones.groupby(["lot", "highway"])["length_m"].sum().round().groupby("lot").sum()
    assert list(bids_of(plan, "Alder").values()) == pytest.approx(
        list(lengths * [1, 2, 3, 4, 5, 6])
    )


@pytest.mark.parametrize(
    ("name", "prices", "by_lot", "reason"),
    [
        (None, ALDER, None, "cell B6.*name is missing"),
        ("Alder", {}, None, "has no prices"),
        ("Alder", ALDER | {"primary": None}, None, r"cell C\d+"),
        ("Alder", ALDER, {"Zone 1": {"residential": "-5%"}}, r"cell E\d+.*is a discount"),
        ("Alder", ALDER, {"Zone 1": {"residential": "ask"}}, r"cell E\d+.*not a number"),
    ],
)
def test_an_incomplete_form_is_refused(lots, tmp_path, name, prices, by_lot, reason):
    with pytest.raises(InputError, match=reason):
        geocake.award(lots, fill(lots, tmp_path / "a.xlsx", name, prices, by_lot))


def test_a_form_for_other_lots_is_refused(lots, tmp_path):
    form = fill(lots, tmp_path / "a.xlsx", "Alder", ALDER)
    with pytest.raises(InputError, match="does not match the lots"):
        geocake.award(geocake.divide(CASES / "town.geojson", 5), form)


def test_a_form_that_has_lost_its_second_sheet_is_pointed_out(lots, tmp_path):
    book = openpyxl.load_workbook(fill(lots, tmp_path / "a.xlsx", "Alder", ALDER))
    book["Lots"].sheet_state = "hidden"
    book.save(tmp_path / "a.xlsx")
    assert (
        "without its sheet 'Lots'" in geocake.award(lots, tmp_path / "a.xlsx").report["verdict"][2]
    )


def test_awkward_classes_miles_and_points(tmp_path):
    classes = ["Total", "=1+1", "a;b", "b", None, "other", "Points", "2.0"]
    ends = [[(500_000 + 1609.344 * (k + end), 0) for end in (0, 1)] for k in range(len(classes))]
    road = gpd.GeoDataFrame({"kind": classes}, geometry=shapely.linestrings(ends), crs=32631)
    lamp = gpd.GeoDataFrame(geometry=[shapely.Point(500_100, 1)], crs=32631)
    lots = tmp_path / "lots"
    options = {"class_column": "kind", "units": "mi", "format": "bid-form", "points": lamp}
    geocake.divide(road, ["=A", "B"], output=lots, **options)

    rows = list(openpyxl.load_workbook(lots / "bid-form.xlsx")["Bid"].iter_rows(values_only=True))
    quantities = {row[0]: row[3] for row in rows if row[1] in ("mile", "point")}
    assert sum(quantities.values()) == pytest.approx(len(classes) + 1, rel=1e-3)
    prices = {label: 10 * 3**place for place, label in enumerate(quantities)}
    book = openpyxl.load_workbook(lots / "bid-form.xlsx")
    book["Bid"]["B6"] = "Alder"
    for label, unit, price, *_ in book["Bid"].iter_rows():
        if unit.value in ("mile", "point"):
            price.value = prices[label.value]
    book.save(tmp_path / "a.xlsx")
    total = geocake.award(lots, tmp_path / "a.xlsx").report["total"]
    assert total == pytest.approx(sum(prices[label] * quantities[label] for label in prices))


def test_libreoffice_works_out_the_totals_that_are_awarded(lots, tmp_path):
    if not shutil.which("soffice"):
        missing("LibreOffice on PATH")
    by_lot = {"Zone 1": {"residential": 2500.5}, "Zone 2": {"residential": "no"}}
    form = fill(
        lots, tmp_path / "b.xlsx", "Birch", BIRCH | {"primary": "=10000*1.1"}, by_lot, lump_sum=77.5
    )
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    converting = ["--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "saved", form]
    subprocess.run(["soffice", profile, *converting], check=True, timeout=120)
    saved = tmp_path / "saved/b.xlsx"

    plan = geocake.award(lots, [saved, [{"name": "Alder", "rate": 4000}]])
    assert plan.report["warnings"] == []
    bids = bids_of(plan, "Birch")
    rows = openpyxl.load_workbook(saved, data_only=True)["Bid"].iter_rows(values_only=True)
    shown = {row[0]: row[4] for row in rows}
    assert shown["Zone 2"] == "no bid"
    assert bids.pop("Zone 2") is None
    assert {lot: shown[lot] for lot in bids} == bids
    assert shown["Total"] == pytest.approx(sum(bids.values()) + 77.5, abs=1e-6)
