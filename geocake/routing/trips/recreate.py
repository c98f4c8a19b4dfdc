"""Put removed tasks back, each where it adds least, and in its best direction."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from geocake.compiled import ONE, ZERO, inlined, inner, uniform
from geocake.routing.trips.chain import (
    FULL_LOAD,
    REMOVED,
    add_pause,
    add_task,
    close_empty_trip,
    excess,
    move_pause,
    site_stop,
)
from geocake.routing.trips.continuity import roughness
from geocake.routing.trips.legs import NEVER, leg

if TYPE_CHECKING:
    from geocake.compiled import RandomState
    from geocake.model.arrays import Floats, Ints
    from geocake.routing.trips.chain import Chain, Problem
    from geocake.routing.trips.legs import Legs

_BLINK = 0.01
"""How often the best gap so far is overlooked, so that the same ruin can end in other routes."""

_NEIGHBOURS_TRIED = 8
_SHORT_TRIP = 30
"""Every gap of a trip this short is tried. Of a longer one, the ends and those by a neighbour."""


class Fines(NamedTuple):
    """The cost, in ticks, of each unit above the capacity and of each tick above the shift.

    Each gap is also fined up to `noise` at random, or a task would always go back where it was
    when another place is just as good.
    """

    overload: float
    overtime: float
    noise: float


class _Choice(NamedTuple):
    """Serve a task at `stop`, after the visit `before`. `fined` says that this breaks a limit."""

    cost: float
    before: int
    stop: int
    fined: bool


@inner
def shuffle(
    problem: Problem, legs: Legs, tasks: Ints, keys: Floats, random_state: RandomState
) -> None:
    """Sort tasks at random, by demand, or by how far they are from the depot."""
    rule = 11 * uniform(random_state)
    for count in range(len(tasks)):
        task = tasks[count]
        if rule < 4:
            key = uniform(random_state)
        elif rule < 8:
            key = -float(problem.demand[task])
        else:
            key = float(legs.leaving[problem.first_stop[task], 0]) * (-1 if rule < 10 else 1)
        place = count
        while place > 0 and keys[place - 1] > key:
            keys[place], tasks[place] = keys[place - 1], tasks[place - 1]
            place -= 1
        keys[place], tasks[place] = key, task


@inner
def insert(
    problem: Problem, legs: Legs, chain: Chain, task: int, fines: Fines, random_state: RandomState
) -> bool:
    """Put a task into the best gap that is found, or in a new trip. Says if there was a place."""
    visits = chain.visits
    end = len(problem.demand)
    best = _Choice(math.inf, -1, -1, True)
    former = visits[task].previous
    while visits[former].trip == REMOVED:
        former = visits[former].previous
    best = _try_gaps(problem, legs, chain, task, former, ONE, fines, best, random_state)
    tried = 0
    for neighbour in problem.neighbours[task]:
        if neighbour < 0 or tried == _NEIGHBOURS_TRIED:
            break
        if visits[neighbour].trip != REMOVED:
            tried += 1
            if visits[visits[neighbour].trip].size > _SHORT_TRIP:
                before = visits[neighbour].previous
                best = _try_gaps(
                    problem, legs, chain, task, before, 2 * ONE, fines, best, random_state
                )
    least = problem.least_added[task]
    pause = visits[end].next_pause
    while pause != end:
        trip = visits[pause]
        overload = fines.overload * excess(trip.load, problem.demand[task], FULL_LOAD)
        overtime = fines.overtime * excess(visits[trip.shift].time, least, problem.shift)
        if least + overload + overtime < best.cost:
            gaps = trip.size + 1 if trip.size <= _SHORT_TRIP else ONE
            best = _try_gaps(problem, legs, chain, task, pause, gaps, fines, best, random_state)
            if trip.size > _SHORT_TRIP:
                last = visits[trip.next_pause].previous
                best = _try_gaps(problem, legs, chain, task, last, ONE, fines, best, random_state)
        pause = trip.next_pause
    if best.fined and _add_trip(problem, legs, chain, task, fines, best.cost):
        return True
    if best.before >= 0:
        add_task(problem, legs, chain, best.before, best.stop)
    return best.before >= 0


@inlined
def _try_gaps(
    problem: Problem,
    legs: Legs,
    chain: Chain,
    task: int,
    before: int,
    count: int,
    fines: Fines,
    best: _Choice,
    random_state: RandomState,
) -> _Choice:
    """Return the better of `best` and some gaps of one trip, the first of them after `before`."""
    visits = chain.visits
    trip = visits[visits[before].trip]
    overload = fines.overload * excess(trip.load, problem.demand[task], FULL_LOAD)
    time = visits[trip.shift].time
    fixed = overload
    if trip.size == 0:  # Left empty, the trip would be closed, and perhaps its shift too.
        alone = trip.shift == before and visits[trip.next_pause].shift != before
        fixed += problem.shift_cost if alone else problem.refill_time
    for _ in range(count):
        after = visits[before].next
        previous, following = visits[before].stop, visits[after].stop
        base = fixed - visits[after].rough
        for stop in range(problem.first_stop[task], problem.first_stop[task + 1]):
            added = leg(legs, previous, stop) - visits[after].leg
            if base + added >= best.cost:
                continue
            added += leg(legs, stop, following)
            if base + added >= best.cost:
                continue
            overtime = fines.overtime * excess(time, added, problem.shift)
            cost = base + added + overtime + fines.noise * uniform(random_state)
            cost += roughness(problem.continuity, previous, stop)
            cost += roughness(problem.continuity, stop, following)
            if (
                cost < best.cost
                and (not problem.ranked or _in_turn(problem, chain, task, before))
                and uniform(random_state) > _BLINK
            ):
                best = _Choice(cost, before, stop, overload + overtime > 0)
        before = after
    return best


@inner
def _in_turn(problem: Problem, chain: Chain, task: int, before: int) -> bool:
    """Whether the priorities stay in order if a task follows a visit."""
    end = len(problem.demand)
    after = chain.visits[before].next
    while before > end:
        before = chain.visits[before].previous
    while after > end:
        after = chain.visits[after].next
    rank = problem.rank
    return bool(
        (before == end or rank[before] <= rank[task])
        and (after == end or rank[task] <= rank[after])
    )


@inner
def _add_trip(
    problem: Problem, legs: Legs, chain: Chain, task: int, fines: Fines, to_beat: float
) -> bool:
    """Give a task a trip or a shift of its own, if that costs less than `to_beat`."""
    visits = chain.visits
    end = len(problem.demand)
    best = _Choice(to_beat, -1, -1, False)
    best_site, opens_shift = ZERO, False
    earlier = end
    for _ in range(len(visits)):
        pause = visits[earlier].next_pause
        before = visits[pause].previous
        may_add_shift = problem.may_add_shifts and visits[pause].shift == pause
        n_refills = problem.n_sites if problem.may_refill and before != end else 0
        if problem.ranked and not _in_turn(problem, chain, task, before):
            may_add_shift, n_refills = False, 0
        for stop in range(problem.first_stop[task], problem.first_stop[task + 1]):
            onward = leg(legs, stop, visits[pause].stop)
            if may_add_shift:
                added = legs.leaving[stop, 0] + onward
                overtime = fines.overtime * excess(ZERO, added, problem.shift)
                if added + problem.shift_cost + overtime < best.cost:
                    best = _Choice(added + problem.shift_cost + overtime, before, stop, False)
                    best_site, opens_shift = ZERO, True
            for site in range(n_refills):
                added = leg(legs, visits[before].stop, site_stop(problem, site)) - visits[pause].leg
                added += problem.refill_time + legs.leaving[stop, site] + onward
                time = visits[visits[earlier].shift].time
                overtime = fines.overtime * excess(time, added, problem.shift)
                if added + overtime < best.cost:
                    best = _Choice(added + overtime, before, stop, False)
                    best_site, opens_shift = site, False
        if pause == end:
            break
        earlier = pause
    if best.before < 0:
        return False
    pause = add_pause(problem, legs, chain, best.before, best_site, opens_shift)
    add_task(problem, legs, chain, pause, best.stop)
    return True


@inner
def tidy_pauses(problem: Problem, legs: Legs, chain: Chain) -> None:
    """Close the trips that were left empty, and send each changed trip to its best refill."""
    visits = chain.visits
    end = len(problem.demand)
    entry = 0
    while entry < chain.totals[0].n_saved:  # The journal grows meanwhile.
        pause = chain.journal_visit[entry]
        entry += 1
        if pause <= end:
            continue
        record = visits[pause]
        while record.trip != REMOVED and record.size == 0:
            close_empty_trip(problem, legs, chain, pause)
        if record.trip != REMOVED and record.shift != pause and problem.n_sites > 1:
            before, after = visits[record.previous].stop, visits[record.next].stop
            best, least = ZERO, 2 * NEVER + 1
            for site in range(problem.n_sites):
                time = leg(legs, before, site_stop(problem, site)) + leg(
                    legs, site_stop(problem, site), after
                )
                if time < least:
                    best, least = site, time
            move_pause(problem, legs, chain, pause, best)
