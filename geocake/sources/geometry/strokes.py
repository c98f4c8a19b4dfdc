"""Straight segments as arrays, and searches for what lies near them or crosses them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely

from geocake.model.arrays import Bools, Floats, Ints, ranges
from geocake.sources.geometry.ground import Ground, dot, norm, parse_crs
from geocake.sources.geometry.grouping import index, least, starts, within

if TYPE_CHECKING:
    from geocake.model import Network

TOUCH_M = 0.01
"""Points closer than this are one point."""

_CHORD_M = (1.0, 200.0)  # At 200 m, a chord stays within 2 mm of the line that a GIS draws.
_CHORD_IN_SEGMENTS = (
    3  # Searches reach as far as the longest chord, so none may be far above average.
)
_SPARE_CHORDS = 2_000_000  # Bounds the memory that very long segments take.
_PARALLEL_SINE = 1e-4  # Chords that turn by less run side by side, and don't cross.
_LINE_TYPES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING)


class Chords(NamedTuple):
    """Segments in stretches short enough to be straight in space, and to index by their middles."""

    segment: Ints
    low: Floats
    high: Floats
    start: Floats
    step: Floats
    middle: Floats
    reach: Floats

    def share(self, chord: Ints, along: Floats) -> Floats:
        """Turn fractions of chords into fractions of their segments."""
        return self.low[chord] * (1 - along) + self.high[chord] * along


class Contacts(NamedTuple):
    """Points, each with a segment, the nearest place on it as a fraction, and the gap in metres."""

    point: Ints
    segment: Ints
    share: Floats
    gap: Floats

    def take(self, rows: Ints | Bools) -> Contacts:
        """Return some of the contacts."""
        return Contacts(self.point[rows], self.segment[rows], self.share[rows], self.gap[rows])


@dataclass(frozen=True, eq=False)
class Strokes:
    """Segments from vertex `a` to vertex `b`, in order along each `line`."""

    ground: Ground
    xy: Floats
    xyz: Floats
    a: Ints
    b: Ints
    line: Ints

    @cached_property
    def drawn(self) -> Floats:
        """The length of each segment on the ground."""
        return self.ground.metres(self.xyz[self.a], self.xyz[self.b])

    def at(self, segment: Ints, share: Floats) -> Floats:
        """Return the coordinates of places on segments."""
        return self.ground.between(self.xy[self.a[segment]], self.xy[self.b[segment]], share)

    @cached_property
    def chords(self) -> Chords:
        """The segments, with the long ones in several stretches."""
        longest = max(
            np.clip(_CHORD_IN_SEGMENTS * self.drawn.sum() / max(len(self.a), 1), *_CHORD_M),
            self.drawn.sum() / (len(self.a) + _SPARE_CHORDS),
        )
        counts = np.maximum(np.ceil(self.drawn / longest), 1).astype(np.int64)
        segment = np.repeat(np.arange(len(counts)), counts)
        rank = ranges(np.zeros_like(counts), counts)
        low = rank / counts[segment]
        high = (rank + 1) / counts[segment]
        start = self.xyz[self.a[segment]]
        end = self.xyz[self.b[segment]]
        inner = np.flatnonzero(rank > 0)
        start[inner] = end[inner - 1] = self.ground.xyz(self.at(segment[inner], low[inner]))
        step = end - start
        return Chords(segment, low, high, start, step, start + step / 2, norm(step) / 2)

    def near(
        self, points: Floats, radius: float, *, inner: bool = False, among: Ints | None = None
    ) -> Contacts:
        """Find every segment, or every one `among` some, within a radius of each point in space.

        With `inner`, points at a segment's ends may be passed over, which is much quicker.
        """
        chords = self.chords
        reach = chords.reach + radius
        if inner:
            whole = chords.high - chords.low == 1
            reach[whole] = chords.reach[whole] - 1e-6
        if among is None:
            chord, point = within(index(points), chords.middle, reach)
        else:
            chosen = np.flatnonzero(np.isin(chords.segment, among))
            chord, point = within(index(points), chords.middle[chosen], reach[chosen])
            chord = chosen[chord]
        return self._contacts(points, point, chord, radius)

    def near_few(self, points: Floats, radius: float) -> Contacts:
        """Find what `near` does, by a search from each point. That suits far fewer points."""
        chords = self.chords
        reach = np.full(len(points), chords.reach.max() + radius)
        point, chord = within(index(chords.middle), points, reach)
        return self._contacts(points, point, chord, radius)

    def _contacts(self, points: Floats, point: Ints, chord: Ints, radius: float) -> Contacts:
        """Keep the pairs that are within the radius, and of a segment's chords the nearest."""
        found = self._project(points, point, chord)
        found = found.take(found.gap <= radius)
        return found.take(least(found.point * len(self.a) + found.segment, found.gap))

    def nearest(self, points: Floats) -> Contacts:
        """Find the nearest segment to each point in space."""
        tree = index(self.chords.middle)
        point, chord = within(tree, points, tree.query(points)[0] + self.chords.reach.max() + 1e-6)
        found = self._project(points, point, chord)
        return found.take(least(found.point, found.gap, found.segment))

    def crossings(self, other: Strokes) -> tuple[Ints, Floats, Ints, Floats]:
        """Find where segments cross or touch the other's: a segment and a fraction of each."""
        own = self.chords
        far = other.chords
        reach = own.reach + far.reach.max(initial=0) + 2 * TOUCH_M
        i, j = within(index(far.middle), own.middle, reach)
        close = norm(own.middle[i] - far.middle[j]) <= own.reach[i] + far.reach[j] + 2 * TOUCH_M
        i = i[close]
        j = j[close]
        up = self.ground.up(own.middle[i])
        apart = far.start[j] - own.start[i]
        turn = dot(np.cross(own.step[i], far.step[j]), up)
        with np.errstate(divide="ignore", invalid="ignore"):
            here = dot(np.cross(apart, far.step[j]), up) / turn
            there = dot(np.cross(apart, own.step[i]), up) / turn
            met = (
                (np.abs(turn) > _PARALLEL_SINE * own.reach[i] * far.reach[j])
                & (np.abs(2 * here - 1) * own.reach[i] <= own.reach[i] + TOUCH_M)
                & (np.abs(2 * there - 1) * far.reach[j] <= far.reach[j] + TOUCH_M)
            )
        here = own.share(i[met], here[met].clip(0, 1))
        there = far.share(j[met], there[met].clip(0, 1))
        return own.segment[i[met]], here, far.segment[j[met]], there

    def _project(self, points: Floats, point: Ints, chord: Ints) -> Contacts:
        step = self.chords.step[chord]
        offset = points[point] - self.chords.start[chord]
        along = (dot(offset, step) / np.maximum(dot(step, step), 1e-30)).clip(0, 1)
        gap = norm(offset - along[:, None] * step)
        return Contacts(point, self.chords.segment[chord], self.chords.share(chord, along), gap)


