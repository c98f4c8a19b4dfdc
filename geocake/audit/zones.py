"""The zones of an allocation as one graph, in which no two zones share a vertex."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from geocake.model import Allocation
from geocake.model.arrays import ranges

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Graph, Ints

__all__ = ["ZoneGraph", "best_of", "distance_matrix", "parts_by", "share_links"]


def distance_matrix(one: Ints, other: Ints, distance: Floats, size: int) -> Any:
    """Return a symmetric sparse matrix that keeps the shortest of any parallel edges."""
    pair = np.r_[one * size + other, other * size + one]
    order = np.argsort(pair, kind="stable")
    first = np.flatnonzero(np.diff(pair[order], prepend=-1))
    shortest = np.minimum.reduceat(np.r_[distance, distance][order], first)
    row, column = np.divmod(pair[order[first]], size)
    rows = np.searchsorted(row, np.arange(size + 1))
    return csr_array((shortest, column.astype(np.int32), rows.astype(np.int32)), (size, size))


def best_of(score: Floats, group: Ints) -> Ints:
    """Return the first row with the lowest score in each run of equal, ascending groups.

    >>> best_of(np.array([3.0, 1.0, 1.0, 7.0]), np.array([0, 0, 0, 4]))
    array([1, 3])
    """
    first = np.flatnonzero(np.diff(group, prepend=-1))
    lowest = np.repeat(np.minimum.reduceat(score, first), np.diff(first, append=len(group)))
    rows = np.flatnonzero(score == lowest)
    return np.compress(np.diff(group[rows], prepend=-1) != 0, rows)


@dataclass(frozen=True, eq=False)
class ZoneGraph:
    """A vertex for each place that each zone touches, and an edge for each piece.

    Attributes
    ----------
    ends
        The vertices at the start (row 0) and the end (row 1) of each piece.
    agent, place, part
        For each vertex, its zone in ascending order, its place, and its connected part. A place is
        a node of the network or, numbered on from those, a cut.
    cut_edge, cut_at
        Where each cut lies.
    length, distance
        The metres of line on each piece, and the metres from end to end.
    matrix
        The distances between neighbouring vertices.
    """

    ends: Ints
    agent: Ints
    place: Ints
    part: Ints
    cut_edge: Ints
    cut_at: Floats
    length: Floats
    distance: Floats
    matrix: Any

    @classmethod
    def build(cls, graph: Graph, allocation: Allocation) -> ZoneGraph:
        """Join each agent's pieces wherever their ends are the same point."""
        edge, at = np.tile(allocation.edge, 2), np.r_[allocation.start, allocation.end]
        place = np.where(at == 0, graph.tail[edge], graph.head[edge])
        inner = (at > 0) & (at < 1)
        cuts, cut = np.unique(np.c_[edge[inner], at[inner]], axis=0, return_inverse=True)
        place[inner] = graph.n_nodes + cut.ravel()
        places = graph.n_nodes + len(cuts)
        keys, vertex = np.unique(np.tile(allocation.agent, 2) * places + place, return_inverse=True)
        ends, span = vertex.reshape(2, -1), allocation.end - allocation.start
        distance = graph.distance[allocation.edge] * span
        matrix = distance_matrix(ends[0], ends[1], distance, len(keys))
        return cls(
            ends=ends,
            agent=keys // places,
            place=keys % places,
            part=connected_components(matrix, directed=False)[1].astype(np.int64),
            cut_edge=cuts[:, 0].astype(np.int64),
            cut_at=cuts[:, 1],
            length=graph.length[allocation.edge] * span,
            distance=distance,
            matrix=matrix,
        )

    def parts_of_zones(self, n_agents: int) -> Ints:
        """Count the connected parts of each zone."""
        first = np.unique(self.part, return_index=True)[1]
        return np.bincount(self.agent[first], minlength=n_agents)

    def depot_vertices(self, depots: Ints | None, n_agents: int) -> Ints:
        """Return each zone's vertex at its depot, or -1 if it has none or does not touch it."""
        vertex = np.full(n_agents, -1)
        if depots is not None:
            held = np.flatnonzero(depots[self.agent] == self.place)
            vertex[self.agent[held]] = held
        return vertex

    def main_vertices(self, depot_vertex: Ints) -> Ints:
        """Return the vertices of each zone's main part: that of its depot, or else the longest."""
        score = -np.bincount(self.part[self.ends[0]], self.length).astype(np.float64)[self.part]
        score[depot_vertex[depot_vertex >= 0]] = -np.inf
        return np.flatnonzero(np.isin(self.part, self.part[best_of(score, self.agent)]))


def parts_by(graph: Graph, edges: Bools) -> Ints:
    """Label the groups of nodes that the chosen edges connect."""
    ties = distance_matrix(
        graph.tail[edges], graph.head[edges], np.ones(edges.sum()), graph.n_nodes
    )
    return np.asarray(connected_components(ties, directed=False)[1], dtype=np.int64)


def share_links(graph: Graph, allocation: Allocation) -> Allocation:
    """Let every zone use the links that it touches, and any links that those lead on to.

    A plan read from a file holds lines only, so it does not say who had which link.
    """
    links = np.flatnonzero(graph.length == 0)
    if not len(links):
        return allocation
    lines = allocation.take(graph.length[allocation.edge] > 0)
    cluster = parts_by(graph, graph.length == 0)
    links = links[np.argsort(cluster[graph.tail[links]], kind="stable")]
    size = np.bincount(cluster[graph.tail[links]], minlength=graph.n_nodes)
    touched = cluster[np.r_[graph.tail[lines.edge], graph.head[lines.edge]]]
    rows = np.r_[lines.start == 0, lines.end == 1] & (size[touched] > 0)
    used, user = np.unique(np.c_[touched, np.tile(lines.agent, 2)][rows], axis=0).T
    taken = links[ranges((np.cumsum(size) - size)[used], size[used])]
    whole = np.zeros(len(taken)), np.ones(len(taken))
    return Allocation.concatenate([lines, Allocation(taken, *whole, np.repeat(user, size[used]))])
