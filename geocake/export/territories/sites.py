"""Place points on the lines, so that every spot of a line is nearest to a point of its own zone.

A stretch of line with a site at each end is safe if no other zone's line comes nearer to its middle
than half its length: a spot that is d from the nearer end is then at least d from any such line.
Stretches are halved until they are safe, so sites are dense only where two zones run close.

Coordinates here are scaled so that the network's longer side is 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import shapely

from geocake.model.arrays import as_complex

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from geocake.model import Bools, Floats, Ints

__all__ = ["Courses", "TooDenseError", "grid_cells", "place_sites", "rough_sites"]

_FIRST_GRID = 512  # No stretch is longer than a cell of this grid, so borders look smooth.
_THINNING_GRIDS = (16, 32, 64, 128, 256, 512, 1024)  # Cells across, from coarse to fine.
# A site stands in for another in its cell if two clear cells lie all round, and that other serves
# no spot further off than this part of a cell: (2 - sqrt(2)) / 2.
_THINNING_REACH = 0.29
# Lines drawn on top of each other never become safe. The rounds stop after this many halvings,
# several times what a city in 500 zones needs.
_MOST_HALVINGS = 200_000
# Lines that fan out from one hub all lie in each other's boxes, so the pairs to test would grow
# with the square of their number. A city has a few pairs for each stretch.
_MOST_PAIRS = 3_000_000
_PAIRS_PER_PIECE = 10  # Allowed on top of those, so that a large network is not too dense by size.
_MOST_STRETCHES = 16 * _FIRST_GRID**2  # Enough line to fill every cell sixteen times.
_ROUGH_GRID = 64
_SNAP = 2.0**-34  # Sites that differ by rounding alone would make triangles with no area.
_GAP = 1e-6  # Between one piece and the next, along the path through them all.


class TooDenseError(Exception):
    """The zones' lines lie so thickly among each other that exact sites would take too long."""


@dataclass(frozen=True, eq=False)
class Courses:
    """All the pieces as one path, so that a single number gives a spot on any of them.

    Attributes
    ----------
    xy, along, piece
        For each vertex: where it is, how far along the path, and its piece.
    start, end, zone
        For each piece: where along the path it starts and ends, and its zone.
    """

    xy: Floats
    along: Floats
    piece: Ints
    start: Floats
    end: Floats
    zone: Ints

    @classmethod
    def of(cls, xy: Floats, piece: Ints, zone: Ints) -> Courses:
        """Join some pieces, given the piece of each vertex and the zone of each."""
        opens = np.r_[True, np.diff(piece) != 0]
        steps = np.r_[0, np.hypot(*np.diff(xy, axis=0).T)]
        along = np.cumsum(np.where(opens, _GAP, steps))
        closes = np.roll(opens, -1)
        return cls(xy, along, np.cumsum(opens) - 1, along[opens], along[closes], zone[piece[opens]])

    @property
    def length(self) -> Floats:
        """The length of each piece."""
        return self.end - self.start

    def at(self, along: Floats) -> Floats:
        """Return the points that lie so far along the path."""
        return np.column_stack([np.interp(along, self.along, axis) for axis in self.xy.T])

    def lines(self, pieces: Ints) -> NDArray[np.object_]:
        """Return some pieces, given in rising order, as LineStrings."""
        chosen = np.isin(self.piece, pieces)
        rows = np.searchsorted(pieces, self.piece[chosen])
        return np.asarray(shapely.linestrings(self.xy[chosen], indices=rows))


class _Stretches(NamedTuple):
    """Parts of pieces, each from `start` to `end` along the path."""

    piece: Ints
    start: Floats
    end: Floats

    @property
    def middle(self) -> Floats:
        return (self.start + self.end) / 2

    @property
    def reach(self) -> Floats:
        """How far a spot on each stretch can be from the nearer end."""
        return (self.end - self.start) / 2

    def take(self, rows: Ints | Bools) -> _Stretches:
        return _Stretches(self.piece[rows], self.start[rows], self.end[rows])


