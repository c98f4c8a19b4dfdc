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
from geocake.zoning.multilevel.seeds import landmark_distances, mismatch, redraw, rematch

_DRAFT = Cooling(rounds=15, sweeps=2.0, heat=(0.25, 0.06), stiffness=(0.02, 0.4))
"""Short and cool: many quick drafts find better layouts than a few long ones."""

_LARGEST_GROUP = 5
"""The most zones that are redrawn together. `_DRAFT` is long enough for this many."""

_ROUNDS_EXPONENT = 0.4
"""More zones get more rounds, by about the layout's width in zones, which prices must cross."""

_ZONES_PER_GROUP = 8
"""Two groups are drawn at a time for this many zones, so that few of them overlap."""

_WHOLE_SHARE = 0.45
"""The share of the drawing that goes to whole layouts. The rest improves the best, in parts."""

_RIVALS = 9
"""How many whole layouts go on to finer levels too, where travel is measured more truly."""

_WHOLE_DEADLINE = 0.2
_PARTS_DEADLINE = 0.4
"""The shares of a time limit at which each kind of drawing ends. Refining needs the rest."""


def arrange(
    level: Level, size: Floats, objective: Objective, effort: Effort, passes: int
) -> list[State]:
    """Return rival arrangements, best first, after drawing each zone about `passes` times."""
    n = len(size)
    everyone = np.arange(n)
    position = landmark_distances(level, effort.rng)
    first = State.around(index(everyone), index(np.full(len(level.length), FREE)), size)
    first.price[:] = objective.common_load
    redraw(level, first, everyone, position, effort.rng)
    # Raw cells give a rough scale. One annealed layout gives the scale by which all are judged.
    annealer = Annealer.scaled_to(level, first, objective)
    first = _redraft(annealer, position, first, everyone, effort.rng)
    annealer = Annealer.scaled_to(level, first, objective)

    rivals = [first]
    for _ in range(int(_WHOLE_SHARE * passes / 2)):
        if effort.past(_WHOLE_DEADLINE):
            break
        rivals += effort.map(partial(_redraft, annealer, position, first), [everyone, everyone])
    rivals.sort(key=annealer.energy)

    best = rivals[0]
    drawn = len(rivals) * n
    while drawn < passes * n and not effort.past(_PARTS_DEADLINE):
        groups = _groups(level, best, effort.rng)
        drafts = effort.map(partial(_redraft, annealer, position, best), groups)
        best = _adopt(annealer, best, groups, drafts)
        drawn += sum(len(group) for group in groups)
    return [best, *rivals[:_RIVALS]]


def _redraft(
    annealer: Annealer, position: Floats, state: State, zones: Ints, rng: np.random.Generator
) -> State:
    """Return a copy of the state with some neighbouring zones drawn afresh and annealed."""
    draft = state.copy()
    redraw(annealer.level, draft, zones, position, rng)
    if annealer.objective.common_load or len(annealer.level.yards.remoteness):
        rematch(draft, mismatch(annealer.level, draft, annealer.objective.common_load), zones)
    stretch = max(1, len(zones) / _LARGEST_GROUP) ** _ROUNDS_EXPONENT
    cooling = _DRAFT._replace(rounds=int(_DRAFT.rounds * stretch))
    active = np.isin(np.arange(len(state.size)), zones)
    return annealer.run(draft, cooling, rng, active)


def _adopt(annealer: Annealer, state: State, groups: list[Ints], drafts: list[State]) -> State:
    """Take over the drafts that save energy, best first, as long as their groups are apart."""
    before = annealer.energy(state)
    changes = [annealer.energy(draft) - before for draft in drafts]
    state = state.copy()
    taken = np.zeros(len(state.size), dtype=bool)
    for rank in np.argsort(changes, kind="stable"):
        zones = groups[rank]
        if changes[rank] < 0 and not taken[zones].any():
            taken[zones] = True
            state.take_over(drafts[rank], zones)
    return state


def _groups(level: Level, state: State, rng: np.random.Generator) -> list[Ints]:
    """Draw small groups of neighbouring zones. Zones with a long common border go together."""
    n = len(state.size)
    wiring = level.wiring
    where = (state.zone[pin_items(wiring)], wiring.pin_joint)
    touches = sparse.csr_array((np.sqrt(wiring.junctions[wiring.pin_joint]), where))
    border = (touches @ touches.T).toarray()
    groups = []
    for first in rng.permutation(n)[: 2 * max(2, n // _ZONES_PER_GROUP)]:
        zones = [first]
        size = min(n, int(rng.integers(2, _LARGEST_GROUP + 1)))
        while len(zones) < size:
            shared = border[zones].sum(axis=0)
            shared[zones] = 0
            zones.append(rng.choice(n, p=shared / shared.sum()))
        groups.append(np.sort(zones))
    return groups
