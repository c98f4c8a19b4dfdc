"""Lines that are closed to a zone cut the network into parts, even where it has no bridges."""

from dataclasses import replace

import numpy as np
import pytest

from geocake.certificate import certify
from geocake.model import Densities, Graph, Instance
from tests.exact import optimum

RING = Graph.from_edges([(node, (node + 1) % 6) for node in range(6)])


@pytest.mark.parametrize(("mode", "best"), [("chore", 5 / 3), ("cake", 1 / 3)])
def test_a_barred_agent_is_fenced_in(mode, best):
    every_other = Densities(np.ones((2, 2)), np.arange(6) % 2, RING.length)
    instance = replace(
        Instance.plain(RING, every_other, mode), barred=np.array([[1, 0], [0, 0]]) > 0
    )
    found = certify(instance)
    assert found.bound == pytest.approx(best) == optimum(instance)
    assert found.reason.startswith("Zone 1 can't reach")


@pytest.mark.parametrize(("mode", "best"), [("chore", 5 / 3), ("cake", 1 / 3)])
def test_a_unit_cuts_off_the_lines_beside_it(mode, best):
    # A main road with three crescents, which touch only over it.
    graph = Graph.from_edges(
        [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (0, 1), (2, 3), (4, 5)], [0.6] * 5 + [1] * 3
    )
    instance = replace(Instance.plain(graph, 2, mode), units=np.array([0] * 5 + [-1] * 3))
    found = certify(instance)
    assert found.bound == pytest.approx(best) == optimum(instance)
    assert "cuts off" in found.reason
