import networkx as nx
import numpy as np
import pytest
import shapely

import geocake
from geocake import zoning
from geocake.export import shapes
from geocake.model import Allocation
from tests.api.towns import lines, lonlat, star, town, verdict

UNLIKE = [{"name": "A", "rate": 1, "highway=primary": 3}, {"name": "B", "rate": 2}]


@pytest.mark.parametrize("mode", ["chore", "cake"])
def test_zones_are_connected_balanced_and_cover_the_streets(mode):
    plan = geocake.divide(town(), agents=5, mode=mode)
    assert plan.summary["load"].to_numpy() == pytest.approx(1, abs=1e-3)
    assert plan.zones.length.sum() == pytest.approx(town().length.sum())
    assert plan.zones.union_all().length == pytest.approx(town().length.sum())
    for _, zone in plan.zones.groupby("agent"):
        ends = [(line.coords[0], line.coords[-1]) for line in zone.geometry]
        assert nx.is_connected(nx.Graph(ends))


def test_amounts_follow_each_agents_rates():
    plan = geocake.divide(geocake.read_network(town()), agents=UNLIKE)
    zones = plan.zones
    rate = np.where(zones["agent"] == "B", 2, np.where(zones["highway"] == "primary", 3, 1))
    assert zones["amount"].to_numpy() == pytest.approx(rate * zones["length_m"] / 1000)
    assert plan.report["bound"] <= plan.report["worst_load"] < 1


def test_balancing_amounts_gives_the_faster_crew_more_road():
    crews = [{"name": "fast", "rate": 1}, {"name": "slow", "rate": 2}]
    summary = geocake.divide(town(), agents=crews, balance="amount").summary
    assert summary["amount"][0] == pytest.approx(summary["amount"][1], rel=1e-3)
    assert summary["length_m"][0] == pytest.approx(2 * summary["length_m"][1], rel=1e-3)


def test_a_bottleneck_is_named():
    plan = geocake.divide(star(), agents=2)
    assert plan.report["bound"] == pytest.approx(4 / 3, rel=1e-3)
    assert "East St / West St / North St (45.153477, 3.000000)" in verdict(plan)


def test_a_bound_of_nothing_gives_no_gap():
    free = [
        {"name": "A", "rate": 1, "highway=primary": 0},
        {"name": "B", "rate": 0, "highway=primary": 1},
    ]
    street = lines(
        [[(x, 0), (x + 100, 0)] for x in (0, 100, 200)], highway=["primary", "x", "primary"]
    )
    plan = geocake.divide(street, agents=free, method="chore")  # With no search, none is proven.
    assert plan.report["gap"] is None
    assert "no plan can do better" not in verdict(plan)


def test_a_protocol_is_reported_with_its_guarantee():
    plan = geocake.divide(town(), agents=3, mode="cake", method="egalitarian")
    assert plan.summary["achieved"].min() >= 1 / 5 - 1e-9
    assert (plan.report["method"], plan.report["guarantee"]["met"]) == ("egalitarian", True)


def test_a_protocol_may_give_zones_of_several_parts():
    plan = geocake.divide(star(), agents=2, method="two-level-tree")
    assert plan.summary["parts"].sum() > 2
    assert plan.report["bound"] <= plan.report["worst_load"] + 1e-9
    assert geocake.check(plan).valid


def test_the_conjecture_is_not_called_proven():
    agents = [{"name": f"C{k}", "rate": 1, "highway=primary": 1 + k} for k in range(6)]
    plan = geocake.divide(town(), agents=agents)
    assert not plan.report["guarantee"]["proven"]
    assert "Nothing is proven" in verdict(plan)
    assert "This plan meets that bound" in verdict(plan)


def test_a_search_that_misses_the_guarantee_falls_back(monkeypatch):
    def lopsided(instance, **_):
        return Allocation.from_owners(np.zeros(instance.graph.n_edges, dtype=int))

    monkeypatch.setattr(zoning, "search", lopsided)
    plan = geocake.divide(town(), agents=3)
    assert plan.report["fallback"] == "chore"
    assert plan.summary["achieved"].max() <= 1 / 2 + 1e-9


