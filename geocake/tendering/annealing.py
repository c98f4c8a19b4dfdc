"""The compiled loops of the search for cheap zones: moving, clustering and growing.

They are all in one file because numba renews its cache only when a kernel's own file changes.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from geocake.compiled import inner, kernel, uniform

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Ints

__all__ = ["Items", "Scratch", "Terms", "Zones", "cluster", "grow", "sweep"]

_SEARCH_STEPS = 1_500
"""A move is dropped if this many steps don't show that its zone stays connected.

Zones that interleave have long loops, so it is generous.
"""

_MOST_CANDIDATES = 16


class Items(NamedTuple):
    """Items and the nodes between them, as `geocake.tendering.items` describes.

    Attributes
    ----------
    first_node, node
        Item i is at the nodes ``node[first_node[i]:first_node[i + 1]]``.
    first_item, item
        Likewise, the items at each node.
    weight, connects
        For each node, the weight of a handover there, and whether it holds a zone together.
    prices
        One row per item and one column per agent. Infinite where the agent may not have it.
    shares, solid
        For each item, its fraction of the length, and whether it is more than through edges.
    """

    first_node: Ints
    node: Ints
    first_item: Ints
    item: Ints
    weight: Floats
    connects: Bools
    prices: Floats
    shares: Floats
    solid: Bools


class Zones(NamedTuple):
    """The zone of each item, and each zone's share of the length and number of solid items."""

    zone: Ints
    share: Floats
    n_solid: Ints


class Terms(NamedTuple):
    """The energy beside the prices: per handover, and per square of a share outside its limits.

    `birth_rate` is how often an item is offered to any agent, in case that one has nothing yet.
    """

    handover: float
    stiffness: float
    least: Floats
    most: Floats
    birth_rate: float


class Scratch(NamedTuple):
    """Working space. A mark counts only while it equals a stamp, so nothing needs clearing.

    `moving` lists the items of the move that is being tried. `queue` has a row of nodes for each
    side of a search.
    """

    stamp: Ints
    item_mark: Ints
    node_mark: Ints
    moving: Ints
    queue: Ints
    random_state: Ints


@kernel
def sweep(items: Items, zones: Zones, terms: Terms, temperature: float, work: Scratch) -> None:
    """Offer each item to a neighbour's zone, and accept by the Metropolis rule.

    After every move each zone is connected, no agent has an item that it may not have, and `zones`
    has the right shares and counts.
    """
    for item in range(len(items.shares)):
        giver = zones.zone[item]
        taker = _propose(items, zones, item, terms.birth_rate, work.random_state)
        if taker == giver or items.prices[item, taker] == math.inf:
            continue
        if (
            items.solid[item]
            and zones.n_solid[taker] > 0
            and not _adjoins(items, zones, item, taker)
        ):
            continue
        size = _gather_move(items, zones, item, work)
        if size == 0:
            continue
        change = _energy_change(items, zones, terms, size, taker, work)
        if change < -temperature * math.log(uniform(work.random_state)):
            for moved in work.moving[:size]:
                zones.zone[moved] = taker
                zones.share[giver] -= items.shares[moved]
                zones.share[taker] += items.shares[moved]
                zones.n_solid[giver] -= items.solid[moved]
                zones.n_solid[taker] += items.solid[moved]


@inner
def _pick(first: Ints, values: Ints, row: int, random_state: Ints) -> int:
    """Return a random entry of one row of a ragged array."""
    return int(values[first[row] + int(uniform(random_state) * (first[row + 1] - first[row]))])


@inner
def _propose(items: Items, zones: Zones, item: int, birth_rate: float, random_state: Ints) -> int:
    """Return the zone of a random neighbour, or now and then an empty zone."""
    is_alone = items.first_node[item] == items.first_node[item + 1]
    if is_alone or uniform(random_state) < birth_rate:
        agent = int(uniform(random_state) * len(zones.n_solid))
        return agent if zones.n_solid[agent] == 0 and items.solid[item] else int(zones.zone[item])
    node = _pick(items.first_node, items.node, item, random_state)
    return int(zones.zone[_pick(items.first_item, items.item, node, random_state)])


