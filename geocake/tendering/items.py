"""The network as items that each go whole to one agent, and as ever coarser clusters of them.

An item is a piece of line, a unit, a through edge, a depot or a cluster. Items meet at nodes, and a
node has two roles. It *connects* the items of a zone, and a handover there has a *weight*. Where a
through edge ends, the roles part: the junction keeps the weight, and one hub connects all the lines
on that web of through edges. Through edges are given out here only so that borders can be counted
along them, which keeps zones compact by road.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.model import Allocation
from geocake.model.arrays import offsets_of, ranges
from geocake.model.groups import components
from geocake.tendering.annealing import Items, cluster
from geocake.tendering.relaxation import prices_of

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Graph, Instance, Ints

__all__ = ["FinestItems", "coarsen", "end_nodes", "handovers", "hubs", "lay_out", "uncuttable"]

_FEWEST_PIECES = 300  # A smaller network is cut this finely, so that shares can change in steps.
_CUT_WEIGHT = 1.25  # A handover in the middle of a line is a little worse than one at a junction.
_STREET_WEIGHT = 0.5  # Added where a street runs on, so that borders keep streets whole.


class FinestItems(NamedTuple):
    """The finest items, the zone that each starts in, and the pieces that they are made of."""

    items: Items
    zone: Ints
    pieces: Allocation
    item_of_piece: Ints

    def allocation(self, zone: Ints) -> Allocation:
        """Return the plan in which each item is in this zone."""
        pieces = self.pieces
        plan = Allocation(pieces.edge, pieces.start, pieces.end, zone[self.item_of_piece])
        return plan.take(self.items.solid[self.item_of_piece]).tidy()


def hubs(graph: Graph) -> Ints:
    """Give one number to the nodes that through edges join."""
    return components(graph.n_nodes, graph.tail[graph.through], graph.head[graph.through])


def uncuttable(instance: Instance) -> Bools:
    """Tell for each edge whether it must go whole to one agent."""
    whole = instance.graph.through.copy()
    if instance.whole is not None:
        whole |= instance.whole
    for labels in (instance.fixed, instance.units):
        if labels is not None:
            whole |= labels >= 0
    return whole


def end_nodes(graph: Graph, pieces: Allocation) -> Ints:
    """Return the nodes at the starts and at the ends of sorted pieces that cover their edges.

    Each cut is a new node, numbered after the graph's own.
    """
    cut = graph.n_nodes + np.cumsum(pieces.end < 1) - 1
    starts = np.where(pieces.start > 0, np.roll(cut, 1), graph.tail[pieces.edge])
    return np.array([starts, np.where(pieces.end < 1, cut, graph.head[pieces.edge])])


def lay_out(instance: Instance, plan: Allocation) -> FinestItems:
    """Turn a complete plan into items."""
    graph = instance.graph
    pieces = _subdivided(instance, _with_through_edges(graph, plan))
    is_line = ~graph.through[pieces.edge]
    label = np.arange(len(pieces))
    if instance.units is not None:
        unit = np.where(is_line, instance.units[pieces.edge], -1)
        label = np.where(unit >= 0, len(pieces) + unit, label)
    _, sample, item = np.unique(label, return_index=True, return_inverse=True)

    ends = end_nodes(graph, pieces)
    n_points = max(int(ends.max()) + 1, graph.n_nodes)
    on_hub = np.zeros(n_points, dtype=bool)
    on_hub[ends[:, ~is_line]] = True
    connector = np.arange(n_points)
    connector[on_hub] = n_points + hubs(graph)[np.flatnonzero(on_hub)]
    weight = np.r_[_handover_weights(instance, pieces, ends, n_points), np.zeros(graph.n_nodes)]
    connects = np.r_[~on_hub, np.ones(graph.n_nodes, dtype=bool)]

    # A depot is an item of no length that only its own agent may have.
    depots = np.full(instance.n_agents, -1) if instance.depots is None else instance.depots
    holders = np.flatnonzero(depots >= 0)
    depot_prices = np.where(holders[:, None] == np.arange(instance.n_agents), 0, np.inf)
    depot_items = len(sample) + np.arange(len(holders))

    shares = graph.length[pieces.edge] * (pieces.end - pieces.start) / graph.length.sum()
    items = _assemble(
        item=np.r_[item, item, item[is_line], item[is_line], depot_items],
        node=np.r_[ends.ravel(), connector[ends[:, is_line]].ravel(), connector[depots[holders]]],
        weight=weight,
        connects=connects,
        prices=np.r_[_sum_by(item, prices_of(instance, pieces)), depot_prices],
        shares=np.r_[np.bincount(item, shares), np.zeros(len(holders))],
        solid=np.r_[is_line[sample], np.ones(len(holders), dtype=bool)],
    )
    return FinestItems(items, np.r_[pieces.agent[sample], holders], pieces, item)


def coarsen(
    items: Items, zone: Ints, largest: float, rng: np.random.Generator
) -> tuple[Items, Ints]:
    """Merge neighbours into clusters of at most this share, and return them with each item's.

    A cluster lies in one zone. Its lines have the same cheapest agent, so that it is worth moving
    as a whole, and the same bars, so that a single barred line does not hold back its neighbours.
    """
    allowed = np.isfinite(items.prices)
    marks = rng.integers(1, 2**62, size=(2, allowed.shape[1]))
    sort = allowed @ marks[0] + marks[1, items.prices.argmin(axis=1)]
    sort = np.where(items.solid, sort, 0)
    leader = np.full(len(zone), -1)
    order = np.argsort(items.shares * rng.uniform(0.5, 1.5, len(zone)), kind="stable")
    cluster(items, zone, sort, order, largest, items.shares.copy(), leader)
    group = np.unique(leader, return_inverse=True)[1]
    coarse = _assemble(
        item=np.repeat(group, np.diff(items.first_node)),
        node=items.node,
        weight=items.weight,
        connects=items.connects,
        prices=_sum_by(group, items.prices),
        shares=np.bincount(group, items.shares).astype(np.float64),
        solid=np.bincount(group, items.solid) > 0,
    )
    return coarse, group


def handovers(items: Items, zone: Ints) -> float:
    """Return the weight of all handovers. Where k zones meet, that counts k - 1 times."""
    n_agents = items.prices.shape[1]
    node = np.repeat(np.arange(len(items.weight)), np.diff(items.first_item))
    meetings = np.unique(node * n_agents + zone[items.item])
    return float(items.weight[meetings // n_agents].sum() - items.weight.sum())


def _with_through_edges(graph: Graph, plan: Allocation) -> Allocation:
    """Give each through edge to the zone that is nearest to it."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    lines = plan.take(~graph.through[plan.edge])
    through = np.flatnonzero(graph.through)
    if not len(through):
        return lines.tidy()
    at_node = np.full(graph.n_nodes, -1)
    for end, touches in ((graph.tail, lines.start == 0), (graph.head, lines.end == 1)):
        at_node[end[lines.edge[touches]]] = lines.agent[touches]
    ends = (graph.tail[through], graph.head[through])
    ways = csr_array((graph.distance[through] + 1, ends), (graph.n_nodes,) * 2)
    sources = np.flatnonzero(at_node >= 0)
    nearest = dijkstra(ways, False, sources, return_predecessors=True, min_only=True)[2]
    owner = at_node[nearest[graph.tail[through]]]
    given = Allocation(through, np.zeros(len(through)), np.ones(len(through)), owner)
    return Allocation.concatenate([lines, given]).tidy()


