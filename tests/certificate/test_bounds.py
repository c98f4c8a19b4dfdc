"""How strong the bound is, and what it names as the cause."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import block_diag, eye_array, hstack

from geocake.certificate import certify, prices
from geocake.model import Densities, Graph, Instance
from geocake.protocols import star_share, worst_cases
from tests.support import grid_graph

both_modes = pytest.mark.parametrize("mode", ["chore", "cake"])


def primal(instance):
    """Solve the programme that ignores connectivity, with a variable to an agent and an edge."""
    n, m, sign = instance.n_agents, instance.graph.n_edges, 1 if instance.mode == "chore" else -1
    loads = instance.load_rates[:, instance.densities.kind] * instance.densities.weight
    allowed = np.ones((n, m), dtype=bool)
    if instance.barred is not None:
        allowed &= ~instance.barred[:, instance.densities.kind]
    if instance.fixed is not None:
        allowed = np.where(instance.fixed < 0, allowed, instance.fixed == np.arange(n)[:, None])
    return linprog(
        np.r_[np.zeros(n * m), sign],
        A_ub=sign * hstack([block_diag(list(loads[:, None])), -np.ones((n, 1))]),
        b_ub=np.zeros(n),
        A_eq=hstack([eye_array(m)] * n + [np.zeros((m, 1))]),
        b_eq=np.ones(m),
        bounds=np.c_[np.zeros(n * m + 1), np.r_[allowed.ravel(), np.inf]],
    ).x[-1]


def rated(rng, graph, n, kinds, mode):
    """Return agents with unequal shares, some alike, and with bars and fixed lines at times."""
    rates = rng.uniform(0.6, 1.6, (n, kinds))[np.r_[0, np.arange(n - 1)]]
    densities = Densities(rates, np.arange(graph.n_edges) % kinds, graph.length)
    instance = replace(Instance.plain(graph, densities, mode), targets=rng.dirichlet([9] * n))
    if rng.random() < 0.5:
        instance = replace(
            instance, barred=(rng.random((n, kinds)) < 0.3) & (np.arange(n) > 1)[:, None]
        )
    if rng.random() < 0.5:
        instance = replace(instance, fixed=np.where(rng.random(graph.n_edges) < 0.1, 0, -1))
    return instance


@both_modes
def test_rate_classes_give_the_linear_programmes_value(mode):
    for seed in range(20):
        instance = rated(np.random.default_rng(seed), grid_graph(6, 6, seed), 5, 6, mode)
        assert certify(instance, connected=False).bound == pytest.approx(primal(instance))


@both_modes
@pytest.mark.parametrize(("cells", "loss"), [(10**5, 1e-3), (2000, 1e-2)])
def test_a_kind_to_each_edge_gives_nearly_that(mode, cells, loss, monkeypatch):
    monkeypatch.setattr(prices, "_SAMPLE_CELLS", cells)
    for seed in range(4):
        graph = grid_graph(20, 20, seed)
        instance = rated(np.random.default_rng(seed), graph, 8, graph.n_edges, mode)
        gap = 1 - certify(instance, connected=False).bound / primal(instance)
        assert -1e-7 <= (gap if mode == "chore" else -gap) <= loss


@both_modes
def test_a_mesh_of_like_agents_is_even(mode):
    found = certify(Instance.plain(grid_graph(9, 9, seed=1), 1000, mode))
    assert (found.bound, found.source, found.node) == (1, "even", None)


@pytest.mark.parametrize("n", [2, 3, 5, 20, 200, 1000])
def test_tight_on_the_papers_stars(n):
    stars = [(worst_cases.chore_star(n), 2 / (n + 1))]
    stars += [
        (worst_cases.uneven_star(n, k), star_share(n, k)) for k in (3, n + 2, 2 * n - 1, 3 * n)
    ]
    for instance, fraction in stars:
        found = certify(instance)
        assert found.bound == pytest.approx(n * fraction, rel=1e-4 if n > 20 else 1e-7)
        assert (found.source, found.node) == ("bridges", 0)


@pytest.mark.parametrize(("mode", "bound"), [("chore", 4 / 3), ("cake", 2 / 3)])
def test_names_the_junction_between_three_towns(mode, bound):
    town = grid_graph(5, 5)
    streets = [np.c_[town.tail, town.head] + 25 * k for k in range(3)]
    roads = [(25 * k + 7, 75) for k in range(3)]
    instance = Instance.plain(Graph.from_edges(np.vstack([*streets, roads])), 2, mode)
    found = certify(instance)
    assert (found.bound, found.source, found.node) == (pytest.approx(bound), "bridges", 75)
    assert certify(instance, connected=False).bound == 1


def test_finds_the_fork_in_a_very_deep_tree():
    nodes = np.arange(1, 300_001)
    graph = Graph.from_edges(np.c_[np.where(nodes % 100_000 == 1, 0, nodes - 1), nodes])
    found = certify(Instance.plain(graph, 20))
    # Each leg holds six zones and a rest. Two of the rests share a zone: 1 = 6 c + c / 2.
    assert (found.bound, found.node) == (pytest.approx(20 / 3 / 6.5), 0)


@pytest.mark.parametrize(("mode", "bound"), [("chore", 1.8), ("cake", 0.2)])
def test_two_depots_in_one_dead_end(mode, bound):
    graph = Graph.from_edges([(0, 1), (1, 1)], [1, 9])
    found = certify(replace(Instance.plain(graph, 2, mode), depots=np.array([0, 0])))
    assert (found.bound, found.source, found.node) == (pytest.approx(bound), "requests", 0)


def test_fixed_lines_far_apart_must_be_joined():
    fixed = np.array([1, -1, -1, -1, -1, -1, -1, 1, -1, -1])
    found = certify(replace(Instance.plain(grid_graph(11, 1), 2), fixed=fixed))
    assert (found.bound, found.source) == (pytest.approx(1.6), "requests")
    assert "Zone 2" in found.reason


@pytest.mark.parametrize(("mode", "bound"), [("chore", 15 / 12), ("cake", 10 / 12)])
def test_whole_lines_in_a_mesh(mode, bound):
    found = certify(
        replace(Instance.plain(grid_graph(3, 3), 5, mode), whole=np.ones(12, dtype=bool))
    )
    assert (found.bound, found.source) == (pytest.approx(bound), "requests")
    assert "--whole-lines" in found.reason
