"""Minimum-cost flow by successive shortest paths.

Each search stops at the first node that is short of flow, so the work stays near the imbalance
however large the graph. Edge e has the arcs ``2 * e`` and ``2 * e + 1``, as in the roads.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geocake.compiled import inner
from geocake.model.arrays import Floats, Ints, offsets_of
from geocake.routing.paths import NONE, Search, begin, n_settled, offer, settle


class Flow(NamedTuple):
    """A graph with a flow on it.

    Attributes
    ----------
    first, arc, head
        The arcs out of node v are ``arc[first[v]:first[v + 1]]``. `head` is where each arc leads.
    cost, units
        For each arc, the cost of a unit of flow, or infinity, and the units that it carries.
    flips, flip_cost
        For each arc, how many passes along its way back may be turned round, and the cost of each.
        A flip moves one unit, and is never dearer than `cost`.
    price
        For each arc, the cost of sending one more unit in the cheapest of these ways.
    excess
        For each node, the units that arrive less those that leave.
    potential
        For each node, a value such that no arc's price is less than the rise along it.
    """

    first: Ints
    arc: Ints
    head: Ints
    cost: Floats
    units: Ints
    flips: Ints
    flip_cost: Floats
    price: Floats
    excess: Ints
    potential: Floats

    @classmethod
    def over(cls, n_nodes: int, tail: Ints, head: Ints) -> Flow:
        """Make an empty flow on some edges, with every arc closed."""
        origin = np.column_stack([tail, head]).ravel()
        n_arcs = len(origin)
        return cls(
            first=offsets_of(np.bincount(origin, minlength=n_nodes)),
            arc=np.argsort(origin, kind="stable"),
            head=np.column_stack([head, tail]).ravel(),
            cost=np.full(n_arcs, np.inf),
            units=np.zeros(n_arcs, dtype=np.int64),
            flips=np.zeros(n_arcs, dtype=np.int64),
            flip_cost=np.zeros(n_arcs),
            price=np.full(n_arcs, np.inf),
            excess=np.zeros(n_nodes, dtype=np.int64),
            potential=np.zeros(n_nodes),
        )


@inner
def reprice(flow: Flow, edge: int) -> None:
    """Bring the prices of an edge's arcs up to date."""
    for arc in range(2 * edge, 2 * edge + 2):
        if flow.units[arc ^ 1]:
            flow.price[arc] = -flow.cost[arc ^ 1]
        elif flow.flips[arc]:
            flow.price[arc] = flow.flip_cost[arc]
        else:
            flow.price[arc] = flow.cost[arc]


@inner
def balance(flow: Flow, search: Search, nodes: Ints) -> bool:
    """Send the excess of some nodes to where it is lacking. Return whether that was possible."""
    for source in nodes:
        while flow.excess[source] > 0:
            sink = _nearest_lack(flow, search, source)
            if sink == NONE:
                return False
            for node in search.order[: n_settled(search)]:
                flow.potential[node] += search.time[node] - search.time[sink]
            flow.excess[source] -= 1
            flow.excess[sink] += 1
            arc = search.parent[sink]
            while arc != NONE:
                _send(flow, arc)
                arc = search.parent[flow.head[arc ^ 1]]
    return True


@inner
def _nearest_lack(flow: Flow, search: Search, source: int) -> int:
    """Search by reduced prices. Each node's parent is the arc that leads to it."""
    begin(search)
    offer(search, source, 0.0, NONE)
    node = settle(search)
    while node != NONE and flow.excess[node] >= 0:
        time = search.time[node]
        potential = flow.potential[node]
        for slot in range(flow.first[node], flow.first[node + 1]):
            arc = flow.arc[slot]
            if flow.price[arc] < np.inf:
                head = flow.head[arc]
                reduced = flow.price[arc] + potential - flow.potential[head]
                offer(search, head, time + max(reduced, 0.0), arc)  # Rounding may leave it below 0.
        node = settle(search)
    return node


@inner
def _send(flow: Flow, arc: int) -> None:
    if flow.units[arc ^ 1]:
        flow.units[arc ^ 1] -= 1
    elif flow.flips[arc]:
        flow.flips[arc] -= 1
        flow.flips[arc ^ 1] += 1
    else:
        flow.units[arc] += 1
    reprice(flow, arc >> 1)
