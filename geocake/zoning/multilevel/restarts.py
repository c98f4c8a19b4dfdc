"""Even out zones that are made of whole units, by many short runs of annealing."""

from __future__ import annotations

import numpy as np

from geocake.zoning.annealing.annealer import Annealer, Cooling, Objective
from geocake.zoning.annealing.state import State
from geocake.zoning.effort import Effort
from geocake.zoning.multilevel.level import Level

_SHAKE = Cooling(rounds=12, sweeps=4.0, heat=(1.5, 0.3), stiffness=(0.5, 30), survey_every=12)
"""Soft enough at first for two zones to swap items, and over too soon to spoil their shapes."""

_RIVALS = 8
_MOST_GENERATIONS = 60
_WORK = 10_000
"""Each generation shakes this many states. Generations times items stay within the last figure."""

_SPREAD = 10.0
"""Each 1% between the loads is worth this many percent of travel, since no cut can mend it."""

_DEADLINE = 0.8
"""The share of a time limit after which no generation begins."""


def shaken(level: Level, state: State, objective: Objective, effort: Effort) -> State:
    """Return the best of many variations on surveyed zones, with even loads counting most.

    Which whole items add up to even loads is luck, so many short runs beat one long one.
    """
    annealer = Annealer.scaled_to(level, state, objective)

    def shake(start: State, rng: np.random.Generator) -> tuple[float, State]:
        varied = start.copy()
        varied.price[:] = objective.common_load
        return ranked(annealer.run(varied, _SHAKE, rng))

    def ranked(zones: State) -> tuple[float, State]:
        return annealer.energy(zones) + _SPREAD * len(zones.size) * np.ptp(zones.load), zones

    best = [ranked(state)] * _RIVALS
    for _ in range(min(_MOST_GENERATIONS, _WORK // len(level.length))):
        if effort.past(_DEADLINE):
            break
        best += effort.map(shake, [zones for _, zones in best])
        best = sorted(best, key=lambda entry: entry[0])[:_RIVALS]
    return best[0][1]
