"""Find a zone to take over the end of a line: one that is there, or near over through edges."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from geocake.model import Bools, Floats, Graph, Instance, Ints
from geocake.model.arrays import ranges
from geocake.model.groups import components
from geocake.zoning.multilevel.level import FREE, index

_TRIES = 4
"""The most zones at a node that one end is offered to. Only at a hub do more than this meet."""

_MOST_LUCK = 2.0
"""A zone may be chosen that is up to this many times as far as the nearest, so rounds differ."""


class ThroughRoads(NamedTuple):
    """The through edges of a graph.

    Attributes
    ----------
    place
        For each node, a number that it shares with all the nodes that through edges join it to.
    distance
        The table of through edges between nodes, in lengths of a typical line.
    unit_m
        That length.
    """

    place: Ints
    distance: sparse.csr_array
    unit_m: float

    @classmethod
    def of(cls, graph: Graph) -> ThroughRoads:
        """Collect the through edges. Of parallel ones, the shortest counts."""
        edges = np.flatnonzero(graph.through)
        edges = edges[np.argsort(graph.distance[edges], kind="stable")]
        pairs = graph.tail[edges] * graph.n_nodes + graph.head[edges]
        edges = edges[np.unique(pairs, return_index=True)[1]]
        typical = graph.length[~graph.through].mean()
        ends = (index(graph.tail[edges]), index(graph.head[edges]))
        return cls(
            place=components(graph.n_nodes, graph.tail[edges], graph.head[edges]),
            distance=sparse.csr_array(
                (graph.distance[edges] / typical, ends), shape=(graph.n_nodes, graph.n_nodes)
            ),
            unit_m=float(typical),
        )


class Ends(NamedTuple):
    """Ends of lines, each with the zone that holds it and the kind of its line."""

    node: Ints
    giver: Ints
    kind: Ints


def _may_take(instance: Instance, taker: Ints, giver: Ints, kind: Ints) -> Bools:
    allowed: Bools = taker != giver
    if instance.barred is not None:
        allowed &= ~instance.barred[taker, kind]
    return allowed


def takers_at_the_node(
    instance: Instance, ends: Ends, presence: Ints, rng: np.random.Generator
) -> Ints:
    """Offer each end to a few of the zones at its node, and keep the first that may take it.

    `presence` lists where the zones are, as node times the number of agents plus zone. An end that
    nobody may take gets `FREE`.
    """
    n = instance.n_agents
    presence = np.sort(presence)
    presence = presence[np.diff(presence, prepend=-1) > 0]
    zones_at = np.bincount(presence // n, minlength=instance.graph.n_nodes)
    shared = np.flatnonzero(zones_at[ends.node] > 1)
    n_zones = zones_at[ends.node[shared]]
    first = np.searchsorted(presence, ends.node[shared] * n)
    tries = np.minimum(n_zones, _TRIES)
    turn = ranges(rng.integers(n_zones), tries) % np.repeat(n_zones, tries)
    end = np.repeat(shared, tries)
    zone = presence[np.repeat(first, tries) + turn] % n
    allowed = _may_take(instance, zone, ends.giver[end], ends.kind[end])
    taken, first_allowed = np.unique(end[allowed], return_index=True)
    taker = np.full(len(ends.node), FREE)
    taker[taken] = zone[allowed][first_allowed]
    return taker


def takers_nearby(
    instance: Instance,
    ends: Ends,
    presence: Ints,
    roads: ThroughRoads,
    reach: float,
    rng: np.random.Generator,
) -> tuple[Ints, Floats]:
    """Find for each end a near zone, other than its own, over through edges, and its distance.

    Any two zones' numbers differ in some bit. So the nearest other zone is found by one of two
    searches for each bit: from all zones that have it set, and from all that have not.
    """
    n = instance.n_agents
    node, zone = np.divmod(presence, n)
    on_roads = np.bincount(roads.place)[roads.place[node]] > 1
    taker = np.full(len(ends.node), FREE)
    gap = np.zeros(len(ends.node))
    least = np.full(len(ends.node), np.inf)
    zone_at = np.zeros(len(roads.place), dtype=np.int64)
    for bit in range((n - 1).bit_length()):
        for side in (0, 1):
            sources = on_roads & ((zone >> bit) & 1 == side)
            if not sources.any():
                continue
            zone_at[node[sources]] = zone[sources]
            distance, _, source = dijkstra(
                roads.distance,
                directed=False,
                indices=np.unique(node[sources]),
                return_predecessors=True,
                limit=reach,
                min_only=True,
            )
            distance = distance[ends.node]
            found = zone_at[source[ends.node].clip(0)]
            score = distance * rng.uniform(1, _MOST_LUCK, len(distance))
            better = (score < least) & _may_take(instance, found, ends.giver, ends.kind)
            taker[better] = found[better]
            gap[better] = distance[better]
            least[better] = score[better]
    return taker, gap
