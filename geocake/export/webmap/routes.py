"""Routes as ``page/route.js`` reads them: each agent's steps in driving order."""

from __future__ import annotations

import base64
import zlib
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from geocake.export.driving.instructions import instructions
from geocake.export.webmap.encoding import encode_in_order, to_json
from geocake.export.webmap.shapes import Shapes

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.export.driving.itinerary import Itinerary
    from geocake.export.webmap.shapes import Plane

__all__ = ["encode_routes"]

# In characters.
_ROOM = 4_000_000
_LEAST_STEP = 12
_STRAYS_M = 1.0  # How far a route may lie from its streets. Its lanes are wider than this.
_TICKS_IN_A_SECOND = 10


def encode_routes(routes: Sequence[Itinerary], plane: Plane) -> list[str | None] | None:
    """Return each agent's route, with None for an empty one. Return None if they do not fit.

    A route is deflated, as the page reads only the one that is chosen.
    """
    if sum(len(route.steps) for route in routes) * _LEAST_STEP > _ROOM:
        return None
    encoded = [_deflated(_route(route, plane)) if len(route.steps) else None for route in routes]
    return encoded if len(to_json(encoded)) <= _ROOM else None


def _deflated(value: Any) -> str:
    return base64.b64encode(zlib.compress(to_json(value).encode())).decode()


def _route(route: Itinerary, plane: Plane) -> dict[str, Any]:
    steps = route.steps
    shapes = plane.shapes(steps)
    lines = shapely.linestrings(shapes.xy, indices=shapes.owner)
    lines = shapely.simplify(lines, _STRAYS_M / plane.step_m)
    counts = shapely.get_num_coordinates(lines).astype(np.int64)
    simpler = Shapes(shapely.get_coordinates(lines), counts, shapes.row)
    firsts = np.flatnonzero(np.diff(steps["trip"], prepend=0)).tolist()
    return {
        "steps": encode_in_order(simpler, _columns(steps)),
        "trips": [
            {
                "name": route.trip_name(trip),
                "first": first,
                "refill": route.refill_s(trip),
                "ending": route.ending(trip),
            }
            for trip, first in enumerate(firsts, start=1)
        ],
    }


def _columns(steps: pd.DataFrame) -> pd.DataFrame:
    # The running total is what is rounded, so that errors do not add up.
    clock = np.rint(steps["seconds"].cumsum().to_numpy() * _TICKS_IN_A_SECOND).astype(np.int64)
    line = steps["line"].to_numpy()
    told = pd.DataFrame(instructions(steps)).set_index("row").reindex(steps.index)
    return pd.DataFrame(
        {
            "tenths": np.diff(clock, prepend=0),
            "serving": steps["serving"].to_numpy(bool),
            "arc": 2 * pd.factorize(np.abs(line))[0] + (line < 0),
            "visit": steps["visit"].to_numpy(np.int64),
            "street": steps["street"],
            "action": told["action"],
            # Nearly every instruction names its own step's street, which need not be sent twice.
            "onto": told["street"].mask(told["street"] == steps["street"].astype(object)),
        }
    )
