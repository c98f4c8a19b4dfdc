"""Cut one order of service into trips and shifts, at the least cost in time.

This is Ulusoy's split, with a sliding window for the capacity, inside a second dynamic programme
that chooses where the shifts end. A *site* is the depot, which is site 0, or a refill.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.compiled import inner, kernel

if TYPE_CHECKING:
    from geocake.model.arrays import Bools, Floats, Ints

NO_SITE = -1
SLACK = 1 + 1e-11
"""Sums of floats may pass a limit by this factor, so that an exact fit is not refused."""

_SHIFT_WORTH = 0.25
"""To save one shift, the route may grow by this part of a shift."""

_TIE = 1e-6


class Limits(NamedTuple):
    """What a trip and a shift may hold, and the stop between two trips."""

    capacity: float
    shift: float
    refill_time: float

    @property
    def shift_cost(self) -> float:
        """What each shift adds to the time when two routes are compared."""
        return self.refill_time + _SHIFT_WORTH * self.shift if self.shift < math.inf else 0.0


class Cuts(NamedTuple):
    """Where an order is cut.

    Attributes
    ----------
    site
        For each place in the order, the site that the crew comes from, or `NO_SITE`.
    opens_shift
        For each place, whether it is the first of a shift.
    cost
        The time, with `Limits.shift_cost` for each shift. It is infinite if no cuts are legal.
    """

    site: Ints
    opens_shift: Bools
    cost: float


class _Order(NamedTuple):
    """For each place: the times that do not depend on the cuts, and the earliest trip start."""

    elapsed: Floats
    out: Floats
    back: Floats
    by_refill: Floats
    earliest: Ints


class _Tables(NamedTuple):
    """The two programmes' working arrays. `window` is a queue of trip starts, the best first."""

    cost_before: Floats
    shift_start: Ints
    trip_start: Ints
    finished: Floats
    offset: Floats
    window: Ints


def split(join: Floats, leaving: Floats, arriving: Floats, demand: Floats, limits: Limits) -> Cuts:
    """Return the best cuts of an order.

    Parameters
    ----------
    join
        For each place, the time from finishing the one before to finishing it.
    leaving, arriving
        For each place and site, the time from the site to finishing the place, and from finishing
        the place to the site.
    """
    count = len(join)
    places = np.arange(count)
    detours = np.roll(arriving, 1, axis=0) + leaving
    refill = detours.argmin(axis=1)
    by_refill = detours[places, refill] + limits.refill_time
    no_way = ~np.isfinite(join)
    if limits.capacity == math.inf:
        by_refill[~no_way] = math.inf
    load = np.cumsum(demand, dtype=np.longdouble)
    fitting = np.searchsorted(load - demand, load - limits.capacity * SLACK)
    order = _Order(
        elapsed=np.cumsum(np.where(no_way, 0.0, join)),
        out=leaving[:, 0].copy(),
        back=arriving[:, 0].copy(),
        by_refill=by_refill,
        earliest=np.maximum(fitting, np.maximum.accumulate(np.where(no_way, places, 0))),
    )
    tables = _Tables(
        cost_before=np.full(count + 1, math.inf),
        shift_start=np.zeros(count, dtype=np.int64),
        trip_start=np.zeros(count, dtype=np.int64),
        finished=np.zeros(count),
        offset=np.zeros(count),
        window=np.zeros(count, dtype=np.int64),
    )
    opens_trip = np.zeros(count, dtype=bool)
    opens_shift = np.zeros(count, dtype=bool)
    cost = _cut(order, tables, limits.shift * SLACK, limits.shift_cost, opens_trip, opens_shift)
    site = np.where(opens_shift, 0, np.where(opens_trip, refill, NO_SITE))
    return Cuts(site, opens_shift, cost)


@kernel
def _cut(
    order: _Order,
    tables: _Tables,
    shift: float,
    shift_cost: float,
    opens_trip: Bools,
    opens_shift: Bools,
) -> float:
    """Mark the places that open trips and shifts, and return the cost."""
    count = len(order.out)
    cost_before = tables.cost_before
    cost_before[0] = 0.0
    for first in range(count):
        if cost_before[first] == math.inf:
            continue
        for last in range(first, _fill_shift(order, tables, first, shift)):
            time = tables.finished[last] + order.back[last]
            cost = cost_before[first] + time + shift_cost
            if time <= shift and cost <= cost_before[last + 1] + _TIE:  # Early days are the fuller.
                cost_before[last + 1] = cost
                tables.shift_start[last] = first
        if first == 0 and cost_before[count] < math.inf:
            break  # One shift holds it all, and a refill is always cheaper than a second.
    last = count - 1
    while last >= 0 and cost_before[count] < math.inf:
        first = tables.shift_start[last]
        opens_shift[first] = True
        _fill_shift(order, tables, first, shift)
        while last >= first:
            opens_trip[tables.trip_start[last]] = True
            last = tables.trip_start[last] - 1
    return float(cost_before[count])


@inner
def _fill_shift(order: _Order, tables: _Tables, first: int, shift: float) -> int:
    """Find how soon a shift that opens at `first` can finish each place, and with which trips.

    Returns the first place that it can't finish.
    """
    window, offset = tables.window, tables.offset
    head = tail = 0
    for place in range(first, len(order.out)):
        if place == first:
            opening = order.out[place]
        else:
            opening = tables.finished[place - 1] + order.by_refill[place]
        offset[place] = opening - order.elapsed[place]
        while tail > head and offset[window[tail - 1]] > offset[place] + _TIE:
            tail -= 1
        window[tail] = place
        tail += 1
        while window[head] < min(order.earliest[place], place):
            head += 1
        tables.trip_start[place] = window[head]
        tables.finished[place] = offset[window[head]] + order.elapsed[place]
        if tables.finished[place] > shift:
            return place
    return len(order.out)
