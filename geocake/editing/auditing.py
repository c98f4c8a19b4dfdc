"""Find the faults of an edited plan, as features that the panel can zoom to."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from geocake.audit.intervals import joined, metres_of, overlay
from geocake.audit.measures import workloads_of
from geocake.audit.scraps import find_scraps
from geocake.audit.zones import ZoneGraph
from geocake.editing.workspace import NOBODY
from geocake.model.groups import components
from geocake.units import distance, speaking_in

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.audit import Fault
    from geocake.editing.workspace import EditedLines, OpenPlan, Workspace
    from geocake.model import Allocation, Ints

__all__ = ["audit_edits"]


def audit_edits(workspace: Workspace) -> dict[str, Any]:
    """Return the ``faults``, each with its ``kind``, ``text``, ``agent`` and ``features``.

    Each part that is cut off from its zone is a fault, and so is each gap, the longest first.
    The ``scraps`` are given in the same form, but are no faults. The ``workloads`` are those of
    ``--also-balance``, each with its ``name`` and every agent's ``loads``.
    """
    plan = workspace.plan()
    lines = workspace.edited_lines(plan, "audit")
    plan = replace(plan, instance=replace(plan.instance, names=lines.names))
    with speaking_in(plan.units):
        faults = plan.rules.faults(plan.instance, lines.pieces)
        return {
            "faults": [entry for fault in faults for entry in _entries(plan, lines, fault)],
            "scraps": list(_scraps(plan, lines)),
            "workloads": _workloads(plan, lines),
        }


def _workloads(plan: OpenPlan, lines: EditedLines) -> list[dict[str, Any]]:
    workloads = plan.instance.workloads
    names = workloads.names if workloads else ()
    _, loads = workloads_of(plan.instance, lines.pieces)
    return [{"name": name, "loads": row.tolist()} for name, row in zip(names, loads, strict=True)]


def _scraps(plan: OpenPlan, lines: EditedLines) -> Iterator[dict[str, Any]]:
    scraps = find_scraps(plan.instance, lines.pieces)
    if not len(scraps):
        return
    names = plan.instance.names
    rows, scrap = _features_under(lines, replace(scraps.pieces, agent=scraps.scrap))
    for each, agent in enumerate(scraps.agent):
        members = rows[scrap == each]
        street = next(filter(None, (plan.streets[line] for line in lines.line[members])), "")
        where = f" at {street}" if street else ""
        yield {
            "kind": "scrap",
            "text": (
                f"{names[agent]}: {distance(scraps.length_m[each])}{where} lies beside "
                f"{names[scraps.neighbour[each]]}, {distance(scraps.away_m[each])} from its zone"
            ),
            "agent": int(agent),
            "features": lines.feature[members].tolist(),
        }


def _entries(plan: OpenPlan, lines: EditedLines, fault: Fault) -> Iterator[dict[str, Any]]:
    if fault.kind == "disconnected":
        agent = int(fault.where.agent[0])
        for length, street, features in _parts(plan, lines, fault.where):
            text = f"{plan.instance.names[agent]}: {length} is cut off{street}"
            yield {"kind": fault.kind, "text": text, "agent": agent, "features": features}
        return
    if fault.kind == "gap":
        for length, street, features in _parts(plan, lines, fault.where):
            text = f"{length}{street} belongs to no zone"
            yield {"kind": fault.kind, "text": text, "agent": NOBODY, "features": features}
        return
    if fault.agent == NOBODY:
        rows, _ = _features_under(lines, fault.where)
    else:
        rows = np.flatnonzero(lines.stretches.agent == fault.agent)
    yield {
        "kind": fault.kind,
        "text": fault.message,
        "agent": fault.agent,
        "features": lines.feature[rows].tolist(),
    }


def _parts(
    plan: OpenPlan, lines: EditedLines, where: Allocation
) -> Iterator[tuple[str, str, list[int]]]:
    """Yield the length, the place and the features of each connected part of a fault."""
    graph = plan.instance.graph
    zone = ZoneGraph.build(graph, replace(where, agent=np.zeros_like(where.agent)))
    # Through lines join the parts of a zone, but two gaps at their ends are still two places.
    is_gap = where.agent[0] == NOBODY
    labels = components(len(zone.place), *zone.ends) if is_gap else zone.part
    part_of_stretch = labels[zone.ends[0]]
    part_length = np.bincount(part_of_stretch, zone.length)
    rows, part = _features_under(lines, replace(where, agent=part_of_stretch))
    metres = metres_of(graph, lines.stretches)
    for each in np.argsort(-part_length, kind="stable"):
        members = rows[part == each]
        longest_first = members[np.argsort(-metres[members], kind="stable")]
        street = next(filter(None, (plan.streets[line] for line in lines.line[longest_first])), "")
        place = f" at {street}" if street else ""
        yield distance(part_length[each]), place, lines.feature[members].tolist()


def _features_under(lines: EditedLines, where: Allocation) -> tuple[Ints, Ints]:
    """Return the rows of the features that some stretches lie on, and each stretch's agent."""
    numbered = replace(lines.stretches, agent=np.arange(len(lines.stretches)))
    stretches, depth, owner = overlay(joined(where), numbered)
    rows, first = np.unique(stretches.agent[depth > 0], return_index=True)
    return rows, owner[depth > 0][first]
