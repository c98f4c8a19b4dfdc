"""Warnings on what routes leave out, each cause with its remedy."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake.numerals import counted
from geocake.units import distance
from geocake.wording import in_a_row, listing

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.report.report import Report
    from geocake.report.routes import AreaEdge, RouteTerms

__all__ = ["TRAVELLERS", "area_warning", "unserved_warning"]

TRAVELLERS = {"car": "cars", "truck": "trucks", "bicycle": "bicycles", "foot": "walkers"}

_MOST_DEPOTS = 3
_ROUNDING_M = 1e-3


def unserved_warning(report: Report, terms: RouteTerms, unserved_m: float) -> str:
    """Give the length that is on no route, and then its causes, the largest first."""
    causes = list(_causes(report, terms))
    if (other_m := unserved_m - sum(metres for metres, _ in causes)) > _ROUNDING_M:
        causes.append((other_m, "has no legal way in, or none out."))
    causes.sort(key=lambda cause: -cause[0])
    parts = [f"{distance(metres, report.units)} {text}" for metres, text in causes]
    why = f"It {causes[0][1]}" if len(causes) == 1 else f"Of that, {' '.join(parts)}"
    return (
        f"{distance(unserved_m, report.units)} of line is on no route. {why} The layer 'unserved' "
        "has each line, and where to mend it."
    )


def _causes(report: Report, terms: RouteTerms) -> Iterator[tuple[float, str]]:
    left_out, whom = terms.left_out, TRAVELLERS[terms.vehicle]
    depots = sorted(left_out.depots, key=lambda depot: -depot.length_m)
    faults = {
        "closed": f"on a line that is closed to {whom}",
        "apart": "on a part that is not joined to it",
        "no way": "where one-way rules, barriers or banned turns leave no way there and back",
    }
    for depot in depots[:_MOST_DEPOTS]:
        text = (
            f"is out of reach because the depot of {listing(depot.agents)}, at {depot.place}, is "
            f"{faults[depot.cause]}: move the depot onto a line of the main network."
        )
        yield depot.length_m, text
    if others := depots[_MOST_DEPOTS:]:
        text = f"is out of reach of {counted(len(others), 'other such depot')}."
        yield sum(depot.length_m for depot in others), text
    if left_out.closed_m:
        text = f"is closed to {whom}: choose another --vehicle, or leave it out with --where."
        yield left_out.closed_m, text
    if left_out.apart_m:
        remedy = "draw the lines that are missing, or leave those parts out"
        if left_out.apart_m > report.network.length_m / 2:
            remedy = "routes need a connected network, so draw the lines that are missing"
        if left_out.snap_m is not None:
            remedy = f"--snap {left_out.snap_m:g} would join some, if they are meant to meet"
        lines = "line" if terms.utility else f"line open to {whom}"
        text = f"lies in parts that no {lines} joins to the route, and no route jumps a gap"
        yield left_out.apart_m, f"{text}: {remedy}."


def area_warning(edge: AreaEdge) -> str:
    """Say what the edge of the area does to the routes."""
    effects = []
    if edge.turnings:
        effects.append(f"turn round in mid-street at {counted(edge.turnings, 'place')}")
    if edge.one_ways:
        effects.append(f"leave out {counted(edge.one_ways, 'one-way street')} that it cuts")
    return (
        f"Routes can't go beyond the edge of the area, so they {in_a_row(effects)}. To let them, "
        "read the whole file or a wider area, and choose the lines to serve with --where."
    )
