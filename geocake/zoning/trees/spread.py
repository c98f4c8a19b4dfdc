"""A quick stand-in for travel, by which to judge zones that were cut without regard to distance.

Trees are cut with the through edges shrunk to points. So they may join lines that are far apart.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geocake.model import Allocation, Floats, Graph
from geocake.model.bridges import shortest_paths

_LANDMARKS = 6
"""Distances by road from this many outlying nodes place an edge much as coordinates would."""


class Atlas(NamedTuple):
    """A graph with a position for each edge (row), in metres."""

    graph: Graph
    position: Floats

    @classmethod
    def of(cls, graph: Graph) -> Atlas:
        """Place the edges by their distances from nodes that lie far apart."""
        columns: list[Floats] = []
        gap = shortest_paths(graph, 0, graph.distance)[0]
        for _ in range(_LANDMARKS):
            metres = shortest_paths(graph, int(gap.argmax()), graph.distance)[0]
            gap = np.minimum(gap, metres) if columns else metres
            columns.append((metres[graph.tail] + metres[graph.head]) / 2)
        return cls(graph, np.stack(columns, axis=1) / np.sqrt(_LANDMARKS))

    def centres(self, plan: Allocation) -> Floats:
        """Return each agent's mean position."""
        metres = self._metres(plan)
        sums = [np.bincount(plan.agent, metres * along) for along in self.position[plan.edge].T]
        held = np.bincount(plan.agent, metres)
        return np.asarray(np.stack(sums, axis=1) / np.where(held, held, 1)[:, None])

    def spread(self, plan: Allocation) -> float:
        """Return the mean distance of the pieces from the centres of their zones."""
        offset = self.position[plan.edge] - self.centres(plan)[plan.agent]
        # An edge's own length counts too, or a zone of one edge would have no spread at all.
        metres = self._metres(plan)
        return float(np.average(np.linalg.norm(offset, axis=1) + metres / 4, weights=metres))

    def _metres(self, plan: Allocation) -> Floats:
        return np.asarray(self.graph.length[plan.edge] * (plan.end - plan.start))
