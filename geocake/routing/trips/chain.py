"""A route under change: a ring of visits in which any step can be made and undone at once.

A *visit* is a task or a *pause*. A pause is at a site, and opens the trip that follows it. It may
open a shift too. Tasks are numbered from 0, and the pauses after them. The first pause is the
route's end: it opens no trip, and the ring runs on from it to the first shift.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from geocake.compiled import ONE, ZERO, inlined, inner, kernel
from geocake.routing.trips.continuity import roughness
from geocake.routing.trips.legs import leg
from geocake.routing.trips.split import NO_SITE

if TYPE_CHECKING:
    from geocake.model.arrays import Bools, Floats, Ints
    from geocake.routing.trips.continuity import Continuity
    from geocake.routing.trips.legs import Legs

REMOVED = -1
FULL_LOAD = cast("int", np.int64(2**44))
"""The capacity, in the whole units in which loads are counted."""

_VISIT = np.dtype(
    [
        ("next", np.int64),
        ("previous", np.int64),
        ("stop", np.int64),
        ("leg", np.int64),  # From finishing the previous visit to finishing this one.
        ("rough", np.int64),  # The charge for how it follows the previous visit.
        ("trip", np.int64),  # The pause that opens the visit's trip, or REMOVED.
        ("saved", np.int64),  # Whether the journal holds the visit as it was.
        # The rest describe the trip, and perhaps the shift, that a pause opens.
        ("next_pause", np.int64),
        ("shift", np.int64),  # The pause that opens the shift.
        ("size", np.int64),
        ("load", np.int64),
        ("time", np.int64),
    ],
    align=True,
)
_TOTALS = np.dtype(
    [
        ("cost", np.float64),
        ("overload", np.int64),
        ("overtime", np.int64),
        ("spare_pause", np.int64),  # Unused pauses are chained by `next_pause`.
        ("n_saved", np.int64),
    ],
    align=True,
)


class Problem(NamedTuple):
    """What the search needs to know. Times are in ticks, and loads in parts of `FULL_LOAD`.

    Attributes
    ----------
    first_stop
        Task t may be served at the stops ``first_stop[t]:first_stop[t + 1]``.
    task_at
        For each stop, its task.
    least_added
        For each task, how much longer serving it takes than driving along it.
    rank
        For each task, the place of its priority among all, from 0.
    urgency
        For each visit, the weight of the leg that leads to it.
    neighbours
        For each task, the nearest others, then -1.
    """

    first_stop: Ints
    task_at: Ints
    demand: Ints
    least_added: Ints
    rank: Ints
    urgency: Floats
    neighbours: Ints
    continuity: Continuity
    n_sites: int
    ranked: bool
    may_refill: bool
    may_add_shifts: bool
    shift: int
    refill_time: int
    shift_cost: int


class Chain(NamedTuple):
    """The visits, and a journal of how those changed since `keep` were before.

    `totals` holds the present totals, and then those at the last `keep`.
    """

    visits: Any
    totals: Any
    journal: Any
    journal_visit: Ints


def new_chain(n_tasks: int) -> Chain:
    """Make room for a route in which every task might have a trip to itself."""
    count = n_visits(n_tasks)
    return Chain(
        visits=np.zeros(count, dtype=_VISIT),
        totals=np.zeros(2, dtype=_TOTALS),
        journal=np.zeros(count, dtype=_VISIT),
        journal_visit=np.zeros(count, dtype=np.int64),
    )


def n_visits(n_tasks: int) -> int:
    """Count the tasks, the end, a pause for each task, and as many for trips left empty."""
    return 3 * n_tasks + 1


@kernel
def lay_out(
    problem: Problem, legs: Legs, chain: Chain, stops: Ints, site: Ints, opens_shift: Bools
) -> None:
    """Fill a new chain with an order of stops, and its cuts."""
    visits = chain.visits
    end = len(problem.demand)
    for pause in range(end + 1, len(visits)):
        visits[pause].next_pause = pause + 1
        visits[pause].trip = REMOVED
    chain.totals[0].spare_pause = end + 1
    visits[end].next = visits[end].previous = visits[end].next_pause = end
    visits[end].stop = site_stop(problem, ZERO)
    visits[end].trip = visits[end].shift = end
    for place, stop in enumerate(stops):
        if site[place] != NO_SITE:
            add_pause(
                problem,
                legs,
                chain,
                visits[end].previous,
                site[place],
                opens_shift[place],
            )
        add_task(problem, legs, chain, visits[end].previous, stop)
    keep(chain)


@inner
def read_order(problem: Problem, chain: Chain, stops: Ints) -> None:
    """Write the tasks' stops in driving order."""
    end = len(problem.demand)
    place = 0
    visit = chain.visits[end].next
    while visit != end:
        if visit < end:
            stops[place] = chain.visits[visit].stop
            place += 1
        visit = chain.visits[visit].next


@inlined
def site_stop(problem: Problem, site: int) -> int:
    """Return a site's number among the stops, where sites come last."""
    return len(problem.task_at) + site


@inlined
def edit(chain: Chain, visit: int) -> Any:
    """Return a visit's record, once the journal has a copy of it."""
    if not chain.visits[visit].saved:
        totals = chain.totals[0]
        chain.journal[totals.n_saved] = chain.visits[visit]
        chain.journal_visit[totals.n_saved] = visit
        totals.n_saved += 1
        chain.visits[visit].saved = 1
    return chain.visits[visit]


@inner
def keep(chain: Chain) -> None:
    """Accept the changes."""
    for entry in range(chain.totals[0].n_saved):
        chain.visits[chain.journal_visit[entry]].saved = 0
    chain.totals[0].n_saved = 0
    chain.totals[1] = chain.totals[0]


