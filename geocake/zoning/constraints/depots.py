"""Find starting points for agents that share a depot with too few ways out."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from geocake.model import Bools, Floats, Instance, Ints
from geocake.model.bridges import shortest_paths

_YARD_EDGES = 3000


def with_starts(instance: Instance) -> Instance:
    """Return the instance to search: crews crowded out of a depot start at junctions near it."""
    return instance  # OLD


def spread_depots(instance: Instance, first: Bools | None = None) -> tuple[Instance, list[str]]:
    """Move some agents' depots to nearby junctions, if they could not all leave a shared one.

    Zones never share a line, so no more of them can hold a point than there are separate ways out
    from it: two, in the middle of a street. The agents listed first keep the depot itself.

    Returns the instance to divide, and a sentence for each agent that was moved.
    """
    if instance.depots is None:
        return instance, []
    depots, notes = instance.depots.copy(), []
    nodes, counts = np.unique(depots[depots >= 0], return_counts=True)
    for node in nodes[counts > 1]:
        agents = np.flatnonzero(instance.depots == node)
        if first is not None:
            agents = agents[np.argsort(~first[agents], kind="stable")]
        metres = shortest_paths(instance.graph, int(node), instance.graph.distance + 1e-9)[0]
        depots[agents] = starts = _ways_out(instance, metres, agents)
        notes += [
            f"{instance.names[agent]} shares a depot that has too few separate ways out, so its "
            + (
                f"zone starts {metres[start]:,.0f} m away."
                if start >= 0
                else "zone cannot reach it."
            )
            for agent, start in zip(agents, starts, strict=True)
            if start != node
        ]
    return replace(instance, depots=depots), notes


def _ways_out(instance: Instance, metres: Floats, agents: Ints) -> Ints:
    """Return the nearest nodes from which paths with no edge in common leave the depot's yard.

    The yard is what lies nearest, up to half of the agents' joint share. The paths are a flow of
    least cost, which may start anywhere at the price of the distance from the depot. An agent
    for which there is no such path gets -1.
    """
    graph = instance.graph
    nearest = np.argsort(np.maximum(metres[graph.tail], metres[graph.head]), kind="stable")
    enough = instance.targets[agents].sum() * graph.length.sum() / 2
    last = nearest[min(np.searchsorted(np.cumsum(graph.length[nearest]), enough), _YARD_EDGES)]
    within = metres < max(metres[graph.tail[last]], metres[graph.head[last]], 1e-12)
    yard = np.flatnonzero(within)
    edges = np.flatnonzero(within[graph.tail] | within[graph.head])

    arcs = np.tile(np.arange(len(edges)), 2)
    ends = np.r_[graph.tail[edges], graph.head[edges]]
    signs = np.repeat([-1.0, 1.0], len(edges))
    inflow = sparse.csr_array((signs, (ends, arcs)), shape=(graph.n_nodes, len(edges)))[yard]
    rows = sparse.block_array(
        [[inflow, sparse.eye_array(len(yard))], [None, np.ones((1, len(yard)))]]
    )
    bounds = [(-1, 1)] * len(edges) + [(0, None)] * len(yard)
    for count in range(len(agents), 0, -1):
        costs, sums = np.r_[np.zeros(len(edges)), metres[yard]], np.r_[np.zeros(len(yard)), count]
        result = linprog(costs, A_eq=rows, b_eq=sums, bounds=bounds, method="highs-ds")
        if result.status == 0:
            break
    starts = np.repeat(yard, np.rint(result.x[len(edges) :]).astype(np.int64))
    starts = starts[np.argsort(metres[starts], kind="stable")]
    return np.pad(starts, (0, len(agents) - len(starts)), constant_values=-1)