def test_a_plan_that_fails_its_audit_is_not_written(monkeypatch, tmp_path):
    def scattered(instance, **_):
        return Allocation.from_owners(np.arange(instance.graph.n_edges) % 3)

    monkeypatch.setattr(zoning, "search", scattered)
    with pytest.raises(geocake.CheckError, match="cut off"):
        geocake.divide(town(), agents=3, output=tmp_path / "plan")
    assert not (tmp_path / "plan").exists()


def test_a_piece_lost_in_export_is_noticed(monkeypatch):
    cut = shapes.pieces_layer
    monkeypatch.setattr(shapes, "pieces_layer", lambda *given: cut(*given)[1:])
    with pytest.raises(geocake.CheckError, match="do not add up"):
        geocake.divide(town(), agents=2)


def test_the_cost_of_whole_lines_is_stated():
    plan = geocake.divide(
        lines([[(0, 0), (300, 0)], [(300, 0), (400, 0)]]), agents=2, whole_lines=True
    )
    assert not plan.zones["split"].any()
    assert "--whole-lines costs 50% in balance" in verdict(plan)


def test_the_request_that_prevents_balance_is_named():
    fixed = town().assign(agent="A").iloc[[0, 1, 2, 3, 4, 5, 7, 8]]
    agents = [{"name": "A", **lonlat(0, 0)}, {"name": "B"}]
    plan = geocake.divide(town(), agents=agents, fixed=fixed)
    assert plan.report["worst_load"] > 1.1
    assert "Honouring --fixed costs" in verdict(plan)
    assert "the depots costs" not in verdict(plan)


@pytest.mark.parametrize("mode", ["chore", "cake"])
@pytest.mark.parametrize(("size", "count"), [("2km", 5), ("9km", 1), (3, 3)])
def test_zone_size_gives_the_fewest_zones(mode, size, count):
    assert len(geocake.divide(town(), zone_size=size, mode=mode).summary) == count


def test_zone_size_adds_zones_where_the_network_forces_it():
    plan = geocake.divide(star(), zone_size="500m")
    assert len(plan.summary) == 3
    assert plan.summary["length_m"].max() <= 500
    assert "would fit in 2 zones" in verdict(plan)


def test_zone_size_takes_rates_and_a_depot_from_one_row():
    plough = {"name": "x", "rate": 10, **lonlat(300, 300)}
    plan = geocake.divide(town(), zone_size=25, agents=[plough], depot_rule="hold")
    assert len(plan.summary) == 4
    assert [row["name"] for row in plan.report["agents_table"]] == ["x"]
    depot = shapely.Point(500_300, 5_000_300)
    assert plan.zones.dissolve("agent").distance(depot).max() < 0.01


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Say who shares"),
        ({"previous": "plan"}, "add `config`"),
        ({"agents": 2, "sed": 1}, "Did you mean 'seed'"),
        ({"agents": 2, "mode": "pie"}, "`mode` can't be 'pie'"),
        ({"agents": 2, "compactness": 2}, "`compactness` must be"),
        ({"agents": 2, "time_limit": float("nan")}, "`time_limit` must be"),
        ({"agents": 2, "method": "best"}, "Use one of: auto"),
        ({"agents": 2, "alpha": 0.2}, "`method='entitlements'`"),
        ({"agents": 2, "method": "star"}, "Methods that apply"),
        ({"agents": 2, "zone_size": "1km"}, "works out the number"),
        ({"zone_size": "1m"}, "limit is 1,000"),
        ({"zone_size": "50m", "whole_lines": True}, "can't be cut"),
        ({"agents": 2, "tiles": "https://example.org/{z}/{x}/{y}"}, "`tiles_credit`"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(geocake.InputError, match=message):
        geocake.divide(town(), **options)


def test_reading_options_are_not_ignored_for_a_network():
    with pytest.raises(geocake.InputError, match="`snap`"):
        geocake.divide(geocake.read_network(town()), agents=2, snap=3)


def test_a_notebook_shows_the_map():
    plan = geocake.divide(network=geocake.read_network(town()), agents=["Ana", "Bo"])
    assert "<iframe" in plan._repr_html_()


def test_a_regular_grid_is_not_cut_a_hair_from_a_junction():
    for seed in range(4):
        assert geocake.divide(town(9), agents=6, seed=seed).zones["length_m"].min() > 0.02
