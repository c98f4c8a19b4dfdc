"""Find a street that is too far away for any crew to serve in the time allowed."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from geocake.planning.routes.places import name_place
from geocake.report.routes import RemoteStreet

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.model import Floats
    from geocake.model.driving import Crew
    from geocake.planning.routes.dispatcher import Dispatcher, Drive

__all__ = ["remotest_street"]


def remotest_street(
    dispatcher: Dispatcher, allowed_s: Floats, drives: Sequence[Drive]
) -> RemoteStreet | None:
    """Return the served street that is furthest beyond what every crew is allowed, if any is."""
    served = np.unique(np.concatenate([each.work.edge[~each.unserved] for each in drives]))
    least_s = np.full(len(served), np.inf)
    excess = np.full(len(served), np.inf)
    round_trips: dict[tuple[int, float | None], Floats] = {}
    for crew, allowed in zip(dispatcher.crews, allowed_s, strict=True):
        key = (crew.depot, crew.drive_speed)
        if key not in round_trips:
            round_trips[key] = _round_trips(dispatcher, crew)[served]
        least_s = np.minimum(least_s, round_trips[key])
        excess = np.minimum(excess, round_trips[key] / allowed)
    if not (excess > 1).any():
        return None
    worst = excess.argmax()
    place = name_place(dispatcher.network, dispatcher.roads, served[worst])
    return RemoteStreet(place=place, seconds=float(least_s[worst]))


def _round_trips(dispatcher: Dispatcher, crew: Crew) -> Floats:
    """Return a time that no route along each edge can beat.

    Whoever serves any part of an edge drives all of it. Turns and their bans are left out, which
    can only make the time shorter.
    """
    roads = dispatcher.roads
    seconds = dispatcher.turns.step_seconds(crew, np.arange(len(roads.open)))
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
