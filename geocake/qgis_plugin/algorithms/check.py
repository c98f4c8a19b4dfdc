"""``geocake:check``."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING

from ..layers import plan_of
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
from .job import layer_behind
from .network import network_arguments, network_options
from .options import LINES, NO_FLAG, POLYGONS, field, layer, number, section
from .plans import PlanAlgorithm

if TYPE_CHECKING:
    from .job import Job

_SETTINGS = "rerun.toml"
# Those that a check takes from a report.
_INPUT_FILES = ("source", "boundary", "join", "fixed", "points", "refills")


class Check(PlanAlgorithm):
    """Audit zones that were edited or made elsewhere."""

    command = "check"
    product = "check"
    subject = "ZONES"
    title = "Check a plan"
    summary = "Measures existing or edited zones, and finds gaps, overlaps and breaks."
    manual = (
        "<p>Measures how fair a plan is, and finds where it is not valid: lines that nobody has, "
        "lines that two agents have, and zones that fall apart. The plan is lines with a field "
        "that names the agent, or polygons such as today's districts.</p>"
        "<p><b>A plan that geocake made.</b> Change the <i>agent</i> of some lines, saved or not, "
        "and give just that layer. The network, the agents and any option that you leave at its "
        "default come from the plan's folder.</p>"
        "<p><b>Any other plan.</b> Give the network too, so that gaps can be found. Polygons "
        "always need it. Without a table of agents, length is the cost.</p>"
        "<p><b>Results.</b> The same as for dividing, with a layer of faults. A plan that is not "
        "valid gives warnings and VALID = false. It does not stop a model.</p>"
    )
    options = (
        layer("ZONES", "Zones", LINES, POLYGONS, required=True, flag=NO_FLAG),
        field(
            "AGENT_COLUMN",
            "Field that names the agent",
            "ZONES",
            help="By default, the field called agent.",
        ),
        AGENTS_TABLE,
        ROUTES,
        UNITS,
        *FAIRNESS,
        *section(
            "Zones",
            number(
                "BORDER_TOLERANCE",
                "Border tolerance (m)",
                least=0,
                most=100,
                default=15.0,
                help="A line that stays this near to a border between polygons goes whole to one "
                "side.",
            ),
        ),
        *REQUESTS,
        *DEPOTS,
        *DEPOT_RULE,
        *RATE_UNIT,
        *BREADTHS,
        *WORKLOAD_POINTS,
        *DRIVING,
        *network_options(required=False),
        *READING,
        *SEED,
        *RESULTS,
    )
    in_view = (
        *("ZONES", "AGENT_COLUMN", "INPUT", "AGENTS_TABLE"),
        *("UNITS", "ROUTES", "OVERWRITE"),
    )

    def arguments(self, job: Job) -> list[str]:
        """Return the zones, and the settings of the plan that they came from, if any."""
        zones = job.copy("ZONES")
        arguments = [zones, *network_arguments(job, "--source="), *agents_flags(job)]
        plan = None if job.has("INPUT") else _plan_of_zones(job)
        if plan is None:
            return [*arguments, *self.title_flags(job, "ZONES")]
        job.feedback.pushInfo(f"The network, agents and options come from the plan in {plan}.")
        _copy_report(plan, Path(zones).parent)
        # If that plan was itself a check, its settings name the column of the zones it was given.
        column = [] if job.has("AGENT_COLUMN") else ["--agent-column=agent"]
        return [*arguments, f"--config={plan / _SETTINGS}", *column]


def _plan_of_zones(job: Job) -> Path | None:
    zones = layer_behind(job.parameters["ZONES"], job.context)
    plan = None if zones is None else plan_of(zones)
    return plan if plan is not None and (plan / _SETTINGS).is_file() else None


def _copy_report(plan: Path, folder: Path) -> None:
    """Put a plan's report beside the copy of its zones, with its paths made absolute.

    The engine takes a plan's rules from there, such as that a winner's lots need not touch.
    """
    try:
        report = json.loads((plan / "report.json").read_bytes())
        settings = report["settings"]
    except (ValueError, KeyError, TypeError):
        raise EngineError(
            f"The report in {plan} is damaged. Restore it, or divide again."
        ) from None
    for name in _INPUT_FILES:
        if isinstance(settings.get(name), str):
            settings[name] = str(plan / settings[name])
    (folder / "report.json").write_text(json.dumps(report))
