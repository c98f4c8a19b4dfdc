"""Audit zones that were edited, or made elsewhere."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

import geopandas as gpd
import numpy as np

from geocake.audit import Fault, audit
from geocake.certificate import certify
from geocake.checking.drawn import read_drawn
from geocake.checking.inheriting import find_source, with_saved_settings
from geocake.checking.labels import agent_of_labels, choose_roster, saved_roster
from geocake.checking.rebuilding import missing_lines, rebuild_network
from geocake.errors import InputError
from geocake.folder.storage import check_output
from geocake.model import Repair
from geocake.numerals import counted
from geocake.options.keywords import CheckKeywords
from geocake.options.settings import Settings
from geocake.options.signatures import with_keywords
from geocake.planning.assembly import assemble_plan
from geocake.planning.plan import deliver
from geocake.planning.previous import Previous
from geocake.planning.problem import set_up
from geocake.planning.reporting import Findings, RunFacts
from geocake.planning.solving import Solution, parts_allowed
from geocake.progress import log, phase
from geocake.protocols import guarantee_for
from geocake.units import speaking_in

if TYPE_CHECKING:
    from geocake.agents import Roster
    from geocake.checking.drawn import Drawn
    from geocake.model import Allocation, Floats, Ints, Network
    from geocake.planning.plan import Plan
    from geocake.planning.problem import PlanningProblem

__all__ = ["check", "run_check"]

_STRAY_M = 2.0  # Twice the distance within which lines are matched.
_NO_SOURCE = (
    "The zones were checked without their source, so a missing line shows only if it breaks a "
    "zone or shortens a saved plan. Give --source to find every gap."
)


@with_keywords("check")
def check(zones: Any = None, **options: Unpack[CheckKeywords]) -> Plan:
    """Audit and measure zones, whoever made them.

    Parameters
    ----------
    zones
        Lines or polygons with a column that names the agent, as a path or a GeoDataFrame; or a
        `Plan`, or its folder. ``source`` is the network that they should cover, and ``agents``
        holds the rates. For a plan of geocake's own, these and the other settings come from its
        report unless they are given.

    Returns
    -------
    Plan
        The zones as they lie on the network. `Plan.valid` tells whether they passed, and
        `Plan.faults` shows where they did not.

    Raises
    ------
    InputError
        If an input or option is refused. Zones that are not valid raise nothing.
    """
    return run_check(Settings.gather("check", {"zones": zones, **options}))


def run_check(given: Settings) -> Plan:
    """Check with settings that have been gathered, and save the result if they say so."""
    checking = given.checking
    if checking.zones is None:
        raise InputError("Give the zones to check: a file, or the folder of a plan.")
    check_output(given.given)
    phase("Reading the zones", 0.0, 0.1)
    drawn = read_drawn(
        checking.zones,
        layer=checking.zones_layer,
        column=checking.agent_column,
        layer_flag="--zones-layer",
    )
    with speaking_in(given.output.units):
        return _check(drawn, given)


def _check(drawn: Drawn, given: Settings) -> Plan:
    saved_agents = saved_roster(drawn)
    roster = choose_roster(drawn, given.work.agents, saved_agents)
    agent = agent_of_labels(drawn, roster)
    settings = with_saved_settings(given, drawn.report, same_agents=saved_agents is not None)
    settings = settings.over({"agents": roster})
    source = find_source(drawn, settings.reading, given.given)
    if source is None:
        problem = _set_up_without_source(drawn, roster, settings)
    else:
        problem = set_up(source, roster, settings.work)
    check_output(settings.given, on_earth=problem.network.crs is not None)

    phase("Auditing", 0.3, 0.8)
    parts = None
    if drawn.report and saved_agents:
        parts = parts_allowed(drawn.report.guarantee, len(roster))
    pieces, findings = _judge(drawn, agent, problem, parts, has_source=source is not None)
    if settings.work.previous is not None:
        changes = Previous(settings.work.previous).changes(problem, pieces)
        findings = replace(findings, changes=changes)
    joins_known = source is not None or problem.network.n_parts == 1
    certificate = certify(problem.instance, connected=parts is None and joins_known)
    solution = Solution(pieces, guarantee_for(problem.instance), certificate)
    run = RunFacts.of(settings, problem.network)
    return deliver(assemble_plan(problem, solution, findings, run), settings.output)


def _set_up_without_source(drawn: Drawn, roster: Roster, settings: Settings) -> PlanningProblem:
    """Let the zones' own lines stand in for their source, and say so."""
    name = getattr(settings.checking.zones, "stem", "zones")
    network = rebuild_network(drawn, settings.reading, name)
    try:
        problem = set_up(network, roster, settings.work)
    except InputError as error:
        raise InputError(f"{error} With no --source, the zones are the network.") from None
    log.warning("%s", _NO_SOURCE)
    return replace(problem, notes=(*problem.notes, Repair("no source", 1, 0.0, _NO_SOURCE)))


def _judge(
    drawn: Drawn, agent: Ints, problem: PlanningProblem, parts: int | None, *, has_source: bool
) -> tuple[Allocation, Findings]:
    """Lay the zones on the network, given each label's agent, and find their faults."""
    pieces, stray_m = drawn.match(problem.network)
    if not len(pieces):
        raise InputError(
            "The zones lie on no line of the network. Check that both are of the same place, and "
            "that each has the right coordinate system."
        )
    pieces = replace(pieces, agent=agent[pieces.agent])
    guessed = None if has_source else problem.network.graph.through
    faults = audit(problem.instance, pieces, max_parts=parts, guessed=guessed)
    if any(fault.kind in ("gap", "overlap") for fault in faults):  # These say it more usefully.
        faults = [fault for fault in faults if fault.kind != "amount"]
    strays = _strays(drawn, stray_m, problem.network)
    faults += [Fault("stray", note) for note in strays["note"][:1]]
    if not has_source:
        faults += missing_lines(drawn, problem.network)
    return pieces, Findings(faults=faults, strays=strays)


def _strays(drawn: Drawn, metres: Floats, network: Network) -> gpd.GeoDataFrame:
    """Return the lines of the zones that run, at least in part, where the network has none."""
    rows = np.flatnonzero(metres > _STRAY_M)
    note = (
        f"{metres[rows].sum():,.1f} m of the zones, in {counted(len(rows), 'line')}, "
        "lies on no line of the network."
    )
    agents = np.array(drawn.labels, dtype=object)[drawn.label[rows]]
    columns = {"kind": "stray", "agent": agents, "note": note, "length_m": metres[rows]}
    lines = gpd.GeoDataFrame(columns, geometry=drawn.frame.geometry.array[rows])
    placed = lines.crs is not None and network.crs is not None
    lines = lines.to_crs(network.crs) if placed else lines.set_crs(network.crs, allow_override=True)
    lines = lines.explode(ignore_index=False)
    lines.loc[lines.index.duplicated(), "length_m"] = 0.0
    return lines[lines.geom_type == "LineString"].reset_index(drop=True)
