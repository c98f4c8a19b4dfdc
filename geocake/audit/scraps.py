"""Find scraps: small groups of a zone's lines that lie beside another zone, far from their own."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.audit.intervals import joined, metres_of, on_lines
from geocake.model.cutting import cut_lines
from geocake.model.groups import components

if TYPE_CHECKING:
    from geocake.model import Allocation, Bools, Floats, Graph, Instance, Ints, Polylines

__all__ = ["Scraps", "find_scraps"]

_NEAR_M = 200.0
"""Lines this near each other, in a straight line, are one group or are neighbours."""

_SMALL = 0.02
"""A group with at least this part of its zone's length is worth a drive."""


@dataclass(frozen=True, eq=False)
class Scraps:
    """The scraps of a plan, numbered from 0, the furthest from its zone first.

    Attributes
    ----------
    pieces, scrap
        The pieces that lie in scraps, and the scrap of each.
    agent, neighbour
        For each scrap, who holds it, and whose zone is nearest to it.
    length_m, away_m
        For each scrap, its length, and its distance in a straight line from the rest of its zone.
    """

    pieces: Allocation
    scrap: Ints
    agent: Ints
    neighbour: Ints
    length_m: Floats
    away_m: Floats

    def __len__(self) -> int:
        return len(self.agent)


def find_scraps(instance: Instance, allocation: Allocation) -> Scraps:
    """Find the scraps of any allocation. A network that is not drawn to scale has none.

    A zone's lines that are within 200 m of each other are one group. A group is a scrap if it has
    under 2% of its zone's length, lies within 200 m of another zone, and is further from the rest
    of its own zone than twice that gap plus 200 m.
    """
    graph = instance.graph
    pieces = joined(on_lines(graph, allocation))
    metres = metres_of(graph, pieces)
    enough = _SMALL * np.bincount(pieces.agent, metres)[pieces.agent]

    def in_small(group: Ints) -> Bools:
        return np.asarray(np.bincount(group, metres)[group] < enough)

    group = _touching(graph, pieces)
    if not in_small(group).any() or (plane := instance.plane) is None:
        return _listed(pieces, metres, [])
    lines = _Lines(cut_lines(plane, pieces.edge, pieces.start, pieces.end))
    # Two large groups stay large whether or not they are one, so only small ones need a look. One
    # line of each is enough to join most of them to a large one.
    firsts = np.unique(group, return_index=True)[1]
    for asked in (np.isin(np.arange(len(pieces)), firsts), True):
        one, other = lines.near(np.flatnonzero(in_small(group) & asked))
        same = pieces.agent[one] == pieces.agent[other]
        group = components(int(group.max()) + 1, group[one[same]], group[other[same]])[group]

    found = []
    exposed = ~same & in_small(group)[one]
    one, other = one[exposed], other[exposed]
    gaps = lines.distance(one, other)
    by_gap = np.argsort(gaps, kind="stable")
    for pair in by_gap[np.unique(group[one[by_gap]], return_index=True)[1]]:
        zone = np.flatnonzero(pieces.agent == pieces.agent[one[pair]])
        inside = group[zone] == group[one[pair]]
        away = lines.least_distance(zone[inside], zone[~inside])
        if away > 2 * gaps[pair] + _NEAR_M:
            found.append(_Scrap(zone[inside], int(pieces.agent[other[pair]]), away))
    return _listed(pieces, metres, found)


class _Scrap(NamedTuple):
    rows: Ints
    neighbour: int
    away_m: float


class _Lines:
    """The shapes of a plan's pieces, in metres, with the exact distances between them."""

    def __init__(self, courses: Polylines) -> None:
        import shapely

        self._measure = shapely.distance
        self._shapes = shapely.from_ragged_array(
            shapely.GeometryType.LINESTRING, courses.xy, (courses.offsets,)
        )
        self._tree = shapely.STRtree(self._shapes)
        self._boxes = shapely.bounds(self._shapes)

    def near(self, rows: Ints) -> tuple[Ints, Ints]:
        """Pair each of some lines with every line that is near it."""
        asked, near = self._tree.query(self._shapes[rows], predicate="dwithin", distance=_NEAR_M)
        return rows[asked], near

    def distance(self, one: Ints, other: Ints) -> Floats:
        return np.asarray(self._measure(self._shapes[one], self._shapes[other]))

    def least_distance(self, rows: Ints, others: Ints) -> float:
        """Return the distance between two sets of lines. Their boxes rule out most pairs."""
        low = self._boxes[rows, :2].min(axis=0)
        high = self._boxes[rows, 2:].max(axis=0)
        boxes = self._boxes[others]
        at_least = np.hypot(*np.maximum(boxes[:, :2] - high, low - boxes[:, 2:]).clip(min=0).T)
        at_most = self.distance(rows, others[[at_least.argmin()]]).min()
        rivals = others[at_least <= at_most]
        return float(self.distance(rows[:, None], rivals).min(initial=at_most))


def _touching(graph: Graph, pieces: Allocation) -> Ints:
    """Group each zone's pieces that meet at nodes."""
    at_tail = np.flatnonzero(pieces.start == 0)
    at_head = np.flatnonzero(pieces.end == 1)
    piece = np.r_[at_tail, at_head]
    node = np.r_[graph.tail[pieces.edge[at_tail]], graph.head[pieces.edge[at_head]]]
    keys = pieces.agent[piece] * graph.n_nodes + node
    _, first, meeting = np.unique(keys, return_index=True, return_inverse=True)
    return components(len(pieces), piece, piece[first][meeting])


def _listed(pieces: Allocation, metres: Floats, found: list[_Scrap]) -> Scraps:
    found = sorted(found, key=lambda scrap: -scrap.away_m)
    members = [scrap.rows for scrap in found]
    return Scraps(
        pieces=pieces.take(np.concatenate([np.empty(0, np.int64), *members])),
        scrap=np.repeat(np.arange(len(found)), [len(rows) for rows in members]),
        agent=np.array([pieces.agent[rows[0]] for rows in members], dtype=np.int64),
        neighbour=np.array([scrap.neighbour for scrap in found], dtype=np.int64),
        length_m=np.array([metres[rows].sum() for rows in members]),
        away_m=np.array([scrap.away_m for scrap in found]),
    )
