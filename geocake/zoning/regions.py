"""Divide a whole plan, or a few neighbouring zones of it, anew as a tree."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from geocake.model import Allocation, Bools, Floats, Graph, Instance, Ints
from geocake.zoning.sparse import Quest, cut_tree, open_loops, search_openings
from geocake.zoning.subdivide import Subdivision, may_cut
from geocake.zoning.trees import Tree


@dataclass(frozen=True, eq=False)
class TreeDivider:
    """Divides by one weight to an edge, which is exact where agents and targets are alike.

    Otherwise each edge weighs what it does to its `holder` in a plan in hand, which serves while
    zones stay roughly in place. Loops start out open where `remoteness` is highest.
    """

    instance: Instance
    holder: Ints
    remoteness: Floats

    @property
    def weight(self) -> Floats:
        """Each edge's load on its holder."""
        densities = self.instance.densities
        return np.asarray(self.instance.load_rates[self.holder, densities.kind] * densities.weight)

    def divide(self, quest: Quest, rng: np.random.Generator) -> Allocation | None:
        """Return a plan, or None if some zone would be empty."""
        instance, weight = self.instance, self.weight
        n, cake = instance.n_agents, instance.mode == "cake"
        tree = _tree(instance.graph, weight, may_cut(instance), self.remoteness, n)
        search_openings(tree, n, cake, quest, rng)
        plan = cut_tree(instance.graph, tree, n, cake)
        for spare in range(int(plan.agent.max()) + 1, n):
            heaviest = np.argmax(self._loads(plan, weight))
            plan = self._redivide(plan, np.array([heaviest, spare]), weight, cake=True)
        if len(np.unique(plan.agent)) < n:
            return None
        return self._hand_out(self._even_out(plan, weight, rng), weight)

    def _loads(self, plan: Allocation, weight: Floats) -> Floats:
        amounts = weight[plan.edge] * (plan.end - plan.start)
        return np.bincount(plan.agent, amounts, self.instance.n_agents).astype(np.float64)

    def _redivide(self, plan: Allocation, zones: Ints, weight: Floats, *, cake: bool) -> Allocation:
        """Share the pieces of some zones, which together are connected, among the same zones."""
        inside = np.isin(plan.agent, zones)
        region = replace(plan, agent=inside.astype(np.int64)).tidy()
        rows = region.agent == 1
        edge, start, end = region.edge[rows], region.start[rows], region.end[rows]
        graph = _piece_graph(self.instance.graph, edge, start, end)
        cuttable = may_cut(self.instance)[edge]
        tree = _tree(
            graph, weight[edge] * (end - start), cuttable, self.remoteness[edge], len(zones)
        )
        new = Subdivision(self.instance, edge, start, end).restore(
            cut_tree(graph, tree, len(zones), cake)
        )
        return Allocation(
            np.r_[plan.edge[~inside], new.edge],
            np.r_[plan.start[~inside], new.start],
            np.r_[plan.end[~inside], new.end],
            np.r_[plan.agent[~inside], zones[new.agent]],
        ).tidy()

    def _even_out(self, plan: Allocation, weight: Floats, rng: np.random.Generator) -> Allocation:
        """Level the zones that the worst load leaves free, a few neighbours at a time."""
        instance, loads = self.instance, self._loads(plan, weight)
        sign = 1 if instance.mode == "chore" else -1
        for turn in range(min(4 * instance.n_agents, 1_000_000 // len(plan))):
            if np.ptp(loads) < 0.01:
                break
            slack = (loads - instance.worst(loads)) ** 2
            zones = np.array([rng.choice(len(loads), p=slack / slack.sum())])
            for _ in range(min(len(loads) - 1, rng.integers(1, 5))):
                zones = np.append(zones, rng.choice(_neighbours(instance.graph, plan, zones)))
            trial = self._redivide(plan, zones, weight, cake=turn % 2 == 0)
            after = self._loads(trial, weight)
            no_worse = sign * (instance.worst(after) - instance.worst(loads)) < 1e-12
            if no_worse and after.min() > 0 and after.var() < loads.var() - 1e-6:
                plan, loads = trial, after
        return plan

    def _hand_out(self, plan: Allocation, weight: Floats) -> Allocation:
        """Give each zone to the agent that held most of it."""
        n = self.instance.n_agents
        amounts = weight[plan.edge] * (plan.end - plan.start)
        overlap = np.bincount(plan.agent * n + self.holder[plan.edge], amounts, n * n)
        agent = linear_sum_assignment(overlap.reshape(n, n), maximize=True)[1]
        return replace(plan, agent=agent[plan.agent])


def _tree(graph: Graph, weight: Floats, cuttable: Bools, remoteness: Floats, n: int) -> Tree:
    return Tree.over(
        graph, weight * n / (weight.sum() or 1), cuttable, open_loops(graph, remoteness)
    )


def _piece_graph(graph: Graph, edge: Ints, start: Floats, end: Floats) -> Graph:
    """Return the graph whose edges are these pieces. A cut end is a dead end."""
    loose = graph.n_nodes + 2 * np.arange(len(edge))
    tail = np.where(start == 0, graph.tail[edge], loose)
    head = np.where(end == 1, graph.head[edge], loose + 1)
    tail, head = np.unique([tail, head], return_inverse=True)[1].reshape(2, -1)
    part = end - start
    return Graph(tail, head, graph.length[edge] * part, graph.distance[edge] * part)


def _neighbours(graph: Graph, plan: Allocation, zones: Ints) -> Ints:
    """Return the other zones that touch these."""
    inside = np.isin(plan.agent, zones)
    tail = np.where(plan.start == 0, graph.tail[plan.edge], graph.n_nodes + np.arange(len(plan)))
    head = np.where(plan.end == 1, graph.head[plan.edge], graph.n_nodes + np.arange(len(plan)) + 1)
    touched = np.zeros(graph.n_nodes + len(plan) + 1, dtype=bool)
    touched[tail[inside]] = touched[head[inside]] = True
    return np.unique(plan.agent[~inside & (touched[tail] | touched[head])])
