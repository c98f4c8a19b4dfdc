"""What a plan says to a manager: who gets what, what it costs, and what needs attention."""

import pytest

import geocake
from geocake.cli import run
from tests.api.towns import lines, town, verdict
from tests.support import CASES

FIRMS = [{"name": "Andes", "rate": 1000}, {"name": "Costa", "rate": 1300}]
TOWN_KM = 8.4 / 0.9996  # The grid is drawn in UTM, which shrinks lengths on its meridian.


def test_a_priced_plan_states_its_total_beside_the_cheapest_single_price():
    report = geocake.divide(town(), FIRMS).report
    assert report["total"] == pytest.approx(1150 * TOWN_KM, rel=1e-4)
    assert report["cheapest_single"] == {"name": "Andes", "total": pytest.approx(1000 * TOWN_KM)}
    who, cost, attention = report["verdict"][:3]
    assert who == "Andes and Costa get 4.2 km each."
    assert cost.startswith("The total cost is 9,66")
    assert "13.0% less" in cost
    assert "--goal cheapest" in cost
    assert attention == "Nothing needs attention."


def test_an_agent_that_is_barred_from_some_lines_can_not_take_everything():
    barred = [{**FIRMS[0], "highway=primary": "no"}, FIRMS[1]]
    assert geocake.divide(town(), barred).report["cheapest_single"]["name"] == "Costa"


def test_an_unpriced_plan_speaks_of_length(capsys, tmp_path):
    assert run(["divide", str(CASES / "town.geojson"), "--agents", "2", "-o", str(tmp_path)]) == 0
    assert "cost" not in capsys.readouterr().out.replace(str(tmp_path), "").lower()
    report = geocake.load_plan(tmp_path).report
    assert report["total"] is None
    assert report["cheapest_single"] is None


def test_miles_are_for_reading_and_metres_for_storing(capsys, tmp_path):
    source = str(CASES / "town.geojson")
    assert run(["divide", source, "--agents", "2", "--units", "mi", "-o", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert "4.4 mi each" in printed
    assert " km" not in printed
    assert geocake.load_plan(tmp_path).summary["length_m"][0] == pytest.approx(7100, rel=0.01)


def test_limits_on_shares_are_not_ignored_in_silence():
    report = geocake.divide(town(), [{**firm, "max_share": 60} for firm in FIRMS]).report
    assert "max_share" in report["verdict"][2]


def test_a_doubtful_price_needs_attention():
    report = geocake.divide(CASES / "town.geojson", CASES / "bids" / "blank_price.csv").report
    assert report["verdict"][2].startswith("Needs attention:")
    assert report["warnings"][0] in report["verdict"][2]


def test_lines_with_one_value_go_to_one_agent():
    plan = geocake.divide(town(), 2, keep_whole="name")
    assert plan.zones.groupby("name")["agent"].nunique().max() == 1
    assert plan.report["worst_load"] == pytest.approx(1, abs=1e-3)
    assert plan.report["split_streets"] == 0


def test_a_unit_that_is_too_large_for_balance_is_named():
    road = [[(100 * k, 0), (100 * k + 100, 0)] for k in range(4)]
    plan = geocake.divide(lines(road, feeder=["F1", "F1", "f1 ", None]), 2, keep_whole="feeder")
    assert plan.report["worst_load"] == pytest.approx(1.5)
    assert plan.report["bound"] == pytest.approx(1.5)
    assert "'F1' (150%) is more than a fair part" in verdict(plan)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep_whole": "feeder"}, "does not have"),
        ({"keep_whole": "empty"}, "empty on every line"),
        (
            {"keep_whole": "highway", "fixed": town().iloc[[0, 3]].assign(agent=["A", "B"])},
            "gives all of 'primary' to one agent",
        ),
    ],
)
def test_units_that_can_not_be_kept_whole_are_refused(options, message):
    with pytest.raises(geocake.InputError, match=message):
        geocake.divide(town().assign(empty=""), ["A", "B"], **options)
