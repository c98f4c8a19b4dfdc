"""Annealing on one level, with costs, heat and stiffness scaled to the plan in hand."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geocake.model import Bools
from geocake.zoning.annealing.anneal import Schedule, anneal
from geocake.zoning.annealing.energy import Costs, total_energy
from geocake.zoning.annealing.state import Scratch, State
from geocake.zoning.multilevel.level import FREE, Level, Tallies, pin_items

_SCARCE_HANDOVERS = 0.6
_FEWEST_HANDOVERS = 15
"""Where handovers are few, each one stands out. So their worth grows by the first figure over
their number, which is taken as the second at least."""

_HEAVY_ITEM = 4
"""In the typical item's load, one of over this many times the mean counts for less. A few long
rural roads would otherwise set the scale for a whole city."""

_LOAD_IN_A_MOVE = 0.1
"""The part of an item's load by which a typical move changes the common load, or the length moved.
Agents' rates differ by tenths, and most moves are soon undone."""

_APPROACH = 0.3
"""What a metre from the yard costs, where a metre within the zone costs 1. A crew drives out once
a shift. This is enough to turn a layout toward the yards, and too little to stretch its zones."""

_STREET_SCARCITY = 0.008
"""A street's worth grows with that of handovers, but no further than this. With very few of them,
one street would be worth a string right across the next zone."""

_STREET_IN_A_MOVE = 0.5
"""The part of the moves at a street's joints that split it or mend it. The others shift a split."""

_FIRMEST = 1e4
"""The most that a tally's stiffness is scaled by. Agents who are alike differ by nothing."""

_STIFFNESS_AT_REST = 0.1
"""The stiffness at which finished runs are compared. It is mild, because sliding mends small
imbalances for almost nothing."""


class Objective(NamedTuple):
    """What the search values, beside balance, each against an equal relative change in travel.

    Attributes
    ----------
    common_load
        The worth of the load that all zones share: positive for a chore and negative for a cake.
        It is 0 where agents are alike, since that load is then fixed.
    handovers
        The worth of fewer handovers. The default is enough to straighten borders.
    streets
        What a split street costs, in handovers. A street that stays whole may cross several of
        another zone's, so the default is high. It costs about 1% of travel.
    staying
        The cost of moving a zone's worth of length away from the previous plan.
    slack
        How far a load may be from the common load for nothing.
    """

    common_load: float = 0.0
    handovers: float = 0.012
    streets: float = 12.0
    staying: float = 0.0
    slack: float = 0.0


class Cooling(NamedTuple):
    """A `Schedule` in a level's own units, so that one serves for all levels and networks.

    `heat` is the temperature in units of `Annealer.move_energy`, and `stiffness` is in units of
    `Annealer.unit_stiffness`. Each runs geometrically from a first value to a last. With `scatter`,
    zones may pass each other on through edges: that balances better, but leaves scraps.
    """

    rounds: int
    sweeps: float
    heat: tuple[float, float]
    stiffness: tuple[float, float]
    survey_every: int = 3
    search_limit: int = 200
    scatter: bool = False