@inner
def _adjoins(items: Items, zones: Zones, item: int, zone: int) -> bool:
    """Tell whether an item would be connected to a zone."""
    for node in items.node[items.first_node[item] : items.first_node[item + 1]]:
        if items.connects[node]:
            for other in items.item[items.first_item[node] : items.first_item[node + 1]]:
                if zones.zone[other] == zone:
                    return True
    return False


@inner
def _new_stamp(work: Scratch) -> int:
    work.stamp[0] += 1
    return int(work.stamp[0])


@inner
def _stays_at(items: Items, zones: Zones, node: int, zone: int, move: int, work: Scratch) -> bool:
    """Tell whether a zone has an item at a node that is not part of the move."""
    for other in items.item[items.first_item[node] : items.first_item[node + 1]]:
        if zones.zone[other] == zone and work.item_mark[other] != move:
            return True
    return False


@inner
def _gather_move(items: Items, zones: Zones, item: int, work: Scratch) -> int:
    """List an item and all that its going would cut off. Return how many, or 0 if too far to tell.

    The parts of the zone that hang on the item's nodes so far are all joined to `anchor`, or else
    in the move.
    """
    zone = zones.zone[item]
    move = _new_stamp(work)
    work.item_mark[item] = move
    work.moving[0] = item
    size = 1
    anchor = -1
    for node in items.node[items.first_node[item] : items.first_node[item + 1]]:
        if not items.connects[node] or not _stays_at(items, zones, node, zone, move, work):
            continue
        if anchor < 0:
            anchor = node
            continue
        side, reached = _search_both_ways(items, zones, anchor, node, zone, move, work)
        if reached < 0:
            return 0
        for lost in work.queue[side, :reached]:
            for other in items.item[items.first_item[lost] : items.first_item[lost + 1]]:
                if zones.zone[other] == zone and work.item_mark[other] != move:
                    work.item_mark[other] = move
                    work.moving[size] = other
                    size += 1
        if reached > 0 and side == 0:
            anchor = node
    return size


@inner
def _search_both_ways(
    items: Items, zones: Zones, first: int, second: int, zone: int, move: int, work: Scratch
) -> tuple[int, int]:
    """Search a zone from two nodes in step, leaving out the move.

    If one side runs out, return it with the number of nodes in its queue. That number is 0 if the
    sides meet, and -1 if the steps run out. The side that would have done less work goes next, so a
    hub is not opened while the other side may still reach it.
    """
    stamps = (_new_stamp(work), _new_stamp(work))
    queue = work.queue
    queue[0, 0] = first
    queue[1, 0] = second
    work.node_mark[first] = stamps[0]
    work.node_mark[second] = stamps[1]
    head_0 = head_1 = steps_0 = steps_1 = 0
    tail_0 = tail_1 = 1
    while head_0 < tail_0 and head_1 < tail_1:
        after_0 = steps_0 + _degree(items, queue[0, head_0])
        after_1 = steps_1 + _degree(items, queue[1, head_1])
        if min(after_0, after_1) > _SEARCH_STEPS:
            return 0, -1
        if after_0 <= after_1:
            tail_0 = _open(items, zones, queue[0], head_0, tail_0, zone, move, stamps, work)
            head_0 += 1
            steps_0 = after_0
        else:
            tail_1 = _open(items, zones, queue[1], head_1, tail_1, zone, move, stamps, work)
            head_1 += 1
            steps_1 = after_1
        if tail_0 < 0 or tail_1 < 0:
            return 0, 0
    return (0, tail_0) if head_0 == tail_0 else (1, tail_1)


@inner
def _degree(items: Items, node: int) -> int:
    return int(items.first_item[node + 1] - items.first_item[node])


