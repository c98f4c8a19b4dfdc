"""From a rate card to each agent's amount on each edge."""

import numpy as np
import pandas as pd
import pytest

from geocake.agents import read_agents, starter_table
from geocake.agents.rates import pricing
from geocake.model import Allocation
from geocake.sources import read_network
from tests.agents.town import STREETS, by_street, lines, points, pose, refusal, town
from tests.support import DATA


@pytest.fixture(scope="module")
def coquimbo():
    return read_network(DATA / "coquimbo_roads.zip")


def test_a_count_of_agents_goes_by_kilometres_in_one_kind():
    problem = pose(3)
    instance = problem.instance
    assert by_street(problem, 2) == [2, 1, 1, 1, 0.5]
    assert instance.densities.rates.shape == (3, 1)
    assert instance.densities.weight[problem.network.is_link].tolist() == [0]
    assert instance.graph is problem.network.graph
    assert (instance.depots, instance.fixed, instance.barred, instance.whole) == (None,) * 4
    assert problem.notes == ()


def test_the_leftmost_filled_match_wins():
    network = town(lanes=[2, 2, 1, 2, 1])
    first = {"name": "A", "highway=primary": 100, "lanes=2": 10, "rate": 3}
    problem = pose([first, first | {"name": "B", "highway=primary": None}], network)
    assert by_street(problem, 0) == [200, 10, 3, 10, 1.5]
    assert by_street(problem, 1) == [20, 10, 3, 10, 1.5]


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("x=2", [2.0, 2.5, None, 2.0, 20.0]),
        ("x=2.0", ["2", "two", None, " 2.00", "20"]),
        ("x=2", pd.array([2, 3, None, 2, 20], dtype="Int64")),
        ("x=0,4", np.array([0.4, 20, np.nan, 0.4, 4], dtype="float32")),
        (" X = Living Street", ["living_street", "living", None, "LIVING STREET ", "street"]),
        ("x=b", [["a", "b"], ["a"], [], "b", "ab"]),
        ("x=b", ["a;b", "a", "", "['b', 'c']", "a b"]),
        ("x=yes", [True, False, False, True, False]),
        ("x=", [None, "a", "0", "", "none"]),
        ("x=NA", ["NA", None, "", "na", "b"]),
    ],
)
def test_values_match_as_people_mean_them(header, values):
    problem = pose([{"name": "A", "rate": 0, header: 1}], town(x=values))
    assert by_street(problem) == [2, 0, 0, 1, 0]


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("higway=primary", "Did you mean 'highway'?"),
        ("highway=residental", "Did you mean 'highway=residential'?"),
        ("highway=primry", "Did you mean 'highway=primary'?"),
    ],
)
def test_a_misspelt_header_is_refused(header, message):
    assert message in refusal(pose, [{"name": "A", header: 2}])


@pytest.mark.parametrize("value", ["motorway", "primary_link"])
def test_a_class_that_the_town_lacks_is_reported(value):
    problem = pose([{"name": "A", "rate": 1, f"highway={value}": 9}])
    assert by_street(problem) == [2, 1, 1, 1, 0.5]
    (note,) = problem.notes
    assert f"'highway={value}' matches no line" in note.message
    assert "'primary'" in note.message
    assert (note.warning, note.length_m) == (True, pytest.approx(5500))


def test_an_empty_rate_among_prices_is_reported():
    problem = pose([{"name": "A", "highway=primary": 900}, {"name": "B", "rate": 800}])
    assert by_street(problem) == [1800, 1, 1, 1, 0.5]
    assert "'A' has no price for 3.5 km" in problem.notes[0].message


def test_a_column_is_spread_over_a_feature_by_length():
    problem = pose([{"name": "A", "column": "Cost"}], town(cost=[50, 7, 0, 1, 2]))
    assert by_street(problem) == [50, 7, 0, 1, 2]
    halves = problem.instance.densities.of(0)[problem.network.feature == 0]
    assert halves == pytest.approx([25, 25])


