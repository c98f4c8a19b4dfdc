"""Relieve local bottlenecks: redivide the most uneven zones with their neighbours."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from geocake.model import Allocation, Bools, Floats, Instance, Ints
from geocake.zoning.balancing.regions import piece_graph, redivide
from geocake.zoning.effort import Effort
from geocake.zoning.trees.loops import LoopSearch

_WORK = 1_000_000
"""The most that moves times edges may come to in one region."""

_MOST_STEPS = 2000
"""A region has few loops, and more moves than this find nothing new."""

_TRAVEL_WEIGHT = 0.1
"""High enough that a region redivided for balance keeps a compact shape."""

_SLACK_TROUBLE = 3
"""A load on the good side of the median counts this many times less than one on the bad side."""

_ZONES_PER_GROUP = 20
"""One round redivides a group for every this many zones."""


def relieve(instance: Instance, plan: Allocation, remoteness: Floats, effort: Effort) -> Allocation:
    """Return the plan with some regions more even, and none with a worse worst load."""
    n = instance.n_agents
    loads = instance.loads(plan)
    graph = piece_graph(instance.graph, plan)
    ends = (np.tile(plan.agent, 2), np.r_[graph.tail, graph.head])
    touches = sparse.csr_array((np.ones(2 * len(plan)), ends)).sign()
    excess = (loads - np.median(loads)) * instance.sign
    trouble = np.maximum(excess, -excess / _SLACK_TROUBLE)
    # A tree knows nothing of requests, so the agents that have them stay out.
    groups = _groups(touches @ touches.T, trouble, instance.tied, effort.rng)

    def redo(zones: Ints, rng: np.random.Generator) -> Allocation | None:
        region = plan.take(np.isin(plan.agent, zones))
        search = LoopSearch(
            1.0, min(_MOST_STEPS, _WORK // len(region)), _TRAVEL_WEIGHT, effort.past
        )
        trial = redivide(instance, region, remoteness, search, rng)
        if trial is None:
            return None
        before = loads[zones]
        after = instance.loads(trial)[zones]
        worst = instance.worst(np.r_[before, after])
        no_worse = abs(worst - instance.worst(before)) < 1e-12
        return trial if no_worse and after.std() < 0.99 * before.std() else None

    trials = [trial for trial in effort.map(redo, groups) if trial is not None]
    if not trials:
        return plan
    redone = np.zeros(n, dtype=bool)
    for trial in trials:
        redone[trial.agent] = True
    return Allocation.concatenate([plan.take(~redone[plan.agent]), *trials]).tidy()


def _groups(
    meets: sparse.csr_array, trouble: Floats, taken: Bools, rng: np.random.Generator
) -> list[Ints]:
    """Grow separate groups of three to eight zones, at random, round the most troubled ones."""
    groups: list[Ints] = []
    for first in np.argsort(-trouble * rng.uniform(0.5, 1, len(trouble))):
        if (
            len(groups) >= max(2, len(trouble) // _ZONES_PER_GROUP)
            or trouble[first] < 0.1 * trouble.max()
        ):
            break
        if taken[first]:
            continue
        zones = [first]
        taken[first] = True
        for _ in range(rng.integers(2, 8)):
            around = meets[zones].indices
            around = around[~taken[around]]
            if len(around):
                zones.append(rng.choice(around))
                taken[zones[-1]] = True
        if len(zones) > 1:
            groups.append(np.array(zones))
    return groups
