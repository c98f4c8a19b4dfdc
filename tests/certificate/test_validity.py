"""The bound never passes the true optimum, and meets it where the relaxation is exact."""

from dataclasses import replace

import numpy as np
import pytest

from geocake.certificate import bottlenecks, certify
from geocake.model import Densities, Instance
from tests.exact import optimum
from tests.protocols.cases import awkward_table, star_graph
from tests.support import random_graph

both_modes = pytest.mark.parametrize("mode", ["chore", "cake"])


def generators(count):
    return (np.random.default_rng(seed) for seed in range(count))


def small_tree(rng):
    return (
        star_graph(rng, rng.integers(3, 6))
        if rng.random() < 0.2
        else random_graph(rng, rng.integers(2, 10), 0)
    )


def slack(instance):
    """Return how far the bound stays on its own side of the optimum, and the certificate."""
    found = certify(instance)
    assert np.isfinite(found.bound)
    assert found.node is not None or found.source != "bridges"
    return (optimum(instance) - found.bound) * (1 if instance.mode == "chore" else -1), found


def any_instance(rng, mode):
    graph, n = random_graph(rng, rng.integers(2, 7), rng.integers(3)), int(rng.integers(2, 4))
    table = [
        np.tile(graph.length, (n, 1)),
        graph.length * rng.uniform(0.9, 1.1, (n, graph.n_edges)),
        awkward_table(rng, n, graph.n_edges),
    ][rng.integers(3)]
    instance = Instance.plain(graph, Densities.from_table(table), mode)
    return (
        replace(instance, targets=rng.dirichlet(np.full(n, 20))) if rng.random() < 0.3 else instance
    )


@both_modes
def test_exact_on_trees_with_identical_rates(mode):
    for rng in generators(60):
        graph = small_tree(rng)
        densities = Densities.identical(awkward_table(rng, 1, graph.n_edges)[0], rng.integers(2, 5))
        instance = Instance.plain(
            graph, densities if rng.random() < 0.5 else len(densities.rates), mode
        )
        if rng.random() < 0.3:
            instance = replace(instance, whole=rng.random(graph.n_edges) < 0.7)
        assert slack(instance)[0] == pytest.approx(0, abs=1e-6)


@both_modes
def test_valid_when_junctions_have_too_many_packings_to_try(mode, monkeypatch):
    monkeypatch.setattr(bottlenecks, "_EFFORT", 4)
    sources = set()
    for rng in generators(40):
        graph = star_graph(rng, rng.integers(3, 7))
        densities = Densities.identical(rng.uniform(1, 1.5, graph.n_edges), rng.integers(2, 5))
        gap, found = slack(Instance.plain(graph, densities, mode))
        assert gap >= -1e-7
        sources.add(found.source)
    assert "bridges" in sources


@both_modes
def test_valid_with_cycles_unlike_rates_and_shares(mode):
    sources = set()
    for rng in generators(100):
        gap, found = slack(any_instance(rng, mode))
        assert gap >= -1e-6
        sources.add(found.source)
    assert sources == {"even", "rates", "bridges"}


@both_modes
def test_valid_with_requests(mode):
    reasons = set()
    for rng in generators(150):
        instance = any_instance(rng, mode)
        n, m = instance.n_agents, instance.graph.n_edges
        requests = {
            "depots": rng.integers(-1, min(3, instance.graph.n_nodes), n),
            "fixed": np.where(rng.random(m) < 0.3, rng.integers(n, size=m), -1),
            "barred": rng.random((n, m)) < 0.15,
            "whole": rng.random(m) < rng.choice([0.6, 1]),
        }
        chosen = {name: request for name, request in requests.items() if rng.random() < 0.4}
        gap, found = slack(replace(instance, **chosen))
        assert gap >= -1e-6
        reasons.add(found.reason)
    for cause in (
        "fixed lines set",
        "barred lines set",
        "--whole-lines",
        "--points",
        "can't reach a fair part",
    ):
        assert any(cause in reason for reason in reasons)


@both_modes
def test_valid_with_depots_close_together(mode):
    shut_in = 0
    for rng in generators(30):
        instance = any_instance(rng, mode)
        gap, found = slack(replace(instance, depots=rng.integers(2, size=instance.n_agents)))
        assert gap >= -1e-6
        shut_in += "only way out" in found.reason
    assert shut_in >= 3
