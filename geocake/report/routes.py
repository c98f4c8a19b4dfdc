"""What a report holds on routes."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from geocake.model.driving import Sides, Vehicle

__all__ = [
    "ROUTE_NOTES",
    "AreaEdge",
    "LeftOut",
    "PriorityDone",
    "RemoteStreet",
    "RouteFigures",
    "RouteTerms",
    "StrandedDepot",
    "TripFigures",
]

ROUTE_NOTES = "routes"
"""The kind of all the notes on a plan's routes, which go when it is routed again."""


@dataclass(frozen=True, kw_only=True)
class TripFigures:
    """One trip. Its time includes the refill before it, if it is not the first of its shift."""

    shift: int
    distance_m: float
    seconds: float
    demand: float


@dataclass(frozen=True, kw_only=True)
class PriorityDone:
    """The time on the route at which the last line of a priority has been served.

    `priority` is None for the lines that have no value. `rank` is its place among all, from 0.
    """

    priority: str | None
    seconds: float
    rank: int = 0

    @property
    def lines(self) -> str:
        """What is done, to go in a sentence."""
        return (
            "the lines with no priority" if self.priority is None else f"priority {self.priority}"
        )

    @property
    def statement(self) -> str:
        """That it is done, to begin a sentence."""
        if self.priority is None:
            return "The lines with no priority are done"
        return f"Priority {self.priority} is done"


@dataclass(frozen=True, kw_only=True)
class RouteFigures:
    """One agent's route in figures, as the audit's replay measured it.

    Attributes
    ----------
    deadhead_m
        The part of `distance_m` that is driven without serving.
    bound_s
        A time that no legal route through this zone can beat, if one was worked out.
    u_turns, forced_u_turns
        The U-turns that had another way on, and those at dead ends and the like.
    unserved_m
        The length of the zone that the route leaves out.
    """

    name: str
    distance_m: float
    deadhead_m: float
    seconds: float
    bound_s: float | None
    u_turns: int
    forced_u_turns: int
    left_turns: int
    unserved_m: float
    work_speed_kmh: float
    drive_speed_kmh: float | None
    capacity: float | None
    trips: list[TripFigures]
    priorities: list[PriorityDone] = field(default_factory=list)

    @property
    def n_shifts(self) -> int:
        """The number of shifts that the route takes."""
        return self.trips[-1].shift if self.trips else 0


@dataclass(frozen=True, kw_only=True)
class RemoteStreet:
    """The line that is furthest to drive to, and a time that no round trip to it can beat.

    The trip is from the depot, or else from the main part of the network.
    """

    place: str
    seconds: float
    from_depot: bool = True


@dataclass(frozen=True, kw_only=True)
class StrandedDepot:
    """A depot from which little can be served, and the length that another would let in."""

    agents: list[str]
    place: str
    cause: Literal["closed", "apart", "no way"]
    length_m: float


@dataclass(frozen=True, kw_only=True)
class LeftOut:
    """Why lines are on no route. The rest of that length has no legal way in or out.

    Attributes
    ----------
    closed_m, apart_m
        The lengths that are closed to the vehicle, and that are not joined to their route.
    snap_m
        A ``--snap`` that would join a good part of the latter, if there is one.
    """

    closed_m: float = 0.0
    apart_m: float = 0.0
    snap_m: float | None = None
    depots: list[StrandedDepot] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class AreaEdge:
    """The streets cut by the area's edge on which routes turn round, and the one-way ones lost."""

    turnings: int = 0
    one_ways: int = 0


@dataclass(frozen=True, kw_only=True)
class RouteTerms:
    """What all the routes of a plan were made to.

    Attributes
    ----------
    by_time
        Whether the plan's loads are those of route time.
    demand
        The column or formula that uses up capacity. None stands for the length in km.
    utility
        Whether the lines are pipes, cables or the like.
    line_speed_kmh
        The driving speed of the lines themselves, if all have the same.
    zones_digest
        Stands for who has which lines, so that routes can be told from those of other zones.
    """

    by_time: bool
    sides: Sides
    vehicle: Vehicle
    u_turn_s: float
    left_turn_s: float
    demand: str | None
    refill_s: float
    shift_s: float | None
    remote: RemoteStreet | None = None
    utility: bool = False
    line_speed_kmh: float | None = None
    left_out: LeftOut = field(default_factory=LeftOut)
    area_edge: AreaEdge = field(default_factory=AreaEdge)
    zones_digest: str = ""
