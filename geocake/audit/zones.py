"""The zones of an allocation as one graph, and the rule of what is connected.

A zone is connected if all its pieces can be reached from one another over its own pieces and
through edges. It holds a depot if it reaches the depot's node in the same way.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from geocake.model.groups import components

if TYPE_CHECKING:
    from geocake.model import Allocation, Bools, Floats, Graph, Ints

__all__ = ["ZoneGraph", "best_of", "in_minority"]


def best_of(score: Floats, group: Ints) -> Ints:
    """Return the first row with the lowest score in each run of equal, ascending groups.

    >>> best_of(np.array([3.0, 1.0, 1.0, 7.0]), np.array([0, 0, 0, 4]))
    array([1, 3])
    """
    first = np.flatnonzero(np.diff(group, prepend=-1))
    lowest = np.repeat(np.minimum.reduceat(score, first), np.diff(first, append=len(group)))
    rows = np.flatnonzero(score == lowest)
    return np.compress(np.diff(group[rows], prepend=-1) != 0, rows)


def in_minority(group: Ints, holder: Ints, metres: Floats) -> Bools:
    """Mark the rows whose holder is not the one with the most metres in their group."""
    if not len(group):
        return np.zeros(0, dtype=bool)
    n_holders = int(holder.max()) + 1
    group = np.unique(group, return_inverse=True)[1]
    pairs, pair = np.unique(group * n_holders + holder, return_inverse=True)
    held = np.bincount(pair, metres).astype(np.float64)
    return ~np.isin(pair, best_of(-held, pairs // n_holders))


@dataclass(frozen=True, eq=False)
class ZoneGraph:
    """A vertex for each place that each zone touches, and an edge for each piece.

    A place is a node of the network or, numbered on from those, a cut in one of its edges.

    Attributes
    ----------
    graph
        The network.
    ends
        The vertices at the start (row 0) and the end (row 1) of each piece.
    zone, place
        For each vertex, its zone and its place. Vertices are sorted by both.
    cut_edge, cut_at
        Where each cut lies, in order along the edges.
    length, distance
        The metres of line on each piece, and the metres from end to end.
    """

    graph: Graph
    ends: Ints
    zone: Ints
    place: Ints
    cut_edge: Ints
    cut_at: Floats
    length: Floats
    distance: Floats

    @classmethod
    def build(cls, graph: Graph, pieces: Allocation) -> ZoneGraph:
        """Join each agent's pieces wherever their ends are the same point.

        No piece may be on a through edge, and no two pieces of one agent may overlap.
        """
        edge = np.tile(pieces.edge, 2)
        at = np.concatenate([pieces.start, pieces.end])
        place = np.where(at == 0, graph.tail[edge], graph.head[edge])
        at_cut = (at > 0) & (at < 1)
        cuts, cut = np.unique(np.c_[edge[at_cut], at[at_cut]], axis=0, return_inverse=True)
        place[at_cut] = graph.n_nodes + cut.ravel()

        n_places = graph.n_nodes + len(cuts)
        keys, vertex = np.unique(np.tile(pieces.agent, 2) * n_places + place, return_inverse=True)
        span = pieces.end - pieces.start
        return cls(
            graph=graph,
            ends=vertex.reshape(2, -1),
            zone=keys // n_places,
            place=keys % n_places,
            cut_edge=cuts[:, 0].astype(np.int64),
            cut_at=cuts[:, 1],
            length=graph.length[pieces.edge] * span,
            distance=graph.distance[pieces.edge] * span,
        )

    @property
    def n_places(self) -> int:
        """The number of nodes and cuts."""
        return self.graph.n_nodes + len(self.cut_edge)

    @cached_property
    def cluster(self) -> Ints:
        """For each place, a label that it shares with all the places that through edges lead to."""
        graph = self.graph
        return components(self.n_places, graph.tail[graph.through], graph.head[graph.through])

    @cached_property
    def part(self) -> Ints:
        """For each vertex, its connected part. Parts are numbered across all the zones."""
        return self.parts_over(np.ones(len(self.length), dtype=bool))

    def parts_over(self, pieces: Bools) -> Ints:
        """Label the vertices by what some of the pieces connect, together with through edges."""
        # The vertices of one zone in one cluster count as one, so no through edge is ever copied.
        keys = self.zone * self.n_places + self.cluster[self.place]
        distinct, merged = np.unique(keys, return_inverse=True)
        one, other = merged[self.ends[:, pieces]]
        return components(len(distinct), one, other)[merged]

    @cached_property
    def part_length(self) -> Floats:
        """The metres of line in each part."""
        return np.bincount(self.part[self.ends[0]], self.length).astype(np.float64)

    def count_parts(self, n_zones: int) -> Ints:
        """Count the connected parts of each zone."""
        one_vertex = np.unique(self.part, return_index=True)[1]
        return np.bincount(self.zone[one_vertex], minlength=n_zones)

    def at_depot(self, depots: Ints) -> Bools:
        """Mark the vertices that are at their zone's depot, or that through edges join to it."""
        depot_cluster = np.where(depots >= 0, self.cluster[depots], -1)
        return np.asarray(depot_cluster[self.zone] == self.cluster[self.place])

    def depot_parts(self, depots: Ints | None, n_zones: int) -> Ints:
        """Return the part of each zone that holds its depot, or -1 if none does."""
        holding = np.full(n_zones, -1)
        if depots is not None:
            reaches = self.at_depot(depots)
            holding[self.zone[reaches]] = self.part[reaches]
        return holding

    def in_main_part(self, depot_parts: Ints) -> Bools:
        """Mark the vertices of each zone's main part: that of its depot, or else the longest."""
        merit = self.part_length.copy()
        merit[depot_parts[depot_parts >= 0]] = np.inf
        is_main = np.zeros(len(merit), dtype=bool)
        is_main[self.part[best_of(-merit[self.part], self.zone)]] = True
        return is_main[self.part]
