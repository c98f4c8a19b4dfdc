"""Put a plan's sentences in order. Everything they say is read off its report."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from geocake.report import balance, headline, scope
from geocake.report.tender import tender_sentences

if TYPE_CHECKING:
    from geocake.report.report import Report
    from geocake.units import Units

__all__ = ["in_units", "with_verdict"]

_MOST_FAULTS = 8  # The layer of faults has them all.


def with_verdict(report: Report) -> Report:
    """Return the report with its warnings and its verdict filled in."""
    report = replace(report, warnings=headline.find_warnings(report))
    return replace(report, verdict=_valid(report) if report.valid else _not_valid(report))


def in_units(report: Report, units: Units) -> Report:
    """Return the report as it reads in other units. Notes keep those that they were written in."""
    if units == report.units:
        return report
    converted = replace(report, units=units, settings={**report.settings, "units": units})
    edited_since = not report.valid and not report.faults
    return converted if edited_since else with_verdict(converted)


def _valid(report: Report) -> list[str]:
    return [
        headline.who_gets_what(report),
        headline.what_it_costs(report),
        headline.what_needs_attention(report),
        *(_fairness(report) if report.aims_at_fairness else tender_sentences(report)),
        *scope.zone_size(report),
        *scope.changes(report),
        *scope.adjustments(report),
        *scope.split_streets(report),
        *scope.lines_covered(report),
        *scope.columns(report),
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
    return [
        *sentences,
        *report.warnings,
        *scope.changes(report),
        *scope.adjustments(report),
        *scope.lines_covered(report),
    ]
