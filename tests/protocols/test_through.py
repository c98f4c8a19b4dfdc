"""The protocols keep their guarantees where some lines are open to all, or say why they can't."""

from dataclasses import replace

import numpy as np
import pytest

from geocake import InputError, protocols
from geocake.audit import audit
from geocake.audit.measures import loads_of
from geocake.model import Densities, Graph, Instance
from geocake.protocols.registry import REGISTRY
from tests.support import random_graph

OPTIONS = {"entitlements": {"alpha": 0.2}, "pieces": {"pieces": 3}}


@pytest.mark.parametrize("name", protocols.METHODS)
def test_guarantees_hold_with_through_edges(name):
    method = REGISTRY[name]
    applied = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        graph = random_graph(rng, rng.integers(3, 9), rng.integers(2))
        through = rng.random(graph.n_edges) < 0.4
        through[:2] = [True, False]
        graph = replace(graph, length=np.where(through, 0, graph.length))
        agents = method.agents or int(rng.integers(2, 6))
        amounts = rng.uniform(0.2, 2, (agents, graph.n_edges)) * graph.length
        mode = method.mode or str(rng.choice(["cake", "chore"]))
        instance = Instance.plain(graph, Densities.from_table(amounts), mode)
        try:
            allocation, guarantee = protocols.run(name, instance, **OPTIONS.get(name, {}))
        except InputError:
            assert method.shape_obstacle
            continue
        parts = guarantee.total_parts or (guarantee.max_parts and guarantee.max_parts * agents)
        assert audit(instance, allocation, max_parts=parts) == []
        assert guarantee.holds(loads_of(instance, allocation) * instance.targets)
        applied += 1
    assert applied >= 10


def test_a_through_line_can_make_exact_halves_possible():
    legs = [(0, 1), (0, 2), (0, 3)]
    with pytest.raises(InputError, match="does not apply"):
        protocols.run("proportional", Instance.plain(Graph.from_edges(legs), 2))
    joined = Instance.plain(Graph.from_edges([*legs, (1, 2)], [1, 1, 1, 0]), 2)
    assert loads_of(joined, protocols.run("proportional", joined).allocation) == pytest.approx(1)


def test_held_depots_and_units_void_the_guarantee_and_yards_do_not():
    road = Instance.plain(Graph.from_edges([(0, 1), (1, 2)]), 2)
    assert protocols.guarantee_for(replace(road, yards=np.array([0, 0]))).proven
    for request, cause in (("depots", "depots that zones must hold"), ("units", "--keep-whole")):
        guarantee = protocols.guarantee_for(replace(road, **{request: np.array([0, 0])}))
        assert not guarantee.proven
        assert cause in guarantee.statement
