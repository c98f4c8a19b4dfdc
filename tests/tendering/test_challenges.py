"""Bids that could give the work to the wrong firm, on lots and forms of format 2."""

import functools
from itertools import permutations

import openpyxl
import pandas as pd
import pytest

import geocake
from geocake import InputError
from tests.support import CASES
from tests.tendering.filling import warnings_of, winners

TENDER = CASES / "tender"
TOWN = TENDER / "town.geojson"


@functools.cache
def saved(name):
    return geocake.load_plan(TENDER / name)


def award(*bids, lots="lots", **options):
    files = [TENDER / bid if isinstance(bid, str) else bid for bid in bids]
    return geocake.award(saved(lots), files, **options)


def result(plan):
    return set(plan.zones["agent"]), round(plan.report["total"])


def table(tmp_path, text, name="bids.csv"):
    (tmp_path / name).write_text(text.replace("|", "\n"), encoding="utf-8")
    return tmp_path / name


def changed(tmp_path, sheet="Bid", **cells):
    book = openpyxl.load_workbook(TENDER / "alder.xlsx")
    for cell, value in cells.items():
        book[sheet][cell] = value
    book.save(tmp_path / "changed.xlsx")
    return tmp_path / "changed.xlsx"


def test_a_form_of_format_2_gives_the_total_that_it_shows():
    plan = award("alder.xlsx")
    assert (result(plan), plan.report["warnings"]) == (({"Alder Paving"}, 64_826), [])


def test_a_blank_price_is_not_filled_from_all_other(tmp_path):
    with pytest.raises(InputError, match=r"u_blank\.xlsx, sheet 'Bid', cell C11.*empty"):
        award("u_alder.xlsx", "u_blank.xlsx", lots="lots_unclassed")
    own = table(tmp_path, "Bidder,Birch,|Class,Unit,Unit price|Primary,km,|All other,km,3000")
    with pytest.raises(InputError, match=r"cell C3.*is empty"):
        award(own)


def test_a_bidders_own_minimum_means_that_or_nothing(tmp_path):
    assert result(award("alder.xlsx", "min_share.xlsx")) == ({"Alder Paving"}, 64_826)
    rival = [{"name": "Birch", "rate": 4100, "highway=primary": 8000, "highway=secondary": 7000}]
    assert len(result(award("alder.xlsx", rival))[0]) == 2
    assert result(award(changed(tmp_path, B7=100), rival)) == ({"Alder Paving"}, 64_826)


def test_the_buyers_minimum_needs_attention_if_it_raises_the_total():
    dear = award("alder.xlsx", [{"name": "Local", "rate": 6000, "min_share": 20}])
    assert "Local" in result(dear)[0]
    assert f"raises the total by {dear.report['total'] - 64_825.93:,.0f}" in warnings_of(dear)
    assert not award("alder.xlsx", [{"name": "Local", "rate": 3900, "min_share": 20}]).report[
        "warnings"
    ]


def test_a_table_with_no_unit_is_read_in_that_of_the_lots():
    plan = award("alder_mile_form.xlsx", "no_unit.csv", lots="lots_in_miles")
    assert result(plan) == ({"Birch Roads"}, 60_048)
    assert "no_unit.csv states no unit, so all its prices are taken per mile" in warnings_of(plan)
    told = award("alder_mile_form.xlsx", "no_unit.csv", lots="lots_in_miles", rate_unit="mi")
    assert (result(told), told.report["warnings"]) == (result(plan), [])


def test_a_table_in_another_unit_is_pointed_out(tmp_path):
    plan = award("alder.xlsx", table(tmp_path, "Bidder,All other ($/mile)|Birch,6000"))
    assert result(plan) == ({"Birch"}, 52_962)
    assert "per mile, and the tender is per km" in warnings_of(plan)


