"""Simulated annealing of borders, with balance held by an augmented Lagrangian.

Each zone has a price on its load above the common load, and a quadratic penalty with a weight
called the stiffness. After each round the prices follow the excesses, so loads even out while the
stiffness is still low enough for borders to move.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geocake.compiled import ONE, ZERO, inner, kernel, uniform
from geocake.model import Bools, Floats
from geocake.zoning.annealing.energy import Costs, balance_energy, balance_pull
from geocake.zoning.annealing.moves import (
    collect_cut_off,
    evaluate_move,
    extend_border,
    load_of,
    pick_taker,
)
from geocake.zoning.annealing.paths import survey_zone
from geocake.zoning.annealing.state import Scratch, State
from geocake.zoning.annealing.tallies import carry, reprice, tally_change
from geocake.zoning.multilevel.level import FREE, Level

_SECOND_LOOK = 0.25
"""How often a move that fails for one item is tried with what hangs on that item. The test for
connection is the dearest part of a move, and most such moves fail again."""

_CENTRE_TRIES = ONE
"""How many other items a survey tries as a zone's centre. Each costs a search of the zone."""

_PRICE_STEP = 0.25
"""A price moves by this part of the textbook's step, all of which would chase the noise."""

_MOST_LOST = 0.999999
"""The part of its load that a zone may lose in one move: anything but all, after rounding."""


class Schedule(NamedTuple):
    """One run of annealing.

    Attributes
    ----------
    temperature, stiffness
        The temperature and the weight of imbalance in each round.
    sweeps
        Moves tried in a round, for each item on a border.
    survey_every
        The number of rounds between surveys of the zones.
    search_limit
        The most items that the test for connection may look at.
    line_length, line_load
        The size of a typical item that holds lines.
    """

    temperature: Floats
    stiffness: Floats
    sweeps: float
    survey_every: int
    search_limit: int
    line_length: float
    line_load: float


@inner
def _survey_active(level: Level, state: State, work: Scratch, active: Bools) -> int:
    """Survey the active zones, and recount their loads and junctions.

    Lists the items on their borders in `work.border`, and returns how many there are.
    """
    wiring = level.wiring
    n_border = ZERO
    for own in range(len(active)):
        if not active[own]:
            continue
        count = survey_zone(level, state, work, own, _CENTRE_TRIES)
        work.clock[0] += 1
        state.load[own] = 0.0
        state.junctions[own] = 0.0
        for column in range(state.tally.shape[1]):
            state.tally[own, column] = 0.0
        for rank in range(count):
            item = work.order[rank]
            if state.zone[item] != own:
                continue
            state.load[own] += load_of(level.loads, item, own)
            for column in range(state.tally.shape[1]):
                state.tally[own, column] += level.tallies.amount[item, column]
            n_border = extend_border(wiring, state.zone, work, active, item, n_border)
            for pin in range(wiring.first_pin[item], wiring.first_pin[item + 1]):
                joint = wiring.pin_joint[pin]
                if work.joint_seen[joint] != work.clock[0]:
                    work.joint_seen[joint] = work.clock[0]
                    state.junctions[own] += wiring.junctions[joint]
    return n_border


@inner
def _clear_border(work: Scratch, n_border: int) -> None:
    for slot in range(n_border):
        work.on_border[work.border[slot]] = False


@inner
def _common_load(state: State, active: Bools) -> float:
    """Return the mean load of the active zones, weighted by their targets."""
    total = 0.0
    size = 0.0
    for own in range(len(active)):
        if active[own]:
            total += state.size[own] * state.load[own]
            size += state.size[own]
    return total / size


@inner
def _balance_change(
    state: State, costs: Costs, own: int, gain: float, common: float, stiffness: float
) -> float:
    """Return what a gain in one zone's load does to the energy."""
    excess = state.load[own] - common
    before = balance_energy(state, costs, own, excess, stiffness)
    return balance_energy(state, costs, own, excess + gain, stiffness) - before


