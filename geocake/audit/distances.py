"""Shortest paths within zones, and over the whole network.

Every zone may use every through edge. A copy of those for each of hundreds of zones would not fit
in memory, and a search of them all would take too long. So one compiled loop searches the zones in
turn, over a single copy, and stops as soon as it has reached all of the zone.
"""

from __future__ import annotations

import contextlib
import functools
import heapq
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from geocake.model.arrays import Bools, Floats, Ints, offsets_of

if TYPE_CHECKING:
    from geocake.audit.zones import ZoneGraph

__all__ = ["Paths", "ZoneRouter", "distances_over_network"]

_WORTH_A_THREAD = 20_000  # Vertices. A search of fewer takes little longer than starting a thread.


class Paths(NamedTuple):
    """Shortest paths from one place in each zone.

    Attributes
    ----------
    metres
        The distance to each vertex. It is infinite for those that were not sought.
    before
        The last vertex of the zone on the way to each vertex, or -1.
    """

    metres: Floats
    before: Ints


class _Arcs(NamedTuple):
    """Edges in both directions, by where they start. Row r is ``first[r]:first[r + 1]``.

    There is a row for each vertex, with its zone's own pieces, and then a row for each place,
    with the edges that every zone may use.
    """

    first: Ints
    place: Ints
    metres: Floats


class _Goals(NamedTuple):
    """The vertices of zone z are ``first[z]:first[z + 1]``. Those `sought` can all be reached."""

    first: Ints
    place: Ints
    sought: Bools


class ZoneRouter:
    """Finds paths over each zone's own pieces and the through edges, within its main part."""

    def __init__(self, zones: ZoneGraph, in_main_part: Bools, n_zones: int) -> None:
        graph = zones.graph
        first = offsets_of(np.bincount(zones.zone, minlength=n_zones))
        self._goals = _Goals(first, zones.place, in_main_part)
        through_ends = np.stack([graph.tail[graph.through], graph.head[graph.through]])
        self._arcs = _arcs(
            np.hstack([zones.ends, len(zones.place) + through_ends]),
            np.hstack([zones.place[zones.ends], through_ends]),
            np.concatenate([zones.distance, graph.distance[graph.through]]),
            len(zones.place) + zones.n_places,
        )

    def paths_from(self, origin: Ints) -> Paths:
        """Search each zone from a place that its main part reaches. A zone with -1 is left out."""
        search = functools.partial(_compiled_search(), self._goals, self._arcs)
        if len(self._goals.place) < _WORTH_A_THREAD:
            return Paths(*search(origin))
        # Zones do not depend on each other, and the kernel lets go of Python's lock.
        is_odd = np.arange(len(origin)) % 2 == 1
        with ThreadPoolExecutor(1) as helper:
            pending = helper.submit(search, np.where(is_odd, origin, -1))
            even = Paths(*search(np.where(is_odd, -1, origin)))
            odd = Paths(*pending.result())
        return Paths(np.minimum(even.metres, odd.metres), np.maximum(even.before, odd.before))


def distances_over_network(zones: ZoneGraph, origin: Ints, goal: Ints) -> Floats:
    """Return the distance between each pair of places, over any line, whoever has it."""
    # Pairs with one origin share a search, as if they were a zone with no pieces of its own.
    pairs, pair = np.unique(origin * zones.n_places + goal, return_inverse=True)
    origins, counts = np.unique(pairs // zones.n_places, return_counts=True)
    goals = _Goals(offsets_of(counts), pairs % zones.n_places, np.ones(len(pairs), dtype=bool))
    ends, distance = _whole_network(zones)
    arcs = _arcs(len(pairs) + ends, ends, distance, len(pairs) + zones.n_places)
    metres, _ = _compiled_search()(goals, arcs, origins)
    return np.asarray(metres[pair])


def _arcs(rows: Ints, places: Ints, metres: Floats, n_rows: int) -> _Arcs:
    """Make arcs from edges, given the row and the place of both ends of each."""
    order = np.argsort(rows.ravel(), kind="stable")
    first = offsets_of(np.bincount(rows.ravel(), minlength=n_rows))
    return _Arcs(first, places[::-1].ravel()[order], np.tile(metres, 2)[order])


def _whole_network(zones: ZoneGraph) -> tuple[Ints, Floats]:
    """Return the ends and lengths of all edges, with each cut tied to its edge and the next cut."""
    graph = zones.graph
    edge = zones.cut_edge
    cut = graph.n_nodes + np.arange(len(edge))
    from_tail = graph.distance[edge] * zones.cut_at
    from_head = graph.distance[edge] - from_tail
    has_next = np.flatnonzero(edge[1:] == edge[:-1])
    one = np.concatenate([graph.tail, graph.tail[edge], graph.head[edge], cut[has_next]])
    other = np.concatenate([graph.head, cut, cut, cut[has_next + 1]])
    metres = np.concatenate([graph.distance, from_tail, from_head, np.diff(from_tail)[has_next]])
    return np.stack([one, other]), metres


@functools.cache
def _compiled_search() -> Any:
    """Import numba only when travel is measured, since finding faults can do without it."""
    import numba

    search = numba.njit(nogil=True)(_search)
    with contextlib.suppress(RuntimeError):  # No folder can be written to.
        search.enable_caching()
    return search


def _search(goals: _Goals, arcs: _Arcs, origin: Ints) -> tuple[Floats, Ints]:
    """Run Dijkstra's algorithm for each zone.

    Between zones, `distance` is infinite and `vertex_at` is -1 at every place. A search restores
    only what it changed, so its time depends on the size of the zone and not of the network.
    """
    n_vertices = len(goals.place)
    n_places = len(arcs.first) - 1 - n_vertices
    metres = np.full(n_vertices, np.inf)
    before = np.full(n_vertices, -1)
    distance = np.full(n_places, np.inf)
    vertex_at = np.full(n_places, -1)
    came_from = np.empty(n_places, dtype=np.int64)
    seen = np.empty(n_places, dtype=np.int64)

    for zone in range(len(origin)):
        if origin[zone] < 0:
            continue
        missing = 0
        for vertex in range(goals.first[zone], goals.first[zone + 1]):
            if goals.sought[vertex]:
                vertex_at[goals.place[vertex]] = vertex
                missing += 1

        distance[origin[zone]] = 0.0
        came_from[origin[zone]] = -1
        seen[0] = origin[zone]
        n_seen = 1
        queue = [(0.0, origin[zone])]
        while missing and queue:
            so_far, place = heapq.heappop(queue)
            if so_far > distance[place]:
                continue  # A shorter way was found after this one was queued.
            vertex = vertex_at[place]
            last_vertex = came_from[place]
            if vertex >= 0:
                metres[vertex] = so_far
                before[vertex] = last_vertex
                last_vertex = vertex
                missing -= 1
            for row in (vertex, n_vertices + place):
                if row < 0:
                    continue
                for slot in range(arcs.first[row], arcs.first[row + 1]):
                    neighbour = arcs.place[slot]
                    further = so_far + arcs.metres[slot]
                    if further < distance[neighbour]:
                        if distance[neighbour] == np.inf:
                            seen[n_seen] = neighbour
                            n_seen += 1
                        distance[neighbour] = further
                        came_from[neighbour] = last_vertex
                        heapq.heappush(queue, (further, neighbour))

        for row in range(n_seen):
            distance[seen[row]] = np.inf
        for vertex in range(goals.first[zone], goals.first[zone + 1]):
            vertex_at[goals.place[vertex]] = -1
    return metres, before
