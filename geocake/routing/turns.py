"""The turn graph, in which every walk is a legal drive.

Its nodes are *states*, and its edges are turns. State ``a`` is the driving of arc ``a``. A ban of
three or more arcs needs a memory of how the vehicle came, so each start of such a ban is a further
state: a copy of its last arc, from which the rest of the ban is cut off.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from geocake.model.arrays import offsets_of, ranges
from geocake.model.driving import ACROSS_DEGREES
from geocake.routing.paths import Moves

if TYPE_CHECKING:
    from geocake.model.arrays import Bools, Floats, Ints
    from geocake.model.driving import Crew, Roads, TurnCosts


@dataclass(frozen=True, eq=False, kw_only=True)
class TurnGraph:
    """Every legal turn of some roads, with its cost. All crews share it.

    Attributes
    ----------
    arc
        For each state, the arc that is driven. The state of a closed arc has no turns.
    source, to, seconds
        For each turn, the states before and after it, and its cost. They are sorted by `source`.
    """

    roads: Roads
    costs: TurnCosts
    arc: Ints
    source: Ints
    to: Ints
    seconds: Floats

    @property
    def n_states(self) -> int:
        """The number of states: the arcs, and then their copies."""
        return len(self.arc)

    @cached_property
    def part(self) -> Ints:
        """For each state, its strongly connected part."""
        return strong_parts(self.n_states, self.source, self.to)

    @cached_property
    def _untimed_moves(self) -> tuple[Moves, Moves]:
        no_time = np.zeros(self.n_states)
        forward = Moves.of(self.source, self.to, self.seconds, no_time)
        return forward, Moves.of(self.to, self.source, self.seconds, no_time)

    def leaving(self, node: int) -> Ints:
        """Return the states in which a trip may set out from a node."""
        return np.flatnonzero((self.roads.origin == node) & self.roads.open)

    def arriving(self, node: int) -> Ints:
        """Return the states in which a trip may end at a node."""
        return np.flatnonzero(((self.roads.target == node) & self.roads.open)[self.arc])

    def step_seconds(self, crew: Crew, arc: Ints, served_m: Floats | float = 0.0) -> Floats:
        """Return the time to drive each of some arcs, while serving so much of it."""
        speed = self.roads.speed[arc] if crew.drive_speed is None else crew.drive_speed
        driven_m = self.roads.graph.distance[arc // 2] - served_m
        return np.asarray(served_m / np.minimum(crew.work_speed, speed) + driven_m / speed)

    def moves(self, crew: Crew, *, backward: bool = False) -> Moves:
        """Return the graph that searches run on, with a crew's times for dead-heading."""
        return self._untimed_moves[backward]._replace(drive=self.step_seconds(crew, self.arc))


def turn_graph(roads: Roads, costs: TurnCosts) -> TurnGraph:
    """Work out which turns are legal, and what each costs."""
    bans = _Bans(roads)
    arc = np.concatenate([np.arange(len(roads.open)), bans.copied_arcs])
    source, onto = _turns_at_nodes(roads, arc)
    to = bans.states_after(source, onto)
    source, to = source[to >= 0], to[to >= 0]

    before, after = arc[source], arc[to]
    turns_round = after == before ^ 1
    avoidable = turns_round & (np.bincount(source, minlength=len(arc))[source] > 1)
    seconds = np.where(
        ~turns_round & _crosses_traffic(roads, costs, before, after), costs.across, 0
    )
    if not roads.free_turns:
        seconds = np.where(avoidable, costs.u_turn, seconds)
    return TurnGraph(
        roads=roads, costs=costs, arc=arc, source=source, to=to, seconds=seconds.astype(np.float64)
    )


def strong_parts(count: int, source: Ints, to: Ints) -> Ints:
    """Label the nodes of a directed graph, so that those which reach each other share a label."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    ends = (source.astype(np.int32), to.astype(np.int32))
    edges = csr_array((np.ones(len(to), dtype=bool), ends), shape=(count, count))
    return np.asarray(connected_components(edges, connection="strong")[1], dtype=np.int64)


def bend_degrees(roads: Roads, before: Ints, after: Ints) -> Floats:
    """Return how far each turn from one arc to the next bends to the right, or NaN."""
    return np.asarray((roads.start_bearing[after] - roads.end_bearing[before] + 180) % 360 - 180)


def _crosses_traffic(roads: Roads, costs: TurnCosts, before: Ints, after: Ints) -> Bools:
    bend = bend_degrees(roads, before, after)
    outward = -bend if costs.drive_on == "right" else bend
    return np.asarray((outward > ACROSS_DEGREES) & (roads.graph.degree[roads.target[before]] >= 3))


def _turns_at_nodes(roads: Roads, arc: Ints) -> tuple[Ints, Ints]:
    """Pair each state with every arc that may follow it, bans aside."""
    exits = np.flatnonzero(roads.open)
    exits = exits[np.argsort(roads.origin[exits], kind="stable")]
    n_exits = np.bincount(roads.origin[exits], minlength=roads.graph.n_nodes)
    states = np.flatnonzero(roads.open[arc])
    ends = roads.target[arc[states]]
    source = np.repeat(states, n_exits[ends])
    onto = exits[ranges(offsets_of(n_exits)[ends], n_exits[ends])]

    node = roads.origin[onto]
    may_turn_round = roads.turnable | roads.barrier | (n_exits == 1)
    legal = np.where(onto == arc[source] ^ 1, may_turn_round[node], ~roads.barrier[node])
    return source[legal], onto[legal]


class _Bans:
    """Follows a drive through the bans, as Aho and Corasick's automaton follows a text."""

    def __init__(self, roads: Roads) -> None:
        self._banned = set(roads.bans)
        starts = sorted({ban[:end] for ban in self._banned for end in range(2, len(ban))})
        self._n_arcs = len(roads.open)
        self._starts = starts
        self._copy_of = {start: self._n_arcs + rank for rank, start in enumerate(starts)}
        self.copied_arcs = np.array([start[-1] for start in starts], dtype=np.int64)

    def states_after(self, source: Ints, onto: Ints) -> Ints:
        """Return the state that each turn onto an arc leads to, or -1 where it is banned."""
        watched = (source >= self._n_arcs) | np.isin(source, [ban[0] for ban in self._banned])
        to = onto.copy()
        for turn in np.flatnonzero(watched):
            to[turn] = self._state_after(int(source[turn]), int(onto[turn]))
        return to

    def _state_after(self, state: int, onto: int) -> int:
        remembered = (state,) if state < self._n_arcs else self._starts[state - self._n_arcs]
        endings = [(*remembered[skipped:], onto) for skipped in range(len(remembered))]
        if not self._banned.isdisjoint(endings):
            return -1
        return next((self._copy_of[ending] for ending in endings if ending in self._copy_of), onto)