@kernel
def anneal(
    level: Level, state: State, work: Scratch, costs: Costs, schedule: Schedule, active: Bools
) -> None:
    """Improve the active zones in place, and leave them surveyed.

    After every move, each zone is connected and holds its centre, its load is exact, and the
    border list has every item on a border. Depths are estimates between surveys, and the list
    may also have items that a border has moved away from.
    """
    wiring = level.wiring
    rounds = len(schedule.temperature)
    n_columns = state.tally.shape[1]
    n_border = ZERO
    work.held[: len(active)] = 0
    for own in state.zone:
        work.held[own] += 1
    # One turn more than there are rounds, so that the survey is compiled into one place only.
    for turn in range(rounds + 1):
        if turn % schedule.survey_every == 0 or turn == rounds:
            _clear_border(work, n_border)
            n_border = _survey_active(level, state, work, active)
        if turn == rounds:
            break
        common = _common_load(state, active)
        stiffness = schedule.stiffness[turn]
        for _ in range(int(schedule.sweeps * n_border)):
            slot = int(uniform(work.random_state) * n_border)
            item = work.border[slot]
            giver = state.zone[item]
            taker, depth = pick_taker(wiring, state, work, active, item)
            if taker == FREE:  # The border has moved on, so the last entry takes this slot.
                n_border -= 1
                work.border[slot] = work.border[n_border]
                work.on_border[item] = False
                continue
            deeper = depth - state.depth[item]
            # The Metropolis rule, as the largest rise in energy that this move may make.
            allowance = -schedule.temperature[turn] * math.log(uniform(work.random_state))

            # Judge the item alone first, which is cheap, and then with all that hangs on it.
            work.order[0] = item
            count = ONE
            # A zone that may rely on others' through items can still drive over one that it gives
            # away, so nothing is cut off and there is nothing to collect.
            collected = state.scattered[giver] and level.through[item]
            accepted = False
            while count:
                shape, lost, gained = evaluate_move(level, state, work, costs, count, taker, deeper)
                change = shape + _balance_change(state, costs, giver, -lost, common, stiffness)
                change += _balance_change(state, costs, taker, gained, common, stiffness)
                if n_columns:
                    carry(level.tallies, work, count)
                    change += tally_change(level.tallies, state, work, giver, -1.0, stiffness)
                    change += tally_change(level.tallies, state, work, taker, 1.0, stiffness)
                if level.through[item]:
                    # With nothing at stake, a border would wander along an empty road. Judged as a
                    # typical line, it goes where the prices point, and so gets to the lines beyond.
                    change += costs.travel * schedule.line_length * deeper
                    change += _balance_change(
                        state, costs, giver, -schedule.line_load, common, stiffness
                    )
                    change += _balance_change(
                        state, costs, taker, schedule.line_load, common, stiffness
                    )
                # A zone keeps its centre, but a depot is no line, even where lines weigh nothing.
                at_risk = lost > 0 or state.anchored[giver]
                empties = at_risk and lost >= _MOST_LOST * state.load[giver]
                accepted = change < allowance and not empties
                if collected or shape == np.inf:
                    break
                if not accepted and uniform(work.random_state) >= _SECOND_LOOK:
                    break
                collected = True
                count = collect_cut_off(level, state, work, item, schedule.search_limit)
                if count == 1:
                    break
            if not (accepted and count):
                continue

            state.load[giver] -= lost
            state.load[taker] += gained
            for column in range(n_columns):
                state.tally[giver, column] -= work.carried[column]
                state.tally[taker, column] += work.carried[column]
            state.scattered[taker] |= state.scattered[giver] and count > 1
            work.held[giver] -= count
            work.held[taker] += count
            for rank in range(count):
                state.zone[work.order[rank]] = taker
                state.depth[work.order[rank]] += deeper
            for rank in range(count):
                moved = work.order[rank]
                n_border = extend_border(wiring, state.zone, work, active, moved, n_border)

        common = _common_load(state, active)
        for own in range(len(active)):
            if active[own]:
                excess = state.load[own] - common
                state.price[own] += _PRICE_STEP * balance_pull(state, costs, own, excess, stiffness)
                reprice(level.tallies, state, own, stiffness, _PRICE_STEP)
    _clear_border(work, n_border)
