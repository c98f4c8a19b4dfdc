"""Shortest paths inside zones: growing them, measuring them, and finding their centres."""

from __future__ import annotations

from geocake.model import Floats, Ints
from geocake.zoning.annealing.state import Scratch, State
from geocake.zoning.compiled import ONE, ZERO, Index, inner, kernel, uniform
from geocake.zoning.multilevel.level import FREE, Level, Rules, Wiring


@inner
def _sift_up(heap: Index, heap_slot: Index, key: Floats, item: int, slot: int) -> None:
    while slot > 0 and key[heap[(slot - 1) >> 1]] > key[item]:
        above = (slot - 1) >> 1
        heap[slot] = heap[above]
        heap_slot[heap[slot]] = slot
        slot = above
    heap[slot], heap_slot[item] = item, slot


@inner
def _sift_down(heap: Index, heap_slot: Index, key: Floats, size: int) -> None:
    """Put the item that follows a heap of this size in place of the heap's top."""
    item, slot = heap[size], 0
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        if child + 1 < size and key[heap[child + 1]] < key[heap[child]]:
            child += 1
        if key[heap[child]] >= key[item]:
            break
        heap[slot] = heap[child]
        heap_slot[heap[slot]] = slot
        slot = child
    heap[slot], heap_slot[item] = item, slot


@inner
def _flood(wiring: Wiring, rules: Rules, zone: Index, work: Scratch, n_sources: int) -> int:
    """Run Dijkstra's search from ``work.order[:n_sources]``, each source within its own zone.

    A free item joins the first zone to reach it that may hold it, so zones grow connected. Returns
    the number of items reached. They are left in `work.order`, nearest first, with their
    `work.depth` and `work.parent`.
    """
    work.clock[0] += 1
    now, heap, heap_slot, depth = work.clock[0], work.heap, work.heap_slot, work.depth
    for slot in range(n_sources):
        item = work.order[slot]
        heap[slot], heap_slot[item], depth[item] = item, slot, 0.0
        work.seen[item], work.parent[item], work.tag[item] = now, FREE, zone[item]
    size, reached = n_sources, 0
    while size:  # Items leave the heap in order of depth, and for good.
        item = heap[0]
        size -= 1
        _sift_down(heap, heap_slot, depth, size)
        own = zone[item] = work.tag[item]
        work.order[reached] = item
        reached += 1
        for pin in range(wiring.first_pin[item], wiring.first_pin[item + 1]):
            joint, there = wiring.pin_joint[pin], depth[item] + wiring.pin_reach[pin]
            known = work.joint_seen[joint] == now and work.joint_tag[joint] == own
            if known and work.joint_depth[joint] <= there:
                continue
            work.joint_seen[joint], work.joint_tag[joint], work.joint_depth[joint] = now, own, there
            for member in range(wiring.first_member[joint], wiring.first_member[joint + 1]):
                other, far = wiring.member_item[member], there + wiring.member_reach[member]
                if zone[other] != own and (
                    zone[other] != FREE or rules.banned[own, rules.ban[other]]
                ):
                    continue
                if work.seen[other] != now:
                    work.seen[other], heap_slot[other] = now, size
                    size += 1
                elif far >= depth[other]:
                    continue
                depth[other], work.parent[other], work.tag[other] = far, item, own
                _sift_up(heap, heap_slot, depth, other, heap_slot[other])
    return reached


@inner
def _weigh_branches(length: Floats, work: Scratch, count: int) -> None:
    """Leave in `work.below` the length that the last flood reached by way of each item."""
    for rank in range(count):
        work.below[work.order[rank]] = length[work.order[rank]]
    for rank in range(count - 1, 0, -1):
        item = work.order[rank]
        if work.parent[item] != FREE:
            work.below[work.parent[item]] += work.below[item]


@inner
def _heavier_side(length: Floats, work: Scratch, count: int) -> int:
    """Walk from the last flood's source along the heaviest branches, and return where it ends.

    The walk reaches the median of the tree of paths, and goes on by chance, since on a mesh the
    true centre lies further that way than the tree shows.
    """
    _weigh_branches(length, work, count)
    below, heaviest = work.below, work.tag
    heaviest[work.order[0]] = FREE
    for rank in range(1, count):
        item = work.order[rank]
        above = work.parent[item]
        heaviest[item], rival = FREE, heaviest[above]
        if rival == FREE or below[item] * (0.5 + uniform(work.random_state)) > below[rival]:
            heaviest[above] = item
    source = item = work.order[0]
    enough = below[source] * (0.1 + 0.4 * uniform(work.random_state))
    while heaviest[item] != FREE and (item == source or below[heaviest[item]] > enough):
        item = heaviest[item]
    return int(item)


@inner
def survey(
    wiring: Wiring,
    rules: Rules,
    length: Floats,
    state: State,
    work: Scratch,
    own: int,
    tries: int,
) -> int:
    """Bring a zone's depths and travel up to date, and try some other items as its centre.

    Returns the number of its items, which are left in `work.order`.
    """
    candidate, count = state.centre[own], ZERO
    for attempt in range(1 if state.anchored[own] else tries + 1):
        if attempt:
            candidate = _heavier_side(length, work, count)
        work.order[0] = candidate
        count = _flood(wiring, rules, state.zone, work, ONE)
        travel = 0.0
        for rank in range(count):
            travel += length[work.order[rank]] * work.depth[work.order[rank]]
        if attempt == 0 or travel < state.travel[own]:
            state.centre[own], state.travel[own] = candidate, travel
            for rank in range(count):
                state.depth[work.order[rank]] = work.depth[work.order[rank]]
    return count


@kernel
def _flood_and_weigh(level: Level, zone: Index, work: Scratch, n_sources: int) -> int:
    count = _flood(level.wiring, level.rules, zone, work, n_sources)
    _weigh_branches(level.length, work, count)
    return count


def grow(level: Level, zone: Index, work: Scratch, sources: Index | Ints) -> Index:
    """Spread from the sources, each within its own zone and over free items, which join it.

    Returns the items reached, nearest first. `work` then holds the `depth` and `parent` of each,
    and in `below` the length that was reached by way of it.
    """
    work.order[: len(sources)] = sources
    return work.order[: _flood_and_weigh(level, zone, work, len(sources))]
