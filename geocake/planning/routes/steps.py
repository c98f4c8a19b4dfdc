"""Draw routes as a layer of steps, and what they leave out as another."""

from __future__ import annotations

from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geocake.audit.intervals import overlay
from geocake.errors import CheckError
from geocake.export import shapes
from geocake.model import Allocation
from geocake.model.arrays import ranges
from geocake.planning.routes.cues import turn_cues
from geocake.routing import reach
from geocake.wording import quoted

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.model import Bools, Ints
    from geocake.planning.routes.dispatcher import Dispatcher, Drive

__all__ = ["routes_layer", "unserved_layer"]


def routes_layer(dispatcher: Dispatcher, drives: Sequence[Drive]) -> gpd.GeoDataFrame:
    """Return one line for each step of each route, drawn in the direction of travel."""
    named = zip(dispatcher.names, drives, strict=True)
    return pd.concat([_steps(dispatcher, name, drive) for name, drive in named], ignore_index=True)


def _steps(dispatcher: Dispatcher, name: str, drive: Drive) -> gpd.GeoDataFrame:
    roads = dispatcher.roads
    replay = drive.replay
    route = replay.route
    where, of_arc, serving = _stretches(drive)
    opens = np.diff(of_arc, prepend=-1) > 0
    metres = roads.graph.distance[where.edge] * (where.end - where.start)
    speed = np.where(serving, replay.work_speed[of_arc], replay.drive_speed[of_arc])
    # The parts of an arc share the time that the audit measured for it.
    moving_s = metres / speed
    arc_s = np.bincount(of_arc, moving_s, len(route.arc))
    scale = np.divide(replay.seconds - replay.wait_s, arc_s, where=arc_s > 0, out=arc_s * 0.0)
    seconds = moving_s * scale[of_arc] + opens * replay.wait_s[of_arc]

    lines = shapes.lines_layer(dispatcher.network, where).geometry.to_numpy()
    lines = np.where(route.arc[of_arc] % 2 == 1, shapely.reverse(lines), lines)
    cues = turn_cues(roads, route)
    edge = route.arc // 2
    columns = {
        "agent": pd.Index([name]).repeat(len(where)),
        "trip": route.trip[of_arc] + 1,
        "step": np.arange(len(where)) + 1,
        "serving": serving,
        "street": pd.array(roads.street[where.edge], dtype="string"),
        "length_m": metres,
        "seconds": seconds,
        "shift": route.shift[of_arc] + 1,
        "start_s": np.cumsum(seconds) - seconds,
        "turn": pd.array(np.where(opens, cues.turn[of_arc], ""), dtype="string"),
        "crossing": pd.array(np.where(opens, cues.crossing[of_arc], ""), dtype="string"),
        "lefts": opens * cues.lefts[of_arc],
        "rights": opens * cues.rights[of_arc],
        "line": np.where(route.arc % 2, -1 - edge, 1 + edge)[of_arc],
        "visit": pd.Series(edge).groupby(edge).cumcount().to_numpy()[of_arc] + 1,
    }
    return gpd.GeoDataFrame(columns, geometry=lines, crs=dispatcher.network.crs)


def _stretches(drive: Drive) -> tuple[Allocation, Ints, Bools]:
    """Cut a route's arcs where the crew starts or stops serving.

    Returns the stretches in driving order, the place in the route of each one's arc, and whether
    each is served.
    """
    route = drive.replay.route
    edge = route.arc // 2
    edges = np.unique(edge)
    whole = Allocation(edges, np.zeros(len(edges)), np.ones(len(edges)), np.zeros_like(edges))
    parts, depth, _ = overlay(drive.zone, whole)
    first = np.searchsorted(parts.edge, edge)
    count = np.where(route.serving, np.searchsorted(parts.edge, edge, side="right") - first, 1)
    of_arc = np.repeat(np.arange(len(edge)), count)
    nth = ranges(np.zeros_like(count), count)
    row = first[of_arc] + np.where(route.arc[of_arc] % 2, count[of_arc] - 1 - nth, nth)
    working = route.serving[of_arc]
    start = np.where(working, parts.start[row], 0.0)
    end = np.where(working, parts.end[row], 1.0)
    return Allocation(edge[of_arc], start, end, row), of_arc, working & (depth[row] > 0)


def unserved_layer(dispatcher: Dispatcher, drives: Sequence[Drive]) -> gpd.GeoDataFrame | None:
    """Return the pieces that routes leave out, with the reason and the place to mend."""
    named = zip(dispatcher.names, drives, strict=True)
    left_out = [_unserved(dispatcher, name, drive) for name, drive in named if drive.unserved.any()]
    return pd.concat(left_out, ignore_index=True) if left_out else None


def _unserved(dispatcher: Dispatcher, name: str, drive: Drive) -> gpd.GeoDataFrame:
    network = dispatcher.network
    pieces = drive.zone.take(np.isin(drive.zone.edge, drive.work.edge[drive.unserved]))
    beyond = reach(dispatcher.turns, drive.work, drive.crew)
    edges, first = np.unique(beyond.arc // 2, return_index=True)
    if not np.isin(pieces.edge, edges).all():
        raise CheckError(
            f"The route of {quoted(name)} leaves out a line for no reason, so nothing was written. "
            "This is a fault in geocake. Another --seed may avoid it."
        )
    row = first[np.searchsorted(edges, pieces.edge)]
    route = drive.replay.route
    one_way_only = np.isin(pieces.edge, route.arc[route.serving] // 2)
    reasons = [
        f"{beyond.reason[each]}{', in one direction' if partly else ''}"
        for each, partly in zip(row, one_way_only, strict=True)
    ]
    return shapes.lines_layer(
        network,
        pieces,
        agent=pd.Index([name]).repeat(len(pieces)),
        source_id=shapes.source_ids(network, network.feature[pieces.edge]),
        street=pd.array(dispatcher.roads.street[pieces.edge], dtype="string"),
        reason=reasons,
        place=shapes.spell_points(shapes.node_points(network, beyond.node[row])),
    )
