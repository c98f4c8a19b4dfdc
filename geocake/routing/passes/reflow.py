"""Two flows that each find the best passes of a kind, within a window of the streets.

Serving a street in either direction makes the problem NP-hard. It is a plain flow once the
directions are fixed, and also once it is fixed which streets are driven an odd number of times.
Each flow frees what the other fixes, so they take turns.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geocake.compiled import RandomState, inner, kernel, uniform
from geocake.model.arrays import Ints
from geocake.routing.flow import Flow, balance, reprice
from geocake.routing.passes.streets import Passes, Streets
from geocake.routing.paths import NONE, Search

_TIE_NOISE = 1e-4
"""The part of a street's time by which chance favours one direction, to vary equal answers."""


class Window(NamedTuple):
    """Some nodes, and the edges between them. The flow's other arcs are closed."""

    nodes: Ints
    edges: Ints


@kernel
def keep_directions(
    streets: Streets,
    passes: Passes,
    flow: Flow,
    search: Search,
    window: Window,
    noise: float,
    random: RandomState,
) -> bool:
    """Serve each street in a direction in which it is now driven, and find the best dead-heading.

    Times are blurred by the fraction `noise`. Returns whether the passes could be balanced.
    """
    _clear(passes, flow, window)
    for edge in window.edges:
        served = _direction(streets, passes, flow, edge, random)
        blur = 1 + noise * (2 * uniform(random) - 1)
        for arc in range(2 * edge, 2 * edge + 2):
            _set_count(passes, flow, arc, streets.need[arc] + (arc == served))
            flow.cost[arc] = streets.drive[arc] * blur
        if served != NONE:
            flow.cost[served ^ 1] += streets.spur[edge]
        reprice(flow, edge)
    balanced = balance(flow, search, window.nodes)
    for edge in window.edges:
        for arc in range(2 * edge, 2 * edge + 2):
            passes.made[arc] += flow.units[arc]
    return balanced


@inner
def keep_parities(
    streets: Streets,
    passes: Passes,
    flow: Flow,
    search: Search,
    window: Window,
    random: RandomState,
) -> bool:
    """Find the best passes among those that are odd on the same streets as now.

    A unit of this flow is two passes, or one pass turned round.
    """
    _clear(passes, flow, window)
    for edge in window.edges:
        along, back = 2 * edge, 2 * edge + 1
        is_free = streets.either[edge] or passes.tie[edge] != NONE
        spare = passes.made[along] + passes.made[back] - streets.need[along] - streets.need[back]
        loose = 2 if is_free and spare % 2 == 0 else spare % 2
        flow.cost[along] = 2 * streets.drive[along]
        flow.cost[back] = 2 * streets.drive[back]
        # Turning just one of two passes round on a spur would bring back its U-turn.
        is_held = loose == 2 and streets.spur[edge] > 0
        if loose and not (is_held and passes.made[along] * passes.made[back] == 0):
            dearer = _dearer_by(streets, edge, loose, random)
            quicker = back if dearer > 0 else along
            _set_count(passes, flow, quicker, streets.need[quicker] + loose)
            _set_count(passes, flow, quicker ^ 1, streets.need[quicker ^ 1])
            if abs(dearer) < np.inf:
                flow.flips[quicker ^ 1] = loose
                flow.flip_cost[along] = dearer
                flow.flip_cost[back] = -dearer
        elif not loose:
            _set_count(passes, flow, along, streets.need[along])
            _set_count(passes, flow, back, streets.need[back])
        reprice(flow, edge)
    for node in window.nodes:
        flow.excess[node] //= 2
    balanced = balance(flow, search, window.nodes)
    for edge in window.edges:
        has_flips = flow.flips[2 * edge] + flow.flips[2 * edge + 1] > 0
        for arc in range(2 * edge, 2 * edge + 2):
            if has_flips:
                passes.made[arc] = streets.need[arc] + flow.flips[arc ^ 1]
            passes.made[arc] += 2 * flow.units[arc]
    return balanced


@inner
def close(flow: Flow, window: Window) -> None:
    """Close a window's arcs again."""
    for edge in window.edges:
        flow.price[2 * edge] = np.inf
        flow.price[2 * edge + 1] = np.inf


@kernel
def seconds_within(streets: Streets, passes: Passes, flow: Flow, window: Window) -> float:
    """Return the time of the passes in a window, with the U-turns that they make unavoidable."""
    seconds = 0.0
    for edge in window.edges:
        extra = np.inf
        for arc in range(2 * edge, 2 * edge + 2):
            if passes.made[arc]:
                seconds += passes.made[arc] * streets.drive[arc]
                extra = min(extra, streets.extra[arc])
        if streets.either[edge]:
            seconds += extra
    for node in window.nodes:
        exits = flow.arc[flow.first[node] : flow.first[node + 1]]
        leaving = 0
        for arc in exits:
            leaving += passes.made[arc]
        for arc in exits:
            u_turns = passes.made[arc ^ 1] - (leaving - passes.made[arc])
            seconds += max(u_turns, 0) * streets.turn_round[arc ^ 1]
    return seconds


@inner
def _clear(passes: Passes, flow: Flow, window: Window) -> None:
    for node in window.nodes:
        flow.potential[node] = 0.0
        flow.excess[node] = 0
        for arc in flow.arc[flow.first[node] : flow.first[node + 1]]:
            flow.excess[node] += passes.made[arc ^ 1] - passes.made[arc]
    for edge in window.edges:
        for arc in range(2 * edge, 2 * edge + 2):
            flow.units[arc] = 0
            flow.flips[arc] = 0


@inner
def _set_count(passes: Passes, flow: Flow, arc: int, count: int) -> None:
    """Change an arc's passes, and leave the imbalance for the flow to mend."""
    change = count - passes.made[arc]
    passes.made[arc] = count
    flow.excess[flow.head[arc]] += change
    flow.excess[flow.head[arc ^ 1]] -= change


@inner
def _direction(streets: Streets, passes: Passes, flow: Flow, edge: int, random: RandomState) -> int:
    """Choose the arc on which an edge's one free pass is made, or `NONE` if it has no such pass."""
    along, back = 2 * edge, 2 * edge + 1
    if not streets.either[edge] and passes.tie[edge] == NONE:
        return NONE
    if (passes.made[along] > 0) != (passes.made[back] > 0):
        return along if passes.made[along] else back
    if passes.tie[edge] != NONE:
        return int(passes.tie[edge])
    # A row of streets that is driven both ways can lose a pass only if all are served one way.
    lean = flow.excess[flow.head[back]] - flow.excess[flow.head[along]]
    return along if lean + uniform(random) > 0.5 else back


@inner
def _dearer_by(streets: Streets, edge: int, loose: int, random: RandomState) -> float:
    """Return how much longer each of an edge's loose passes takes along it than back."""
    along, back = 2 * edge, 2 * edge + 1
    dearer = streets.drive[along] - streets.drive[back]
    if streets.either[edge]:
        dearer += (streets.extra[along] - streets.extra[back]) / loose
    shorter = min(streets.drive[along], streets.drive[back])
    return float(dearer + _TIE_NOISE * shorter * (uniform(random) - 0.5))
