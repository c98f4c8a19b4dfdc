"""Recognise lines that have the same vertices, as whole edges do when a saved plan is read."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.model.arrays import Bools, Floats, Ints, offsets_of, ranges
from geocake.sources.geometry.ground import norm
from geocake.sources.geometry.grouping import index, least, starts, within

if TYPE_CHECKING:
    from collections.abc import Callable

    from geocake.sources.geometry.strokes import Strokes

ROUNDING_M = 0.012
"""How far a point can move when it is saved in degrees with seven decimals, with some margin."""


class _Summaries(NamedTuple):
    """Each line's first vertex, its number of vertices, and their mean."""

    line: Ints
    first: Ints
    size: Ints
    centre: Floats


def same_course(given: Strokes, edges: Strokes, count: int) -> tuple[Ints, Bools]:
    """Return the edge that each of `count` lines is a copy of, or -1, and whether it is reversed.

    Of several edges it is the closest, and of identical ones the first.
    """
    own = _summaries(given)
    other = _summaries(edges)
    i, j = within(index(other.centre), own.centre, np.full(len(own.line), ROUNDING_M))
    same_size = own.size[i] == other.size[j]
    i = i[same_size]
    j = j[same_size]
    copy = np.full(count, -1)
    reverse = np.zeros(count, dtype=bool)
    if not len(i):
        return copy, reverse
    size = own.size[i]
    step = ranges(np.zeros_like(size), size)
    points = given.xyz[np.repeat(own.first[i], size) + step]

    def misfit(vertex: Ints) -> Floats:
        return np.maximum.reduceat(norm(points - edges.xyz[vertex]), offsets_of(size)[:-1])

    first = np.repeat(other.first[j], size)
    forward = misfit(first + step)
    backward = misfit(first + np.repeat(size - 1, size) - step)
    gap = np.minimum(forward, backward)
    best = least(i, gap, j)
    best = best[gap[best] <= ROUNDING_M]
    copy[own.line[i[best]]] = other.line[j[best]]
    reverse[own.line[i[best]]] = (backward < forward)[best]
    return copy, reverse


def share_among_twins(
    edges: Strokes, edge: Ints, span: Floats, slack: Floats, favoured: Callable[[Ints, Ints], Bools]
) -> tuple[Ints, Floats]:
    """Deal intervals out to identical edges, so that each is covered once if that can be done.

    Parameters
    ----------
    edge, span
        The intervals, each on any one of its twins, with a row of start and end.
    slack
        For each edge, the fraction within which two cuts are the same.
    favoured
        Tells whether intervals, by their position, are known to belong to certain edges. Otherwise
        they are dealt in order.
    """
    leader, reverse = same_course(edges, edges, len(slack))
    leader = np.where(leader < 0, np.arange(len(leader)), leader)
    order = np.argsort(leader, kind="stable")
    size = np.bincount(leader, minlength=len(leader))
    first = offsets_of(size)
    group = leader[edge]
    start, end = np.where(reverse[edge, None], 1 - span[:, ::-1], span).T

    shared = np.flatnonzero(size[group] > 1)
    shared = shared[np.lexsort((np.where(start > slack[edge], start, 0)[shared], group[shared]))]
    runs = np.diff(np.flatnonzero(np.r_[starts(group[shared]), True]))
    rank = ranges(np.zeros_like(runs), runs)
    covered = np.zeros(len(leader))  # How far along each twin the intervals dealt so far reach.
    dealt = edge.copy()
    for turn in range(rank.max(initial=-1) + 1):  # One interval of every group of twins at a time.
        rows = shared[rank == turn]
        row = np.repeat(rows, size[group[rows]])
        twin = order[ranges(first[group[rows]], size[group[rows]])]
        best = least(row, ~favoured(row, twin), np.abs(covered[twin] - start[row]), twin)
        dealt[row[best]] = twin[best]
        covered[twin[best]] = np.maximum(covered[twin[best]], end[row[best]])
    return dealt, np.where((reverse[dealt] != reverse[edge])[:, None], 1 - span[:, ::-1], span)


def _summaries(strokes: Strokes) -> _Summaries:
    """Summarise lines whose vertices are consecutive."""
    opens = starts(strokes.line)
    run = np.cumsum(opens) - 1
    count = np.bincount(run) + 1
    total = np.column_stack([np.bincount(run, axis) for axis in strokes.xyz[strokes.b].T])
    centre = (total + strokes.xyz[strokes.a[opens]]) / count[:, None]
    return _Summaries(strokes.line[opens], strokes.a[opens], count, centre)
