"""Carry zones from coarse levels down to the finest, annealing on each."""

from __future__ import annotations

from functools import partial

import numpy as np

from geocake.zoning.annealing.annealer import Annealer, Cooling, Objective
from geocake.zoning.annealing.state import State
from geocake.zoning.compiled import Index
from geocake.zoning.effort import Effort
from geocake.zoning.multilevel.coarsen import Step, coarsen
from geocake.zoning.multilevel.level import Level

REFINE = Cooling(rounds=9, sweeps=4.0, heat=(0.5, 0.05), stiffness=(0.01, 0.5))
RESHAPE = Cooling(rounds=90, sweeps=3.0, heat=(0.5, 0.06), stiffness=(0.01, 0.5))


def coarsest_size(n: int) -> int:
    """Return the number of items on which n zones are arranged."""
    return max(800, n * (100 if n <= 100 else 50))


def anneal_best(
    level: Level,
    states: list[State],
    objective: Objective,
    cooling: Cooling,
    effort: Effort,
    keep: int = 1,
) -> list[State]:
    """Anneal the states side by side, two at least, and return the best ones."""
    annealer = Annealer.scaled_to(level, states[0], objective)
    if effort.past(0.8):
        return states[:1]
    copies = [state.copy() for state in (states * 2 if len(states) == 1 else states)]
    drafts = effort.map(partial(_fire, annealer, cooling), copies)
    return sorted(drafts, key=annealer.energy)[:keep]


def _fire(annealer: Annealer, cooling: Cooling, state: State, rng: np.random.Generator) -> State:
    return annealer.run(state, cooling, rng)


def descend(
    finest: Level,
    steps: list[Step],
    states: list[State],
    objective: Objective,
    effort: Effort,
    cooling: Cooling = REFINE,
) -> State:
    """Refine rival states of the coarsest level, dropping the worse half on each level."""
    levels = [finest, *(step.level for step in steps)]
    for level, step in reversed(list(zip(levels, steps, strict=False))):
        states = [state.moved_to(state.zone[step.cluster], step.middle) for state in states]
        states = anneal_best(
            level, states, objective, cooling, effort, keep=max(2, len(states) // 2)
        )
    return states[0]


def reshape(
    finest: Level,
    state: State,
    objective: Objective,
    effort: Effort,
    *,
    apart: Index | None = None,
    coolings: tuple[Cooling, Cooling] = (RESHAPE, REFINE),
) -> State:
    """Cluster items within their zones, anneal at length on the coarsest level, and come back."""
    coarse, fine = coolings
    marks = [state.zone] if apart is None else [state.zone, apart]
    steps = coarsen(finest, coarsest_size(len(state.size)), effort.rng, marks)
    for step in steps:
        state = state.moved_to(state.zone[step.middle], step.cluster)
    state.price[:] += objective.common_load - np.average(state.price, weights=state.size)
    top = steps[-1].level if steps else finest
    for rounds in (coarse.rounds // 3, coarse.rounds):  # The first run sets the second's scale.
        state = anneal_best(top, [state], objective, coarse._replace(rounds=rounds), effort)[0]
    return descend(finest, steps, [state], objective, effort, fine)
