"""Shortest paths inside zones: growing them, measuring them, and finding their centres."""

from __future__ import annotations

import numpy as np

from geocake.compiled import ONE, ZERO, Index, inner, kernel, uniform
from geocake.model import Bools, Floats, Ints
from geocake.zoning.annealing.state import Scratch, State
from geocake.zoning.multilevel.level import FREE, Level

_LIGHTEST_BRANCH = 0.1
_MEDIAN_BRANCH = 0.5
"""The walk to a new centre stops at a branch that holds a random part of the zone, between these.
A half is the median of the tree of paths. On a mesh, the true centre lies beyond that."""

_LEAST_LUCK = 0.5
"""A branch's weight is scaled by this plus a random fraction, so that walks differ."""


@inner
def _sift_up(heap: Index, heap_slot: Index, key: Floats, item: int, slot: int) -> None:
    """Move an item whose key has fallen from its slot up to its place in a binary heap."""
    while slot > 0:
        above = (slot - 1) >> 1
        if key[heap[above]] <= key[item]:
            break
        heap[slot] = heap[above]
        heap_slot[heap[slot]] = slot
        slot = above
    heap[slot] = item
    heap_slot[item] = slot


@inner
def _sift_down(heap: Index, heap_slot: Index, key: Floats, size: int) -> None:
    """Put the item that follows a heap of this size in place of the heap's top."""
    item = heap[size]
    slot = 0
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        if child + 1 < size and key[heap[child + 1]] < key[heap[child]]:
            child += 1
        if key[heap[child]] >= key[item]:
            break
        heap[slot] = heap[child]
        heap_slot[heap[slot]] = slot
        slot = child
    heap[slot] = item
    heap_slot[item] = slot


@inner
def _dijkstra(level: Level, zone: Index, work: Scratch, n_sources: int, wanted: int) -> int:
    """Find shortest paths from ``work.order[:n_sources]``, each source within its own zone.

    A free item joins the first zone to reach it that may hold it, so zones grow connected. Paths
    also pass over other zones' through items, and end once the zones have `wanted` items between
    them. Returns the number of items reached or passed. They are left in `work.order`, nearest
    first, with their `work.depth` and `work.parent`.
    """
    wiring = level.wiring
    rules = level.rules
    work.clock[0] += 1
    now = work.clock[0]
    heap = work.heap
    heap_slot = work.heap_slot
    depth = work.depth
    for slot in range(n_sources):
        item = work.order[slot]
        heap[slot] = item
        heap_slot[item] = slot
        depth[item] = 0.0
        work.seen[item] = now
        work.parent[item] = FREE
        work.tag[item] = zone[item]
    size = n_sources
    reached = 0
    # Items leave the heap in order of depth, and for good. Until then, an item's tag is the zone
    # that has come nearest to it.
    while size and wanted:
        item = heap[0]
        size -= 1
        _sift_down(heap, heap_slot, depth, size)
        own = work.tag[item]
        if zone[item] == FREE:
            zone[item] = own
        if zone[item] == own:
            wanted -= 1
        work.order[reached] = item
        reached += 1
        for pin in range(wiring.first_pin[item], wiring.first_pin[item + 1]):
            joint = wiring.pin_joint[pin]
            to_joint = depth[item] + wiring.pin_reach[pin]
            known = work.joint_seen[joint] == now and work.joint_tag[joint] == own
            if known and work.joint_depth[joint] <= to_joint:
                continue
            work.joint_seen[joint] = now
            work.joint_tag[joint] = own
            work.joint_depth[joint] = to_joint
            for member in range(wiring.first_member[joint], wiring.first_member[joint + 1]):
                other = wiring.member_item[member]
                if zone[other] == FREE:
                    if rules.banned[own, rules.ban[other]]:
                        continue
                elif zone[other] != own and not level.through[other]:
                    continue
                to_other = to_joint + wiring.member_reach[member]
                if work.seen[other] != now:
                    work.seen[other] = now
                    heap_slot[other] = size
                    size += 1
                elif to_other >= depth[other]:
                    continue
                depth[other] = to_other
                work.parent[other] = item
                work.tag[other] = own
                _sift_up(heap, heap_slot, depth, other, heap_slot[other])
    return reached


@inner
def _weigh_branches(length: Floats, work: Scratch, count: int) -> None:
    """Leave in `work.below` the length that the last search reached by way of each item."""
    for rank in range(count):
        work.below[work.order[rank]] = length[work.order[rank]]
    # Farthest first, so an item's own total is complete before it is passed on.
    for rank in range(count - 1, 0, -1):
        item = work.order[rank]
        if work.parent[item] != FREE:
            work.below[work.parent[item]] += work.below[item]


