"""The search's own test for scraps, on points along the lines. It errs toward finding one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from geocake.model import Allocation, Bools, Graph, Ints, Polylines
from geocake.model.arrays import ranges
from geocake.model.cutting import points_at
from geocake.model.groups import components

NEAR_M = 199.0
"""Lines this near each other are one group. The audit's 200 m, less a margin."""

LEAST_GROUP = 0.0202
"""A smaller part of a zone is a scrap, if it lies apart. The audit's 2%, plus a margin."""

_ROUGH_M = 150.0
_FINE_M = 12.0
_MOST_STEPS = 500
"""Lines are tested at points this far apart: all of them roughly, and finely round any suspect. A
very long line gets no more than the last figure."""

_FAR_M = 3 * (NEAR_M + _FINE_M)
"""A small group this far from its zone is a scrap, however wide its gap to the next zone."""


class Strays(NamedTuple):
    """Each piece's scrap, or -1, and for each scrap the nearest piece of another zone."""

    scrap: Ints
    beside: Ints


def find_strays(graph: Graph, plane: Polylines, plan: Allocation) -> Strays:
    """Find the scraps of a tidy plan, given its lines in metres."""
    metres = graph.length[plan.edge] * (plan.end - plan.start)
    least = LEAST_GROUP * np.bincount(plan.agent, metres)[plan.agent]
    scrap = np.full(len(plan), -1)
    beside: list[int] = []

    def is_small(group: Ints) -> Bools:
        return np.asarray(np.bincount(group, metres)[group] < least)

    group = _touching(graph, plan)
    suspect = is_small(group)
    if suspect.any():
        rough = _Points.along(graph, plane, plan, np.arange(len(plan)), _ROUGH_M)
        one, other = rough.pairs(suspect, NEAR_M)
        group = _joined(group, plan.agent, one, other)
        one, other = rough.pairs(is_small(group), NEAR_M + _ROUGH_M)
        suspect = np.isin(group, group[one[plan.agent[one] != plan.agent[other]]])
    if suspect.any():
        around = np.unique(rough.pairs(suspect, _FAR_M + _ROUGH_M)[1])
        fine = _Points.along(graph, plane, plan, around, _FINE_M)
        group = _joined(group, plan.agent, *fine.pairs(suspect, NEAR_M))
        for each in np.unique(group[suspect & is_small(group)]):
            nearest = _nearer_piece(fine, group == each, plan.agent)
            if nearest is not None:
                scrap[group == each] = len(beside)
                beside.append(nearest)
    return Strays(scrap, np.array(beside, dtype=np.int64))


class _Points(NamedTuple):
    """Points on a plan's pieces, each with the row of its piece."""

    row: Ints
    tree: KDTree

    @classmethod
    def along(
        cls, graph: Graph, plane: Polylines, plan: Allocation, rows: Ints, step_m: float
    ) -> _Points:
        """Cut some pieces into steps of at most `step_m`, and put a point in the middle of each."""
        part = (plan.end - plan.start)[rows]
        steps = np.ceil(graph.distance[plan.edge[rows]] * part / step_m).clip(1, _MOST_STEPS)
        counts = steps.astype(np.int64)
        row = np.repeat(rows, counts)
        halfway = ranges(np.zeros_like(counts), counts) + 0.5
        at = plan.start[row] + halfway * np.repeat(part / steps, counts)
        xy = points_at(plane, plan.edge[row], at)
        return cls(row, KDTree(xy, balanced_tree=False, compact_nodes=False))

    def pairs(self, asked: Bools, reach_m: float) -> tuple[Ints, Ints]:
        """Pair the pieces that are asked for with those that have a point in reach of theirs."""
        points = np.flatnonzero(asked[self.row])
        few = KDTree(self.tree.data[points], balanced_tree=False)
        pairs = few.sparse_distance_matrix(self.tree, reach_m, output_type="ndarray")
        return self.row[points[pairs["i"]]], self.row[pairs["j"]]


def _touching(graph: Graph, plan: Allocation) -> Ints:
    """Group each zone's pieces that touch."""
    loose = graph.n_nodes + np.arange(len(plan))
    tail = np.where(plan.start == 0, graph.tail[plan.edge], loose)
    head = np.where(plan.end == 1, graph.head[plan.edge], loose)
    ends = np.r_[tail, head] * (int(plan.agent.max()) + 1) + np.tile(plan.agent, 2)
    copies, copy = np.unique(ends, return_inverse=True)
    tail, head = copy.reshape(2, -1)
    return components(len(copies), tail, head)[tail]


def _joined(group: Ints, agent: Ints, one: Ints, other: Ints) -> Ints:
    """Join the groups of each pair of pieces that are in the same zone."""
    joins = (agent[one] == agent[other]) & (group[one] != group[other])
    return components(int(group.max()) + 1, group[one[joins]], group[other[joins]])[group]


def _nearer_piece(points: _Points, members: Bools, agent: Ints) -> int | None:
    """Return the piece of another zone that a small group lies beside, if that makes it a scrap."""
    xy = points.tree.data
    inside = members[points.row]
    middle = xy[inside].mean(axis=0)
    radius = np.hypot(*(xy[inside] - middle).T).max() + _FAR_M
    others = np.array(points.tree.query_ball_point(middle, radius))
    others = others[~inside[others]]
    metres = KDTree(xy[inside]).query(xy[others])[0]
    zone = agent[points.row[others]]
    is_own = zone == agent[members.argmax()]
    # Two lines may be up to a step nearer than their points are.
    gap = max(metres[~is_own].min(initial=np.inf) - _FINE_M, 0.0)
    if gap > NEAR_M + 1 or metres[is_own].min(initial=np.inf) <= 2 * gap + NEAR_M:
        return None
    return int(points.row[others[~is_own]][metres[~is_own].argmin()])
