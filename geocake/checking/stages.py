"""Audit zones that were edited, or made elsewhere."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import geopandas as gpd
import numpy as np

from geocake.agents import MAX_AGENTS, read_agents
from geocake.agents.wording import listing, nearest
from geocake.audit import Fault, audit
from geocake.certificate import certify
from geocake.checking.drawn import read_drawn
from geocake.checking.rebuilding import missing_lines, rebuild_network
from geocake.errors import InputError, ServiceError
from geocake.folder.storage import check_output
from geocake.model import Repair
from geocake.numerals import counted
from geocake.options.keywords import with_keywords
from geocake.options.settings import gather, merged, with_defaults
from geocake.options.table import CheckOptions
from geocake.planning.assembly import Findings, assemble
from geocake.planning.plan import deliver
from geocake.planning.previous import Previous
from geocake.planning.problem import READING, obtain_network, set_up
from geocake.planning.solving import Solution, parts_allowed
from geocake.progress import log, phase, stage
from geocake.protocols import guarantee_for

if TYPE_CHECKING:
    from geocake.agents import Roster
    from geocake.checking.drawn import Drawn
    from geocake.model import Allocation, Floats, Ints, Network
    from geocake.options.table import Settings
    from geocake.planning.plan import Plan
    from geocake.planning.problem import PlanningProblem

__all__ = ["check"]

_CHECKING = ("zones", *CheckOptions.__annotations__)
_WORK = ("mode", "balance", "fixed", "points", "points_weight", "points_distance", "whole_lines")
_STRAY_M = 2.0  # Twice the distance within which lines are matched.
_NO_SOURCE = (
    "The zones were checked without their source, so a missing line shows only if it breaks a "
    "zone or shortens a saved plan. Give --source to find every gap."
)


@with_keywords(_CHECKING)
def check(zones: Any = None, **options: Unpack[CheckOptions]) -> Plan:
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
    given = gather({"zones": zones, **options}, _CHECKING)
    if "zones" not in given:
        raise InputError("Give the zones to check: a file, or the folder of a plan.")
    check_output(given)
    phase("Reading the zones", 0.0, 0.1)
    drawn = read_drawn(
        given["zones"],
        layer=given.get("zones_layer"),
        column=given.get("agent_column", "agent"),
        layer_flag="--zones-layer",
    )
    saved_roster = _saved_roster(drawn)
    roster = _roster(drawn, given, saved_roster)
    agent, saved = _agents(drawn, roster), drawn.report if saved_roster else None
    settings = merged(_inherited(drawn.report, given, work=saved is not None), given)
    settings = with_defaults(settings, [name for name in _CHECKING if name not in READING])
    source = _source(drawn, settings, given)
    problem = set_up(source, roster, settings) if source else _pose_alone(drawn, roster, settings)
    check_output(settings, on_earth=problem.network.crs is not None)

    phase("Auditing", 0.3, 0.8)
    parts = parts_allowed(saved["guarantee"], len(roster)) if saved else None
    pieces, findings = _judge(drawn, agent, problem, parts, has_source=source is not None)
    if "previous" in given:
        findings = replace(findings, changes=Previous(given["previous"]).changes(problem, pieces))
    certificate = certify(
        problem.instance, connected=parts is None and (bool(source) or problem.network.n_parts == 1)
    )
    solution = Solution(pieces, guarantee_for(problem.instance), certificate)
    settings.setdefault("agents", roster)
    return deliver(assemble(problem, roster, solution, settings, findings), settings)


def _pose_alone(drawn: Drawn, roster: Roster, settings: Settings) -> PlanningProblem:
    """Let the zones' own lines stand in for their source, and say so."""
    network = rebuild_network(drawn, settings)
    try:
        problem = set_up(network, roster, settings)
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
    faults = audit(problem.instance, pieces, max_parts=parts, joins_known=has_source)
    if any(fault.kind in ("gap", "overlap") for fault in faults):  # These say it more usefully.
        faults = [fault for fault in faults if fault.kind != "amount"]
    strays = _strays(drawn, stray_m, problem.network)
    faults += [Fault("stray", note) for note in strays["note"][:1]]
    if not has_source:
        faults += missing_lines(drawn, problem.network)
    return pieces, Findings(faults=faults, strays=strays)


