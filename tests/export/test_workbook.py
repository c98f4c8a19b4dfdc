"""The workbook as a bill of quantities."""

import re
import sys
from pathlib import Path

import openpyxl
import pytest

import geocake
from geocake.export.sheets import rendering
from tests.api.towns import contents, lines, lonlat, town

BIDS = [
    {"name": "Ash", "rate": 1000, "highway=primary": 2500, "point_rate": 7},
    {"name": "Birch", "rate": 1300, "highway=primary": 1900, "point_rate": 9},
]


def workbook(plan, folder, **options):
    return openpyxl.load_workbook(plan.save(folder, **options) / "zones.xlsx")


def rows_of(sheet):
    """Return a sheet's rows by their headings, leaving out those that are blank."""
    _, headings, *rows = sheet.values
    return [dict(zip(headings, row, strict=True)) for row in rows if any(row)]


def words_in(book):
    cells = (cell for sheet in book for row in sheet.values for cell in row)
    return {word.strip(".,:()") for cell in cells for word in str(cell).lower().split()}


@pytest.fixture(scope="module")
def priced():
    lamps = lines([[(x, 0), (x, 1)] for x in range(10, 600, 20)])
    return geocake.divide(town(), BIDS, points=lamps.set_geometry(lamps.centroid))


def test_every_row_multiplies_out_and_the_totals_add_up(priced, tmp_path):
    book = workbook(priced, tmp_path)
    for bid, cost in zip(BIDS, priced.summary["amount"], strict=True):
        *rows, total = rows_of(book[bid["name"]])
        prices = {"residential": bid["rate"], "primary": bid["highway=primary"]}
        prices["Points"] = bid["point_rate"]
        for row in rows:
            assert row["Unit price"] == pytest.approx(prices[row["Class"]])
            assert row["Cost"] == pytest.approx(row["Quantity"] * row["Unit price"])
        subtotals = [row["Cost"] for row in rows if row["Street"] == "Subtotal"]
        streets = [row["Cost"] for row in rows if row["Street"] != "Subtotal"]
        assert [sum(streets), sum(subtotals), total["Cost"]] == pytest.approx([cost] * 3)
    assert rows_of(book["Quantities"])[-1]["Cost"] == pytest.approx(priced.report["total"])


def test_the_summary_has_the_points_the_total_and_the_cheapest_single_price(priced, tmp_path):
    ash, birch, total, single, *_ = rows_of(workbook(priced, tmp_path)["Summary"])
    assert ash["Points"] + birch["Points"] == total["Points"] == 30
    assert total["Cost"] == pytest.approx(ash["Cost"] + birch["Cost"])
    assert single["Agent"] == "Cheapest single agent: Birch"
    assert single["Cost"] == pytest.approx(3.6 * 1900 + 4.8 * 1300 + 30 * 9, rel=1e-3)


def test_a_reopened_plan_writes_the_same_workbook_and_map(priced, tmp_path):
    first = priced.save(tmp_path / "first")
    again = geocake.load_plan(first).save(tmp_path / "again")
    for name in ("zones.xlsx", "map.html"):
        assert contents(again)[name] == contents(first)[name]


def test_miles_change_no_amount(tmp_path):
    plan = geocake.divide(town(), BIDS, units="mi")
    book = workbook(plan, tmp_path)
    assert not {"km", "m"} & words_in(book)
    *rows, total = rows_of(book["Ash"])
    primary = next(row for row in rows if row["Class"] == "primary")
    assert (primary["Unit"], primary["Unit price"]) == ("mi", pytest.approx(2500 * 1.609344))
    assert total["Cost"] == pytest.approx(plan.summary["amount"][0])
    assert total["Length (ft)"] * 0.3048 == pytest.approx(plan.summary["length_m"][0])


def test_an_unpriced_plan_has_only_lengths(tmp_path):
    book = workbook(geocake.divide(town(), 2), tmp_path)
    headings = " ".join(heading for sheet in book for heading in rows_of(sheet)[0])
    assert "Length" in headings
    assert not re.search("Cost|Amount|Workload|price", headings)


def test_it_says_where_a_street_changes_hands_and_lists_it_as_split(tmp_path):
    street = lines([[(-100, 0), (100, 0)]], name=["High St"])
    book = workbook(geocake.divide(street, agents=["A", "B"]), tmp_path)
    row = rows_of(book["A"])[0]
    assert (row["Street"], row["Changes hands"]) == ("High St", "to B at 45.153477, 3.000000")
    split = rows_of(book["Split streets"])
    assert sorted((row["Street"], row["Agent"], round(row["Its part (m)"])) for row in split) == [
        ("High St", "A", 100),
        ("High St", "B", 100),
    ]


