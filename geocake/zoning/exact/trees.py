"""Find the best plan for a few agents on a network with few loops, by trying all of its trees."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from geocake.model import Allocation, Bools, Instance, Ints
from geocake.model.bridges import find_bridges
from geocake.model.groups import spanning_forest
from geocake.zoning.effort import Effort
from geocake.zoning.exact.outcome import MARGIN, NoPlanExistsError, Outcome
from geocake.zoning.exact.splittings import all_splittings
from geocake.zoning.trees.assignment import OutOfStepsError, TreeDivider, are_few
from geocake.zoning.trees.region import Region
from geocake.zoning.trees.subsets import MOST_BUNDLES

_STEPS = 2_000_000_000
"""A few seconds at the most."""

_MOST_TREES = 40_000
_MOST_TREE_EDGES = 3_000_000
"""Listing takes about a second for this many trees, or this many edges in all of them."""

_MOST_LOOPS = 8
"""More loops than this always make too many trees."""

_MOST_ALIKE = 6
"""Agents that are interchangeable are told apart for nothing. With more, the sweep must serve."""

_PRECISION = 1e-9


def best_on_all_trees(region: Region, bound: float, effort: Effort, *, everyone: bool) -> Outcome:
    """Search for a better plan than the region has. With `everyone`, no zone may be empty."""
    is_plain = region.instance.units is None and region.interchangeable
    if not are_few(region.instance) or (is_plain and len(region.agents) > _MOST_ALIKE):
        return Outcome()
    sign = region.instance.sign
    worst = region.worst(region.pieces)
    trees = _trees(region, light_below=min(bound, worst) * (1 - MARGIN))
    if trees is None:
        return Outcome()

    divider = TreeDivider(region, _STEPS, everyone=everyone)
    best = Outcome()
    try:
        # In a random order few trees beat the best so far, and only those need a full search.
        for number in effort.rng.permutation(len(trees)):
            if effort.past():
                return best
            divider.take_tree(trees[number])
            cap = worst * (1 - sign * MARGIN)
            if cap > 0 and divider.meets(cap):
                worst = divider.best_cap(cap, bound, _PRECISION)
                plan = divider.divide(worst)
                best = Outcome(plan or best.plan, leaves_out=plan is None)
    except OutOfStepsError:
        return best
    return best._replace(bound=None if cap <= 0 else worst * (1 - sign * MARGIN))


def any_on_all_trees(instance: Instance) -> Allocation | None:
    """Return a plan in which every agent has a zone, or None if this search cannot tell.

    Raises
    ------
    NoPlanExistsError
        If no tree can be divided as the requests ask.
    """
    if not are_few(instance):
        return None
    region = Region.whole(replace(instance, mode="chore"))
    no_cap = 2 * float(np.nan_to_num(region.load, posinf=0).sum()) + 1
    trees = _trees(region, light_below=no_cap)
    if trees is None:
        return None
    divider = TreeDivider(region, _STEPS, everyone=False)
    ruled_out = True
    try:
        for tree in trees:
            divider.take_tree(tree)
            if divider.meets(no_cap):
                ruled_out = False
                if plan := divider.divide(no_cap):
                    return plan
    except OutOfStepsError:
        return None
    if ruled_out:
        raise NoPlanExistsError
    return None


def _trees(region: Region, light_below: float) -> list[Ints] | None:
    """List the splittings that could matter, or return None if they are too many."""
    graph = region.graph
    node_of_end = region.ends.copy()
    n_loops = region.n_loops
    if n_loops:
        # It makes no difference where a loop in a light branch is opened.
        idle = np.flatnonzero(_in_light_branches(region, light_below))
        spare = np.delete(idle, spanning_forest(graph.n_nodes, graph.tail[idle], graph.head[idle]))
        node_of_end[2 * spare] = graph.n_nodes + np.arange(len(spare))
        n_loops -= len(spare)
    if n_loops > _MOST_LOOPS or graph.degree.max() > MOST_BUNDLES + 2 * n_loops + 1:
        return None

    holders = np.flatnonzero(region.depots >= 0)
    ends = np.r_[node_of_end, region.depots[holders]]
    tie = np.r_[np.repeat(region.units, 2), np.full(len(holders), -1)]
    limit = min(_MOST_TREES, _MOST_TREE_EDGES // graph.n_edges)
    found = all_splittings(ends, graph.n_edges, tie, n_loops, limit)
    if found is None:
        return None
    trees = np.full((len(found), len(node_of_end) + len(region.agents)), -1)
    trees[:, np.r_[: len(node_of_end), len(node_of_end) + holders]] = found
    return list(trees)


def _in_light_branches(region: Region, light_below: float) -> Bools:
    """Mark the edges beyond a bridge whose branch has no request, and any one zone could take."""
    graph = region.graph
    # Infinity would spoil the running sums, so a request counts as a load that is just too much.
    load = np.minimum(region.load, light_below)
    load[region.units >= 0] = light_below
    load[np.isin(region.ends, region.depots).reshape(-1, 2).any(axis=1)] = light_below

    # Seen from the middle, as many branches as possible are light.
    bridges = find_bridges(graph)
    for is_rooted in (False, True):
        block = np.maximum(bridges.block[graph.tail], bridges.block[graph.head])
        by_agent = [bridges.below(np.bincount(block, own, len(bridges.size))) for own in load.T]
        branch = np.max(by_agent, axis=0)
        if not is_rooted:
            middle = np.flatnonzero(branch >= branch[0] / 2)[-1]
            bridges = find_bridges(graph, int(bridges.top[middle]))
    return np.asarray((branch < light_below * (1 - MARGIN))[block] & (block > 0))
