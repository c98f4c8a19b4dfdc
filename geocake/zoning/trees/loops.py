"""Search for where to open each loop, so that the tree left divides evenly and compactly."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geocake.model import Ints
from geocake.zoning.compiled import RandomState, inner, kernel, uniform
from geocake.zoning.trees.sweep import Tree, orient, sweep


class Openings(NamedTuple):
    """The opened slots now and in the best tree yet, with `up` and `height` for the former."""

    now: Ints
    best: Ints
    up: Ints
    height: Ints


class Trial(NamedTuple):
    """One stretch of the search: `steps` moves toward n zones of load `cap`.

    The energy is travel times `travel_cost`, plus the load that does not fit.
    """

    n: int
    cake: bool
    cap: float
    steps: int
    heat: float
    travel_cost: float


@inner
def _elsewhere_on_loop(tree: Tree, openings: Openings, slot: int, random_state: RandomState) -> int:
    """Draw another slot on the loop that this slot opens. Near ones are likelier."""
    choice, total = tree.twin[slot], 1.0
    one, other, hops = tree.neighbour[slot], tree.neighbour[tree.twin[slot]], 0
    while one != other:
        if openings.height[one] < openings.height[other]:
            one, other = other, one
        step, hops = openings.up[one], hops + 1
        weight = 1 / math.sqrt(hops)
        total += weight
        if uniform(random_state) * total < weight:
            choice = step if uniform(random_state) < 0.5 else tree.twin[step]
        one = tree.neighbour[step]
    return int(choice)


@kernel
def reopen(tree: Tree, openings: Openings, trial: Trial, random_state: RandomState) -> float:
    """Move openings by Metropolis steps. Returns the least travel of a tree that met the cap.

    That tree's openings are left in ``openings.best``. If none did, the result is infinite.
    """
    energy, least, loop, slot = np.inf, np.inf, 0, openings.now[0]
    for step in range(trial.steps + 1):  # The first step only weighs the tree as it stands.
        if step:
            loop = int(uniform(random_state) * len(openings.now))
            slot = _elsewhere_on_loop(tree, openings, openings.now[loop], random_state)
        tree.opened[openings.now[loop]] = False
        tree.opened[slot] = True
        orient(tree)
        zones, travel = sweep(tree, trial.cap, trial.cake, 2 * trial.n)
        misfit = max(0.0, trial.n - zones if trial.cake else zones - trial.n)
        tried = misfit + trial.travel_cost * travel
        if step and not tried <= energy - trial.heat * math.log(uniform(random_state)):
            tree.opened[slot] = False
            tree.opened[openings.now[loop]] = True
            continue
        energy, openings.now[loop] = tried, slot
        for node in range(len(tree.up)):
            openings.up[node], openings.height[node] = tree.up[node], tree.height[node]
        if misfit == 0 and travel < least:
            least = travel
            for each in range(len(openings.now)):
                openings.best[each] = openings.now[each]
    return least
