"""The terms that a saved plan was made on, and so is checked by."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from geocake.audit import Rules
from geocake.checking.drawn import labels_in
from geocake.planning.solving import parts_allowed

if TYPE_CHECKING:
    from geocake.checking.drawn import Drawn
    from geocake.model import Allocation
    from geocake.planning.problem import PlanningProblem
    from geocake.report import Report

__all__ = ["is_award", "rules_for", "with_lots"]


def rules_for(report: Report | None, problem: PlanningProblem, *, has_source: bool) -> Rules:
    """Return the rules for zones that were saved with a report, or with none.

    An award's zones may have as many parts as it has lots, until `with_lots` says which is which.
    """
    rules = Rules(guessed=None if has_source else problem.network.is_link)
    if report is None:
        return rules
    if report.aims_at_fairness:
        return replace(rules, max_parts=parts_allowed(report.guarantee, len(problem.roster)))
    rules = replace(rules, optional=True)
    if is_award(report) and report.tender is not None:
        return replace(rules, max_parts=len(report.tender.lots), max_lots=report.tender.max_lots)
    return rules


def is_award(report: Report | None) -> bool:
    """Tell whether a report is that of an award, or of the check of one."""
    return bool(report and report.tender and report.tender.lots)


def with_lots(rules: Rules, drawn: Drawn, rows: Allocation) -> Rules:
    """Take the lots from the zones' column ``lot``. `rows` is what `Drawn.match_lines` found."""
    if "lot" not in drawn.frame:
        return rules
    names, lot = labels_in(drawn.frame["lot"])
    lots = replace(rows, agent=lot[rows.agent])
    return replace(rules, max_parts=None, lots=lots.take(lots.agent >= 0), lot_names=names)
