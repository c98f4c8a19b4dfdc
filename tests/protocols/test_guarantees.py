"""Every guarantee, on seeded multigraphs with awkward valuations."""

import numpy as np
import pytest

from geocake import protocols
from geocake.model import Densities, Graph
from tests.protocols import cases
from tests.protocols.cases import SLACK, awkward_valuations, judge
from tests.support import grid_graph

both_modes = pytest.mark.parametrize("mode", ["cake", "chore"])


def trials(make_graph=cases.multigraph, count=120):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        yield rng, make_graph(rng)


def as_values(achieved, mode):
    """Undo the swap: a cost of x is as good as a value of 1 − x."""
    return achieved if mode == "cake" else 1 - achieved


def test_extract_piece():
    for rng, graph in trials():
        valuations = awkward_valuations(rng, graph, rng.integers(1, 5))
        alpha = rng.choice([1e-6, 0.1, 0.25, 1 / 3, 0.5, 1])
        taker, allocation = protocols.extract_piece(graph, valuations, alpha=alpha)
        piece, rest = list(allocation.pieces_of(0)), list(allocation.pieces_of(1))
        cases.assert_complete(graph, allocation)
        assert cases.count_parts(graph, piece) == 1 >= cases.count_parts(graph, rest)
        worth = cases.fractions_of(graph, valuations, piece)
        assert worth[taker] >= alpha - SLACK
        assert worth.max() <= 2 * alpha + SLACK


def test_egalitarian():
    for rng, graph in trials(count=200):
        n = int(rng.integers(1, 9))
        valuations = awkward_valuations(rng, graph, n)
        achieved, _ = judge(graph, valuations, protocols.egalitarian(graph, valuations))
        assert achieved.min() >= 1 / (2 * n - 1) - SLACK


def test_star():
    for rng, graph in trials(lambda rng: cases.star_graph(rng, rng.integers(1, 12)), 200):
        n, k = int(rng.integers(1, 9)), np.count_nonzero(graph.degree == 1)
        valuations = awkward_valuations(rng, graph, n)
        achieved, _ = judge(graph, valuations, protocols.star(graph, valuations))
        assert (
            achieved.min() >= 1 / (n + np.ceil(k / 2) - 1 if k < 2 * n - 1 else 2 * n - 1) - SLACK
        )


@both_modes
def test_proportional(mode):
    for rng, graph in trials(cases.almost_bridgeless_graph):
        valuations = awkward_valuations(rng, graph, 2)
        achieved, _ = judge(graph, valuations, protocols.proportional(graph, valuations, mode=mode))
        assert as_values(achieved, mode).min() >= 1 / 2 - SLACK


@both_modes
def test_cut_and_choose(mode):
    for rng, graph in trials():
        valuations = awkward_valuations(rng, graph, 2)
        outcome = protocols.cut_and_choose(graph, valuations, mode=mode)
        first, second = as_values(judge(graph, valuations, outcome)[0], mode)
        assert first >= 1 / 2 - SLACK
        assert second >= 1 / 3 - SLACK


@both_modes
def test_entitlements(mode):
    for rng, graph in trials():
        valuations, alpha = awkward_valuations(rng, graph, 2), rng.choice([1e-9, 0.1, 0.2, 0.25])
        outcome = protocols.entitlements(graph, valuations, alpha=alpha, mode=mode)
        small, large = sorted(as_values(judge(graph, valuations, outcome)[0], mode))
        assert small >= alpha - SLACK
        assert large >= 1 - 2 * alpha - SLACK


@both_modes
def test_few_pieces(mode):
    for rng, graph in trials():
        valuations, k = awkward_valuations(rng, graph, 2), int(rng.choice([1, 2, 3, 4, 8, 60]))
        outcome = protocols.few_pieces(graph, valuations, pieces=k + 1, mode=mode)
        achieved, parts = judge(graph, valuations, outcome, most_parts=k)
        assert sum(parts) <= k + 1
        assert as_values(achieved, mode).min() >= 1 / 2 - 1 / (2 * 3**k) - SLACK


@both_modes
def test_two_level_tree(mode):
    for rng, graph in trials(cases.two_level_graph):
        valuations = awkward_valuations(rng, graph, 2)
        outcome = protocols.two_level_tree(graph, valuations, mode=mode)
        achieved, _ = judge(graph, valuations, outcome, most_parts=2)
        assert as_values(achieved, mode).min() >= 1 / 2 - SLACK


@both_modes
def test_equitable(mode):
    for rng, graph in trials():
        valuations = awkward_valuations(rng, graph, 2)
        achieved, _ = judge(graph, valuations, protocols.equitable(graph, valuations, mode=mode))
        assert np.ptp(achieved) <= 1 / 3 + SLACK
        assert as_values(achieved, mode).sum() >= 1 - SLACK


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5])
def test_chore(n):
    for rng, graph in trials(count=30 * n):
        valuations = awkward_valuations(rng, graph, n)
        achieved, _ = judge(graph, valuations, protocols.chore(graph, valuations))
        assert achieved.max() <= 2 / (n + 1) + SLACK


def test_chore_with_identical_costs():
    for rng, graph in trials():
        n = int(rng.integers(2, 16))
        valuations = awkward_valuations(rng, graph, n, identical=True)
        achieved, _ = judge(graph, valuations, protocols.chore(graph, valuations))
        assert achieved.max() <= 2 / (n + 1) + SLACK


def test_three_chore():
    for rng, graph in trials():
        valuations = awkward_valuations(rng, graph, 3)
        achieved, _ = judge(graph, valuations, protocols.three_chore(graph, valuations))
        assert achieved.max() <= 1 / 2 + SLACK
        assert achieved[1] <= 4 / 9 + SLACK


def test_ties_go_to_the_earlier_agent_and_leave_no_slivers():
    path = Graph.from_edges([(node, node + 1) for node in range(30)])
    allocation, _ = protocols.star(path, Densities.identical(np.full(30, 0.1), 10))
    assert len(allocation) == 30
    assert sorted(allocation.agent) == np.repeat(np.arange(10), 3).tolist()
    assert 0 in (allocation.agent[0], allocation.agent[-1])


def test_zones_follow_shortest_paths():
    # A depth-first tree would wind one zone through the other, and they would meet all over.
    graph = grid_graph(30, 30, seed=1)
    for protocol in (protocols.cut_and_choose, protocols.proportional):
        allocation, _ = protocol(graph, Densities.identical(graph.length, 2))
        first, second = (graph.tail[allocation.edge[allocation.agent == agent]] for agent in (0, 1))
        assert len(np.intersect1d(first, second)) <= 60
