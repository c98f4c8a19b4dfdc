"""Trade shape for giving each agent the lines that suit it."""

from __future__ import annotations

import numpy as np

from geocake.model import Instance
from geocake.zoning.annealing.annealer import Annealer, Cooling, Objective
from geocake.zoning.annealing.state import State
from geocake.zoning.effort import Effort
from geocake.zoning.multilevel.level import Level, index
from geocake.zoning.multilevel.refine import reshape
from geocake.zoning.multilevel.seeds import misfit, rematch

# Zones that interleave have long loops, and must melt further before they find new places.
_COARSE = Cooling(rounds=120, sweeps=3, heat=(2.5, 0.15), stiffness=(0.01, 0.5), search_limit=400)
_FINE = Cooling(15, 4, heat=(1, 0.08), stiffness=(0.002, 0.1), survey_every=10, search_limit=400)

_WORTH_STEP = 40
"""The most that the worth of suiting the agents grows in one stage."""

_ENCORE_ITEMS = 12_500
"""The last stage is repeated, at most four times, once for each time the network fits in this."""


def specialise(
    instance: Instance,
    finest: Level,
    state: State,
    objective: Objective,
    worth: float,
    effort: Effort,
) -> State:
    """Raise the worth of suiting the agents in stages, until it is `worth` times as great."""
    kind, untied = finest.loads.part_kind, np.flatnonzero(~instance.tied)
    rates = finest.loads.rates * state.size[:, None]
    if rates.shape[1] > 50:  # Too many kinds to keep apart: go by whom each suits best.
        kind = index(np.argmin(objective.common_load * rates, axis=0))[kind]
    stages = int(np.ceil(np.log(worth) / np.log(_WORTH_STEP)))
    encores = min(4, _ENCORE_ITEMS // len(kind))

    judge, best = (
        Annealer.scaled_to(
            finest, state, objective._replace(common_load=objective.common_load * worth)
        ),
        state,
    )
    for stage in range(1, stages + encores + 1):
        if effort.past(0.5):
            break
        state = best.copy()
        if stage > 1:  # A zone that has changed its lines may now suit another agent better.
            rematch(state, misfit(finest, state, objective.common_load), untied)
        raised = objective._replace(
            common_load=objective.common_load * worth ** min(stage / stages, 1)
        )
        state = reshape(finest, state, raised, effort, apart=kind, coolings=(_COARSE, _FINE))
        if stage <= stages or judge.energy(state) < judge.energy(best):
            best = state
    return best
