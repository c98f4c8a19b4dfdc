"""Rates as agencies keep them: by bands of a score, by the kerb, and by named widths and lanes."""

import numpy as np
import pytest

from geocake.agents import build_problem, merge_rosters, read_agents
from geocake.model import Allocation
from tests.agents.town import by_street, pose, refusal, town

KM = np.array([2, 1, 1, 1, 0.5])
MILE = 1.609344
PCI = [30, 40, 40.5, 70, 95]


def card(**rates):
    return [{"name": "A", "rate": 1, **rates}]


def warnings(problem):
    return [note for note in problem.notes if note.warning]


@pytest.mark.parametrize(
    ("heading", "streets"),
    [
        ("PCI<=40", [0, 1]),
        ("pci ≤ 40", [0, 1]),
        ("PCI<40", [0]),
        ("PCI > 40,5", [3, 4]),
        ("PCI>=40.5", [2, 3, 4]),
        ("PCI=40-70", [1, 2, 3]),
        ("PCI 40 – 70 ($/km)", [1, 2, 3]),
        ("PCI=70 to 40", [1, 2, 3]),
        ("PCI=70+", [3, 4]),
        ("40<PCI<=70", [2, 3]),
        ("40 <= PCI < 70", [1, 2]),
        ("diameter<=300mm", [0, 1, 2]),
    ],
)
def test_a_heading_takes_a_range_and_keeps_it_when_saved(heading, streets):
    network = town(PCI=PCI, diameter=["100", "0.2 m", "300", "400", "1 m"])
    roster = read_agents(card(**{heading: 10}))
    expected = KM * np.where(np.isin(range(5), streets), 10, 1)
    assert by_street(build_problem(network, roster)) == expected.tolist()
    assert by_street(build_problem(network, read_agents(roster.to_frame()))) == expected.tolist()


def test_lines_between_bands_and_with_no_score_are_named():
    network = town(PCI=[30, None, 40.5, 70, 95])
    gap, unknown = warnings(pose(card(**{"PCI=0-40": 9, "PCI=41-70": 4}), network))
    assert "1 line (1.0 km: 'Oak Road', source_id 2), at '40.5'" in gap.message
    assert "'Ash Road'" in unknown.message
    assert (gap.length_m, unknown.length_m) == pytest.approx((1000, 1000))
    closed = pose(card(**{"PCI=0-40": 9, "PCI=40-70": 4, "PCI=": 2}), network)
    assert by_street(closed) == [18, 2, 4, 4, 0.5]
    assert not warnings(closed)


def test_one_bidders_bands_do_not_close_anothers_gap():
    first = read_agents(card(**{"PCI<=40": 9, "PCI>=41": 4}))
    second = read_agents([{"name": "B", "PCI<=50": 9, "PCI>50": 4}])
    (gap,) = warnings(build_problem(town(PCI=PCI), merge_rosters([first, second])))
    assert "'Oak Road'" in gap.message


def test_overlapping_bands_in_two_orders_are_not_merged():
    first = read_agents(card(**{"PCI<=70": 4, "PCI<=40": 9}))
    second = read_agents([{"name": "B", "PCI<=40": 9, "PCI<=70": 4}])
    assert "same order" in refusal(merge_rosters, [first, second])


def test_a_value_that_looks_like_a_range_is_a_value():
    network = town(ref=["1-5", "2", "3", "4", "9"], size=["DN<150", "DN>150", "", "", ""], DN=PCI)
    assert by_street(pose(card(**{"ref=1-5": 10}), network)) == [20, 1, 1, 1, 0.5]
    assert by_street(pose(card(**{"DN<150": 10}), network)) == [20, 1, 1, 1, 0.5]


@pytest.mark.parametrize(
    ("heading", "message"),
    [("PIC<=40", "column 'PIC'"), ("PIC<40", "'PIC<40'"), ("PCI>1,000", "no mark between")],
)
def test_a_faulty_range_is_refused(heading, message):
    assert message in refusal(pose, card(**{heading: 2}), town(PCI=PCI))


def test_a_band_with_no_line_shows_the_columns_range():
    (doubt,) = warnings(pose(card(**{"PCI<0.4": 9}), town(PCI=PCI)))
    assert "'PCI' runs from 30 to 95" in doubt.message


