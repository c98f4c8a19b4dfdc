"""Finish a draft: slide its borders to exact balance, and try harder where they will not go."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from geocake.errors import InputError
from geocake.model import Allocation, Instance
from geocake.model.contraction import contract
from geocake.progress import stage
from geocake.zoning.annealing.annealer import Annealer, Cooling, Objective
from geocake.zoning.annealing.state import State
from geocake.zoning.balancing.regions import redivide
from geocake.zoning.balancing.relief import (
    HUB_DEGREE,
    Relief,
    leans_on_through_edges,
    tolerance_for,
)
from geocake.zoning.effort import Effort
from geocake.zoning.multilevel.level import Level, items_of
from geocake.zoning.multilevel.subdivide import Subdivision
from geocake.zoning.trees.assignment import are_few
from geocake.zoning.trees.loops import LoopSearch
from geocake.zoning.trees.region import Region

_TEMPER = Cooling(rounds=40, sweeps=4.0, heat=(1.0, 0.1), stiffness=(0.1, 100.0), survey_every=10)
"""Ends so stiff that balance outweighs shape."""

_TEMPER_HEATS = ((0.3, 1.0), (1.0, 3.0), (3.0, 10.0))
_TEMPER_ZONES = 600
"""Each pair of heats is tried only while pairs times zones stay within this."""

_TRAVEL_WEIGHTS = (0.1, 0.02, 0.05, 0.01)
"""The weights of travel in the searches of a whole network for where to open its loops.
A large network has time for the first two only."""

_TREE_STEPS = 10_000
_TREE_WORK = 30_000_000
"""The most moves in one such search, and the most that moves times edges may come to."""

_WORTH_STARTING_OVER = 0.01
"""Dividing all at once may move any zone anywhere. A previous plan yields only to this gain."""

_WIDE_SPREAD = 0.01
"""Loads that differ by more are worth evening out, even where the worst can get no better."""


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
        """Return the best balanced plan that can be made from the draft.

        The methods are tried in the order of how well they keep the draft's shapes.

        Raises
        ------
        InputError
            If a zone of the draft is only a depot, as it can be where lines weigh nothing.
        """
        n_lines = np.bincount(state.zone, self.finest.is_line, self.instance.n_agents)
        if not n_lines.all():
            name = self.instance.names[int(n_lines.argmin())]
            raise InputError(f"No line was left for {name!r}. Move its depot, or use fewer agents.")
        relief = self._relief(state)
        plan = relief.slid(self.fine.allocation(state.zone), self.effort.rng)
        if relief.settled(plan) and np.ptp(self.instance.loads(plan)) < _WIDE_SPREAD:
            return plan
        stage("Working round a bottleneck")
        relieved = None
        # Annealing knows the distances over through edges, so there it comes before any tree.
        if not leans_on_through_edges(self.instance.graph):
            plan = relieved = relief.in_small_groups(plan)
        if not relief.settled(plan) and self._gains_by_tempering():
            plan, state = self._tempered(relief, plan, state)
            relief = self._relief(state)
        if relieved is None:
            plan = relieved = relief.in_small_groups(plan)
        if not relief.settled(plan):
            plan = self._swept(relief, plan, state)
        if not relief.settled(plan):
            trial = relief.all_at_once(plan)
            gain = self.shortfall(plan) - self.shortfall(trial)
            if not self.objective.staying or gain > _WORTH_STARTING_OVER:
                plan = trial
        if not relief.settled(plan):
            plan = relief.in_wide_groups(plan)
        return plan if plan is relieved else relief.in_small_groups(plan)

    def shortfall(self, plan: Allocation) -> float:
        """Return how far the worst load is from the bound."""
        return abs(self.instance.worst(self.instance.loads(plan)) - self.bound)

    def _relief(self, state: State) -> Relief:
        remoteness = np.zeros(self.instance.graph.n_edges)
        remoteness[self.fine.parent] = state.depth[items_of(self.fine.instance)]
        tolerance = tolerance_for(self.instance, self.tolerance)
        greed = abs(self.objective.common_load)
        return Relief(self.instance, self.effort, self.bound, tolerance, remoteness, greed)

    def _gains_by_tempering(self) -> bool:
        """Tell whether to anneal again. It is slow at a hub, and a tree has exact methods."""
        instance = self.instance
        graph = instance.graph
        is_tree = graph.n_edges < graph.n_nodes and not graph.through.any()
        is_plain = instance.densities.alike and instance.equal_targets and not instance.tied.any()
        is_exact = are_few(instance) or (is_plain and instance.units is None)
        return not (is_tree and is_exact) and int(graph.degree.max()) <= HUB_DEGREE

    def _tempered(self, relief: Relief, plan: Allocation, state: State) -> tuple[Allocation, State]:
        """Anneal the draft again, ever hotter. Returns the best plan, and the draft behind it."""
        annealer = Annealer.scaled_to(self.finest, state, self.objective)

        def temper(start: State, heat: float, rng: np.random.Generator) -> tuple[Allocation, State]:
            # Zones pass each other on through edges only if the mildest heat is not enough.
            scatter = heat > _TEMPER_HEATS[0][0]
            cooling = _TEMPER._replace(heat=(heat, _TEMPER.heat[1]), scatter=scatter)
            tempered = annealer.run(start.copy(), cooling, rng)
            return relief.slid(self.fine.allocation(tempered.zone), rng), tempered

        for heats in _TEMPER_HEATS[: max(1, _TEMPER_ZONES // self.instance.n_agents)]:
            if relief.settled(plan):
                break
            for trial, tempered in self.effort.map(partial(temper, state), heats):
                if relief.better(trial, plan):
                    plan = trial
                    state = tempered
        return plan, state

    def _swept(self, relief: Relief, plan: Allocation, state: State) -> Allocation:
        """Divide the whole network as a tree, and return that plan if it is better."""
        if self.instance.tied.any() or leans_on_through_edges(self.instance.graph):
            return plan
        # On the stretches, a loop can be opened part of the way along an edge.
        stretches = contract(self.fine.instance)
        item = items_of(self.fine.instance)[stretches.edge]
        draft = Allocation.from_owners(state.zone[item].astype(np.int64))
        region = Region.of(stretches.instance, draft)
        steps = min(_TREE_STEPS, _TREE_WORK // len(item))
        goal = self.bound if self.instance.densities.alike else 1.0

        def attempt(travel_weight: float, rng: np.random.Generator) -> Allocation | None:
            search = LoopSearch(goal, steps, travel_weight, self.effort.past)
            trial = redivide(region, state.depth[item], search, rng)
            return trial and relief.slid(self.fine.restore(stretches.expand(trial)), rng)

        attempts = len(_TRAVEL_WEIGHTS) if 2 * steps * len(item) <= _TREE_WORK else 2
        for trial in self.effort.map(attempt, _TRAVEL_WEIGHTS[: attempts if region.n_loops else 1]):
            if trial is not None and relief.better(trial, plan):
                plan = trial
        return plan
