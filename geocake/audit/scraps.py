"""Find scraps: small groups of a zone's lines that lie beside another zone, far from their own."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from geocake.audit.intervals import joined, metres_of, on_lines
from geocake.model.cutting import cut_lines
from geocake.model.groups import components

if TYPE_CHECKING:
    from geocake.model import Allocation, Bools, Floats, Graph, Instance, Ints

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
    found = []
    if in_small(group).any() and (plane := instance.plane) is not None:
        import shapely

        cut = cut_lines(plane, pieces.edge, pieces.start, pieces.end)
        vertex_piece = np.repeat(np.arange(len(pieces)), np.diff(cut.offsets))
        tree = shapely.STRtree(shapely.linestrings(cut.xy, indices=vertex_piece))
        # Two large groups stay large whether or not they are one, so only small ones need a look.
        one, other = _near_pairs(tree, np.flatnonzero(in_small(group)))
        same = pieces.agent[one] == pieces.agent[other]
        group = components(int(group.max()) + 1, group[one[same]], group[other[same]])[group]
        exposed = ~same & in_small(group)[one]
        for each in np.unique(group[one[exposed]]):
            beside = np.unique(other[exposed & (group[one] == each)])
            found.append(_as_scrap(tree.geometries, pieces.agent, group == each, beside))
    return _listed(pieces, metres, [scrap for scrap in found if scrap is not None])


def _touching(graph: Graph, pieces: Allocation) -> Ints:
    """Group each zone's pieces that meet at nodes."""
    at_tail = np.flatnonzero(pieces.start == 0)
    at_head = np.flatnonzero(pieces.end == 1)
    piece = np.r_[at_tail, at_head]
    node = np.r_[graph.tail[pieces.edge[at_tail]], graph.head[pieces.edge[at_head]]]
    keys = pieces.agent[piece] * graph.n_nodes + node
    _, first, meeting = np.unique(keys, return_index=True, return_inverse=True)
    return components(len(pieces), piece, piece[first][meeting])


def _near_pairs(tree: Any, rows: Ints) -> tuple[Ints, Ints]:
    """Pair each of some lines of a tree with every line that is near it."""
    asked, near = tree.query(tree.geometries[rows], predicate="dwithin", distance=_NEAR_M)
    return rows[asked], near


def _as_scrap(
    lines: Any, agent: Ints, members: Bools, beside: Ints
) -> tuple[float, int, Ints] | None:
    """Return how far a small group is from its zone, its neighbour and its rows, if a scrap."""
    import shapely

    rows = np.flatnonzero(members)
    shape = shapely.multilinestrings(lines[rows])
    gaps = shapely.distance(shape, lines[beside])
    away = float(shapely.distance(shape, lines[(agent == agent[rows[0]]) & ~members]).min())
    return (
        (away, int(agent[beside[gaps.argmin()]]), rows) if away > 2 * gaps.min() + _NEAR_M else None
    )


def _listed(pieces: Allocation, metres: Floats, found: list[tuple[float, int, Ints]]) -> Scraps:
    found = sorted(found, key=lambda scrap: -scrap[0])
    members = [rows for _, _, rows in found]
    return Scraps(
        pieces=pieces.take(np.concatenate([np.empty(0, np.int64), *members])),
        scrap=np.repeat(np.arange(len(found)), [len(rows) for rows in members]),
        agent=np.array([pieces.agent[rows[0]] for rows in members], dtype=np.int64),
        neighbour=np.array([neighbour for _, neighbour, _ in found], dtype=np.int64),
        length_m=np.array([metres[rows].sum() for rows in members]),
        away_m=np.array([away for away, _, _ in found]),
    )
