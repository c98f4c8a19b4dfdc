"""Groups of nodes or edges that touch."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from geocake.model.arrays import Ints
    from geocake.model.graph import Graph

__all__ = ["components", "spanning_forest", "touching_groups"]


def components(count: int, first: Ints, second: Ints) -> Ints:
    """Label `count` things so that each pair in `first` and `second` has one label.

    >>> components(4, np.array([0]), np.array([2]))
    array([0, 1, 0, 2])
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    pairs = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    return np.asarray(connected_components(pairs, directed=False)[1], dtype=np.int64)


def spanning_forest(count: int, first: Ints, second: Ints) -> Ints:
    """Return the pairs of nodes that Kruskal's method keeps, taking them in the order given.

    >>> sorted(spanning_forest(3, np.array([0, 1, 1, 2]), np.array([1, 0, 2, 0])).tolist())
    [0, 2]
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    low = np.minimum(first, second).astype(np.int64)
    high = np.maximum(first, second)
    # Of several pairs with the same two ends, only the first can be in the forest.
    rank = np.unique(low * count + high, return_index=True)[1]
    # A pair's weight is its rank, which names it in the forest. Older SciPy needs 32-bit indices.
    ends = (low[rank].astype(np.int32), high[rank].astype(np.int32))
    ranks = csr_array((rank + 1.0, ends), shape=(count, count))
    return np.asarray(minimum_spanning_tree(ranks).data, dtype=np.int64) - 1


def touching_groups(graph: Graph, label: Ints) -> Ints:
    """Group the edges that touch and have the same label, as the lines of one street do.

    Groups are numbered from 0 without gaps. An edge with the label -1 is in none, and gets -1.

    >>> from geocake.model import Graph
    >>> road = Graph.from_edges([(0, 1), (1, 2), (2, 3), (3, 4)])
    >>> touching_groups(road, np.array([7, 7, -1, 7]))
    array([ 0,  0, -1,  1])
    """
    edges = np.flatnonzero(label >= 0)
    # Each label has its own copy of a node, so that streets which cross stay apart.
    ends = label[edges] * graph.n_nodes + np.stack([graph.tail[edges], graph.head[edges]])
    copies, copy_of_end = np.unique(ends.ravel(), return_inverse=True)
    tail, head = copy_of_end.reshape(2, -1)
    group = np.full(graph.n_edges, -1)
    group[edges] = components(len(copies), tail, head)[tail]
    return group