def place_sites(courses: Courses, finest: float) -> tuple[Floats, Ints, Floats]:
    """Return the sites, the zone of each, and points closely spaced over the whole network.

    Stretches shorter than `finest` are not halved.

    Raises
    ------
    TooDenseError
        If the work would be out of step with the number of lines.
    """
    if courses.length.sum() * _FIRST_GRID > _MOST_STRETCHES:
        raise TooDenseError
    stretches = _even_stretches(courses, _FIRST_GRID)
    middles = courses.at(stretches.middle)
    # Another zone's line within reach of a middle has a middle of its own in a cell next to it.
    contested = ~_is_clear(middles, courses.zone[stretches.piece], _FIRST_GRID, cells=1)
    added = np.empty(0)
    if contested.any():
        pieces = np.unique(stretches.piece[contested])
        tree = shapely.STRtree(courses.lines(pieces))
        stretches = _stopping_short(courses, stretches, tree, pieces, finest)
        added = _halvings(courses, stretches.take(contested), tree, pieces, finest)

    along = np.r_[stretches.start, stretches.end, added]
    zone = courses.zone[np.searchsorted(courses.start, along, side="right") - 1]
    # A site that was added may serve as far as any.
    reach = np.r_[stretches.reach, stretches.reach, np.full(len(added), 0.5 / _FIRST_GRID)]
    site, points = pd.factorize(as_complex(np.rint(courses.at(along) / _SNAP) * _SNAP))
    site_zone = np.zeros(len(points), dtype=np.int64)
    site_zone[site] = zone
    site_reach = np.zeros(len(points))
    np.maximum.at(site_reach, site, reach)
    sites = np.c_[points.real, points.imag]
    kept = _thinned(sites, site_zone, site_reach)
    return sites[kept], site_zone[kept], middles


def rough_sites(courses: Courses) -> tuple[Floats, Ints, Floats]:
    """Return what `place_sites` does, but with one site in each cell of a coarse grid."""
    stretches = _even_stretches(courses, _ROUGH_GRID)
    middles = courses.at(stretches.middle)
    _, first = np.unique(grid_cells(middles, _ROUGH_GRID), return_index=True)
    return middles[first], courses.zone[stretches.piece[first]], middles[first]


def grid_cells(points: Floats, across: int) -> Ints:
    """Return the cell of each point, in a grid over the unit square."""
    column, row = np.clip((points * across).astype(np.int64), 0, across - 1).T
    return np.asarray(column * across + row)


def _even_stretches(courses: Courses, across: int) -> _Stretches:
    counts = np.maximum(np.ceil(courses.length * across), 1).astype(np.int64)
    piece = np.repeat(np.arange(len(counts)), counts)
    first = np.cumsum(counts) - counts
    rank = np.arange(len(piece)) - first[piece]
    start = courses.start[piece] + rank * (courses.length / counts)[piece]
    end = np.roll(start, -1)
    end[first + counts - 1] = courses.end
    return _Stretches(piece, start, end)


def _is_clear(points: Floats, zone: Ints, across: int, *, cells: int) -> Bools:
    """Say for each point whether its grid cell, and so many all round, hold no other zone's."""
    cell = grid_cells(points, across)
    extremes = []
    for signed in (zone.astype(np.int32), -zone.astype(np.int32)):
        grid = np.full(across**2, np.iinfo(np.int32).min, dtype=np.int32)
        np.maximum.at(grid, cell, signed)
        highest = grid.reshape(across, across)
        for lines in (highest, highest.T) * cells:
            np.maximum(lines[1:], lines[:-1], out=lines[1:])
            np.maximum(lines[:-1], lines[1:], out=lines[:-1])
        extremes.append(grid[cell])
    return np.asarray(extremes[0] == -extremes[1])