def test_a_feature_that_is_partly_excluded_keeps_only_its_part_of_a_column():
    courses = [[(0, 0), (100, 0)], [(0, 0), (100, 0), (400, 0)], [(0, 0), (0, 50)]]
    frame = lines(courses, cost=[10, 40, None], kept=[1, 1, 0])
    problem = pose([{"name": "A", "column": "cost"}], read_network(frame, where="kept = 1"))
    assert problem.instance.densities.totals == pytest.approx([40])


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ([1, None, 1, 1, 1], "1 line (1.0 km: 'Ash Road', source_id 1), where 'cost' is empty"),
        (["1", "1", "tbc", "", "1"], "is empty or no number ('tbc')"),
        ([1, 1, -1, 1, 1], "is negative on 1 line (1.0 km: 'Oak Road'"),
        ([0, 0, 0, 0, 0], "is zero for 'A'"),
    ],
)
def test_a_faulty_column_is_refused(costs, message):
    assert message in refusal(pose, [{"name": "A", "column": "cost"}], town(cost=costs))


def test_no_bars_wherever_it_stands_and_leaves_the_total_alone():
    rows = [{"name": "A", "lanes=2": 7, "highway=residential": "no", "rate": 3}, {"name": "B"}]
    problem = pose(rows, town(lanes=[2, 2, 1, 1, 1]))
    assert by_street(problem) == [14, 7, 3, 3, 1.5]
    barred = problem.instance.barred[:, problem.instance.densities.kind]
    assert barred[0].tolist() == np.isin(problem.network.feature, [1, 2, 4]).tolist()
    assert not barred[1].any()


def test_no_as_the_rate_bars_all_other_classes():
    only = {"name": "A", "rate": "no", "highway=primary": 30, "highway=living_street": 60}
    problem = pose([only, {"name": "B", "rate": 1}])
    assert by_street(problem) == [60, 40, 40, 60, 20]
    barred = problem.instance.barred[0, problem.instance.densities.kind]
    assert barred.tolist() == np.isin(problem.network.feature, [1, 2, 4]).tolist()


def test_bars_that_cannot_be_met():
    both = [{"name": name, "highway=primary": "no"} for name in "AB"]
    message = refusal(pose, both)
    assert "Every agent is barred from 1 line (2.0 km: 'High Street'" in message
    assert "'highway=primary'" in message
    assert "'A' is barred from every line" in refusal(pose, [{"name": "A", "rate": "no"}, "B"])


def test_shares_are_of_fractions_or_of_amounts():
    rows = [{"name": "slow", "rate": 3, "share": 2}, {"name": "fast", "rate": 1, "share": 1}]
    assert pose(rows).instance.targets == pytest.approx([2 / 3, 1 / 3])
    # 2.2 km at 3 and 3.3 km at 1 make amounts of 6.6 and 3.3.
    instance = pose(rows, read_network(lines([[(0, 0), (5500, 0)]])), balance="amount").instance
    plan = Allocation.from_pieces([[(0, 0, 0.4)], [(0, 0.4, 1)]])
    assert instance.loads(plan) == pytest.approx([1, 1])


@pytest.mark.parametrize("option", ["mode", "balance"])
def test_an_unknown_choice_lists_the_known(option):
    assert f"--{option} can't be 'even'. The choices are" in refusal(pose, 2, **{option: "even"})