@inner
def _propose_centre(level: Level, zone: Index, work: Scratch, count: int) -> int:
    """Walk from the last search's source along its heavy branches, to a line of its zone."""
    _weigh_branches(level.length, work, count)
    below = work.below
    heavy_child = work.tag
    source = work.order[0]
    heavy_child[source] = FREE
    # Parents come before their children, so an entry is cleared before any child claims it.
    for rank in range(1, count):
        item = work.order[rank]
        heavy_child[item] = FREE
        above = work.parent[item]
        rival = heavy_child[above]
        if rival == FREE or below[item] * (_LEAST_LUCK + uniform(work.random_state)) > below[rival]:
            heavy_child[above] = item

    part = _LIGHTEST_BRANCH + (_MEDIAN_BRANCH - _LIGHTEST_BRANCH) * uniform(work.random_state)
    enough = part * below[source]
    item = source
    proposal = source
    while heavy_child[item] != FREE and (proposal == source or below[heavy_child[item]] > enough):
        item = heavy_child[item]
        if level.is_line[item] and zone[item] == zone[source]:
            proposal = item
    return int(proposal)


@inner
def survey_zone(level: Level, state: State, work: Scratch, own: int, tries: int) -> int:
    """Bring a zone's depths and travel up to date, and try some other items as its centre.

    Leaves in `work.order` its items and the through items that were passed, and counts them.
    """
    candidate = state.centre[own]
    count = ZERO
    attempts = 1 if state.anchored[own] else tries + 1
    # The state holds the centre with the least travel so far, and the depths from that centre.
    for attempt in range(attempts):
        if attempt:
            candidate = _propose_centre(level, state.zone, work, count)
        work.order[0] = candidate
        count = _dijkstra(level, state.zone, work, ONE, work.held[own])
        travel = 0.0
        for rank in range(count):
            item = work.order[rank]
            if state.zone[item] == own:
                travel += level.length[item] * work.depth[item]
        # A centre never moves to another zone. So once it is a line, its zone always has one.
        first_line = level.is_line[candidate] and not level.is_line[state.centre[own]]
        if attempt == 0 or first_line or travel < state.travel[own]:
            state.centre[own] = candidate
            state.travel[own] = travel
            for rank in range(count):
                item = work.order[rank]
                if state.zone[item] == own:
                    state.depth[item] = work.depth[item]
    return count


@kernel
def _grow(level: Level, zone: Index, work: Scratch, n_sources: int) -> int:
    count = _dijkstra(level, zone, work, n_sources, len(zone))
    _weigh_branches(level.length, work, count)
    return count


def grow(level: Level, zone: Index, work: Scratch, sources: Index | Ints) -> Index:
    """Spread from the sources, each within its own zone and over free items, which join it.

    Returns the items reached, nearest first, with the other zones' through items that were passed.
    `work` then holds the `depth` and `parent` of each, and in `below` the length that was reached
    by way of it.
    """
    work.order[: len(sources)] = sources
    count = _grow(level, zone, work, len(sources))
    return work.order[:count]


def distances_from(level: Level, work: Scratch, sources: Index | Ints) -> Floats:
    """Return each item's distance from the nearest source, over the whole level."""
    one_zone = np.zeros(len(level.length), dtype=np.int32)
    grow(level, one_zone, work, sources)
    return work.depth.copy()


@kernel
def _mark_borrowed(level: Level, state: State, work: Scratch, borrowed: Bools) -> None:
    on_way = work.on_border
    for own in range(len(state.centre)):
        work.order[0] = state.centre[own]
        count = _dijkstra(level, state.zone, work, ONE, work.held[own])
        # Farthest first, so an item knows whether any of the zone lies beyond it.
        for rank in range(count - 1, 0, -1):
            item = work.order[rank]
            if state.zone[item] == own or on_way[item]:
                on_way[work.parent[item]] = True
                borrowed[item] |= state.zone[item] != own
            on_way[item] = False
        on_way[state.centre[own]] = False


def borrowed_items(level: Level, state: State, rng: np.random.Generator) -> Bools:
    """Tell which through items lie on the shortest paths of a zone other than their own."""
    borrowed = np.zeros(len(level.length), dtype=bool)
    if level.through.any():
        work = Scratch.for_level(level, rng)
        work.held[:] = np.bincount(state.zone, minlength=len(work.held))
        _mark_borrowed(level, state, work, borrowed)
    return borrowed


@kernel
def _trace_own(level: Level, state: State, work: Scratch, came_from: Index, depth: Floats) -> None:
    last_own = work.border
    for own in range(len(state.centre)):
        work.order[0] = state.centre[own]
        count = _dijkstra(level, state.zone, work, ONE, work.held[own])
        last_own[state.centre[own]] = state.centre[own]
        # Nearest first, so an item's parent already knows the last of the zone's items on its way.
        for rank in range(1, count):
            item = work.order[rank]
            last_own[item] = last_own[work.parent[item]]
            if not level.through[item]:
                came_from[item] = last_own[item]
                depth[item] = work.depth[item]
                last_own[item] = item


def last_own_items(level: Level, state: State) -> tuple[Index, Floats]:
    """Return the last item of its zone on the way from the centre to each, and that way's length.

    Through items count as nobody's. They and the centres, which must not be among them, get `FREE`.
    """
    came_from = np.full(len(level.length), FREE, dtype=np.int32)
    depth = np.zeros(len(level.length))
    work = Scratch.for_level(level, np.random.default_rng(0))
    work.held[:] = np.bincount(state.zone, minlength=len(work.held))
    _trace_own(level, state, work, came_from, depth)
    return came_from, depth
