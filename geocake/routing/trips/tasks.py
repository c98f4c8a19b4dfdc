"""What a crew has to serve, as tasks, and the drives between them.

A *task* is one pass along one block. A *stop* is one way to make it: a walk on the turn graph. So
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
    from geocake.model.arrays import Floats, Ints
    from geocake.model.driving import Crew, Workload
    from geocake.routing.paths import Moves
    from geocake.routing.trips.blocks import Blocks
    from geocake.routing.turns import TurnGraph


@dataclass(frozen=True, eq=False, kw_only=True)
class Tasks:
    """The tasks, and their stops.

    Attributes
    ----------
    edge, demand, rank
        For each task. Its edge is at one of its ends. A rank is the place of its priority among
        all, from 0.
    passage
        For each task, that edge if either direction will do, and otherwise its first arc. It is
        sorted.
    task_at, seconds, driving
        For each stop: its task, and the times to serve it and merely to drive it.
    walks, walk_start, walk_length
        The states of all the stops, and for each stop where its own lie among them.
    """

    edge: Ints
    demand: Floats
    rank: Ints
    passage: Ints
    task_at: Ints
    seconds: Floats
    driving: Floats
    walks: Ints
    walk_start: Ints
    walk_length: Ints

    @cached_property
    def state(self) -> Ints:
        """For each stop, the state in which it begins."""
        return self.walks[self.walk_start]

    @cached_property
    def last_state(self) -> Ints:
        """For each stop, the state in which it ends."""
        return self.walks[self.walk_start + self.walk_length - 1]

    def states_of(self, stops: Ints) -> Ints:
        """Return all the states of some stops, in order."""
        return self.walks[ranges(self.walk_start[stops], self.walk_length[stops])]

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
            seconds=self.seconds[kept],
            driving=self.driving[kept],
            walks=self.walks,
            walk_start=self.walk_start[kept],
            walk_length=self.walk_length[kept],
        )

    def least(self, figure: Floats) -> Floats:
        """Return, for each task, the least of a figure that each stop has."""
        return np.asarray(np.minimum.reduceat(figure, self.first_stop[:-1]))

    def best_stop(self, figure: Floats) -> Ints:
        """Return, for each task, the stop with the least figure."""
        return np.lexsort((figure, self.task_at))[self.first_stop[:-1]]


def list_tasks(blocks: Blocks, work: Workload, crew: Crew) -> Tasks:
    """List the passes that can be made along the blocks."""
    turns = blocks.turns
    walks, length, lane = _walk_blocks(blocks, by_lane=work.sides == "lanes")
    start = offsets_of(length)[:-1]
    arcs = turns.arc[walks]
    passage = arcs[start]
    if work.sides == "one":
        passage = np.minimum(passage, arcs[start + length - 1]) // 2
    stops = np.lexsort((arcs[start], lane, passage))
    opens_task = (np.diff(passage[stops], prepend=-1) != 0) | (np.diff(lane[stops], prepend=0) != 0)
    firsts = stops[opens_task]
    edge = passage[firsts] if work.sides == "one" else passage[firsts] // 2

    def by_stop(figure: Floats) -> Floats:
        return np.asarray(np.add.reduceat(figure, start, dtype=np.float64))

    row_of = np.full(turns.roads.graph.n_edges, -1)
    row_of[work.edge] = np.arange(len(work.edge))
    row = row_of[arcs // 2]
    # At a joint there is only one way on, so a state's first turn is that one.
    turning = np.append(turns.seconds, 0.0)[np.searchsorted(turns.source, walks)]
    turning[start + length - 1] = 0.0
    return Tasks(
        edge=edge,
        demand=by_stop(work.demand[row])[firsts],
        rank=np.unique(work.priority[row_of[edge]], return_inverse=True)[1],
        passage=passage[firsts],
        task_at=np.cumsum(opens_task) - 1,
        seconds=by_stop(turns.step_seconds(crew, arcs, work.served_m[row]) + turning)[stops],
        driving=by_stop(turns.step_seconds(crew, arcs) + turning)[stops],
        walks=walks,
        walk_start=start[stops],
        walk_length=length[stops],
    )


def _walk_blocks(blocks: Blocks, *, by_lane: bool) -> tuple[Ints, Ints, Ints]:
    """Return the states of every way to serve a block, and the length and the lane of each way.

    A lane that is there for only a part of its block is served over that part.
    """
    turns, states = blocks.turns, blocks.states
    lanes = turns.roads.lanes if by_lane else np.ones_like(turns.roads.lanes)
    onward = blocks.onward(states)
    lanes_before = np.zeros_like(lanes)
    lanes_before[turns.arc[onward[onward != NONE]]] = lanes[turns.arc[states[onward != NONE]]]
    arcs = turns.arc[states]
    n_new = np.maximum(lanes[arcs] - lanes_before[arcs], 0)
    lane = ranges(lanes_before[arcs], n_new)

    visited, walkers = [np.repeat(states, n_new)], [np.arange(len(lane))]
    while len(visited[-1]):
        onward = blocks.onward(visited[-1])
        goes_on = (onward != NONE) & (lanes[turns.arc[onward]] > lane[walkers[-1]])
        visited.append(onward[goes_on])
        walkers.append(walkers[-1][goes_on])
    walker = np.concatenate(walkers)
    return np.concatenate(visited)[np.argsort(walker, kind="stable")], np.bincount(walker), lane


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
        leaving = [self._spread(self.turns.leaving(node)) for node in nodes]
        arriving = [self._spread(self.turns.arriving(node), backward=True) for node in nodes]
        serving = self.tasks.seconds[:, None]
        return Sites(np.array(nodes), np.column_stack(leaving) + serving, np.column_stack(arriving))

    def gaps_to_nearest(self, stops: Ints) -> Floats:
        """Return the time from the end of each stop to just inside the nearest of some."""
        return self._spread(self.tasks.state[stops], backward=True)

    def states_around(self, stop: int) -> int:
        """Count the states that a search from one stop settles before it has found all."""
        return len(self._settle(self.forward, self.tasks.last_state[[stop]], self.tasks.state))

    def _heading(self, *, backward: bool) -> tuple[Moves, Ints, Ints]:
        """Return a search's moves, and the states in which it leaves and reaches each stop."""
        if backward:
            return self.backward, self.tasks.state, self.tasks.last_state
        return self.forward, self.tasks.last_state, self.tasks.state

    def _settle(self, moves: Moves, starts: Ints, goals: Ints) -> Ints:
        wanted = np.zeros(self.turns.n_states, dtype=bool)
        wanted[goals] = True
        count = spread(moves, self.search, starts, wanted, int(wanted.sum()), np.inf)
        return self.search.order[:count]

    def _spread(self, starts: Ints, *, backward: bool = False) -> Floats:
        moves, _, reached = self._heading(backward=backward)
        settled = self._settle(moves, starts, reached)
        seconds = np.full(self.turns.n_states, np.inf)
        seconds[settled] = self.search.time[settled]
        return seconds[reached]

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
        moves, left, reached = self._heading(backward=backward)
        _find_nearest(
            moves,
            self.search,
            reached,
            left[sources],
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
        left = self.tasks.last_state[np.roll(order, 1)]
        _time_gaps(self.forward, self.search, left, self.tasks.state[order], gaps)
        return gaps + self.tasks.seconds[order]


@kernel
def _time_gaps(moves: Moves, search: Search, left: Ints, reached: Ints, gaps: Floats) -> None:
    for place in range(len(gaps)):
        gaps[place] = time_between(moves, search, left[place], reached[place], np.inf)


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
    """Fill `found`, from states to stops. `first_at` and `next_at` chain stops of one state."""
    for stop in targets:
        next_at[stop] = first_at[state_of[stop]]
        first_at[state_of[stop]] = stop
    width = found.stop.shape[1]
    for row, source in enumerate(sources):
        begin(search)
        turn_from(moves, search, source, 0.0, NONE)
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
