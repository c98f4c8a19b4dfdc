"""Annealing on one level, with costs, heat and stiffness scaled to the plan in hand."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geocake.model import Bools
from geocake.zoning.annealing.anneal import Schedule, anneal
from geocake.zoning.annealing.state import Costs, Scratch, State
from geocake.zoning.multilevel.level import FREE, Level


class Objective(NamedTuple):
    """What the search values, beside balance, each against an equal relative change in travel.

    Attributes
    ----------
    suiting
        The worth of the common load level: positive for a chore and negative for a cake. It is 0
        where agents are alike, since the level is then fixed.
    handovers
        The worth of fewer handovers.
    staying
        The cost of moving a zone's worth of length away from the previous plan.
    """

    common_load: float = 0.0
    handovers: float = 0.012
    staying: float = 0.0


class Cooling(NamedTuple):
    """A schedule in a level's own units. Heat and stiffness run from a first value to a last."""

    rounds: int
    sweeps: float
    heat: tuple[float, float]
    stiffness: tuple[float, float]
    survey_every: int = 3
    search_limit: int = 200


@dataclass(frozen=True, eq=False)
class Annealer:
    """A level with the scale of its energies.

    Attributes
    ----------
    step
        The energy of a typical move, and so the unit of heat.
    spring
        The stiffness at which a typical item's worth of imbalance costs one `step`.
    """

    level: Level
    objective: Objective
    costs: Costs
    step: float
    spring: float

    @classmethod
    def scaled_to(cls, level: Level, state: State, objective: Objective) -> Annealer:
        """Survey the zones, and scale the costs so that their travel is worth 1 to a zone."""
        survey(level, state)
        n, wiring = len(state.centre), level.wiring
        hop, length = 2 * wiring.pin_reach.mean(), level.length.sum()
        handovers = max(state.boundary.sum() - wiring.junctions.sum(), n)
        costs = Costs(
            travel=n / (state.travel.sum() + length * hop / 4 or 1),
            # Where handovers are few, each one stands out, and so it counts for more.
            handover=(objective.handovers + 0.6 / max(handovers, 15)) * n / handovers,
            moving=objective.staying * n / (length or 1),
        )
        # A root mean square, in which a few very heavy items count for less.
        item_load = float(np.sqrt(np.mean(level.bulk * level.bulk.clip(max=4 * level.bulk.mean()))))
        step = (
            costs.handover * wiring.junctions.mean()
            + costs.travel * level.length.mean() * hop
            + 0.1 * (abs(objective.common_load) + objective.staying) * item_load
        )
        return cls(level, objective, costs, step, step / item_load**2)

    def run(
        self, state: State, cooling: Cooling, rng: np.random.Generator, active: Bools | None = None
    ) -> State:
        """Anneal the active zones, which by default are all, in place."""
        ramp = np.linspace(0, 1, cooling.rounds)
        (hot, cold), (soft, stiff) = cooling.heat, cooling.stiffness
        schedule = Schedule(
            heat=self.step * hot * (cold / hot) ** ramp,
            stiffness=self.spring * soft * (stiff / soft) ** ramp,
            sweeps=float(cooling.sweeps),
            survey_every=cooling.survey_every,
            search_limit=cooling.search_limit,
        )
        active = np.ones(len(state.centre), dtype=bool) if active is None else active
        anneal(self.level, state, Scratch.for_level(self.level, rng), self.costs, schedule, active)
        return state

    def energy(self, state: State) -> float:
        """Return the zones' energy, with an estimate of what evening out their loads would add."""
        home, costs = self.level.rules.home, self.costs
        energy = costs.travel * state.travel + costs.handover * state.boundary
        if costs.moving:
            strays = self.level.length * ((home != FREE) & (home != state.zone))
            energy += costs.moving * np.bincount(state.zone, strays, len(energy))
        strain = 0.1 * self.spring * state.excess() ** 2
        strain += (state.price - np.average(state.price, weights=state.size)) * state.excess()
        return float(
            (energy + state.size * (self.objective.common_load * state.load + strain)).sum()
        )


def survey(level: Level, state: State) -> None:
    """Bring a state's depths, loads, travel and boundaries up to date, with no annealing."""
    idle = Annealer(level, Objective(), Costs(0.0, 0.0, 0.0), 1.0, 1.0)
    idle.run(state, Cooling(0, 0, (1, 1), (1, 1)), np.random.default_rng(0))
