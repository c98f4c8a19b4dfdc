"""A table of the legs between stops, which stays small however large the zone.

A small zone has every leg. A large one has those from each stop to its nearest. Any other leg is
taken to go by the best of a few *hubs*, which may be too long but is never too short.
Times are whole *ticks*, rounded up, so that what fits a shift in the search fits it on the road.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.compiled import inlined, kernel
from geocake.routing.trips.tasks import Nearest

if TYPE_CHECKING:
    from geocake.compiled import Index
    from geocake.model.arrays import Bools, Floats, Ints
    from geocake.routing.trips.tasks import Drives, Sites

NEVER = 2**30 - 1
"""The ticks of a leg that can't be driven. Two of them still fit in 32 bits."""

_FULL_TABLE_STATES = 12_000_000
"""The most states that the searches for a full table may settle."""

_NEAR = 256
_MOST_STATES_NEAR = 8 * _NEAR
_SPREAD_HUBS = 24
_MOST_HUBS = 64
_EMPTY = -1


class Legs(NamedTuple):
    """The legs between stops, with the sites numbered after the tasks' stops.

    Attributes
    ----------
    full
        Every leg, or nothing if the zone is large. It makes `near` and the hubs needless.
    near
        For each stop, a hash table of pairs: a stop, and the leg to it.
    to_hub, from_hub, leaving, arriving
        For each stop, the ticks to and from each hub, and from and to each site.
    """

    full: Index
    near: Index
    to_hub: Index
    from_hub: Index
    leaving: Index
    arriving: Index


class Timetable(NamedTuple):
    """The legs, how many ticks make a second, and each task's nearest tasks of the same rank."""

    legs: Legs
    tick_rate: float
    neighbours: Ints


def ticks(seconds: Floats, tick_rate: float) -> Index:
    """Round times up to whole ticks."""
    return np.minimum(np.ceil(seconds * tick_rate - 1e-6), NEVER).astype(np.int32)


def tabulate(drives: Drives, sites: Sites, order: Ints) -> Timetable:
    """Work out the legs that a search from this order is likely to need."""
    tasks = drives.tasks
    count = len(tasks.state)
    round_trip = sites.leaving[:, 0] + sites.arriving[:, 0]
    longest = np.max(round_trip, where=np.isfinite(round_trip), initial=1e-3)
    tick_rate = 10.0 ** math.floor(math.log10(NEVER / 16 / longest))
    nothing = np.empty((0, 0), dtype=np.int32)
    leaving, arriving = ticks(sites.leaving, tick_rate), ticks(sites.arriving, tick_rate)
    legs = Legs(nothing, nothing[..., None].copy(), nothing, nothing, leaving, arriving)

    if count * max(count, drives.states_around(int(order[0]))) <= _FULL_TABLE_STATES:
        every = np.arange(count)
        found = drives.nearest(every, every, count)
        legs = legs._replace(full=_full_table(legs, found, tasks.seconds, tick_rate))
    else:
        found = _nearest_of_same_rank(drives)
        near = np.full((count, 2 * _NEAR, 2), _EMPTY, dtype=np.int32)
        _hash_rows(found.stop, ticks(found.seconds + tasks.seconds[found.stop], tick_rate), near)
        far_joins = ~(found.stop[order[:-1]] == order[1:, None]).any(axis=1)
        to_hub, from_hub = _hub_legs(drives, order, far_joins)
        legs = legs._replace(
            near=near, to_hub=ticks(to_hub, tick_rate), from_hub=ticks(from_hub, tick_rate)
        )
    return Timetable(legs, tick_rate, _neighbours(drives, found))


def _full_table(legs: Legs, found: Nearest, serving: Floats, tick_rate: float) -> Index:
    count, n_sites = legs.leaving.shape
    full = np.full((count + n_sites, count + n_sites), NEVER, dtype=np.int32)
    # A row's padding of -1 lands in a site's column, which is then overwritten.
    times = ticks(found.seconds + serving[found.stop], tick_rate)
    np.put_along_axis(full[:count], found.stop, times, axis=1)
    full[count:, :count] = legs.leaving.T
    full[:count, count:] = legs.arriving
    full[count:, count:] = 0
    return full


def _nearest_of_same_rank(drives: Drives) -> Nearest:
    rank = drives.tasks.rank[drives.tasks.task_at]
    shape = len(rank), _NEAR
    found = Nearest(np.full(shape, _EMPTY, dtype=np.int32), np.full(shape, np.inf))
    for stops in np.split(np.argsort(rank, kind="stable"), np.cumsum(np.bincount(rank))[:-1]):
        part = drives.nearest(stops, stops, _NEAR, most_states=_MOST_STATES_NEAR)
        found.stop[stops, : part.stop.shape[1]] = part.stop
        found.seconds[stops, : part.stop.shape[1]] = part.seconds
    return found


