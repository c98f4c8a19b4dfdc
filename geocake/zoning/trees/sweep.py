"""Divide a tree from the leaves up, into zones at most (chore) or at least (cake) a given load.

At every point it is best to have closed as few zones as possible (for a cake, as many), and then
to carry the least load onward (for a cake, the most). One sweep therefore decides whether a load
can be met, and bisection finds the optimum. The branches that meet at a junction are packed
exactly if there are at most `EXACT_BRANCHES` of them, and greedily otherwise.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geocake.model import Bools, Floats, Graph, Ints
from geocake.zoning.compiled import ZERO, inner, kernel

EXACT_BRANCHES = 16


class Tree(NamedTuple):
    """A graph whose loops are opened, and the results of its last sweep.

    A *slot* is an edge end, numbered as in `Graph.adjacency`, and `twin` is the edge's other end.
    An edge whose slot is `opened` is let loose from that node, and hangs from its other end.

    Attributes
    ----------
    order, up, height
        The nodes from the root outward, each one's slot toward the root, and its hops from there.
    carry
        For each node, the load of the zone that goes on from it toward the root.
    n_cuts, group
        For the upper slot of each edge, the zones closed along it, and the zone at the junction
        that its top joins: 0 for the one that goes on, or 1, 2, ... for those closed there.
    branch_slot, branch_load, subset_score, subset_last
        Working memory for packing.
    """

    first: Ints
    neighbour: Ints
    twin: Ints
    weight: Floats
    distance: Floats
    cuttable: Bools
    opened: Bools
    order: Ints
    up: Ints
    height: Ints
    carry: Floats
    n_cuts: Ints
    group: Ints
    branch_slot: Ints
    branch_load: Floats
    subset_score: Floats
    subset_last: Ints

    @classmethod
    def over(cls, graph: Graph, weight: Floats, cuttable: Bools, opened: Bools) -> Tree:
        """Set up a tree from the weight of each edge, and the slots that are opened."""
        first, edge, neighbour = graph.adjacency
        pairs = np.argsort(edge, kind="stable").reshape(-1, 2)
        twin = np.empty_like(edge)
        twin[pairs] = pairs[:, ::-1]
        widest = int(graph.degree.max())
        subsets = 2 ** min(widest, EXACT_BRANCHES)
        order, up, height = np.zeros((3, graph.n_nodes), np.int64)
        n_cuts, group = np.zeros((2, len(edge)), np.int64)
        return cls(
            first=first,
            neighbour=neighbour,
            twin=twin,
            weight=weight[edge],
            distance=graph.distance[edge],
            cuttable=cuttable[edge],
            opened=opened.copy(),
            order=order,
            up=up,
            height=height,
            carry=np.zeros(graph.n_nodes),
            n_cuts=n_cuts,
            group=group,
            branch_slot=np.zeros(widest, np.int64),
            branch_load=np.zeros(widest),
            subset_score=np.zeros(subsets),
            subset_last=np.zeros(subsets, np.int64),
        )


def sweep_work(graph: Graph) -> int:
    """Estimate the time of a sweep, in edges, counting the packing at crowded junctions."""
    degree = graph.degree[graph.degree > 6].astype(np.float64)
    choices = np.where(degree > EXACT_BRANCHES + 1, degree, 2 ** degree.clip(max=EXACT_BRANCHES))
    return graph.n_edges + int((degree * choices).sum() / 16)


@kernel
def orient(tree: Tree) -> None:
    """Root the tree at node 0."""
    tree.order[0], tree.up[0], tree.height[0] = 0, -1, 0
    count = 1
    for rank in range(len(tree.order)):
        node = tree.order[rank]
        for slot in range(tree.first[node], tree.first[node + 1]):
            if slot != tree.up[node] and not tree.opened[slot] and not tree.opened[tree.twin[slot]]:
                child = tree.order[count] = tree.neighbour[slot]
                tree.up[child], tree.height[child] = tree.twin[slot], tree.height[node] + 1
                count += 1


@inner
def _add(score: float, load: float, cake: bool) -> float:
    """Add a branch to a packing, scored as twice its closed zones plus the open zone's load."""
    closed = 2.0 * math.floor(score / 2)
    if cake:
        return closed + 2 if score - closed + load >= 1 else score + load
    return closed + 2 + load if score - closed + load > 1 else score + load


@inner
def _swap(tree: Tree, one: int, other: int) -> None:
    slots, loads = tree.branch_slot, tree.branch_load
    slots[one], slots[other] = slots[other], slots[one]
    loads[one], loads[other] = loads[other], loads[one]


@inner
def _order_exactly(tree: Tree, count: int, cake: bool) -> None:
    """Put the branches in the order that packs best, by a dynamic programme over subsets."""
    score, last = tree.subset_score, tree.subset_last
    for subset in range(1, 1 << count):
        last[subset] = -1
        for branch in range(count):
            if subset >> branch & 1:
                trial = _add(score[subset ^ 1 << branch], tree.branch_load[branch], cake)
                if last[subset] < 0 or (trial > score[subset]) == cake:
                    score[subset], last[subset] = trial, branch
    subset = (1 << count) - 1
    for place in range(count - 1, -1, -1):  # For now, `group` holds each branch's place.
        tree.group[tree.branch_slot[last[subset]]] = place
        subset ^= 1 << last[subset]
    for place in range(count):
        while tree.group[tree.branch_slot[place]] != place:
            _swap(tree, place, tree.group[tree.branch_slot[place]])


