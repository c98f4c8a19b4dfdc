"""The two ways to a compact draft on the finest level: free, or under requests."""

from __future__ import annotations

import numpy as np

from geocake.errors import InputError
from geocake.model import Floats, Instance
from geocake.zoning.annealing.annealer import Annealer, Cooling, Objective
from geocake.zoning.annealing.paths import distances_from
from geocake.zoning.annealing.state import Scratch, State
from geocake.zoning.constraints.mend import mend, required
from geocake.zoning.effort import Effort
from geocake.zoning.multilevel.coarsen import Coarsening, coarsen
from geocake.zoning.multilevel.layout import arrange
from geocake.zoning.multilevel.level import FREE, Level, has_through_roads
from geocake.zoning.multilevel.near import extended, near_items, restricted
from geocake.zoning.multilevel.refine import REFINE, anneal_best, coarsest_size, descend, reshape
from geocake.zoning.multilevel.seeds import mark_scattered, mismatch, rematch
from geocake.zoning.multilevel.through_swaps import best_after_overtaking, unevenness

_FREE_DRAWS = 600
_FREE_PASSES = (4, 40)
"""How many zones are drawn in all, and the fewest and most times that each is. Few zones are cheap
to draw many times over. Many gain less from it, because their luck evens out."""

_REFINE_LARGE = REFINE._replace(survey_every=5)
"""In large zones, surveys take most of the time, and moves hardly change any distance."""

_REFINE_SMALL = REFINE._replace(rounds=3 * REFINE.rounds)
"""A small network has time for more, and whole streets are slow to find their places."""

_POLISH = Cooling(rounds=90, sweeps=4.0, heat=(0.6, 0.04), stiffness=(0.02, 3.0))
"""For a network too small to cluster. Its items are large, so sliding a few of them would cost
much travel, and annealing must end stiff."""

_REQUEST_DRAWS = 200
_REQUEST_PASSES = (2, 14)
"""The same under requests, where a layout is only a start, and reshaping takes the time."""

_ATTEMPTS = 4
_LARGE = 500_000
"""How many layouts are fitted to the requests. Half as many are, from this many items times zones,
since each agent's paths are searched for over the whole network."""

_SMALL = 10_000
"""A network of at most this many items is drawn in well under a second, and so gets more work."""

_DETOUR = 1.03
"""A small network is drawn with its long through roads too, since a few can matter much there.
That draft is taken if the other, once evened out, would have this many times its travel."""

_DEADLINE = 0.5
"""The share of a time limit after which no further layout is fitted."""

_BARRED_COST = 5
"""What it counts against an agent that a zone's worth of its draft is barred to it."""


def draft_freely(instance: Instance, finest: Level, objective: Objective, effort: Effort) -> State:
    """Draw compact zones, where nothing is asked but balance."""
    near = near_items(instance) if has_through_roads(finest) else None
    if near is None or len(near) == len(finest.length):
        return _drawn(instance, finest, objective, effort)
    state = _drawn(instance, restricted(finest, near), objective, effort)
    state = extended(finest, near, state, effort.rng)
    if (len(near) > _SMALL and not unevenness(finest, state)) or effort.past(_DEADLINE):
        return state
    rival = _drawn(instance, finest, objective, effort)
    travel = state.travel.sum() * (1 + unevenness(finest, state))
    rival_travel = rival.travel.sum() * (1 + unevenness(finest, rival))
    return rival if _DETOUR * rival_travel < travel else state


def _drawn(instance: Instance, finest: Level, objective: Objective, effort: Effort) -> State:
    """Coarsen a level, arrange zones on the coarsest, and refine them on the way back."""
    n = instance.n_agents
    steps = coarsen(finest, coarsest_size(n), effort)
    top = steps[-1].level if steps else finest
    passes = int(np.clip(_FREE_DRAWS / n, *_FREE_PASSES))
    rivals = arrange(top, instance.targets * n, objective, effort, passes)
    if steps:
        cooling = _REFINE_LARGE if len(finest.length) > _SMALL else _REFINE_SMALL
        rivals = descend(finest, steps, rivals, objective, effort, cooling)
    else:
        rivals = anneal_best(finest, rivals, objective, _POLISH, effort, keep=len(rivals))
    return best_after_overtaking(finest, rivals, objective, effort)


def draft_on_request(
    instance: Instance, finest: Level, objective: Objective, effort: Effort
) -> State:
    """Draw zones as if nothing were asked, hand them to the agents they fit, and bend them."""
    n = instance.n_agents
    rules = finest.rules
    no_rules = rules._replace(locked=np.zeros_like(rules.locked), ban=np.zeros_like(rules.ban))
    unconstrained = finest._replace(rules=no_rules)
    steps = coarsen(unconstrained, coarsest_size(n) // 2, effort)
    top = steps[-1].level if steps else unconstrained
    passes = int(np.clip(_REQUEST_DRAWS / n, *_REQUEST_PASSES))
    _, *layouts = arrange(top, instance.targets * n, objective, effort, passes)

    results: list[State] = []
    attempts = _ATTEMPTS if len(finest.length) * n < _LARGE else _ATTEMPTS // 2
    for attempt in range(attempts):
        if results and effort.past(_DEADLINE):
            break
        draft = _on_finest(layouts[attempt % len(layouts)], steps)
        score = mismatch(finest, draft, objective.common_load)
        score += _request_mismatch(instance, finest, draft, effort)
        rematch(draft, score, np.arange(n))
        keep = attempt % 2 == 1  # Otherwise zones grow from their skeletons, which gives wedges.
        try:
            state = mend(instance, finest, draft.zone, effort.rng, centres=draft.centre, keep=keep)
        except InputError as error:
            refusal = error
            continue
        mark_scattered(finest, state)
        results.append(reshape(finest, state, objective, effort))
    if not results:
        raise refusal
    annealer = Annealer.scaled_to(finest, results[0], objective)
    return min(results, key=annealer.energy)


def _on_finest(state: State, steps: list[Coarsening]) -> State:
    for step in reversed(steps):
        state = state.moved_to(state.zone[step.cluster], step.middle)
    return state.copy()


def _request_mismatch(instance: Instance, finest: Level, draft: State, effort: Effort) -> Floats:
    """Score every zone (row) for every agent (column) by how badly it fits the agent's requests."""
    n = instance.n_agents
    rules = finest.rules
    n_bans = rules.banned.shape[1]
    bulk_by_ban = np.bincount(draft.zone * n_bans + rules.ban, finest.bulk, n * n_bans)
    barred = _BARRED_COST * bulk_by_ban.reshape(n, n_bans) @ rules.banned.T

    held = required(instance)
    work = Scratch.for_level(finest, effort.rng)
    distance = np.zeros((n, n))
    for agent in np.unique(held[held != FREE]):
        from_held = distances_from(finest, work, np.flatnonzero(held == agent))
        distance[:, agent] = from_held[draft.centre]
    # With squared distances, the best matching has no paths that cross.
    return np.asarray(barred + n * (distance / (distance.max() or 1)) ** 2)