def strokes_of(ground: Ground, xy: Floats, line: Ints) -> Strokes:
    """Return the segments between consecutive vertices, given the line of each vertex."""
    a = np.flatnonzero(line[1:] == line[:-1])
    return Strokes(ground, xy, ground.xyz(xy), a, a + 1, line[a])


def network_strokes(network: Network, *, through: bool = False) -> Strokes:
    """Return the segments of the lines that are given out, and of the through lines if asked.

    `line` is the edge of each segment. Links are never among them.
    """
    lines = network.lines
    edge = np.repeat(np.arange(network.graph.n_edges), np.diff(lines.offsets))
    opening = np.flatnonzero(edge[1:] == edge[:-1])
    owned = opening[~network.graph.through[edge[opening]]]
    if network.crs is None:
        ground = drawing(network.length_m, norm(lines.xy[owned + 1] - lines.xy[owned]).sum())
    else:
        ground = Ground(parse_crs(network.crs))
    a = opening[~network.is_link[edge[opening]]] if through else owned
    return Strokes(ground, lines.xy, ground.xyz(lines.xy), a, a + 1, edge[a])


def edge_fractions(network: Network, strokes: Strokes, segment: Ints, share: Floats) -> Floats:
    """Turn places on the segments of `network_strokes` into fractions of their edges."""
    along = network.lines.along
    return along[strokes.a[segment]] * (1 - share) + along[strokes.b[segment]] * share


def drawing(metres: float, units: float) -> Ground:
    """Return the ground of a drawing, at the average scale of its lines."""
    return Ground(None, metres / units if metres > 0 and units > 0 else 1.0)


def simple_parts(geometries: Any) -> tuple[Any, Ints]:
    """Return the points, lines and polygons inside geometries, and the row of each."""
    parts = np.asarray(geometries, dtype=object)
    row = np.arange(len(geometries))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, parent = shapely.get_parts(parts, return_index=True)
        row = row[parent]
    filled = shapely.get_num_coordinates(parts) > 0
    return parts[filled], row[filled]


def line_parts(geometries: Any) -> tuple[Any, Ints]:
    """Return the simple lines with finite coordinates inside geometries, and the row of each."""
    parts, row = simple_parts(geometries)
    kept = np.isin(shapely.get_type_id(parts), _LINE_TYPES)
    with np.errstate(invalid="ignore", over="ignore"):
        kept &= np.isfinite(shapely.length(parts))
    return parts[kept], row[kept]


def divide(count: int, segment: Ints, share: Floats) -> tuple[Ints, Floats, Floats]:
    """Cut `count` segments at places sorted along them: each bit's segment, start and end."""
    parent = np.repeat(np.arange(count), np.bincount(segment, minlength=count) + 1)
    low = np.zeros(len(parent))
    high = np.ones(len(parent))
    before = segment + np.arange(len(segment))
    high[before] = low[before + 1] = share
    return parent, low, high


def distinct_cuts(strokes: Strokes, segment: Ints, share: Floats) -> tuple[Ints, Ints]:
    """Pick the places that are clear of their segment's ends and of each other.

    Returns
    -------
    kept
        The chosen places, sorted along the segments.
    stands_for
        For each place, the position in `kept` of the one it touches, or -1 at a segment's end.
    """
    length = strokes.drawn[segment]
    inner = np.flatnonzero(np.minimum(share, 1 - share) * length > TOUCH_M)
    inner = inner[np.lexsort((share[inner], segment[inner]))]
    new = starts(segment[inner])
    new[1:] |= np.diff(share[inner]) * length[inner[1:]] > TOUCH_M
    stands_for = np.full(len(segment), -1)
    stands_for[inner] = np.cumsum(new) - 1
    return inner[new], stands_for