def _stopping_short(
    courses: Courses, stretches: _Stretches, tree: shapely.STRtree, pieces: Ints, finest: float
) -> _Stretches:
    """Stop all the lines at a handover equally far short of it.

    Their last sites then lie on a circle with no other inside, so their cells meet at its centre.
    """
    along = np.r_[courses.start[pieces], courses.end[pieces]]
    piece = np.tile(pieces, 2)
    junction, junctions = pd.factorize(as_complex(courses.at(along)))
    zones = pd.Series(courses.zone[piece]).groupby(junction)
    is_handover = (zones.min() != zones.max()).to_numpy()
    at_start = np.arange(len(along)) < len(pieces)
    row = np.where(
        at_start,
        np.searchsorted(stretches.piece, piece),
        np.searchsorted(stretches.piece, piece, side="right") - 1,
    )

    # The circle stays within each line's first straight segment, and leaves room for another.
    next_vertex = np.where(
        at_start,
        np.searchsorted(courses.along, along, side="right"),
        np.searchsorted(courses.along, along) - 1,
    )
    straight = abs(courses.along[next_vertex.clip(0, len(courses.along) - 1)] - along)
    radius = np.full(len(junctions), np.inf)
    np.minimum.at(radius, junction, np.minimum(straight, stretches.reach[row] / 1.5))

    handovers = np.flatnonzero(is_handover)
    centres = shapely.points(junctions[handovers].real, junctions[handovers].imag)
    near, line = tree.query(centres, predicate="dwithin", distance=2 * radius[handovers])
    passing = (junction.reshape(2, -1)[:, line] != handovers[near]).all(axis=0)
    gap = shapely.distance(centres[near[passing]], tree.geometries[line[passing]])
    np.minimum.at(radius, handovers[near[passing]], np.maximum(gap / 2, finest))

    trim = np.where(is_handover, radius, 0.0)[junction]
    start = stretches.start.copy()
    end = stretches.end.copy()
    start[row[at_start]] += trim[at_start]
    end[row[~at_start]] -= trim[~at_start]
    return _Stretches(stretches.piece, start, end)


def _halvings(
    courses: Courses, stretches: _Stretches, tree: shapely.STRtree, pieces: Ints, finest: float
) -> Floats:
    """Halve stretches until they are safe, and return where along the path they were cut.

    Each row pairs a stretch with a line of another zone. A line that is out of a stretch's reach is
    out of reach of its halves too, so only the pairs that fail are carried on.
    """
    row, line = _lines_nearby(courses, stretches, tree)
    foreign = courses.zone[stretches.piece[row]] != courses.zone[pieces[line]]
    pairs = stretches.take(row[foreign])
    rivals = tree.geometries[line[foreign]]
    cuts = [np.empty(0)]
    done = 0
    while len(rivals) and done < _MOST_HALVINGS:
        gap = shapely.distance(shapely.points(courses.at(pairs.middle)), rivals)
        unsafe = (gap < pairs.reach) & (pairs.reach > finest)
        pairs = pairs.take(unsafe)
        middle = pairs.middle
        cuts.append(middle)
        done += len(middle)
        pairs = _Stretches(
            np.tile(pairs.piece, 2), np.r_[pairs.start, middle], np.r_[middle, pairs.end]
        )
        rivals = np.tile(rivals[unsafe], 2)
    return np.unique(np.concatenate(cuts))


def _lines_nearby(courses: Courses, stretches: _Stretches, tree: shapely.STRtree) -> Ints:
    """Pair each stretch with the lines whose boxes come within its reach."""
    x, y = courses.at(stretches.middle).T
    reach = stretches.reach
    pairs_left = _MOST_PAIRS + _PAIRS_PER_PIECE * len(courses.zone)
    # Query in batches so small that one alone can hardly find more pairs than are allowed.
    step = max(pairs_left // len(tree.geometries), 1)
    found = []
    for first in range(0, len(reach), step):
        rows = slice(first, first + step)
        near = reach[rows]
        pairs = tree.query(
            shapely.box(x[rows] - near, y[rows] - near, x[rows] + near, y[rows] + near)
        )
        pairs[0] += first
        found.append(pairs)
        pairs_left -= pairs.shape[1]
        if pairs_left < 0:
            raise TooDenseError
    return np.concatenate(found, axis=1)


def _thinned(sites: Floats, zone: Ints, reach: Floats) -> Ints:
    """Keep one site in a grid cell, with large cells wherever no other zone is near."""
    kept = []
    left = np.arange(len(sites))
    for across in _THINNING_GRIDS:
        clear = _is_clear(sites, zone, across, cells=2)[left]
        spare = clear & (reach[left] <= _THINNING_REACH / across)
        inner = left[spare]
        left = left[~spare]
        kept.append(inner[np.unique(grid_cells(sites[inner], across), return_index=True)[1]])
    return np.concatenate([*kept, left])
