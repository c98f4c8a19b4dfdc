"""What a crew can drive to and come back from, and why it can't serve the rest."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from graphlib import TopologicalSorter
from typing import TYPE_CHECKING

import numpy as np

from geocake.model.groups import components
from geocake.routing.paths import Moves, Search, spread

if TYPE_CHECKING:
    from geocake.model.arrays import Bools, Floats, Ints
    from geocake.model.driving import Crew, Roads, Workload
    from geocake.model.graph import Graph
    from geocake.routing.turns import TurnGraph

_LEAST_WORK_M = 0.01
"""A sliver of an edge that rounds to nothing is still work."""

_TOKEN_M = 1e-9
_PENALTY_M_PER_S = 1e-6
"""Between parts with equal work, the one that serves it sooner wins, and then the larger."""


class Reason(StrEnum):
    """Why a street can't be served."""

    CLOSED = "closed to this vehicle"
    NO_WAY_IN = "no way in"
    NO_WAY_OUT = "no way out"
    NOT_JOINED = "not joined by any road"


@dataclass(frozen=True, eq=False, kw_only=True)
class Reach:
    """What one crew can serve, and the work that it must leave out.

    Attributes
    ----------
    servable
        For each arc of the roads, whether the crew can drive to it and come back. One trip can
        take in all of these.
    arc
        The required arcs that are not servable. An edge that is served on one side, or that is
        closed both ways, is listed by one of its arcs.
    reason
        For each of those, a `Reason`.
    node
        For each of those, the place to mend: where the way in or out breaks off, or where a part
        that is not joined comes nearest to the rest.
    """

    servable: Bools
    arc: Ints
    reason: tuple[Reason, ...]
    node: Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Range:
    """The states of a turn graph that bear on one crew.

    Attributes
    ----------
    way_in, way_out
        Whether each state can be reached from the crew's start, and whether it leads back.
    possible
        States that some trip for the same work could drive.
    drivable
        Those that the chosen trip may drive. One trip can drive them all.
    servable
        Those of them that it can drive as often as their lanes require.
    """

    way_in: Bools
    way_out: Bools
    possible: Bools
    drivable: Bools
    servable: Bools

    def servable_arcs(self, turns: TurnGraph) -> Bools:
        """Return for each arc whether any of its states is servable."""
        return _arcs_of(turns, self.servable)


def reach(turns: TurnGraph, work: Workload, crew: Crew) -> Reach:
    """Find what a crew can serve from its depot, or with none, where most of its work lies."""
    roads = turns.roads
    within = range_of(turns, work, crew)
    servable = within.servable_arcs(turns)
    way_in, way_out = _arcs_of(turns, within.way_in), _arcs_of(turns, within.way_out)
    arc = _left_out(roads, work, servable, way_in)
    if not len(arc):
        return Reach(servable=servable, arc=arc, reason=(), node=arc)

    depot = np.array([crew.depot] if crew.depot >= 0 else [], dtype=np.int64)
    roads_only = roads.open[::2] | roads.open[1::2]
    entered = np.concatenate([depot, roads.target[way_in]])
    left = np.concatenate([depot, roads.origin[way_out]])
    last_entered = _nearest(roads.graph, roads_only, entered)[1][roads.origin[arc]]
    first_left = _nearest(roads.graph, roads_only, left)[1][roads.target[arc]]
    gap = _gaps(roads.graph, roads_only, entered)[roads.origin[arc]]

    # The first that holds is the reason.
    cases = {
        Reason.CLOSED: (~roads.open[arc], roads.origin[arc]),
        Reason.NO_WAY_OUT: (np.full(len(arc), not len(entered)), roads.target[arc]),
        Reason.NOT_JOINED: (last_entered < 0, gap),
        Reason.NO_WAY_IN: (~way_in[arc], last_entered),
    }
    holds, places = zip(*cases.values(), strict=True)
    reasons = [*cases, Reason.NO_WAY_OUT]
    rank = np.select(holds, range(len(cases)), len(cases))
    # An arc with a way in and a way out is left out only because a trip can't pass the depot.
    behind_depot = way_out[arc] & (crew.depot >= 0)
    node = np.select([*holds, behind_depot], [*places, crew.depot], first_left)
    return Reach(servable=servable, arc=arc, reason=tuple(reasons[r] for r in rank), node=node)


def range_of(turns: TurnGraph, work: Workload, crew: Crew) -> Range:
    """Choose the strongly connected parts of the turn graph in which a crew's trip will lie.

    That is nearly always one part. But a trip begins and ends without a turn, so from a depot at
    a barrier, say, it may run through a chain of parts, each of which it leaves for good.
    """
    part = turns.part
    n_parts = int(part.max(initial=0)) + 1
    before, after = part[turns.source], part[turns.to]
    has_cycle = np.bincount(before[before == after], minlength=n_parts) > 0
    before, after = before[before != after], after[before != after]

    servable = turns.roads.open[turns.arc]
    if work.sides == "lanes":
        servable = servable & (has_cycle[part] | (turns.roads.lanes[turns.arc] == 1))
    held_m = _work_by_part(turns, work, crew, servable, n_parts)
    if crew.depot >= 0:
        starts, ends = part[turns.leaving(crew.depot)], part[turns.arriving(crew.depot)]
    else:
        rings = np.flatnonzero(has_cycle)
        starts = ends = rings[np.argsort(-held_m[rings], kind="stable")[:1]]

    way_in = _reached(n_parts, before, after, starts)
    way_out = _reached(n_parts, after, before, ends)
    drivable = np.isin(part, _heaviest_chain(way_in & way_out, before, after, held_m))
    possible = way_in & way_out
    if crew.depot < 0:  # Only a part that holds the same work could do instead.
        possible = has_cycle & (held_m >= 0.99 * held_m[starts].sum() - _TOKEN_M * len(part))
    return Range(
        way_in=way_in[part],
        way_out=way_out[part],
        possible=possible[part],
        drivable=drivable,
        servable=drivable & servable,
    )