def _saved_roster(drawn: Drawn) -> Roster | None:
    """Return the agents in the report beside the zones, if these are the zones of that plan."""
    if drawn.report is None:
        return None
    roster = _all_zones(read_agents(drawn.report["agents_table"]), drawn)
    few = 2 * len(_strangers(drawn, roster)) <= len(drawn.labels)  # Those may be slips.
    return roster if few else None


def _strangers(drawn: Drawn, roster: Roster) -> list[str]:
    return [label for label in drawn.labels if roster.index_of(label) is None]


def _all_zones(roster: Roster, drawn: Drawn) -> Roster:
    """Repeat the single row that stands for all the zones of a ``--zone-size`` plan."""
    if len(roster) > 1:
        return roster
    if drawn.report and drawn.report.get("zone_size"):
        return roster.repeated(len(drawn.report["agents"]))
    numbered = roster.repeated(min(len(drawn.labels), MAX_AGENTS))
    return numbered if _strangers(drawn, roster) and not _strangers(drawn, numbered) else roster


def _roster(drawn: Drawn, given: Settings, saved: Roster | None) -> Roster:
    """Return the agents that were given, or else saved, or else named in the zones."""
    agents = given.get("agents")
    if agents is not None and not isinstance(agents, int):
        return _all_zones(read_agents(agents), drawn)
    if saved and agents in (None, len(saved)):
        return saved
    if agents is not None and agents != len(drawn.labels):
        if not _strangers(drawn, numbered := read_agents(agents)):
            return numbered  # Some of them have been left with nothing.
        raise InputError(
            f"--agents is {agents}, but the zones name {len(drawn.labels):,}: "
            f"{listing(drawn.labels)}. Leave it out, or give the agents file."
        )
    by_number = sorted(
        drawn.labels, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name)
    )
    return read_agents(by_number)


def _agents(drawn: Drawn, roster: Roster) -> Ints:
    """Return the agent that each label means."""
    for label in _strangers(drawn, roster):
        raise InputError(
            f"The zones name {label!r}, who is not among the agents. Correct the name, or give "
            f"--agents a file that has it. {nearest(label, roster.names)}"
        )
    return np.array([roster.index_of(label) for label in drawn.labels])


def _inherited(report: dict[str, Any] | None, given: Settings, *, work: bool) -> dict[str, Any]:
    """Return the settings of a saved plan that still apply."""
    saved = {} if report is None else report["settings"]
    names = [*_WORK, "title"] if work else []
    if not given.keys() & {"source", "place", "bbox"}:
        names += ["source", "credit", *READING]
    elif isinstance(source := given.get("source"), Path) and saved.get("source"):
        names += ("credit", *READING) if source.name == Path(saved["source"]).name else ()
    kept = {name: saved[name] for name in names if name in saved}
    for name in ("fixed", "points"):
        if name in kept and name not in given and not (kept[name] and Path(kept[name]).exists()):
            log.warning("The plan was made with --%s, which can't be found. Give it again.", name)
            del kept[name]
    if "points" not in kept and "points" not in given:
        kept.pop("points_weight", None)
    if report and work:
        kept.setdefault("title", report["title"])
    return kept


def _source(drawn: Drawn, settings: Settings, given: Settings) -> Network | None:
    """Read the network that the zones should cover. An inherited one may be out of reach."""
    asked = given.keys() & {"source", "place", "bbox"} or (
        drawn.are_polygons and "boundary" in given
    )
    if asked:
        return obtain_network(settings)
    downloaded = "source" not in settings and settings.keys() & {"place", "bbox", "boundary"}
    if drawn.report and (settings.get("source") or downloaded):
        stage("Taking the source from the plan's report")
        try:
            network = obtain_network(settings)
        except (InputError, ServiceError) as error:
            at_hand = "source" in settings and Path(settings["source"]).exists()
            if at_hand and given.keys() & {*READING}:
                raise  # The option is at fault. Going on without the source would hide any gap.
            log.warning("The plan's source is out of reach. %s", error)
        else:
            if network.provenance.checksum != drawn.report.get("checksum"):
                log.warning("The source has changed since the plan was made.")
            return network
    if drawn.are_polygons:
        raise InputError("Polygons need a network to lie over. Give it with --source.")
    return None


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
