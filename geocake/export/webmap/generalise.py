"""Ever coarser versions of a layer that is too large for a page."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from geocake.export.webmap.shapes import Shapes

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.model.arrays import Ints

__all__ = ["coarser"]

_STRAIGHTENING_STEPS = (5, 20, 80, 320)  # In grid steps: from about 0.5 m to 32 m on a city.
_GROWTH = 1.4  # Each round doubles the area of a cell.
_MOST_ROUNDS = 70  # by then one cell holds the whole plane


def coarser(shapes: Shapes, group: Ints, *, straighten: bool) -> Iterator[tuple[Shapes, float]]:
    """Yield ever smaller versions of `shapes`, each with how far it strays, in grid steps.

    Parameters
    ----------
    shapes
        The layer in full.
    group
        For each row, its zone. Lines of different zones are never merged, and no zone vanishes.
    straighten
        Whether to try first to keep every line, and only drop vertices from within it.
    """
    if straighten and (shapes.counts > 1).all():
        lines = shapely.linestrings(shapes.xy, indices=shapes.owner)
        for tolerance in _STRAIGHTENING_STEPS:
            simple = shapely.simplify(lines, tolerance, preserve_topology=False)
            counts = shapely.get_num_coordinates(simple).astype(np.int64)
            yield Shapes(shapely.get_coordinates(simple), counts, shapes.row), tolerance
    span = shapes.xy[shapes.starts] - shapes.xy[shapes.starts + shapes.counts - 1]
    cell = max(float(np.median(np.hypot(*span.T))), _STRAIGHTENING_STEPS[0])
    for _ in range(_MOST_ROUNDS):
        yield _cluster(shapes, group[shapes.row], cell), cell
        cell *= _GROWTH


def _cluster(shapes: Shapes, group: Ints, cell: float) -> Shapes:
    """Draw all the vertices in a square cell as one. Lines that met before still meet."""
    column, row = ((shapes.xy - shapes.xy.min(axis=0)) // cell).astype(np.int64).T
    cluster, cells = pd.factorize(column * (row.max() + 1) + row)
    size = np.bincount(cluster)
    centre = np.column_stack([np.bincount(cluster, axis) / size for axis in shapes.xy.T])

    moves = np.r_[True, cluster[1:] != cluster[:-1]]
    moves[shapes.starts] = True
    cluster = cluster[moves]
    merged = Shapes(centre[cluster], np.bincount(shapes.owner[moves]), shapes.row)

    # Keep one of the lines that now coincide. Also keep a dot that no line of its zone covers.
    ends = np.sort([cluster[merged.starts], cluster[merged.starts + merged.counts - 1]], axis=0)
    course = {"group": group, "low": ends[0], "high": ends[1]}
    repeated = pd.DataFrame(course | {"via": np.add.reduceat(cluster, merged.starts)}).duplicated()
    spot = pd.Series(group[merged.owner] * len(cells) + cluster)
    covered = spot.iloc[merged.starts].isin(spot[merged.counts[merged.owner] > 1]).to_numpy()
    return merged.take(np.flatnonzero(~repeated.to_numpy() & ((merged.counts > 1) | ~covered)))
