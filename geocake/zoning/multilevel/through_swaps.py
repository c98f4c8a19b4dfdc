"""Let zones pass each other on through edges, where keeping in one piece leaves them uneven."""

from __future__ import annotations

from functools import partial

import numpy as np

from geocake.model import Ints
from geocake.zoning.annealing.annealer import Annealer, Cooling, Objective, survey
from geocake.zoning.annealing.paths import grow
from geocake.zoning.annealing.state import Scratch, State
from geocake.zoning.constraints.fill import parts_of
from geocake.zoning.effort import Effort
from geocake.zoning.multilevel.level import FREE, Level, closed, has_through_roads

_COOLINGS = (
    Cooling(rounds=30, sweeps=4.0, heat=(0.3, 0.03), stiffness=(0.005, 0.15), scatter=True),
    Cooling(rounds=90, sweeps=4.0, heat=(1.0, 0.05), stiffness=(0.01, 2.0), scatter=True),
)
"""The first is so cool that zones pass each other only where their loads call for it. The second
follows if they are still uneven, and lets whole villages change hands."""

_FEW_ITEMS = 3
"""Sliding can move the load of this many typical items without a trace. So a smaller difference
in loads is left to it, and so is the load of a smaller island."""

_MENDING = 2.0
"""Beyond that, each 1% of spread that sliding must mend adds about this many percent to travel."""

_SMALL_SPREAD = 0.002
"""Large zones have long borders, so there sliding can even out this much, however many items."""

_LARGE = 10_000
"""With more items than this, overtaking is worth its time only if loads are uneven."""

_DEADLINE = 0.8
"""The share of a time limit after which no overtaking begins."""

_ISLAND = 12
"""An island costs as much as this many handovers: a crew drives past another's streets to it."""


def unevenness(level: Level, state: State) -> float:
    """Estimate the part by which travel will grow, when sliding evens out surveyed zones."""
    harmless = max(_FEW_ITEMS * level.bulk[level.is_line].mean(), _SMALL_SPREAD)
    return _MENDING * max(float(np.ptp(state.load) - harmless), 0.0)


def best_after_overtaking(
    level: Level, rivals: list[State], objective: Objective, effort: Effort
) -> State:
    """Return the best of the surveyed rivals, and of what overtaking makes of them."""
    if not has_through_roads(level) or effort.past(_DEADLINE):
        return rivals[0]
    if len(level.length) > _LARGE and not unevenness(level, rivals[0]):
        return rivals[0]
    annealer = Annealer.scaled_to(level, rivals[0], objective)

    def rank(state: State) -> float:
        islands = len(np.unique(parts_of(closed(level), state.zone)[level.is_line]))
        energy = annealer.energy(state) + _ISLAND * annealer.costs.handover * islands
        # Each zone's travel adds about 1 to the energy, so unevenness is scaled by their number.
        return energy + len(state.size) * unevenness(level, state)

    best = min(rivals, key=rank)
    for cooling in _COOLINGS:
        rivals = effort.map(partial(_overtaken, annealer, cooling), rivals)
        best = min([best, *rivals], key=rank)
        if not unevenness(level, best):
            break
    return best


def _overtaken(
    annealer: Annealer, cooling: Cooling, state: State, rng: np.random.Generator
) -> State:
    level = annealer.level
    state = state.copy()
    # Prices have wound up against the blockage, and would now drive zones far past each other.
    state.price[:] = annealer.objective.common_load
    annealer.run(state, cooling, rng)

    zone = state.zone.copy()
    zone[_scraps(annealer, state)] = FREE
    grow(level, zone, Scratch.for_level(level, rng), np.flatnonzero(zone != FREE))
    # A scrap stays if a bar keeps its neighbours out, or if more of its zone lies beyond it.
    if zone.min() == FREE or len(np.unique(parts_of(level, zone))) > len(state.size):
        return state
    if np.bincount(zone, level.is_line).all():  # A zone at a depot may have had no other lines.
        state.zone[:] = zone
        survey(level, state)
    return state


def _scraps(annealer: Annealer, state: State) -> Ints:
    """Return the items of the small islands that nothing ties to their zones."""
    level = annealer.level
    part = parts_of(closed(level), state.zone)
    is_scrap = np.bincount(part, level.bulk) < _FEW_ITEMS * annealer.line_load
    is_scrap[part[state.centre]] = False
    is_scrap[part[level.rules.locked]] = False
    return np.flatnonzero(is_scrap[part])
