"""Divide the pieces of some neighbouring zones anew, as a tree, among the same agents."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from geocake.model import Allocation, Floats, Graph, Instance, Ints
from geocake.zoning.sparse import Quest, cut_tree, open_loops, search_openings
from geocake.zoning.subdivide import may_cut, restore
from geocake.zoning.trees import Tree

_STEPS_PER_LOOP = (5, 1000)
"""With fewer moves than the first, a search for openings is hopeless. It never needs the second."""


def rows_of(plan: Allocation, rows: Ints) -> Allocation:
    """Return some pieces of a plan."""
    return Allocation(plan.edge[rows], plan.start[rows], plan.end[rows], plan.agent[rows])


def joined(plans: list[Allocation]) -> Allocation:
    """Return the pieces of several plans as one tidy plan."""
    columns = zip(*((plan.edge, plan.start, plan.end, plan.agent) for plan in plans), strict=True)
    return Allocation(*map(np.concatenate, columns)).tidy()


def piece_graph(graph: Graph, plan: Allocation) -> Graph:
    """Return the graph whose edges are the pieces of a tidy plan."""
    loose = graph.n_nodes + 2 * np.arange(len(plan))
    tail = np.where(plan.start == 0, graph.tail[plan.edge], loose)
    head = np.where(plan.end == 1, graph.head[plan.edge], loose + 1)
    abuts = np.flatnonzero((plan.edge[1:] == plan.edge[:-1]) & (plan.start[1:] == plan.end[:-1]))
    tail[abuts + 1] = head[abuts]
    tail, head = np.unique([tail, head], return_inverse=True)[1].reshape(2, -1)
    part = plan.end - plan.start
    return Graph(tail, head, graph.length[plan.edge] * part, graph.distance[plan.edge] * part)


def redivide(
    instance: Instance,
    region: Allocation,
    remoteness: Floats,
    quest: Quest,
    rng: np.random.Generator,
) -> Allocation | None:
    """Return the region with the best worst load found, or None if it has too many loops.

    Each piece weighs what it does to its present agent. That is exact where agents and targets are
    alike, and otherwise serves while zones stay roughly in place. Loops start out open where
    `remoteness`, which has a value for each edge, is highest.
    """
    agents, holder = np.unique(region.agent, return_inverse=True)
    count, cake = len(agents), instance.mode == "cake"
    graph = piece_graph(instance.graph, region)
    loops = graph.n_edges - graph.n_nodes + 1
    if quest.steps < _STEPS_PER_LOOP[0] * loops:
        return None
    densities, edge = instance.densities, region.edge
    weight = instance.load_rates[region.agent, densities.kind[edge]] * densities.weight[edge]
    weight *= region.end - region.start
    if not weight.any():
        return None

    def tree_of(pieces: Allocation, zones: int) -> tuple[Graph, Tree]:
        part, weights = (
            piece_graph(graph, pieces),
            weight[pieces.edge] * (pieces.end - pieces.start),
        )
        opened, cuttable = (
            open_loops(part, remoteness[edge[pieces.edge]]),
            may_cut(instance)[edge[pieces.edge]],
        )
        return part, Tree.over(part, weights * zones / (weights.sum() or 1), cuttable, opened)

    _, tree = tree_of(Allocation.from_owners(holder), count)
    steps = min(quest.steps, _STEPS_PER_LOOP[1] * loops)
    search_openings(tree, count, cake, quest._replace(steps=steps), rng)
    plan = cut_tree(graph, tree, count, cake)
    for spare in range(int(plan.agent.max()) + 1, count):  # Halve the heaviest zone, as a cake.
        loads = np.bincount(plan.agent, weight[plan.edge] * (plan.end - plan.start))
        heavy = plan.agent == loads.argmax()
        pieces = rows_of(plan, np.flatnonzero(heavy))
        halves = restore(
            cut_tree(*tree_of(pieces, 2), 2, True), pieces.edge, pieces.start, pieces.end
        )
        halves = replace(halves, agent=np.where(halves.agent, spare, loads.argmax()))
        plan = joined([rows_of(plan, np.flatnonzero(~heavy)), halves])
    if len(np.unique(plan.agent[graph.length[plan.edge] > 0])) < count:
        return None

    amounts = weight[plan.edge] * (plan.end - plan.start)
    overlap = np.bincount(plan.agent * count + holder[plan.edge], amounts, count * count)
    heir = agents[linear_sum_assignment(overlap.reshape(count, count), maximize=True)[1]]
    return restore(replace(plan, agent=heir[plan.agent]), edge, region.start, region.end)
