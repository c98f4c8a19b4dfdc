"""The exhaustive searches, against enumeration that shares no logic with them."""

from dataclasses import replace

import numpy as np
import pytest

from geocake import read_network
from geocake.audit import audit
from geocake.certificate import certify
from geocake.errors import InputError
from geocake.model import Allocation, Densities, Graph, Instance
from geocake.model.contraction import contract
from geocake.model.groups import touching_groups
from geocake.zoning import search
from geocake.zoning.constraints import rescue
from geocake.zoning.exact import block_trees, close_gap, programme
from geocake.zoning.exact.blocks import bound_by_blocks
from geocake.zoning.exact.outcome import NoPlanExistsError
from geocake.zoning.exact.trees import any_on_all_trees
from tests.exact import optimum
from tests.support import grid_graph, random_graph, shared


def small_instance(seed, odds=0.55):
    """Draw a few edges with up to three loops, and any mix of shares, rates and requests."""
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, int(rng.integers(4, 8)), int(rng.integers(4)))
    m = graph.n_edges
    n = int(rng.integers(2, 5))
    if seed % 3 == 0:
        through = (rng.random(m) < 0.25) & (np.arange(m) > 1)
        graph = replace(graph, length=np.where(through, 0, graph.length))
    kind = rng.integers(3, size=m)
    rates = rng.uniform(0.5, 2, (n, 3)) if rng.random() < 0.4 else np.ones((n, 3))
    fixed = np.where((rng.random(m) < 0.3) & ~graph.through, rng.integers(n, size=m), -1)
    barred = rng.random((n, 3)) < 0.25
    barred[rng.integers(n, size=3), np.arange(3)] = False
    barred[fixed[fixed >= 0], kind[fixed >= 0]] = False
    labels = np.where(graph.through, -1, rng.choice([-1, -1, 0, 1], m))
    requests = {
        "targets": rng.dirichlet(np.full(n, 3)),
        "depots": np.where(rng.random(n) < 0.6, rng.integers(graph.n_nodes, size=n), -1),
        "fixed": fixed,
        "barred": barred,
        "whole": rng.random(m) < 0.7,
        "units": touching_groups(graph, labels),
    }
    plain = Instance.plain(graph, Densities(rates, kind, graph.length), ("chore", "cake")[seed % 2])
    return replace(plain, **{key: value for key, value in requests.items() if rng.random() < odds})


def assert_valid(instance, plan):
    assert audit(instance, plan) == []
    assert len(np.unique(plan.agent)) == instance.n_agents


@pytest.mark.parametrize("seed", range(48))
def test_small_cases_get_the_optimum_or_a_proven_refusal(seed):
    instance = small_instance(seed)
    best = optimum(instance, nonempty=True)
    if np.isinf(best):
        with pytest.raises(InputError) as refusal:
            search(instance, seed=seed)
        assert "may exist" not in str(refusal.value)
        return
    bound = certify(instance).bound
    plan, bound = close_gap(instance, search(instance, seed=seed, bound=bound), bound)
    assert_valid(instance, plan)
    assert instance.worst(instance.loads(plan)) == pytest.approx(best, rel=1e-5)
    assert instance.sign * (best - bound) > -1e-9
    # A valid plan may leave an agent out, so the bound may be weaker than `best`, but only so far.
    assert instance.sign * (bound - optimum(instance)) > -1e-5 * best


@pytest.mark.parametrize("any_plan", [any_on_all_trees, programme.any_by_programme])
def test_each_exhaustive_search_finds_a_plan_just_where_there_is_one(any_plan):
    outcomes = set()
    for seed in range(100, 130):
        instance = small_instance(seed, odds=0.85)
        contraction = contract(instance)
        exists = np.isfinite(optimum(instance, nonempty=True))
        try:
            plan = any_plan(contraction.instance)
        except NoPlanExistsError:
            assert not exists, seed
            outcomes.add("ruled out")
            continue
        assert (plan is not None) == exists, seed
        if exists:
            assert_valid(instance, contraction.expand(plan))
            outcomes.add("found")
    assert outcomes == {"found", "ruled out"}


def ring_with_dead_ends(rng):
    """Draw a short ring, with one line doubled, and long dead ends. There loops force waste."""
    ring = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (0, 1)]
    dead_ends = [(node, node + 5) for node in range(5)]
    return Graph.from_edges(ring + dead_ends, np.r_[rng.uniform(1, 3, 6), rng.uniform(5, 90, 5)])


