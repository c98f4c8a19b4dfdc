"""The two ways to a compact draft on the finest level: free, or under requests."""

from __future__ import annotations

import numpy as np

from geocake.errors import InputError
from geocake.model import Floats, Instance
from geocake.zoning.annealing.annealer import Annealer, Objective
from geocake.zoning.annealing.paths import grow
from geocake.zoning.annealing.state import Scratch, State
from geocake.zoning.constraints.mend import mend, required
from geocake.zoning.effort import Effort
from geocake.zoning.multilevel.coarsen import Step, coarsen
from geocake.zoning.multilevel.layout import arrange
from geocake.zoning.multilevel.level import FREE, Level
from geocake.zoning.multilevel.refine import coarsest_size, descend, reshape
from geocake.zoning.multilevel.seeds import misfit, rematch


def draft_freely(instance: Instance, finest: Level, objective: Objective, effort: Effort) -> State:
    """Draw compact zones, where nothing is asked but balance."""
    n = instance.n_agents
    steps = coarsen(finest, coarsest_size(n), effort.rng)
    top = steps[-1].level if steps else finest
    # Few zones are cheap to draw many times over. Many gain less from it, for their luck evens out.
    passes = int(np.clip(600 / n, 4, 40))
    layouts = arrange(top, instance.targets * n, objective, effort, passes)
    return descend(finest, steps, layouts, objective, effort)


def draft_on_request(
    instance: Instance, finest: Level, objective: Objective, effort: Effort
) -> State:
    """Draw zones as if nothing were asked, hand them to the agents they fit, and bend them."""
    n, rules = instance.n_agents, finest.rules
    lawless = finest._replace(
        rules=rules._replace(locked=np.zeros_like(rules.locked), ban=np.zeros_like(rules.ban))
    )
    steps = coarsen(lawless, coarsest_size(n) // 2, effort.rng)
    top = steps[-1].level if steps else lawless
    layouts = arrange(
        top, instance.targets * n, objective, effort, passes=int(np.clip(200 / n, 2, 14))
    )
    results: list[State] = []
    attempts = 4 if len(finest.length) * n < 500_000 else 2
    for attempt, layout in enumerate((layouts[1:] * attempts)[:attempts]):
        if results and effort.past(0.5):
            break
        draft = _on_finest(layout, steps)
        score = misfit(finest, draft, objective.common_load) + _awkwardness(
            instance, finest, draft, effort
        )
        rematch(draft, score, np.arange(n))
        keep = attempt % 2 == 1  # Otherwise zones grow from their skeletons, which gives wedges.
        try:
            state = mend(instance, finest, draft.zone, effort.rng, centres=draft.centre, keep=keep)
        except InputError as error:
            refusal = error
            continue
        results.append(reshape(finest, state, objective, effort))
    if not results:
        raise refusal
    annealer = Annealer.scaled_to(finest, results[0], objective)
    return min(results, key=annealer.energy)


def _on_finest(state: State, steps: list[Step]) -> State:
    for step in reversed(steps):
        state = state.moved_to(state.zone[step.cluster], step.middle)
    return state.copy()


def _awkwardness(instance: Instance, finest: Level, draft: State, effort: Effort) -> Floats:
    """Score every zone (row) for every agent (column) by how ill it fits the agent's requests."""
    n, rules, held = instance.n_agents, finest.rules, required(instance)
    bans = rules.banned.shape[1]
    bulk = np.bincount(draft.zone * bans + rules.ban, finest.bulk, n * bans).reshape(n, bans)
    score = 5 * bulk @ rules.banned.T
    work, everything = Scratch.for_level(finest, effort.rng), np.zeros_like(draft.zone)
    agents = np.unique(held[held != FREE])
    distance = np.zeros((n, n))
    for agent in agents:
        grow(finest, everything, work, np.flatnonzero(held == agent))
        distance[:, agent] = work.depth[draft.centre]
    return np.asarray(score + n * (distance / (distance.max() or 1)) ** 2)
