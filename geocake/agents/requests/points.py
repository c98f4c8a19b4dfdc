"""Put the workload of points, such as lamps or customers, on the nearest lines."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from geocake.agents.requests.layers import read_points
from geocake.agents.requests.positions import cut_out
from geocake.errors import InputError
from geocake.notes import note, warn
from geocake.numerals import counted
from geocake.tables.cells import LARGEST
from geocake.tables.headings import find_column
from geocake.units import distance
from geocake.wording import nearest, quoted

if TYPE_CHECKING:
    from geocake.agents.requests.layers import RequestLayer
    from geocake.model import Bools, Floats, Ints, Network

STRETCH_M = 1.0
"""A point's workload lies on a stretch this long, which is short enough never to need cutting."""


def place_points(
    network: Network, source: Any, *, weight: str | None, reach: float, whole: bool
) -> tuple[Network, Floats, Ints]:
    """Return the network cut around the points, each edge's weight of them, and its parent.

    With `whole`, nothing is cut, and a point's weight goes to the whole of its edge. No point goes
    to a through line, since nobody would then do its work.
    """
    import shapely
    from geopandas import GeoSeries

    from geocake.sources.geometry.locate import nearest_positions

    if not reach >= 0:
        raise InputError(f"--points-distance must be 0 metres or more, not {reach:g}.")
    layer = read_points(source, "--points").beside(network, "--points")
    parts, row = shapely.get_parts(layer.frame.geometry.to_numpy(), return_index=True)
    row = row[~shapely.is_empty(parts)]
    parts = parts[~shapely.is_empty(parts)]
    if not len(row):
        raise InputError("--points holds no points. Check that it is the right file.")
    if (shapely.get_dimensions(parts) == 1).any():
        raise InputError("--points holds lines. It takes points, or areas such as buildings.")
    n_parts = np.bincount(row, minlength=len(layer.frame))
    if weight is None:  # Each point of a multipoint counts, but an area in parts counts once.
        weights = np.where(shapely.get_dimensions(parts) == 0, 1.0, 1 / n_parts[row])
    else:
        weights = _weights(layer, weight, n_parts > 0)[row] / n_parts[row]

    spots = GeoSeries(shapely.point_on_surface(parts), crs=layer.frame.crs)
    edge, at, metres = nearest_positions(network, spots)
    _report(layer, row, metres, weights, reach)
    if len(blank := np.flatnonzero(n_parts == 0)):
        message = f"Left out of --points for having no geometry: {layer.name_rows(blank)}."
        warn("points left out", message, count=len(blank))

    kept = (metres <= reach) & (weights > 0)
    edge = edge[kept]
    parent = np.arange(network.graph.n_edges)
    if not whole:
        network, edge, parent = _cut_stretches(network, edge, at[kept])
    return network, np.bincount(edge, weights[kept], len(parent)).astype(np.float64), parent


def _weights(layer: RequestLayer, name: str, placed: Bools) -> Floats:
    columns = layer.columns
    found = find_column(name, columns)
    if found is None:
        raise InputError(
            f"--points-weight: the points have no column {quoted(name)}. {nearest(name, columns)}"
        )
    weights = layer.numbers(found)
    if len(bad := np.flatnonzero(placed & ~((weights >= 0) & (weights <= LARGEST)))):
        raise InputError(
            f"--points-weight: {quoted(found)} is empty, negative or no number in "
            f"{layer.name_rows(bad)} of the points. Give every point a weight of 0 or more."
        )
    return weights


def _report(layer: RequestLayer, row: Ints, metres: Floats, weights: Floats, reach: float) -> None:
    near = metres <= reach
    if not near.any():
        raise InputError(
            f"No point of --points is within {reach:g} m of a line: the nearest is "
            f"{distance(metres.min())} away. Raise --points-distance, or check the points' "
            "coordinate system, and whether their coordinates are swapped."
        )
    note(
        "points",
        f"Added {counted(near.sum(), 'point')}, of total weight {weights[near].sum():,.10g}, "
        f"to lines within {reach:g} m.",
        count=near.sum(),
    )
    if not near.all():
        far = ~near
        warn(
            "points left out",
            f"Left out {counted(far.sum(), 'point')}, of total weight {weights[far].sum():,.10g}, "
            f"for lying more than {reach:g} m from every line, and up to {distance(metres.max())}: "
            f"{layer.name_rows(np.unique(row[far]))}. Raise --points-distance to count them.",
            count=far.sum(),
        )


def _cut_stretches(network: Network, edge: Ints, at: Floats) -> tuple[Network, Ints, Ints]:
    """Cut out the stretch that holds each position, and return the edge that it has become.

    An edge is thought of as ruled into stretches, so two of them never partly overlap. All but the
    last but one are of full length, so that like points on like lines make edges of one kind.
    """
    count = np.maximum(network.graph.length[edge] / STRETCH_M, 1)
    in_last = at * count >= count - 1
    start = np.where(in_last, count - 1, np.floor(at * count))
    end = np.where(in_last, count, np.minimum(start + 1, count - 1))
    finer, held, _, parent = cut_out(network, edge, start / count, end / count)
    return finer, held, parent
