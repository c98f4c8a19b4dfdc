"""Turn an allocation into a plan's layers and report."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import geocake
from geocake.audit import measure
from geocake.audit.exported import audit_exported
from geocake.errors import CheckError
from geocake.export import shapes
from geocake.export.colours import pick_colours
from geocake.export.layers import Layers
from geocake.export.streets import spell_points
from geocake.export.webmap.describe import line_names
from geocake.folder.storage import FORMAT
from geocake.model import Allocation
from geocake.options.settings import recordable
from geocake.planning.problem import with_provenance
from geocake.report.verdict import verdict

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geopandas import GeoDataFrame

    from geocake.agents import Roster
    from geocake.audit import Fault, Measures
    from geocake.model import Instance, Network
    from geocake.options.table import Settings
    from geocake.planning.previous import Changes
    from geocake.planning.problem import PlanningProblem
    from geocake.planning.solving import Solution

__all__ = ["Findings", "assemble", "describe_network", "refuse_faults"]


@dataclass(frozen=True, eq=False)
class Findings:
    """What a run learnt beside the allocation. `strays` are lines that are not in the source."""

    faults: Sequence[Fault] = ()
    strays: GeoDataFrame | None = None
    changes: Changes | None = None
    requests: list[dict[str, Any]] = field(default_factory=list)
    zone_size: dict[str, Any] | None = None


def refuse_faults(faults: Sequence[Fault]) -> None:
    """Stop a plan of geocake's own making that has any fault."""
    if faults:
        raise CheckError(
            "The plan failed its audit, so nothing was written. "
            f"{' '.join(fault.message for fault in faults[:3])} "
            "This is a fault in geocake. Another --seed may avoid it."
        )


def assemble(
    problem: PlanningProblem,
    roster: Roster,
    solution: Solution,
    settings: Settings,
    findings: Findings,
) -> Layers:
    """Measure an allocation, cut its geometry, and check that the two agree."""
    network, instance, allocation = problem.network, problem.instance, solution.allocation
    measures = measure(instance, allocation)
    pieces = shapes.pieces_layer(network, instance, allocation)
    if not findings.faults:
        refuse_faults(audit_exported(instance, measures, pieces))
    summary = _summary(instance, measures)
    report = _report(problem, solution, settings, findings, measures)
    report |= {
        "agents": summary.to_dict("records"),
        "agents_table": roster.to_frame().to_dict("records"),
    }
    report["verdict"] = verdict(report)
    faults = shapes.faults_layer(network, instance.names, findings.faults)
    if findings.strays is not None:
        faults = pd.concat([faults, findings.strays], ignore_index=True)
    nothing = shapes.lines_layer(network, Allocation.from_pieces([]), previous=[], agent=[])
    return Layers(
        pieces=pieces,
        handovers=shapes.handovers_layer(network, instance.names, measures.meetings),
        depots=shapes.depots_layer(network, instance),
        excluded=shapes.excluded_layer(network),
        changes=findings.changes.lines if findings.changes else nothing,
        faults=faults,
        summary=summary,
        report=report,
    )


def _summary(instance: Instance, measures: Measures) -> pd.DataFrame:
    zones = pd.DataFrame({"at": measures.meetings.handover, "zone": measures.meetings.agent})
    pairs = zones.merge(zones, on="at")[["zone_x", "zone_y"]].to_numpy()
    return pd.DataFrame(
        {
            "name": instance.names,
            "target": instance.targets,
            "achieved": measures.achieved,
            "load": measures.loads,
            "amount": measures.amounts,
            "length_m": measures.length_m,
            "travel_m": measures.travel_m,
            "envy": measures.envy,
            "parts": measures.parts,
            "colour": pick_colours(instance.n_agents, pairs[pairs[:, 0] < pairs[:, 1]]),
        }
    )


def _report(
    problem: PlanningProblem,
    solution: Solution,
    settings: Settings,
    findings: Findings,
    measures: Measures,
) -> dict[str, Any]:
    network, certificate, guarantee = problem.network, solution.certificate, solution.guarantee
    behind = (measures.worst_load - certificate.bound) * (1 if settings["mode"] == "chore" else -1)
    promised = guarantee.proven or guarantee.fractions is not None
    return {
        "format": FORMAT,
        "geocake": geocake.__version__,
        "title": settings.get("title", network.provenance.name),
        "mode": settings["mode"],
        "method": settings.get("method", "check"),
        "valid": not findings.faults,
        "verdict": [],
        "agents": [],
        "worst_load": measures.worst_load,
        "bound": float(certificate.bound),
        "gap": _gap(behind, certificate.bound),
        "certificate": {
            "source": certificate.source,
            "reason": certificate.reason,
            "place": None if certificate.node is None else _place(network, certificate.node),
        },
        "guarantee": guarantee.to_json()
        | {"met": guarantee.holds(measures.achieved) if promised else None},
        "fallback": solution.fallback,
        "envy": float(measures.envy.max()),
        "travel_m": measures.mean_travel_m,
        "handovers": measures.handovers,
        "split_lines": measures.split_lines,
        "requests": findings.requests,
        "zone_size": findings.zone_size,
        "changes": findings.changes and findings.changes.totals,
        "faults": [{"kind": fault.kind, "message": fault.message} for fault in findings.faults],
        "network": describe_network(network),
        "repairs": [asdict(repair) for repair in network.repairs],
        "notes": [asdict(note) for note in problem.notes],
        "credit": settings.get("credit", network.provenance.credit),
        "checksum": network.provenance.checksum,
        "settings": recordable(with_provenance(settings, network)),
    }


def _gap(behind: float, bound: float) -> float | None:
    """Return how far a load is from its bound, as a fraction of it, unless that bound is 0."""
    if behind <= 0:
        return 0.0
    return behind / bound if bound > 1e-12 else None


def describe_network(network: Network) -> dict[str, Any]:
    """Return the main facts of a network, as JSON values."""
    crs = network.excluded.crs
    return {
        "name": network.provenance.name,
        "crs": crs and (crs.srs if len(crs.srs) < 40 else crs.name),
        "edges": int((~network.graph.through).sum()),
        "parts": network.n_parts,
        "length_m": network.length_m,
        "detached_m": float(network.graph.length[network.detached].sum()),
        "excluded_m": math.fsum(network.excluded["length_m"]),
    }


def _place(network: Network, node: int) -> dict[str, Any]:
    """Name a node by the streets that meet there, and by its coordinates."""
    graph = network.graph
    edges = np.flatnonzero(((graph.tail == node) | (graph.head == node)) & ~network.graph.through)
    names = line_names(network.attributes.iloc[network.feature[edges]])
    streets = [] if names is None else [name for name in dict.fromkeys(names) if name]
    point = shapes.node_points(network, np.array([node]))
    x, y = (point if point.crs is None else point.to_crs(4326)).get_coordinates().iloc[0]
    where = spell_points(point)[0]
    text = f"{' / '.join(streets[:3])} ({where})" if streets else where
    return {"streets": streets, "coordinates": [x, y], "text": text}
