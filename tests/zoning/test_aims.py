from dataclasses import replace
from itertools import product

import geopandas as gpd
import numpy as np
import pytest

import geocake
from geocake.audit import audit, measure
from geocake.certificate import certify
from geocake.model import Allocation, Densities, Instance, Workloads
from geocake.options.table import SearchSettings
from geocake.planning.solving import Solver
from tests.support import random_graph
from tests.zoning.towns import grid_town, layer

TOWN = grid_town(13)
MAIN = "length_km * (highway = 'primary')"
RATES = [
    {"name": name, "rate": 1, "highway=primary": rate}
    for name, rate in (("Ana", 0.6), ("Bo", 1.6), ("Cy", 1.0))
]
STAR = layer(np.array([[(0, 0), end] for end in ((500, 0), (-500, 0), (0, 500))]), a=[1, 1, 0])


def shares_of(plan, amounts):
    return (amounts.groupby(plan.zones["agent"]).sum() / amounts.sum()).tolist()


@pytest.mark.parametrize("mode", ["chore", "cake"])
def test_every_workload_follows_the_shares(mode):
    agents = [{"name": "A", "share": 2}, {"name": "B", "share": 1}, {"name": "C", "share": 1}]
    plan = geocake.divide(TOWN, agents, mode=mode, also_balance=[MAIN, "drains"])
    zones = plan.zones
    drains = zones["drains"] * zones["length_m"] / TOWN.length[zones["source_id"]].to_numpy()
    for amounts in (zones["length_m"], zones["length_m"] * (zones["highway"] == "primary"), drains):
        assert shares_of(plan, amounts) == pytest.approx([0.5, 0.25, 0.25], abs=1e-3)
    assert plan.summary["load_drains"].tolist() == pytest.approx([1, 1, 1], abs=2e-3)
    assert plan.report["warnings"] == []


def test_a_saved_plan_keeps_its_workloads_for_check_and_for_planning_again(tmp_path):
    TOWN.to_file(tmp_path / "town.gpkg")
    folder = tmp_path / "plan"
    plan = geocake.divide(tmp_path / "town.gpkg", 3, also_balance="drains", output=folder)
    checked = geocake.check(folder).summary
    assert checked["load_drains"].tolist() == pytest.approx(plan.summary["load_drains"].tolist())
    assert '"name":"drains"' in (folder / "map.html").read_text(encoding="utf-8")
    assert geocake.divide(config=folder / "rerun.toml", previous=folder).changes.empty


def test_points_that_are_a_workload_stay_out_of_the_main_amount():
    lamps = gpd.GeoDataFrame(geometry=TOWN[TOWN["drains"] > 1].centroid)
    summary = geocake.divide(TOWN, 2, points=lamps, also_balance="points").summary
    assert summary["amount"].tolist() == pytest.approx((summary["length_m"] / 1000).tolist())
    assert summary["amount_points"].tolist() == [len(lamps) / 2] * 2
    assert summary["load"].max() < 1.002


def test_workloads_that_conflict_get_the_best_worst_load_and_a_warning():
    # One cut at x leaves 2x of the first line's length, and all the drains are on that line.
    street = layer(np.array([[(0, 0), (500, 0)], [(500, 0), (1000, 0)]]), drains=[10, 0])
    report = geocake.divide(street, 2, also_balance="drains").report
    assert report["worst_load"] == pytest.approx(4 / 3, abs=1e-4)
    assert report["bound"] <= report["worst_load"]
    assert any("The workloads conflict" in text for text in report["warnings"])


@pytest.mark.parametrize("seed", range(6))
def test_no_plan_of_whole_lines_beats_the_bounds(seed):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 6, seed % 2)
    amounts = graph.length * rng.uniform(0.5, 2, (2, graph.n_edges)) ** (seed % 3 > 0)
    instance = replace(
        Instance.plain(graph, Densities.from_table(amounts), "cake" if seed % 2 else "chore"),
        workloads=Workloads(("w",), rng.random((1, graph.n_edges)) ** 4),
        whole=np.ones(graph.n_edges, dtype=bool),
    )
    plans = map(Allocation.from_owners, np.array([*product((0, 1), repeat=graph.n_edges)]))
    every = [measure(instance, plan) for plan in plans if not audit(instance, plan)]
    bound = certify(instance).bound
    assert min(instance.sign * (each.worst_load - bound) for each in every) > -1e-9
    solution = Solver(SearchSettings(goal="envy-free")).solve(instance, None)
    assert audit(instance, solution.allocation) == []
    assert solution.envy_bound <= min(each.envy.max() for each in every) + 1e-9


