"""What depots and fixed lines force, by tying zones to places."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.certificate.prices import fixed_loads
from geocake.model.bridges import shortest_paths

if TYPE_CHECKING:
    from geocake.model import Floats, Instance, Ints
    from geocake.model.bridges import Bridges

_MOST_SEARCHES = 6  # Each is a search of the whole graph, and the first nearly always decides.
_MARGIN = 1e-12  # Leans each ratio to the safe side of its rounding.
_NEARLY_ZERO = 1e-100  # In place of a divisor of 0, it gives a limit that never binds.


def anchors(instance: Instance) -> Ints:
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
    graph = instance.graph
    anchor = anchors(instance)
    anchored = anchor >= 0
    n_blocks = len(bridges.parent)
    if n_blocks == 1 or np.count_nonzero(anchored) < 2:
        return None
    lower_end = np.maximum(bridges.block[graph.tail], bridges.block[graph.head])
    branch = bridges.below(np.bincount(lower_end, amount, n_blocks))[1:]
    own_prices = prices[anchored]
    below = bridges.below(np.bincount(bridges.block[anchor[anchored]], own_prices, n_blocks))[1:]

    # The first row is for the lower side of each bridge and the second for the upper. Each side
    # counts the bridge as its own, and the zone with the highest price is the one let out.
    within = np.array([branch, amount.sum() - branch + amount[bridges.edge[1:]]])
    confined = np.array([below, own_prices.sum() - below]) - own_prices.max()
    if instance.mode == "chore":
        bounds = (amount.sum() - within - _MARGIN) / (1 + _MARGIN - np.maximum(confined, 0))
    else:
        bounds = (np.maximum(within, 0) + _MARGIN) / np.maximum(confined - _MARGIN, _NEARLY_ZERO)

    side, row = np.unravel_index(np.argmax(instance.sign * bounds), bounds.shape)
    edge = bridges.edge[row + 1]
    lower_node = bridges.top[row + 1]
    upper_node = graph.tail[edge] + graph.head[edge] - lower_node
    return float(bounds[side, row]), int(upper_node if side else lower_node)


def longest_connection(instance: Instance) -> tuple[float, int] | None:
    """Return the largest load, and its agent, of fixed lines and the way to the furthest of them.

    Only the agents with the most fixed load are tried, since each needs a search of the graph.
    """
    if instance.mode != "chore" or instance.fixed is None:
        return None
    graph = instance.graph
    densities = instance.densities
    held = fixed_loads(instance)
    anchor = anchors(instance)
    owners = np.unique(instance.fixed[instance.fixed >= 0])
    found = []
    for agent in owners[np.argsort(-held[owners], kind="stable")][:_MOST_SEARCHES].tolist():
        own = instance.fixed == agent
        cost = instance.load_rates[agent, densities.kind] * densities.weight
        cost[instance.fixed >= 0] = np.inf
        if instance.barred is not None:
            cost[instance.barred[agent, densities.kind] & (densities.weight > 0)] = np.inf
        cost[own] = 0
        way = shortest_paths(graph, anchor[agent], cost)[0][graph.tail[own]]
        found.append((float(held[agent] + way[np.isfinite(way)].max(initial=0)), agent))
    return max(found, default=None)
