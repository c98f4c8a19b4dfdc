"""Put a plan's sentences in order. Everything they say is read off its report."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from geocake.report import aims, balance, driving, headline, scope
from geocake.report.tender import tender_sentences

if TYPE_CHECKING:
    from collections.abc import Iterable

    from geocake.notes import Note
    from geocake.report.report import Report
    from geocake.units import Units

__all__ = ["in_units", "other_notes", "with_notes", "with_verdict"]

_MOST_FAULTS = 8  # The layer of faults has them all.


def with_verdict(report: Report) -> Report:
    """Return the report with its warnings and its verdict filled in."""
    report = replace(report, warnings=headline.find_warnings(report))
    if not report.valid and not report.faults:
        return report  # Its zones have been edited since it was made, and its verdict says so.
    return replace(report, verdict=_valid(report) if report.valid else _not_valid(report))


def in_units(report: Report, units: Units) -> Report:
    """Return the report as it reads in other units. Notes keep those that they were written in."""
    if units == report.units:
        return report
    converted = replace(report, units=units, settings={**report.settings, "units": units})
    return with_verdict(converted)


def with_notes(report: Report, notes: Iterable[Note]) -> Report:
    """Return the report with those of the notes that it lacks, and its verdict renewed."""
    known = {(note.message, note.warning) for note in (*report.repairs, *report.notes)}
    added = [note for note in notes if (note.message, note.warning) not in known]
    return with_verdict(replace(report, notes=[*report.notes, *added])) if added else report


def other_notes(report: Report) -> list[str]:
    """Return the notes of a run that its verdict does not repeat."""
    said = {*report.verdict, *report.warnings}
    return [note.message for note in report.notes if note.message not in said]


def _valid(report: Report) -> list[str]:
    return [
        driving.who_drives_what(report) if report.by_time else headline.who_gets_what(report),
        headline.what_it_costs(report),
        headline.what_needs_attention(report),
        *(_fairness(report) if report.aims_at_fairness else tender_sentences(report)),
        *driving.route_sentences(report),
        *scope.zone_size(report),
        *scope.changes(report),
        *scope.adjustments(report),
        *scope.split_streets(report),
        *scope.lines_covered(report),
        *scope.columns(report),
    ]


def _fairness(report: Report) -> list[str]:
    if report.by_time:
        return list(driving.time_balance(report))
    return [
        *balance.gap_to_bound(report),
        *aims.workloads(report),
        *aims.tolerance(report),
        *balance.cause_of_bound(report),
        *balance.request_costs(report),
        *balance.guarantee(report),
        *balance.envy(report),
        *aims.least_envy(report),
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