@pytest.mark.parametrize(
    ("sheet", "cells", "reason"),
    [
        ("Bid", {"B11": "mile"}, "cell B11.*the unit is 'km', not 'mile'"),
        ("Lots", {"C7": "mile"}, "cell C7.*the unit is 'km', not 'mile'"),
        ("Bid", {"C11": "4000/mile"}, "cell C11.*another unit"),
        ("Lots", {"E7": "4000 per mile"}, "cell E7.*another unit"),
        ("Lots", {"E7": "10%"}, "cell E7.*no price"),
        ("Lots", {"E7": "$3900", "E8": "8000 €"}, "one currency"),
        ("Bid", {"D11": 10}, "cell D11.*the quantity"),
        ("Bid", {"A12": "Fuel"}, "cell A12.*no further 'Fuel'"),
    ],
)
def test_a_changed_form_is_refused(tmp_path, sheet, cells, reason):
    with pytest.raises(InputError, match=reason):
        award(changed(tmp_path, sheet, **cells))


@pytest.mark.parametrize(
    ("sheet", "cells", "words"),
    [
        ("Bid", {"F11": "plus VAT"}, "cell F11 holds 'plus VAT', which was not asked for"),
        ("Bid", {"E14": 60_000}, "shows '60000', but the form's unit prices give 64,825.9"),
        ("Lots", {"E9": "no"}, "cell E9 holds 'no'"),
    ],
)
def test_what_a_form_did_not_ask_for_is_pointed_out(tmp_path, sheet, cells, words):
    assert words in warnings_of(award(changed(tmp_path, sheet, **cells)))


def test_prices_for_single_lots_pass_the_same_guards():
    with pytest.raises(InputError, match=r"sheet 'Lots', cell E7.*surcharge"):
        award("alder.xlsx", "plus_in_lot.xlsx")
    plan = award("alder.xlsx", "zero_in_lot.xlsx")
    assert winners(plan)["Zone 1"] == "Cedar"
    assert "cell E7 (column 'Price for this lot') holds 0" in warnings_of(plan)


@pytest.mark.parametrize(
    "text",
    [
        "Bidder,All other ($/km)|Birch,4100",
        "Prices in USD per km|Bidder,All other|Birch,4100",
        "Bidder,Currency,All other|Birch,gbp,4100",
        "Bidder,Class,Unit,Unit price|Birch,All other,CHF/km,4100",
    ],
)
def test_currencies_are_compared_across_the_bids(tmp_path, text):
    with pytest.raises(InputError, match="one currency"):
        award("euro.xlsx", table(tmp_path, text))


def test_two_forms_in_two_currencies_are_refused_and_two_spellings_of_one_are_not(tmp_path):
    with pytest.raises(InputError, match="'Euro' is in '€', and that of 'Dollar' in '\\$'"):
        award("euro.xlsx", "dollar.xlsx")
    same = table(tmp_path, "Bidder,All other (EUR/km)|CAD Roads,4500")
    assert award("euro.xlsx", same).report["warnings"] == []


def test_a_tie_is_named_and_does_not_go_by_the_order_of_the_rows():
    plan = award("tie.csv")
    assert result(plan) == ({"Alder"}, 56_823)
    assert "There is a tie" in warnings_of(plan)
    assert "name comes first in the alphabet" in warnings_of(plan)
    assert "'Alder' and 'Birch' have the same prices" in warnings_of(plan)
    rows = pd.read_csv(TENDER / "tie.csv")
    for order in list(permutations(range(3)))[1::2]:
        capped = award(rows.iloc[list(order)], max_lots=3)
        assert list(winners(capped).values()) == ["Alder", "Alder", "Alder", "Birch"]


def test_a_bid_far_below_the_others_is_shown_with_the_next(tmp_path):
    assert "far below the next bid: 62,825 from Alder" in warnings_of(award("low.csv"))
    one_slip = warnings_of(award(changed(tmp_path, C12=900), "euro.xlsx"))
    assert "for 'primary' in Zone 1" in one_slip


