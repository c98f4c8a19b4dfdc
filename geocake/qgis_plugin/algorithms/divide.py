"""``geocake:divide``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..process import EngineError
from .common import AGENTS, READING, RESULTS, WORKLOAD, network
from .options import choice, number, text
from .plans import PlanAlgorithm

if TYPE_CHECKING:
    from .job import Job

_METHODS = (
    *("auto", "egalitarian", "star", "proportional", "cut-and-choose", "entitlements", "pieces"),
    *("two-level-tree", "equitable", "chore", "three-chore"),
)


class Divide(PlanAlgorithm):
    """Divide a line layer into zones."""

    command = "divide"
    title = "Divide a network into zones"
    summary = "Gives each agent a connected zone and a fair part of the work."
    manual = (
        "<p>Divides roads, cables or pipes among contractors or crews, here called agents. Every "
        "line goes to exactly one agent, and every zone is connected. The layer is taken as you "
        "see it, with its filter and unsaved edits.</p>"
        "<p><b>Agents.</b> Give a number for zones of equal length. Or give a table with a "
        "<i>name</i> field, and if you wish a <i>rate</i> per km, rates by class in fields such as "
        "<i>highway=primary</i>, and a <i>share</i>. Or give a largest zone size, under "
        "Advanced.</p>"
        "<p><b>Depots.</b> Each zone holds the point nearest to its agent's depot. Depots are "
        "matched to the table by name, and a single depot serves everyone. With no table, each "
        "depot gets an agent, or an equal part of the number you give.</p>"
        "<p><b>Results.</b> The folder gets the styled zones, a summary, a workbook, and a map to "
        "send round, which opens from the Results Viewer. A load of 1 is exactly an agent's fair "
        "part, by its own rates.</p>"
    )
    options = (
        network(required=True),
        number("AGENTS", "Number of agents", (1, 1000), flag="", advanced=False),
        *AGENTS,
        text(
            "ZONE_SIZE", "Largest zone size", help="Such as 40km, in place of a number of agents."
        ),
        number(
            "COMPACTNESS",
            "Compactness",
            (0.0, 1.0),
            default=1.0,
            help="From 1, for compact zones, to 0, for the lines that suit each agent.",
        ),
        *WORKLOAD,
        *READING,
        choice("METHOD", "Method", {name: name for name in _METHODS}),
        number("ALPHA", "Entitlement, for the method entitlements", (0.0, 1.0)),
        number("PIECES", "Parts in all, for the method pieces", (2, 1000)),
        number("SEED", "Seed", (0, 2**31 - 1), default=0, help="Another seed gives another plan."),
        number("TIME_LIMIT", "Time limit (s)", (0.0, 1e6)),
        *RESULTS,
    )

    def arguments(self, job: Job) -> list[str]:
        """Return the network and its title."""
        if not any(map(job.has, ("AGENTS", "AGENTS_TABLE", "DEPOTS", "ZONE_SIZE"))):
            raise EngineError("Give a number of agents, a table of them, depots, or a zone size.")
        return [job.copy("INPUT"), *self.title_flags(job, "INPUT")]
