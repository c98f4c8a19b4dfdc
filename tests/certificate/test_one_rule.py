"""The bound and the audit agree on what a plan is, with links, through lines, depots and units."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from geocake.audit import audit
from geocake.audit.measures import loads_of
from geocake.certificate import certify
from geocake.model import Allocation, Densities, Graph, Instance
from geocake.model.groups import touching_groups
from tests.exact import optimum
from tests.support import random_graph

both_modes = pytest.mark.parametrize("mode", ["chore", "cake"])


def with_through_edges(rng, mode, *, nodes, agents, cycles):
    """Return an instance in which some edges are through edges, with any depot rule and units."""
    graph = random_graph(rng, nodes, cycles)
    through = rng.random(graph.n_edges) < 0.3
    through[rng.choice(graph.n_edges, 2, replace=False)] = [True, False]
    graph = replace(graph, length=np.where(through, 0, graph.length))
    rates = rng.uniform(0.8, 1.2, (agents, graph.n_edges)) ** rng.integers(2)
    requests = {}
    if rng.random() < 0.6:
        places = rng.integers(graph.n_nodes, size=agents)
        holds = rng.random(agents) < 0.7
        requests["depots"] = np.where(holds, places, -1)
        requests["yards"] = np.where(holds, -1, places)
    if rng.random() < 0.4:
        labels = np.where(through, -1, rng.integers(-1, 2, graph.n_edges))
        requests["units"] = touching_groups(graph, labels)
    if rng.random() < 0.25:
        fixed = (rng.random(graph.n_edges) < 0.3) & ~through
        requests["fixed"] = np.where(fixed, rng.integers(agents, size=graph.n_edges), -1)
    instance = Instance.plain(graph, Densities.from_table(rates * graph.length), mode)
    return replace(instance, **requests)


@both_modes
def test_the_bound_never_passes_the_optimum(mode):
    sources = set()
    for seed in range(120):
        rng = np.random.default_rng(seed)
        instance = with_through_edges(
            rng, mode, nodes=rng.integers(3, 8), agents=rng.integers(2, 4), cycles=rng.integers(3)
        )
        found = certify(instance)
        assert instance.sign * (optimum(instance) - found.bound) >= -1e-6, seed
        sources.add(found.source)
    assert sources == {"even", "rates", "bridges", "requests"}


@both_modes
def test_no_plan_that_the_audit_passes_beats_the_bound(mode):
    """Here the audit itself judges every way of handing out whole lines."""
    compared = 0
    for seed in range(16):
        rng = np.random.default_rng(seed)
        instance = with_through_edges(rng, mode, nodes=6, agents=2, cycles=rng.integers(2))
        instance = replace(instance, whole=~instance.graph.through)
        lines = np.flatnonzero(instance.whole)
        loads = []
        for owners in product(range(2), repeat=len(lines)):
            plan = replace(Allocation.from_owners(np.array(owners)), edge=lines)
            if not audit(instance, plan, optional=True):
                loads.append(instance.worst(loads_of(instance, plan)))
        if loads:
            best = min(loads) if mode == "chore" else max(loads)
            assert instance.sign * (best - certify(instance).bound) >= -1e-9, seed
            assert optimum(instance) == pytest.approx(best), seed
            compared += 1
    assert compared > 10


def test_a_link_is_no_bottleneck():
    three_pipes = Graph.from_edges([(0, 1), (2, 3), (4, 5), (1, 2), (3, 4)], [1, 1, 1, 0, 0])
    assert certify(Instance.plain(three_pipes, 2)).bound == 1


def test_a_shared_yard_binds_only_if_zones_must_hold_it():
    road = Instance.plain(Graph.from_edges([(0, 1), (1, 2)], [1, 9]), 3)
    dead_end = np.zeros(3, dtype=np.int64)
    assert certify(replace(road, yards=dead_end)).bound == 1
    assert certify(replace(road, depots=dead_end)).bound > 2


def test_units_too_large_for_a_zone_are_named():
    road = Instance.plain(Graph.from_edges([(0, 1), (1, 2), (2, 3), (3, 4)], [3, 3, 2, 2]), 2)
    found = certify(replace(road, units=np.array([0, 0, 1, -1])))
    assert found.bound == pytest.approx(1.2)
    assert [(unit.unit, round(unit.load, 9)) for unit in found.large_units] == [(0, 1.2)]
    assert "--keep-whole" in found.reason
