"""Further workloads and the agents' views of each other's zones, as sums over a plan's pieces."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from geocake.model import Allocation, Floats, Instance, Ints
from geocake.zoning.multilevel.level import FREE, Level, Tallies, index, items_of


@dataclass(frozen=True, eq=False)
class Ledger:
    """The figures of an instance that are to be kept within limits.

    With `envy_free`, each agent's view of the lines is one more workload. It has no fair part of
    its own: in every other zone it must only come to no less than in the agent's, or for a cake to
    no more.
    """

    instance: Instance
    envy_free: bool = False

    @cached_property
    def _fractions(self) -> Floats:
        """The fraction of each further workload (a row) that each edge is."""
        workloads = self.instance.workloads
        if workloads is None:
            return np.zeros((0, self.instance.graph.n_edges))
        return np.asarray(workloads.amounts / workloads.amounts.sum(axis=1, keepdims=True))

    def views(self, edge: Ints) -> Floats:
        """Return the fraction of each agent's total (a row) that each of some edges is."""
        densities = self.instance.densities
        rates = densities.rates / densities.totals[:, None]
        return np.asarray(rates[:, densities.kind[edge]] * densities.weight[edge])

    def load_of(self, edge: Ints, agent: Ints) -> Floats:
        """Return each edge's load on an agent, in the main amount (row 0) and each workload."""
        instance = self.instance
        densities = instance.densities
        main = instance.load_rates[agent, densities.kind[edge]] * densities.weight[edge]
        return np.vstack([main, self._fractions[:, edge] / instance.workload_targets[agent]])

    def loads(self, plan: Allocation) -> Floats:
        """Return each agent's (a column) load in the main amount (row 0), and in each workload."""
        by_piece = self.load_of(plan.edge, plan.agent) * (plan.end - plan.start)
        return np.array([np.bincount(plan.agent, row, self.instance.n_agents) for row in by_piece])

    def worst(self, plan: Allocation) -> float:
        """Return the worst of all the loads."""
        return self.instance.worst(self.loads(plan))

    def envies(self, plan: Allocation) -> Floats:
        """Return by how much each agent (a row) would rather have each zone (a column)."""
        instance = self.instance
        densities = instance.densities
        weight = densities.weight[plan.edge] * (plan.end - plan.start)
        where = (plan.agent, densities.kind[plan.edge])
        held = sparse.csr_array((weight, where), densities.rates.shape)
        seen = (held @ densities.rates.T).T / np.outer(densities.totals, instance.targets)
        return np.asarray(instance.sign * (seen.diagonal()[:, None] - seen))

    def envy(self, plan: Allocation) -> float:
        """Return the most envy, or 0 if envy does not matter."""
        return float(self.envies(plan).max()) if self.envy_free else 0.0

    def laid_on(self, finest: Level) -> Level:
        """Return the instance's finest level with its tallies.

        Annealing keeps the agents' own loads equal. An agent then envies a zone just if it would
        have a better load there than the zone's holder has, so each zone can be judged by itself.
        """
        instance = self.instance
        n = instance.n_agents
        n_views = n if self.envy_free else 0
        n_workloads = len(self._fractions)
        by_edge = self._fractions
        if n_views:
            by_edge = np.vstack([self.views(np.arange(instance.graph.n_edges)), by_edge])
        item = items_of(instance)
        amount = np.zeros((len(finest.length), len(by_edge)))
        for column, row in enumerate(by_edge):
            amount[:, column] = np.bincount(item, row, len(amount))

        is_view = np.arange(n_views + n_workloads) < n_views
        view_scale = -instance.sign / instance.targets
        tallies = Tallies(
            amount=amount,
            against=index(np.where(is_view, np.arange(n)[:, None], FREE)),
            scale=np.where(is_view, view_scale[:, None], 1 / instance.workload_targets[:, None]),
            due=np.where(is_view, 0.0, 1.0),
            low=np.where(is_view, -np.inf, 0.0),
            high=np.zeros(len(is_view)),
            firmness=np.ones((n, len(is_view))),
        )
        return finest._replace(tallies=tallies)