def _hub_legs(drives: Drives, order: Ints, far_joins: Bools) -> tuple[Floats, Floats]:
    """Put hubs where the order's long drives begin, so that those are exact, and spread others."""
    tasks = drives.tasks
    places = np.flatnonzero(far_joins)
    lengths = drives.joins(order)[places + 1]
    chosen = order[places[np.argsort(-lengths)][: _MOST_HUBS - _SPREAD_HUBS]].tolist()
    to_hub, from_hub = [], []
    from_any = np.full(len(tasks.state), np.inf)
    for number in range(len(chosen) + _SPREAD_HUBS):
        hub = chosen[number] if number < len(chosen) else int(from_any.argmax())
        gaps = drives.gaps(hub)
        from_hub.append(gaps + tasks.seconds)
        arrival = drives.gaps(hub, backward=True) + tasks.driving[hub]
        to_hub.append(np.where(tasks.last_state == tasks.last_state[hub], 0.0, arrival))
        from_any = np.minimum(from_any, np.minimum(gaps, to_hub[-1]))
    return np.column_stack(to_hub), np.column_stack(from_hub)


def _neighbours(drives: Drives, found: Nearest) -> Ints:
    """List, for each task, the tasks of its rank that are soonest reached from it or reach it."""
    tasks = drives.tasks
    n_tasks = len(tasks.edge)
    width = int(np.clip(100_000 // n_tasks, 24, 128))
    stop, seconds = found.stop[:, : 2 * width], found.seconds[:, : 2 * width]
    if found.stop.shape[1] > _NEAR and tasks.rank.any():
        stop, seconds = found
    source = np.broadcast_to(tasks.task_at[:, None], stop.shape)
    target = tasks.task_at[stop]
    kept = (stop >= 0) & (source != target) & (tasks.rank[source] == tasks.rank[target])
    kept &= np.cumsum(kept, axis=1) <= width
    by_time = np.argsort(seconds[kept], kind="stable")
    neighbours = np.full((n_tasks, width), _EMPTY)
    _befriend(source[kept][by_time], target[kept][by_time], neighbours)
    return neighbours


@kernel
def _befriend(sources: Ints, targets: Ints, neighbours: Ints) -> None:
    """Add each pair to the lists of both its tasks, where there is room and it is new."""
    for pair in range(2 * len(sources)):
        task, other = sources[pair // 2], targets[pair // 2]
        if pair % 2:
            task, other = other, task
        for column in range(neighbours.shape[1]):
            if neighbours[task, column] == _EMPTY or neighbours[task, column] == other:
                neighbours[task, column] = other
                break


@kernel
def _hash_rows(stops: Index, times: Index, near: Index) -> None:
    for row in range(len(stops)):
        for column in range(stops.shape[1]):
            if stops[row, column] != _EMPTY:
                slot = _slot(near, row, stops[row, column])
                near[row, slot, 0] = stops[row, column]
                near[row, slot, 1] = times[row, column]


@inlined
def _slot(near: Index, row: int, stop: int) -> int:
    """Find where a stop is in a row's hash table, or would be."""
    slot = (stop * 2654435761 >> 16) % (2 * _NEAR)
    while near[row, slot, 0] != stop and near[row, slot, 0] != _EMPTY:
        slot = (slot + 1) % (2 * _NEAR)
    return slot


@inlined
def leg(legs: Legs, source: int, target: int) -> int:
    """Return the ticks from finishing one stop to finishing another. Between two sites it is 0."""
    if len(legs.full):
        return int(legs.full[source, target])
    return _leg_in_large_zone(legs, source, target)


@inlined
def _leg_in_large_zone(legs: Legs, source: int, target: int) -> int:
    first_site = len(legs.near)
    if source >= first_site:
        return 0 if target >= first_site else legs.leaving[target, source - first_site]
    if target >= first_site:
        return int(legs.arriving[source, target - first_site])
    slot = _slot(legs.near, source, target)
    if legs.near[source, slot, 0] == target:
        return int(legs.near[source, slot, 1])
    least = np.int32(NEVER)
    for hub in range(legs.to_hub.shape[1]):
        least = min(least, np.int32(legs.to_hub[source, hub] + legs.from_hub[target, hub]))
    return int(least)


@kernel
def look_up_joins(legs: Legs, order: Ints, joins: Floats) -> None:
    """Write the leg to each stop from the one before. One that can't be driven is infinite."""
    for place in range(len(order)):
        time = leg(legs, order[place - 1], order[place])
        joins[place] = time if time < NEVER else np.inf
