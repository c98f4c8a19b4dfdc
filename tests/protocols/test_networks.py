"""Protocols on a real city with its detached parts, and on very deep and very wide graphs."""

import numpy as np
import pytest

from geocake import protocols
from geocake.agents import build_problem, read_agents
from geocake.audit import audit
from geocake.model import Graph, Instance
from geocake.sources import read_network
from tests.support import DATA


@pytest.fixture(scope="module")
def city():
    return read_network(DATA / "coquimbo_roads.zip")


@pytest.mark.parametrize(
    ("method", "n", "mode", "options"),
    [
        ("egalitarian", 20, "cake", {}),
        ("cut-and-choose", 2, "chore", {}),
        ("entitlements", 2, "cake", {"alpha": 0.1}),
        ("pieces", 2, "chore", {"pieces": 5}),
        ("equitable", 2, "chore", {}),
        ("chore", 5, "chore", {}),
        ("three-chore", 3, "chore", {}),
    ],
)
def test_city_with_unlike_contractors(city, method, n, mode, options):
    assert city.is_link.any()
    rows = [{"name": f"Crew {k}", "highway=residential": 3 * k} for k in range(n)]
    instance = build_problem(city, read_agents(rows), mode=mode).instance
    allocation, guarantee = protocols.run(method, instance, **options)
    assert audit(instance, allocation, max_parts=guarantee.max_parts) == []
    assert guarantee.holds(instance.loads(allocation) / n)
    assert np.bincount(allocation.agent, city.graph.length[allocation.edge], n).min() > 0


@pytest.mark.parametrize(("method", "n"), [("star", 5), ("proportional", 2)])
def test_path_of_a_million_edges(method, n):
    nodes = np.arange(10**6 + 1)
    instance = Instance.plain(Graph.from_edges(np.c_[nodes[:-1], nodes[1:]]), n, "cake")
    allocation, _ = protocols.run(method, instance)
    assert len(allocation) == 10**6
    assert np.bincount(allocation.agent).tolist() == [10**6 // n] * n
    assert np.count_nonzero(np.diff(allocation.agent)) == n - 1


def test_star_with_very_many_legs():
    instance = Instance.plain(protocols.worst_cases.chore_star(99_999).graph, 2, "cake")
    allocation, _ = protocols.run("two-level-tree", instance)
    assert np.bincount(allocation.agent).tolist() == [50_000, 50_000]
