"""Audit zones that were edited, or made elsewhere."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from geocake.certificate import certify
from geocake.checking.explaining import explain
from geocake.checking.layout import LaidZones, lay_out
from geocake.checking.rerouting import with_routes_made, with_source_for_routes
from geocake.checking.signed_prices import at_signed_prices
from geocake.checking.terms import standing_tender, with_lot_column, with_own_minimums
from geocake.drawn.edits import with_marks
from geocake.folder.inputs import recover_and_gather
from geocake.options.keywords import CheckKeywords
from geocake.options.settings import Settings
from geocake.options.signatures import with_keywords
from geocake.plan import deliver
from geocake.planning.assembly import assemble_plan
from geocake.planning.previous import Previous
from geocake.planning.reporting import Findings, RunFacts
from geocake.planning.routes import driving_terms
from geocake.planning.running import running
from geocake.planning.solving import Solution
from geocake.progress import phase
from geocake.protocols import guarantee_for
from geocake.protocols.guarantees import no_guarantee
from geocake.units import speaking_in

if TYPE_CHECKING:
    from geocake.audit import AuditRules
    from geocake.export.layers import Layers
    from geocake.model import Allocation, Instance
    from geocake.plan import Plan

__all__ = ["LaidZones", "check", "judge", "lay_out", "run_check"]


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
    return run_check(recover_and_gather("check", {"zones": zones, **options}))


def run_check(given: Settings) -> Plan:
    """Check with settings that have been gathered, and save the result if they say so."""
    driving_terms(given)  # A bad option is refused before any work.
    with running(given):
        layout = lay_out(with_source_for_routes(given))
        return deliver(with_routes_made(layout, judge(layout)), layout.settings.output)


def judge(layout: LaidZones) -> Layers:
    """Audit and measure zones that have been laid out. Nothing is written."""
    phase("Auditing", 0.4, 0.8)
    # The units may come from the saved plan, and so differ from those that the run began with.
    with speaking_in(layout.settings.output.units):
        return _judge(layout)


def _judge(layout: LaidZones) -> Layers:
    problem = layout.problem
    network = problem.network
    rules = with_own_minimums(layout.rules, problem, layout.pieces)
    faults = rules.faults(problem.instance, layout.pieces)
    faults, fault_lines = explain(network, problem.instance, layout.pieces, faults, layout.loose)
    pieces, lots = rules.in_lots(network.graph, layout.pieces)
    previous = layout.settings.work.previous
    saved = layout.report
    has_lots = lots is not None
    findings = Findings(
        faults=faults,
        fault_lines=fault_lines,
        borders=layout.borders,
        lots=lots,
        changes=None if previous is None else Previous(previous).changes(problem, pieces),
        tender=standing_tender(saved, problem, pieces, has_lots=has_lots) if saved else None,
    )
    solution = _solution(problem.instance, pieces, rules)
    layers = assemble_plan(problem, solution, findings, _run_facts(layout))
    if lots is not None:
        layers = with_lot_column(layers, np.array([*rules.lot_names, None], dtype=object)[lots])
    if saved is not None and not saved.aims_at_fairness:
        layers = at_signed_prices(layers, saved, problem.roster, layout.settings.checking.zones)
    return with_marks(layers, network.graph, pieces, layout.edited)


def _solution(instance: Instance, pieces: Allocation, rules: AuditRules) -> Solution:
    """Add a bound that holds for every plan which these rules call valid."""
    guarantee = guarantee_for(instance)
    if rules.share_limits is not None:
        guarantee = no_guarantee(instance.mode, "the goal is the least total cost")
    if rules.max_parts is not None:  # Recorded, so that a check of this check allows them too.
        guarantee = replace(guarantee, total_parts=rules.max_parts)
    if rules.optional:  # An agent that may have nothing need not hold its depot.
        instance = replace(instance, depots=None)
    return Solution(pieces, guarantee, certify(instance, connected=rules.connected))


def _run_facts(layout: LaidZones) -> RunFacts:
    """Record the run, with the goal and the cap on lots that the plan was made to."""
    run = RunFacts.of(layout.settings, layout.problem.network)
    if layout.report is None or layout.report.aims_at_fairness:
        return run
    max_lots = layout.rules.max_lots
    settings = run.settings if max_lots is None else {**run.settings, "max_lots": max_lots}
    return replace(run, goal="cheapest", settings=settings)
