"""Settle which crews hold a shared depot, where it has too few ways out for them all.

Zones never share a line, so no more of them can hold a point than there are separate ways out from
it: two, in the middle of a street. A through edge is a way out for any number.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from geocake.model import Bools, Floats, Instance, Ints
from geocake.model.bridges import shortest_paths

_SURROUNDING_EDGES = 3000
"""Ways out are followed no further than this many edges. Beyond, a city has room for any number."""

_SURROUNDING_SHARE = 0.5
"""Nor are they followed beyond this part of the length that the depot's crews are to get."""

_LEAST_DISTANCE = 1e-9
"""Added to each edge, so that no other node is as near to the depot as its own."""


def spread_depots(instance: Instance, first: Bools | None = None) -> tuple[Instance, list[str]]:
    """Let the crews that a shared depot has no way out for drive from it instead.

    No depot moves: it becomes those crews' yard. The agents that are listed first hold it, or those
    that `first` marks. Returns the instance to divide, and a sentence for each crew that drives.
    """
    if instance.depots is None:
        return instance, []
    depots = instance.depots.copy()
    notes = []
    nodes, counts = np.unique(depots[depots >= 0], return_counts=True)
    for node in nodes[counts > 1].tolist():
        agents = np.flatnonzero(instance.depots == node)
        if first is not None:
            agents = agents[np.argsort(~first[agents], kind="stable")]
        crowded_out = agents[_starts(instance, node, agents) != node]
        depots[crowded_out] = -1
        notes += [
            f"{instance.names[agent]} shares a depot that has too few separate ways out, so its "
            "zone need not touch the depot, and its crew drives from there."
            for agent in np.sort(crowded_out)
        ]
    if not notes:
        return instance, []
    yards = np.full(instance.n_agents, -1) if instance.yards is None else instance.yards
    yards = np.where(depots != instance.depots, instance.depots, yards)
    return replace(instance, depots=depots, yards=yards), notes


def with_starts(instance: Instance) -> Instance:
    """Return the instance to search: crews crowded out of a depot start at junctions near it."""
    if instance.depots is None or instance.yards is None:
        return instance
    depots = instance.depots.copy()
    for node in np.intersect1d(depots[depots >= 0], instance.yards).tolist():
        holders = np.flatnonzero(instance.depots == node)
        drivers = np.flatnonzero(instance.yards == node)
        depots[drivers] = _starts(instance, node, np.r_[holders, drivers])[len(holders) :]
    if np.array_equal(depots, instance.depots):
        return instance
    yards = np.where(depots >= 0, -1, instance.yards)
    return replace(instance, depots=depots, yards=yards if (yards >= 0).any() else None)


def _starts(instance: Instance, depot: int, agents: Ints) -> Ints:
    """Return the nearest nodes from which paths with no line in common leave the surroundings.

    The paths are a flow of least cost, which may start anywhere at the price of the distance from
    the depot. The nodes come nearest first, and then -1 for each agent that has no such path.
    """
    from scipy.optimize import linprog  # Slow to import, and not needed before the search.

    graph = instance.graph
    metres = shortest_paths(graph, depot, graph.distance + _LEAST_DISTANCE)[0]
    within = metres < _radius(instance, metres, agents)
    nodes = np.flatnonzero(within)
    edges = np.flatnonzero(within[graph.tail] | within[graph.head])

    # The variables are the flow along each edge, and the number of paths that start at each node.
    arcs = np.tile(np.arange(len(edges)), 2)
    ends = np.r_[graph.tail[edges], graph.head[edges]]
    signs = np.repeat([-1.0, 1.0], len(edges))
    inflow = sparse.csr_array((signs, (ends, arcs)), shape=(graph.n_nodes, len(edges)))[nodes]
    rows = sparse.block_array(
        [[inflow, sparse.eye_array(len(nodes))], [None, np.ones((1, len(nodes)))]]
    )
    capacity = np.where(graph.through[edges], len(agents), 1)
    bounds = np.r_[np.c_[-capacity, capacity], [(0, np.inf)] * len(nodes)]
    costs = np.r_[np.zeros(len(edges)), metres[nodes]]
    leaving = within[graph.tail[edges]] != within[graph.head[edges]]
    count = min(len(agents), int(capacity[leaving].sum()))
    sums = np.r_[np.zeros(len(nodes)), count]
    result = linprog(costs, A_eq=rows, b_eq=sums, bounds=bounds, method="highs-ds")
    starts = np.repeat(nodes, np.rint(result.x[len(edges) :]).astype(np.int64))
    starts = starts[np.argsort(metres[starts], kind="stable")]
    return np.pad(starts, (0, len(agents) - len(starts)), constant_values=-1)


def _radius(instance: Instance, metres: Floats, agents: Ints) -> float:
    """Return how far from the depot its surroundings reach. The depot itself is always within."""
    graph = instance.graph
    far_end = np.maximum(metres[graph.tail], metres[graph.head])
    nearest = np.argsort(far_end, kind="stable")
    enough = _SURROUNDING_SHARE * instance.targets[agents].sum() * graph.length.sum()
    count = min(np.searchsorted(np.cumsum(graph.length[nearest]), enough), _SURROUNDING_EDGES)
    return max(float(far_end[nearest[count]]), _LEAST_DISTANCE / 2)
