"""Detached parts: tie them in, or say what would mend them."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import Delaunay

from geocake.sources.columns import node_numbers
from geocake.sources.geometry.ground import norm
from geocake.sources.geometry.grouping import index, starts
from geocake.sources.topology.joining import level_crossings, levels
from geocake.sources.topology.segments import Segments, components, shortest_joins

if TYPE_CHECKING:
    from collections.abc import Iterator

    from pandas import DataFrame

    from geocake.model import Floats, Ints

_SNAPS_M = (0.5, 1, 2, 5, 10)
_END_WORDS = (
    ("from", "to"), ("start", "end"), ("source", "target"), ("up", "down"), ("us", "ds"),
    ("f", "t"), ("u", "v"), ("a", "b"),
)  # fmt: skip


def shortest_links(segments: Segments) -> Ints:
    """Return pairs of vertices that tie all parts into a tree, with the least total gap."""
    part, xyz = segments.part, segments.xyz
    main, rest = np.flatnonzero(part == 0), np.flatnonzero(part > 0)
    if not len(rest):
        return np.empty((0, 2), dtype=np.int64)
    pairs: Ints = np.c_[main[index(xyz[main]).query(xyz[rest], workers=-1)[1]], rest]
    if part.max() > 1:
        pairs = np.r_[pairs, rest[_neighbours(segments.ground.flatten(xyz[rest]))]]
    pairs = pairs[part[pairs[:, 0]] != part[pairs[:, 1]]]
    gap = norm(xyz[pairs[:, 0]] - xyz[pairs[:, 1]])
    return pairs[shortest_joins(part[pairs[:, 0]], part[pairs[:, 1]], gap)]


def remedies(segments: Segments, attributes: DataFrame, snap: float) -> list[str]:
    """Try the options that join lines, and name those that would halve the detached length."""
    part = segments.part[segments.a]
    length = np.bincount(part, segments.metres)
    found = []

    def mends(option: str, first: Ints, second: Ints) -> bool:
        label = components(
            max(first.max(initial=0), second.max(initial=0)) + len(length), first, second
        )
        largest = np.bincount(label[: len(length)], length).max() / length.sum()
        if better := 1 - largest <= (1 - length[0] / length.sum()) / 2:
            found.append(f"{option} would put {largest:.0%} of the length in one part.")
        return bool(better)

    opens = starts(segments.feature)
    for first, second in _node_columns(attributes):
        nodes = node_numbers(attributes[first], attributes[second])[segments.feature[opens]]
        stated = nodes >= 0
        if stated.all() and len(np.unique(nodes)) > len(nodes) / 4:
            option = f"--from-column {first} --to-column {second}"
            if mends(option, np.repeat(part[opens], 2), len(length) + nodes.ravel()):
                break
    one, _, other, _ = level_crossings(segments, levels(attributes))
    mends("--node-crossings", part[one], part[other])
    ends = segments.line_ends
    near = segments.near(segments.xyz[ends], max(_SNAPS_M))
    for reach in _SNAPS_M:
        close = near.take(near.gap <= reach)
        pairs = segments.part[ends[close.point]], part[close.segment]
        if reach > snap and mends(f"--snap {reach:g}", *pairs):
            break
    return found


def _node_columns(attributes: DataFrame) -> Iterator[tuple[str, str]]:
    """Yield pairs of columns that are named like the two ends of a line."""
    names = {name.lower(): name for name in attributes.columns}
    for first, second in _END_WORDS:
        for lower, name in names.items():
            twin = re.sub(rf"^{first}|(?<=_){first}$", second, lower, count=1)
            if twin != lower and twin in names:
                yield name, names[twin]


def _neighbours(points: Floats) -> Ints:
    """Return pairs of points among which are all the edges of their shortest spanning tree."""
    points = points - points.mean(axis=0)
    # Far corners keep the triangulation from being flat when all the points are in a row.
    corners = (
        4 * max(np.abs(points).max(), 1.0) * np.array([[-1, -1], [1, -1.1], [1, 1], [-1, 1.2]])
    )
    mesh = Delaunay(np.r_[points, corners])
    sides = mesh.simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    pairs: Ints = np.r_[sides, mesh.coplanar[:, [0, 2]]].astype(np.int64)
    return pairs.compress(pairs.max(axis=1) < len(points), axis=0)
