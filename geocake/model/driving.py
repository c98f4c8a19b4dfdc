"""What a route must obey, what a crew has to do, and the route itself.

An *arc* is an edge in one direction. Arc ``2 * e`` runs along edge e from its tail to its head, and
arc ``2 * e + 1`` runs back. So ``arc // 2`` is the edge, and ``arc ^ 1`` is the way back.
Lengths are in metres, times in seconds, and speeds in metres a second.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

if TYPE_CHECKING:
    from geocake.model.arrays import Bools, Floats, Ints
    from geocake.model.graph import Graph

Sides = Literal["one", "both", "lanes"]
Vehicle = Literal["car", "truck", "bicycle", "foot"]
Side = Literal["right", "left"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Roads:
    """A graph as one kind of vehicle may drive it. An edge is ``graph.distance`` long.

    Attributes
    ----------
    open
        For each arc, whether it may be driven. Links are closed both ways.
    lanes
        For each arc, its lanes: at least 1 if it is open, and otherwise 0.
    speed
        For each arc, the speed of a vehicle that is not working. It is always positive.
    start_bearing, end_bearing
        For each arc, its heading as it sets out and as it arrives, in degrees clockwise from
        north. NaN where the network has no real shape.
    barrier
        For each node, whether the vehicle can't pass it. It may still drive up and turn round.
    turnable
        For each node, whether it is a junction or an end. Elsewhere it is the middle of a street,
        where a vehicle turns round only if a barrier or a one-way rule leaves it no way on.
    bans
        Sequences of two or more arcs that may not be driven one straight after another.
    street
        For each edge, through lines included, its name, or "".
    roundabout
        For each edge, whether it is part of a roundabout.
    free_turns
        Whether turning round costs nothing, as on foot or along pipes and cables.
    utility
        Whether the lines are pipes, cables or the like.
    """

    graph: Graph
    open: Bools
    lanes: Ints
    speed: Floats
    start_bearing: Floats
    end_bearing: Floats
    barrier: Bools
    turnable: Bools
    bans: tuple[tuple[int, ...], ...]
    street: np.ndarray
    roundabout: Bools
    free_turns: bool = False
    utility: bool = False

    @classmethod
    def two_way(cls, graph: Graph, speed: float = 10.0) -> Roads:
        """Make every edge a nameless two-way street, with no shape and no rules."""
        n_arcs = 2 * graph.n_edges
        return cls(
            graph=graph,
            open=np.ones(n_arcs, dtype=bool),
            lanes=np.ones(n_arcs, dtype=np.int64),
            speed=np.full(n_arcs, speed),
            start_bearing=np.full(n_arcs, np.nan),
            end_bearing=np.full(n_arcs, np.nan),
            barrier=np.zeros(graph.n_nodes, dtype=bool),
            turnable=np.ones(graph.n_nodes, dtype=bool),
            bans=(),
            street=np.full(graph.n_edges, "", dtype=object),
            roundabout=np.zeros(graph.n_edges, dtype=bool),
        )

    @cached_property
    def origin(self) -> Ints:
        """The node that each arc leaves."""
        return np.column_stack([self.graph.tail, self.graph.head]).ravel()

    @cached_property
    def target(self) -> Ints:
        """The node that each arc reaches."""
        return np.column_stack([self.graph.head, self.graph.tail]).ravel()


@dataclass(frozen=True, kw_only=True)
class TurnCosts:
    """What awkward turns cost.

    A *U-turn* is an arc followed by its way back. It is *avoidable*, and costs `u_turn`, unless
    it is the only legal way on. A turn *across traffic* is any other turn that bends by more than
    `ACROSS_DEGREES` away from the side that is driven on, at a node of three or more edge ends.
    """

    u_turn: float = 60.0
    across: float = 0.0
    drive_on: Side = "right"


ACROSS_DEGREES = 45.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Crew:
    """One agent's vehicle and working day.

    Attributes
    ----------
    work_speed
        The speed while serving. On a slower road, the crew serves at its driving speed.
    drive_speed
        The speed of all other driving. None takes each road's own.
    depot
        The node at which every shift starts and ends, or -1 for anywhere in the zone.
    capacity
        The most demand that is served in one trip.
    shift
        The longest time from leaving the depot to being back.
    refills
        The nodes, besides the depot, at which a trip may end and the next begin.
    refill_time
        The stop between two trips of one shift.
    """

    work_speed: float
    drive_speed: float | None = None
    depot: int = -1
    capacity: float = math.inf
    shift: float = math.inf
    refills: tuple[int, ...] = ()
    refill_time: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Workload:
    """The edges that one crew serves, each listed once.

    A vehicle can't turn in the middle of a street. So where a zone has only a part of an edge, its
    crew drives all of the edge, and serves that part.

    Attributes
    ----------
    served_m
        The length that is served on one pass.
    demand
        What one pass uses up of the vehicle's capacity.
    priority
        Edges with a lower number are all served first.
    sides
        With ``"one"``, each edge is served once, on either open arc. With ``"both"``, each open arc
        is served once, and with ``"lanes"`` once for each of its lanes.
    """

    edge: Ints
    served_m: Floats
    demand: Floats
    priority: Ints
    sides: Sides = "one"


@dataclass(frozen=True, eq=False, kw_only=True)
class Route:
    """One crew's whole drive, as a *step* for each arc in driving order.

    Each step starts where the one before ended. A trip ends at the depot or at a refill, where the
    vehicle leaves the road, so no turn is made or paid for between two trips. A route with no depot
    and one trip is a ring: it ends where it began, and the turn that closes it counts too.

    Attributes
    ----------
    serving
        For each step, whether the crew serves its part of that edge.
    trip, shift
        For each step, its trip and its shift. Each counts up from 0 over the whole route.
    bound
        A time that no legal route for the same work can beat, if one was worked out.
    """

    arc: Ints
    serving: Bools
    trip: Ints
    shift: Ints
    bound: float | None = None
