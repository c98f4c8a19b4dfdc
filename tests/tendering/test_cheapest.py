"""Zones drawn for the least total: valid, within the caps, and no dearer than equal lots."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import geocake
from geocake import InputError
from geocake.agents import read_agents
from geocake.audit import audit
from geocake.model import Densities, Graph, Instance
from geocake.model.groups import touching_groups
from geocake.tendering import divide_cheapest, relaxation
from geocake.tendering.shares import ShareLimits
from geocake.tendering.sliding import shares_of
from tests.support import CASES, grid_graph, random_graph

TOWN = CASES / "town.geojson"
CLEAN = pd.read_csv(CASES / "bids/clean.csv")


def limited(most, least=None):
    """Return a roster that serves only for its limits, which are in percent."""
    rows = zip(most, least or [None] * len(most), strict=True)
    return read_agents(
        [
            {"name": f"Firm {number}", "rate": 2, "max_share": high, "min_share": low}
            for number, (high, low) in enumerate(rows)
        ]
    )


def total_of(instance, plan):
    return instance.densities.of_pieces(plan).sum()


def test_the_cheap_firm_gets_exactly_its_cap():
    road = Instance.plain(Graph.from_edges([(0, 1)]), Densities.from_table([[10], [20], [30]]))
    plan, tender = divide_cheapest(road, limited([61.7, 100, 100]))
    assert shares_of(road, plan) == pytest.approx([0.617, 0.383, 0])
    assert total_of(road, plan) == pytest.approx(tender.bound) == pytest.approx(13.83)
    assert tender.uncapped == 10


def test_a_single_firm_gets_everything_and_its_share_is_passed_over(caplog):
    plan = geocake.divide(TOWN, CLEAN[:1].assign(share=100), goal="cheapest")
    assert plan.report["total"] == pytest.approx(plan.report["tender"]["bound"])
    assert "'share' plays no part" in caplog.text


def test_connected_zones_can_cost_more_than_the_bound():
    path = Graph.from_edges([(0, 1), (1, 2), (2, 3)])
    instance = Instance.plain(path, Densities.from_table([[1, 9, 2], [5, 1, 5]]))
    plan, tender = divide_cheapest(instance, limited([100, 100]))
    assert (total_of(instance, plan), tender.bound) == pytest.approx((7, 4))


def test_there_may_be_more_firms_than_uncut_lines():
    road = Instance.plain(
        Graph.from_edges([(0, 1), (1, 2)]), Densities.from_table(np.eye(3, 2) + 1)
    )
    plan, _ = divide_cheapest(replace(road, whole=np.ones(2, dtype=bool)), limited([40, 70, 70]))
    assert plan.agent.tolist() == [1, 2]


def test_plans_are_valid_with_every_kind_of_request():
    for seed in range(8):
        rng = np.random.default_rng(seed)
        graph = grid_graph(6, 5, seed) if seed % 2 else random_graph(rng, 30, 12)
        through = rng.random(graph.n_edges) < rng.choice([0, 0.2])
        graph = replace(graph, length=np.where(through, 0, graph.length))
        kind = rng.integers(3, size=graph.n_edges)
        instance = Instance.plain(graph, Densities(rng.uniform(1, 2, (3, 3)), kind, graph.length))
        fixed = np.full(graph.n_edges, -1)
        fixed[rng.choice(np.flatnonzero(~through))] = 1
        labels = np.where(through | (rng.random(graph.n_edges) < 0.7), -1, kind)
        requests = {
            "depots": rng.choice(graph.n_nodes, 3, replace=False),
            "fixed": fixed,
            "barred": np.arange(9).reshape(3, 3) == 0,
            "whole": ~through & (rng.random(graph.n_edges) < 0.5),
            "units": touching_groups(graph, labels),
        }
        instance = replace(instance, **{k: v for k, v in requests.items() if rng.random() < 0.4})
        roster = limited([45, 50, 60], [None, None, 15])
        plan, tender = divide_cheapest(instance, roster, seed, rng.choice([0, 0.5, 1]))
        limits = ShareLimits.of(roster).tolerated
        assert audit(instance, plan, optional=True, share_limits=limits) == [], seed
        assert total_of(instance, plan) >= tender.bound * (1 - 1e-9)


@pytest.mark.parametrize("cells", [10**6, 12])
def test_the_bound_is_the_linear_programme_or_below_it(cells, monkeypatch):
    monkeypatch.setattr(relaxation, "_MOST_CELLS", cells)
    rng = np.random.default_rng(0)
    shares = rng.dirichlet(np.ones(40))
    prices = rng.uniform(1, 2, (40, 3)) * [1, 1.2, 1.6] * shares[:, None]
    limits = ShareLimits(np.array([0, 0, 0.2]), np.array([0.4, 0.5, 1]))
    by_agent = np.kron(shares, np.eye(3))
    exact = linprog(
        prices.ravel(),
        np.r_[by_agent, -by_agent],
        np.r_[limits.most, -limits.least],
        np.kron(np.eye(40), np.ones(3)),
        np.ones(40),
    ).fun
    bound = relaxation.Market(prices, shares).relax(limits).bound
    assert exact * (1 - 1e-9 if cells > 100 else 0.95) <= bound <= exact * (1 + 1e-9)


@pytest.mark.parametrize(("cap", "whole_lines"), [(34, False), (50, False), (100, True)])
def test_never_dearer_than_equal_lots(cap, whole_lines):
    bids = CLEAN.assign(max_share=cap)
    plan = geocake.divide(TOWN, bids, goal="cheapest", whole_lines=whole_lines)
    assert (plan.summary["length_m"] / plan.summary["length_m"].sum()).max() <= cap / 100 + 1e-9
    for count in (3, 6):
        award = geocake.award(geocake.divide(TOWN, count, whole_lines=whole_lines), bids)
        assert plan.report["total"] <= award.report["total"] * (1 + 1e-9)


def test_the_same_seed_gives_the_same_plan_and_no_time_a_valid_one():
    bids = CLEAN.assign(max_share=45)
    first, second = (geocake.divide(TOWN, bids, goal="cheapest", seed=3) for _ in range(2))
    assert first.zones.equals(second.zones)
    assert geocake.divide(TOWN, bids, goal="cheapest", time_limit=0).valid


@pytest.mark.parametrize(
    ("agents", "options", "reason"),
    [
        (CLEAN.assign(max_share=30), {}, "add up to 90%"),
        (CLEAN.assign(min_share=35), {}, "add up to 105%"),
        (CLEAN.assign(max_share=40, **{"highway=residential": [1, "no", "no"]}), {}, "barred"),
        (CASES / "bids/blank_price.csv", {}, r"cell [A-Z]\d"),
        (3, {}, "prices"),
        (CLEAN, {"mode": "cake"}, "is for fair zones"),
        (CLEAN, {"method": "chore"}, "is for fair zones"),
    ],
)
def test_refusals(agents, options, reason):
    with pytest.raises(InputError, match=reason):
        geocake.divide(TOWN, agents, goal="cheapest", **options)


@pytest.mark.parametrize("rule", ["hold", "drive"])
def test_firms_may_share_a_depot(rule):
    lon, lat = geocake.read_network(TOWN).lines.lonlat[0]
    bids = CLEAN.assign(max_share=40, depot_lon=lon, depot_lat=lat)
    plan = geocake.divide(TOWN, bids, goal="cheapest", depot_rule=rule)
    assert geocake.check(plan).valid