@inner
def _open(
    items: Items,
    zones: Zones,
    queue: Ints,
    head: int,
    tail: int,
    zone: int,
    move: int,
    stamps: tuple[int, int],
    work: Scratch,
) -> int:
    """Queue the nodes next to the one at `head`. Return the new tail, or -1 if the sides meet."""
    node = queue[head]
    own = work.node_mark[node]
    for item in items.item[items.first_item[node] : items.first_item[node + 1]]:
        if zones.zone[item] != zone or work.item_mark[item] == move:
            continue
        for further in items.node[items.first_node[item] : items.first_node[item + 1]]:
            if not items.connects[further] or work.node_mark[further] == own:
                continue
            if work.node_mark[further] in stamps:
                return -1
            work.node_mark[further] = own
            queue[tail] = further
            tail += 1
    return tail


@inner
def _energy_change(
    items: Items, zones: Zones, terms: Terms, size: int, taker: int, work: Scratch
) -> float:
    """Return what it would add to the energy if the gathered move went to the taker."""
    giver = zones.zone[work.moving[0]]
    move = work.item_mark[work.moving[0]]
    counted = _new_stamp(work)
    change = 0.0
    share = 0.0
    for item in work.moving[:size]:
        change += items.prices[item, taker] - items.prices[item, giver]
        share += items.shares[item]
        for node in items.node[items.first_node[item] : items.first_node[item + 1]]:
            if items.weight[node] > 0 and work.node_mark[node] != counted:
                work.node_mark[node] = counted
                arrives = not _stays_at(items, zones, node, taker, move, work)
                leaves = not _stays_at(items, zones, node, giver, move, work)
                change += terms.handover * items.weight[node] * (int(arrives) - int(leaves))
    for agent, gain in ((giver, -share), (taker, share)):
        before = zones.share[agent]
        change += _penalty(terms, agent, before + gain) - _penalty(terms, agent, before)
    return change


@inner
def _penalty(terms: Terms, agent: int, share: float) -> float:
    excess = max(terms.least[agent] - share, share - terms.most[agent], 0.0)
    return float(terms.stiffness * excess * excess)


@kernel
def cluster(
    items: Items, zone: Ints, sort: Ints, order: Ints, largest: float, share: Floats, leader: Ints
) -> None:
    """Join each item in turn to the smallest cluster beside it that has its zone and sort.

    `leader` starts at -1, and ends as one item of each item's cluster. Only leaders keep `share`
    and `sort` up to date. A sort of 0, for through edges, goes with any other.
    """
    for item in order:
        if leader[item] >= 0:
            continue
        best = item
        for node in items.node[items.first_node[item] : items.first_node[item + 1]]:
            if items.weight[node] == 0:
                continue  # The lines at a hub may be far apart.
            # A few of the items at a busy junction are choice enough.
            stop = min(items.first_item[node + 1], items.first_item[node] + _MOST_CANDIDATES)
            for other in items.item[items.first_item[node] : stop]:
                head = other if leader[other] < 0 else leader[other]
                suits = sort[head] == sort[item] or sort[head] == 0 or sort[item] == 0
                fits = share[head] + share[item] <= largest
                smaller = best == item or share[head] < share[best]
                if other != item and zone[other] == zone[item] and suits and fits and smaller:
                    best = head
        leader[item] = best
        leader[best] = best
        if best != item:
            share[best] += share[item]
            sort[best] = sort[best] or sort[item]


@kernel
def grow(items: Items, zone: Ints, only: Ints, queue: Ints, opened: Ints) -> None:
    """Spread the zones, breadth first, over the items whose zone is -1.

    An item goes only to an agent that may have it, and that is named in `only` unless that is -1.
    Every item in the queue is connected to its zone. `opened` starts at -1, and saves looking
    through a hub again for the same agent.
    """
    tail = 0
    for item in range(len(zone)):
        if zone[item] >= 0:
            queue[tail] = item
            tail += 1
    head = 0
    while head < tail:
        item = queue[head]
        head += 1
        agent = zone[item]
        for node in items.node[items.first_node[item] : items.first_node[item + 1]]:
            if not items.connects[node] or opened[node] == agent:
                continue
            opened[node] = agent
            for other in items.item[items.first_item[node] : items.first_item[node + 1]]:
                welcome = only[other] < 0 or only[other] == agent
                if zone[other] < 0 and welcome and items.prices[other, agent] < math.inf:
                    zone[other] = agent
                    queue[tail] = other
                    tail += 1
