"""Carry zones from coarse levels down to the finest, annealing on each."""

from __future__ import annotations

import numpy as np

from geocake.compiled import Index
from geocake.zoning.annealing.annealer import Annealer, Cooling, Objective
from geocake.zoning.annealing.paths import borrowed_items
from geocake.zoning.annealing.state import State
from geocake.zoning.effort import Effort
from geocake.zoning.multilevel.coarsen import Coarsening, coarsen
from geocake.zoning.multilevel.level import Level, index
from geocake.zoning.multilevel.through_swaps import best_after_overtaking

REFINE = Cooling(rounds=9, sweeps=4.0, heat=(0.5, 0.05), stiffness=(0.01, 0.5))
"""Enough to smooth the borders that the level above has drawn."""

RESHAPE = Cooling(rounds=90, sweeps=3.0, heat=(0.5, 0.06), stiffness=(0.01, 0.5))
"""Long enough for borders to travel across whole zones, on the coarsest level."""

_RIVAL_ITEMS = 40_000
"""On a small network more rivals go all the way down: as many as have this many items in all."""

_ITEMS_PER_ZONE = 100
"""A zone of ten by ten clusters can take any shape that matters. Beyond `_MANY_ZONES` it gets
half as many, to keep the time down."""

_MANY_ZONES = 100

_FEWEST_ITEMS = 800
"""On fewer clusters than this, distances say too little about the roads."""

_DEADLINE = 0.8
"""The share of a time limit after which zones are carried down with no annealing."""


def coarsest_size(n: int) -> int:
    """Return the number of items on which n zones are arranged."""
    per_zone = _ITEMS_PER_ZONE if n <= _MANY_ZONES else _ITEMS_PER_ZONE // 2
    return max(_FEWEST_ITEMS, n * per_zone)


def anneal_best(
    level: Level,
    states: list[State],
    objective: Objective,
    cooling: Cooling,
    effort: Effort,
    keep: int = 1,
) -> list[State]:
    """Anneal the states side by side, and return the best ones. A single one is tried twice."""
    annealer = Annealer.scaled_to(level, states[0], objective)
    if effort.past(_DEADLINE):
        return states[:1]
    if len(states) == 1:
        states = [states[0], states[0]]
    drafts = effort.map(lambda state, rng: annealer.run(state.copy(), cooling, rng), states)
    return sorted(drafts, key=annealer.energy)[:keep]


def descend(
    finest: Level,
    steps: list[Coarsening],
    states: list[State],
    objective: Objective,
    effort: Effort,
    cooling: Cooling = REFINE,
) -> list[State]:
    """Refine rival states of the coarsest level, dropping the worse half on each level."""
    levels = [finest, *(step.level for step in steps)]
    for level, step in reversed(list(zip(levels, steps, strict=False))):
        states = [state.moved_to(state.zone[step.cluster], step.middle) for state in states]
        keep = max(2, len(states) // 2, _RIVAL_ITEMS // len(finest.length))
        states = anneal_best(level, states, objective, cooling, effort, keep)
    return states


def reshape(
    finest: Level,
    state: State,
    objective: Objective,
    effort: Effort,
    *,
    apart: Index | None = None,
    coolings: tuple[Cooling, Cooling] = (RESHAPE, REFINE),
) -> State:
    """Cluster items within their zones, anneal at length on the coarsest level, and come back.

    Items that differ in `apart` share no cluster. `coolings` are for the coarsest level and for
    the finer ones.
    """
    coarse, fine = coolings
    # A through item that another zone needs is kept out of lines' clusters, and so stays open.
    marks = [state.zone, index(borrowed_items(finest, state, effort.rng))]
    if apart is not None:
        marks.append(apart)
    steps = coarsen(finest, coarsest_size(len(state.size)), effort, marks)
    for step in steps:
        state = state.moved_to(state.zone[step.middle], step.cluster)
    # The mean price is what the annealer sees of the common load's worth.
    state.price[:] += objective.common_load - np.average(state.price, weights=state.size)
    top = steps[-1].level if steps else finest
    for rounds in (coarse.rounds // 3, coarse.rounds):  # The first run sets the second's scale.
        state = anneal_best(top, [state], objective, coarse._replace(rounds=rounds), effort)[0]
    rivals = descend(finest, steps, [state], objective, effort, fine)
    return best_after_overtaking(finest, rivals, objective, effort)