@pytest.mark.parametrize("mode", ["chore", "cake"])
def test_nobody_would_swap(mode):
    report = geocake.divide(TOWN, RATES, mode=mode, goal="envy-free").report
    assert report["envy"] <= 1e-4
    assert report["worst_load"] == pytest.approx(1, abs=0.03)
    assert "No agent would rather have another's zone." in report["verdict"]


def test_an_envious_previous_plan_does_not_stand():
    fair = geocake.divide(TOWN, RATES)
    assert fair.report["envy"] > 1e-3
    assert geocake.divide(TOWN, RATES, goal="envy-free", previous=fair).report["envy"] <= 1e-4


@pytest.mark.parametrize("mode", ["chore", "cake"])
def test_three_dead_ends_leave_envy_that_is_proven_the_least(mode):
    report = geocake.divide(STAR, 2, mode=mode, goal="envy-free").report
    assert report["envy"] == pytest.approx(2 / 3, abs=1e-4)
    assert report["least_envy_proven"]
    assert any(text.startswith("No envy-free plan exists") for text in report["warnings"])


@pytest.mark.parametrize("mode", ["chore", "cake"])
def test_a_tolerance_is_spent_on_whole_lines_and_streets(mode):
    exact = geocake.divide(TOWN, 2, mode=mode).report
    tidy = geocake.divide(TOWN, 2, mode=mode, tolerance="2%").report
    assert exact["split_lines"] > tidy["split_lines"] == 0
    assert tidy["split_streets"] <= exact["split_streets"]
    assert tidy["worst_load"] == pytest.approx(1, abs=0.02)
    assert tidy["fallback"] is None
    assert tidy["warnings"] == []


def test_lines_that_are_too_long_for_the_tolerance_are_still_cut():
    street = layer(np.array([[(0, 0), (700, 0)], [(700, 0), (1000, 0)]]))
    assert geocake.divide(street, 2, tolerance=0.02).report["worst_load"] <= 1.02 + 1e-9


def test_a_previous_plan_stays_while_it_is_within_the_tolerance():
    before = geocake.divide(TOWN, ["A", "B"])

    def again(share):
        agents = [{"name": "A", "share": share}, {"name": "B", "share": 1}]
        return geocake.divide(TOWN, agents, previous=before, tolerance="2%")

    assert again(1.03).changes.empty
    beyond = again(1.12).report
    assert beyond["worst_load"] <= 1.02
    assert 0 < beyond["changes"]["moved_fraction"] < 0.05


def test_a_plan_within_the_tolerance_stays_though_it_misses_the_guarantee():
    before = geocake.divide(TOWN, [{"name": "A", "share": 1.02}, {"name": "B", "share": 1}])
    assert geocake.divide(TOWN, ["A", "B"], previous=before, tolerance="2%").changes.empty


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tolerance": 2}, "with its sign"),
        ({"tolerance": "-1%"}, "with its sign"),
        ({"tolerance": "1%", "goal": "envy-free"}, "cause for envy"),
        ({"also_balance": "length", "goal": "cheapest"}, "can't go with"),
        ({"also_balance": "length", "method": "egalitarian"}, "can't go with"),
        ({"also_balance": ["length", "a", "2", "3"]}, "the limit is 3"),
        ({"also_balance": ["a", "A"]}, "twice"),
        ({"also_balance": "points"}, "needs points"),
        ({"also_balance": "0 * a"}, "nothing to even out"),
        ({"also_balance": "lanes"}, "lanes"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(geocake.InputError, match=words):
        geocake.divide(STAR, 2, **options)
