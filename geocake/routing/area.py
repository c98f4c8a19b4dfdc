"""The part of the turn graph that one tour is sought in, and the jobs that lie there."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.model.arrays import Bools, Floats, Ints, offsets_of
from geocake.routing.paths import NONE, Moves, Search, mark_paths, spread
from geocake.routing.turns import bend_degrees, strong_parts

if TYPE_CHECKING:
    from geocake.model.driving import Crew, Workload
    from geocake.routing.turns import TurnGraph

TIE_SECONDS = 1e-4
"""The most that a turn is charged for being hard to follow. It only decides between equals."""

USUAL_MARGIN = 1.1
SAFE_MARGIN = 2.0
"""How many times as far as the work an area reaches, from one street of that work and back to it.
By the triangle inequality, the safe margin takes in a quickest path between any two stops."""

_LEAST_STATES = 400
"""An area is at least this large, so that a small zone has room for loops and short cuts."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Area:
    """Some states of a turn graph, numbered afresh, with one crew's times.

    A depot is one more state, the last. Turns lead to it from wherever a trip may end, and from it
    to wherever one may start. It takes for ever to drive, so that no path runs through it. Every
    tour is then a ring.

    Attributes
    ----------
    state, arc
        For each state, its number in the whole turn graph, and its arc. The depot has `NONE`.
    source, to, seconds
        The turns.
    drive
        For each state, the time to dead-head along it.
    """

    turns: TurnGraph
    crew: Crew
    state: Ints
    arc: Ints
    source: Ints
    to: Ints
    seconds: Floats
    drive: Floats

    @classmethod
    def of(cls, turns: TurnGraph, crew: Crew, kept: Bools) -> Area:
        """Cut some states out of a turn graph."""
        state = np.flatnonzero(kept)
        number = np.cumsum(kept) - 1
        inside = kept[turns.source] & kept[turns.to]
        source, to = number[turns.source[inside]], number[turns.to[inside]]
        seconds = turns.seconds[inside]
        arc = turns.arc[state]
        drive = turns.step_seconds(crew, arc)
        if crew.depot >= 0:
            depot = len(state)
            last = np.flatnonzero(np.isin(state, turns.arriving(crew.depot)))
            first = np.flatnonzero(np.isin(state, turns.leaving(crew.depot)))
            source = np.concatenate([source, last, np.full(len(first), depot)])
            to = np.concatenate([to, np.full(len(last), depot), first])
            seconds = np.concatenate([seconds, np.zeros(len(last) + len(first))])
            state, arc, drive = (
                np.append(state, NONE),
                np.append(arc, NONE),
                np.append(drive, np.inf),
            )
        return cls(
            turns=turns,
            crew=crew,
            state=state,
            arc=arc,
            source=source,
            to=to,
            seconds=seconds,
            drive=drive,
        )

    @property
    def n_states(self) -> int:
        """The number of states, the depot included."""
        return len(self.state)

    @cached_property
    def forward(self) -> Moves:
        """The graph that searches run on."""
        return Moves.of(self.source, self.to, self.seconds, self.drive)

    @cached_property
    def backward(self) -> Moves:
        """The same, for searches towards a state."""
        return Moves.of(self.to, self.source, self.seconds, self.drive)

    def gaps(self, walk: Ints, place: Ints) -> Floats:
        """Return the time between each of some places of a walk, from its first to its last."""
        pair = self.source * self.n_states + self.to
        order = np.argsort(pair, kind="stable")
        turn = order[np.searchsorted(pair[order], walk[:-1] * self.n_states + walk[1:])]
        between = self.drive[walk]
        between[place] = 0.0
        return np.add.reduceat(between[:-1] + self.seconds[turn], place[:-1])

    def awkwardness(self) -> Floats:
        """Rate each turn, from 0 for going straight on along one street, up to 1."""
        roads = self.turns.roads
        before, after = self.arc[self.source], self.arc[self.to]
        bend = np.nan_to_num(np.abs(bend_degrees(roads, before, after)), nan=0.0)
        bend[after == before ^ 1] = 180.0
        changes_street = roads.street[before // 2] != roads.street[after // 2]
        rating = (np.minimum(bend / 90, 2) + changes_street) / 3
        return np.where((before == NONE) | (after == NONE), 0.0, rating)


class Jobs(NamedTuple):
    """What a tour must do. A *job* is an edge or an arc to serve, or the call at the depot.

    It is done in any of its states, which are called *stops*. A job has a *task* for each time that
    it must be done: those of job j are ``first_task[j]:first_task[j + 1]``.

    Attributes
    ----------
    job
        For each state, the job that it does, or `NONE`.
    seconds
        For each stop, its time while serving.
    opposite
        For each stop, one that does the same job in the other direction, or else itself.
    first_stop, stop
        The stops of job j are ``stop[first_stop[j]:first_stop[j + 1]]``.
    """

    job: Ints
    seconds: Floats
    opposite: Ints
    first_task: Ints
    first_stop: Ints
    stop: Ints

    @classmethod
    def of(cls, area: Area, work: Workload, doable: Bools) -> Jobs:
        """List the jobs of a workload that the `doable` states of an area can do."""
        roads = area.turns.roads
        served_m = np.full(roads.graph.n_edges, np.nan)
        served_m[work.edge] = work.served_m
        at_depot = area.arc == NONE
        serves = doable & ~at_depot & ~np.isnan(served_m[area.arc // 2])
        arc = area.arc[serves]
        seconds = np.zeros(area.n_states)
        seconds[serves] = area.turns.step_seconds(area.crew, arc, served_m[arc // 2])

        key = np.full(area.n_states, NONE)
        key[serves] = arc // 2 if work.sides == "one" else arc
        key[at_depot] = len(roads.open)
        repeats = np.ones(area.n_states, dtype=np.int64)
        if work.sides == "lanes":
            repeats[serves] = roads.lanes[arc]
        return cls._grouped(area, key, seconds, repeats)

    def with_waypoints(self, area: Area, arcs: Ints) -> Jobs:
        """Add a job for each of some other arcs, which is merely to drive along it."""
        added = np.isin(area.arc, arcs)
        key = np.where(added, len(self.first_task) + area.arc, self.job)
        repeats = np.where(added, 1, np.diff(self.first_task)[self.job])
        return self._grouped(area, key, np.where(added, area.drive, self.seconds), repeats)

    @classmethod
    def _grouped(cls, area: Area, key: Ints, seconds: Floats, repeats: Ints) -> Jobs:
        """Make one job of the states that share a key. Jobs are in the order of their keys."""
        stop = np.flatnonzero(key != NONE)
        stop = stop[np.argsort(key[stop], kind="stable")]
        _, first, rank = np.unique(key[stop], return_index=True, return_inverse=True)
        job = np.full(area.n_states, NONE)
        job[stop] = rank

        arcs, first_of_arc = np.unique(area.arc[stop], return_index=True)
        place = np.minimum(np.searchsorted(arcs, area.arc[stop] ^ 1), len(arcs) - 1)
        back = stop[first_of_arc[place]]
        opposite = np.arange(area.n_states)
        is_opposite = (area.arc[back] == area.arc[stop] ^ 1) & (job[back] == rank)
        opposite[stop[is_opposite]] = back[is_opposite]
        first_task = offsets_of(repeats[stop[first]])
        return cls(job, seconds, opposite, first_task, np.append(first, len(stop)), stop)


def states_near_work(
    turns: TurnGraph, work: Workload, crew: Crew, allowed: Bools, margin: float
) -> Bools:
    """Return the states, of some strongly connected parts, near the work or on the way to it."""
    has_work = np.zeros(turns.roads.graph.n_edges, dtype=bool)
    has_work[work.edge] = True
    wanted = has_work[turns.arc // 2] & allowed
    hub = np.flatnonzero(wanted)[:1]
    if turns.n_states <= _LEAST_STATES or (turns.part[allowed] != turns.part[hub]).any():
        return allowed
    wanted[turns.to[turns.source == hub]] = True  # A lone street needs a way round to its start.
    wanted &= allowed
    n_wanted = int(wanted.sum())

    kept = np.zeros(turns.n_states, dtype=bool)
    search = Search.over(turns.n_states)
    for backward, ends_at in ((False, turns.leaving), (True, turns.arriving)):
        moves = turns.moves(crew, backward=backward)
        ends = ends_at(crew.depot)
        ends = ends[allowed[ends]]
        if len(ends):
            spread(moves, search, ends, wanted, n_wanted, np.inf)
            mark_paths(search, np.flatnonzero(wanted), kept)
        # Paths from the hub to everything, and back, make the area strongly connected.
        sought = wanted.copy()
        sought[ends] = True
        spread(moves, search, hub, sought, int(sought.sum()), np.inf)
        mark_paths(search, ends, kept)
        furthest = (search.time[wanted] + moves.drive[wanted]).max()
        limit = margin * furthest + turns.costs.u_turn / 2  # A loop may stand in for a U-turn.
        count = spread(moves, search, hub, wanted, n_wanted + 1, limit)
        if count < _LEAST_STATES:
            count = spread(moves, search, hub, np.ones_like(kept), _LEAST_STATES, np.inf)
        kept[search.order[:count]] = True
    inside = kept[turns.source] & kept[turns.to]
    part = strong_parts(turns.n_states, turns.source[inside], turns.to[inside])
    return np.asarray(part == part[hub])
