"""Routes in a workbook: their columns in the summary, and the sheet of trips."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from geocake.export.sheets.spreadsheet import Column
from geocake.export.sheets.zone import LENGTH_FORMAT
from geocake.units import METRES_IN, distance, duration

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.export.driving.itinerary import Itinerary
    from geocake.export.sheets.spreadsheet import Book
    from geocake.report import Report
    from geocake.units import Units

__all__ = ["SUMMED", "add_trips", "route_columns", "with_route_cells"]

SUMMED = ("time", "route", "deadhead", "u_turns", "trips", "unserved")
"""The keys of the summary's columns on routes that have a total."""

_DAY_S = 86_400  # A spreadsheet holds a time as a number of days.
_TIME = Column("time", "Time", 11, "[h]:mm:ss")
_COUNT = "#,##0"


def with_route_cells(summary: pd.DataFrame, units: Units) -> pd.DataFrame:
    """Add what `route_columns` show to a plan's summary, if it has routes."""
    if "route_s" not in summary:
        return summary
    lengths = {
        key: summary[f"{key}_m"] / METRES_IN[units] for key in ("route", "deadhead", "unserved")
    }
    return summary.assign(time=summary["route_s"] / _DAY_S, **lengths)


def route_columns(report: Report, units: Units) -> list[Column]:
    """Return the summary's columns on routes, without those that would say nothing."""
    routes = report.routes
    wanted = {
        **dict.fromkeys([_TIME, *_distance_columns(units)], bool(routes)),
        Column("u_turns", "Avoidable U-turns", 18, _COUNT): bool(routes),
        Column("trips", "Trips", 8, _COUNT): any(len(route.trips) > 1 for route in routes),
        Column("shifts", "Shifts", 8, _COUNT): any(route.n_shifts > 1 for route in routes),
        Column("unserved", f"Unserved ({units})", 15, LENGTH_FORMAT): any(
            route.unserved_m for route in routes
        ),
    }
    return [column for column, shown in wanted.items() if shown]


def _distance_columns(units: Units) -> list[Column]:
    return [
        Column("route", f"Route ({units})", 13, LENGTH_FORMAT),
        Column("deadhead", f"Dead-heading ({units})", 19, LENGTH_FORMAT),
    ]


def add_trips(book: Book, name: str, title: str, routes: Sequence[Itinerary], units: Units) -> None:
    """Add a sheet with a row for each trip, and notes on priorities and on what is not served."""
    driven = [route for route in routes if route.figures.trips]
    columns = [
        Column("agent", "Agent", 34),
        Column("shift", "Shift", 8, _COUNT),
        Column("trip", "Trip", 8, _COUNT),
        _TIME,
        *_distance_columns(units),
        Column("served", f"Served ({units})", 13, LENGTH_FORMAT),
    ]
    if demand := routes[0].terms.demand:
        columns.append(Column("demand", "Demand", 13, "#,##0.00"))
    sheet = book.add_sheet(name, title, [*columns, Column("ending", "At its end", 50)])
    if driven:
        rows = pd.concat(_trip_rows(route, units) for route in driven)
        sheet.add_rows(rows)
        sums = rows[["time", "route", "deadhead", "served", "demand"]].sum()
        sheet.add_total("Total", sums.to_dict())
    sheet.skip()
    if demand:
        sheet.add_note(f"Demand is: {demand}")
    if any(
        route.refill_s(each + 1) for route in driven for each in range(len(route.figures.trips))
    ):
        sheet.add_note("A trip's time includes the refill before it.")
    for route in routes:
        figures = route.figures
        for done in figures.priorities:
            time = duration(done.seconds)
            sheet.add_note(f"{figures.name} is done with {done.lines} after {time}.")
        if figures.unserved_m:
            length = distance(figures.unserved_m, units)
            sheet.add_note(f"{figures.name} has {length} on no route: see the layer 'unserved'.")


def _trip_rows(route: Itinerary, units: Units) -> pd.DataFrame:
    steps = route.steps
    trips = pd.DataFrame(map(vars, route.figures.trips))
    trips.index += 1
    served = (steps["length_m"] * steps["serving"]).groupby(steps["trip"]).sum()
    return trips.assign(
        agent=route.figures.name,
        trip=trips.index,
        time=trips["seconds"] / _DAY_S,
        route=trips["distance_m"] / METRES_IN[units],
        deadhead=(trips["distance_m"] - served).clip(lower=0) / METRES_IN[units],
        served=served / METRES_IN[units],
        ending=[route.ending(trip) for trip in trips.index],
    )
