"""Improve the zones of a few agents that differ, by dividing one spanning tree after another."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geocake.model import Allocation, Floats
from geocake.zoning.trees.assignment import OutOfStepsError, TreeDivider
from geocake.zoning.trees.region import Region
from geocake.zoning.trees.splitting import draw_splitting, draw_ties
from geocake.zoning.trees.subsets import MOST_BUNDLES

_PATIENCE_PER_CHOICE = 25
_MOST_PATIENCE = 300
"""The search ends after this many trees in a row gain nothing, for each loop or busy junction, and
at most."""

_DARING = (0.002, 0.5)
"""The share of a zone's joints that a tree may break is drawn between these, evenly in its log. The
first keeps the present plan on offer, and the last gives a tree that owes little to it."""

_MOST_LOOPS_DARED = 60
"""With more loops, the shares fall in proportion. A random tree of a mesh gives tangled zones."""

_STEPS_PER_TREE = 300_000
_STEPS_PER_EDGE = 300
"""What drawing a tree costs, in the steps of a `TreeDivider`."""

_EXACT = 1e-9
_COARSE = 1e-4
"""The precision of bisection. With loops it is coarse, for sliding then finds the last digits."""

_FEWEST_BUNDLES = 5


class TreeSearch(NamedTuple):
    """The settings of a search among trees.

    Attributes
    ----------
    goal
        The worst load at which the search is over.
    least_gain
        The least gain in worst load for which the zones are changed.
    steps
        The budget, as for a `TreeDivider`.
    stop
        Says when time is up.
    """

    goal: float
    least_gain: float
    steps: int
    stop: Callable[[], bool]


def reassign(
    region: Region, remoteness: Floats, search: TreeSearch, rng: np.random.Generator
) -> Allocation | None:
    """Return the region with a better worst load, or None if none was found.

    Shares, rates and every request are honoured exactly. So on a tree whose junctions have at most
    `MOST_BUNDLES` edges, the result is the best there is. `remoteness` goes by the instance's edge.
    """
    sign = region.instance.sign
    worst = region.worst(region.pieces)
    goal = sign * max(sign * search.goal, sign * float(region.measure.sum()))
    divider = TreeDivider(region, search.steps, everyone=True)
    bundles = MOST_BUNDLES
    best = None
    idle = 0
    while sign * (worst - goal) > search.least_gain and not search.stop():
        choices = region.n_loops + int((region.graph.degree > bundles).sum())
        if idle > min(_PATIENCE_PER_CHOICE * choices, _MOST_PATIENCE):
            break
        idle += 1
        daring = float(np.exp(rng.uniform(*np.log(_DARING))))
        daring *= _MOST_LOOPS_DARED / max(region.n_loops, _MOST_LOOPS_DARED)
        splitting = draw_splitting(region, remoteness[region.pieces.edge], daring, rng)
        divider.take_tree(splitting, draw_ties(region, splitting, bundles, rng))
        divider.steps -= _STEPS_PER_TREE + _STEPS_PER_EDGE * region.graph.n_edges
        cap = worst - sign * max(search.least_gain, _COARSE * worst if choices else 0)
        try:
            if not divider.meets(cap):
                continue
            plan = divider.divide(divider.best_cap(cap, goal, _COARSE if choices else _EXACT))
        except OutOfStepsError:
            # Busy junctions are what costs most, so fewer of their branches are left free.
            bundles = min(bundles, int(region.graph.degree.max())) - 2
            if bundles < _FEWEST_BUNDLES:
                break
            continue
        assert plan is not None
        best = plan
        worst = region.worst(plan)
        if not choices:
            break
        idle = 0
        region = Region.of(region.instance, plan)
        divider = TreeDivider(region, divider.steps, everyone=True)
    return best
