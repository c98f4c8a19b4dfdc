from dataclasses import replace

import numpy as np
import pytest

from geocake.certificate import certify
from geocake.model import Graph, Instance
from tests.exact import optimum
from tests.support import random_graph
from tests.zoning.checks import checked

MODES = ["chore", "cake"]


def star(legs):
    return Graph.from_edges([(0, leg + 1) for leg in range(len(legs))], legs)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seed", range(25))
def test_small_trees_get_the_optimum(seed, mode):
    rng = np.random.default_rng(seed)
    tree = random_graph(rng, int(rng.integers(5, 10)), 0)
    instance = Instance.plain(tree, int(rng.integers(2, 5)), mode)
    if seed % 5 == 0:
        instance = replace(instance, whole=np.ones(tree.n_edges, dtype=bool))
    assert checked(instance)[1].worst_load == pytest.approx(optimum(instance), abs=1e-6)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seed", range(4))
def test_larger_trees_reach_their_bound(seed, mode):
    rng = np.random.default_rng(seed)
    parents = [rng.integers(max(0, node - 4), node) for node in range(1, 300)]
    tree = Graph.from_edges(np.c_[parents, 1:300], rng.uniform(1, 10, 299))
    instance = Instance.plain(tree, 12, mode)
    assert checked(instance)[1].worst_load == pytest.approx(certify(instance).bound, abs=1e-6)


@pytest.mark.parametrize("n", [2, 5, 20])
def test_the_papers_stars_get_their_tight_bounds(n):
    cake = checked(Instance.plain(star(np.ones(2 * n - 1)), n, "cake"))[1]
    chore = checked(Instance.plain(star(np.ones(n + 1)), n, "chore"))[1]
    assert cake.worst_load == pytest.approx(n / (2 * n - 1))
    assert chore.worst_load == pytest.approx(2 * n / (n + 1))


@pytest.mark.parametrize("mode", MODES)
def test_branches_are_packed_exactly_where_largest_first_fails(mode):
    instance = Instance.plain(star([5, 5, 4, 4, 3, 3, 3]), 3, mode)
    assert checked(instance)[1].loads == pytest.approx(1)


@pytest.mark.parametrize("edges", [[(0, 1)], [(0, 0)], [(0, 1), (0, 1)]])
def test_one_line_or_ring_divides_among_many(edges):
    assert checked(Instance.plain(Graph.from_edges(edges), 50))[1].loads == pytest.approx(1)


def test_two_hubs_of_thousands_of_lines_divide_evenly():
    legs = np.c_[np.arange(4000) % 2, np.arange(4000) + 2]
    lengths = np.random.default_rng(0).uniform(1, 10, 4001)
    hubs = Graph.from_edges(np.r_[legs, [(0, 1)]], lengths)
    assert checked(Instance.plain(hubs, 6))[1].worst_load < 1.001