@inner
def undo(chain: Chain) -> None:
    """Go back to the route at the last `keep`."""
    for entry in range(chain.totals[0].n_saved):
        chain.visits[chain.journal_visit[entry]] = chain.journal[entry]
    chain.totals[0] = chain.totals[1]


@inner
def add_task(problem: Problem, legs: Legs, chain: Chain, before: int, stop: int) -> None:
    """Serve a task at one of its stops, straight after a visit."""
    task = problem.task_at[stop]
    record = edit(chain, task)
    record.stop = stop
    record.trip = chain.visits[before].trip
    _carry(chain, record.trip, problem.demand[task], ONE)
    _splice_in(problem, legs, chain, before, task)


@inner
def remove_task(problem: Problem, legs: Legs, chain: Chain, task: int) -> None:
    """Take a task out. Its record still names the visit that came before it."""
    _splice_out(problem, legs, chain, task)
    _carry(chain, chain.visits[task].trip, -problem.demand[task], -ONE)
    chain.visits[task].trip = REMOVED


@inner
def add_pause(
    problem: Problem, legs: Legs, chain: Chain, before: int, site: int, opens_shift: bool
) -> int:
    """Open an empty trip after the last visit of another, and return its pause.

    A shift may be opened only after the last visit of a shift.
    """
    pause = chain.totals[0].spare_pause
    record = edit(chain, pause)
    chain.totals[0].spare_pause = record.next_pause
    earlier = edit(chain, chain.visits[before].trip)
    record.next_pause = earlier.next_pause
    earlier.next_pause = pause
    record.stop = site_stop(problem, site)
    record.trip = pause
    record.shift = pause if opens_shift else earlier.shift
    record.size = record.load = record.time = 0
    _pay_for_pause(problem, chain, pause, ONE)
    _splice_in(problem, legs, chain, before, pause)
    return int(pause)


@inner
def close_empty_trip(problem: Problem, legs: Legs, chain: Chain, pause: int) -> None:
    """Remove the pause before an empty trip, or the one after it if its shift goes on."""
    visits = chain.visits
    following = visits[pause].next
    if visits[pause].shift == pause and visits[following].shift == pause:
        task = visits[following].next
        for _ in range(visits[following].size):
            edit(chain, task).trip = pause
            task = visits[task].next
        edit(chain, pause).size = visits[following].size
        visits[pause].load = visits[following].load
        pause = following
    _splice_out(problem, legs, chain, pause)
    _pay_for_pause(problem, chain, pause, -ONE)
    record = visits[pause]
    edit(chain, visits[record.previous].trip).next_pause = record.next_pause
    record.trip = REMOVED
    record.next_pause = chain.totals[0].spare_pause
    chain.totals[0].spare_pause = pause


@inner
def move_pause(problem: Problem, legs: Legs, chain: Chain, pause: int, site: int) -> None:
    """Refill at another site."""
    _splice_out(problem, legs, chain, pause)
    chain.visits[pause].stop = site_stop(problem, site)
    _splice_in(problem, legs, chain, chain.visits[pause].previous, pause)


@inner
def _splice_in(problem: Problem, legs: Legs, chain: Chain, before: int, visit: int) -> None:
    after = chain.visits[before].next
    _untie(problem, chain, after)
    _tie(problem, legs, chain, before, visit)
    _tie(problem, legs, chain, visit, after)


@inner
def _splice_out(problem: Problem, legs: Legs, chain: Chain, visit: int) -> None:
    record = edit(chain, visit)
    _untie(problem, chain, visit)
    _untie(problem, chain, record.next)
    _tie(problem, legs, chain, record.previous, record.next)


@inlined
def _tie(problem: Problem, legs: Legs, chain: Chain, before: int, after: int) -> None:
    first, second = edit(chain, before), edit(chain, after)
    first.next = after
    second.previous = before
    ticks = leg(legs, first.stop, second.stop)
    second.leg = ticks
    second.rough = roughness(problem.continuity, first.stop, second.stop)
    chain.totals[0].cost += ticks * problem.urgency[after] + second.rough
    _spend(problem, chain, before, ticks)


@inlined
def _untie(problem: Problem, chain: Chain, after: int) -> None:
    """Stop counting the leg that leads to a visit."""
    ticks = chain.visits[after].leg
    chain.totals[0].cost -= ticks * problem.urgency[after] + chain.visits[after].rough
    _spend(problem, chain, chain.visits[after].previous, -ticks)


@inner
def _pay_for_pause(problem: Problem, chain: Chain, pause: int, sign: int) -> None:
    if chain.visits[pause].shift == pause:
        chain.totals[0].cost += sign * problem.shift_cost
    else:
        chain.totals[0].cost += sign * problem.refill_time
        _spend(problem, chain, pause, sign * problem.refill_time)


@inlined
def _spend(problem: Problem, chain: Chain, visit: int, ticks: int) -> None:
    """Add time to the shift that a visit is in."""
    if problem.may_add_shifts:
        shift = edit(chain, chain.visits[chain.visits[visit].trip].shift)
        chain.totals[0].overtime += excess(shift.time, ticks, problem.shift)
        shift.time += ticks


@inlined
def _carry(chain: Chain, pause: int, load: int, size: int) -> None:
    trip = edit(chain, pause)
    chain.totals[0].overload += excess(trip.load, load, FULL_LOAD)
    trip.load += load
    trip.size += size


@inlined
def excess(amount: int, added: int, limit: int) -> int:
    """Return how much further an amount passes its limit when something is added."""
    return max(amount + added, limit) - max(amount, limit)
