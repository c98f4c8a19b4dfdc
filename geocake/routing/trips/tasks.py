"""What a crew has to serve, as tasks, and the drives between them.

A *task* is one pass along one edge. A *stop* is one way to make it: a state of the turn graph. So
a task has a stop for each direction that it may take, and more inside a ban with ways as via.
A *leg* runs from finishing one stop to finishing the next.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.compiled import kernel
from geocake.model.arrays import offsets_of, ranges
from geocake.routing.paths import (
    NONE,
    Search,
    begin,
    drive_on,
    n_settled,
    settle,
    spread,
    time_between,
    turn_from,
)

if TYPE_CHECKING:
    from geocake.compiled import Index
    from geocake.model.arrays import Bools, Floats, Ints
    from geocake.model.driving import Crew, Workload
    from geocake.routing.paths import Moves
    from geocake.routing.turns import TurnGraph


@dataclass(frozen=True, eq=False, kw_only=True)
class Tasks:
    """The tasks, and their stops.

    Attributes
    ----------
    edge, demand, rank
        For each task. A rank is the place of its priority among all, from 0.
    passage
        For each task, its edge if either direction will do, and otherwise its arc. It is sorted.
    task_at, state, seconds
        For each stop: its task, its state, and the time that serving it takes.
    """

    edge: Ints
    demand: Floats
    rank: Ints
    passage: Ints
    task_at: Ints
    state: Ints
    seconds: Floats

    @cached_property
    def first_stop(self) -> Ints:
        """Task t has the stops ``first_stop[t]:first_stop[t + 1]``."""
        return offsets_of(np.bincount(self.task_at))

    def without(self, task: int) -> Tasks:
        """Return all the other tasks, numbered afresh."""
        kept = self.task_at != task
        return Tasks(
            edge=np.delete(self.edge, task),
            demand=np.delete(self.demand, task),
            rank=np.delete(self.rank, task),
            passage=np.delete(self.passage, task),
            task_at=(self.task_at - (self.task_at > task))[kept],
            state=self.state[kept],
            seconds=self.seconds[kept],
        )

    def least(self, figure: Floats) -> Floats:
        """Return, for each task, the least of a figure that each stop has."""
        return np.asarray(np.minimum.reduceat(figure, self.first_stop[:-1]))

    def best_stop(self, figure: Floats) -> Ints:
        """Return, for each task, the stop with the least figure."""
        return np.lexsort((figure, self.task_at))[self.first_stop[:-1]]


def list_tasks(turns: TurnGraph, work: Workload, crew: Crew, usable: Bools) -> Tasks:
    """List the passes that can be made in the `usable` states."""
    row_of = np.full(turns.roads.graph.n_edges, -1)
    row_of[work.edge] = np.arange(len(work.edge))
    states = np.flatnonzero(usable & (row_of[turns.arc // 2] >= 0))
    arcs_to_passage = 2 if work.sides == "one" else 1
    states = states[np.argsort(turns.arc[states], kind="stable")]
    passage, first, n_stops = np.unique(
        turns.arc[states] // arcs_to_passage, return_index=True, return_counts=True
    )
    if work.sides == "lanes":
        lanes = turns.roads.lanes[passage]
        passage, first, n_stops = (np.repeat(each, lanes) for each in (passage, first, n_stops))
    edge = passage * arcs_to_passage // 2
    row = row_of[edge]
    task_at = np.repeat(np.arange(len(edge)), n_stops)
    state = states[ranges(first, n_stops)]
    return Tasks(
        edge=edge,
        demand=work.demand[row].astype(np.float64),
        rank=np.unique(work.priority[row], return_inverse=True)[1],
        passage=passage,
        task_at=task_at,
        state=state,
        seconds=turns.step_seconds(crew, turns.arc[state], work.served_m[row][task_at]),
    )


class Sites(NamedTuple):
    """The depot and then the refills, with the legs from each to each stop, and back.

    Both arrays have a row for each stop, and a column for each site.
    """

    node: Ints
    leaving: Floats
    arriving: Floats


class Nearest(NamedTuple):
    """For each of some states, the nearest stops and then -1, and the time until each can begin."""

    stop: Index
    seconds: Floats


class Drives:
    """The quickest drives to and from one crew's stops."""

    def __init__(self, turns: TurnGraph, crew: Crew, tasks: Tasks) -> None:
        self.turns = turns
        self.tasks = tasks
        self.forward = turns.moves(crew)
        self.backward = turns.moves(crew, backward=True)
        self.search = Search.over(turns.n_states)
        self._first_at = np.full(turns.n_states, NONE)
        self._next_at = np.full(len(tasks.state), NONE)

    def sites(self, nodes: list[int]) -> Sites:
        """Return the legs between the stops and some nodes."""
        leaving = [self._spread(self.forward, self.turns.leaving(node)) for node in nodes]
        arriving = [self._spread(self.backward, self.turns.arriving(node)) for node in nodes]
        serving = self.tasks.seconds[:, None]
        return Sites(np.array(nodes), np.column_stack(leaving) + serving, np.column_stack(arriving))

    def gaps_to_nearest(self, stops: Ints) -> Floats:
        """Return the time from the end of each stop to the far end of the nearest of some."""
        return self._spread(self.backward, self.tasks.state[stops])

    def states_around(self, stop: int) -> int:
        """Count the states that a search from one stop settles before it has found all."""
        return len(self._settle_stops(self.forward, self.tasks.state[[stop]]))

    def _settle_stops(self, moves: Moves, starts: Ints) -> Ints:
        wanted = np.zeros(self.turns.n_states, dtype=bool)
        wanted[self.tasks.state] = True
        count = spread(moves, self.search, starts, wanted, int(wanted.sum()), np.inf)
        return self.search.order[:count]

    def _spread(self, moves: Moves, starts: Ints) -> Floats:
        settled = self._settle_stops(moves, starts)
        seconds = np.full(self.turns.n_states, np.inf)
        seconds[settled] = self.search.time[settled]
        return seconds[self.tasks.state]

    def gaps(self, stop: int, *, backward: bool = False) -> Floats:
        """Return the time from the end of a stop to the start of each, or from each to it."""
        every = np.arange(len(self.tasks.state))
        found = self.nearest(np.array([stop]), every, len(every), backward=backward)
        seconds = np.full(len(every) + 1, np.inf)
        seconds[found.stop[0]] = found.seconds[0]
        return seconds[:-1]

    def nearest(
        self,
        sources: Ints,
        targets: Ints,
        width: int,
        *,
        backward: bool = False,
        most_states: int | None = None,
    ) -> Nearest:
        """Find the `width` nearest of some stops from each of others, within `most_states`."""
        shape = len(sources), min(width, len(targets))
        found = Nearest(np.full(shape, NONE, dtype=np.int32), np.full(shape, np.inf))
        _find_nearest(
            self.backward if backward else self.forward,
            self.search,
            self.tasks.state,
            sources,
            targets,
            most_states or self.turns.n_states,
            self._first_at,
            self._next_at,
            found,
        )
        return found

    def joins(self, order: Ints) -> Floats:
        """Return the leg to each stop from the one before, and to the first from the last."""
        gaps = np.empty(len(order))
        _time_gaps(self.forward, self.search, self.tasks.state[order], gaps)
        return gaps + self.tasks.seconds[order]


@kernel
def _time_gaps(moves: Moves, search: Search, states: Ints, gaps: Floats) -> None:
    for place, state in enumerate(states):
        gaps[place] = time_between(moves, search, states[place - 1], state, np.inf)


@kernel
def _find_nearest(
    moves: Moves,
    search: Search,
    state_of: Ints,
    sources: Ints,
    targets: Ints,
    most_states: int,
    first_at: Ints,
    next_at: Ints,
    found: Nearest,
) -> None:
    """Fill `found`. Meanwhile `first_at` and `next_at` chain the targets that share a state."""
    for stop in targets:
        next_at[stop] = first_at[state_of[stop]]
        first_at[state_of[stop]] = stop
    width = found.stop.shape[1]
    for row, source in enumerate(sources):
        begin(search)
        turn_from(moves, search, state_of[source], 0.0, NONE)
        count = 0
        while count < width and n_settled(search) < most_states:
            state = settle(search)
            if state == NONE:
                break
            stop = first_at[state]
            while stop != NONE and count < width:
                found.stop[row, count] = stop
                found.seconds[row, count] = search.time[state]
                count += 1
                stop = next_at[stop]
            drive_on(moves, search, state)
    for stop in targets:
        first_at[state_of[stop]] = NONE
