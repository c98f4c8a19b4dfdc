"""The least total if zones did not have to be connected: a linear programme, and its bound.

The bound is added up from the programme's dual, a surcharge on each agent's length. Any surcharges
give a valid bound, so neither pooling similar lines nor the solver's tolerance can make it false.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.model import Allocation

if TYPE_CHECKING:
    from geocake.model import Floats, Instance, Ints
    from geocake.tendering.shares import ShareLimits

__all__ = ["Market", "Relaxed", "prices_of"]

_MOST_CELLS = 40_000  # Pools times agents. HiGHS takes about a second for this many.
_POOLING_STEPS = (1e-9, 0.01, 0.04, 0.16, 0.64, 1e9)
"""Lines are pooled if the logarithms of their prices per metre agree to one of these."""

_CHEAPEST_LOG = -700.0  # Stands for the logarithm of a price of 0.


def prices_of(instance: Instance, pieces: Allocation) -> Floats:
    """Return each piece's price (a row) from each agent, infinite if the agent may not have it."""
    densities = instance.densities
    kind = densities.kind[pieces.edge]
    weight = densities.weight[pieces.edge] * (pieces.end - pieces.start)
    prices = densities.rates.T[kind] * weight[:, None]
    if instance.barred is not None:
        prices[instance.barred.T[kind]] = np.inf
    if instance.fixed is not None:
        owner = instance.fixed[pieces.edge, None]
        prices[(owner >= 0) & (owner != np.arange(instance.n_agents))] = np.inf
    prices[instance.graph.through[pieces.edge]] = 0
    return np.asarray(prices)


class Relaxed(NamedTuple):
    """The programme's solution.

    Attributes
    ----------
    bound
        A total that no plan within the limits can beat.
    shares
        Each agent's share of the length where it is reached.
    on_least, on_most
        The surcharges: how fast the bound falls as each agent's limits are loosened.
    """

    bound: float
    shares: Floats
    on_least: Floats
    on_most: Floats

    def saving_beyond(self, limits: ShareLimits, shares: Floats) -> float:
        """Return by how much the bound falls for a plan whose shares pass their limits."""
        under = np.maximum(limits.least - shares, 0)
        over = np.maximum(shares - limits.most, 0)
        return float(self.on_least @ under + self.on_most @ over)


class Market(NamedTuple):
    """Lines with each agent's price (one row per line), and each line's share of the length."""

    prices: Floats
    shares: Floats

    @classmethod
    def of(cls, instance: Instance) -> Market:
        """Take the lines of an instance, without its through edges."""
        graph = instance.graph
        lines = Allocation.from_owners(np.zeros(graph.n_edges, dtype=np.int64)).take(~graph.through)
        return cls(prices_of(instance, lines), graph.length[lines.edge] / graph.length.sum())

    def at_mean_rates(self) -> Market:
        """Let each agent ask its mean rate for every line, as it would for a compact zone."""
        allowed = np.isfinite(self.prices)
        length = np.maximum(self.shares @ allowed, np.finfo(float).tiny)
        rate = np.where(allowed, self.prices, 0).sum(axis=0) / length
        return Market(np.where(allowed, np.outer(self.shares, rate), np.inf), self.shares)

    def relax(self, limits: ShareLimits) -> Relaxed | None:
        """Share the lines out at the least total. Return None if the limits rule that out."""
        from scipy.optimize import linprog
        from scipy.sparse import coo_array, vstack

        prices, shares = self._pooled()
        n_pools, n_agents = prices.shape
        pool, agent = np.nonzero(np.isfinite(prices))
        cell = np.arange(len(pool))
        scale = float(prices.min(axis=1).sum()) or 1.0
        # A variable is the share of the whole length that one agent takes from one pool.
        by_agent = coo_array((np.ones(len(cell)), (agent, cell)), (n_agents, len(cell)))
        result = linprog(
            prices[pool, agent] / shares[pool] / scale,
            A_ub=vstack([by_agent, -by_agent]),
            b_ub=np.r_[limits.most, -limits.least],
            A_eq=coo_array((np.ones(len(cell)), (pool, cell)), (n_pools, len(cell))),
            b_eq=shares,
        )
        if not result.success:
            return None
        on_most, on_least = scale * np.maximum(-result.ineqlin.marginals, 0).reshape(2, -1)
        surcharged = self.prices + np.outer(self.shares, on_most - on_least)
        bound = surcharged.min(axis=1).sum() - on_most @ limits.most + on_least @ limits.least
        shares = np.bincount(agent, result.x, n_agents).astype(np.float64)
        return Relaxed(float(bound), shares, on_least, on_most)

    def _pooled(self) -> Market:
        """Merge lines that the same agents may have, at the same rates or else at similar ones."""
        from scipy.sparse import csr_array

        n_lines, n_agents = self.prices.shape
        with np.errstate(divide="ignore"):
            logs = np.maximum(np.log(self.prices / self.shares[:, None]), _CHEAPEST_LOG)
        for step in _POOLING_STEPS:
            pool = _equal_rows(np.rint(logs / step))
            if (pool.max() + 1) * n_agents <= _MOST_CELLS:
                break
        pooling = csr_array((np.ones(n_lines), (pool, np.arange(n_lines))))
        return Market(pooling @ self.prices, pooling @ self.shares)


def _equal_rows(table: Floats) -> Ints:
    """Give equal rows the same number, one column at a time, which is quicker than sorting rows."""
    from pandas import factorize

    group = np.zeros(len(table), dtype=np.int64)
    for column in table.T:
        codes, values = factorize(column)
        group = factorize(group * len(values) + codes)[0]
    return group
