"""The classes of graph that admit better guarantees.

A node with two edges is only a bend in a line, so a leg of a star may be a chain of edges.
"""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from geocake.errors import InputError
from geocake.model.bridges import SpanningTree, find_bridges
from geocake.protocols.tree import Arcs

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from geocake.model import Graph, Ints


def count_loops(graph: Graph) -> int:
    """Return the number of independent cycles of a connected graph. A tree has none."""
    return graph.n_edges - graph.n_nodes + 1


def star_share(n: int, k: int) -> Fraction:
    """Return f(n, k), the most that n agents can each be promised on a star with k legs.

    >>> star_share(4, 5), star_share(4, 100)
    (Fraction(1, 6), Fraction(1, 7))
    """
    if n < 1 or k < 1:
        raise InputError(f"f({n}, {k}) is not defined. Give at least one agent and one leg.")
    return Fraction(1, min(n + (k + 1) // 2 - 1, 2 * n - 1))


def star_legs(graph: Graph) -> int | None:
    """Return the number of legs of a star, or None for any other graph. A path has two."""
    if count_loops(graph) or np.count_nonzero(graph.degree > 2) > 1:
        return None
    return int(np.count_nonzero(graph.degree == 1))


def three_bridges(graph: Graph) -> tuple[int, int, int] | None:
    """Return three bridges that lie on no common path, or None if the graph is almost bridgeless.

    >>> from geocake.model import Graph
    >>> three_bridges(Graph.from_edges([(0, 1), (0, 2), (0, 0), (0, 3)]))
    (0, 1, 3)
    """
    bridges = find_bridges(graph)
    fork = bridges.degree.argmax()
    if bridges.degree[fork] < 3:
        return None
    at_fork = (bridges.block[graph.tail] == fork) | (bridges.block[graph.head] == fork)
    first, second, third = np.flatnonzero(bridges.is_bridge & at_fork)[:3].tolist()
    return first, second, third


def is_almost_bridgeless(graph: Graph) -> bool:
    """Tell whether one more edge could leave a connected graph with no bridge."""
    # One edge can close only two dead ends, so with more there is no need to look for bridges.
    dead_ends = np.count_nonzero(graph.degree == 1)
    return bool(dead_ends <= 2) and three_bridges(graph) is None


def is_bipolar_numbering(graph: Graph, numbers: ArrayLike) -> bool:
    """Tell whether the nodes' numbers are a bipolar numbering.

    They must be 1 to k in some order. Each node but the first needs a lower neighbour, and each
    but the last a higher one.

    >>> from geocake.model import Graph
    >>> path = Graph.from_edges([(0, 1), (1, 2)])
    >>> is_bipolar_numbering(path, [3, 2, 1]), is_bipolar_numbering(path, [2, 1, 3])
    (True, False)
    """
    number = np.asarray(numbers)
    count = graph.n_nodes
    if number.ndim != 1 or not np.array_equal(np.sort(number), np.arange(1, count + 1)):
        return False
    ends = np.sort([number[graph.tail], number[graph.head]], axis=0)
    lower, higher = ends[:, ends[0] != ends[1]]
    return len(np.unique(lower)) == len(np.unique(higher)) == count - 1


def two_level_route(graph: Graph) -> Arcs | None:
    """Return the knife's route over a tree of height at most 2, or None for any other graph.

    In each branch of the root, the knife goes down the twigs one by one and then up the stem.
    """
    if count_loops(graph):
        return None
    # The root must be next to every other junction. Any junction is the root, or is next to it.
    root = int(graph.degree.argmax())
    tree = SpanningTree.grow(graph, root)
    forks = _fork_above(graph, tree)[(graph.degree > 2) & (tree.parent >= 0)]
    if (forks != root).any():
        root = int(forks[forks != root][0])
        tree = SpanningTree.grow(graph, root)
    on_twig = _fork_above(graph, tree) != root
    if (on_twig & (graph.degree > 2)).any():
        return None

    nodes = np.argsort(tree.place)[1:]
    branch = np.cumsum(tree.parent[nodes] == root)
    downward = on_twig[nodes]
    along = np.where(downward, tree.place[nodes], -tree.place[nodes])
    nodes = nodes[np.lexsort((along, ~downward, branch))]
    edges = tree.via[nodes]
    return Arcs.whole(edges, (graph.head[edges] == nodes) == on_twig[nodes])


def _fork_above(graph: Graph, tree: SpanningTree) -> Ints:
    """Return the nearest junction above each node, counting the root as one."""
    order = np.argsort(tree.place)
    parent = np.r_[order[0], tree.parent[order[1:]]]
    # Below a bend, the next node in preorder is its only child, which has the same junction.
    opens_chain = (graph.degree[parent] > 2) | (parent == order[0])
    chain = np.maximum.accumulate(np.where(opens_chain, np.arange(len(order)), 0))
    return np.asarray(parent[chain][tree.place])