@pytest.mark.parametrize("seed", range(8))
def test_compact_densities_agree_with_a_plain_table(seed):
    rng = np.random.default_rng(seed)
    cost, lanes = rng.choice([0, 1e-6, 5, 1e6], 5) + np.eye(5)[0], rng.integers(0, 3, 5) + 0.5
    km = np.array([2, 1, 1, 1, 0.5])
    rate, primary, per_point = (
        rng.choice([0, 2, 7.5], 4),
        rng.uniform(1, 9, 4),
        rng.integers(0, 3, 6),
    )
    rows = [{"rate": rate[i], "highway=primary": primary[i]} for i in range(4)]
    rows += [{"column": "cost"}, {"formula": "length_km * lanes"}]
    table = [km * [primary[i], *[rate[i]] * 4] for i in range(4)] + [cost, km * lanes]
    street, weight = rng.integers(5, size=6), rng.integers(1, 4, 6)
    courses = np.array([course[:2] for course in STREETS.values()])[street]
    places = courses[:, 0] + rng.uniform(0.1, 0.9, (6, 1)) * (courses[:, 1] - courses[:, 0])
    problem = pose(
        [row | {"name": i, "point_rate": per_point[i]} for i, row in enumerate(rows)],
        town(cost=cost, lanes=lanes),
        points=points(places, w=weight),
        points_weight="w",
        whole_lines=bool(seed % 2),
    )
    for agent, amounts in enumerate(table):
        expected = amounts + per_point[agent] * np.bincount(street, weight, 5)
        assert by_street(problem, agent) == expected.tolist()


@pytest.mark.parametrize(
    ("row", "kinds"),
    [
        (lambda i: {"column": "osm_id"}, 1),
        (lambda i: {"formula": f"length_km * coalesce(lanes, 2) * {100 + i % 9}"}, 1),
        (lambda i: {"rate": i + 1, "highway=primary": 3 * (i + 1)}, 1),
        (lambda i: {"rate": 5, "highway=primary": i + 1, "highway=trunk": i + 1}, 2),
        (lambda i: {"formula": "length_km * coalesce(lanes, 2)"} if i else {}, 6),
    ],
)
def test_many_agents_need_few_kinds(coquimbo, row, kinds):
    problem = pose([{"name": i} | row(i) for i in range(200)], coquimbo)
    assert problem.instance.densities.rates.shape == (200, kinds)


def test_a_table_of_agents_by_edges_is_limited(monkeypatch):
    monkeypatch.setattr(pricing, "MAX_TABLE_CELLS", 9)
    rows = [{"name": "A", "column": "cost"}, {"name": "B"}]
    assert "over the limit" in refusal(pose, rows, town(cost=[1, 2, 3, 4, 5]))


def test_the_demo_card_fits_the_demo_city(coquimbo):
    problem = pose(DATA / "contractors.csv", coquimbo)
    assert problem.notes == ()
    assert problem.instance.n_agents >= 3
    assert not problem.instance.densities.alike


def test_a_starter_table_has_the_networks_classes_and_divides_by_length(coquimbo):
    table = starter_table(coquimbo)
    assert list(table.columns[:4]) == ["name", "rate", "highway=residential", "highway=tertiary"]
    assert len(read_agents(table).classes) == 8
    problem = pose(table, coquimbo)
    assert problem.notes == ()
    assert problem.instance.densities.totals == pytest.approx([coquimbo.length_m / 1000] * 3)


def test_a_starter_table_for_other_networks():
    cables = starter_table(read_network(DATA / "mv_oberrhein.gpkg"))
    assert any(heading.startswith("std_type=") for heading in cables)
    bare = starter_table(read_network(lines(STREETS.values())))
    assert list(bare) == ["name", "rate", "share", "depot_lon", "depot_lat"]


def test_the_rate_typed_into_a_starter_table_counts():
    problem = pose(starter_table(town()).assign(rate="100"))
    assert by_street(problem) == [200, 100, 100, 100, 50]


def test_a_card_may_name_a_usual_tag_that_this_area_lacks(caplog):
    agents = [{"name": "A", "bridge=yes": 9}, {"name": "B", "formula": "coalesce(width, 3)"}]
    problem = pose(agents, town(osm_id=range(5)))
    assert (by_street(problem), by_street(problem, 1)) == ([2, 1, 1, 1, 0.5], [3] * 5)
    assert "has the tag 'width'" in caplog.text
    assert "does not have" in refusal(pose, agents)


@pytest.mark.parametrize("header", ["highway='primary'", "highway==primary", 'highway= "primary"'])
def test_a_header_written_as_a_condition_is_refused(header):
    assert "Did you mean 'highway=primary'?" in refusal(pose, [{"name": "A", header: 5}])
