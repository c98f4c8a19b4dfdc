"""An order of service with its cuts, and the route that drives it."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.model.driving import Route
from geocake.routing.paths import NONE, spread, walk_through
from geocake.routing.trips.split import NO_SITE, split

if TYPE_CHECKING:
    from geocake.model.arrays import Floats, Ints
    from geocake.routing.paths import Moves
    from geocake.routing.trips.split import Cuts, Limits
    from geocake.routing.trips.tasks import Drives, Sites


class Schedule(NamedTuple):
    """The stops in driving order, and where trips and shifts begin."""

    order: Ints
    cuts: Cuts

    @classmethod
    def of(
        cls, drives: Drives, sites: Sites, limits: Limits, order: Ints, joins: Floats | None = None
    ) -> Schedule:
        """Cut an order as well as it can be. `joins` are its legs, if they are known already."""
        joins = drives.joins(order) if joins is None else joins
        demand = drives.tasks.demand[drives.tasks.task_at[order]]
        return cls(order, split(joins, sites.leaving[order], sites.arriving[order], demand, limits))


def drive_trips(drives: Drives, sites: Sites, schedule: Schedule) -> Route:
    """Fill in the dead-heading of a schedule."""
    turns, cuts = drives.turns, schedule.cuts
    firsts = np.flatnonzero(cuts.site != NO_SITE)
    nodes = sites.node[np.append(cuts.site[firsts], 0)].tolist()
    arcs, serving = [], []
    for trip, stops in enumerate(np.split(schedule.order, firsts[1:])):
        states = drives.tasks.states_of(stops)
        out = _way(drives, drives.forward, turns.leaving(nodes[trip]), states[0])[::-1]
        back = _way(drives, drives.backward, turns.arriving(nodes[trip + 1]), states[-1])
        walk, places = walk_through(drives.forward, drives.search, states)
        arcs.append(turns.arc[np.concatenate([out, walk, back])])
        serving.append(np.zeros(len(arcs[-1]), dtype=bool))
        serving[-1][len(out) + places] = True
    trips = np.repeat(np.arange(len(arcs)), [len(each) for each in arcs])
    shifts = np.cumsum(cuts.opens_shift[firsts]) - 1
    return Route(
        arc=np.concatenate(arcs), serving=np.concatenate(serving), trip=trips, shift=shifts[trips]
    )


def drive_ring(drives: Drives, order: Ints) -> Route:
    """Fill in the dead-heading of a ring, which begins with its first stop."""
    states = np.append(drives.tasks.states_of(order), drives.tasks.state[order[0]])
    walk, places = walk_through(drives.forward, drives.search, states)
    serving = np.zeros(len(walk) - 1, dtype=bool)
    serving[places[:-1]] = True
    zeros = np.zeros(len(serving), dtype=np.int64)
    return Route(arc=drives.turns.arc[walk[:-1]], serving=serving, trip=zeros, shift=zeros.copy())


def _way(drives: Drives, moves: Moves, at_site: Ints, state: int) -> Ints:
    """Return the states that lie between one state and a site, the nearest to that state first."""
    wanted = np.zeros(drives.turns.n_states, dtype=bool)
    wanted[state] = True
    spread(moves, drives.search, at_site, wanted, 1, np.inf)
    way = []
    while (state := drives.search.parent[state]) != NONE:
        way.append(state)
    return np.array(way, dtype=np.int64)
