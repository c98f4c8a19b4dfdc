"""Bring drafts to balance without scraps, as far as that can be done."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geocake.compiled import Index
from geocake.errors import InputError
from geocake.model import Allocation, Bools, Floats, Instance, Ints, Polylines
from geocake.zoning.annealing.annealer import Annealer, Cooling, Objective
from geocake.zoning.annealing.state import State
from geocake.zoning.balancing.balance import Balancer
from geocake.zoning.balancing.cuts import Scope
from geocake.zoning.balancing.slide import slide
from geocake.zoning.balancing.takers import ThroughRoads
from geocake.zoning.constraints.mend import mend
from geocake.zoning.multilevel.level import FREE, Level, has_through_roads, index, items_of
from geocake.zoning.multilevel.near import extended
from geocake.zoning.multilevel.refine import reshape
from geocake.zoning.multilevel.restarts import shaken
from geocake.zoning.multilevel.through_swaps import unevenness
from geocake.zoning.scraps.neighbours import (
    Crossings,
    Hops,
    Neighbourhood,
    parts_on_lines,
    with_hops,
)
from geocake.zoning.scraps.parcels import exchanges
from geocake.zoning.scraps.strays import LEAST_GROUP, NEAR_M, find_strays

_EVEN = 9e-4
"""No scrap is made to bring the worst load nearer than this to the best."""

_EXACT = 5e-5
"""A worst load this near to the best shows as equal to it in a report."""

_TOUCH_UP = Cooling(rounds=15, sweeps=4.0, heat=(0.3, 0.04), stiffness=(0.02, 1.0), survey_every=15)
"""Cool, so that borders move only as far as the loads call for."""

_UNCUT = Cooling(rounds=40, sweeps=4.0, heat=(0.6, 0.1), stiffness=(0.1, 100.0), survey_every=10)
"""Where lines may not be cut, annealing has to finish the balance itself."""

_HOLDING = 2.0
"""What moving a zone's worth of a fresh draft costs. Travel by hops is only an estimate, and must
not undo what the draft has gained by the true distances."""

_FRAGILE = 1.3 * LEAST_GROUP
"""A separate part of a zone that is smaller than this gives nothing up, lest it become a scrap."""

_STEPS = 8
_UNCUT_STEPS = 2
_PATIENCE = 2
"""The most times that one try gives scraps away, or exchanges parcels, and evens out again. Where
lines are uncut, a step is slow. A try also ends after more idle steps in a row than the last."""

_TRIES = (1, 3)
_TRY_ITEMS = 25_000
"""There is a try for each time that the network's items fit in this many, within these limits."""

_BOTTLENECK = 0.02
"""A try that stays this far from even has met a bottleneck, which another would meet too."""

_DEADLINE = 0.8
"""The share of a time limit after which no step begins."""


class Outcome(NamedTuple):
    """A plan, how far its worst load is from even or from the bound, and its new scraps.

    `spread` is the largest load less the smallest. `without_scraps` has each scrap given to the
    zone beside it, and need not be valid.
    """

    plan: Allocation
    excess: float
    spread: float
    scraps: int
    without_scraps: Allocation

    def is_better_than(self, other: Outcome) -> bool:
        """Tell whether this plan has fewer scraps, or is clearly evener."""
        return self.scraps < other.scraps or self.excess < other.excess - _EXACT

    @property
    def is_good(self) -> bool:
        """Whether the plan is even enough, and has no scrap."""
        return self.excess < _EVEN and not self.scraps


