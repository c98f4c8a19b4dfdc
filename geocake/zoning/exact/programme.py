"""Find any valid plan for a small problem, or rule one out, with a mixed-integer programme.

Each end of an edge has one holder. An agent that holds both ends holds the whole edge, and may pass
over it. Each zone has a root, from which a flow over its whole edges must reach every node where it
holds an end. Or else the zone is an island inside one edge.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp

from geocake.model import Allocation, Floats, Instance, Ints
from geocake.zoning.exact.outcome import NoPlanExistsError
from geocake.zoning.trees.region import Region

_MOST_CELLS = 5_000
"""The most edges times agents. HiGHS seldom gets anywhere with a larger programme."""

_MOST_SECONDS = 30.0
"""A long wait is still better than a refusal that need not be."""

_INFEASIBLE = 2


def any_by_programme(instance: Instance) -> Allocation | None:
    """Return a plan in which every agent has a zone, or None if the problem is too large to tell.

    Raises
    ------
    NoPlanExistsError
        If there is no such plan.
    """
    if instance.graph.n_edges * instance.n_agents > _MOST_CELLS:
        return None
    programme = _Programme(Region.whole(instance))
    result = programme.solve()
    if result.status == _INFEASIBLE:
        raise NoPlanExistsError
    return None if result.x is None else programme.plan(result.x)


def _singly(columns: Ints) -> Ints:
    """Give each variable a row of its own."""
    return columns.reshape(-1, 1)


class _Programme:
    """The variables are arrays of column numbers, whose last axis goes by agent.

    They say whether an agent `holds` each end, has an `island` in each edge, or has it `whole`.
    """

    def __init__(self, region: Region) -> None:
        self.region = region
        self._upper: list[Floats] = []
        self._integral: list[Floats] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._limits: list[Floats] = []

        allowed = np.isfinite(region.load)
        self.holds = self._variables(np.repeat(allowed, 2, axis=0), integral=True)
        self.island = self._variables(allowed & region.cuttable[:, None], integral=True)
        self.whole = self._variables(allowed)
        self._share_edges()
        self._connect_zones()
        self._keep_units()

    def solve(self) -> OptimizeResult:
        upper = np.concatenate(self._upper)
        row, column, value = map(np.concatenate, zip(*self._entries, strict=True))
        low, high = np.concatenate(self._limits).T
        rows = sparse.csr_array((value, (row, column)), shape=(len(low), len(upper)))
        return milp(
            np.zeros(len(upper)),
            integrality=np.concatenate(self._integral),
            bounds=Bounds(0, upper),
            constraints=LinearConstraint(rows, low, high),
            options={"time_limit": _MOST_SECONDS},
        )

    def plan(self, solution: Floats) -> Allocation:
        """Return the plan of a solution. Those who share an edge get equal parts of it."""
        n_edges = self.region.graph.n_edges
        at_tail, at_head = solution[self.holds].argmax(axis=1).reshape(-1, 2).T
        cut = np.flatnonzero(at_tail != at_head)
        island_edge, islander = np.nonzero(solution[self.island] > 0.5)
        edge = np.r_[:n_edges, island_edge, cut]
        agent = np.r_[at_tail, islander, at_head[cut]]
        return self.region.lay(edge, agent, np.ones(len(edge)))

    def _share_edges(self) -> None:
        tail = _singly(self.holds[0::2])
        head = _singly(self.holds[1::2])
        whole = _singly(self.whole)
        self._rows(1, 1, (1, self.holds))
        self._rows(0, np.inf, (1, tail), (-1, whole))
        self._rows(0, np.inf, (1, head), (-1, whole))
        self._rows(-np.inf, 1, (1, tail), (1, head), (-1, whole))
        self._rows(1, 1, (1, self.whole[~self.region.cuttable]))
        # An island lies only in an edge that is cut.
        edge, agent = np.nonzero(np.isfinite(self.region.load))
        self._rows(0, 1, (1, self.island[edge, agent, None]), (1, self.whole[edge]))

    def _connect_zones(self) -> None:
        region = self.region
        n = len(region.agents)
        n_nodes = region.graph.n_nodes
        may_be_root = (region.depots < 0) | (np.arange(n_nodes)[:, None] == region.depots)
        root = self._variables(may_be_root, integral=True)
        present = self._variables(np.ones((n_nodes, n)))
        leaving = self._variables(np.full(self.holds.shape, n_nodes))
        self._rows(1, 1, (1, root.T), (1, self.island.T))
        self._rows(0, 0, (1, self.island.T[region.depots >= 0]))
        self._rows(0, 1, (1, _singly(present[region.ends])), (-1, _singly(self.holds)))
        whole = np.repeat(self.whole, 2, axis=0)
        self._rows(0, np.inf, (n_nodes - 1, _singly(whole)), (-1, _singly(leaving)))
        for node in range(n_nodes):
            ends = np.flatnonzero(region.ends == node)
            # A root is a node of its zone, and each of the others uses up a unit of flow.
            self._rows(0, np.inf, (1, self.holds[ends].T), (-1, root[node, :, None]))
            self._rows(
                0,
                np.inf,
                (1, leaving[ends ^ 1].T),
                (-1, leaving[ends].T),
                (n_nodes, root[node, :, None]),
                (-1, present[node, :, None]),
            )

    def _keep_units(self) -> None:
        units = self.region.units
        edges = np.flatnonzero(units >= 0)
        edges = edges[np.argsort(units[edges], kind="stable")]
        follows = np.flatnonzero(np.diff(units[edges]) == 0)
        one = _singly(self.whole[edges[follows]])
        other = _singly(self.whole[edges[follows + 1]])
        self._rows(0, 0, (1, one), (-1, other))

    def _variables(self, upper: Any, *, integral: bool = False) -> Ints:
        """Add variables between 0 and `upper`, and return their columns in the same shape."""
        first = sum(map(len, self._upper))
        self._upper.append(upper.astype(np.float64).ravel())
        self._integral.append(np.full(upper.size, float(integral)))
        return np.arange(first, first + upper.size).reshape(upper.shape)

    def _rows(self, low: Any, high: Any, *terms: tuple[Any, Ints]) -> None:
        """Keep a sum between limits in each row. A term is coefficients and a table of columns."""
        first = sum(map(len, self._limits))
        count = len(terms[0][1])
        rows = np.arange(first, first + count)[:, None]
        for coefficients, columns in terms:
            row, column, value = np.broadcast_arrays(rows, columns, coefficients)
            self._entries.append((row.ravel(), column.ravel(), value.astype(np.float64).ravel()))
        self._limits.append(np.c_[np.full(count, low), np.full(count, high)].astype(np.float64))
