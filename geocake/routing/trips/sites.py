"""Choose the sites of a route: the home of a crew that has no depot, and the refills of use."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.routing.paths import NONE, spread
from geocake.routing.trips.tasks import Sites

if TYPE_CHECKING:
    from geocake.model.arrays import Floats, Ints
    from geocake.model.driving import Crew
    from geocake.routing.trips.tasks import Drives

_MOST_REFILLS = 48
_SAMPLES = 12
_HOMES_TRIED = 3


def choose_sites(drives: Drives, crew: Crew) -> Sites:
    """Return the depot, or a home in its place, and the refills that can be reached and left."""
    refills = _nearest_refills(drives, sorted(set(crew.refills) - {crew.depot}))
    if crew.depot >= 0:
        return _in_use(drives.sites([crew.depot, *refills]))
    if refills:
        sites = drives.sites(refills)
        home = _best_home(drives, sites, crew.shift)
        if np.isfinite(sites.leaving[:, home] + sites.arriving[:, home]).all():
            return _in_use(_columns(sites, np.roll(np.arange(len(refills)), -home)))
    sites = drives.sites(_central_nodes(drives))
    return _columns(sites, np.array([_best_home(drives, sites, crew.shift)]))


def _columns(sites: Sites, kept: Ints) -> Sites:
    leaving, arriving = (np.take(times, kept, axis=1) for times in (sites.leaving, sites.arriving))
    return Sites(sites.node[kept], leaving, arriving)


def _in_use(sites: Sites) -> Sites:
    in_reach = np.isfinite(sites.leaving).any(axis=0) & np.isfinite(sites.arriving).any(axis=0)
    return _columns(sites, np.flatnonzero(in_reach))


def _best_home(drives: Drives, sites: Sites, shift: float) -> int:
    """Return the site nearest to the work on average, of those from which it all fits a shift.

    If there is none, return the one that comes closest to that.
    """
    round_trips = drives.tasks.least(sites.leaving + sites.arriving)
    too_long = np.maximum(round_trips.max(axis=0), min(shift, np.finfo(float).max))
    return int(np.lexsort((round_trips.mean(axis=0), too_long))[0])


def _central_nodes(drives: Drives) -> list[int]:
    """Return a few nodes near a sample of the stops, and a few near the zone's far corners."""
    tasks = drives.tasks

    def round_trips(stop: int) -> Floats:
        return drives.gaps(stop) + drives.gaps(stop, backward=True) + float(tasks.seconds[stop])

    sample = np.unique(np.linspace(0, len(tasks.state) - 1, _SAMPLES).astype(int))
    to_sample = np.array([round_trips(stop) for stop in sample.tolist()])
    to_corners = to_sample[0]
    corner = int(to_corners.argmax())
    for _ in range(_SAMPLES // 3):  # The next corner is the farthest from the centre so far.
        to_corners = np.maximum(to_corners, round_trips(corner))
        corner = int(round_trips(int(to_corners.argmin())).argmax())
    central = [np.argsort(times)[:_HOMES_TRIED] for times in (to_sample.sum(axis=0), to_corners)]
    stops, arc, roads = np.concatenate(central), drives.turns.arc, drives.turns.roads
    starts, ends = roads.origin[arc[tasks.state[stops]]], roads.target[arc[tasks.last_state[stops]]]
    return sorted({*starts.tolist(), *ends.tolist()})


def _nearest_refills(drives: Drives, refills: list[int]) -> list[int]:
    """Of very many refills, such as a town's hydrants, keep those nearest to the most stops."""
    if len(refills) <= _MOST_REFILLS:
        return refills
    turns, search = drives.turns, drives.search
    in_range = np.isin(turns.part, turns.part[drives.tasks.state])
    starts = np.flatnonzero(np.isin(turns.roads.origin[turns.arc], refills) & in_range)
    count = spread(drives.forward, search, starts, np.zeros_like(in_range), 1, np.inf)
    settled = search.order[:count]
    root = np.arange(turns.n_states)
    root[settled] = np.where(search.parent[settled] == NONE, settled, search.parent[settled])
    for _ in range(count.bit_length()):
        root = root[root]
    nearest = turns.roads.origin[turns.arc[root[np.intersect1d(drives.tasks.state, settled)]]]
    nodes, n_stops = np.unique(nearest, return_counts=True)
    return [int(node) for node in nodes[np.argsort(-n_stops, kind="stable")[:_MOST_REFILLS]]]
