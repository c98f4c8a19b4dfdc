"""The quickest set of rings that does every task: a minimum-cost flow on the turn graph.

State s becomes edge s of the flow, from node ``2 * s`` to node ``2 * s + 1``. A task takes a unit
of flow in at the start of its state, and gives one out at the end. The flow is the dead-heading.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.compiled import RandomState, inner, kernel, new_random_state, uniform
from geocake.model.arrays import Floats, Ints
from geocake.routing.area import TIE_SECONDS, Jobs
from geocake.routing.flow import Flow, balance, reprice
from geocake.routing.paths import Search
from geocake.routing.rings.cover import Cover

if TYPE_CHECKING:
    from geocake.routing.area import Area

_ROUNDS = 3
"""How often the flow is mended after tasks have moved to other passes over their streets."""


def circulate(
    area: Area, jobs: Jobs, stop: Ints, potential: Floats, rng: np.random.Generator
) -> Cover:
    """Link tasks into rings, starting from a stop for each, and from feasible potentials."""
    states = np.arange(area.n_states)
    tail = np.concatenate([2 * states, 2 * area.source + 1])
    head = np.concatenate([2 * states + 1, 2 * area.to])
    flow = Flow.over(2 * area.n_states, tail, head)
    flow.cost[::2] = flow.price[::2] = np.concatenate([area.drive, area.seconds])
    flow.potential[:] = potential
    tasks_at = np.bincount(stop, minlength=area.n_states)
    flow.excess[::2], flow.excess[1::2] = -tasks_at, tasks_at

    stop = stop.copy()
    sources = rng.permutation(np.concatenate([2 * jobs.stop, 2 * jobs.stop + 1]))
    if not _solve(flow, Search.over(len(flow.excess)), jobs, stop, sources, new_random_state(rng)):
        raise AssertionError("A task that was found servable has no way in or out.")

    by_stop = np.argsort(stop, kind="stable")
    waiting = np.bincount(stop, minlength=area.n_states)
    after, gap = np.empty_like(stop), np.zeros(len(stop))
    _trace(flow, stop, by_stop, np.cumsum(waiting), waiting, after, gap)
    return Cover.of(stop, after, gap)


@kernel
def _solve(
    flow: Flow, search: Search, jobs: Jobs, stop: Ints, sources: Ints, random: RandomState
) -> bool:
    balanced = balance(flow, search, sources)
    for _ in range(_ROUNDS):
        for task in range(len(stop)):
            if uniform(random) < 0.8:
                _serve_on_another_pass(flow, jobs, stop, task)
        balanced &= balance(flow, search, sources)
    return balanced


@inner
def _serve_on_another_pass(flow: Flow, jobs: Jobs, stop: Ints, task: int) -> None:
    """Move a task to another of its stops that is driven anyway. Its old one may then be spared."""
    old = stop[task]
    if flow.cost[2 * old] + flow.potential[2 * old] - flow.potential[2 * old + 1] < TIE_SECONDS:
        return  # The flow would gladly drive it anyway.
    job = jobs.job[old]
    for new in jobs.stop[jobs.first_stop[job] : jobs.first_stop[job + 1]]:
        if new == old or not flow.units[2 * new]:
            continue
        slower = jobs.seconds[new] - flow.cost[2 * new] - jobs.seconds[old] + flow.cost[2 * old]
        if slower < TIE_SECONDS:
            stop[task] = new
            flow.units[2 * new] -= 1
            reprice(flow, new)
            flow.excess[2 * old] += 1
            flow.excess[2 * old + 1] -= 1
            return


@kernel
def _trace(
    flow: Flow,
    stop: Ints,
    by_stop: Ints,
    end_of_stop: Ints,
    waiting: Ints,
    after: Ints,
    gap: Floats,
) -> None:
    """Follow the flow from each task, using it up, to the first task that has no predecessor."""
    for task, state in enumerate(stop):
        node = 2 * state + 1
        while node % 2 or not waiting[node >> 1]:
            slot = flow.first[node]
            while not flow.units[flow.arc[slot]]:
                slot += 1
            arc = flow.arc[slot]
            flow.units[arc] -= 1
            gap[task] += flow.cost[arc]
            node = flow.head[arc]
        after[task] = by_stop[end_of_stop[node >> 1] - waiting[node >> 1]]
        waiting[node >> 1] -= 1
