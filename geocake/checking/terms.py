"""The terms that a saved plan was made on, and so is checked by."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.audit import AuditRules
from geocake.audit.intervals import metres_of
from geocake.drawn.zones import labels_in
from geocake.notes import Note
from geocake.numerals import counted
from geocake.planning.solving import parts_allowed
from geocake.tendering.shares import ShareLimits

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.drawn.zones import Drawn
    from geocake.export.layers import Layers
    from geocake.model import Allocation
    from geocake.planning.problem import PlanningProblem
    from geocake.report import Report
    from geocake.report.tender import Tender

__all__ = [
    "LOT",
    "award_notes",
    "count_lots",
    "rules_for",
    "standing_tender",
    "with_lot_column",
    "with_lots",
    "with_own_minimums",
]

LOT = "lot"
"""The column of an award's pieces that names their lot."""

_AS_AWARD = "lots"  # The kind of note by which the check of an award is known for one in its turn.
_SAME_FIGURE = 1e-4  # Lengths and amounts this close, as a fraction, differ by saved coordinates.
_NOTHING = 1e-9


def count_lots(report: Report | None) -> int:
    """Return the number of lots in an award or in the check of one, and 0 for any other plan."""
    if report is None:
        return 0
    if report.tender is not None:
        return len(report.tender.lots)
    return sum(note.count for note in report.notes if note.kind == _AS_AWARD)


def award_notes(report: Report | None) -> Iterator[Note]:
    """Say that the zones are judged as an award, if they are."""
    if n_lots := count_lots(report):
        text = f"This is an award of {counted(n_lots, 'lot')}, so one agent's lots need not touch."
        yield Note(_AS_AWARD, n_lots, 0.0, text)


def rules_for(report: Report | None, problem: PlanningProblem) -> AuditRules:
    """Return the rules for zones that were saved with a report, or with none.

    An award may have as many parts as it has lots, until `with_lots` says which lot is which.
    """
    if report is None:
        return AuditRules()
    if report.aims_at_fairness:
        return AuditRules(max_parts=parts_allowed(report.guarantee, len(problem.roster)))
    return AuditRules(
        max_parts=count_lots(report) or None,
        max_lots=report.settings.get("max_lots"),
        share_limits=ShareLimits.of(problem.roster).tolerated,
        optional=True,
    )


def with_lots(rules: AuditRules, drawn: Drawn, rows: Allocation) -> AuditRules:
    """Take the lots from the zones' own column. `rows` is what `Drawn.match_lines` found."""
    if LOT not in drawn.frame:
        return rules
    names, lot = labels_in(drawn.frame[LOT])
    lots = replace(rows, agent=lot[rows.agent])
    return replace(rules, max_parts=None, lots=lots.take(lots.agent >= 0), lot_names=names)


def with_lot_column(layers: Layers, lots: np.ndarray) -> Layers:
    """Name each piece's lot. A column of the source that has that name gives way."""
    clashing = [name for name in layers.pieces.columns if name.casefold() == LOT]
    pieces = layers.pieces.rename(columns={name: f"source_{name}" for name in clashing})
    pieces.insert(1, LOT, lots)
    return replace(layers, pieces=pieces)


def with_own_minimums(
    rules: AuditRules, problem: PlanningProblem, pieces: Allocation
) -> AuditRules:
    """Hold the firms that have any lines to the least that they would take."""
    if rules.share_limits is None:
        return rules
    roster = problem.roster
    limits = ShareLimits.of(roster).with_minimums(roster.min_shares_if_any, pieces.agent)
    return replace(rules, share_limits=limits.tolerated)


def standing_tender(
    report: Report, problem: PlanningProblem, pieces: Allocation, *, has_lots: bool
) -> Tender | None:
    """Return a plan's figures for the buyer, if no bid has changed and no agent's part has.

    An award's are the record of what was signed, and stand as long as its lots can be told.
    """
    if report.tender is not None and report.tender.lots:
        return report.tender if has_lots else None
    instance = problem.instance
    if problem.roster.to_frame().to_dict("records") != report.agents_table:
        return None
    metres = np.bincount(pieces.agent, metres_of(instance.graph, pieces), instance.n_agents)
    amounts = np.bincount(pieces.agent, instance.densities.of_pieces(pieces), instance.n_agents)
    lump_sums = problem.roster.lump_sums * (metres > 0)
    saved = np.array([(agent.length_m, agent.amount) for agent in report.agents])
    is_same = np.allclose(
        np.c_[metres, amounts + lump_sums], saved, rtol=_SAME_FIGURE, atol=_NOTHING
    )
    return report.tender if is_same else None
