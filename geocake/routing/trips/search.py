"""Improve an order of service by ruin and recreate, under simulated annealing.

The search only proposes orders. `split` cuts the one that is chosen, with true times, so no limit
depends on the table of legs.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.compiled import inner, kernel, new_random_state, running_clock, uniform
from geocake.routing.trips.chain import (
    FULL_LOAD,
    Problem,
    keep,
    lay_out,
    n_visits,
    new_chain,
    read_order,
    undo,
)
from geocake.routing.trips.continuity import Continuity
from geocake.routing.trips.legs import NEVER, look_up_joins, tabulate, ticks
from geocake.routing.trips.recreate import Fines, insert, shuffle, tidy_pauses
from geocake.routing.trips.ruin import MOST_REMOVED, ruin
from geocake.routing.trips.split import Limits, split

if TYPE_CHECKING:
    from geocake.compiled import RandomState
    from geocake.model.arrays import Floats, Ints
    from geocake.routing.trips.chain import Chain
    from geocake.routing.trips.legs import Legs, Timetable
    from geocake.routing.trips.split import Cuts
    from geocake.routing.trips.tasks import Drives, Sites

_STAGES = 50
_STEPS_FOR_EACH_TASK = 600
_MOST_STEPS = 120_000
_LEAST_STEPS_FOR_EACH_TASK = 10

# Temperatures are in units of the time to drive one street. Heat undoes the tour that the search
# starts from, so a search starts only as hot as it has the steps to cool from.
_HEAT_FOR_EACH_STEP_A_TASK = 1 / 500
_HOT = (0.05, 1.5)
_COLD = (0.015, 0.1)
_COOLING = 15
_NOISE = 0.5
"""The most that is added at random to the cost of a gap, as a part of the temperature."""

# With these, the route is within a limit for four steps in five.
_FINE_RISES = 1.0008
_FINE_FALLS = 0.9998
_FINE_RANGE = 1e6

_URGENCY = 0.02
"""Driving in the first priority counts for this much more than in the last."""


class TimeBudget:
    """The seconds that a route may take, compiling aside. The search gets at least half."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._began = running_clock()

    def for_search(self) -> float:
        """Return how long a search that begins now may run."""
        return max(self._seconds - (running_clock() - self._began), self._seconds / 2)


class _Annealing(NamedTuple):
    """What the kernel carries from one stage to the next, and its room to work.

    The fines are `first_fines` times the two factors in `strictness`. `best` is the best order yet
    that is within the limits, and `best_cost` holds its cost.
    """

    first_fines: Fines
    strictness: Floats
    best: Ints
    best_cost: Floats
    removed: Ints
    keys: Floats
    random_state: RandomState


