"""Show a plan's scraps: as a layer, and in a sentence."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.audit.intervals import metres_of
from geocake.drawn.places import Gazetteer
from geocake.export.shapes import lines_layer
from geocake.notes import Note
from geocake.numerals import counted
from geocake.units import distance

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geocake.audit.scraps import Scraps
    from geocake.model import Network
    from geocake.planning.problem import PlanningProblem

__all__ = ["scraps_layer", "scraps_note"]

_MOST_NAMED = 3  # The layer has them all.


def scraps_layer(problem: PlanningProblem, scraps: Scraps) -> GeoDataFrame | None:
    """Return the lines of the scraps, if there are any."""
    if not len(scraps):
        return None
    names = np.array(problem.instance.names, dtype=object)
    return lines_layer(
        problem.network,
        scraps.pieces,
        scrap=scraps.scrap + 1,
        agent=names[scraps.pieces.agent],
        neighbour=names[scraps.neighbour[scraps.scrap]],
        street=Gazetteer(problem.network).streets(scraps.pieces.edge),
        away_m=scraps.away_m[scraps.scrap],
    )


def scraps_note(problem: PlanningProblem, scraps: Scraps, *, warning: bool) -> Note:
    """Count some scraps, and name those that are furthest from their zones."""
    names = problem.instance.names
    metres = float(scraps.length_m.sum())
    named = [
        f"{names[scraps.agent[scrap]]} has {distance(scraps.length_m[scrap])} at "
        f"{_street(problem.network, scraps, scrap)}, beside {names[scraps.neighbour[scrap]]} and "
        f"{distance(scraps.away_m[scrap])} from its other lines."
        for scrap in range(min(len(scraps), _MOST_NAMED))
    ]
    opening = f"The plan has {counted(len(scraps), 'scrap')}, {distance(metres)} in all."
    closing = "The layer scraps shows which lines to give to the zone beside them."
    return Note("scraps", len(scraps), metres, " ".join([opening, *named, closing]), warning)


def _street(network: Network, scraps: Scraps, scrap: int) -> str:
    """Name a scrap by its longest line."""
    pieces = scraps.pieces.take(scraps.scrap == scrap)
    longest = pieces.edge[[metres_of(network.graph, pieces).argmax()]]
    return Gazetteer(network).streets(longest)[0]
