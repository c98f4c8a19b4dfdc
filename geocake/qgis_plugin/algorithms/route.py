"""``geocake:route``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from .agents import agents_flags
from .common import AGENTS_TABLE, BREADTHS, DEPOTS, DRIVING, READING, RESULTS, SEED, UNITS
from .network import network_arguments, network_options
from .options import NO_FLAG, folder, inherited, section
from .plans import PlanAlgorithm

if TYPE_CHECKING:
    from .job import Job


class Route(PlanAlgorithm):
    """Find each crew's drive through its zone of a plan."""

    command = "route"
    product = "routes"
    subject = "PLAN"
    title = "Route a plan"
    summary = "Finds each crew's drive through its zone."
    manual = (
        "<p>Finds a drive for each crew that serves its whole zone, and obeys one-way streets and "
        "banned turns. It starts and ends at the crew's depot, if there is one.</p>"
        "<p><b>What you leave empty</b> stays as the plan has it. A plan with no routes yet serves "
        "each street once, by car, at 20 km/h.</p>"
        "<p><b>Trips.</b> Give a longest shift, or a capacity, and routes return to the depot in "
        "time. A table of agents may give each its own <i>work_speed</i>, <i>drive_speed</i> and "
        "<i>capacity</i>.</p>"
        "<p><b>Results.</b> The plan with a layer of routes. Arrows show the way, and driving "
        "without serving is dashed. <i>Vector &gt; geocake &gt; Play the routes</i> shows them in "
        "time. A pack holds a driver's own route.</p>"
    )
    options = (
        folder("PLAN", "Plan to route", required=True, flag=NO_FLAG),
        *inherited(*DRIVING),
        *section("Routes", AGENTS_TABLE),
        *DEPOTS,
        *network_options(required=False),
        *READING,
        *BREADTHS,
        *inherited(*SEED, UNITS),
        *RESULTS,
    )
    in_view = (
        *("PLAN", "DEPOTS", "SIDES", "VEHICLE", "WORK_SPEED", "SHIFT", "CAPACITY"),
        *("PACKS", "OVERWRITE"),
    )

    def arguments(self, job: Job) -> list[str]:
        """Return the plan, and any network or crews that take the place of its own."""
        plan = Path(job.get("PLAN", "File")).absolute()
        return [str(plan), *network_arguments(job, "--source="), *agents_flags(job)]
