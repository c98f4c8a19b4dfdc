"""On each worst case the protocol meets its bound, and an exact search finds nothing better."""

import runpy
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from geocake import protocols
from geocake.errors import InputError
from geocake.model import Graph
from geocake.protocols import worst_cases
from tests.exact import optimum
from tests.protocols.cases import judge
from tests.support import ROOT, random_graph

# The denominators of f(n, k), for n = 2 to 10 down and k = 3 to 11 across.
STAR_TABLE = """
     3  3  3  3  3  3  3  3  3
     4  4  5  5  5  5  5  5  5
     5  5  6  6  7  7  7  7  7
     6  6  7  7  8  8  9  9  9
     7  7  8  8  9  9 10 10 11
     8  8  9  9 10 10 11 11 12
     9  9 10 10 11 11 12 12 13
    10 10 11 11 12 12 13 13 14
    11 11 12 12 13 13 14 14 15
"""


def given(method, instance, most_parts=1, **options):
    outcome = protocols.run(method, instance, **options)
    return judge(instance.graph, instance.densities, outcome, most_parts=most_parts)[0]


def best_fraction(instance, **options):
    return optimum(instance, **options) / instance.n_agents


def can_give(instance, first, second):
    """Tell whether some connected plan gives the two agents these fractions."""
    total = first + second
    return optimum(replace(instance, targets=np.array([first, second]) / total)) >= total - 1e-8


def test_table_of_star_shares():
    for n, row in enumerate(STAR_TABLE.strip().splitlines(), 2):
        for k, denominator in enumerate(map(int, row.split()), 3):
            instance = worst_cases.uneven_star(n, k)
            assert protocols.star_share(n, k) == Fraction(1, denominator)
            assert (
                protocols.best_guarantee(instance.graph, n, "cake").fractions[0] == 1 / denominator
            )
            assert given("star", instance).min() == pytest.approx(1 / denominator)


@pytest.mark.parametrize(
    ("n", "k"), [(2, 3), (2, 5), (3, 3), (3, 4), (3, 6), (4, 3), (4, 5), (4, 6), (5, 4)]
)
def test_uneven_star(n, k):
    assert best_fraction(worst_cases.uneven_star(n, k)) == pytest.approx(protocols.star_share(n, k))


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_egalitarian_star(n):
    instance = worst_cases.egalitarian_star(n)
    assert given("egalitarian", instance).min() == pytest.approx(1 / (2 * n - 1))
    assert best_fraction(instance) == pytest.approx(1 / (2 * n - 1))


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 6])
def test_chore_star(n):
    instance = worst_cases.chore_star(n)
    assert given("chore", instance).max() == pytest.approx(2 / (n + 1))
    assert best_fraction(instance) == pytest.approx(2 / (n + 1))


def test_three_chore_and_equitable_are_tight_on_stars():
    assert given("three-chore", worst_cases.chore_star(3)).max() == pytest.approx(1 / 2)
    instance = worst_cases.egalitarian_star(2)
    assert np.ptp(given("equitable", instance)) == pytest.approx(1 / 3)
    assert 1 - 2 * best_fraction(instance) == pytest.approx(1 / 3)


def test_three_bridges_hold_any_such_graph_to_a_third():
    graphs = [random_graph(np.random.default_rng(seed), 8, 2) for seed in range(40)]
    forked = [graph for graph in graphs if not protocols.is_almost_bridgeless(graph)]
    assert len(forked) >= 10
    for graph in forked:
        instance = worst_cases.three_bridges(graph)
        assert given("cut-and-choose", instance) == pytest.approx([2 / 3, 1 / 3])
        assert best_fraction(instance) == pytest.approx(1 / 3)


@pytest.mark.parametrize("k", [1, 2, 3, 6])
def test_ternary_tree(k):
    instance, bound = worst_cases.ternary_tree(k), 1 / 2 - 1 / (2 * 3**k)
    assert np.count_nonzero(instance.densities.weight) == 3**k
    assert given("pieces", instance, most_parts=k, pieces=k + 1).min() == pytest.approx(bound)
    if k <= 2:
        assert best_fraction(instance, parts=k + 1) == pytest.approx(bound)


def test_fixed_frontier():
    for inside in [(1 / 2, 1 / 3), (1 / 3, 1 / 2), (1, 0), (0, 1), (0.1, 0.5)]:
        assert protocols.in_fixed_frontier(*inside)
    for outside in [(0.34, 0.34), (0.51, 1e-15), (0.01, 0.51), (1.1, 0), (-0.1, 0.2), (np.nan, 0)]:
        assert not protocols.in_fixed_frontier(*outside)
    instance = worst_cases.middle_stretch(0.51)
    assert given("cut-and-choose", instance) == pytest.approx([1 / 2, 1 / 2])
    assert not can_give(instance, 0.51, 0.001)


def test_flexible_frontier_is_what_the_worst_cases_allow():
    for small in (0.05, 0.15, 0.25, 0.26, 0.33, 0.34):
        rivals = [worst_cases.egalitarian_star(2), worst_cases.four_legs()]
        rivals.append(worst_cases.double_fork(min(small, 0.25), 1e-4))
        for large in (0.34, 0.5, 0.51, 0.7, 0.71, 0.9, 0.91):
            possible = all(can_give(instance, small, large) for instance in rivals)
            assert protocols.in_flexible_frontier(small, large) == possible
            assert protocols.in_flexible_frontier(large, small) == possible


def test_entitlements_meet_the_frontier():
    achieved = given("entitlements", worst_cases.double_fork(0.2, 1e-4), alpha=0.2)
    assert achieved.max() == pytest.approx(1 - 2 * 0.2 + 2e-4)


@pytest.mark.parametrize(
    "make",
    [
        lambda: worst_cases.chore_star(0),
        lambda: worst_cases.uneven_star(2, 0),
        lambda: worst_cases.ternary_tree(40),
        lambda: worst_cases.middle_stretch(0.5),
        lambda: worst_cases.double_fork(0.3, 0.01),
        lambda: worst_cases.three_bridges(Graph.from_edges([(0, 1)])),
    ],
)
def test_worst_cases_that_do_not_exist(make):
    with pytest.raises(InputError, match="Give"):
        make()


def test_example_shows_equal_figures_in_every_row(capsys):
    runpy.run_path(str(ROOT / "examples" / "tight_cases.py"), run_name="__main__")
    rows = [line[50:].split() for line in capsys.readouterr().out.splitlines()[1:]]
    assert all(len(row) >= 2 and len(set(row)) == 1 for row in rows)
    assert {"1/39", "1/15", "2/21", "40/81", "3/5"} <= {row[0] for row in rows}
