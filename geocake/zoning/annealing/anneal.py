"""Simulated annealing of borders, with balance held by an augmented Lagrangian.

The energy is travel, handovers and length moved, at their `Costs`, plus for each zone
``size * (price * excess + stiffness * excess**2)``, where the excess is its load above the common
level. After each round the prices follow the excesses, so loads even out while the stiffness is
still low enough for borders to move.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geocake.model import Bools, Floats
from geocake.zoning.annealing.moves import appraise, enlist, gather, load_of, pick_taker
from geocake.zoning.annealing.paths import survey
from geocake.zoning.annealing.state import Costs, Scratch, State
from geocake.zoning.compiled import ONE, ZERO, inner, kernel, uniform
from geocake.zoning.multilevel.level import FREE, Level

_SECOND_LOOK = 0.25
"""How often a move that fails for one item is tried with what hangs on that item."""

_CENTRE_TRIES = ONE
"""How many other items a survey tries as a zone's centre."""


class Schedule(NamedTuple):
    """One run of annealing.

    Attributes
    ----------
    heat, stiffness
        The temperature and the weight of imbalance in each round.
    sweeps
        Moves tried in a round, for each item on a border.
    survey_every
        The number of rounds between surveys of the zones.
    search_limit
        The most items that the test for connection may look at.
    """

    heat: Floats
    stiffness: Floats
    sweeps: float
    survey_every: int
    search_limit: int


@inner
def _take_stock(level: Level, state: State, work: Scratch, active: Bools) -> int:
    """Survey the active zones, recount their loads and boundaries, and list their borders."""
    wiring, n_border = level.wiring, ZERO
    for own in range(len(active)):
        if not active[own]:
            continue
        count = survey(wiring, level.rules, level.length, state, work, own, _CENTRE_TRIES)
        work.clock[0] += 1
        state.load[own] = state.boundary[own] = 0.0
        for rank in range(count):
            item = work.order[rank]
            state.load[own] += load_of(level.loads, item, own)
            n_border = enlist(wiring, state.zone, work, active, item, n_border)
            for pin in range(wiring.first_pin[item], wiring.first_pin[item + 1]):
                joint = wiring.pin_joint[pin]
                if work.joint_seen[joint] != work.clock[0]:
                    work.joint_seen[joint] = work.clock[0]
                    state.boundary[own] += wiring.junctions[joint]
    return n_border


@inner
def _common_level(state: State, active: Bools) -> float:
    total = size = 0.0
    for own in range(len(active)):
        if active[own]:
            total += state.size[own] * state.load[own]
            size += state.size[own]
    return total / size


@inner
def _strain(state: State, own: int, change: float, common: float, stiffness: float) -> float:
    """Return what a change of one zone's load does to the energy."""
    slope = state.price[own] + stiffness * (2 * (state.load[own] - common) + change)
    return float(state.size[own] * slope * change)


@kernel
def anneal(
    level: Level, state: State, work: Scratch, costs: Costs, schedule: Schedule, active: Bools
) -> None:
    """Improve the active zones in place, and leave them surveyed. Zones stay connected."""
    n_border, rounds = ZERO, len(schedule.heat)
    for turn in range(rounds + 1):
        if turn % schedule.survey_every == 0 or turn == rounds:
            for slot in range(n_border):
                work.on_border[work.border[slot]] = False
            n_border = _take_stock(level, state, work, active)
        if turn == rounds:
            break
        common, stiffness = _common_level(state, active), schedule.stiffness[turn]
        for _ in range(int(schedule.sweeps * n_border)):
            slot = int(uniform(work.random_state) * n_border)
            item = work.border[slot]
            giver = state.zone[item]
            taker, depth = pick_taker(level.wiring, state, work, active, item)
            if taker == FREE:
                n_border -= 1
                work.border[slot], work.on_border[item] = work.border[n_border], False
                continue
            deeper = depth - state.depth[item]
            allowance = -schedule.heat[turn] * math.log(uniform(work.random_state))
            work.order[0], count, gathered = item, ONE, False
            while count:  # First the item alone, then with all that hangs on it.
                shape, lost, gained = appraise(level, state, work, costs, count, taker, deeper)
                change = shape + _strain(state, giver, -lost, common, stiffness)
                good = change + _strain(state, taker, gained, common, stiffness) < allowance
                good &= lost < 0.999999 * state.load[giver] or lost == 0
                if (
                    not gathered
                    and shape < np.inf
                    and (good or uniform(work.random_state) < _SECOND_LOOK)
                ):
                    gathered = True
                    count = gather(level.wiring, state.zone, work, item, schedule.search_limit)
                    if count != 1:
                        continue
                if good:
                    state.load[giver] -= lost
                    state.load[taker] += gained
                    for rank in range(count):
                        state.zone[work.order[rank]] = taker
                        state.depth[work.order[rank]] += deeper
                    for rank in range(count):
                        moved = work.order[rank]
                        n_border = enlist(level.wiring, state.zone, work, active, moved, n_border)
                break
        common = _common_level(state, active)
        for own in range(len(active)):
            if active[own]:
                state.price[own] += 0.5 * stiffness * (state.load[own] - common)
    for slot in range(n_border):
        work.on_border[work.border[slot]] = False