def test_only_the_bands_column_counts_as_one_that_prices():
    problem = pose(card(**{"PCI>70": 9}), town(PCI=PCI))
    assert [column.name for column in problem.prices.features.looked_up] == ["PCI"]


def test_the_bill_names_the_band():
    problem = pose(card(**{"PCI<=40": 9}), town(PCI=PCI))
    edges = np.arange(problem.network.graph.n_edges)
    whole = Allocation.from_pieces([[(edge, 0, 1) for edge in edges]])
    bill = problem.prices.itemise(whole).groupby("item")["quantity"].sum()
    assert bill["PCI<=40"] == pytest.approx(3)


@pytest.mark.parametrize(
    ("text", "factor"),
    [
        ("Contractor,Price per curb mile\nA,40", 80 / MILE),
        ("Sweeping - unit prices per curb mile per pass\nContractor,Price\nA,40", 80 / MILE),
        ("name,rate (€/kerb-km)\nA,40", 80),
        ("name,rate\nA,40 per km of kerb", 80),
    ],
)
def test_a_line_has_two_kerbs(text, factor, tmp_path):
    (tmp_path / "card.csv").write_text(text, encoding="utf-8")
    problem = pose(tmp_path / "card.csv")
    assert by_street(problem) == (KM * factor).tolist()
    assert not warnings(problem)


@pytest.mark.parametrize(
    ("options", "columns", "kerbs", "is_doubtful"),
    [
        ({}, {"NUM_CURBS": [4, 1, None, 2, 2]}, [4, 1, 2, 2, 2], False),
        ({}, {"kerbs": ["Both", "left", "none", "", "1"]}, [2, 1, 0, 2, 1], True),
        ({}, {"curbs": ["granite"] * 5}, [2] * 5, True),
        ({"kerbs_column": "swept sides"}, {"Swept_Sides": [1, 1, 2, 2, 1]}, [1, 1, 2, 2, 1], False),
        ({"kerbs_column": "none"}, {"kerbs": [1] * 5}, [2] * 5, False),
    ],
)
def test_a_column_counts_the_kerbs(options, columns, kerbs, is_doubtful):
    problem = pose([{"name": "A", "rate per kerb-km": 1}], town(options, **columns))
    assert by_street(problem) == (KM * kerbs).tolist()
    assert bool(warnings(problem)) == is_doubtful


@pytest.mark.parametrize(
    ("options", "unit", "breadth"),
    [
        ({"lanes_column": "rijstroken"}, "lane-km", [4] * 5),
        ({"width_column": "pave (ft)"}, "m2", [3048] * 5),
        ({"width_column": "B", "width_unit": "cm"}, "m2", [5000] * 4 + [7000]),
    ],
)
def test_lanes_and_widths_may_stand_under_any_name(options, unit, breadth):
    columns = {"rijstroken": 4, "lanes": 1, "width": 1, "Pave (ft)": 10, "B": ["500"] * 4 + ["7 m"]}
    problem = pose([{"name": "A", f"rate per {unit}": 1}], town(options, **columns))
    assert by_street(problem) == (KM * breadth).tolist()
    assert not warnings(problem)


def test_a_named_column_must_be_there_and_make_sense():
    assert "Did you mean 'highway'" in refusal(town, {"width_column": "higway"})
    assert "--width-unit 'furlong'" in refusal(town, {"width_unit": "furlong"})
    network = town({"kerbs_column": "highway"})
    assert "no count of kerbs" in refusal(pose, [{"name": "A", "rate per curb mile": 1}], network)


@pytest.mark.parametrize(
    ("title", "outcome"),
    [
        ("Prices per hour", "refused"),
        ("Salt, $/ton", "refused"),
        ("Hourly rates", "refused"),
        ("Prices per furlong", "warned"),
        ("Prices per year, as per tender 12", "read"),
        ("Rates per contractor", "read"),
    ],
)
def test_a_title_with_another_unit_is_not_read_per_km_in_silence(title, outcome, tmp_path):
    path = tmp_path / "card.csv"
    path.write_text(f'"{title}"\nname,rate\nA,40')
    if outcome == "refused":
        assert "no unit that lines are measured in" in refusal(read_agents, path)
    else:
        assert bool(warnings(pose(path))) == (outcome == "warned")
