"""Search for where to open each loop, so that the tree left divides evenly and compactly."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geocake.compiled import RandomState, inner, kernel, new_random_state, uniform
from geocake.model import Ints
from geocake.zoning.trees.sweep import Closings, best_cap, sweep
from geocake.zoning.trees.tree import Tree, orient

_STAGES = 40
"""How many times a search sets itself a new load to reach."""

_TEMPERATURE = 0.035
"""At first, a move that wastes this much of a zone is taken about one time in three."""

_GOAL_REACHED = 1e-7
"""A worst load this near to the goal is the goal."""

_LEAST_STRIDE = 0.1
"""A stage asks for at least this share of the way to the goal, or a success gains nothing."""

_POLISH_SHARE = 5
"""The last stage, which only shortens travel, gets one step for every this many of the others."""


class LoopSearch(NamedTuple):
    """The settings of a search for openings.

    Attributes
    ----------
    goal
        The worst load at which the search is over.
    steps
        The number of moves to try.
    travel_weight
        What a zone's whole travel costs, where a zone's worth of load that does not fit costs 1.
    stop
        Says when time is up.
    """

    goal: float
    steps: int
    travel_weight: float
    stop: Callable[[], bool]


class _Openings(NamedTuple):
    """The opened slots now and in the best tree yet, with `up` and `height` for the former."""

    now: Ints
    best: Ints
    up: Ints
    height: Ints


class _Stage(NamedTuple):
    """One stage of the search: `steps` moves toward n zones of load `cap`.

    The energy is the load that does not fit, plus travel times `travel_cost`.
    """

    n: int
    cake: bool
    cap: float
    steps: int
    temperature: float
    travel_cost: float


def search_openings(
    tree: Tree,
    closings: Closings,
    n: int,
    cake: bool,
    search: LoopSearch,
    rng: np.random.Generator,
) -> None:
    """Reopen the tree's loops, first for a better worst load and then for less travel at that load.

    Each stage asks for a load part of the way to the goal: more after a success, less otherwise.
    """
    best_slots = np.flatnonzero(tree.opened)
    if not len(best_slots):
        return
    best_load = best_cap(tree, closings, n, cake)
    openings = _Openings(best_slots.copy(), best_slots.copy(), tree.up.copy(), tree.height.copy())
    random_state = new_random_state(rng)
    _, travel = sweep(tree, closings, best_load, cake, n)
    travel_cost = search.travel_weight * n / (travel or 1)

    def return_to(slots: Ints) -> None:
        openings.now[:] = slots
        tree.open_at(slots)

    stride = 0.5
    for number in range(_STAGES):
        if search.stop() or abs(best_load - search.goal) < _GOAL_REACHED:
            break
        cap = best_load + stride * (search.goal - best_load)
        temperature = _TEMPERATURE * (1.1 - number / _STAGES)
        stage = _Stage(n, cake, cap, search.steps // _STAGES, temperature, travel_cost)
        if np.isfinite(_anneal(tree, closings, openings, stage, random_state)):
            best_slots = openings.best.copy()
            return_to(best_slots)
            best_load = best_cap(tree, closings, n, cake)
            stride = min(1 - 1e-6, 2 * stride)  # The goal itself may be missed by rounding alone.
        else:
            stride = max(_LEAST_STRIDE, 0.8 * stride)

    # With no heat and travel nearly free, only moves that keep the load are taken.
    return_to(best_slots)
    cap = best_load * (1 - 1e-9 if cake else 1 + 1e-9)
    steps = 0 if search.stop() else search.steps // _POLISH_SHARE
    polish = _Stage(n, cake, cap, steps, temperature=1e-6, travel_cost=travel_cost / 100)
    travel = _anneal(tree, closings, openings, polish, random_state)
    return_to(openings.best if np.isfinite(travel) else best_slots)


@inner
def elsewhere_on_loop(
    tree: Tree, up: Ints, height: Ints, slot: int, random_state: RandomState
) -> int:
    """Draw another slot on the loop that this slot opens. Near ones are likelier."""
    choice = tree.twin[slot]
    total_weight = 1.0
    one = tree.neighbour[slot]
    other = tree.neighbour[tree.twin[slot]]
    hops = 0
    while one != other:  # Both ends climb until they meet. `choice` is a fair draw of those passed.
        if height[one] < height[other]:
            one, other = other, one
        step = up[one]
        hops += 1
        weight = 1 / math.sqrt(hops)
        total_weight += weight
        if uniform(random_state) * total_weight < weight:
            choice = step if uniform(random_state) < 0.5 else tree.twin[step]
        one = tree.neighbour[step]
    return int(choice)


@kernel
def _anneal(
    tree: Tree, closings: Closings, openings: _Openings, stage: _Stage, random_state: RandomState
) -> float:
    """Move openings by Metropolis steps. Returns the least travel of a tree that met the cap.

    That tree's openings are left in ``openings.best``. If none did, the result is infinite.
    """
    energy = np.inf
    least_travel = np.inf
    loop = 0
    slot = openings.now[0]
    # Between steps, `tree.opened` is `openings.now`. Step 0 only weighs the tree as it stands.
    for step in range(stage.steps + 1):
        if step:
            loop = int(uniform(random_state) * len(openings.now))
            slot = elsewhere_on_loop(
                tree, openings.up, openings.height, openings.now[loop], random_state
            )
        tree.opened[openings.now[loop]] = False
        tree.opened[slot] = True
        orient(tree)
        zones, travel = sweep(tree, closings, stage.cap, stage.cake, 2 * stage.n)
        unplaced = max(0.0, stage.n - zones if stage.cake else zones - stage.n)
        trial = unplaced + stage.travel_cost * travel
        if step and not trial <= energy - stage.temperature * math.log(uniform(random_state)):
            tree.opened[slot] = False
            tree.opened[openings.now[loop]] = True
            continue
        energy = trial
        openings.now[loop] = slot
        for node in range(len(tree.up)):
            openings.up[node] = tree.up[node]
            openings.height[node] = tree.height[node]
        if unplaced == 0 and travel < least_travel:
            least_travel = travel
            for each in range(len(openings.now)):
                openings.best[each] = openings.now[each]
    return least_travel
