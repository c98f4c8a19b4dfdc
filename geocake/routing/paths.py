"""Quickest paths on the turn graph, by Dijkstra's method.

A path's time runs from the end of one state to the start of another: it counts the turns, and the
states in between. So a search on the reversed turns gives the same times.

Kernels put their own searches together from the parts::

    begin(search)
    turn_from(moves, search, source, 0.0, NONE)
    state = settle(search)
    while state != NONE:
        drive_on(moves, search, state)
        state = settle(search)
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from geocake.compiled import inner, kernel
from geocake.model.arrays import Bools, Floats, Ints, offsets_of

NONE = cast("int", np.int64(-1))

_SETTLED = -1
_CLOCK, _QUEUED, _N_SETTLED = range(3)


class Moves(NamedTuple):
    """The turns out of state s fill the slots ``first[s]:first[s + 1]`` of `to` and `turn`.

    `turn` and `drive` are the seconds that each turn and each state take.
    """

    first: Ints
    to: Ints
    turn: Floats
    drive: Floats

    @classmethod
    def of(cls, source: Ints, to: Ints, turn: Floats, drive: Floats) -> Moves:
        """Sort a list of turns by the state that they leave."""
        order = np.argsort(source, kind="stable")
        first = offsets_of(np.bincount(source, minlength=len(drive)))
        return cls(first, to[order], turn[order], drive)


class Search(NamedTuple):
    """Room for one search at a time. Starting the next costs nothing, however large the graph.

    `time` and `parent` hold for the states that this search has `reached`. `order` lists those that
    are settled, nearest first.
    """

    time: Floats
    parent: Ints
    order: Ints
    seen: Ints
    heap: Ints
    slot: Ints
    counters: Ints

    @classmethod
    def over(cls, n_states: int) -> Search:
        """Make room for searches of a graph of this size."""
        parent, order, seen, heap, slot = np.zeros((5, n_states), dtype=np.int64)
        return cls(np.zeros(n_states), parent, order, seen, heap, slot, np.zeros(3, dtype=np.int64))


@inner
def begin(search: Search) -> None:
    """Forget the last search."""
    search.counters[_CLOCK] += 1
    search.counters[_QUEUED] = 0
    search.counters[_N_SETTLED] = 0


@inner
def reached(search: Search, state: int) -> bool:
    """Return whether the search has found any path to a state."""
    return bool(search.seen[state] == search.counters[_CLOCK])


@inner
def n_settled(search: Search) -> int:
    """Return how many states `search.order` holds."""
    return int(search.counters[_N_SETTLED])


@inner
def offer(search: Search, state: int, time: float, parent: int) -> None:
    """Take a path to a state, if it is the quickest so far."""
    heap = search.heap
    if search.seen[state] != search.counters[_CLOCK]:
        search.seen[state] = search.counters[_CLOCK]
        slot = search.counters[_QUEUED]
        search.counters[_QUEUED] += 1
    else:
        slot = search.slot[state]
        if time >= search.time[state] or slot == _SETTLED:
            return
    search.time[state] = time
    search.parent[state] = parent
    while slot > 0:
        above = heap[(slot - 1) >> 1]
        if search.time[above] <= time:
            break
        heap[slot] = above
        search.slot[above] = slot
        slot = (slot - 1) >> 1
    heap[slot] = state
    search.slot[state] = slot


@inner
def settle(search: Search) -> int:
    """Return the nearest state that is not yet settled, whose time is now final, or `NONE`."""
    size = search.counters[_QUEUED] - 1
    if size < 0:
        return NONE
    heap = search.heap
    time = search.time
    nearest = heap[0]
    last = heap[size]
    slot = 0
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        child += time[heap[child + 1]] < time[heap[child]]  # Past the end lies `last` itself.
        if time[heap[child]] >= time[last]:
            break
        heap[slot] = heap[child]
        search.slot[heap[slot]] = slot
        slot = child
    heap[slot] = last
    search.slot[last] = slot
    search.slot[nearest] = _SETTLED
    search.counters[_QUEUED] = size
    search.order[search.counters[_N_SETTLED]] = nearest
    search.counters[_N_SETTLED] += 1
    return int(nearest)


@inner
def turn_from(moves: Moves, search: Search, state: int, time: float, parent: int) -> None:
    """Offer every turn from the end of a state, which is reached at `time`."""
    for slot in range(moves.first[state], moves.first[state + 1]):
        offer(search, moves.to[slot], time + moves.turn[slot], parent)


@inner
def drive_on(moves: Moves, search: Search, state: int) -> None:
    """Drive along a settled state, and offer the turns at its end. An endless one is a dead end."""
    if moves.drive[state] < np.inf:
        turn_from(moves, search, state, search.time[state] + moves.drive[state], state)


@kernel
def spread(
    moves: Moves, search: Search, starts: Ints, wanted: Bools, n_wanted: int, limit: float
) -> int:
    """Search from the start of some states, and return how many states were settled.

    It ends when `n_wanted` of the `wanted` states are settled, or the next lies beyond `limit`.
    """
    begin(search)
    for state in starts:
        offer(search, state, 0.0, NONE)
    while n_wanted > 0:
        state = settle(search)
        if state == NONE:
            break
        if search.time[state] > limit:
            return n_settled(search) - 1
        n_wanted -= wanted[state]
        drive_on(moves, search, state)
    return n_settled(search)


@kernel
def mark_paths(search: Search, states: Ints, marked: Bools) -> None:
    """Mark every state on the last search's paths to some states that it settled. This ends it."""
    for last in states:
        state = last
        while state != NONE:
            marked[state] = True
            parent = search.parent[state]
            search.parent[state] = NONE  # The paths that share the rest need not follow it again.
            state = parent


@inner
def time_between(moves: Moves, search: Search, source: int, target: int, limit: float) -> float:
    """Return the time from the end of one state to the start of another: infinite past `limit`."""
    begin(search)
    turn_from(moves, search, source, 0.0, NONE)
    state = settle(search)
    while state != NONE and search.time[state] <= limit:
        if state == target:
            return float(search.time[state])
        drive_on(moves, search, state)
        state = settle(search)
    return np.inf


@kernel
def _fill_in(moves: Moves, search: Search, stops: Ints, walk: Ints, place: Ints) -> int:
    """Write as much of `walk_through`'s answer as fits, and return its length, or `NONE`."""
    length = 0
    for rank, stop in enumerate(stops):
        if rank and time_between(moves, search, stops[rank - 1], stop, np.inf) == np.inf:
            return NONE
        state = search.parent[stop] if rank else NONE
        while state != NONE:
            length += 1
            state = search.parent[state]
        place[rank] = length
        length += 1
        if length <= len(walk):
            state = stop
            for step in range(length - 1, place[rank - 1] if rank else -1, -1):
                walk[step] = state
                state = search.parent[state]
    return length


def walk_through(moves: Moves, search: Search, stops: Ints) -> tuple[Ints, Ints]:
    """Join states by quickest paths. Return the whole walk, and the place of each stop in it."""
    place = np.empty(len(stops), dtype=np.int64)
    walk = np.empty(4 * len(stops) + 1000, dtype=np.int64)
    length = _fill_in(moves, search, stops, walk, place)
    if length == NONE:
        raise AssertionError("A stop of the route can't be reached from the one before.")
    if length > len(walk):
        walk = np.empty(length, dtype=np.int64)
        _fill_in(moves, search, stops, walk, place)
    return walk[:length], place
