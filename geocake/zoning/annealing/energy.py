"""What the annealer minimises. A move and a whole plan are judged by the same functions.

A term of the shape is a function of one item in one zone, or of one joint. To add a term, write
that function, give it a weight in `Costs`, and add it to `item_energy` or `joint_energy`.
"""

from __future__ import annotations

from typing import NamedTuple

from geocake.compiled import Index, inner, kernel
from geocake.zoning.annealing.state import State
from geocake.zoning.annealing.tallies import penalty, pull, tally_energy
from geocake.zoning.multilevel.level import FREE, Level


class Costs(NamedTuple):
    """The weight of each term of the shape. `Annealer.scaled_to` sets them.

    `slack` and `common_load` are those of the `Objective`.
    """

    travel: float = 0.0
    handover: float = 0.0
    moving: float = 0.0
    approach: float = 0.0
    street: float = 0.0
    slack: float = 0.0
    common_load: float = 0.0


@inner
def _travel(level: Level, item: int, depth: float) -> float:
    """Return an item's length times its distance from the centre of its zone."""
    return float(level.length[item] * depth)


@inner
def _length_moved(level: Level, item: int, zone: int) -> float:
    """Return an item's length if the previous plan had it in another zone."""
    home = level.rules.home[item]
    if home == FREE or home == zone:  # noqa: SIM109 (a tuple of unlike integers does not compile)
        return 0.0
    return float(level.length[item])


@inner
def _approach(level: Level, item: int, zone: int) -> float:
    """Return an item's length times its distance from the zone's yard, if the zone has one."""
    row = level.yards.row[zone]
    return 0.0 if row == FREE else float(level.yards.remoteness[row, item])


@inner
def _handovers(level: Level, joint: int) -> float:
    """Return the handovers that one more zone at a joint makes."""
    return float(level.wiring.junctions[joint])


@inner
def _split_streets(level: Level, joint: int) -> float:
    """Return the short streets that one more zone at a joint splits."""
    return float(level.wiring.streets[joint])


@inner
def item_energy(level: Level, costs: Costs, item: int, zone: int, depth: float) -> float:
    """Return the energy of an item that lies in a zone, at a distance from its centre."""
    energy = costs.travel * _travel(level, item, depth)
    energy += costs.moving * _length_moved(level, item, zone)
    energy += costs.approach * _approach(level, item, zone)
    return energy


@inner
def joint_energy(level: Level, costs: Costs, joint: int) -> float:
    """Return the energy that each zone adds by touching a joint."""
    energy = costs.handover * _handovers(level, joint)
    energy += costs.street * _split_streets(level, joint)
    return energy


@inner
def balance_energy(state: State, costs: Costs, zone: int, excess: float, stiffness: float) -> float:
    """Return the augmented Lagrangian of a zone whose load is `excess` above the common load."""
    if not costs.slack:
        return float(state.size[zone] * excess * (state.price[zone] + stiffness * excess))
    # The part of the price that stands for the common load's worth holds within the slack too.
    price = state.price[zone] - costs.common_load
    beyond = penalty(excess, price, stiffness, -costs.slack, costs.slack)
    return float(state.size[zone] * (costs.common_load * excess + beyond))


@inner
def balance_pull(state: State, costs: Costs, zone: int, excess: float, stiffness: float) -> float:
    """Return how far the slope of that Lagrangian lies above the zone's price."""
    if not costs.slack:
        return 2 * stiffness * excess
    price = state.price[zone] - costs.common_load
    return float(pull(excess, price, stiffness, -costs.slack, costs.slack) - price)


@kernel
def total_energy(
    level: Level, state: State, costs: Costs, common: float, stiffness: float, counted_at: Index
) -> float:
    """Add up the energy of surveyed zones. `counted_at` holds -1 for each zone at the start."""
    wiring = level.wiring
    energy = 0.0
    for item in range(len(state.zone)):
        energy += item_energy(level, costs, item, state.zone[item], state.depth[item])
    for joint in range(len(wiring.junctions)):
        # A zone's entry is the last joint at which it was counted, so it counts once at each.
        for member in range(wiring.first_member[joint], wiring.first_member[joint + 1]):
            zone = state.zone[wiring.member_item[member]]
            if counted_at[zone] != joint:
                counted_at[zone] = joint
                energy += joint_energy(level, costs, joint)
    for zone in range(len(state.load)):
        energy += balance_energy(state, costs, zone, state.load[zone] - common, stiffness)
        energy += tally_energy(level.tallies, state, zone, stiffness)
    return energy
