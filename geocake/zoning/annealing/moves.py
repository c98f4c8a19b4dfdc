"""The one move of the search: an item changes zone, with all that would be cut off without it."""

from __future__ import annotations

import numpy as np

from geocake.compiled import ZERO, Index, inner, uniform
from geocake.model import Bools
from geocake.zoning.annealing.energy import Costs, item_energy, joint_energy
from geocake.zoning.annealing.state import Scratch, State
from geocake.zoning.multilevel.level import FREE, Level, Loads, Wiring


@inner
def load_of(loads: Loads, item: int, zone: int) -> float:
    """Return the load that an item puts on a zone."""
    total = 0.0
    for part in range(loads.first_part[item], loads.first_part[item + 1]):
        total += loads.part_weight[part] * loads.rates[zone, loads.part_kind[part]]
    return total


@inner
def pick_taker(
    wiring: Wiring, state: State, work: Scratch, active: Bools, item: int
) -> tuple[int, float]:
    """Draw an active zone that touches the item, and find the depth that the item would have there.

    The zone is `FREE` if the item is on no such border.
    """
    own = state.zone[item]
    taker = FREE
    met = 0
    # Reservoir sampling: each of the foreign neighbours met so far is as likely to be the taker.
    for pin in range(wiring.first_pin[item], wiring.first_pin[item + 1]):
        joint = wiring.pin_joint[pin]
        for member in range(wiring.first_member[joint], wiring.first_member[joint + 1]):
            theirs = state.zone[wiring.member_item[member]]
            if theirs != own and active[theirs]:
                met += 1
                if theirs != taker and uniform(work.random_state) * met < 1:
                    taker = theirs
    depth = np.inf
    if taker == FREE:
        return taker, depth
    for pin in range(wiring.first_pin[item], wiring.first_pin[item + 1]):
        joint = wiring.pin_joint[pin]
        for member in range(wiring.first_member[joint], wiring.first_member[joint + 1]):
            other = wiring.member_item[member]
            if state.zone[other] == taker:
                way = wiring.member_reach[member] + wiring.pin_reach[pin]
                depth = min(depth, state.depth[other] + way)
    return taker, depth


@inner
def _find(leader: Index, side: int) -> int:
    """Return the side that this one has merged into, as in a union-find structure."""
    while leader[side] != side:
        side = leader[side]
    return side


@inner
def collect_cut_off(level: Level, state: State, work: Scratch, item: int, limit: int) -> int:
    """List in `work.order` the item and all that its zone would lose touch with, and count them.

    One breadth-first search, or side, starts from each of the item's joints, and they advance in
    step over the zone's items and, if it is scattered, all through items. Sides that meet merge.
    When only one is still running, it stays and the others are cut off, so the cost is that of the
    small sides. Returns 0 if `limit` items do not settle it.
    """
    wiring = level.wiring
    work.clock[0] += 1
    now = work.clock[0]
    zone = state.zone
    own = zone[item]
    scattered = state.scattered[own]
    queue = work.order
    leader = work.leader
    pending = work.pending
    side_of = work.tag
    queue[0] = item
    work.seen[item] = now
    front = 0
    back = 1
    running = 0
    # `pending` counts each side's items in queue[front:back], and `running` the sides with any.
    while front == 0 or running > 1:
        if back > limit:
            return 0
        current = queue[front]
        starting = front == 0
        side = ZERO if starting else _find(leader, side_of[current])
        for pin in range(wiring.first_pin[current], wiring.first_pin[current + 1]):
            joint = wiring.pin_joint[pin]
            if starting:
                side = pin - wiring.first_pin[item]
                leader[side] = side
                pending[side] = 0
                running += 1
            if work.joint_seen[joint] != now:
                work.joint_seen[joint] = now
                for member in range(wiring.first_member[joint], wiring.first_member[joint + 1]):
                    other = wiring.member_item[member]
                    usable = zone[other] == own or (scattered and level.through[other])
                    if other == item or not usable:
                        continue
                    if work.seen[other] != now:
                        work.seen[other] = now
                        side_of[other] = side
                        queue[back] = other
                        back += 1
                        pending[side] += 1
                        continue
                    met = _find(leader, side_of[other])
                    if met != side:
                        leader[met] = side
                        pending[side] += pending[met]
                        running -= 1
            if starting and pending[side] == 0:
                running -= 1
        if not starting:
            pending[side] -= 1
            if pending[side] == 0:
                running -= 1
        front += 1

    count = 1
    for rank in range(1, front):
        other = queue[rank]
        if zone[other] == own and pending[_find(leader, side_of[other])] == 0:
            queue[count] = other
            count += 1
    return count


@inner
def evaluate_move(
    level: Level, state: State, work: Scratch, costs: Costs, count: int, taker: int, deeper: float
) -> tuple[float, float, float]:
    """Judge handing ``work.order[:count]`` to the taker, in whose zone they lie `deeper`.

    Returns the change in the shape's energy, which is infinite if the move is not allowed, the
    load that the giver loses, and the load that the taker gains.
    """
    wiring = level.wiring
    rules = level.rules
    work.clock[0] += 1
    now = work.clock[0]
    giver = state.zone[work.order[0]]
    shape = 0.0
    lost = 0.0
    gained = 0.0
    for rank in range(count):
        item = work.order[rank]
        barred = rules.banned[taker, rules.ban[item]]
        if barred or rules.locked[item] or item == state.centre[giver]:
            return np.inf, 0.0, 0.0
        work.seen[item] = now
        lost += load_of(level.loads, item, giver)
        gained += load_of(level.loads, item, taker)
        depth = state.depth[item]
        shape += item_energy(level, costs, item, taker, depth + deeper)
        shape -= item_energy(level, costs, item, giver, depth)

    # The items that move are now marked as seen, and each of their joints is counted once.
    for rank in range(count):
        item = work.order[rank]
        for pin in range(wiring.first_pin[item], wiring.first_pin[item + 1]):
            joint = wiring.pin_joint[pin]
            if work.joint_seen[joint] == now:
                continue
            work.joint_seen[joint] = now
            giver_stays = False
            taker_is_there = False
            for member in range(wiring.first_member[joint], wiring.first_member[joint + 1]):
                other = wiring.member_item[member]
                giver_stays |= state.zone[other] == giver and work.seen[other] != now
                taker_is_there |= state.zone[other] == taker
            more_zones = int(giver_stays) - int(taker_is_there)
            shape += more_zones * joint_energy(level, costs, joint)
    return shape, lost, gained


@inner
def extend_border(
    wiring: Wiring, zone: Index, work: Scratch, active: Bools, item: int, count: int
) -> int:
    """Add to the border list the active items at each joint where this one meets another zone.

    Returns the new length of the list. `work.on_border` marks exactly the items in it.
    """
    for pin in range(wiring.first_pin[item], wiring.first_pin[item + 1]):
        joint = wiring.pin_joint[pin]
        members = range(wiring.first_member[joint], wiring.first_member[joint + 1])
        mixed = False
        for member in members:
            theirs = zone[wiring.member_item[member]]
            mixed |= theirs != zone[item] and active[theirs]
        if not mixed:
            continue
        for member in members:
            other = wiring.member_item[member]
            if not work.on_border[other] and active[zone[other]]:
                work.on_border[other] = True
                work.border[count] = other
                count += 1
    return count
