"""The times between stops. A full table would not fit, so each stop knows only its nearest.

Other times are searched for when they are wanted, as far as a budget of work allows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geocake.compiled import Index, inner, kernel
from geocake.model.arrays import Floats, Ints
from geocake.routing.paths import (
    NONE,
    Moves,
    Search,
    begin,
    drive_on,
    n_settled,
    settle,
    time_between,
    turn_from,
)

_BUCKETS = 256
_EMPTY = 255
_REMEMBERED = 2**16

_STATES_PER_PLACE = 10
"""A remote stop gives up after settling so many states for each place in its row."""


class Near(NamedTuple):
    """The stops that are nearest after each stop.

    Attributes
    ----------
    row
        For each state, its row of the tables, or `NONE` if it is no stop.
    stop, time
        In each row, stops and the times to them, nearest first. Spare places are infinitely far.
    radius
        For each row, the least time to any stop that it leaves out.
    place
        In each row, a hash table of the places of its stops.
    """

    row: Ints
    stop: Index
    time: Floats
    radius: Floats
    place: NDArray[np.uint8]


class Far(NamedTuple):
    """What is needed to search for other times.

    Attributes
    ----------
    pair, time
        Earlier answers, hashed. A negative time means that there is no path within that much.
    credit
        How many more states the searches may settle.
    """

    moves: Moves
    search: Search
    pair: Ints
    time: Floats
    credit: Floats


class Links(NamedTuple):
    """The times between stops."""

    near: Near
    far: Far

    @classmethod
    def among(cls, stops: Ints, moves: Moves, width: int, least_rows: int) -> Links:
        """Find the `width` nearest stops after each.

        Fewer stops than `least_rows` share out the work of that many, as scattered ones need it.
        """
        row = np.full(len(moves.drive), NONE)
        row[stops] = np.arange(len(stops))
        shape = (len(stops), min(width, len(stops)))
        place = np.full((len(stops), _BUCKETS), _EMPTY, dtype=np.uint8)
        nearest = np.full(shape, stops[0], dtype=np.int32)
        near = Near(row, nearest, np.full(shape, np.inf), np.full(len(stops), np.inf), place)
        search = Search.over(len(row))
        _fill(
            near,
            moves,
            search,
            stops,
            _STATES_PER_PLACE * width * max(least_rows // len(stops), 1),
        )
        answers = np.full(_REMEMBERED, NONE), np.zeros(_REMEMBERED)
        return cls(near, Far(moves, search, *answers, np.full(1, float(len(row)))))


@kernel
def _fill(near: Near, moves: Moves, search: Search, stops: Ints, most_states: int) -> None:
    width = near.stop.shape[1]
    for row, source in enumerate(stops):
        begin(search)
        turn_from(moves, search, source, 0.0, NONE)
        found = 0
        state = settle(search)
        while state != NONE:
            if found == width or n_settled(search) > most_states:
                near.radius[row] = search.time[state]
                break
            if near.row[state] != NONE:
                near.stop[row, found] = state
                near.time[row, found] = search.time[state]
                bucket = _bucket(state)
                while near.place[row, bucket] != _EMPTY:
                    bucket = (bucket + 1) % _BUCKETS
                near.place[row, bucket] = found
                found += 1
            drive_on(moves, search, state)
            state = settle(search)


@inner
def _bucket(state: int) -> int:
    return (state * 2654435761 >> 16) & (_BUCKETS - 1)  # Knuth's multiplicative hash


@inner
def _near_time(near: Near, source: int, target: int, limit: float) -> float:
    """Return the time if it is listed, infinity if it surely exceeds `limit`, and otherwise NaN."""
    row = near.row[source]
    bucket = _bucket(target)
    while near.place[row, bucket] != _EMPTY:
        if near.stop[row, near.place[row, bucket]] == target:
            return float(near.time[row, near.place[row, bucket]])
        bucket = (bucket + 1) & (_BUCKETS - 1)
    return np.inf if limit < near.radius[row] else np.nan


@inner
def _far_time(far: Far, source: int, target: int, limit: float) -> float:
    pair = source * len(far.moves.drive) + target
    slot = (pair * 2654435761 >> 16) & (_REMEMBERED - 1)
    if far.pair[slot] == pair and (far.time[slot] >= 0 or limit < -far.time[slot]):
        return float(far.time[slot]) if far.time[slot] >= 0 else np.inf
    if far.credit[0] <= 0:
        return np.inf
    limit = 1.2 * limit + 1  # Looking a little further answers the next question too.
    time = time_between(far.moves, far.search, source, target, limit)
    far.credit[0] -= n_settled(far.search)
    far.pair[slot] = pair
    far.time[slot] = time if time < np.inf else -limit
    return time


@inner
def link_time(links: Links, source: int, target: int, limit: float) -> float:
    """Return the time between two stops, or infinity if that is unknown or beyond `limit`."""
    time = _near_time(links.near, source, target, limit)
    if np.isnan(time):
        time = _far_time(links.far, source, target, limit)
    return time if time <= limit else np.inf
