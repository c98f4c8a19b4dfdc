"""One agent's route, with its figures and its stops."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import shapely

from geocake.export.style import routes_qml
from geocake.numerals import counted
from geocake.units import distance, duration

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geocake.export.layers import Layers
    from geocake.model.driving import Side
    from geocake.report.routes import RouteFigures, RouteTerms
    from geocake.units import Units

__all__ = ["Itinerary", "itineraries"]

_SAME_TIME_S = 1e-3


@dataclass(frozen=True, eq=False, kw_only=True)
class Itinerary:
    """One agent's rows of the layers ``routes`` and ``unserved``. It holds no price.

    Attributes
    ----------
    base
        What the place where its shifts start is called: ``depot``, ``yard``, or None for a ring.
    """

    steps: GeoDataFrame
    unserved: GeoDataFrame
    figures: RouteFigures
    terms: RouteTerms
    drive_on: Side
    base: str | None

    def summary(self, units: Units) -> str:
        """Say how long the route takes, in a sentence."""
        figures = self.figures
        if not figures.trips:
            return "It has no route."
        parts = ""
        if len(figures.trips) > 1:
            parts = f" in {counted(len(figures.trips), 'trip')}"
        if figures.n_shifts > 1:
            parts += f" over {counted(figures.n_shifts, 'shift')}"
        return (
            f"The route takes {duration(figures.seconds)}{parts}, and covers "
            f"{distance(figures.distance_m, units)}, of which "
            f"{distance(figures.deadhead_m, units)} is dead-heading."
        )

    def style(self, colour: str) -> str:
        """Return the QML of its steps."""
        figures = self.figures
        return routes_qml([figures.name], [colour], side=self.drive_on, last_s=figures.seconds)

    def trip_name(self, trip: int) -> str:
        """Name a trip, counted from 1, with its shift if there are several."""
        shift = self.figures.trips[trip - 1].shift
        return f"Trip {trip}" + (f" (shift {shift})" if self.figures.n_shifts > 1 else "")

    def refill_s(self, trip: int) -> float:
        """Return the stop before a trip, which the seconds of its first step include."""
        trips = self.figures.trips
        goes_on = trip > 1 and trips[trip - 2].shift == trips[trip - 1].shift
        return self.terms.refill_s if goes_on else 0.0

    def ending(self, trip: int) -> str:
        """Say what the driver does at the end of a trip."""
        trips = self.figures.trips
        last = np.searchsorted(self.steps["trip"], trip, side="right") - 1
        lines = self.steps.geometry.to_numpy()
        gap = shapely.distance(shapely.get_point(lines[0], 0), shapely.get_point(lines[last], -1))
        is_home = gap <= 1e-3 * lines[last].length
        place = f"at the {self.base}" if self.base else "back at the start"
        arrival = f"You are {place if is_home else 'at a refill point'}."
        if trip == len(trips):
            return f"{arrival} The route is done."
        if trips[trip].shift > trips[trip - 1].shift:
            return f"{arrival} Shift {trips[trip - 1].shift} ends."
        stop = f" ({duration(self.terms.refill_s)})" if self.terms.refill_s else ""
        return f"{arrival} Refill or tip{stop}."

    def priorities_done(self) -> dict[int, str]:
        """Return a sentence for each step that finishes a priority, by the step's number."""
        if len(self.figures.priorities) < 2:
            return {}
        served = self.steps[self.steps["serving"]]
        sentences = {}
        for done in self.figures.priorities:
            row = np.searchsorted(served["start_s"], done.seconds - _SAME_TIME_S) - 1
            sentences[int(served["step"].iloc[max(row, 0)])] = f"{done.statement}."
        return sentences


def itineraries(layers: Layers) -> dict[str, Itinerary]:
    """Return each agent's route by its name, or nothing if the plan is not routed."""
    terms = layers.report.driving
    if terms is None:
        return {}
    # A layer with no rows is not saved, so a plan that was opened again may lack either.
    nothing = layers.pieces[:0][["agent", layers.pieces.geometry.name]]
    steps = nothing if layers.routes is None else layers.routes
    unserved = nothing if layers.unserved is None else layers.unserved
    steps_of = steps.groupby("agent").indices
    rules = dict(zip(layers.depots["agent"], layers.depots["rule"], strict=True))
    return {
        route.name: Itinerary(
            steps=steps.iloc[steps_of.get(route.name, [])].reset_index(drop=True),
            unserved=unserved[unserved["agent"] == route.name],
            figures=route,
            terms=terms,
            drive_on=layers.drive_on,
            base={"drive": "yard", "hold": "depot"}.get(rules.get(route.name, "")),
        )
        for route in layers.report.routes
    }
