"""Fill in a plan's report from what the stages of a run have found."""

from __future__ import annotations

import math
from dataclasses import dataclass
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from geocake.errors import CheckError
from geocake.export import shapes
from geocake.export.colours import pick_colours
from geocake.folder.storage import FORMAT
from geocake.options.tolerance import parse_tolerance
from geocake.planning.grouping import unit_name
from geocake.report import (
    BoundCause,
    ChangeTotals,
    FaultNote,
    GuaranteeOutcome,
    LargeUnit,
    NetworkFacts,
    Place,
    Report,
    SinglePrice,
    WorkloadFigures,
)
from geocake.report.aims import NO_ENVY
from geocake.report.figures import agent_figures
from geocake.report.verdict import with_verdict

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geopandas import GeoDataFrame

    from geocake.agents import Roster
    from geocake.audit import Fault, Measures
    from geocake.certificate import Certificate
    from geocake.model import Instance, Ints, Network
    from geocake.options.settings import Settings
    from geocake.planning.previous import Changes
    from geocake.planning.problem import PlanningProblem
    from geocake.planning.solving import Solution
    from geocake.protocols import Guarantee
    from geocake.report import RequestCost, ZoneSizing
    from geocake.report.tender import Tender
    from geocake.units import Units

__all__ = ["Findings", "RunFacts", "build_report", "cheapest_single", "network_facts"]

_LONGEST_CRS_CODE = 40  # Longer than this, a CRS is given as WKT, and its name reads better.
_STREETS_NAMED = 3
_FREE = 1e-15  # A firm that asks nothing has a total below this, since loads are divided by it.
_QUANTITY_DECIMALS = 3  # As bills print them: to the metre, for prices per km.
_ROUNDING = 1e-6  # The bound's linear programmes are solved to a tenth of this.
_NO_LOAD = 1e-12  # A bound this small is 0, and no gap can be a fraction of it.


