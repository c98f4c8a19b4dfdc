"""Exhaustive searches, which find the best plan or prove that there is none.

They work on the graph with its through edges contracted, so they obey the audit's rule of what is
connected. ``docs/internals/balancing.md`` says which problems they reach.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from geocake.model import Allocation, Instance

__all__ = ["Proof", "close_gap"]

_NO_GAP = 1e-6
"""A plan this near to its bound is the best there is, as far as any report shows."""

_MOST_LOOPS = 20_000
"""A larger mesh has nothing for these searches, and even looking would take time."""


class Proof(NamedTuple):
    """A plan, and a worst load that no plan can beat."""

    allocation: Allocation
    bound: float


def close_gap(
    instance: Instance,
    allocation: Allocation,
    bound: float,
    *,
    time_limit: float | None = None,
    keep_plan: bool = False,
) -> Proof:
    """Bring a plan and its bound together, where the problem allows an exhaustive search.

    Parameters
    ----------
    instance, allocation
        The problem, and a valid plan for it.
    bound
        A worst load that no plan can beat.
    time_limit
        Seconds after which the search is given up.
    keep_plan
        Whether the plan must stand, so that only the bound may change.

    Examples
    --------
    A third and two thirds of this star can't be had, but the legs can be shared as 2 to 6.

    >>> import numpy as np
    >>> from dataclasses import replace
    >>> from geocake.model import Allocation, Graph, Instance
    >>> star = Graph.from_edges([(0, 1), (0, 2), (0, 3), (0, 4)], [2, 2, 2, 2])
    >>> instance = replace(Instance.plain(star, 2), targets=np.array([1 / 3, 2 / 3]))
    >>> proof = close_gap(instance, Allocation.from_owners(np.array([0, 0, 1, 1])), 1.0)
    >>> round(proof.bound, 4), instance.loads(proof.allocation).round(4)
    (1.125, array([0.75 , 1.125]))
    """
    graph = instance.graph
    gap = instance.sign * (instance.worst(instance.loads(allocation)) - bound)
    if gap < _NO_GAP or time_limit == 0 or graph.n_edges - graph.n_nodes > _MOST_LOOPS:
        return Proof(allocation, bound)

    from geocake.zoning.effort import Effort
    from geocake.zoning.exact.optimum import narrow

    with Effort(0, time_limit) as effort:
        return Proof(*narrow(instance, allocation, bound, effort, keep_plan=keep_plan))
