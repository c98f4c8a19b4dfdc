"""Some pieces of a network, with all that matters for dividing them among a few agents."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from geocake.model import Allocation, Bools, Floats, Graph, Instance, Ints
from geocake.zoning.multilevel.subdivide import may_cut, restore

_FOOTHOLD = 1e-3
"""The most of an edge, and of a load, that a zone gets where it would otherwise be only a point."""

_ROUNDING = 1e-10
"""A part of an edge that is taken for a rounding error."""

_SAME_DIGITS = 13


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


@dataclass(frozen=True, eq=False)
class Region:
    """Pieces of an instance with no through edges, as the edges of a graph of their own.

    Agents are numbered from 0 here, in the order of `agents`. The pieces must hold those agents'
    depots and fixed lines, and whole units.
    """

    instance: Instance
    pieces: Allocation
    agents: Ints

    @classmethod
    def whole(cls, instance: Instance) -> Region:
        """Take every edge and every agent."""
        everything = Allocation.from_owners(np.zeros(instance.graph.n_edges, np.int64))
        return cls(instance, everything, np.arange(instance.n_agents))

    @classmethod
    def of(cls, instance: Instance, pieces: Allocation) -> Region:
        """Take some whole zones of a tidy plan, and their agents."""
        return cls(instance, pieces, np.unique(pieces.agent))

    @cached_property
    def zone(self) -> Ints:
        """For each edge, the agent that has it now."""
        return np.searchsorted(self.agents, self.pieces.agent)

    @cached_property
    def role(self) -> Ints:
        """For each agent, a label that it shares with those that could swap zones with it."""
        rates = self.instance.load_rates[self.agents]
        # Rates that differ only by rounding are the same, since they come from a division.
        alike = np.unique(np.round(rates / rates.max(), _SAME_DIGITS), axis=0, return_inverse=True)
        return np.where(self.instance.tied[self.agents], -1 - self.agents, alike[1].ravel())

    @property
    def interchangeable(self) -> bool:
        """Whether it makes no difference which agent gets which zone."""
        return bool((self.role == self.role[0]).all())

    @cached_property
    def graph(self) -> Graph:
        """The graph with an edge for each piece."""
        return piece_graph(self.instance.graph, self.pieces)

    @cached_property
    def ends(self) -> Ints:
        """The node of each edge end. Edge e has its tail at 2e and its head at 2e + 1."""
        return np.stack([self.graph.tail, self.graph.head], axis=1).ravel()

    @property
    def n_loops(self) -> int:
        """The number of independent cycles."""
        return self.graph.n_edges - self.graph.n_nodes + 1

    @cached_property
    def cuttable(self) -> Bools:
        """For each edge, whether it may be cut."""
        return may_cut(self.instance)[self.pieces.edge]

    @cached_property
    def units(self) -> Ints:
        """For each edge, its unit or -1."""
        if self.instance.units is None:
            return np.full(len(self.pieces), -1)
        return self.instance.units[self.pieces.edge]

    @cached_property
    def fixed(self) -> Ints:
        """For each edge, the agent that must get it, or -1."""
        if self.instance.fixed is None:
            return np.full(len(self.pieces), -1)
        owner = self.instance.fixed[self.pieces.edge]
        return np.where(owner < 0, -1, np.searchsorted(self.agents, owner))

    @cached_property
    def depots(self) -> Ints:
        """For each agent, the node that it must hold, or -1."""
        if self.instance.depots is None:
            return np.full(len(self.agents), -1)
        graph = self.instance.graph
        pieces = self.pieces
        node_here = np.full(graph.n_nodes + 1, -1)  # The last entry answers for no depot.
        node_here[graph.tail[pieces.edge[pieces.start == 0]]] = self.graph.tail[pieces.start == 0]
        node_here[graph.head[pieces.edge[pieces.end == 1]]] = self.graph.head[pieces.end == 1]
        return node_here[self.instance.depots[self.agents]]

    @cached_property
    def load(self) -> Floats:
        """Each edge's (row) load on each agent (column), infinite if it may not take the edge."""
        instance = self.instance
        pieces = self.pieces
        kind = instance.densities.kind[pieces.edge]
        weight = instance.densities.weight[pieces.edge] * (pieces.end - pieces.start)
        load = np.ascontiguousarray(instance.load_rates[self.agents].T[kind] * weight[:, None])
        if instance.barred is not None:
            load[instance.barred[self.agents].T[kind]] = np.inf
        owner = self.fixed[:, None]
        load[(owner >= 0) & (owner != np.arange(len(self.agents)))] = np.inf
        return load

    @cached_property
    def price(self) -> Floats:
        """Weights for the agents' loads that add up to 1: their shares."""
        targets = self.instance.targets[self.agents]
        return np.asarray(targets / targets.sum())

    @cached_property
    def measure(self) -> Floats:
        """Each edge's best priced load. The sum is a worst load that no division can beat."""
        sign = self.instance.sign
        best = np.where(np.isinf(self.load), np.inf, sign * self.load * self.price).min(axis=1)
        return np.asarray(sign * np.nan_to_num(best, posinf=0))

    def worst(self, plan: Allocation) -> float:
        """Return the worst load that a plan of the instance gives to the region's agents."""
        return self.instance.worst(self.instance.loads(plan)[self.agents])

    def lay(self, edge: Ints, agent: Ints, part: Floats) -> Allocation:
        """Return the instance's pieces, given those of the edges here in order from each tail.

        A `part` may be 0, which stands for the limit of ever shorter pieces. Such a piece is
        dropped, unless its zone has nothing else.
        """
        part = np.where(part < _ROUNDING, 0.0, part)
        is_point = (np.bincount(agent, part) == 0)[agent]
        part[is_point] = _FOOTHOLD / np.maximum(self.load[edge, agent][is_point], 1)
        rows = np.flatnonzero(part)
        rows = rows[np.argsort(edge[rows], kind="stable")]
        edge = edge[rows]
        part = part[rows] / np.bincount(edge, part[rows])[edge]

        start = np.zeros(len(rows))
        end = np.ones(len(rows))
        for row in np.flatnonzero(edge[1:] == edge[:-1]):  # There are fewer cuts than agents.
            end[row] = min(start[row] + part[row], 1.0)
            start[row + 1] = end[row]
        return self.restore(Allocation(edge, start, end, agent[rows]), self.role)

    def restore(self, plan: Allocation, role: Ints) -> Allocation:
        """Turn an allocation of the edges here into one of the instance.

        Agents with the same `role` swap zones, so that they keep as much as they can.
        """
        n = len(self.agents)
        metres = self.graph.length[plan.edge] * (plan.end - plan.start)
        kept = np.bincount(plan.agent * n + self.zone[plan.edge], metres, n * n).reshape(n, n)
        _, heir = linear_sum_assignment(np.where(role[:, None] == role, -kept, np.inf))
        renamed = replace(plan, agent=self.agents[heir[plan.agent]])
        return restore(renamed, self.pieces.edge, self.pieces.start, self.pieces.end)
