"""Arrange the zones on the coarsest level, by drawing parts of the layout again and again."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import sparse

from geocake.model import Floats, Ints
from geocake.zoning.annealing.annealer import Annealer, Cooling, Objective
from geocake.zoning.annealing.state import State
from geocake.zoning.effort import Effort
from geocake.zoning.multilevel.level import FREE, Level, index, pin_items
from geocake.zoning.multilevel.seeds import landmark_distances, misfit, redraw, rematch

_DRAFT = Cooling(rounds=15, sweeps=2.0, heat=(0.25, 0.06), stiffness=(0.02, 0.4))
_WHOLE_SHARE = 0.45
"""The share of the drawing that goes to whole layouts. The rest improves the best, in parts."""

_RIVALS = 9
"""How many whole layouts go on to finer levels too, where travel is measured more truly."""


def arrange(
    level: Level, size: Floats, objective: Objective, effort: Effort, passes: int
) -> list[State]:
    """Return rival arrangements, best first, after drawing each zone about `passes` times."""
    place, everyone = landmark_distances(level, effort.rng), np.arange(len(size))
    first = State.around(index(everyone), index(np.full(len(level.length), FREE)), size)
    first.price[:] = objective.common_load
    redraw(level, first, everyone, place, effort.rng)
    annealer = Annealer.scaled_to(level, first, objective)
    first = _redraft(annealer, place, first, everyone, effort.rng)
    annealer, rivals = Annealer.scaled_to(level, first, objective), [first]

    for _ in range(int(_WHOLE_SHARE * passes / 2)):
        if not effort.past(0.2):
            rivals += effort.map(partial(_redraft, annealer, place, first), [everyone, everyone])
    rivals.sort(key=annealer.energy)
    best, drawn = rivals[0], len(rivals) * len(size)
    while drawn < passes * len(size) and not effort.past(0.4):
        groups = _groups(level, best, effort.rng)
        drafts = effort.map(partial(_redraft, annealer, place, best), groups)
        best = _adopt(annealer, best, groups, drafts)
        drawn += sum(map(len, groups))
    return [best, *rivals[:_RIVALS]]


def _redraft(
    annealer: Annealer, place: Floats, state: State, zones: Ints, rng: np.random.Generator
) -> State:
    """Return a copy of the state with some neighbouring zones drawn afresh and annealed."""
    draft = state.copy()
    redraw(annealer.level, draft, zones, place, rng)
    if annealer.objective.common_load:
        rematch(draft, misfit(annealer.level, draft, annealer.objective.common_load), zones)
    cooling = _DRAFT._replace(rounds=int(_DRAFT.rounds * max(1, len(zones) / 5) ** 0.4))
    return annealer.run(draft, cooling, rng, np.isin(np.arange(len(state.size)), zones))


def _adopt(annealer: Annealer, state: State, groups: list[Ints], drafts: list[State]) -> State:
    """Take over the drafts that save energy, best first, as long as their groups are apart."""
    before = annealer.energy(state)
    changes = [annealer.energy(draft) - before for draft in drafts]
    state, taken = state.copy(), np.zeros(len(state.size), dtype=bool)
    for rank in np.argsort(changes, kind="stable"):
        zones, draft = groups[rank], drafts[rank]
        if changes[rank] >= 0 or taken[zones].any():
            continue
        taken[zones] = True
        items = np.isin(draft.zone, zones)
        state.zone[items], state.depth[items] = draft.zone[items], draft.depth[items]
        for name in ("centre", "load", "price", "travel", "boundary"):
            getattr(state, name)[zones] = getattr(draft, name)[zones]
    return state


def _groups(level: Level, state: State, rng: np.random.Generator) -> list[Ints]:
    """Draw small groups of neighbouring zones. Zones with a long common border go together."""
    n, wiring = len(state.size), level.wiring
    where = (state.zone[pin_items(wiring)], wiring.pin_joint)
    touches = sparse.csr_array((np.sqrt(wiring.junctions[wiring.pin_joint]), where))
    border = (touches @ touches.T).toarray()
    groups = []
    for first in rng.permutation(n)[: 2 * max(2, n // 8)]:
        zones = [first]
        for _ in range(min(n, int(rng.integers(2, 6))) - 1):
            pull = border[zones].sum(axis=0)
            pull[zones] = 0
            zones.append(rng.choice(n, p=pull / pull.sum()))
        groups.append(np.sort(zones))
    return groups
