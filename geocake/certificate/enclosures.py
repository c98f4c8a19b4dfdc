"""What follows where some lines are closed to a zone, and so cut the network into parts for it.

A zone is connected, so it lies within one part. Lines are closed to an agent by its bars and by
the lines fixed to others, and a unit is closed to all but the one agent who gets it.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.certificate.anchors import anchors
from geocake.model.groups import components

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Graph, Instance, Ints

__all__ = ["fenced_in", "left_to_owner"]

_MOST_PASSES = 12  # Each is a pass over the whole graph. The most restricted agents come first.
_MOST_UNITS = 4  # Only the largest units cut much off.
_BISECTIONS = 50
_MARGIN = 1e-11  # Leans each bound to the safe side of its rounding.


def fenced_in(instance: Instance, prices: Floats, amount: Floats) -> tuple[float, int] | None:
    """Return the bound from agents who can reach too little, and the agent who is shortest of it.

    `amount` is the measure of each edge at these prices. Of a cake, such an agent can't get its
    part. Of a chore, the others must take what it can't.
    """
    densities = instance.densities
    anchor = anchors(instance)
    reach = np.full(instance.n_agents, np.inf)
    for agent in np.argsort(-_closed_weight(instance), kind="stable")[:_MOST_PASSES].tolist():
        own = instance.load_rates[agent, densities.kind] * densities.weight
        part, sizes = _parts(
            instance.graph, _open_to(instance, agent), amount if instance.mode == "chore" else own
        )
        reach[agent] = sizes.max() if anchor[agent] < 0 else sizes[part[anchor[agent]]]
    if instance.mode == "cake":
        return float(reach.min() * (1 + _MARGIN)), int(reach.argmin())

    # At a worst load L, a zone holds at most its price times L, and at most its reach. That sum is
    # also below what it would be if only the k zones that fill up first were held to their reach.
    priced = np.flatnonzero(prices > 0)
    order = priced[np.argsort(reach[priced] / prices[priced], kind="stable")]
    left = amount.sum() * (1 - _MARGIN) - np.cumsum(reach[order])[:-1]
    bounds = left / np.cumsum(prices[order][::-1])[::-1][1:]
    return (float(bounds.max()), int(order[0])) if len(bounds) else None


def left_to_owner(instance: Instance, amount: Floats) -> float | None:
    """Return a zone size, in `amount`, that one of the largest units rules out.

    The unit's owner must also take every part beyond it that does not get a zone of its own.
    """
    assert instance.units is not None
    in_unit = instance.units >= 0
    if not in_unit.any():
        return None
    unit_size = np.bincount(instance.units[in_unit], amount[in_unit])
    found = []
    for unit in np.argsort(-unit_size, kind="stable")[:_MOST_UNITS]:
        sizes = _parts(instance.graph, instance.units != unit, amount)[1]
        found.append(_tightest_beside(sizes[sizes > 0], float(unit_size[unit]), instance))
    return max(found) if instance.mode == "chore" else min(found)


def _tightest_beside(sizes: Floats, unit_size: float, instance: Instance) -> float:
    """Find by bisection the size at which the other zones just fit in the parts beside a unit."""
    others = instance.n_agents - 1
    total = unit_size + float(sizes.sum())
    low = 0.0
    high = total
    for _ in range(_BISECTIONS):
        size = (low + high) / 2 or np.finfo(float).tiny
        full, rest = np.divmod(sizes, size)
        if instance.mode == "cake":
            is_too_small = full.sum() >= others
        else:
            # The other zones take most if each is full, or else takes the largest rest of a part.
            n_full = int(min(full.sum(), others))
            taken = n_full * size + np.sort(rest)[::-1][: others - n_full].sum()
            is_too_small = total - taken > size
        if is_too_small:
            low = size
        else:
            high = size
    return low - _MARGIN * total if instance.mode == "chore" else high + _MARGIN * total


def _open_to(instance: Instance, agent: int) -> Bools:
    is_open = np.ones(instance.graph.n_edges, dtype=bool)
    if instance.barred is not None:
        is_open &= ~instance.barred[agent, instance.densities.kind]
    if instance.fixed is not None:
        is_open &= (instance.fixed < 0) | (instance.fixed == agent)
    return is_open


def _closed_weight(instance: Instance) -> Floats:
    """Return how much of the network each agent is barred from."""
    if instance.barred is None:
        return np.zeros(instance.n_agents)
    return np.asarray(instance.barred @ instance.densities.kind_weight)


def _parts(graph: Graph, is_open: Bools, amount: Floats) -> tuple[Ints, Floats]:
    """Return the part of each node, and the amount in each part, over the open edges."""
    part = components(graph.n_nodes, graph.tail[is_open], graph.head[is_open])
    sizes = np.bincount(part[graph.tail[is_open]], amount[is_open], part.max() + 1)
    return part, sizes.astype(np.float64)
