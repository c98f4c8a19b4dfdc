"""Random multigraphs with loops, zero values, and values twelve orders of magnitude apart."""

from dataclasses import replace

import numpy as np
import pytest

from geocake.certificate import certify
from geocake.model import Densities, Instance
from geocake.model.groups import touching_groups
from geocake.zoning import spread_depots
from tests.support import random_graph
from tests.zoning.checks import checked


def random_instance(seed):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, int(rng.integers(8, 25)), int(rng.integers(10)))
    n, m = int(rng.integers(2, 7)), graph.n_edges
    table = 10.0 ** rng.uniform(-6, 6, (n, m)) if seed % 3 == 0 else rng.integers(0, 4, (n, m))
    table[:, 0] += 1
    densities = Densities.from_table(table) if seed % 4 else Densities.identical(table[0], n)
    instance = Instance.plain(graph, densities, "cake" if seed % 2 else "chore")
    if rng.random() < 0.3:
        instance = replace(instance, targets=rng.dirichlet(np.full(n, 5)))
    if rng.random() < 0.3:
        depots = np.where(rng.random(n) < 0.6, rng.integers(3, size=n), -1)
        instance = spread_depots(replace(instance, depots=depots))[0]
    elif rng.random() < 0.3:
        instance = replace(instance, fixed=np.where(np.arange(m) == rng.integers(m), 0, -1))
    if rng.random() < 0.2:
        instance = replace(instance, whole=rng.random(m) < 0.7)
    return instance


@pytest.mark.parametrize("seed", range(40))
def test_plans_are_valid_and_within_the_bound(seed):
    instance = random_instance(seed)
    bound = certify(instance).bound
    _, measures = checked(instance, seed=seed, bound=bound, compactness=float(seed % 5 > 0))
    sign = 1 if instance.mode == "chore" else -1
    assert sign * (measures.worst_load - bound) > -1e-7


def with_through_edges(seed):
    """Return a network of which a random part is through edges, with streets, units and yards."""
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, int(rng.choice([25, 60, 1500])), int(rng.integers(30)))
    through = rng.random(graph.n_edges) < rng.uniform(0.1, 0.6)
    graph = replace(graph, length=np.where(through, 0, graph.length))
    n = int(rng.integers(2, 6))
    kind = rng.integers(3, size=graph.n_edges)
    rates = rng.uniform(1, 2, (n, 3)) if seed % 3 == 0 else np.ones((n, 3))
    instance = Instance.plain(graph, Densities(rates, kind, graph.length))

    def groups(share):
        label = rng.integers(3, size=graph.n_edges)
        return touching_groups(
            graph, np.where(through | (rng.random(len(label)) > share), -1, label)
        )

    nodes = rng.choice(graph.tail[~through], n, replace=False)
    extras = {
        "streets": groups(0.9),
        "units": groups(0.5),
        "targets": rng.dirichlet(np.full(n, 5)),
        "yards": np.where(np.arange(n) > 0, nodes, -1),
        "depots": np.where(np.arange(n) == 0, nodes, -1),
    }
    return replace(
        instance, **{name: value for name, value in extras.items() if rng.random() < 0.4}
    )


@pytest.mark.parametrize("seed", range(12))
def test_plans_with_through_edges_are_valid_and_can_be_revised(seed):
    instance = with_through_edges(seed)
    plan, _ = checked(instance, seed=seed, compactness=float(seed % 2), time_limit=0.5)
    assert not instance.graph.through[plan.edge].any()
    other_shares = replace(
        instance, targets=np.roll(instance.targets * 0.9, 1) + 0.1 * np.eye(instance.n_agents)[0]
    )
    checked(other_shares, previous=plan, time_limit=0.5)
