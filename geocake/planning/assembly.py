"""Turn an allocation into a plan's layers."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.audit import measure
from geocake.audit.exported import audit_exported
from geocake.audit.scraps import find_scraps
from geocake.errors import CheckError
from geocake.export import shapes
from geocake.export.layers import Layers
from geocake.model import Allocation
from geocake.planning.reporting import Findings, RunFacts, build_report
from geocake.planning.scraps import scraps_layer, scraps_note
from geocake.report.summary import summary_table

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geopandas import GeoDataFrame

    from geocake.audit import Fault, Measures
    from geocake.model import Network
    from geocake.planning.problem import PlanningProblem
    from geocake.planning.solving import Solution

__all__ = ["assemble_plan", "refuse_faults"]

_FAULTS_SHOWN = 3


def refuse_faults(faults: Sequence[Fault]) -> None:
    """Stop a plan of geocake's own making that has any fault."""
    if faults:
        raise CheckError(
            "The plan failed its audit, so nothing was written. "
            f"{' '.join(fault.message for fault in faults[:_FAULTS_SHOWN])} "
            "This is a fault in geocake. Another --seed may avoid it."
        )


def assemble_plan(
    problem: PlanningProblem, solution: Solution, findings: Findings, run: RunFacts
) -> Layers:
    """Measure an allocation, cut its geometry, and check that the two agree."""
    network = problem.network
    instance = problem.instance
    measures = measure(instance, solution.allocation, lots=findings.lots)
    pieces = shapes.pieces_layer(network, instance, solution.allocation)
    if not findings.faults:
        refuse_faults(audit_exported(instance, measures, pieces))
    scrap_lines = None
    if findings.lots is None:  # The lots of one firm need not lie together.
        scraps = find_scraps(instance, solution.allocation)
        scrap_lines = scraps_layer(problem, scraps)
        findings = replace(findings, scraps=len(scraps))
        if len(scraps):
            told = scraps_note(problem, scraps, warning=run.method == "check")
            problem = replace(problem, notes=(*problem.notes, told))
    report = build_report(problem, solution, measures, findings, run)
    return Layers(
        pieces=pieces,
        handovers=shapes.handovers_layer(network, instance.names, measures.meetings),
        depots=shapes.depots_layer(network, instance.names, instance.depots, instance.yards),
        excluded=shapes.excluded_layer(network),
        near_misses=shapes.near_misses_layer(network),
        changes=findings.changes.lines if findings.changes else _no_changes(network),
        faults=_no_faults(network) if findings.fault_lines is None else findings.fault_lines,
        summary=summary_table(report),
        report=report,
        quantities=_quantities(problem, solution.allocation),
        borders=findings.borders,
        scraps=scrap_lines,
        network=network,
        split_streets=_split_streets(problem, solution.allocation, measures),
    )


def _quantities(problem: PlanningProblem, allocation: Allocation) -> pd.DataFrame | None:
    """Itemise the amounts, unless they are plain lengths."""
    if not (problem.roster.priced or problem.prices.points.any()):
        return None
    return shapes.quantities_table(problem.network, allocation, problem.prices.itemise(allocation))


def _split_streets(
    problem: PlanningProblem, allocation: Allocation, measures: Measures
) -> pd.DataFrame | None:
    if measures.split_streets is None:
        return None
    streets = measures.split_streets.street
    return shapes.split_streets_table(problem.network, problem.instance, allocation, streets)


def _no_faults(network: Network) -> GeoDataFrame:
    none = np.empty(0, dtype=object)
    return shapes.lines_layer(network, Allocation.from_pieces([]), kind=none, agent=none, note=none)


def _no_changes(network: Network) -> GeoDataFrame:
    return shapes.lines_layer(network, Allocation.from_pieces([]), previous=[], agent=[])
