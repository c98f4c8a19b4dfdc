"""An area as a graph of junctions, and the passes that a tour makes over its arcs."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.compiled import kernel
from geocake.model.arrays import Bools, Floats, Ints
from geocake.model.groups import components
from geocake.routing.flow import Flow
from geocake.routing.paths import NONE, Moves, Search, time_between

if TYPE_CHECKING:
    from geocake.routing.area import Area, Jobs


class Streets(NamedTuple):
    """The edges of an area, numbered afresh, and the work on them.

    Attributes
    ----------
    drive
        For each arc, the time to dead-head along it, or infinity.
    extra
        For each arc, how much longer it takes while serving.
    need
        For each arc, how often it must be served in just this direction.
    either
        For each edge, whether it must be served once, in a direction that is open to choice.
    turn_round
        For each arc, the least time from its end to the start of its way back.
    spur
        For each edge at which the work comes to an end, the time to turn round there. Otherwise 0.
    patch
        For each node, one that stands for all the nodes that are tied to it by work.
    visited
        For each node, whether every tour comes to it.
    """

    drive: Floats
    extra: Floats
    need: Ints
    either: Bools
    turn_round: Floats
    spur: Floats
    patch: Ints
    visited: Bools


class Passes(NamedTuple):
    """A balanced number of passes over each arc, which does all the work and hangs together.

    Attributes
    ----------
    made
        For each arc, the number of its passes.
    tie
        For each edge that has to be driven so as to join two patches, one of its arcs, or `NONE`.
    """

    made: Ints
    tie: Ints

    @classmethod
    def none(cls, n_edges: int) -> Passes:
        """Return the passes from which a search starts: none at all."""
        return cls(np.zeros(2 * n_edges, dtype=np.int64), np.full(n_edges, NONE))


def streets_of(area: Area, jobs: Jobs) -> tuple[Streets, Flow, Ints, int]:
    """Return an area's streets, an empty flow, each arc's number in the roads, and the depot."""
    states = np.flatnonzero(area.arc != NONE)
    edges, edge_of_state = np.unique(area.arc[states] // 2, return_inverse=True)
    arc = 2 * edge_of_state + area.arc[states] % 2
    road_arc = (2 * edges[:, None] + np.arange(2)).ravel()
    origin, is_depot = _junctions(area, road_arc)
    n_nodes, n_arcs = len(is_depot), len(road_arc)
    tail, head = origin[::2], origin[1::2]

    drive = np.full(n_arcs, np.inf)
    drive[arc] = area.drive[states]
    is_stop = jobs.job[states] != NONE
    stop, served = states[is_stop], arc[is_stop]
    extra = np.zeros(n_arcs)
    extra[served] = jobs.seconds[stop] - area.drive[stop]
    either = np.bincount(served[jobs.opposite[stop] != stop] // 2, minlength=len(edges)) > 0
    need = np.zeros(n_arcs, dtype=np.int64)
    need[served] = np.diff(jobs.first_task)[jobs.job[stop]] * ~either[served // 2]

    state_of_arc = np.full(n_arcs, NONE)
    state_of_arc[arc[::-1]] = states[::-1]  # An arc's own state comes before its copies.
    turn_round = np.full(n_arcs, 0.0 if area.turns.roads.free_turns else area.turns.costs.u_turn)
    _time_turning_round(area.forward, Search.over(area.n_states), state_of_arc, served, turn_round)
    target = origin[np.arange(n_arcs) ^ 1]
    turn_round[is_depot[target]] = 0.0

    required = np.unique(served // 2)
    degree = np.bincount(np.concatenate([tail[required], head[required]]), minlength=n_nodes)
    spur = (turn_round * (degree[target] == 1)).reshape(-1, 2).sum(axis=1) * either
    group = components(n_nodes, tail[required], head[required])
    patch = np.unique(group, return_index=True)[1][group]
    streets = Streets(drive, extra, need, either, turn_round, spur, patch, (degree > 0) | is_depot)
    return streets, Flow.over(n_nodes, tail, head), road_arc, int(np.argmax(is_depot))


def _junctions(area: Area, road_arc: Ints) -> tuple[Ints, Bools]:
    """Return the node that each arc leaves, and mark the depot. A barrier becomes dead ends."""
    roads = area.turns.roads
    node = roads.origin[road_arc]
    blocked = roads.barrier[node] & (node != area.crew.depot)
    nodes, origin = np.unique(
        np.where(blocked, roads.graph.n_nodes + road_arc, node), return_inverse=True
    )
    return origin, nodes == area.crew.depot


@kernel
def _time_turning_round(
    moves: Moves, search: Search, state_of_arc: Ints, arcs: Ints, turn_round: Floats
) -> None:
    """Lower the cost of a U-turn after some arcs, where a loop or a dead end is quicker."""
    for arc in arcs:
        back = state_of_arc[arc ^ 1]
        if back != NONE:
            limit = turn_round[arc]
            turn_round[arc] = min(
                limit, time_between(moves, search, state_of_arc[arc], back, limit)
            )
