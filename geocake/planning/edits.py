"""``--keep-edits``: fix the lines that were moved by hand to the agents that they were moved to."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.audit.intervals import metres_of
from geocake.drawn.edits import UNMOVED_M
from geocake.drawn.places import Gazetteer
from geocake.errors import InputError
from geocake.model import Allocation
from geocake.model.cutting import split_edges
from geocake.notes import note, warn
from geocake.units import distance

if TYPE_CHECKING:
    from geocake.model import Bools, Ints, Network
    from geocake.planning.problem import PlanningProblem

__all__ = ["cut_at_edits", "with_edits_fixed"]


def cut_at_edits(network: Network, edits: Allocation) -> Network:
    """Put a node wherever an edit ends part-way along a line, since only whole edges are fixed."""
    edge = np.tile(edits.edge, 2)
    at = np.r_[edits.start, edits.end]
    is_inner = np.minimum(at, 1 - at) * network.graph.length[edge] > UNMOVED_M
    return split_edges(network, edge[is_inner], at[is_inner])[0] if is_inner.any() else network


def with_edits_fixed(problem: PlanningProblem, edits: Allocation) -> PlanningProblem:
    """Add the edits to the problem's fixed lines. Those for an agent who has left have -1."""
    instance = problem.instance
    graph = instance.graph
    if (edits.agent < 0).any():
        metres = metres_of(graph, edits.take(edits.agent < 0)).sum()
        text = f"{distance(metres)} was moved by hand to an agent who has left, and is shared out."
        warn("edits not kept", text, length_m=metres)

    # An edge that was not cut at an edit goes with the greater part of it.
    kept = edits.take((edits.agent >= 0) & (edits.end - edits.start > 0.5))
    if not len(kept):
        warn("edits not kept", "--keep-edits found no line in --previous that was moved by hand.")
        return problem
    fixed = np.full(graph.n_edges, -1) if instance.fixed is None else instance.fixed.copy()
    _refuse_conflicts(problem, kept, fixed)
    fixed[kept.edge] = kept.agent
    metres = float(graph.length[kept.edge].sum())
    text = f"The {distance(metres)} of line that was moved by hand stays where it was put."
    note("edits", text, count=len(kept), length_m=metres)
    return replace(problem, instance=replace(instance, fixed=fixed))


def _refuse_conflicts(problem: PlanningProblem, edits: Allocation, fixed: Ints) -> None:
    instance = problem.instance
    due = fixed[edits.edge]
    _refuse(problem, edits, (due >= 0) & (due != edits.agent), "--fixed gives it to another agent")
    if instance.barred is not None:
        is_barred = instance.barred[edits.agent, instance.densities.kind[edits.edge]]
        _refuse(problem, edits, is_barred, "that agent is barred from it")


def _refuse(problem: PlanningProblem, edits: Allocation, wrong: Bools, reason: str) -> None:
    if wrong.any():
        first = edits.take(np.flatnonzero(wrong)[:1])
        gazetteer = Gazetteer(problem.network)
        raise InputError(
            f"--keep-edits can't keep {gazetteer.streets(first.edge)[0]} "
            f"{gazetteer.places(first)[0]} with {problem.instance.names[first.agent[0]]}, because "
            f"{reason}. Undo that edit, or change the request."
        )
