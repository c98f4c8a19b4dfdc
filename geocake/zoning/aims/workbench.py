"""An instance made ready for annealing a finished plan toward further aims."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.zoning.annealing.annealer import Annealer, Cooling, Objective, survey
from geocake.zoning.balancing.balance import Balancer
from geocake.zoning.constraints.mend import mend
from geocake.zoning.multilevel.finest import finest_level
from geocake.zoning.multilevel.level import FREE, has_through_roads, index, items_of
from geocake.zoning.multilevel.near import extended
from geocake.zoning.multilevel.refine import reshape
from geocake.zoning.multilevel.seeds import mark_scattered
from geocake.zoning.multilevel.subdivide import subdivide
from geocake.zoning.scraps.removal import ScrapRemover

if TYPE_CHECKING:
    from collections.abc import Callable

    from geocake.compiled import Index
    from geocake.model import Allocation
    from geocake.zoning.aims.ledger import Ledger
    from geocake.zoning.annealing.state import State
    from geocake.zoning.balancing.cuts import Scope
    from geocake.zoning.effort import Effort
    from geocake.zoning.multilevel.level import Level
    from geocake.zoning.multilevel.subdivide import Subdivision

_SURVEYS = 8
"""A survey tries one other centre for each zone. This many bring it to the middle."""

_SCRAP_ROUNDS = 2
"""How often a draft's scraps are given away, and the loads evened out again."""


class Shape(NamedTuple):
    """What a plan is like on the ground. `energy` is the annealer's, with no regard to balance."""

    scraps: int
    travel: float
    energy: float


@dataclass(frozen=True, eq=False)
class Workbench:
    """The finest level with its tallies, and the means to anneal on it with no scraps."""

    fine: Subdivision
    finest: Level
    objective: Objective
    effort: Effort
    remover: ScrapRemover | None

    @classmethod
    def of(
        cls, ledger: Ledger, objective: Objective, previous: Allocation | None, effort: Effort
    ) -> Workbench:
        """Set up an instance, in which lines have their homes in a `previous` plan."""
        instance = ledger.instance
        fine = subdivide(instance, previous)
        homes = None if previous is None else fine.owners(previous)
        finest = finest_level(fine.instance, homes)
        finest = replace(ledger, instance=fine.instance).laid_on(finest)
        balancer = Balancer(instance, fine, finest, objective, effort, 1.0, 0.0)
        return cls(fine, finest, objective, effort, ScrapRemover.of(balancer, previous))

    def with_slack(self, slack: float) -> Workbench:
        """Return the same bench, on which every load may be off by `slack`."""
        tallies = self.finest.tallies
        high = np.full_like(tallies.high, slack)
        finest = self.finest._replace(tallies=tallies._replace(low=-high, high=high))
        return replace(self, finest=finest, objective=self.objective._replace(slack=slack))

    @property
    def near(self) -> Scope | None:
        """The cuts that make no scrap, where there could be any."""
        return self.remover.near_scope() if self.remover else None

    def drafted(self, plan: Allocation, centres: Index | None = None) -> State:
        """Return valid zones of whole items that are much like a tidy plan, and survey them."""
        draft = np.full(len(self.finest.length), FREE)
        draft[items_of(self.fine.instance)] = self.fine.owners(plan)
        state = mend(
            self.fine.instance, self.finest, index(draft), self.effort.rng, centres=centres
        )
        mark_scattered(self.finest, state)
        for _ in range(_SURVEYS if centres is None else _SURVEYS // 2):
            survey(self.finest, state, self.effort.rng)
        state.price[:] = self.objective.common_load
        return state.tallying(self.finest)

    def reshaped(self, state: State, coolings: tuple[Cooling, Cooling]) -> State:
        """Anneal at length, from the coarsest level down."""

        def work(level: Level, start: State) -> State:
            return reshape(level, start.copy(), self.objective, self.effort, coolings=coolings)

        return self.worked(state, work, far=True)

    def finished(self, state: State, cooling: Cooling) -> Allocation:
        """Anneal on the finest level alone, and again after giving away any scraps."""

        def work(level: Level, start: State) -> State:
            annealer = Annealer.scaled_to(level, start, self.objective)
            return annealer.run(start.copy(), cooling, self.effort.rng)

        plan = self.fine.allocation(state.zone)
        for turn in range(_SCRAP_ROUNDS + 1):
            outcome = self.remover.judged(plan) if self.remover else None
            if outcome and outcome.scraps:
                cleared = self.drafted(outcome.without_scraps, state.centre)
                state = cleared._replace(price=state.price, tally_price=state.tally_price)
            elif turn:
                break
            state = self.worked(state, work, far=False)
            plan = self.fine.allocation(state.zone)
        return plan

    def worked(self, state: State, work: Callable[[Level, State], State], *, far: bool) -> State:
        """Do some annealing, on the lines alone if through roads could lead to scraps."""
        if self.remover is None or not has_through_roads(self.finest):
            return work(self.finest, state)
        near = self.remover.neighbourhood(state, far=far)
        level = near.level._replace(tallies=self.finest.tallies.of(near.items))
        return extended(self.finest, near.items, work(level, near.state), self.effort.rng)

    def shapes(self, plans: list[Allocation]) -> list[Shape]:
        """Judge the shapes of some plans, all on the scale of the first."""
        # From the same centres, travel is misjudged alike in plans that are alike.
        centres = self.drafted(plans[0]).centre
        states = [self.drafted(plan, centres) for plan in plans]
        annealer = Annealer.scaled_to(self.finest, states[0], self.objective)
        energies = [annealer.shape_energy(state) for state in states]
        return [
            Shape(
                self.remover.judged(plan).scraps if self.remover else 0, state.travel.sum(), energy
            )
            for plan, state, energy in zip(plans, states, energies, strict=True)
        ]