@dataclass(frozen=True, eq=False)
class ScrapRemover:
    """Finishes drafts as a `Balancer` does, but with load passing from neighbour to neighbour.

    Attributes
    ----------
    plane
        The instance's lines in metres.
    before
        The plan that is being revised, if any. Its own scraps may stay.
    """

    balancer: Balancer
    plane: Polylines
    before: Allocation | None = field(default=None)

    @classmethod
    def of(cls, balancer: Balancer, before: Allocation | None = None) -> ScrapRemover | None:
        """Return a remover, unless there can be no scraps, or no way to tell them."""
        instance = balancer.instance
        if not instance.graph.through.any() or instance.plane is None:
            return None
        return cls(balancer, instance.plane, before)

    def finish(self, state: State) -> Allocation:
        """Return a balanced plan with as few scraps as could be found."""
        balancer = self.balancer
        outcomes: list[Outcome] = []
        if has_through_roads(balancer.finest) and not self._is_uncut:
            outcomes += self._tries(self.judged(balancer.fine.allocation(state.zone)), state.centre)
        if not any(outcome.is_good for outcome in outcomes):
            if outcomes:  # From the evenest of those, few scraps may be needed.
                plan = self._best(outcomes).plan
                effort = balancer.effort
                outcomes.append(
                    self.judged(slide(self._instance, plan, effort.rng, stop=effort.past))
                )
            # A bottleneck may need the methods that know nothing of scraps.
            outcomes.append(regardless := self.judged(balancer.finish(state)))
            if regardless.scraps and regardless.excess <= min(each.excess for each in outcomes):
                outcomes += self._try(regardless, state.centre)
        return self._best(outcomes).plan

    def reshaped(
        self, state: State, objective: Objective, coolings: tuple[Cooling, Cooling], *, far: bool
    ) -> State:
        """Anneal at length on the lines alone. With `far`, zones may cross long hops too."""
        near = self.neighbourhood(state, far=far)
        effort = self.balancer.effort
        state = reshape(near.level, near.state, objective, effort, coolings=coolings)
        return extended(self.balancer.finest, near.items, state, effort.rng)

    def neighbourhood(self, state: State, *, far: bool) -> Neighbourhood:
        """Return the zones on the lines alone, joined by short hops or, with `far`, by all."""
        finest = self.balancer.finest
        hopping = (
            with_hops(self.balancer.fine.instance, finest, self._hops) if far else self._hopping
        )
        return Neighbourhood.of(finest, hopping, state, parts_on_lines(finest, hopping, state.zone))

    def judged(self, plan: Allocation) -> Outcome:
        """Measure a plan's balance, and count its new scraps."""
        instance = self._instance
        loads = instance.loads(plan)
        from_even = abs(instance.worst(loads) - loads @ instance.targets)
        excess = min(float(from_even), self.balancer.shortfall(plan))
        scrap, beside = find_strays(instance.graph, self.plane, plan)
        rows = np.flatnonzero(scrap >= 0)
        excused = self._excused[plan.edge[rows]] == plan.agent[rows]
        rows = rows[~np.isin(scrap[rows], scrap[rows[excused]])]
        agent = plan.agent.copy()
        new = np.unique(scrap[rows])
        metres = instance.graph.length[plan.edge[rows]] * (plan.end - plan.start)[rows]
        # Smallest first, so that two scraps side by side become one village and don't just swap.
        for each in new[np.argsort(np.bincount(scrap[rows], metres)[new])]:
            agent[rows[scrap[rows] == each]] = agent[beside[each]]
        return Outcome(plan, excess, float(np.ptp(loads)), len(new), replace(plan, agent=agent))

    def near_scope(self) -> Scope:
        """Return the cuts to which a zone can drive without making a scrap."""
        return Scope(self._hops.short().as_roads(self._roads), NEAR_M / self._roads.unit_m)

    def _best(self, outcomes: list[Outcome]) -> Outcome:
        """Choose by balance as far as it matters, then by scraps, and then by the last digits."""
        even = max(_EVEN, min(outcome.excess for outcome in outcomes) + _EVEN / 2)
        balanced = [outcome for outcome in outcomes if outcome.excess < even]
        return min(
            balanced, key=lambda outcome: (outcome.scraps, outcome.excess > _EXACT, outcome.spread)
        )

    def _tries(self, start: Outcome, centres: Index) -> list[Outcome]:
        """Try from one plan until a try ends well, and return all that came out on the way."""
        outcomes: list[Outcome] = []
        n_items = len(self.balancer.finest.length)
        for _ in range(np.clip(_TRY_ITEMS // n_items, *_TRIES)):
            outcomes += self._try(start, centres)
            is_good = any(each.is_good for each in outcomes)
            is_hopeless = min(each.excess for each in outcomes) > _BOTTLENECK
            if is_good or is_hopeless or self.balancer.effort.past(_DEADLINE):
                break
        return outcomes

    def _try(self, outcome: Outcome, centres: Index) -> list[Outcome]:
        """Give scraps to their neighbours and even out. Where load is stuck, exchange parcels."""
        balancer = self.balancer
        outcomes: list[Outcome] = []
        idle = 0
        for step in range(_UNCUT_STEPS if self._is_uncut else _STEPS):
            plan = outcome.without_scraps
            fragile = None
            if step or outcome.scraps or self._is_uncut:
                may_exchange = bool(step) and not (outcome.scraps or idle)
                try:
                    plan, fragile = self._redrafted(
                        plan, centres, exchange=may_exchange, anneal=bool(idle)
                    )
                except InputError:  # No way was found to meet the requests without these scraps.
                    return outcomes or [outcome]
            outcome = self.judged(self._slid(plan, fragile))
            gains = all(outcome.is_better_than(earlier) for earlier in outcomes)
            idle = 0 if gains else idle + 1
            outcomes.append(outcome)
            # A single zone can be far off on the good side, and hardly show in the worst load.
            is_done = outcome.is_good and (outcome.spread < 2 * _EXACT or self._is_uncut or idle)
            if is_done or idle > _PATIENCE or balancer.effort.past(_DEADLINE):
                break
        return outcomes

    def _redrafted(
        self, plan: Allocation, centres: Index, *, exchange: bool, anneal: bool
    ) -> tuple[Allocation, Bools]:
        """Return a valid plan that is ready to slide, and the items that must stay in it."""
        fine = self.balancer.fine
        finest = self.balancer.finest
        draft = np.full(len(finest.length), FREE)
        draft[items_of(fine.instance)] = fine.owners(plan)
        state = self._mended(draft, centres)
        loads = self._instance.loads(plan)
        exchanged = self._exchanged(state, loads) if exchange else None
        state = exchanged or state
        part = parts_on_lines(finest, self._hopping, state.zone)
        zone_length = np.bincount(state.zone, finest.length)[state.zone]
        fragile = (np.bincount(part, finest.length)[part] < _FRAGILE * zone_length) & finest.is_line
        is_rough = unevenness(finest, state._replace(load=loads)) > 0
        if exchanged is None and (anneal or is_rough or self._is_uncut):
            state = self._touched_up(state, part, fragile)
        return fine.allocation(state.zone), fragile

    def _exchanged(self, state: State, loads: Floats) -> State | None:
        """Return the zones after the best exchange that leaves no scrap, if there is one."""
        balancer = self.balancer
        finest = balancer.finest
        rng = balancer.effort.rng
        for zone in exchanges(finest, self._hopping, self._crossings, state, loads, rng):
            if not self.judged(balancer.fine.allocation(zone)).scraps:
                return self._mended(np.where(finest.through, FREE, zone), state.centre)
        return None

    def _mended(self, draft: Ints, centres: Index) -> State:
        balancer = self.balancer
        return mend(
            balancer.fine.instance,
            balancer.finest,
            index(draft),
            balancer.effort.rng,
            centres=centres,
        )

    def _touched_up(self, state: State, part: Ints, fragile: Bools) -> State:
        """Anneal briefly on the lines alone. Of the result, only the zones are up to date."""
        finest = self.balancer.finest
        effort = self.balancer.effort
        objective = self.balancer.objective
        rules = finest.rules._replace(locked=finest.rules.locked | fragile)
        if not objective.staying:
            objective = objective._replace(staying=_HOLDING)
            rules = rules._replace(home=state.zone.copy())
        near = Neighbourhood.of(finest, self._hopping._replace(rules=rules), state, part)
        near.state.price[:] = objective.common_load
        annealer = Annealer.scaled_to(near.level, near.state, objective)
        touched = annealer.run(near.state, _UNCUT if self._is_uncut else _TOUCH_UP, effort.rng)
        if self._is_uncut:
            touched = shaken(near.level, touched, objective, effort)
        state.zone[near.items] = touched.zone
        return state

    def _slid(self, plan: Allocation, fragile: Bools | None) -> Allocation:
        instance = self._instance
        fine = self.balancer.fine
        if fragile is not None:
            whole = np.bincount(fine.parent, fragile[items_of(fine.instance)]) > 0
            if instance.whole is not None:
                whole |= instance.whole
            instance = replace(instance, whole=whole)
        effort = self.balancer.effort
        greed = abs(self.balancer.objective.common_load)
        near = self.near_scope()
        return slide(instance, plan, effort.rng, greed=greed, stop=effort.past, near=near)

    @property
    def _instance(self) -> Instance:
        return self.balancer.instance

    @cached_property
    def _is_uncut(self) -> bool:
        """Whether so few lines may be cut that sliding can't be relied on."""
        instance = self._instance
        return instance.units is not None or (
            instance.whole is not None and bool(instance.whole.all())
        )

    @cached_property
    def _excused(self) -> Ints:
        """For each edge, an agent who may have a scrap there, or `FREE`."""
        instance = self._instance
        excused = np.full(instance.graph.n_edges, FREE)
        if self.before is not None:
            old = self.before.take(find_strays(instance.graph, self.plane, self.before).scrap >= 0)
            excused[old.edge] = old.agent
        elif instance.fixed is not None:
            excused = instance.fixed
        return excused

    @cached_property
    def _roads(self) -> ThroughRoads:
        return ThroughRoads.of(self._instance.graph)

    @cached_property
    def _hops(self) -> Hops:
        return Hops.of(self._instance.graph, self.plane, self._roads)

    @cached_property
    def _hopping(self) -> Level:
        return with_hops(self.balancer.fine.instance, self.balancer.finest, self._hops.short())

    @cached_property
    def _crossings(self) -> Crossings:
        return Crossings.of(self.balancer.fine.instance, self._hops)