def improve(
    drives: Drives, sites: Sites, limits: Limits, order: Ints, seed: int, budget: TimeBudget | None
) -> Ints:
    """Return the best order that is found, in the time that is left or else with a fixed effort."""
    search = _TripSearch(drives, sites, limits, order, seed)
    if search.cuts.cost == math.inf:  # A street fits its shift with less than a tick to spare.
        return order
    if budget is None:
        steps = min(_STEPS_FOR_EACH_TASK * len(order), _MOST_STEPS)
        steps = max(steps, _LEAST_STEPS_FOR_EACH_TASK * len(order))
        for stage in range(_STAGES):
            search.run(steps // _STAGES, steps, stage / (_STAGES - 1))
    else:
        _run_by_clock(search, budget)
    return search.annealing.best


def _run_by_clock(search: _TripSearch, budget: TimeBudget) -> None:
    began, seconds = running_clock(), budget.for_search()
    steps, taken, elapsed, steps_in_all = 100, 0, 0.0, 0
    while elapsed < seconds:
        search.run(steps, steps_in_all, elapsed / seconds)
        taken += steps
        elapsed = max(running_clock() - began, 1e-6)
        steps_in_all = int(taken * seconds / elapsed)
        steps = max(min(steps_in_all // _STAGES, steps_in_all - taken, 4 * taken), 100)


class _TripSearch:
    """One annealing run. After each stage the order is split afresh, in case that is better."""

    def __init__(
        self, drives: Drives, sites: Sites, limits: Limits, order: Ints, seed: int
    ) -> None:
        table = tabulate(drives, sites, order)
        self.legs = table.legs
        self.street_ticks = table.tick_rate * drives.tasks.driving.mean()
        self.problem = _pose(drives, limits, table, self.street_ticks)
        self.limits = Limits(
            FULL_LOAD if limits.capacity < math.inf else math.inf,
            self.problem.shift if limits.shift < math.inf else math.inf,
            self.problem.refill_time,
        )
        stops = order.copy()
        self.cuts = self._split(stops)
        self.chain = self._lay_out(stops, self.cuts)
        mean_demand = max(self.problem.demand.mean(), 1)
        self.annealing = _Annealing(
            first_fines=Fines(self.cuts.cost / len(order) / mean_demand, 1.0, 0.0),
            strictness=np.ones(2),
            best=stops,
            best_cost=np.array([self.chain.totals[0]["cost"]]),
            removed=np.zeros(MOST_REMOVED, dtype=np.int64),
            keys=np.zeros(MOST_REMOVED),
            random_state=new_random_state(np.random.default_rng(seed)),
        )

    def run(self, steps: int, steps_in_all: int, progress: float) -> None:
        """Take some steps at the temperature of one point in the run, from 0 to 1."""
        annealing = self.annealing
        stops = np.empty_like(annealing.best)
        hot = np.clip(_HEAT_FOR_EACH_STEP_A_TASK * steps_in_all / len(stops), *_HOT)
        cold = np.clip(hot / _COOLING, *_COLD)
        temperature = self.street_ticks * hot * (cold / hot) ** progress
        fined_cost = _anneal(
            self.problem, self.legs, self.chain, annealing, steps, temperature, stops
        )
        cuts = self._split(stops)
        if cuts.cost == math.inf:
            return
        chain = self._lay_out(stops, cuts)
        cost = chain.totals[0]["cost"]
        if cost < fined_cost:
            self.chain = chain
        if cost < annealing.best_cost[0]:
            annealing.best[:], annealing.best_cost[0] = stops, cost

    def _split(self, stops: Ints) -> Cuts:
        joins = np.empty(len(stops))
        look_up_joins(self.legs, stops, joins)
        leaving, arriving = (
            np.where(times[stops] < NEVER, times[stops], np.inf)
            for times in (self.legs.leaving, self.legs.arriving)
        )
        demand = self.problem.demand[self.problem.task_at[stops]].astype(np.float64)
        return split(joins, leaving, arriving, demand, self.limits)

    def _lay_out(self, stops: Ints, cuts: Cuts) -> Chain:
        chain = new_chain(len(self.problem.demand))
        lay_out(self.problem, self.legs, chain, stops, cuts.site, cuts.opens_shift)
        return chain


def _pose(drives: Drives, limits: Limits, table: Timetable, street_ticks: float) -> Problem:
    tasks, rate = drives.tasks, table.tick_rate
    n_sites = table.legs.leaving.shape[1]
    urgency = np.ones(n_visits(len(tasks.edge)))
    urgency[: len(tasks.edge)] += (
        _URGENCY * (1 - tasks.rank / max(tasks.rank.max(), 1)) * tasks.rank.any()
    )
    slower_by = tasks.least(tasks.seconds - tasks.driving)
    return Problem(
        first_stop=tasks.first_stop,
        task_at=tasks.task_at,
        demand=(np.minimum(tasks.demand / limits.capacity, 1) * FULL_LOAD).astype(np.int64),
        least_added=ticks(slower_by, rate).astype(np.int64),
        rank=tasks.rank,
        urgency=urgency,
        neighbours=table.neighbours,
        continuity=Continuity.of(drives, n_sites, street_ticks),
        n_sites=n_sites,
        ranked=bool(tasks.rank.any()),
        may_refill=bool(limits.capacity < math.inf),
        may_add_shifts=bool(limits.shift < math.inf),
        shift=int(min(limits.shift * rate + 1e-6, 2**60)),
        refill_time=math.ceil(limits.refill_time * rate),
        shift_cost=int(min(limits.shift_cost * rate, 2**50)),
    )


@kernel
def _anneal(
    problem: Problem,
    legs: Legs,
    chain: Chain,
    annealing: _Annealing,
    steps: int,
    temperature: float,
    stops: Ints,
) -> float:
    """Take some steps, write the order that they end in to `stops`, and return its fined cost.

    A limit may be passed for a fine, which rises while it is passed and falls while it is not.
    """
    totals = chain.totals[0]
    random_state = annealing.random_state
    fines = first = annealing.first_fines
    strictness = annealing.strictness
    noise = _NOISE * temperature
    next_reading = 0
    for step in range(steps):
        fines = Fines(first.overload * strictness[0], first.overtime * strictness[1], noise)
        threshold = _fined_cost(chain, fines) - temperature * math.log(uniform(random_state))
        removed = annealing.removed[: ruin(problem, legs, chain, annealing.removed, random_state)]
        shuffle(problem, legs, removed, annealing.keys, random_state)
        whole = True
        for task in removed:
            whole = whole and insert(problem, legs, chain, task, fines, random_state)
        if whole:
            tidy_pauses(problem, legs, chain)
        if whole and _fined_cost(chain, fines) < threshold:
            keep(chain)
        else:
            undo(chain)
        strictness[0] = _adapted(strictness[0], totals.overload)
        strictness[1] = _adapted(strictness[1], totals.overtime)
        legal = totals.overload == 0 and totals.overtime == 0
        if legal and step >= next_reading and totals.cost < annealing.best_cost[0]:
            annealing.best_cost[0] = totals.cost
            read_order(problem, chain, annealing.best)
            next_reading = step + len(stops) // 500  # Reading a long route costs many steps.
    read_order(problem, chain, stops)
    return _fined_cost(chain, fines)


@inner
def _adapted(strictness: float, excess: int) -> float:
    strictness *= _FINE_RISES if excess > 0 else _FINE_FALLS
    return min(max(strictness, 1 / _FINE_RANGE), _FINE_RANGE)


@inner
def _fined_cost(chain: Chain, fines: Fines) -> float:
    totals = chain.totals[0]
    return float(totals.cost + fines.overload * totals.overload + fines.overtime * totals.overtime)