@inner
def _order_greedily(tree: Tree, count: int, cake: bool) -> None:
    """Take the largest branch that fits, or else the largest (chore) or smallest (cake) of all."""
    score, loads = 0.0, tree.branch_load
    for place in range(count):
        best, best_rank = place, -np.inf
        for branch in range(place, count):
            fits = score % 2 + loads[branch] <= 1
            rank = 2 + loads[branch] if fits else -loads[branch] if cake else loads[branch]
            if rank > best_rank:
                best, best_rank = branch, rank
        _swap(tree, place, best)
        score = _add(score, loads[place], cake)


@inner
def _climb(tree: Tree, slot: int, cap: float, cake: bool, quota: int) -> tuple[float, float]:
    """Go up an edge, closing zones on the way. Returns the load carried, and the edge's travel."""
    arriving = 0.0 if tree.opened[tree.twin[slot]] else tree.carry[tree.neighbour[slot]]
    own = tree.weight[slot] / cap
    total, cuts = arriving + own, 0
    if quota and (total > 1 or (cake and total == 1)):
        if tree.cuttable[slot]:
            cuts = min(quota, math.floor(total) if cake else math.ceil(total) - 1)
            total -= cuts
        elif cake:
            cuts, total = 1, 0.0
        else:
            cuts, total = 1, own if own <= 1 else 1e9
    tree.n_cuts[slot] = cuts
    behind = min(arriving + own / 2, 1.0)  # All on the lighter side passes here to the centre.
    return total, tree.distance[slot] * max(min(behind, 1 - behind), min(own, 1.0) / 4)


@kernel
def sweep(tree: Tree, cap: float, cake: bool, quota: int) -> tuple[float, float]:
    """Close up to `quota` zones of load `cap`, from the leaves up. Loads are in units of `cap`.

    Returns the number of zones closed plus the load left at the root, and an estimate of travel.
    """
    closed, travel = 0, 0.0
    for rank in range(len(tree.order) - 1, -1, -1):
        node, count, total = tree.order[rank], ZERO, 0.0
        for slot in range(tree.first[node], tree.first[node + 1]):
            if slot != tree.up[node] and not tree.opened[slot]:
                load, way = _climb(tree, slot, cap, cake, quota - closed)
                if load > 1 and not cake:
                    return np.inf, np.inf
                closed, travel, total = closed + tree.n_cuts[slot], travel + way, total + load
                tree.branch_slot[count], tree.branch_load[count], tree.group[slot] = slot, load, 0
                count += 1
        if closed < quota and (total > 1 or (cake and total == 1)):
            if count <= EXACT_BRANCHES:
                _order_exactly(tree, count, cake)
            else:
                _order_greedily(tree, count, cake)
            score, here = 0.0, 0
            for branch in range(count):
                after = _add(score, tree.branch_load[branch], cake)
                tree.group[tree.branch_slot[branch]] = int((score if cake else after) / 2) + 1
                score = after
            here, total = min(int(score / 2), quota - closed), 0.0
            for branch in range(count):
                if tree.group[tree.branch_slot[branch]] > here:
                    tree.group[tree.branch_slot[branch]] = 0
                    total += tree.branch_load[branch]
            closed += here
        tree.carry[node] = total
    return closed + tree.carry[0], travel


def best_cap(tree: Tree, n: int, cake: bool) -> float:
    """Return the best worst load of n zones on the tree, whose weights add up to n."""
    good, bad = (0.0, 1 + 1e-9) if cake else (n * (1 + 1e-9), 1 - 1e-9)
    for _ in range(46 + int(math.log2(n))):
        cap = (good + bad) / 2
        zones = sweep(tree, cap, cake, n - 1)[0]
        if zones >= n if cake else zones <= n:
            good = cap
        else:
            bad = cap
    return good


@kernel
def number_zones(tree: Tree, top: Ints, lowest: Ints, going_on: Ints) -> None:
    """After a sweep, give each edge's upper slot the zones at its `top` and at its `lowest` point.

    The zones between them are numbered just below `lowest`.
    """
    count, going_on[0] = 1, 0
    for node in tree.order:
        start = count
        for slot in range(tree.first[node], tree.first[node + 1]):
            top[slot] = -1
            if slot != tree.up[node] and not tree.opened[slot]:
                top[slot] = start + tree.group[slot] - 1 if tree.group[slot] else going_on[node]
                count = max(count, top[slot] + 1)
        for slot in range(tree.first[node], tree.first[node + 1]):
            if top[slot] >= 0:
                count += tree.n_cuts[slot]
                lowest[slot] = count - 1 if tree.n_cuts[slot] else top[slot]
                if not tree.opened[tree.twin[slot]]:
                    going_on[tree.neighbour[slot]] = lowest[slot]