def _arcs_of(turns: TurnGraph, states: Bools) -> Bools:
    return np.bincount(turns.arc[states], minlength=len(turns.roads.open)) > 0


def _work_by_part(
    turns: TurnGraph, work: Workload, crew: Crew, servable: Bools, n_parts: int
) -> Floats:
    """Return the metres of work that lie in each part."""
    roads = turns.roads
    served_m = np.zeros(roads.graph.n_edges)
    served_m[work.edge] = np.maximum(work.served_m, _LEAST_WORK_M)
    states = np.flatnonzero(servable & (served_m[turns.arc // 2] > 0))
    arc, part = turns.arc[states], turns.part[states]
    job = arc // 2 if work.sides == "one" else arc
    once = np.unique(job * n_parts + part, return_index=True)[1]
    passes = roads.lanes[arc[once]] if work.sides == "lanes" else 1
    metres = served_m[arc[once] // 2]
    penalty_m = np.minimum(
        _PENALTY_M_PER_S * turns.step_seconds(crew, arc[once], metres), metres / 1000
    )
    held_m = np.bincount(part[once], (metres - penalty_m) * passes, minlength=n_parts)
    return held_m + _TOKEN_M * np.bincount(turns.part, minlength=n_parts)


def _reached(n_parts: int, before: Ints, after: Ints, starts: Ints) -> Bools:
    moves = Moves.of(before, after, np.zeros(len(before)), np.zeros(n_parts))
    search = Search.over(n_parts)
    found = np.zeros(n_parts, dtype=bool)
    count = spread(moves, search, starts, found, 1, np.inf)
    found[search.order[:count]] = True
    return found


def _heaviest_chain(allowed: Bools, before: Ints, after: Ints, held_m: Floats) -> list[int]:
    """Return the allowed parts that lie on one path and hold the most work."""
    earlier: dict[int, list[int]] = {part: [] for part in np.flatnonzero(allowed).tolist()}
    inside = allowed[before] & allowed[after]
    for source, to in zip(before[inside].tolist(), after[inside].tolist(), strict=True):
        earlier[to].append(source)
    total_m: dict[int, float] = {}
    for part in TopologicalSorter(earlier).static_order():
        total_m[part] = held_m[part] + max((total_m[other] for other in earlier[part]), default=0)
    chain: list[int] = []
    choices = list(earlier)
    while choices:
        chain.append(max(choices, key=total_m.__getitem__))
        choices = earlier[chain[-1]]
    return chain


def _left_out(roads: Roads, work: Workload, servable: Bools, way_in: Bools) -> Ints:
    """List the required arcs that can't be served."""
    arcs = 2 * work.edge[:, None] + np.arange(2)
    is_open = roads.open[arcs]
    if work.sides == "one":
        most_hopeful = np.argmax(is_open.astype(int) + way_in[arcs], axis=1)
        return np.asarray((2 * work.edge + most_hopeful)[~servable[arcs].any(axis=1)])
    listed = is_open & ~servable[arcs]
    listed[:, 0] |= ~is_open.any(axis=1)
    return np.asarray(arcs[listed])


def _nearest(graph: Graph, usable: Bools, sources: Ints) -> tuple[Floats, Ints]:
    """Return each node's number of edges from the nearest source, and that source, or -1."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    if not len(sources):
        return np.full(graph.n_nodes, np.inf), np.full(graph.n_nodes, -1)
    ends = (graph.tail[usable].astype(np.int32), graph.head[usable].astype(np.int32))
    edges = csr_array((np.ones(len(ends[0])), ends), shape=(graph.n_nodes,) * 2)
    steps, _, source = dijkstra(
        edges,
        directed=False,
        indices=np.unique(sources),
        unweighted=True,
        min_only=True,
        return_predecessors=True,
    )
    return steps, np.maximum(source, -1).astype(np.int64)


def _gaps(graph: Graph, roads_only: Bools, home: Ints) -> Ints:
    """Return, for each node, the node of its own roads from which links lead home soonest."""
    steps = _nearest(graph, np.ones(graph.n_edges, dtype=bool), home)[0]
    island = components(graph.n_nodes, graph.tail[roads_only], graph.head[roads_only])
    nearest_first = np.argsort(steps, kind="stable")
    return np.asarray(nearest_first[np.unique(island[nearest_first], return_index=True)[1]][island])
