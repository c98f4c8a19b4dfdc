"""Finish a draft: slide its borders to exact balance, and try harder where they will not go."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from geocake.model import Allocation, Instance
from geocake.progress import stage
from geocake.zoning.annealing.annealer import Annealer, Cooling, Objective
from geocake.zoning.annealing.state import State
from geocake.zoning.balancing.regions import redivide
from geocake.zoning.balancing.relief import relieve
from geocake.zoning.balancing.slide import slide
from geocake.zoning.effort import Effort
from geocake.zoning.multilevel.level import Level
from geocake.zoning.multilevel.subdivide import Subdivision
from geocake.zoning.trees.loops import LoopSearch

_TEMPER = Cooling(rounds=40, sweeps=4.0, heat=(1.0, 0.1), stiffness=(0.1, 100.0), survey_every=10)
_TEMPER_HEATS = ((0.3, 1.0), (1.0, 3.0), (3.0, 10.0))
_TEMPER_ZONES = 600
"""Each pair of heats is tried only while pairs times zones stay within this."""

_RELIEF_ROUNDS = 16
_TRAVEL_WEIGHTS = (0.1, 0.02, 0.05, 0.01)
"""The weights of travel in the searches of a whole network for where to open its loops.
A large network has time for the first two only."""

_TREE_STEPS, _TREE_WORK = 10_000, 30_000_000
"""The most moves in one such search, and the most that moves times edges may come to."""


@dataclass(frozen=True, eq=False)
class Balancer:
    """Brings drafts of one instance to balance.

    Attributes
    ----------
    bound
        A worst load that no plan can beat.
    tolerance
        A gain in worst load that is too small to give up a better shape for.
    """

    instance: Instance
    fine: Subdivision
    finest: Level
    objective: Objective
    effort: Effort
    bound: float
    tolerance: float

    def finish(self, state: State) -> Allocation:
        """Return the best balanced plan that can be made from the draft."""
        plan = self._slid(self.fine.allocation(state.zone), self.effort.rng)
        if self.settled(plan) and np.ptp(self.instance.loads(plan)) < 0.01:
            return plan
        stage("Working round a bottleneck")
        plan = first = self._relieved(plan, state)
        if self.settled(plan):
            return plan
        annealer = Annealer.scaled_to(self.finest, state, self.objective)
        for heats in _TEMPER_HEATS[: max(1, _TEMPER_ZONES // self.instance.n_agents)]:
            if self.settled(plan):
                break
            for trial, tempered in self.effort.map(partial(self._temper, annealer, state), heats):
                if self._better(trial, plan):
                    plan, state = trial, tempered
        for whole in [] if self.settled(plan) else self._as_tree(state):
            if whole is not None and self._better(whole, plan):
                plan = whole
        return plan if plan is first else self._relieved(plan, state)

    def shortfall(self, plan: Allocation) -> float:
        """Return how far the worst load is from the bound."""
        return abs(self.instance.worst(self.instance.loads(plan)) - self.bound)

    def settled(self, plan: Allocation) -> bool:
        """Tell whether no more balance is to be had, or no more time."""
        loads = self.instance.loads(plan)
        even = np.ptp(loads) < self.tolerance and self.shortfall(plan) < abs(1 - self.bound) + 1e-9
        return bool(even or self.shortfall(plan) < self.tolerance or self.effort.past(0.9))

    def _better(self, trial: Allocation, plan: Allocation) -> bool:
        gain = self.shortfall(plan) - self.shortfall(trial)
        evener = self.instance.loads(trial).std() < self.instance.loads(plan).std() - 0.002
        return bool(gain > self.tolerance or (gain > -1e-9 and evener))

    def _slid(self, plan: Allocation, rng: np.random.Generator) -> Allocation:
        return slide(
            self.instance, plan, rng, greed=abs(self.objective.common_load), stop=self.effort.past
        )

    def _temper(
        self, annealer: Annealer, state: State, heat: float, rng: np.random.Generator
    ) -> tuple[Allocation, State]:
        """Anneal again, ending so stiff that balance outweighs shape."""
        tempered = annealer.run(state.copy(), _TEMPER._replace(heat=(heat, 0.1)), rng)
        return self._slid(self.fine.allocation(tempered.zone), rng), tempered

    def _relieved(self, plan: Allocation, state: State) -> Allocation:
        """Redivide uneven regions and slide again, for as long as that helps."""
        remoteness = np.zeros(self.instance.graph.n_edges)
        remoteness[self.fine.parent] = state.depth[: len(self.fine.parent)]
        trial, idle = plan, 0
        for _ in range(_RELIEF_ROUNDS):
            if np.ptp(self.instance.loads(trial)) < self.tolerance or self.effort.past(0.9):
                break
            relieved = relieve(self.instance, trial, remoteness, self.effort)
            idle = idle + 1 if relieved is trial else 0
            if idle > 2:
                break
            trial = trial if idle else self._slid(relieved, self.effort.rng)
            plan = trial if self._better(trial, plan) else plan
        return plan

    def _as_tree(self, state: State) -> list[Allocation | None]:
        """Divide the whole network as a tree, if nothing is asked but balance."""
        if self.instance.tied.any():
            return []
        fine, region = self.fine, Allocation.from_owners(state.zone.astype(np.int64))
        has_loops = len(region) >= fine.instance.graph.n_nodes
        steps = min(_TREE_STEPS, _TREE_WORK // len(region)) * has_loops
        goal = self.bound if self.instance.densities.alike else 1.0

        def attempt(travel_weight: float, rng: np.random.Generator) -> Allocation | None:
            search = LoopSearch(goal, steps, travel_weight, self.effort.past)
            plan = redivide(fine.instance, region, state.depth, search, rng)
            return None if plan is None else self._slid(fine.restore(plan), rng)

        small = 2 * steps * len(region) <= _TREE_WORK
        return self.effort.map(attempt, _TRAVEL_WEIGHTS[: 1 if not steps else 4 if small else 2])
