"""Sentences on what a plan covers, and on how it differs from the one before."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake.numerals import counted
from geocake.report.wording import percent
from geocake.units import METRES_IN, distance
from geocake.wording import in_a_row

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.report.report import Report
    from geocake.units import Units

__all__ = ["adjustments", "changes", "columns", "lines_covered", "split_streets", "zone_size"]

_WORTH_SAYING_M = 0.5


def zone_size(report: Report) -> Iterator[str]:
    """Say whether ``--zone-size`` took more zones than the total needs."""
    if (size := report.zone_size) is None:
        return
    count = len(report.agents)
    limit = _in_units(size.limit, report.units)
    if report.by_time:
        fewer = (
            "fewer could not do the serving"
            if count <= size.fewest
            else "no plan with fewer was found"
        )
        yield f"With {counted(count, 'zone')}, no route takes more than {limit}, and {fewer}."
    elif count <= size.fewest:
        yield f"No zone is larger than {limit}, and fewer could not hold the total."
    else:
        yield (
            f"No zone is larger than {limit}. The total would fit in {size.fewest:,} zones, "
            f"but no such plan was found with fewer than {count:,}."
        )


def _in_units(limit: str, units: Units) -> str:
    """Word a limit, which is stored in km if it is a length, in the units of the plan."""
    if units == "km" or not limit.endswith(" km"):
        return limit
    length = float(limit.removesuffix(" km")) * METRES_IN["km"] / METRES_IN[units]
    return f"{length:.6g} {units}"


def changes(report: Report) -> Iterator[str]:
    """Say what has moved since the previous plan."""
    if (totals := report.changes) is None:
        return
    moved = "nothing"
    if totals.moved_m:
        share = percent(totals.moved_fraction, is_limit=False)
        moved = f"{distance(totals.moved_m, report.units)} ({share})"
    others = []
    if totals.new_m >= _WORTH_SAYING_M:
        others.append(f"{distance(totals.new_m, report.units)} is new")
    if totals.removed_m >= _WORTH_SAYING_M:
        others.append(f"{distance(totals.removed_m, report.units)} is gone")
    ending = f"; {in_a_row(others)}." if others else "."
    yield f"Since the previous plan, {moved} has changed hands{ending}"


def adjustments(report: Report) -> Iterator[str]:
    """Say how drawn zones, their borders and edits by hand were taken, unless a warning has."""
    for note in report.notes:
        if note.kind in ("border", "zones", "edits", "lots") and not note.warning:
            yield note.message


def split_streets(report: Report) -> Iterator[str]:
    """Say how many streets go to more than one agent."""
    if report.split_streets:
        verb = "is" if report.split_streets == 1 else "are"
        yield (
            f"{counted(report.split_streets, 'street')} {verb} shared between agents: "
            "see the list in zones.xlsx."
        )


def lines_covered(report: Report) -> Iterator[str]:
    """Account for the lines that are detached, driven through or left out."""
    network = report.network
    if network.detached_m:
        yield (
            f"{distance(network.detached_m, report.units)} of line is detached from the main "
            "network. It is given out like the rest, and zones reach it over straight links."
        )
    if network.through_m >= _WORTH_SAYING_M:
        yield (
            f"{distance(network.through_m, report.units)} of other lines are through lines: nobody "
            "gets them or pays for them, and every agent may drive on them (see --through)."
        )
    left_out_m = network.excluded_m - network.through_m
    if left_out_m >= _WORTH_SAYING_M:
        yield f"{distance(left_out_m, report.units)} was left out: see the layer 'excluded'."


def columns(report: Report) -> Iterator[str]:
    """Say which of the source's columns the sheets and the map go by."""
    names = report.network.name_column
    classes = report.network.class_column
    if names and classes:
        yield (
            f"Street names are from the column {names!r}, and classes from {classes!r} "
            "(see --name-column and --class-column)."
        )
    elif names:
        yield f"Street names are from the column {names!r} (see --name-column)."
    elif classes:
        yield f"Classes are from the column {classes!r} (see --class-column)."
