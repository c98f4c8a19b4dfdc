"""Groups of nodes or edges that touch."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from geocake.model.arrays import Ints
    from geocake.model.graph import Graph

__all__ = ["components", "touching_groups"]


def components(count: int, first: Ints, second: Ints) -> Ints:
    """Label `count` things so that each pair in `first` and `second` has one label.

    >>> components(4, np.array([0]), np.array([2]))
    array([0, 1, 0, 2])
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    pairs = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    return np.asarray(connected_components(pairs, directed=False)[1], dtype=np.int64)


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