def test_unnamed_lines_are_located_by_their_cross_streets(tmp_path):
    streets = lines(
        [
            [(0, 0), (100, 0), (200, 0)],
            [(0, 100), (100, 100), (200, 100)],
            [(0, 0), (0, 50)],
            [(0, 50), (0, 100)],
            [(100, 0), (100, -70)],
            [(200, 130), (200, 160)],
        ],
        name=["Low St", "Top St", None, None, None, None],
    )
    book = workbook(geocake.divide(streets, ["A"], name_column="name"), tmp_path)
    assert {row["Street"]: round(row["Length (m)"]) for row in rows_of(book["A"])} == {
        "Low St": 200,
        "Top St": 200,
        "(no name) between Low St and Top St": 100,
        "(no name) near Top St": 30,
        "(no name) off Low St": 70,
        "Total": 600,
    }


def test_agents_keep_their_names_where_other_sheets_would_take_them(tmp_path):
    book = workbook(geocake.divide(town(3), ["Quantities", "summary"]), tmp_path)
    assert book.sheetnames[:4] == ["Summary", "Quantities", "summary_2", "Quantities_2"]


@pytest.mark.parametrize("works", [True, False])
def test_a_second_process_writes_the_same_bytes_or_is_done_without(
    priced, tmp_path, monkeypatch, works
):
    expected = contents(priced.save(tmp_path / "here"))["zones.xlsx"]
    monkeypatch.setattr(rendering, "_CELLS_WORTH_A_PROCESS", 0)
    if works:
        monkeypatch.delattr(rendering, "_render_here")
    else:
        monkeypatch.setattr(sys, "executable", str(tmp_path / "python-gone"))
    assert contents(priced.save(tmp_path / "there"))["zones.xlsx"] == expected


def test_names_and_classes_that_were_turned_off_stay_off(tmp_path):
    plan = geocake.divide(town(3), ["A"], name_column="none", class_column="none")
    reopened = geocake.load_plan(plan.save(tmp_path / "first"))
    first = rows_of(workbook(reopened, tmp_path / "again")["A"])[0]
    assert first["Street"] == "Line 0"
    assert "Class" not in first


def test_a_plan_of_format_1_lists_the_streets_that_it_did(tmp_path):
    stored = Path(__file__).parents[1] / "api" / "format_1" / "plan"
    plan = geocake.load_plan(stored)
    sheet = workbook(plan, tmp_path).worksheets[1]
    own = plan.zones[plan.zones["agent"] == sheet["A1"].value]
    listed = {(row["Street"], row["Class"]) for row in rows_of(sheet)}
    assert set(zip(own["name"], own["highway"], strict=True)) <= listed


def test_the_summary_gives_the_drive_from_a_yard(tmp_path):
    road = lines([[(0, 0), (2000, 0)]])
    plan = geocake.divide(road, [{"name": name, **lonlat(0, 0)} for name in "AB"])
    rows = rows_of(workbook(plan, tmp_path)["Summary"])[:2]
    assert sorted(row["Drive to zone (m)"] for row in rows) == pytest.approx([0, 1000], abs=1)


def test_an_award_is_added_up_by_lot_and_its_losers_get_no_sheet_or_pack(tmp_path):
    geocake.divide(town(), 3, output=tmp_path / "lots")
    bids = [{"name": "Ash", "rate": 100}, {"name": "Birch", "rate": 900}]
    book = workbook(geocake.award(tmp_path / "lots", bids=bids), tmp_path / "won", packs=True)
    ash, birch, *_ = rows_of(book["Summary"])
    assert (ash["Lots"], birch["Sheet"]) == ("Zone 1, Zone 2, Zone 3", "(wins nothing)")
    *lots, total = rows_of(book["Ash"])[-4:]
    assert [lot["Street"] for lot in lots] == [f"Subtotal for Zone {k}" for k in (1, 2, 3)]
    assert [lot["Cost"] for lot in lots] == pytest.approx([total["Cost"] / 3] * 3, rel=2e-3)
    assert [pack.name for pack in (tmp_path / "won" / "packs").iterdir()] == ["Ash"]
