"""Recognise lines that have the same vertices, as whole edges do when a saved plan is read."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.model.arrays import Floats, Ints, offsets_of, ranges
from geocake.sources.ground import norm
from geocake.sources.strokes import index, least, starts, within

if TYPE_CHECKING:
    from geocake.sources.strokes import Strokes

ROUNDING_M = 0.012
"""How far a point can move when it is saved in degrees with seven decimals, with some margin."""


class _Courses(NamedTuple):
    line: Ints
    first: Ints
    count: Ints
    centre: Floats


def same_course(given: Strokes, edges: Strokes, count: int) -> Ints:
    """Return, for each of `count` given lines, the edge that it is a copy of, or -1.

    Of several edges it is the closest, and of identical ones the first.
    """
    own, other = _courses(given), _courses(edges)
    i, j = within(index(other.centre), own.centre, np.full(len(own.line), ROUNDING_M))
    i, j = (side[own.count[i] == other.count[j]] for side in (i, j))
    copy = np.full(count, -1)
    if not len(i):
        return copy
    size = own.count[i]
    step = ranges(np.zeros_like(size), size)
    points = given.xyz[np.repeat(own.first[i], size) + step]

    def misfit(vertex: Ints) -> Floats:
        return np.maximum.reduceat(norm(points - edges.xyz[vertex]), offsets_of(size)[:-1])

    first = np.repeat(other.first[j], size)
    gap = np.minimum(misfit(first + step), misfit(first + np.repeat(size - 1, size) - step))
    best = least(i, gap, j)
    best = best[gap[best] <= ROUNDING_M]
    copy[own.line[i[best]]] = other.line[j[best]]
    return copy


def share_among_twins(edge: Ints, start: Floats, end: Floats, leader: Ints, slack: Floats) -> Ints:
    """Deal intervals out to identical edges, so that each is covered once if that can be done.

    `leader` gives the first of each edge's twins. Whole lines are dealt in the order given.
    """
    order = np.argsort(leader, kind="stable")
    size = np.bincount(leader, minlength=len(leader))
    first = offsets_of(size)
    edge = leader[edge]
    shared = np.flatnonzero(size[edge] > 1)
    shared = shared[
        np.lexsort((shared, start[shared] * (start[shared] > slack[shared]), edge[shared]))
    ]
    opens = np.flatnonzero(starts(edge[shared]))
    rank = np.arange(len(shared)) - np.repeat(opens, np.diff(np.r_[opens, len(shared)]))
    covered, dealt = np.zeros(len(leader)), edge.copy()
    for turn in range(rank.max(initial=-1) + 1):  # One interval of every group of twins at a time.
        rows = shared[rank == turn]
        row = np.repeat(rows, size[edge[rows]])
        twin = order[ranges(first[edge[rows]], size[edge[rows]])]
        best = least(row, np.abs(covered[twin] - start[row]), twin)
        dealt[row[best]] = twin[best]
        covered[twin[best]] = np.maximum(covered[twin[best]], end[row[best]])
    return dealt


def _courses(strokes: Strokes) -> _Courses:
    """Summarise lines whose vertices are consecutive."""
    opens = starts(strokes.line)
    run = np.cumsum(opens) - 1
    count = np.bincount(run) + 1
    total = np.column_stack([np.bincount(run, axis) for axis in strokes.xyz[strokes.b].T])
    centre = (total + strokes.xyz[strokes.a[opens]]) / count[:, None]
    return _Courses(strokes.line[opens], strokes.a[opens], count, centre)
