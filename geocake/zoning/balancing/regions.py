"""Divide the pieces of some neighbouring zones anew, as a tree, among the same agents."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from geocake.model import Allocation, Bools, Floats, Graph, Instance
from geocake.zoning.multilevel.subdivide import may_cut, restore
from geocake.zoning.trees.loops import LoopSearch, search_openings
from geocake.zoning.trees.sweep import Closings, cut_tree, sweep_work
from geocake.zoning.trees.tree import Tree, open_loops

_STEPS_PER_LOOP = (5, 1000)
"""With fewer moves than the first, a search for openings is hopeless. It never needs the second."""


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
    search: LoopSearch,
    rng: np.random.Generator,
) -> Allocation | None:
    """Return the region with the best worst load found, or None if it is too tangled.

    Each piece weighs what it does to its present agent. That is exact where agents and targets are
    alike, and otherwise serves while zones stay roughly in place. Loops start out open where
    `remoteness`, which has a value for each edge, is highest.
    """
    agents, holder = np.unique(region.agent, return_inverse=True)
    count, cake, edge = len(agents), instance.mode == "cake", region.edge
    graph, densities = piece_graph(instance.graph, region), instance.densities
    loops = graph.n_edges - graph.n_nodes + 1
    weight = instance.load_rates[region.agent, densities.kind[edge]] * densities.weight[edge]
    work = sweep_work(graph)
    steps = min(search.steps * graph.n_edges // work, _STEPS_PER_LOOP[1] * loops)
    if steps < _STEPS_PER_LOOP[0] * loops or work > 10 * graph.n_edges + 10**6 or not weight.any():
        return None

    weight *= region.end - region.start
    weighted = _WeightedGraph(graph, weight, may_cut(instance)[edge], remoteness[edge])
    tree = weighted.tree(count)
    search_openings(tree, Closings.for_graph(graph), count, cake, search._replace(steps=steps), rng)
    plan = cut_tree(graph, tree, count, cake)
    for spare in range(int(plan.agent.max()) + 1, count):
        plan = _halve_heaviest(weighted, plan, spare)
    if len(np.unique(plan.agent[graph.length[plan.edge] > 0])) < count:
        return None

    overlap = np.bincount(plan.agent * count + holder[plan.edge], weighted.weigh(plan), count**2)
    agent_of_zone = agents[linear_sum_assignment(overlap.reshape(count, count), maximize=True)[1]]
    return restore(replace(plan, agent=agent_of_zone[plan.agent]), edge, region.start, region.end)


class _WeightedGraph(NamedTuple):
    """A graph with all that a tree needs to know of its edges."""

    graph: Graph
    weight: Floats
    cuttable: Bools
    remoteness: Floats

    def weigh(self, pieces: Allocation) -> Floats:
        return self.weight[pieces.edge] * (pieces.end - pieces.start)

    def under(self, pieces: Allocation) -> _WeightedGraph:
        graph, edge = piece_graph(self.graph, pieces), pieces.edge
        return _WeightedGraph(graph, self.weigh(pieces), self.cuttable[edge], self.remoteness[edge])

    def tree(self, zones: int) -> Tree:
        weight = self.weight * zones / (self.weight.sum() or 1)
        return Tree.over(self.graph, weight, self.cuttable, open_loops(self.graph, self.remoteness))


def _halve_heaviest(weighted: _WeightedGraph, plan: Allocation, spare: int) -> Allocation:
    """Give a spare agent part of the heaviest zone. Divided as a cake, neither part is empty."""
    amounts = weighted.weigh(plan)
    divisible = np.bincount(plan.agent, (amounts > 0) * (1 + weighted.cuttable[plan.edge])) > 1
    heaviest = np.argmax(np.bincount(plan.agent, amounts) * divisible)
    pieces = plan.take(plan.agent == heaviest)
    zone = weighted.under(pieces)
    halves = cut_tree(zone.graph, zone.tree(2), 2, cake=True)
    halves = replace(halves, agent=np.where(halves.agent, spare, heaviest))
    rest = plan.take(plan.agent != heaviest)
    return Allocation.concatenate(
        [rest, restore(halves, pieces.edge, pieces.start, pieces.end)]
    ).tidy()
