"""Put a plan's sentences in order. Everything they say is read off its report."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from geocake.report import balance, headline, scope
from geocake.report.tender import tender_sentences

if TYPE_CHECKING:
    from geocake.report.report import Report

__all__ = ["with_verdict"]

_MOST_FAULTS = 8  # The layer of faults has them all.


def with_verdict(report: Report) -> Report:
    """Return the report with its warnings and its verdict filled in."""
    report = replace(report, warnings=headline.find_warnings(report))
    return replace(report, verdict=_valid(report) if report.valid else _not_valid(report))


def _valid(report: Report) -> list[str]:
    return [
        headline.who_gets_what(report),
        headline.what_it_costs(report),
        headline.what_needs_attention(report),
        *(_fairness(report) if report.aims_at_fairness else tender_sentences(report)),
        *scope.zone_size(report),
        *scope.changes(report),
        *scope.split_streets(report),
        *scope.lines_covered(report),
    ]


def _fairness(report: Report) -> list[str]:
    return [
        *balance.gap_to_bound(report),
        *balance.cause_of_bound(report),
        *balance.request_costs(report),
        *balance.guarantee(report),
        *balance.envy(report),
    ]


def _not_valid(report: Report) -> list[str]:
    first, *others = (fault.message for fault in report.faults[:_MOST_FAULTS])
    sentences = [f"This plan is not valid. {first}", *others]
    if (unlisted := len(report.faults) - _MOST_FAULTS) > 0:
        sentences.append(f"There are {unlisted:,} more faults.")
    return [*sentences, *report.warnings, *scope.changes(report), *scope.lines_covered(report)]
