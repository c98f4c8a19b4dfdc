"""A limit on how little envy any plan can have."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from geocake.model import Instance

__all__ = ["envy_bound"]


def envy_bound(instance: Instance, bound: float, opposite: float | None = None) -> float:
    """Return envy that some agent has in every plan, given a `bound` on the worst load.

    An agent's loads for all the zones have the mean 1, when weighted by the targets. So if its own
    is worse than 1, the others' mean is better, and one of them is at least as good as that mean.

    Where agents are alike, the most envy is the largest load less the smallest. `opposite` is then
    a bound on the worst load in the other mode, which holds for the same plans.

    Examples
    --------
    Of three equal dead ends, one of two agents gets two.

    >>> from geocake.model import Graph, Instance
    >>> star = Instance.plain(Graph.from_edges([(0, 3), (1, 3), (2, 3)]), 2)
    >>> round(envy_bound(star, 4 / 3), 6)
    0.666667
    """
    if instance.n_agents == 1:
        return 0.0
    least = max(instance.sign * (bound - 1), 0.0) / (1 - float(instance.targets.min()))
    if opposite is not None and instance.densities.alike:
        least = max(least, instance.sign * (bound - opposite))
    return least
