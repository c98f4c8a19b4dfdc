"""The graph that is divided."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.model.arrays import Bools, Floats, Ints, offsets_of

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Adjacency(NamedTuple):
    """The edges at each node: those of node v fill the slots ``first[v]:first[v + 1]``.

    A loop fills two slots of its node.
    """

    first: Ints
    edge: Ints
    neighbour: Ints


@dataclass(frozen=True, eq=False)
class Graph:
    """An undirected multigraph, loops allowed, in which every node has an edge.

    A position on an edge is a fraction of its length: 0 at the tail and 1 at the head.

    Attributes
    ----------
    tail, head
        The two nodes of each edge, numbered from 0 without gaps.
    length
        Metres of line to give out on each edge. It is 0 on an edge that is `through`.
    distance
        Metres from one end of each edge to the other, whether or not it is given out.
    """

    tail: Ints
    head: Ints
    length: Floats
    distance: Floats

    @classmethod
    def from_edges(cls, edges: ArrayLike, length: ArrayLike | None = None) -> Graph:
        """Make a graph from pairs of node numbers. Edges are 1 long by default.

        >>> Graph.from_edges([(0, 1), (1, 2), (1, 1)]).degree
        array([1, 4, 1])
        """
        pairs = np.asarray(edges, dtype=np.int64).reshape(-1, 2)
        metres = np.ones(len(pairs)) if length is None else np.array(length, dtype=np.float64)
        return cls(pairs[:, 0].copy(), pairs[:, 1].copy(), metres, metres)

    @property
    def n_edges(self) -> int:
        """The number of edges, through edges included."""
        return len(self.tail)

    @property
    def n_nodes(self) -> int:
        """The number of nodes."""
        return len(self.degree)

    @cached_property
    def through(self) -> Bools:
        """For each edge, whether nobody gets it and every agent may drive on it.

        Such an edge is a through line, or a link that ties a detached part to the rest.
        """
        return np.asarray(self.length == 0)

    @cached_property
    def degree(self) -> Ints:
        """The number of edge ends at each node."""
        return np.bincount(np.concatenate([self.tail, self.head]))

    @cached_property
    def adjacency(self) -> Adjacency:
        """The edges at each node."""
        order = np.argsort(np.concatenate([self.tail, self.head]), kind="stable")
        far_end = np.concatenate([self.head, self.tail])
        return Adjacency(offsets_of(self.degree), order % self.n_edges, far_end[order])
