"""The instances on which the guarantees are tight."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.errors import InputError
from geocake.model import Densities, Graph, Instance
from geocake.protocols import shapes

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from geocake.model import Mode

__all__ = [
    "chore_star",
    "double_fork",
    "egalitarian_star",
    "flower",
    "four_legs",
    "middle_stretch",
    "ternary_tree",
    "three_bridges",
    "uneven_star",
]

_DEEPEST_TREE = 13  # It has 2.4 million edges.


def _star(values: ArrayLike, n: int, mode: Mode = "cake") -> Instance:
    legs = np.arange(1, np.size(values) + 1)
    graph = Graph.from_edges(np.c_[np.zeros_like(legs), legs])
    return Instance.plain(graph, Densities.identical(values, n), mode)


def _require(condition: bool, needed: str) -> None:
    if not condition:
        raise InputError(f"There is no such worst case. Give {needed}.")


def egalitarian_star(n: int) -> Instance:
    """Return 2n − 1 equal legs, on which somebody gets at most 1/(2n − 1).

    For n = 2, the inequity of a complete allocation is at least 1/3 too.
    """
    _require(n >= 1, "at least one agent")
    return _star(np.ones(2 * n - 1), n)


def uneven_star(n: int, k: int) -> Instance:
    """Return a star with k legs, on which somebody gets at most f(n, k)."""
    whole = shapes.star_share(n, k).denominator
    values = (np.arange(k) < whole).astype(np.float64)
    values[-1] += whole - values.sum()
    return _star(values, n)


def chore_star(n: int) -> Instance:
    """Return n + 1 equal legs, on which somebody has a cost of at least 2/(n + 1)."""
    _require(n >= 1, "at least one agent")
    return _star(np.ones(n + 1), n, "chore")


def three_bridges(graph: Graph) -> Instance:
    """Value a graph that is not almost bridgeless so that one of two agents gets at most 1/3."""
    witness = shapes.three_bridges(graph)
    _require(witness is not None, "a graph that is not almost bridgeless")
    values = np.isin(np.arange(graph.n_edges), witness or ())
    return Instance.plain(graph, Densities.identical(values, 2), "cake")


def flower(petal: int) -> Graph:
    """Return a triangle with a cycle of `petal` edges at each corner.

    It has no bridge and yet no bipolar numbering.
    """
    _require(petal >= 2, "petals of at least two edges")
    corner = np.arange(3)
    cycles = np.c_[corner, 3 + np.arange(3 * (petal - 1)).reshape(3, -1)]
    petals = np.c_[cycles.ravel(), np.roll(cycles, -1, axis=1).ravel()]
    return Graph.from_edges(np.r_[np.c_[corner, np.roll(corner, -1)], petals])


def middle_stretch(alpha: float) -> Instance:
    """Return a path on which the second agent gets nothing if the first gets `alpha` > 1/2."""
    _require(0.5 < alpha < 1, "an alpha between 1/2 and 1")
    graph = Graph.from_edges([(0, 1), (1, 2), (2, 3)], [1 - alpha, 2 * alpha - 1, 1 - alpha])
    return Instance.plain(graph, Densities.from_table([graph.length.tolist(), [0, 1, 0]]), "cake")


def four_legs() -> Instance:
    """Return a star on which nobody gets over 1/4 if the other agent gets over 1/2."""
    return _star(np.ones(4), 2)


def double_fork(alpha: float, epsilon: float) -> Instance:
    """Return a tree on which a zone worth `alpha` leaves at most 1 − 2 `alpha` + 2 `epsilon`."""
    _require(0 < epsilon < alpha <= 0.25, "0 < epsilon < alpha <= 1/4")
    prong = alpha - epsilon
    edges = [(0, 1), (0, 2), (0, 3), (1, 4), (1, 5)]
    return Instance.plain(Graph.from_edges(edges, [1 - 4 * prong, *[prong] * 4]), 2, "cake")


def ternary_tree(k: int) -> Instance:
    """Return a tree on which k + 1 parts leave one of two agents at most 1/2 − 1/(2·3^k)."""
    _require(
        1 <= k <= _DEEPEST_TREE, f"a k from 1 to {_DEEPEST_TREE}, since the tree has 3^k leaves"
    )
    child = np.arange(1, (3 ** (k + 1) + 1) // 2)
    graph = Graph.from_edges(np.c_[(child + 1) // 3, child])
    return Instance.plain(graph, Densities.identical(child > len(child) - 3**k, 2), "cake")
