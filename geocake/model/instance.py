"""A division problem: a graph, what each agent makes of each edge, and what is asked for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from geocake.model.plane import on_a_plane

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from geocake.model.allocation import Allocation
    from geocake.model.arrays import Bools, Floats, Ints
    from geocake.model.graph import Graph
    from geocake.model.network import Polylines

Mode = Literal["chore", "cake"]


@dataclass(frozen=True, eq=False)
class Densities:
    """Each agent's cost or value of each edge, spread evenly along the edge.

    Edges on which the agents' amounts stand in the same ratios are of one kind. Agent i's amount
    for edge e is ``rates[i, kind[e]] * weight[e]``, so a few rate classes need no table of agents
    by edges.
    """

    rates: Floats
    kind: Ints
    weight: Floats

    @classmethod
    def identical(cls, weight: ArrayLike, n_agents: int) -> Densities:
        """Give every agent the same amounts."""
        amounts = np.array(weight, dtype=np.float64)
        return cls(np.ones((n_agents, 1)), np.zeros(len(amounts), dtype=np.int64), amounts)

    @classmethod
    def from_table(cls, amounts: ArrayLike) -> Densities:
        """Take amounts from a table with one row per agent and one column per edge.

        >>> Densities.from_table([[1, 3], [2, 2]]).totals
        array([4., 4.])
        """
        table = np.array(amounts, dtype=np.float64)
        return cls(table, np.arange(table.shape[1]), np.ones(table.shape[1]))

    @cached_property
    def kind_weight(self) -> Floats:
        """The total weight of each kind."""
        return np.bincount(self.kind, self.weight, self.rates.shape[1]).astype(np.float64)

    @cached_property
    def totals(self) -> Floats:
        """Each agent's amount for the whole graph."""
        return np.asarray((self.rates * self.kind_weight).sum(axis=1))

    @cached_property
    def alike(self) -> bool:
        """Whether all agents agree on the fraction of the whole that each edge is."""
        unit = self.rates[:, self.kind_weight > 0] / self.totals[:, None]
        return bool(np.allclose(unit, unit[0], rtol=1e-12, atol=0))

    def of(self, agent: int) -> Floats:
        """Return one agent's amount for every edge."""
        return np.asarray(self.rates[agent, self.kind] * self.weight)

    def of_pieces(self, allocation: Allocation) -> Floats:
        """Return the amount of each piece to the agent that holds it."""
        edge = allocation.edge
        whole = self.rates[allocation.agent, self.kind[edge]] * self.weight[edge]
        return whole * (allocation.end - allocation.start)


@dataclass(frozen=True, eq=False)
class Workloads:
    """Further amounts to even out, on which all agents agree.

    Attributes
    ----------
    names
        Each workload as the user wrote it.
    amounts
        A row for each workload, with its amount on each edge, spread evenly along the edge. Every
        row's total is positive.
    """

    names: tuple[str, ...]
    amounts: Floats

    def on(self, edges: Ints, part: Floats | float = 1.0) -> Workloads:
        """Return the workloads of a graph whose edges are these `edges`, or a `part` of each."""
        return Workloads(self.names, self.amounts[:, edges] * part)


@dataclass(frozen=True, eq=False)
class Instance:
    """Everything that a divider needs to know.

    Attributes
    ----------
    graph
        A connected graph.
    densities
        The agents' amounts. Every agent's total is positive.
    mode
        ``"chore"`` keeps the largest load low, and ``"cake"`` keeps the smallest high.
    names
        The agents' names.
    targets
        The fraction of its own total that each agent should get. They add up to 1.
    depots
        For each agent, a node that its zone must hold, or -1. None if no agent has one. A zone
        holds the nodes that it touches, and those that it reaches over through edges.
    fixed
        For each edge, the agent that must get all of it, or -1. None if no edge is fixed.
    barred
        For each agent and kind, whether the agent may not get such edges. None if nobody is barred.
    whole
        For each edge, whether it may not be cut. None if all may be.
    yards
        For each agent, a node from which its crew drives to its zone over any edge, or -1. The zone
        should be near it, but need not touch it. None if no agent drives. No agent has both a
        depot and a yard.
    units
        For each edge, the connected group of edges that must go to one agent with it, or -1. Groups
        are numbered from 0 without gaps. None if there are none.
    streets
        For each edge, its street, or -1, numbered like `units`. Short streets are best kept whole,
        but that is no rule. None if no line has a name.
    workloads
        What is to be evened out beside the agents' amounts. None if nothing is.
    shares
        The fraction of each such workload that each agent should get. None for the `targets`.
    courses
        Where each edge runs, by which scraps are told. None for a bare graph.
    """

    graph: Graph
    densities: Densities
    mode: Mode
    names: tuple[str, ...]
    targets: Floats
    depots: Ints | None = None
    fixed: Ints | None = None
    barred: Bools | None = None
    whole: Bools | None = None
    yards: Ints | None = None
    units: Ints | None = None
    streets: Ints | None = None
    workloads: Workloads | None = None
    shares: Floats | None = None
    courses: Polylines | None = None

    @classmethod
    def plain(cls, graph: Graph, agents: int | Densities, mode: Mode = "chore") -> Instance:
        """Pose the paper's problem, with equal targets. A count of agents goes by length."""
        densities = Densities.identical(graph.length, agents) if isinstance(agents, int) else agents
        count = len(densities.rates)
        names = tuple(f"Zone {number + 1}" for number in range(count))
        return cls(graph, densities, mode, names, np.full(count, 1 / count))

    @property
    def n_agents(self) -> int:
        """The number of agents."""
        return len(self.names)

    @property
    def equal_targets(self) -> bool:
        """Whether every agent has the same target."""
        return bool(np.allclose(self.targets, self.targets[0], rtol=1e-12, atol=0))

    @property
    def sign(self) -> int:
        """1 for a chore and -1 for a cake. A load times this is one to keep low."""
        return 1 if self.mode == "chore" else -1

    @property
    def tied(self) -> Bools:
        """For each agent, whether it has a depot, a fixed line or a bar."""
        tied = np.zeros(self.n_agents, dtype=bool)
        if self.depots is not None:
            tied |= self.depots >= 0
        if self.fixed is not None:
            tied[self.fixed[self.fixed >= 0]] = True
        if self.barred is not None:
            tied |= self.barred.any(axis=1)
        return tied

    @property
    def workload_targets(self) -> Floats:
        """The fraction of each further workload that each agent should get."""
        return self.targets if self.shares is None else self.shares

    @cached_property
    def plane(self) -> Polylines | None:
        """The `courses` laid out flat in metres, or None if they are unknown or not to scale."""
        return None if self.courses is None else on_a_plane(self.courses, self.graph.distance)

    @cached_property
    def load_rates(self) -> Floats:
        """The load that a unit of weight of each kind puts on each agent."""
        return self.densities.rates / (self.densities.totals * self.targets)[:, None]

    def loads(self, allocation: Allocation) -> Floats:
        """Return each agent's fraction of its own total, divided by its target."""
        amounts = np.bincount(allocation.agent, self.densities.of_pieces(allocation), self.n_agents)
        return amounts / (self.densities.totals * self.targets)

    def worst(self, loads: Floats) -> float:
        """Return the largest load of a chore, or the smallest of a cake."""
        return float(loads.max() if self.mode == "chore" else loads.min())
