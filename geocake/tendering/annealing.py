"""The compiled sweep of the search for cheap zones: the moves of `geocake.zoning`, at prices."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from geocake.compiled import inner, kernel, uniform
from geocake.zoning.annealing.moves import collect_cut_off, pick_taker
from geocake.zoning.multilevel.level import FREE

if TYPE_CHECKING:
    from geocake.model import Bools, Floats
    from geocake.zoning.annealing.state import Scratch, State
    from geocake.zoning.multilevel.level import Level

__all__ = ["Items", "Terms", "sweep"]

_SEARCHED_ITEMS = 700
"""A move is dropped if this many items don't show that its zone stays connected.

Zones that interleave have long loops, so it is generous.
"""


class Items(NamedTuple):
    """A level, with what the buyer counts on it.

    Attributes
    ----------
    prices
        One row per item and one column per agent. Infinite where the agent may not have it.
    shares
        Each item's fraction of the length.
    weight
        What a handover at each joint counts for.
    """

    level: Level
    prices: Floats
    shares: Floats
    weight: Floats


class Terms(NamedTuple):
    """The energy beside the prices: per handover, and per square of a share outside its limits.

    `birth_rate` is how often an item is offered to any agent, in case that one has nothing yet.
    """

    handover: float
    stiffness: float
    least: Floats
    most: Floats
    birth_rate: float


@kernel
def sweep(
    items: Items, state: State, work: Scratch, everyone: Bools, terms: Terms, temperature: float
) -> None:
    """Offer each item to a neighbour's zone, and accept by the Metropolis rule.

    After every move each zone is connected, and no agent has an item that it may not have.
    `state.load` holds each zone's share of the length, and `work.held` its number of items.
    """
    level = items.level
    for item in range(len(items.shares)):
        giver = state.zone[item]
        taker, _ = pick_taker(level.wiring, state, work, everyone, item)
        if level.is_line[item] and uniform(work.random_state) < terms.birth_rate:
            newcomer = int(uniform(work.random_state) * len(everyone))
            if work.held[newcomer] == 0:
                taker = newcomer
        if taker == FREE or items.prices[item, taker] == math.inf:
            continue
        count = collect_cut_off(level, state, work, item, _SEARCHED_ITEMS)
        if count == 0:
            continue
        change = _energy_change(items, state, work, terms, count, taker)
        if change < -temperature * math.log(uniform(work.random_state)):
            for moved in work.order[:count]:
                state.zone[moved] = taker
                state.load[giver] -= items.shares[moved]
                state.load[taker] += items.shares[moved]
            work.held[giver] -= count
            work.held[taker] += count


@inner
def _energy_change(
    items: Items, state: State, work: Scratch, terms: Terms, count: int, taker: int
) -> float:
    """Return what it would add to the energy if ``work.order[:count]`` went to the taker."""
    wiring = items.level.wiring
    giver = state.zone[work.order[0]]
    work.clock[0] += 1
    now = work.clock[0]
    change = 0.0
    share = 0.0
    for item in work.order[:count]:
        work.seen[item] = now
        change += items.prices[item, taker] - items.prices[item, giver]
        share += items.shares[item]
    for item in work.order[:count]:
        for joint in wiring.pin_joint[wiring.first_pin[item] : wiring.first_pin[item + 1]]:
            if work.joint_seen[joint] == now:
                continue
            work.joint_seen[joint] = now
            stays = False
            is_there = False
            for member in range(wiring.first_member[joint], wiring.first_member[joint + 1]):
                other = wiring.member_item[member]
                stays |= state.zone[other] == giver and work.seen[other] != now
                is_there |= state.zone[other] == taker
            change += terms.handover * items.weight[joint] * (int(stays) - int(is_there))
    change += _penalty(terms, giver, state.load[giver] - share)
    change += _penalty(terms, taker, state.load[taker] + share)
    change -= _penalty(terms, giver, state.load[giver]) + _penalty(terms, taker, state.load[taker])
    return change


@inner
def _penalty(terms: Terms, agent: int, share: float) -> float:
    excess = max(terms.least[agent] - share, share - terms.most[agent], 0.0)
    return float(terms.stiffness * excess * excess)