@dataclass(frozen=True, eq=False)
class Annealer:
    """A level with the scale of its energies.

    Attributes
    ----------
    move_energy
        The change in energy that a typical move makes.
    unit_stiffness
        The stiffness at which a typical item's worth of imbalance costs one `move_energy`.
    line_length, line_load
        The mean length and load of the items that hold lines.
    """

    level: Level
    objective: Objective
    costs: Costs
    move_energy: float
    unit_stiffness: float
    line_length: float = 0.0
    line_load: float = 0.0

    @classmethod
    def scaled_to(cls, level: Level, state: State, objective: Objective) -> Annealer:
        """Survey the zones, and scale the costs so that their travel is worth 1 to a zone."""
        survey(level, state)
        n = len(state.centre)
        wiring = level.wiring
        # Through edges may reach far beyond the lines, so they have no say in what is typical.
        lines = level.is_line
        hop = 2 * wiring.pin_reach[lines[pin_items(wiring)]].mean()
        bulk = level.bulk[lines]
        length = level.length.sum()
        # Depths are those of items' middles. Their points lie a quarter of a hop from there.
        travel = state.travel.sum() + length * hop / 4
        handovers = max(state.junctions.sum() - wiring.junctions.sum(), n)
        scarcity = _SCARCE_HANDOVERS / max(handovers, _FEWEST_HANDOVERS)
        street_scarcity = min(scarcity, _STREET_SCARCITY)
        per_metre = n / (travel or 1)
        costs = Costs(
            travel=per_metre,
            handover=(objective.handovers + scarcity) * n / handovers,
            moving=objective.staying * n / (length or 1),
            approach=_APPROACH * per_metre,
            street=objective.streets * (objective.handovers + street_scarcity) * n / handovers,
            slack=objective.slack,
            common_load=objective.common_load,
        )
        capped = bulk.clip(max=_HEAVY_ITEM * bulk.mean())
        item_load = float(np.sqrt(np.mean(bulk * capped)))
        move_energy = (
            costs.handover * wiring.junctions[wiring.junctions > 0].mean()
            + _STREET_IN_A_MOVE * costs.street * wiring.streets.mean()
            + costs.travel * level.length[lines].mean() * hop
            + _LOAD_IN_A_MOVE * (abs(objective.common_load) + objective.staying) * item_load
        )
        if len(level.tallies.due):
            level = level._replace(tallies=_firmed(level, item_load))
        return cls(
            level,
            objective,
            costs,
            move_energy,
            unit_stiffness=move_energy / item_load**2,
            line_length=float(level.length[lines].mean()),
            line_load=float(bulk.mean()),
        )

    def run(
        self, state: State, cooling: Cooling, rng: np.random.Generator, active: Bools | None = None
    ) -> State:
        """Anneal the active zones, which by default are all, in place."""
        ramp = np.linspace(0, 1, cooling.rounds)
        hot, cold = cooling.heat
        soft, stiff = cooling.stiffness
        schedule = Schedule(
            temperature=self.move_energy * hot * (cold / hot) ** ramp,
            stiffness=self.unit_stiffness * soft * (stiff / soft) ** ramp,
            sweeps=float(cooling.sweeps),
            survey_every=cooling.survey_every,
            search_limit=cooling.search_limit,
            line_length=self.line_length,
            line_load=self.line_load,
        )
        if cooling.scatter:
            state.scattered[:] = True
        if active is None:
            active = np.ones(len(state.centre), dtype=bool)
        anneal(self.level, state, Scratch.for_level(self.level, rng), self.costs, schedule, active)
        return state

    def energy(self, state: State) -> float:
        """Return surveyed zones' energy, with an estimate of what evening them out would add."""
        common = float(np.average(state.load, weights=state.size))
        stiffness = float(_STIFFNESS_AT_REST * self.unit_stiffness)
        counted_at = np.full(len(state.size), -1, dtype=np.int32)
        energy = total_energy(self.level, state, self.costs, common, stiffness, counted_at)
        # In a single move, this last term acts through the mean of the zones' prices.
        return energy + self.objective.common_load * common * float(state.size.sum())

    def shape_energy(self, state: State) -> float:
        """Survey the zones, and return their energy as if all their loads were even."""
        survey(self.level, state)
        even = np.full_like(state.load, np.average(state.load, weights=state.size))
        return self.energy(state._replace(load=even, tally=np.zeros((len(even), 0))))


def _firmed(level: Level, item_load: float) -> Tallies:
    """Scale each tally's stiffness, so that a typical item matters there as it does in the load."""
    tallies = level.tallies
    amount = tallies.amount[level.is_line]
    n = len(tallies.scale)
    # The mean square of a difference of two columns follows from the means of their products.
    products = np.pad(amount.T @ amount / len(amount), (0, 1))  # `FREE` picks the zeros.
    own = np.arange(len(tallies.due))
    other = tallies.against
    square = products[own, own] + products[other, other] - 2 * products[own, other]
    firmness = item_load**2 / np.maximum(n**2 * square, item_load**2 / _FIRMEST)
    rivals = np.maximum(np.count_nonzero(other != FREE, axis=1, keepdims=True) - 1, 1)
    return tallies._replace(firmness=np.where(other == FREE, firmness, firmness / np.sqrt(rivals)))


def survey(level: Level, state: State, rng: np.random.Generator | None = None) -> None:
    """Bring a state's centres, depths, loads, travel and junctions up to date, with no moves."""
    annealer = Annealer(level, Objective(), Costs(), move_energy=1.0, unit_stiffness=1.0)
    no_rounds = Cooling(rounds=0, sweeps=0, heat=(1, 1), stiffness=(1, 1))
    annealer.run(state, no_rounds, rng or np.random.default_rng(0))
