"""Trade shape for giving each agent the lines that suit it."""

from __future__ import annotations

import numpy as np

from geocake.compiled import Index
from geocake.model import Instance
from geocake.zoning.annealing.annealer import Annealer, Cooling, Objective
from geocake.zoning.annealing.state import State
from geocake.zoning.effort import Effort
from geocake.zoning.multilevel.level import Level, index
from geocake.zoning.multilevel.refine import reshape
from geocake.zoning.multilevel.seeds import mismatch, rematch

# Zones that interleave have long loops, and must melt further before they find new places.
_COARSE = Cooling(rounds=120, sweeps=3, heat=(2.5, 0.15), stiffness=(0.01, 0.5), search_limit=400)
_FINE = Cooling(
    rounds=15, sweeps=4, heat=(1, 0.08), stiffness=(0.002, 0.1), survey_every=10, search_limit=400
)

_WORTH_STEP = 40
"""The most that the common load's worth grows in one stage. In one leap, zones would grab the
lines at hand, and freeze before they had found the ones that suit them."""

_REPEAT_ITEMS = 12_500
_MOST_REPEATS = 4
"""A small network is quick, and luck matters more there. So its last stage is repeated, once for
each time that its items fit in the first figure."""

_MOST_KINDS = 50
"""With more kinds of line than this, keeping them apart would leave nothing to cluster."""

_DEADLINE = 0.5
"""The share of a time limit after which no stage begins."""


def specialise(
    instance: Instance,
    finest: Level,
    state: State,
    objective: Objective,
    worth: float,
    effort: Effort,
) -> State:
    """Raise the worth of the common load in stages, until it is `worth` times as great."""

    def raised(factor: float) -> Objective:
        return objective._replace(common_load=objective.common_load * factor)

    kind = _kinds(finest, state, objective)
    untied = np.flatnonzero(~instance.tied)
    stages = int(np.ceil(np.log(worth) / np.log(_WORTH_STEP)))
    repeats = min(_MOST_REPEATS, _REPEAT_ITEMS // len(kind))
    judge = Annealer.scaled_to(finest, state, raised(worth))
    best = state
    for stage in range(1, stages + repeats + 1):
        if effort.past(_DEADLINE):
            break
        state = best.copy()
        if stage > 1:  # A zone that has changed its lines may now suit another agent better.
            rematch(state, mismatch(finest, state, objective.common_load), untied)
        aim = raised(worth ** min(stage / stages, 1))
        state = reshape(finest, state, aim, effort, apart=kind, coolings=(_COARSE, _FINE))
        if stage <= stages or judge.energy(state) < judge.energy(best):
            best = state
    return best


def _kinds(finest: Level, state: State, objective: Objective) -> Index:
    """Return each item's kind or, if there are too many kinds, the agent that it suits best."""
    loads = finest.loads
    part_item = np.repeat(np.arange(len(finest.length)), np.diff(loads.first_part))
    by_weight = np.argsort(loads.part_weight, kind="stable")
    kind = np.zeros(len(finest.length), dtype=np.int32)
    kind[part_item[by_weight]] = loads.part_kind[by_weight]  # A unit's main kind is written last.
    rates = loads.rates * state.size[:, None]
    if rates.shape[1] <= _MOST_KINDS:
        return kind
    return index(np.argmin(objective.common_load * rates, axis=0))[kind]