@dataclass(frozen=True, eq=False, kw_only=True)
class RunFacts:
    """What a report says of the run itself. `settings` are those that would repeat it."""

    title: str
    credit: str | None
    method: str
    goal: Literal["fair", "envy-free", "cheapest"]
    tolerance: float = 0.0
    units: Units
    settings: dict[str, Any]

    @classmethod
    def of(cls, settings: Settings, network: Network) -> RunFacts:
        """Take the facts from a run's settings, and from its network where those are silent."""
        output = settings.output
        return cls(
            title=network.provenance.name if output.title is None else output.title,
            credit=network.provenance.credit if output.credit is None else output.credit,
            method=settings.search.method if settings.command == "divide" else settings.command,
            goal=settings.search.goal,
            tolerance=parse_tolerance(settings.search.tolerance),
            units=output.units,
            settings=settings.recorded(network),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """What a run learnt beside the allocation.

    Attributes
    ----------
    fault_lines
        The layer that shows the faults.
    borders
        The lines along a border between polygons that went whole to one side.
    lots
        The lot of each piece, if the plan is an award.
    template
        The one agent that all the zones of ``--zone-size`` are like.
    """

    faults: Sequence[Fault] = ()
    fault_lines: GeoDataFrame | None = None
    borders: GeoDataFrame | None = None
    lots: Ints | None = None
    changes: Changes | None = None
    requests: Sequence[RequestCost] = ()
    zone_size: ZoneSizing | None = None
    template: Roster | None = None
    tender: Tender | None = None
    scraps: int | None = None


def build_report(
    problem: PlanningProblem,
    solution: Solution,
    measures: Measures,
    findings: Findings,
    run: RunFacts,
) -> Report:
    """Return the report, with its verdict."""
    network = problem.network
    instance = problem.instance
    priced = problem.roster.priced
    bound = float(solution.certificate.bound)
    envy = float(measures.envy.max())
    least_envy = solution.envy_bound
    report = Report(
        format=FORMAT,
        geocake=version("geocake"),
        title=run.title,
        mode=instance.mode,
        method=run.method,
        goal=run.goal,
        units=run.units,
        valid=not findings.faults,
        agents=agent_figures(instance, measures, _colours(instance, measures)),
        priced=priced,
        total=math.fsum(measures.amounts) if priced else None,
        cheapest_single=cheapest_single(instance, problem.roster) if priced else None,
        tender=findings.tender,
        quantity_decimals=_QUANTITY_DECIMALS,
        worst_load=measures.worst_load,
        bound=bound,
        gap=_gap(instance, measures.worst_load, bound, valid=not findings.faults),
        certificate=_bound_cause(network, solution.certificate),
        guarantee=_outcome(solution.guarantee, measures),
        fallback=solution.fallback,
        workloads=_workloads(instance, measures),
        tolerance=run.tolerance,
        exact_load=solution.exact_load,
        envy=envy,
        envy_bound=least_envy,
        least_envy_proven=None if least_envy is None else envy <= least_envy + NO_ENVY,
        scraps=findings.scraps,
        travel_m=measures.mean_travel_m,
        handovers=measures.handovers,
        split_lines=measures.split_lines,
        split_streets=None if measures.split_streets is None else measures.split_streets.count,
        requests=list(findings.requests),
        large_units=_large_units(problem, solution.certificate, run),
        zone_size=findings.zone_size,
        changes=ChangeTotals(**findings.changes.totals) if findings.changes else None,
        faults=[_fault_note(fault) for fault in findings.faults],
        network=network_facts(network),
        repairs=list(network.repairs),
        notes=list(problem.notes),
        credit=run.credit,
        checksum=network.provenance.checksum,
        settings=run.settings,
        agents_table=(findings.template or problem.roster).to_frame().to_dict("records"),
    )
    return with_verdict(report)


def _workloads(instance: Instance, measures: Measures) -> list[WorkloadFigures]:
    names = instance.workloads.names if instance.workloads else ()
    return [
        WorkloadFigures(
            name=name,
            amounts=amounts.tolist(),
            loads=loads.tolist(),
            worst_load=instance.worst(loads),
        )
        for name, amounts, loads in zip(
            names, measures.workload_amounts, measures.workload_loads, strict=True
        )
    ]


def _colours(instance: Instance, measures: Measures) -> list[str]:
    """Colour the zones so that those which meet at a handover differ."""
    zones = pd.DataFrame({"at": measures.meetings.handover, "zone": measures.meetings.agent})
    pairs = zones.merge(zones, on="at")[["zone_x", "zone_y"]].to_numpy()
    return list(pick_colours(instance.n_agents, pairs[pairs[:, 0] < pairs[:, 1]]))


def cheapest_single(instance: Instance, roster: Roster) -> SinglePrice | None:
    """Return the lowest price for the whole network, among agents who offer to take all of it."""
    if instance.mode != "chore":
        return None
    totals = np.where(roster.max_shares < 1, np.inf, instance.densities.totals + roster.lump_sums)
    if instance.barred is not None:
        kinds = np.unique(instance.densities.kind[~instance.graph.through])
        totals[instance.barred[:, kinds].any(axis=1)] = np.inf
    cheapest = int(np.argmin(totals))
    if np.isinf(totals[cheapest]):
        return None
    total = float(totals[cheapest]) if totals[cheapest] > _FREE else 0.0
    return SinglePrice(name=instance.names[cheapest], total=total)


def _large_units(
    problem: PlanningProblem, certificate: Certificate, run: RunFacts
) -> list[LargeUnit]:
    if (units := problem.instance.units) is None:
        return []
    column = run.settings["keep_whole"]
    return [
        LargeUnit(name=unit_name(problem.network, column, units, large.unit), load=large.load)
        for large in certificate.large_units
    ]


def _gap(instance: Instance, worst_load: float, bound: float, *, valid: bool) -> float | None:
    """Return how far a load is from its bound, as a fraction of it.

    There is none if the bound is 0, or if a plan beats the bound by breaking the rules.
    """
    behind = instance.sign * (worst_load - bound)
    if behind < -_ROUNDING * max(bound, 1.0):
        if not valid:
            return None
        raise CheckError(
            f"This plan passed its audit with a worst load of {worst_load:.7f}, but the bound says "
            f"that no plan can reach beyond {bound:.7f}. One of the two is wrong, so nothing was "
            "written. This is a fault in geocake."
        )
    if behind <= 0:
        return 0.0
    return behind / bound if bound > _NO_LOAD else None


def _outcome(guarantee: Guarantee, measures: Measures) -> GuaranteeOutcome:
    promised = guarantee.proven or guarantee.fractions is not None
    met = guarantee.holds(measures.achieved) if promised else None
    return GuaranteeOutcome(**guarantee.to_json(), met=met)


def _fault_note(fault: Fault) -> FaultNote:
    return FaultNote(
        kind=fault.kind,
        message=fault.message,
        street=fault.street,
        place=fault.place,
        remedy=fault.remedy,
    )


def _bound_cause(network: Network, certificate: Certificate) -> BoundCause:
    place = None if certificate.node is None else _place(network, certificate.node)
    return BoundCause(source=certificate.source, reason=certificate.reason, place=place)


def _place(network: Network, node: int) -> Place:
    """Name a node by the streets that meet there, and by its coordinates."""
    graph = network.graph
    edges = np.flatnonzero(((graph.tail == node) | (graph.head == node)) & ~graph.through)
    names = shapes.street_names(network, network.feature[edges])
    streets = [] if names is None else [name for name in dict.fromkeys(names) if name]
    point = shapes.node_points(network, np.array([node]))
    on_earth = point if point.crs is None else point.to_crs(4326)
    where = shapes.spell_points(point)[0]
    return Place(
        streets=streets,
        coordinates=on_earth.get_coordinates().iloc[0].tolist(),
        text=f"{' / '.join(streets[:_STREETS_NAMED])} ({where})" if streets else where,
    )


def network_facts(network: Network) -> NetworkFacts:
    """Return the main facts of a network."""
    crs = network.excluded.crs
    excluded = network.excluded
    through = excluded[excluded["through"]]
    return NetworkFacts(
        name=network.provenance.name,
        crs=crs and (crs.srs if len(crs.srs) < _LONGEST_CRS_CODE else crs.name),
        edges=int(np.count_nonzero(~network.graph.through)),
        parts=network.n_parts,
        length_m=network.length_m,
        detached_m=float(network.graph.length[network.detached].sum()),
        excluded_m=math.fsum(excluded["length_m"]),
        through_m=math.fsum(through["length_m"]),
        name_column=network.name_column,
        class_column=network.class_column,
    )
