"""Travel: the mean distance from the points of a zone to its depot or its best central junction.

Every shortest-path run here serves all the zones at once, since they share no vertex.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse.csgraph import dijkstra

from geocake.audit.zones import best_of, distance_matrix

if TYPE_CHECKING:
    from geocake.audit.zones import ZoneGraph
    from geocake.model import Floats, Graph, Ints

__all__ = ["total_travel"]

# Small networks can afford more runs. A zone with no more junctions than runs has them all tried.
_FEWEST_RUNS, _MOST_RUNS, _PIECE_VISITS = 20, 96, 1_500_000


def total_travel(graph: Graph, zones: ZoneGraph, depots: Ints | None, n_agents: int) -> Floats:
    """Return, for each zone, its length times its mean distance from its centre.

    The centre of a broken zone lies in its main part, and the other parts are reached from there
    over the whole network. So is all of a zone that does not touch its depot.
    """
    centre = zones.depot_vertices(depots, n_agents)
    search = _CentreSearch(zones, zones.main_vertices(centre), n_agents)
    if (centre[zones.agent] < 0).any():
        centre = np.where(centre < 0, search.run(), centre)
    reach = dijkstra(zones.matrix, indices=centre[centre >= 0], min_only=True)
    origin = zones.place[centre]
    if depots is not None:
        reach[((depots >= 0) & (depots != origin))[zones.agent]] = np.inf
        origin = np.where(depots >= 0, depots, origin)
    if np.isinf(reach).any():
        _reach_over_network(graph, zones, origin, reach)
    return _sum_travel(zones, reach, n_agents)


def _sum_travel(zones: ZoneGraph, reach: Floats, n_agents: int) -> Floats:
    """Add up length times mean distance. A point of a piece is reached by its nearer end."""
    near, far, span = reach[zones.ends[0]], reach[zones.ends[1]], zones.distance
    skew = np.divide((near - far) ** 2, span, out=np.zeros(len(span)), where=span > 0)
    mean = (near + far) / 2 + (span - np.minimum(skew, span)) / 4
    return np.bincount(zones.agent[zones.ends[0]], mean * zones.length, n_agents).astype(np.float64)


def _reach_over_network(graph: Graph, zones: ZoneGraph, origin: Ints, reach: Floats) -> None:
    """Fill in the distance to each vertex that its own zone does not lead to."""
    edge, cut = zones.cut_edge, graph.n_nodes + np.arange(len(zones.cut_edge))
    span, same = graph.distance[edge], np.flatnonzero(edge[1:] == edge[:-1])
    between = span[same] * np.diff(zones.cut_at)[same]
    network = distance_matrix(
        np.r_[graph.tail, graph.tail[edge], graph.head[edge], cut[same]],
        np.r_[graph.head, cut, cut, cut[same + 1]],
        np.r_[graph.distance, span * zones.cut_at, span * (1 - zones.cut_at), between],
        graph.n_nodes + len(cut),
    )
    lost = np.flatnonzero(np.isinf(reach))
    for rows in np.split(lost, np.flatnonzero(np.diff(zones.agent[lost])) + 1):
        distance = dijkstra(network, indices=origin[zones.agent[rows[0]]], min_only=True)
        reach[rows] = distance[zones.place[rows]]


class _CentreSearch:
    """Look for each zone's best junction among the vertices `main`.

    Landmarks spread over a zone estimate the travel from every junction. The most promising ones
    are then measured exactly, so the result is always the true travel from a real junction.
    """

    def __init__(self, zones: ZoneGraph, main: Ints, n_agents: int) -> None:
        self.zones, self.main, self.n_agents = zones, main, n_agents
        self.agent = zones.agent[main]
        halves = np.tile(zones.length, 2) / 2
        self.weight = np.bincount(zones.ends.ravel(), halves).astype(np.float64)
        self.length = self._per_zone(self.weight[main])
        self.centre, self.least = np.full(n_agents, -1), np.full(n_agents, np.inf)
        self.tried = np.zeros(len(zones.agent), dtype=bool)

    def run(self) -> Ints:
        """Return the best vertex found for each zone, or -1 for an empty one."""
        runs = int(np.clip(_PIECE_VISITS // len(self.zones.length), _FEWEST_RUNS, _MOST_RUNS))
        largest = int(np.bincount(self.agent).max())
        if largest <= runs:
            for _ in range(largest):
                self._try(self._untried(np.zeros(len(self.main))))
            return self.centre
        estimate = self._estimate(runs * 3 // 5)
        for _ in range(runs // 5):
            reach, before = self._try(self._untried(estimate))
            self._try(self._tree_median(reach, before))
            # Junctions close to one already measured would tell little that is new.
            typical = self.least[self.agent] / np.maximum(self.length[self.agent], 1e-300)
            estimate[reach[self.main] < 0.1 * typical] *= 1.02
        return self.centre

    def _per_zone(self, values: Floats) -> Floats:
        return np.bincount(self.agent, values, self.n_agents).astype(np.float64)

    def _untried(self, score: Floats) -> Ints:
        return self.main[best_of(np.where(self.tried[self.main], np.inf, score), self.agent)]

    def _try(self, sources: Ints) -> tuple[Floats, Ints]:
        """Measure one vertex of each zone, and keep it if it is the best so far."""
        reach, before, _ = dijkstra(
            self.zones.matrix, indices=sources, min_only=True, return_predecessors=True
        )
        reach[np.isinf(reach)] = 0
        agent = self.zones.agent[sources]
        travel = _sum_travel(self.zones, reach, self.n_agents)[agent]
        better = travel < self.least[agent]
        self.centre[agent[better]], self.least[agent[better]] = sources[better], travel[better]
        self.tried[sources] = True
        return reach, before

    def _estimate(self, count: int) -> Floats:
        """Estimate each junction's travel, with each landmark standing for the lines nearest it."""
        weight, rng = self.weight[self.main], np.random.default_rng(0)
        nearest, cell = np.full(len(weight), np.inf), np.zeros(len(weight), dtype=np.int64)
        rows = []
        for landmark in range(count):
            pull = weight * nearest**2 if landmark else weight
            reach = self._try(self._untried(-pull / rng.exponential(size=len(pull))))[0][self.main]
            cell[reach < nearest] = landmark
            nearest = np.minimum(nearest, reach)
            rows.append(reach.astype(np.float32))
        estimate = np.zeros(len(weight))
        for landmark, row in enumerate(rows):
            held = np.where(cell == landmark, weight, 0)
            mass = self._per_zone(held)
            radius = self._per_zone(held * nearest) / np.maximum(mass, 1e-300)
            estimate += mass[self.agent] * np.hypot(row, radius[self.agent])
        return estimate

    def _tree_median(self, reach: Floats, before: Ints) -> Ints:
        """Return the best junction of each tree of shortest paths, which on a tree is the best."""
        size = len(reach)
        above, below = np.r_[np.where(before < 0, size, before), size], np.r_[self.weight, 0]
        for _ in range(size.bit_length()):  # Each round doubles the depth that `below` adds up.
            if (above == size).all():
                break
            below = below + np.bincount(above, below, size + 1)
            above = above[above]
        held, half = below[self.main], self.length[self.agent] / 2
        return self.main[best_of(np.where(held >= half, held, np.inf), self.agent)]