def _subdivided(instance: Instance, pieces: Allocation) -> Allocation:
    """Cut the long pieces into equal parts."""
    graph = instance.graph
    span = pieces.end - pieces.start
    counts = np.ceil(_FEWEST_PIECES * graph.length[pieces.edge] * span / graph.length.sum())
    counts = np.where(uncuttable(instance)[pieces.edge], 1, np.maximum(counts, 1)).astype(np.int64)
    parent = np.repeat(np.arange(len(pieces)), counts)
    place = ranges(np.zeros_like(counts), counts)
    start = pieces.start[parent] + span[parent] * place / counts[parent]
    end = np.where(place + 1 == counts[parent], pieces.end[parent], np.roll(start, -1))
    return Allocation(pieces.edge[parent], start, end, pieces.agent[parent])


def _handover_weights(instance: Instance, pieces: Allocation, ends: Ints, n_points: int) -> Floats:
    weight = np.where(np.arange(n_points) < instance.graph.n_nodes, 1.0, _CUT_WEIGHT)
    if instance.streets is not None:
        street = instance.streets[pieces.edge]
        named = (street * n_points + ends)[:, street >= 0]
        meetings, counts = np.unique(named, return_counts=True)
        weight[meetings[counts > 1] % n_points] += _STREET_WEIGHT
    return weight


def _sum_by(group: Ints, table: Floats) -> Floats:
    return np.column_stack([np.bincount(group, column) for column in table.T])


def _assemble(
    *,
    item: Ints,
    node: Ints,
    weight: Floats,
    connects: Bools,
    prices: Floats,
    shares: Floats,
    solid: Bools,
) -> Items:
    """Index the pairs of an item and a node both ways, with as few nodes as will do."""
    n_items = len(shares)
    node, item = np.divmod(np.unique(node * n_items + item), n_items)

    # A node within one item has no effect, and nodes between the same items act as one. A sum of
    # random 64-bit marks stands for a set of items.
    marks = np.random.default_rng(0).integers(2**64, size=n_items, dtype=np.uint64)
    signature = connects.astype(np.uint64)
    np.add.at(signature, node, marks[item])
    shared = np.flatnonzero(np.bincount(node, minlength=len(weight)) > 1)
    _, first, merged = np.unique(signature[shared], return_index=True, return_inverse=True)
    number = np.full(len(weight), -1)
    number[shared[first]] = np.arange(len(first))
    item = item[number[node] >= 0]
    node = number[node][number[node] >= 0]

    return Items(
        first_node=offsets_of(np.bincount(item, minlength=n_items)),
        node=node[np.argsort(item, kind="stable")],
        first_item=offsets_of(np.bincount(node, minlength=len(first))),
        item=item[np.argsort(node, kind="stable")],
        weight=np.bincount(merged, weight[shared], len(first)).astype(np.float64),
        connects=connects[shared[first]],
        prices=np.ascontiguousarray(prices),
        shares=shares,
        solid=solid,
    )
