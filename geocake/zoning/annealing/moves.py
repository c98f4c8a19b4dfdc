"""The one move of the search: an item changes zone, with all that would be cut off without it."""

from __future__ import annotations

import numpy as np

from geocake.model import Bools
from geocake.zoning.annealing.state import Costs, Scratch, State
from geocake.zoning.compiled import ZERO, Index, inner, uniform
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
    own, taker, depth, met = state.zone[item], FREE, np.inf, 0
    for final in range(2):  # Once to draw the zone, and once to measure.
        for pin in range(wiring.first_pin[item], wiring.first_pin[item + 1]):
            joint = wiring.pin_joint[pin]
            for member in range(wiring.first_member[joint], wiring.first_member[joint + 1]):
                other = wiring.member_item[member]
                theirs = state.zone[other]
                if final and theirs == taker:
                    way = wiring.member_reach[member] + wiring.pin_reach[pin]
                    depth = min(depth, state.depth[other] + way)
                elif not final and theirs != own and active[theirs]:
                    met += 1
                    if theirs != taker and uniform(work.random_state) * met < 1:
                        taker = theirs
        if taker == FREE:
            break
    return taker, depth


@inner
def _leader_of(leader: Index, side: int) -> int:
    while leader[side] != side:
        side = leader[side]
    return side


@inner
def gather(wiring: Wiring, zone: Index, work: Scratch, item: int, limit: int) -> int:
    """List in `work.order` the item and all that its zone would lose touch with, and count them.

    One search starts from each of the item's joints, and they advance in step. Searches that meet
    merge. When only one is still running, that side stays and the others are cut off. Returns 0 if
    that is not settled within `limit` items.
    """
    work.clock[0] += 1
    now, own, queue = work.clock[0], zone[item], work.order
    leader, pending, side_of = work.leader, work.pending, work.tag
    queue[0], work.seen[item] = item, now
    front, back, running = 0, 1, 0
    while front == 0 or running > 1:  # `pending` counts each side's items still in the queue.
        if back > limit:
            return 0
        current = queue[front]
        side = _leader_of(leader, side_of[current]) if front else ZERO
        for pin in range(wiring.first_pin[current], wiring.first_pin[current + 1]):
            joint = wiring.pin_joint[pin]
            if front == 0:
                side = pin - wiring.first_pin[item]
                leader[side], pending[side] = side, 0
                running += 1
            if work.joint_seen[joint] != now:
                work.joint_seen[joint] = now
                for member in range(wiring.first_member[joint], wiring.first_member[joint + 1]):
                    other = wiring.member_item[member]
                    if zone[other] != own or other == item:
                        continue
                    if work.seen[other] != now:
                        work.seen[other], side_of[other], queue[back] = now, side, other
                        pending[side] += 1
                        back += 1
                        continue
                    rival = _leader_of(leader, side_of[other])
                    if rival != side:
                        leader[rival] = side
                        pending[side] += pending[rival]
                        running -= 1
            if front == 0 and pending[side] == 0:
                running -= 1
        if front:
            pending[side] -= 1
            running -= pending[side] == 0
        front += 1
    count = 1
    for rank in range(1, front):
        if pending[_leader_of(leader, side_of[queue[rank]])] == 0:
            queue[count] = queue[rank]
            count += 1
    return count


@inner
def appraise(
    level: Level, state: State, work: Scratch, costs: Costs, count: int, taker: int, deeper: float
) -> tuple[float, float, float]:
    """Return what handing ``work.order[:count]`` to the taker does to shape, and to both loads.

    The change of shape is infinite if the move is not allowed.
    """
    wiring, rules = level.wiring, level.rules
    work.clock[0] += 1
    now, giver = work.clock[0], state.zone[work.order[0]]
    shape, lost, gained = 0.0, 0.0, 0.0
    for rank in range(count):
        item = work.order[rank]
        if (
            rules.locked[item]
            or rules.banned[taker, rules.ban[item]]
            or item == state.centre[giver]
        ):
            return np.inf, 0.0, 0.0
        work.seen[item] = now
        lost += load_of(level.loads, item, giver)
        gained += load_of(level.loads, item, taker)
        leaving = int(rules.home[item] == giver) - int(rules.home[item] == taker)
        shape += level.length[item] * (costs.travel * deeper + costs.moving * leaving)
    for rank in range(count):
        item = work.order[rank]
        for pin in range(wiring.first_pin[item], wiring.first_pin[item + 1]):
            joint = wiring.pin_joint[pin]
            if work.joint_seen[joint] == now:
                continue
            work.joint_seen[joint] = now
            giver_stays, taker_is_there = 0, 0
            for member in range(wiring.first_member[joint], wiring.first_member[joint + 1]):
                other = wiring.member_item[member]
                giver_stays |= state.zone[other] == giver and work.seen[other] != now
                taker_is_there |= state.zone[other] == taker
            shape += costs.handover * wiring.junctions[joint] * (giver_stays - taker_is_there)
    return shape, lost, gained


@inner
def enlist(wiring: Wiring, zone: Index, work: Scratch, active: Bools, item: int, count: int) -> int:
    """Add to the border list the active items at each joint where this one meets another zone.

    Returns the new length of the list.
    """
    for pin in range(wiring.first_pin[item], wiring.first_pin[item + 1]):
        joint = wiring.pin_joint[pin]
        first, last = wiring.first_member[joint], wiring.first_member[joint + 1]
        mixed = False
        for member in range(first, last):
            theirs = zone[wiring.member_item[member]]
            mixed |= theirs != zone[item] and active[theirs]
        for member in range(first, last if mixed else first):
            other = wiring.member_item[member]
            if not work.on_border[other] and active[zone[other]]:
                work.on_border[other], work.border[count] = True, other
                count += 1
    return count
