"""Lines as the text of their coordinates, for the formats that hold longitudes and latitudes.

The text is built with Arrow's array functions, which is faster than GDAL's writers.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from pyproj import Transformer

from geocake.model.arrays import offsets_of

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geopandas import GeoDataFrame

    from geocake.model import Floats, Ints

__all__ = ["Paths", "glue", "in_batches", "join_groups"]

_DECIMALS = 7  # Of a degree: about a centimetre.
_BATCH = 20_000  # Features whose text is in memory at once.


class Paths(NamedTuple):
    """Features as paths: the vertices, the path of each vertex, and the feature of each path."""

    xy: Floats
    path: Ints
    feature: Ints

    @property
    def counts(self) -> Ints:
        """The number of paths of each feature."""
        return np.bincount(self.feature)

    def text(self, vertex: tuple[str, str, str], path: tuple[str, str], between: str) -> pa.Array:
        """Write each feature, given the words round x and y, round a path, and between either."""
        # Adding zero turns -0.0 into 0.0.
        x, y = (_decimals(np.round(axis, _DECIMALS) + 0.0) for axis in self.xy.T)
        vertices = glue(vertex[0], x, vertex[1], y, vertex[2])
        paths = glue(path[0], join_groups(vertices, np.bincount(self.path), between), path[1])
        return join_groups(paths, self.counts, between)


def in_batches(lines: GeoDataFrame) -> Iterator[tuple[slice, Paths]]:
    """Yield some rows at a time, with their lines in WGS 84. A drawing keeps its coordinates."""
    to_lonlat = lines.crs and Transformer.from_crs(lines.crs, 4326, always_xy=True)
    shapes = lines.geometry.to_numpy()
    for first in range(0, len(lines), _BATCH):
        rows = slice(first, first + _BATCH)
        paths = _paths(shapes[rows])
        if to_lonlat:
            lon, lat = to_lonlat.transform(*paths.xy.T)
            lon = np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon)
            paths = _cut_at_180(paths._replace(xy=np.c_[lon, lat]))
        yield rows, paths


def glue(*texts: str | pa.Array) -> pa.Array:
    """Join texts row by row."""
    return pc.binary_join_element_wise(*texts, "")


def join_groups(texts: pa.Array, counts: Any, between: str) -> pa.Array:
    """Join texts that follow each other, so many at a time."""
    return pc.binary_join(pa.ListArray.from_arrays(offsets_of(np.asarray(counts)), texts), between)


def _paths(shapes: Any) -> Paths:
    feature = np.arange(len(shapes))
    if (shapely.get_type_id(shapes) != shapely.GeometryType.LINESTRING).any():
        shapes, feature = shapely.get_parts(shapes, return_index=True)
    xy, path = shapely.get_coordinates(shapes, return_index=True)
    return Paths(xy, path, feature)


def _cut_at_180(paths: Paths) -> Paths:
    """Break paths where they cross longitude 180. A map would draw them round the whole globe.

    >>> road = shapely.LineString([(179, 0), (-179, 4)])
    >>> _cut_at_180(_paths(np.array([road]))).xy.tolist()
    [[179.0, 0.0], [180.0, 2.0], [-180.0, 2.0], [-179.0, 4.0]]
    """
    xy, path, feature = paths
    jumps = np.flatnonzero((np.abs(np.diff(xy[:, 0])) > 180) & (np.diff(path) == 0))
    if not len(jumps):
        return paths
    before = xy[jumps]
    after = xy[jumps + 1]
    side = 180 * np.sign(before[:, 0])
    width = after[:, 0] + 2 * side - before[:, 0]
    share = np.divide(side - before[:, 0], width, out=np.zeros(len(side)), where=width != 0)
    lat = before[:, 1] + share * (after[:, 1] - before[:, 1])

    places = np.repeat(jumps + 1, 2)
    xy = np.insert(xy, places, np.c_[side, lat, -side, lat].reshape(-1, 2), axis=0)
    opens = np.insert(np.diff(path, prepend=-1) > 0, places, np.tile([False, True], len(jumps)))
    owner = feature[np.insert(path, places, path[places])][opens]
    path = np.cumsum(opens) - 1

    # A line that only ends on the meridian leaves a path of no length on its far side.
    moves = np.bincount(path[1:], np.diff(xy, axis=0).any(axis=1) & ~opens[1:], len(owner)) > 0
    kept = moves | (np.bincount(owner, moves) == 0)[owner]
    return Paths(xy[kept[path]], (np.cumsum(kept) - 1)[path[kept[path]]], owner[kept])


def _decimals(values: Floats) -> pa.Array:
    """Write numbers. Arrow gives the smallest an exponent, which GPX does not allow."""
    text = pa.array(values).cast(pa.string())
    is_tiny = (values != 0) & (np.abs(values) < 1e-5)
    if not is_tiny.any():
        return text
    plain = pa.array([f"{value:.{_DECIMALS}f}" for value in values[is_tiny]])
    return pc.replace_with_mask(text, pa.array(is_tiny), plain)
