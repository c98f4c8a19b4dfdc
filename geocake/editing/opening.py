"""Open a plan for the panel: a working copy of its lines, and every agent's price for each."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from geocake.audit.intervals import joined, metres_of, overlay, whole_lines
from geocake.checking.layout import lay_out
from geocake.checking.terms import count_lots
from geocake.drawn.edits import MARK
from geocake.editing.drafts import destination_of
from geocake.editing.renaming import why_not_rename
from geocake.editing.timing import route_facts
from geocake.editing.workspace import NOBODY, PROTOCOL, OpenPlan
from geocake.errors import InputError
from geocake.export import shapes
from geocake.export.geopackage import write_single_layer
from geocake.export.style import categorized_qml
from geocake.folder.storage import load_report
from geocake.options.settings import Settings
from geocake.progress import phase
from geocake.units import METRES_IN, amount_text, speaking_in

if TYPE_CHECKING:
    from pathlib import Path

    from geocake.checking.layout import LaidZones
    from geocake.editing.workspace import Workspace
    from geocake.model import Allocation, Bools, Ints, Network
    from geocake.report import Report

__all__ = ["open_plan"]

# A check does not inherit these, but the edited plan is written and rebalanced with them.
_CARRIED_OVER = ("format", "packs", "tiles", "tiles_credit", "seed", "compactness", "time_limit")


def open_plan(workspace: Workspace, folder: Path) -> dict[str, Any]:
    """Fill a workspace from a plan's folder, and return all that the panel needs to add up loads.

    An agent's price for a line is its rate for the line's ``kind``, times the line's ``weight``.
    """
    report = load_report(folder)
    if count_lots(report):
        raise InputError(
            "This plan is an award, and its lots were bid for as they are. Edit the plan of the "
            "lots, and award them again."
        )
    workspace.remember(destination_of(folder))
    with speaking_in(report.units):
        layout = lay_out(Settings.gather("check", {"zones": folder}))
    if layout.report is None:
        raise InputError(
            f"Most agents of the zones in {folder} are not those of its report. Check the plan "
            "into another folder, and edit that one."
        )
    carried = {name: report.settings[name] for name in _CARRIED_OVER if name in report.settings}
    layout = replace(layout, settings=layout.settings.over(carried))

    phase("Writing the working copy", 0.4, 1.0)
    network = layout.problem.network
    lines, by_hand = _lines(layout)
    plan = OpenPlan(
        instance=layout.problem.instance,
        rules=layout.rules,
        lines=lines,
        by_hand=by_hand,
        streets=_streets(network, lines),
        units=report.units,
    )
    workspace.keep(plan, layout)
    planned = np.where(by_hand, NOBODY, lines.agent)
    _write_layer(workspace.layer, network, plan, planned, report)
    return {
        "protocol": PROTOCOL,
        "layer": str(workspace.layer),
        "why_not_rebalance": _why_not_rebalance(layout, report),
        "known_warnings": [note.message for note in (*report.repairs, *report.notes)],
        "workloads": _workloads(plan),
        "tolerance": None if report.goal == "envy-free" else report.tolerance,
        "why_not_rename": why_not_rename(layout),
        "routes": route_facts(layout, report, folder),
        **_wording(layout, report),
        **_prices(plan, planned, report),
    }


def _lines(layout: LaidZones) -> tuple[Allocation, Bools]:
    """Return every stretch of the network with its agent, and which were moved by hand.

    Gaps and overlaps become lines with no agent, which the planner can then give to one.
    """
    everything = whole_lines(layout.problem.network.graph)
    stretches, _, owner = overlay(joined(layout.pieces), everything)
    lines, _, moved_to = overlay(layout.edited, replace(stretches, agent=owner).tidy())
    return lines, (moved_to == lines.agent) & (moved_to != NOBODY)


def _streets(network: Network, lines: Allocation) -> list[str]:
    names = shapes.street_names(network, network.feature[lines.edge])
    return [""] * len(lines) if names is None else list(names)


def _write_layer(
    path: Path, network: Network, plan: OpenPlan, planned: Ints, report: Report
) -> None:
    """Write the lines with the source's columns, so that the planner can select by them."""
    instance = plan.instance
    names = np.array([*instance.names, None], dtype=object)  # NOBODY picks the last.
    with_any_agent = replace(plan.lines, agent=np.maximum(plan.lines.agent, 0))
    layer = shapes.pieces_layer(network, instance, with_any_agent)
    # These would be out of date after the first edit.
    layer = layer.drop(columns=["amount", "split", MARK], errors="ignore")
    layer = layer.assign(
        agent=names[plan.lines.agent],
        geocake_planned=names[planned],
        geocake_line=np.arange(len(layer)),
        geocake_start=0.0,
        geocake_end=1.0,
    )
    colours = [agent.colour for agent in report.agents]
    style = categorized_qml(instance.names, colours, geometry="line")
    write_single_layer(path, "lines", layer, "LineString", style=style, credit=report.credit)


def _why_not_rebalance(layout: LaidZones, report: Report) -> str | None:
    if not report.aims_at_fairness:
        return "This plan aims at the lowest total, so its loads are not meant to be even."
    if any(note.kind == "no source" for note in layout.problem.notes):
        return "Rebalancing needs the network that this plan was made from, which was not found."
    return None


def _wording(layout: LaidZones, report: Report) -> dict[str, Any]:
    """Say how the panel should write its figures. Amounts that are mere lengths get no heading."""
    heading = None
    if report.priced:
        heading = "Cost" if report.mode == "chore" else "Value"
    elif layout.settings.work.points is not None:
        heading = "Amount"
    largest = amount_text(max(agent.amount for agent in report.agents))
    return {
        "title": report.title,
        "mode": report.mode,
        "length_unit": report.units,
        "metres_in_unit": METRES_IN[report.units],
        "amount_heading": heading,
        "amount_decimals": len(largest.partition(".")[2]),
    }


def _prices(plan: OpenPlan, planned: Ints, report: Report) -> dict[str, Any]:
    instance = plan.instance
    densities = instance.densities
    lines = plan.lines
    agents = [
        {
            "name": name,
            "colour": report.agents[agent].colour,
            "rates": densities.rates[agent].tolist(),
            "fair_amount": float(densities.totals[agent] * instance.targets[agent]),
        }
        for agent, name in enumerate(instance.names)
    ]
    columns = {
        "agent": lines.agent,
        "planned": planned,
        "kind": densities.kind[lines.edge],
        "weight": densities.weight[lines.edge] * (lines.end - lines.start),
        "length_m": metres_of(instance.graph, lines),
    }
    return {"agents": agents, "lines": {name: each.tolist() for name, each in columns.items()}}


def _workloads(plan: OpenPlan) -> list[dict[str, Any]]:
    """Return each further workload's amount on each line, and each agent's fair amount of it."""
    instance = plan.instance
    if instance.workloads is None:
        return []
    lines = plan.lines
    return [
        {
            "name": name,
            "amounts": (amounts[lines.edge] * (lines.end - lines.start)).tolist(),
            "fair_amounts": (amounts.sum() * instance.workload_targets).tolist(),
        }
        for name, amounts in zip(instance.workloads.names, instance.workloads.amounts, strict=True)
    ]
