"""What depots and fixed lines force, by tying zones to places."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.certificate.prices import fixed_loads
from geocake.model.bridges import shortest_paths

if TYPE_CHECKING:
    from geocake.model import Floats, Instance, Ints
    from geocake.model.bridges import Bridges

_MOST_SEARCHES = 6


def _anchors(instance: Instance) -> Ints:
    """Return for each agent a node that its zone must touch, or -1."""
    anchor = np.full(instance.n_agents, -1)
    if instance.fixed is not None:
        edges = np.flatnonzero(instance.fixed >= 0)
        agents, first = np.unique(instance.fixed[edges], return_index=True)
        anchor[agents] = instance.graph.tail[edges[first]]
    if instance.depots is not None:
        anchor = np.where(instance.depots >= 0, instance.depots, anchor)
    return anchor


def shut_in(
    instance: Instance, bridges: Bridges, prices: Floats, amount: Floats
) -> tuple[float, int] | None:
    """Return the bound, and its node, from zones that start on one side of a bridge.

    All but one of them must stay there. They share that side's cake, or leave the other side's
    chore to the rest. `amount` is the measure of each edge at these prices.
    """
    anchor, graph, count = _anchors(instance), instance.graph, len(bridges.parent)
    tied = anchor >= 0
    if count == 1 or np.count_nonzero(tied) < 2:
        return None
    lower_end = np.maximum(bridges.block[graph.tail], bridges.block[graph.head])
    branch = bridges.below(np.bincount(lower_end, amount, count))[1:]
    tied_below = bridges.below(np.bincount(bridges.block[anchor[tied]], prices[tied], count))[1:]
    # The first row is for the lower side of each bridge and the second for the upper.
    within = np.array([branch, amount.sum() - branch + amount[bridges.edge[1:]]])
    confined = np.array([tied_below, prices[tied].sum() - tied_below]) - prices[tied].max()
    # The small terms lean each ratio to the safe side of its rounding.
    if instance.mode == "chore":
        bounds = (amount.sum() - within - 1e-12) / (1 + 1e-12 - np.maximum(confined, 0))
    else:
        bounds = (np.maximum(within, 0) + 1e-12) / np.maximum(confined - 1e-12, 1e-100)
    side, row = np.unravel_index(np.argmax(instance.sign * bounds), bounds.shape)
    edge, lower = bridges.edge[row + 1], bridges.top[row + 1]
    node = graph.tail[edge] + graph.head[edge] - lower if side else lower
    return float(bounds[side, row]), int(node)


def longest_tie(instance: Instance) -> tuple[float, int] | None:
    """Return the largest chore, and its agent, of fixed lines and the way between the furthest two.

    Only the agents with the most fixed load are tried, since each needs a search of the graph.
    """
    if instance.mode != "chore" or instance.fixed is None:
        return None
    graph, amounts = instance.graph, instance.densities
    held, anchor, found = fixed_loads(instance), _anchors(instance), []
    owners = np.unique(instance.fixed[instance.fixed >= 0])
    for agent in owners[np.argsort(-held[owners], kind="stable")][:_MOST_SEARCHES].tolist():
        own = instance.fixed == agent
        cost = instance.load_rates[agent, amounts.kind] * amounts.weight
        cost[instance.fixed >= 0] = np.inf
        if instance.barred is not None:
            cost[instance.barred[agent, amounts.kind] & (amounts.weight > 0)] = np.inf
        cost[own] = 0
        way = shortest_paths(graph, anchor[agent], cost)[0][graph.tail[own]]
        found.append((float(held[agent] + way[np.isfinite(way)].max(initial=0)), agent))
    return max(found, default=None)
