"""The order of service that a search starts from: a tour for each priority, one after another."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from geocake.compiled import kernel
from geocake.routing.tour import find_tour

if TYPE_CHECKING:
    from geocake.model.arrays import Floats, Ints
    from geocake.model.driving import Crew, Route, Workload
    from geocake.routing.paths import Moves
    from geocake.routing.trips.tasks import Drives

Effort = Literal["full", "quick"]

_FEW_TASKS = 3
"""A priority with no more tasks than this needs no tour."""

_HASTE = 1.02
"""The drive to a priority's first street counts for this much more than the one from its last."""


def toured_order(drives: Drives, work: Workload, crew: Crew, seed: int, effort: Effort) -> Ints:
    """Return a stop for each task: by priority, and within each in the order of its own tour."""
    tasks = drives.tasks
    orders = []
    for rank in range(tasks.rank.max() + 1):
        members = np.flatnonzero(tasks.rank == rank)
        if len(members) <= _FEW_TASKS:
            orders.append(tasks.first_stop[members])
            continue
        arcs = drives.turns.arc[tasks.states_of(tasks.first_stop[members])]
        rows = np.isin(work.edge, arcs // 2)
        part = replace(
            work,
            edge=work.edge[rows],
            served_m=work.served_m[rows],
            demand=work.demand[rows],
            priority=work.priority[rows],
        )
        tour = find_tour(drives.turns, part, crew, seed=seed, effort=effort, bound=False)
        orders.append(order_of(drives, tour, members, either_way=work.sides == "one"))
    return np.concatenate(orders)


def order_of(drives: Drives, tour: Route, members: Ints, *, either_way: bool) -> Ints:
    """Return the stops at which a tour serves some tasks, then one for each that it leaves out."""
    tasks = drives.tasks
    states = _replay(drives, tour.arc)[0][tour.serving]
    arcs = tour.arc[tour.serving]
    passage = arcs // 2 if either_way else arcs

    # The k-th pass along an arc is its k-th task.
    by_passage = np.argsort(passage, kind="stable")
    earlier_passes = np.empty_like(passage)
    earlier_passes[by_passage] = np.arange(len(passage))
    earlier_passes -= np.searchsorted(passage[by_passage], passage)
    task = np.searchsorted(tasks.passage, passage) + earlier_passes
    known = task < np.searchsorted(tasks.passage, passage, side="right")
    task, states = task[known], states[known]

    state_in_tour = np.full(len(tasks.edge), -1)
    state_in_tour[task] = states
    wanted = state_in_tour[tasks.task_at]
    differs = (tasks.state != wanted) & (tasks.last_state != wanted)
    stop = tasks.best_stop(differs.astype(np.float64))
    return np.take(stop, np.append(task, np.setdiff1d(members, task)))


def tour_seconds(drives: Drives, work: Workload, crew: Crew, tour: Route) -> float:
    """Return the time that a route of one trip takes."""
    roads = drives.turns.roads
    served_m = np.zeros(roads.graph.n_edges)
    served_m[work.edge] = work.served_m
    steps = drives.turns.step_seconds(crew, tour.arc, served_m[tour.arc // 2] * tour.serving)
    # A ring's last steps lead into its first, as far back as a ban can reach.
    lead_in = max(map(len, roads.bans), default=1) if crew.depot < 0 else 0
    turns = _replay(drives, np.take(tour.arc, range(-lead_in, len(tour.arc)), mode="wrap"))[1]
    return float(steps.sum() + turns[lead_in:].sum())


def _replay(drives: Drives, arcs: Ints) -> tuple[Ints, Floats]:
    """Return the state in which each arc of a drive is driven, and the cost of the turn into it."""
    states, turns = np.empty_like(arcs), np.zeros(len(arcs))
    _follow(drives.forward, drives.turns.arc, arcs, states, turns)
    return states, turns


@kernel
def _follow(moves: Moves, arc_of: Ints, arcs: Ints, states: Ints, turns: Floats) -> None:
    for step, arc in enumerate(arcs):
        states[step] = arc
        if step:
            for slot in range(moves.first[states[step - 1]], moves.first[states[step - 1] + 1]):
                if arc_of[moves.to[slot]] == arc:
                    states[step] = moves.to[slot]
                    turns[step] = moves.turn[slot]


def opened(drives: Drives, order: Ints, from_start: Floats, to_finish: Floats) -> Ints:
    """Open each priority's ring where it is best entered from the priority before.

    `from_start` and `to_finish` are the legs to each stop from the route's start, and on to its
    finish.
    """
    tasks = drives.tasks
    rings = np.split(order, np.flatnonzero(np.diff(tasks.rank[tasks.task_at[order]])) + 1)
    for number, ring in enumerate(rings):
        if len(ring) == 1:
            continue
        last = number == len(rings) - 1
        entry = drives.gaps(int(rings[number - 1][-1])) + tasks.seconds if number else from_start
        onward = to_finish if last else drives.gaps_to_nearest(rings[number + 1])
        added = _HASTE * entry[ring] + onward[np.roll(ring, 1)]
        rings[number] = np.roll(ring, -int(_detours(added, drives.joins(ring)).argmin()))
    return np.concatenate(rings)


def openings(joins: Floats, out: Floats, back: Floats, count: int) -> Ints:
    """Return places all round a ring at which to begin it: in each stretch, the cheapest."""
    detours = _detours(out + np.roll(back, 1), joins)
    stretches = np.array_split(np.arange(len(joins)), min(count, len(joins)))
    return np.array([places[detours[places].argmin()] for places in stretches])


def _detours(added: Floats, joins: Floats) -> Floats:
    """Return what it costs to cut a ring before each place. Where it is broken, that is best."""
    detours = np.full(len(joins), -np.inf)
    np.subtract(added, joins, out=detours, where=np.isfinite(joins))
    return detours
