"""Read the options of routes, before any work is spent."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from geocake.agents import parse_zone_size
from geocake.agents.timing import KMH, parse_duration, parse_speed
from geocake.errors import InputError
from geocake.model.driving import Crew, TurnCosts
from geocake.units import METRES_IN
from geocake.wording import quoted

if TYPE_CHECKING:
    from geocake.agents.roster import Agent
    from geocake.options.table import RouteSettings, SearchSettings, WorkSettings

__all__ = ["DrivingTerms", "check_time_goal"]

# Ploughs keep to 16 to 32 km/h on minor streets. An inspector rides or walks at an easy pace.
_WORK_KMH = {"car": 20.0, "truck": 20.0, "bicycle": 12.0, "foot": 4.0}


@dataclass(frozen=True, eq=False, kw_only=True)
class DrivingTerms:
    """The options of routes, with their speeds in km/h and their times in seconds."""

    options: RouteSettings
    seed: int
    costs: TurnCosts
    work_kmh: float
    drive_kmh: float | None
    capacity: float
    refill_s: float
    shift_s: float

    @classmethod
    def of(cls, options: RouteSettings, seed: int) -> DrivingTerms:
        """Read the options, or refuse them."""
        work_speed = (
            _WORK_KMH[options.vehicle] if options.work_speed is None else options.work_speed
        )
        drive_speed = options.drive_speed
        return cls(
            options=options,
            seed=seed,
            costs=TurnCosts(
                u_turn=options.u_turn, across=options.left_turn, drive_on=options.drive_on
            ),
            work_kmh=parse_speed(work_speed, "--work-speed"),
            drive_kmh=None if drive_speed is None else parse_speed(drive_speed, "--drive-speed"),
            capacity=_capacity(options),
            refill_s=_refill_seconds(options.refill_time),
            shift_s=_shift_seconds(options.shift),
        )

    def crew(self, agent: Agent, depot: int, refills: tuple[int, ...]) -> Crew:
        """Return an agent's crew. What its own row says wins over the options."""
        drive_kmh = agent.drive_speed or self.drive_kmh
        return Crew(
            work_speed=(agent.work_speed or self.work_kmh) * KMH,
            drive_speed=None if drive_kmh is None else drive_kmh * KMH,
            depot=depot,
            capacity=agent.capacity or self.capacity,
            shift=self.shift_s,
            refills=refills,
            refill_time=self.refill_s,
        )


def check_time_goal(work: WorkSettings, search: SearchSettings, routing: RouteSettings) -> None:
    """Refuse what can't go with equal time."""
    clashes = {
        "--no-routes": not routing.routes,
        "--mode cake": work.mode == "cake",
        "--also-balance": bool(work.also_balance),
        f"--goal {search.goal}": search.goal != "fair",
        f"--method {search.method}": search.method != "auto",
    }
    for flag, clashes_with_time in clashes.items():
        if clashes_with_time:
            raise InputError(f"Dividing by route time can't go with {flag}. Leave one of them out.")


def _capacity(options: RouteSettings) -> float:
    """Return the capacity in the units of the demand, which by default is a length in km."""
    if options.capacity is None:
        return math.inf
    try:
        size = parse_zone_size(options.capacity)
    except InputError:
        size = None
    if size and size.amount:
        return size.amount
    if size and size.metres and options.demand is None:
        return size.metres / METRES_IN["km"]
    wanted = "in the units of --demand" if options.demand else "of km, or a length such as 20mi"
    raise InputError(
        f"--capacity can't be {quoted(options.capacity)}. Give a number above 0 {wanted}, with no "
        "comma in it."
    )


def _refill_seconds(time: float | str | None) -> float:
    if time is None:
        return 0.0
    if isinstance(time, float) or time.strip().replace(".", "", 1).isdecimal():
        time = f"{time} s"  # As for the costs of turns.
    return parse_duration(time, "--refill-time", example="15min")


def _shift_seconds(time: str | None) -> float:
    if time is None:
        return math.inf
    if not (seconds := parse_duration(time, "--shift", example="8h or 7h30")):
        raise InputError("--shift must be longer than 0. Give a time such as 8h, or leave it out.")
    return seconds
