"""Divide a network with few loops as a tree, where moving borders cannot reach balance."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from geocake.model import Allocation, Bools, Floats, Graph, Ints
from geocake.model.arrays import ranges
from geocake.zoning.compiled import new_random_state
from geocake.zoning.trees.loops import Openings, Trial, reopen
from geocake.zoning.trees.sweep import Tree, best_cap, number_zones, orient, sweep

_STAGES, _HEAT = 40, 0.035


class TreeSearch(NamedTuple):
    """A search for openings.

    Attributes
    ----------
    goal
        The worst load at which the search is over.
    steps
        The number of moves to try.
    shapeliness
        What a zone's whole travel costs, where a zone's worth of load that does not fit costs 1.
    stop
        Says when time is up.
    """

    goal: float
    steps: int
    shapeliness: float
    stop: Callable[[], bool]


def open_loops(graph: Graph, remoteness: Floats) -> Bools:
    """Open every loop at its most remote edge, and that edge at its more remote end."""
    order = np.argsort(remoteness, kind="stable")
    low, high = np.sort([graph.tail[order], graph.head[order]], axis=0)
    rank = np.unique(low * graph.n_nodes + high, return_index=True)[1]
    ranks = sparse.csr_array((rank + 1.0, (low[rank], high[rank])), shape=(graph.n_nodes,) * 2)
    spare = np.ones(graph.n_edges, dtype=bool)
    spare[order[minimum_spanning_tree(ranks).data.astype(np.int64) - 1]] = False

    first, edge, _ = graph.adjacency
    at_node = np.repeat(np.minimum.reduceat(remoteness[edge], first[:-1]), graph.degree)
    slots = np.flatnonzero(spare[edge])
    opened = np.zeros(len(edge), dtype=bool)
    opened[slots[np.lexsort((at_node[slots], edge[slots]))][1::2]] = True
    return opened


def search_openings(
    tree: Tree, n: int, cake: bool, tree_search: TreeSearch, rng: np.random.Generator
) -> None:
    """Reopen the tree's loops, first for a better worst load and then for less travel at that load.

    Each stage asks for a load part of the way to the goal: more after a success, less otherwise.
    """
    now = np.flatnonzero(tree.opened)
    if not len(now):
        return
    orient(tree)
    best, kept, ambition = best_cap(tree, n, cake), now.copy(), 0.5
    openings, random_state = (
        Openings(now, now.copy(), tree.up.copy(), tree.height.copy()),
        new_random_state(rng),
    )
    travel_cost = tree_search.shapeliness * n / (sweep(tree, best, cake, n)[1] or 1)
    for stage in range(_STAGES):
        if tree_search.stop() or abs(best - tree_search.goal) < 1e-7:
            break
        cap, heat = best + ambition * (tree_search.goal - best), _HEAT * (1.1 - stage / _STAGES)
        trial = Trial(n, cake, cap, tree_search.steps // _STAGES, heat, travel_cost)
        if np.isfinite(reopen(tree, openings, trial, random_state)):
            kept, ambition = openings.best.copy(), min(1 - 1e-6, 2 * ambition)
            _set_openings(tree, now, kept)
            best = best_cap(tree, n, cake)
        else:
            ambition = max(0.1, 0.8 * ambition)
    _set_openings(tree, now, kept)
    cap = best * (1 - 1e-9 if cake else 1 + 1e-9)
    steps = 0 if tree_search.stop() else tree_search.steps // 5
    travel = reopen(
        tree, openings, Trial(n, cake, cap, steps, 1e-6, travel_cost / 100), random_state
    )
    _set_openings(tree, now, openings.best if np.isfinite(travel) else kept)


def _set_openings(tree: Tree, now: Ints, slots: Ints) -> None:
    tree.opened[now] = False
    now[:] = slots
    tree.opened[now] = True
    orient(tree)


def cut_tree(graph: Graph, tree: Tree, n: int, cake: bool) -> Allocation:
    """Return the best division of the tree. A chore may need fewer than n zones."""
    orient(tree)
    cap = best_cap(tree, n, cake)
    sweep(tree, cap or 1.0, cake, n - 1)
    top, lowest = np.zeros((2, len(tree.twin)), np.int64)
    number_zones(tree, top, lowest, np.zeros(graph.n_nodes, np.int64))

    upper = np.flatnonzero(top >= 0)
    counts = tree.n_cuts[upper] + 1
    slot, rank = np.repeat(upper, counts), ranges(np.zeros_like(counts), counts)
    is_top = rank == tree.n_cuts[slot]
    # Pieces are measured from the lower end, where the zone that arrives is filled up first.
    arriving = np.where(tree.opened[tree.twin[slot]], 0, tree.carry[tree.neighbour[slot]])
    end = (rank + 1 - arriving) * cap / np.maximum(tree.weight[slot], 1e-300)
    end = np.where(tree.cuttable[slot], np.where(end < 1e-9, 0, end), float(cake))
    end = np.where(is_top | (end > 1 - 1e-9), 1.0, end)
    start = np.where(rank > 0, np.roll(end, 1), 0.0)

    edge = graph.adjacency.edge[slot]
    from_head = graph.tail[edge] != tree.neighbour[slot]
    start, end = np.where(from_head, 1 - end, start), np.where(from_head, 1 - start, end)
    plan = Allocation(edge, start, end, np.where(is_top, top[slot], lowest[slot] - rank)).tidy()
    return Allocation(
        plan.edge, plan.start, plan.end, np.unique(plan.agent, return_inverse=True)[1]
    )
