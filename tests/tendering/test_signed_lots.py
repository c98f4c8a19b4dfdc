"""After signing: the record, a check, an edit, and the replacing of a firm."""

import hashlib
import json
import shutil

import openpyxl
import pandas as pd
import pytest

import geocake
from geocake import InputError
from geocake.cli import run
from tests.support import CASES
from tests.tendering.filling import warnings_of, winners

TENDER = CASES / "tender"
LOTS = TENDER / "lots"


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    folder = tmp_path_factory.mktemp("signed") / "award"
    return geocake.award(LOTS, TENDER / "three.csv", max_lots=2, output=folder), folder


@pytest.fixture(scope="module")
def with_lot_price():
    return geocake.award(LOTS, [TENDER / "alder.xlsx", TENDER / "birch_lot_price.xlsx"])


def amounts(plan):
    return plan.zones.groupby("lot")["amount"].sum().round(2).to_dict()


def test_the_record_says_who_bid_what_was_passed_over_and_why(tmp_path):
    bids = tmp_path / "bids.csv"
    rows = ["Bidder,All other ($/km)", "<b>Ash</b>,4000", "Bay,4400", "Engineer's estimate,3000"]
    bids.write_text("\n".join(rows), encoding="utf-8")
    plan = geocake.award(LOTS, bids, max_lots=3, output=tmp_path / "out")
    checksum = hashlib.sha256(bids.read_bytes()).hexdigest()
    assert [each["checksum"] for each in plan.report["tender"]["bidders"]] == [checksum] * 2
    page = (tmp_path / "out/award-record.html").read_text(encoding="utf-8")
    for words in (
        checksum,
        "because of the limit of 3 lots",
        "an estimate or an average is no bid",
    ):
        assert words in page
    assert f"{plan.report['total']:,.2f}" in page
    assert "<b>" not in page


def test_a_check_keeps_the_lots_and_their_prices_in_the_packs(with_lot_price, tmp_path):
    checked = geocake.check(
        with_lot_price, source=TENDER / "town.geojson", packs=True, output=tmp_path
    )
    assert (amounts(checked), checked.report["warnings"]) == (amounts(with_lot_price), [])
    (lot,) = [name for name, firm in winners(checked).items() if firm == "Birch Roads"]
    sheet = openpyxl.load_workbook(tmp_path / "packs/Birch Roads/streets.xlsx")["Quantities"]
    rows = {row[0]: row for row in sheet.iter_rows(values_only=True)}
    assert rows["residential"][1] == lot
    assert rows["residential"][-2] == 3000
    assert rows["Total"][-1] == pytest.approx(amounts(with_lot_price)[lot])
    assert amounts(geocake.check(tmp_path)) == amounts(with_lot_price)


def test_a_line_that_is_moved_takes_the_prices_of_its_new_lot(with_lot_price, tmp_path):
    plan = geocake.load_plan(with_lot_price.save(tmp_path))
    zones = plan.zones
    own = zones["agent"] == "Birch Roads"
    lot = zones["lot"][own].iloc[0]
    beside = zones.touches(zones[own].union_all()) & ~own & (zones["highway"] == "residential")
    row = zones.index[beside][0]
    zones.loc[row, ["agent", "lot"]] = "Birch Roads", lot
    checked = geocake.check(plan, source=TENDER / "town.geojson")
    due = amounts(with_lot_price)[lot] + 3 * zones.loc[row, "length_m"]
    assert amounts(checked)[lot] == pytest.approx(due, abs=0.02)
    assert f"{lot} was signed for {amounts(with_lot_price)[lot]:,.2f}" in warnings_of(checked)


def test_only_the_lots_of_a_firm_that_has_gone_are_awarded_again(three):
    first, folder = three
    kept = {lot: firm for lot, firm in winners(first).items() if firm != "Cedar"}
    afresh = geocake.award(LOTS, TENDER / "without_cedar.csv", max_lots=2)
    assert winners(afresh)["Zone 1"] == "Birch" != kept["Zone 1"]

    again = geocake.award(LOTS, TENDER / "without_cedar.csv", max_lots=2, previous=folder)
    assert kept.items() <= winners(again).items()
    assert set(again.changes["previous"]) == {"Cedar"}
    assert again.report["changes"]["moved_fraction"] == pytest.approx(0.5, abs=1e-3)
    assert "(50%) has changed hands" in " ".join(again.report["verdict"])


def test_signed_lots_keep_their_prices_when_the_bids_rise(three):
    first, _ = three
    dearer = pd.read_csv(TENDER / "without_cedar.csv", index_col=0).mul(1.5).reset_index()
    again = geocake.award(LOTS, dearer, previous=first, rate_unit="km")
    for lot, firm in winners(first).items():
        assert (amounts(again)[lot] == amounts(first)[lot]) == (firm != "Cedar")
    assert "To keep that limit, give --max-lots 2" in warnings_of(again)
    assert amounts(geocake.check(again)) == amounts(again)


def test_a_firm_under_a_new_spelling_is_pointed_out(three):
    bids = pd.read_csv(TENDER / "three.csv").replace("Cedar", "Cedar Ltd")
    assert "If 'Cedar Ltd' is the same" in warnings_of(geocake.award(LOTS, bids, previous=three[0]))


def test_what_cannot_be_kept_is_refused(three, lots):
    first, folder = three
    bids = TENDER / "three.csv"
    for plan, options, reason in [
        (LOTS, {"previous": LOTS}, "must be an earlier award"),
        (lots, {"previous": first}, "other lines than these lots"),
        (LOTS, {"previous": first, "max_lots": 1}, "Cedar keeps 2 signed lots"),
        (LOTS, {"previous": folder, "output": folder, "overwrite": True}, "replace the signed one"),
    ]:
        with pytest.raises(InputError, match=reason):
            geocake.award(plan, bids, **options)


def test_divide_names_award_for_an_award(three, tmp_path, capsys):
    folder = shutil.copytree(three[1], tmp_path / "award")
    command = [
        "divide",
        "--config",
        folder / "rerun.toml",
        "--previous",
        folder,
        "-o",
        tmp_path / "x",
    ]
    assert run(list(map(str, command))) == 2
    assert "geocake award --previous" in " ".join(capsys.readouterr().err.split())


def test_an_award_that_stored_no_prices_gets_them_back_from_its_bill(with_lot_price, tmp_path):
    path = with_lot_price.save(tmp_path) / "report.json"
    report = json.loads(path.read_bytes())
    del report["tender"]["bidders"]
    for lot in report["tender"]["lots"]:
        del lot["prices"]
    path.write_text(json.dumps(report), encoding="utf-8")
    checked = geocake.check(tmp_path, source=TENDER / "town.geojson")
    assert (amounts(checked), checked.report["warnings"]) == (amounts(with_lot_price), [])