def test_a_bid_of_nothing_wins_with_a_warning():
    plan = award("zero.csv")
    assert result(plan) == ({"Cedar"}, 0)
    assert "zero.csv, cell C4 (column 'All other') holds 0" in warnings_of(plan)
    assert geocake.check(plan).report["total"] == 0


def test_one_firm_under_two_spellings_is_pointed_out():
    plan = award("alder.xlsx", "alder_dot.xlsx", max_lots=2)
    assert "'Alder Paving' and 'Alder Paving.' have nearly the same name" in warnings_of(plan)


def test_a_lump_sum_counts_in_the_award_and_the_bill(tmp_path):
    plan = award("mobilization.csv", packs=True, output=tmp_path / "out")
    assert result(plan) == ({"Ash Co"}, 63_825)
    assert plan.zones["amount"].sum() == pytest.approx(plan.report["total"], abs=1e-6)
    bids = pd.read_csv(tmp_path / "out/award.csv").query("bidder == 'Bay Co'")
    assert round(bids["bid"].sum() + bids["lump_sum"].iloc[0]) == 67_924
    assert bids["note"].str.endswith("its lump sum of 9,000.00").all()
    book = openpyxl.load_workbook(tmp_path / "out/packs/Ash Co/streets.xlsx")
    amounts = {row[0]: row[-1] for row in book["Quantities"].iter_rows(values_only=True)}
    assert (amounts["Lump sum"], amounts["Total"]) == pytest.approx((1000, plan.report["total"]))


@pytest.mark.parametrize(
    "text",
    [
        "name,lump_sum,rate|Ash,1000,4000|Bay,9000,3700",
        "Item,Unit,Ash,Bay|Mobilisation,LS,1000,9000|All other,km,4000,3700",
        "Firm,Item,Unit,Rate|Ash,Setup,each,1000|,Rest,km,4000|Bay,Setup,LS,9000|,Rest,km,3700",
    ],
)
def test_a_lump_sum_is_found_in_every_layout(tmp_path, text):
    assert result(award(table(tmp_path, text))) == ({"Ash"}, 57_823)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("Bidder,Primary,Traffic control,All other|Ash,9000,500,4000", "'Traffic control' has a"),
        ("Bidder,Mobilization,All other|Ash,5%,4000", "cell B2.*percentage"),
        ("Item,Unit,Ash|Mobilization,km,90|All other,km,4000", "paid once, and not per km"),
        ("Prices per hour|Bidder,All other|Ash,90", "no unit that lines are measured in"),
        ("name,point_rate,rate|Ash,5,4000", "'point_rate' has no effect"),
    ],
)
def test_a_price_that_would_not_be_counted_is_refused(tmp_path, text, reason):
    with pytest.raises(InputError, match=reason):
        award(table(tmp_path, text))


def test_a_class_that_this_network_lacks_is_not_refused(tmp_path):
    bids = table(tmp_path, "Bidder,Primary,Trunk,highway=ford,All other|Ash,9000,1,1,4000")
    assert result(award(bids)) == ({"Ash"}, 62_825)


def test_the_total_is_compared_only_with_a_firm_that_offered_to_take_everything():
    single = award("alder.xlsx", "max_half.xlsx").report["cheapest_single"]
    assert (single["name"], round(single["total"])) == ("Alder Paving", 64_826)
    assert (
        award("max_half.xlsx", [{"name": "Ash", "rate": 5000, "max_share": 50}]).report[
            "cheapest_single"
        ]
        is None
    )


def test_cheapest_zones_count_lump_sums_and_a_fair_division_tells_of_them():
    plan = geocake.divide(TOWN, TENDER / "mobilization.csv", goal="cheapest")
    assert result(plan) == ({"Ash Co"}, 63_825)
    assert geocake.check(plan).report["total"] == pytest.approx(plan.report["total"])
    fair = geocake.divide(TOWN, TENDER / "mobilization.csv")
    assert "Lump sums of 10,000 come on top" in warnings_of(fair)
