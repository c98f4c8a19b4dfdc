"""``geocake:divide``."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from ..process import EngineError
from .agents import agents_flags
from .common import (
    AGENTS_TABLE,
    BREADTHS,
    DEPOT_RULE,
    DEPOTS,
    DRIVING,
    FAIRNESS,
    RATE_UNIT,
    READING,
    REQUESTS,
    RESULTS,
    ROUTES,
    SEED,
    UNITS,
    WORKLOAD_POINTS,
)
from .network import network_arguments, network_options
from .options import NO_FLAG, choice, number, section, switch, text
from .plans import PlanAlgorithm

if TYPE_CHECKING:
    from .job import Job

_METHODS = (
    "auto",
    "egalitarian",
    "star",
    "proportional",
    "cut-and-choose",
    "entitlements",
    "pieces",
    "two-level-tree",
    "equitable",
    "chore",
    "three-chore",
)


class Divide(PlanAlgorithm):
    """Divide a line layer into zones."""

    command = "divide"
    product = "zones"
    title = "Divide a network into zones"
    summary = "Gives each agent a connected zone and a fair part of the work."
    manual = (
        "<p>Divides roads, cables or pipes among contractors or crews, here called agents. Every "
        "line goes to exactly one agent, and every zone is connected. The layer is taken as you "
        "see it, with its unsaved edits.</p>"
        "<p><b>Agents.</b> Give a number for zones of equal length. Or give a table with a "
        "<i>name</i> field, and if you wish a <i>rate</i> per km, rates by class in fields such as "
        "<i>highway=primary</i>, and a <i>share</i>. Or give a largest zone size, under "
        "Advanced.</p>"
        "<p><b>Part of a network.</b> To divide only some lines, such as the city's own streets, "
        "filter the layer, select them, or fill in <i>Only the lines where</i>, under Advanced. "
        "Crews may still drive on the others.</p>"
        "<p><b>Depots.</b> An agent's zone reaches a depot of its own. From a shared depot, crews "
        "drive to their zones. Depots are matched to the table by name, and a single depot serves "
        "everyone. With no table, each depot gets an agent, or an equal part of the number you "
        "give.</p>"
        "<p><b>Fairness.</b> Even out <i>Time</i> for routes that take equally long. Advanced "
        "has the goal of no envy, a tolerance for tidier zones, and further workloads.</p>"
        "<p><b>Results.</b> The folder gets the styled zones, a summary, a workbook, and a map to "
        "send round. A load of 1 is exactly an agent's fair part, by its own rates.</p>"
    )
    options = (
        *network_options(required=True),
        number("AGENTS", "Number of agents", least=1, most=1000, whole=True, flag=NO_FLAG),
        AGENTS_TABLE,
        ROUTES,
        UNITS,
        *section(
            "Fairness",
            choice(
                "GOAL",
                "Goal",
                {
                    "fair": "Fair: even out the loads",
                    "cheapest": "Cheapest: the lowest total, within each agent's limits",
                    "envy-free": "No envy: zones that nobody would swap",
                },
                help="The limits are the table's fields min_share and max_share, in percent.",
            ),
            text(
                "TOLERANCE",
                "Tolerance",
                help="Accept a worst load this far from the best, such as 2%, for tidier zones.",
            ),
        ),
        *FAIRNESS,
        *section(
            "Zones",
            text(
                "ZONE_SIZE",
                "Largest zone size",
                help="Such as 40km, or 3h for each route, in place of a number of agents.",
            ),
            number(
                "COMPACTNESS",
                "Compactness",
                least=0,
                most=1,
                default=1.0,
                help="From 1, for compact zones, to 0, for the lines that suit each agent.",
            ),
        ),
        *REQUESTS,
        *section(
            "Zones",
            switch(
                "KEEP_EDITS",
                "Keep the previous plan's edits",
                help="Lines that were moved by hand in the previous plan stay where they are.",
            ),
        ),
        *DEPOTS,
        *DEPOT_RULE,
        *RATE_UNIT,
        *BREADTHS,
        *WORKLOAD_POINTS,
        *DRIVING,
        *READING,
        *section(
            "Search",
            choice("METHOD", "Method", {name: name for name in _METHODS}),
            number("ALPHA", "Entitlement, for the method entitlements", least=0, most=0.25),
            number("PIECES", "Parts in all, for the method pieces", least=2, most=100, whole=True),
            number("TIME_LIMIT", "Time limit (s)", least=0),
        ),
        *SEED,
        *RESULTS,
    )
    in_view: ClassVar[tuple[str, ...]] = (
        *("INPUT", "AGENTS", "AGENTS_TABLE", "DEPOTS"),
        *("BALANCE", "UNITS", "ROUTES", "OVERWRITE"),
    )

    def arguments(self, job: Job) -> list[str]:
        """Return the network, the agents and the title."""
        if not any(map(job.has, ("AGENTS", "AGENTS_TABLE", "DEPOTS", "ZONE_SIZE"))):
            raise EngineError("Give a number of agents, a table of them, depots, or a zone size.")
        return [*network_arguments(job), *agents_flags(job), *self.title_flags(job, "INPUT")]
