"""Hold further sums over each zone's items within limits, as `anneal` holds its load.

Each sum is a column of the level's `Tallies`: a further workload, or one agent's view of the lines.
Every zone has a price for each column, which rises while the column is out of its limits there.
"""

from __future__ import annotations

from geocake.compiled import inner
from geocake.model import Floats
from geocake.zoning.annealing.state import Scratch, State
from geocake.zoning.multilevel.level import FREE, Tallies


@inner
def pull(excess: float, price: float, stiffness: float, low: float, high: float) -> float:
    """Return the slope of the augmented Lagrangian of an excess that is due within two limits."""
    above = price + 2 * stiffness * (excess - high)
    below = price + 2 * stiffness * (excess - low)
    return max(above, 0.0) + min(below, 0.0)


@inner
def penalty(excess: float, price: float, stiffness: float, low: float, high: float) -> float:
    """Return that Lagrangian. If both limits are 0, it is excess × (price + stiffness × excess)."""
    return (pull(excess, price, stiffness, low, high) ** 2 - price**2) / (4 * stiffness)


@inner
def _reading(tallies: Tallies, sums: Floats, zone: int, column: int) -> float:
    """Return what a row of sums adds to a zone's excess in one column."""
    against = tallies.against[zone, column]
    difference = sums[column] - (0.0 if against == FREE else sums[against])
    return float(difference * tallies.scale[zone, column])


@inner
def _excess(tallies: Tallies, state: State, zone: int, column: int) -> float:
    return float(_reading(tallies, state.tally[zone], zone, column) - tallies.due[column])


@inner
def _energy(
    tallies: Tallies, state: State, zone: int, column: int, excess: float, stiffness: float
) -> float:
    price = state.tally_price[zone, column]
    stiffness *= tallies.firmness[zone, column]
    low = tallies.low[column]
    return float(state.size[zone] * penalty(excess, price, stiffness, low, tallies.high[column]))


@inner
def carry(tallies: Tallies, work: Scratch, count: int) -> None:
    """Leave in `work.carried` the sums over ``work.order[:count]``."""
    for column in range(len(work.carried)):
        work.carried[column] = 0.0
        for rank in range(count):
            work.carried[column] += tallies.amount[work.order[rank], column]


@inner
def tally_change(
    tallies: Tallies, state: State, work: Scratch, zone: int, way: float, stiffness: float
) -> float:
    """Return the change if `work.carried` enters a zone, for a `way` of 1, or leaves it, for -1."""
    change = 0.0
    for column in range(state.tally.shape[1]):
        before = _excess(tallies, state, zone, column)
        after = before + way * _reading(tallies, work.carried, zone, column)
        change += _energy(tallies, state, zone, column, after, stiffness)
        change -= _energy(tallies, state, zone, column, before, stiffness)
    return change


@inner
def tally_energy(tallies: Tallies, state: State, zone: int, stiffness: float) -> float:
    """Return the energy of all a zone's tallies."""
    energy = 0.0
    for column in range(state.tally.shape[1]):
        excess = _excess(tallies, state, zone, column)
        energy += _energy(tallies, state, zone, column, excess, stiffness)
    return energy


@inner
def reprice(tallies: Tallies, state: State, zone: int, stiffness: float, step: float) -> None:
    """Move a zone's prices the part `step` of the way to their pulls."""
    for column in range(state.tally.shape[1]):
        price = state.tally_price[zone, column]
        excess = _excess(tallies, state, zone, column)
        firm = stiffness * tallies.firmness[zone, column]
        slope = pull(excess, price, firm, tallies.low[column], tallies.high[column])
        state.tally_price[zone, column] += step * (slope - price)
