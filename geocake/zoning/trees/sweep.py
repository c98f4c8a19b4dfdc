"""Divide a tree from the leaves up, into zones of at most (chore) or at least (cake) a given load.

At every point it is best to have closed as few zones as possible (for a cake, as many), and then
to carry the least load onward (for a cake, the most). One sweep therefore decides whether a load
can be met, and bisection finds the optimum. This holds for agents that are interchangeable.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geocake.compiled import ZERO, inner, kernel
from geocake.model import Allocation, Floats, Graph, Ints
from geocake.model.arrays import ranges
from geocake.zoning.trees.packing import EXACT_BRANCHES, Branches, add_branch, order_branches
from geocake.zoning.trees.tree import Tree

_ROUNDING = 1e-9
"""A fraction of an edge or of a load that is taken for a rounding error."""

_BISECTIONS = 46
"""Enough halvings of a range of 1 to come near the last digit of a float."""

_OVERFULL = 1e9
"""The load that is carried past an edge which no zone can hold."""

_PLAIN_DEGREE = 6
"""Packing takes no time worth counting at a junction of up to this many edges."""

_PACKING_STEPS_PER_EDGE = 16
"""About this many steps of packing take as long as climbing one edge."""

_SORTING_STEPS = 4
"""Greedy packing takes about this many steps for each branch and each halving of their number."""


class Closings(NamedTuple):
    """Where the last sweep closed zones.

    Attributes
    ----------
    carry
        For each node, the load of the zone that goes on from it toward the root.
    n_cuts
        For the upper slot of each edge, the number of zones closed along that edge.
    group
        For the upper slot of each edge, the zone at the junction that it joins: 0 for the one that
        goes on, or 1, 2, ... for those closed there.
    branches
        Working memory for packing.
    """

    carry: Floats
    n_cuts: Ints
    group: Ints
    branches: Branches

    @classmethod
    def for_graph(cls, graph: Graph) -> Closings:
        """Allocate what a sweep of this graph fills in."""
        return cls(
            carry=np.zeros(graph.n_nodes),
            n_cuts=np.zeros(2 * graph.n_edges, np.int64),
            group=np.zeros(2 * graph.n_edges, np.int64),
            branches=Branches.for_graph(graph),
        )


def sweep_work(graph: Graph) -> int:
    """Estimate the time of a sweep, in edges, counting the packing at crowded junctions."""
    degree = graph.degree[graph.degree > _PLAIN_DEGREE].astype(np.float64)
    subsets = 2 ** degree.clip(max=EXACT_BRANCHES)
    choices = np.where(degree > EXACT_BRANCHES + 1, _SORTING_STEPS * np.log2(degree), subsets)
    return graph.n_edges + int((degree * choices).sum() / _PACKING_STEPS_PER_EDGE)


@inner
def _is_full(load: float, cake: bool) -> bool:
    return load > 1 or (cake and load == 1)


@inner
def _climb(
    tree: Tree, closings: Closings, slot: int, cap: float, cake: bool, quota: int
) -> tuple[float, float]:
    """Go up an edge, closing at most `quota` zones. Returns the load carried, and the travel."""
    arriving = 0.0 if tree.opened[tree.twin[slot]] else closings.carry[tree.neighbour[slot]]
    own = tree.weight[slot] / cap
    load = arriving + own
    cuts = 0
    if quota and _is_full(load, cake):
        if tree.cuttable[slot]:
            cuts = min(quota, math.floor(load) if cake else math.ceil(load) - 1)
            load -= cuts
        elif cake:  # The zone from below takes the whole edge, and closes at its top.
            cuts = 1
            load = 0.0
        else:  # The zone from below closes at the foot of the edge, and a new one takes it.
            cuts = 1
            load = own if own <= 1 else _OVERFULL
    closings.n_cuts[slot] = cuts
    # The lighter side of a zone drives over this edge to the centre. A zone that lies within the
    # edge has a mean distance of a quarter of its length.
    behind = min(arriving + own / 2, 1.0)
    return load, tree.distance[slot] * max(min(behind, 1 - behind), min(own, 1.0) / 4)


@inner
def _pack(closings: Closings, count: int, cake: bool, quota: int) -> tuple[int, float]:
    """Close at most `quota` zones at a junction. Returns their number, and the load carried."""
    branches = closings.branches
    order_branches(branches, count, cake)
    score = 0.0
    for branch in range(count):
        after = add_branch(score, branches.load[branch], cake)
        closings.group[branches.slot[branch]] = int((score if cake else after) / 2) + 1
        score = after
    closed = min(int(score / 2), quota)
    carried = 0.0
    for branch in range(count):
        if closings.group[branches.slot[branch]] > closed:
            closings.group[branches.slot[branch]] = 0
            carried += branches.load[branch]
    return closed, carried


@kernel
def sweep(
    tree: Tree, closings: Closings, cap: float, cake: bool, quota: int
) -> tuple[float, float]:
    """Close up to `quota` zones of load `cap`, from the leaves up. Loads are in units of `cap`.

    Returns the number of zones closed plus the load left at the root, and an estimate of travel.
    Both are infinite if a chore's zone must exceed the cap on the way.
    """
    closed = 0
    travel = 0.0
    for rank in range(len(tree.order) - 1, -1, -1):  # Every node further out has its `carry`.
        node = tree.order[rank]
        count = ZERO
        total = 0.0
        for slot in range(tree.first[node], tree.first[node + 1]):
            if slot == tree.up[node] or tree.opened[slot]:
                continue
            load, edge_travel = _climb(tree, closings, slot, cap, cake, quota - closed)
            if load > 1 and not cake:
                return np.inf, np.inf
            closed += closings.n_cuts[slot]
            travel += edge_travel
            total += load
            closings.group[slot] = 0
            closings.branches.slot[count] = slot
            closings.branches.load[count] = load
            count += 1
        if closed < quota and _is_full(total, cake):
            closed_here, total = _pack(closings, count, cake, quota - closed)
            closed += closed_here
        closings.carry[node] = total
    return closed + closings.carry[0], travel


def best_cap(tree: Tree, closings: Closings, n: int, cake: bool) -> float:
    """Return the best worst load of n zones on the tree, whose weights add up to n."""
    met = 0.0 if cake else n * (1 + _ROUNDING)
    missed = 1 + _ROUNDING if cake else 1 - _ROUNDING
    for _ in range(_BISECTIONS + int(math.log2(n))):
        cap = (met + missed) / 2
        zones, _ = sweep(tree, closings, cap, cake, n - 1)
        if zones >= n if cake else zones <= n:
            met = cap
        else:
            missed = cap
    return met


@kernel
def _number_zones(tree: Tree, closings: Closings, top: Ints, lowest: Ints, going_on: Ints) -> None:
    """After a sweep, give each edge's upper slot the zones at its `top` and at its `lowest` point.

    The zones between them are numbered just below `lowest`. Other slots get a `top` of -1.
    """
    count = 1
    going_on[0] = 0
    for node in tree.order:  # `going_on` has the zone that leaves this node toward the root.
        first_here = count
        for slot in range(tree.first[node], tree.first[node + 1]):
            top[slot] = -1
            if slot != tree.up[node] and not tree.opened[slot]:
                group = closings.group[slot]
                top[slot] = first_here + group - 1 if group else going_on[node]
                count = max(count, top[slot] + 1)
        for slot in range(tree.first[node], tree.first[node + 1]):
            if top[slot] >= 0:
                count += closings.n_cuts[slot]
                lowest[slot] = count - 1 if closings.n_cuts[slot] else top[slot]
                if not tree.opened[tree.twin[slot]]:
                    going_on[tree.neighbour[slot]] = lowest[slot]


def cut_tree(graph: Graph, tree: Tree, n: int, cake: bool) -> Allocation:
    """Return the best division of the tree. A chore may need fewer than n zones."""
    closings = Closings.for_graph(graph)
    cap = best_cap(tree, closings, n, cake)
    sweep(tree, closings, cap or 1.0, cake, n - 1)
    top = np.zeros(len(tree.twin), np.int64)
    lowest = np.zeros(len(tree.twin), np.int64)
    _number_zones(tree, closings, top, lowest, np.zeros(graph.n_nodes, np.int64))

    upper = np.flatnonzero(top >= 0)
    counts = closings.n_cuts[upper] + 1
    slot = np.repeat(upper, counts)
    rank = ranges(np.zeros_like(counts), counts)
    is_top = rank == closings.n_cuts[slot]

    # Pieces are measured from the lower end, where the zone that arrives is filled up first.
    arriving = np.where(tree.opened[tree.twin[slot]], 0, closings.carry[tree.neighbour[slot]])
    end = (rank + 1 - arriving) * cap / np.maximum(tree.weight[slot], 1e-300)
    end = np.where(end < _ROUNDING, 0, end)
    end = np.where(tree.cuttable[slot], end, 1.0 if cake else 0.0)
    end = np.where(is_top | (end > 1 - _ROUNDING), 1.0, end)
    start = np.where(rank > 0, np.roll(end, 1), 0.0)

    edge = graph.adjacency.edge[slot]
    from_head = graph.tail[edge] != tree.neighbour[slot]
    plan = Allocation(
        edge=edge,
        start=np.where(from_head, 1 - end, start),
        end=np.where(from_head, 1 - start, end),
        agent=np.where(is_top, top[slot], lowest[slot] - rank),
    ).tidy()
    return replace(plan, agent=np.unique(plan.agent, return_inverse=True)[1])