@pytest.mark.parametrize("most_loops", [1, 4])
def test_the_bound_from_blocks_is_never_beaten_and_often_tight(monkeypatch, most_loops):
    monkeypatch.setattr(block_trees, "_MOST_LOOPS", most_loops)
    raised = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        graph = ring_with_dead_ends(rng)
        instance = Instance.plain(graph, 2 + seed % 3 // 2, ("chore", "cake")[seed % 2])
        if seed % 5 == 0:
            instance = replace(instance, whole=rng.random(graph.n_edges) < 0.7)
        first = certify(instance).bound
        best = optimum(instance)
        bound = bound_by_blocks(instance, first, best * (1 + instance.sign / 4), lambda: False)
        assert instance.sign * (best - bound) > -1e-9, seed
        if most_loops == 4:
            assert bound == pytest.approx(best, abs=2e-3), seed
        raised += abs(bound - first) > 1e-3
    assert raised


def test_two_zones_that_cross_at_a_junction_are_not_missed():
    # The only even plan parts both junctions of the loop into two and two edges.
    edges = [(0, 1), (0, 1), (0, 2), (1, 3), (0, 4), (1, 5)]
    graph = Graph.from_edges(edges, [1, 2, 40, 60, 32, 67])
    instance = replace(Instance.plain(graph, 2), whole=np.ones(6, dtype=bool))
    plan, bound = close_gap(instance, Allocation.from_owners(np.array([0, 0, 0, 0, 1, 0])), 1.0)
    assert instance.loads(plan) == pytest.approx(1)
    assert bound == 1


def crossing_requests():
    """Return a grid on which three agents each have fixed lines at two opposite sides."""
    city = grid_graph(4, 4)
    fixed = np.full(city.n_edges, -1)
    fixed[[0, 11, 2, 9, 1, 10]] = 0, 0, 1, 1, 2, 2
    return replace(Instance.plain(city, 3), fixed=fixed)


def stuck(*_, **__):
    raise InputError("Stuck.")


def test_a_mesh_falls_back_on_the_programme(monkeypatch):
    monkeypatch.setattr("geocake.zoning.drafts.mend", stuck)
    monkeypatch.setattr(rescue, "_grown_afresh", lambda *_: None)
    instance = crossing_requests()
    plan = search(instance)
    assert_valid(instance, plan)
    assert instance.loads(plan).max() < 1.2


def test_a_refusal_with_no_proof_says_that_a_plan_may_exist(monkeypatch):
    monkeypatch.setattr("geocake.zoning.drafts.mend", stuck)
    monkeypatch.setattr(rescue, "_grown_afresh", lambda *_: None)
    monkeypatch.setattr(programme, "_MOST_CELLS", 0)
    with pytest.raises(InputError, match=r"was found\. One may exist.*Stuck"):
        search(crossing_requests())


def test_two_agents_that_need_one_bridge_are_ruled_out_among_many(monkeypatch):
    monkeypatch.setattr(programme, "_MOST_CELLS", 0)
    dumbbell = Graph.from_edges([(0, 2), (1, 2), (2, 3), (3, 4), (3, 5), (5, 6)])
    instance = replace(Instance.plain(dumbbell, 20), fixed=np.array([7, 3, -1, 7, 3, -1]))
    with pytest.raises(InputError, match="an exhaustive search has ruled it out"):
        search(instance)


def test_a_unit_that_is_fixed_to_two_agents_is_refused():
    road = Graph.from_edges([(0, 1), (1, 2), (2, 3)])
    asked = {"fixed": np.array([0, 1, -1]), "units": np.array([0, 0, -1])}
    with pytest.raises(InputError, match="fixed to different agents, 'Zone 1', 'Zone 2'"):
        search(replace(Instance.plain(road, 2), **asked))


def test_a_real_sewer_is_shown_to_be_within_half_a_percent_of_the_best():
    graph = read_network(shared("utility/bellinge_sewer.gpkg")).graph
    instance = Instance.plain(graph, 20)
    bound = certify(instance).bound
    plan, bound = close_gap(instance, search(instance, bound=bound), bound)
    assert bound <= instance.loads(plan).max() < 1.005 * bound
