"""Find a street that is too far away for any crew to serve in the time allowed."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from geocake.model.bridges import shortest_paths
from geocake.model.groups import touching_groups
from geocake.planning.routes.places import name_place
from geocake.report.routes import RemoteStreet

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.model import Floats
    from geocake.model.driving import Crew
    from geocake.planning.routes.dispatcher import Dispatcher, Drive

__all__ = ["RoundTrips", "isolated_street"]


class RoundTrips:
    """Times that no route along an edge can beat, from a crew's depot and back.

    Whoever serves any part of an edge drives all of it. Turns and their bans are left out, which
    can only make a time shorter.
    """

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher
        self._known: dict[tuple[int, float | None], Floats] = {}

    def longest(self, drive: Drive) -> float:
        """Return the round trip to the furthest edge that a route serves."""
        return float(self._of(drive.crew)[drive.work.edge[~drive.unserved]].max(initial=0))

    def remotest(self, allowed_s: Floats, drives: Sequence[Drive]) -> RemoteStreet | None:
        """Return the served street that is furthest beyond what every crew is allowed, if any."""
        dispatcher = self._dispatcher
        served = np.concatenate([each.work.edge[~each.unserved] for each in drives])
        least_s = np.full(len(served), np.inf)
        excess = np.full(len(served), np.inf)
        for crew, allowed in zip(dispatcher.crews, allowed_s, strict=True):
            least_s = np.minimum(least_s, self._of(crew)[served])
            excess = np.minimum(excess, self._of(crew)[served] / allowed)
        if not (excess > 1).any():
            return None
        worst = excess.argmax()
        place = name_place(dispatcher.network, dispatcher.roads, served[worst])
        return RemoteStreet(place=place, seconds=float(least_s[worst]))

    def _of(self, crew: Crew) -> Floats:
        key = (crew.depot, crew.drive_speed)
        if key not in self._known:
            self._known[key] = self._search(crew)
        return self._known[key]

    def _search(self, crew: Crew) -> Floats:
        roads = self._dispatcher.roads
        seconds = self._dispatcher.turns.step_seconds(crew, np.arange(len(roads.open)))
        trip = np.where(roads.open, seconds, np.inf)
        if crew.depot >= 0:
            # A sparse matrix would add parallel arcs up, so only the quickest of them is kept.
            arcs = np.flatnonzero(roads.open)
            arcs = arcs[np.argsort(seconds[arcs], kind="stable")]
            n_nodes = roads.graph.n_nodes
            pairs = roads.origin[arcs] * n_nodes + roads.target[arcs]
            arcs = arcs[np.unique(pairs, return_index=True)[1]]
            ends = (roads.origin[arcs].astype(np.int32), roads.target[arcs].astype(np.int32))
            matrix = csr_array((seconds[arcs], ends), shape=(n_nodes, n_nodes))
            trip += dijkstra(matrix, indices=crew.depot)[roads.origin]
            trip += dijkstra(matrix.T, indices=crew.depot)[roads.target]
        return np.asarray(trip.reshape(-1, 2).min(axis=1))


def isolated_street(dispatcher: Dispatcher, allowed_s: float) -> RemoteStreet | None:
    """Return a street in a small patch that is too far from the main one for the time allowed."""
    graph = dispatcher.network.graph
    unlike = {crew.drive_speed: crew for crew in dispatcher.crews}
    cost = np.min([dispatcher.driving_seconds(crew) for crew in unlike.values()], axis=0)
    patch = touching_groups(graph, np.where(graph.through, -1, 0))
    lines = np.flatnonzero(patch >= 0)
    main = patch == np.bincount(patch[lines], graph.length[lines]).argmax()
    away = shortest_paths(graph, np.r_[graph.tail[main], graph.head[main]], cost)[0]
    round_trip = 2 * np.minimum(away[graph.tail[lines]], away[graph.head[lines]])
    round_trip[np.isinf(round_trip)] = 0.0  # Such a line is on no crew's way from there.
    furthest = lines[round_trip.argmax()]
    serving_s = dispatcher.service_seconds(dispatcher.crews[0])[patch == patch[furthest]].sum()
    if round_trip.max() <= allowed_s or serving_s >= allowed_s:
        return None
    place = name_place(dispatcher.network, dispatcher.roads, furthest)
    return RemoteStreet(place=place, seconds=float(round_trip.max()), from_depot=False)
