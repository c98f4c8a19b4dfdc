"""Travel: the mean distance from the points of a zone to its depot or its best central junction."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.audit.distances import ZoneRouter, distances_over_network
from geocake.audit.zones import best_of

if TYPE_CHECKING:
    from geocake.audit.distances import Paths
    from geocake.audit.zones import ZoneGraph
    from geocake.model import Bools, Floats, Ints

__all__ = ["approach", "total_travel"]

# A trial measures one junction of every zone. Small networks can afford more trials: as many as
# visit this number of edges in all. The fewest still find a mesh's centre to within about 0.3%.
_EDGE_VISITS = 1_500_000
_FEWEST_TRIALS = 20
_MOST_TRIALS = 96

# Three trials in five go to landmarks. The rest go in pairs: the most promising junction, and then
# the median of its tree of shortest paths.
_TRIALS_PER_ROUND = 5
_LANDMARKS_PER_ROUND = 3

# A junction within this part of the mean travel from one already measured would tell little that
# is new, so its estimate is raised just enough to let a junction elsewhere go first.
_NEARBY = 0.1
_NEARBY_HANDICAP = 1.02


def total_travel(zones: ZoneGraph, depots: Ints | None, n_zones: int) -> Floats:
    """Return, for each zone, its length times its mean distance from its depot or centre.

    The centre of a broken zone lies in its main part, and the other parts are reached from there
    over the whole network. So is all of a zone that does not hold its depot.
    """
    depot_parts = zones.depot_parts(depots, n_zones)
    in_main_part = zones.in_main_part(depot_parts)
    router = ZoneRouter(zones, in_main_part, n_zones)

    origin = np.full(n_zones, -1) if depots is None else depots
    misses_depot = (origin >= 0) & (depot_parts < 0)
    candidates = in_main_part & (origin[zones.zone] < 0)
    if candidates.any():
        centre = _CentreSearch(zones, router, candidates, n_zones).run()
        origin = np.where(origin < 0, centre, origin)

    metres = router.paths_from(np.where(misses_depot, -1, origin)).metres
    cut_off = np.isinf(metres)
    if cut_off.any():
        start = origin[zones.zone[cut_off]]
        metres[cut_off] = distances_over_network(zones, start, zones.place[cut_off])
    return _sum_travel(zones, metres, n_zones)


def approach(zones: ZoneGraph, yards: Ints | None, n_zones: int) -> Floats:
    """Return the drive from each yard to the nearest point of its zone, or 0 with no yard."""
    metres = np.zeros(n_zones)
    if yards is None:
        return metres
    vertices = np.flatnonzero(yards[zones.zone] >= 0)
    if len(vertices):
        zone = zones.zone[vertices]
        drive = distances_over_network(zones, yards[zone], zones.place[vertices])
        nearest = best_of(drive, zone)
        metres[zone[nearest]] = drive[nearest]
    return metres


def _sum_travel(zones: ZoneGraph, metres: Floats, n_zones: int) -> Floats:
    """Add up length times mean distance, given the distance to each vertex.

    Each point of a piece is reached by its nearer end, so the distance along a piece rises from
    both ends to a peak. `mean` is the area under that, divided by the span.
    """
    to_start = metres[zones.ends[0]]
    to_end = metres[zones.ends[1]]
    span = zones.distance
    skew = np.divide((to_start - to_end) ** 2, span, out=np.zeros(len(span)), where=span > 0)
    mean = (to_start + to_end) / 2 + (span - np.minimum(skew, span)) / 4
    return np.bincount(zones.zone[zones.ends[0]], mean * zones.length, n_zones).astype(np.float64)


class _CentreSearch:
    """Looks for each zone's best junction among its candidate vertices.

    Landmarks spread over a zone estimate the travel from every junction. The most promising ones
    are then measured exactly, so the result is always the true travel from a real junction. A zone
    with no more junctions than there are trials has them all measured.
    """

    def __init__(
        self, zones: ZoneGraph, router: ZoneRouter, candidates: Bools, n_zones: int
    ) -> None:
        self.zones = zones
        self.router = router
        self.n_zones = n_zones
        self.candidates = np.flatnonzero(candidates)
        self.zone = zones.zone[self.candidates]
        # Each vertex stands for half of every piece that ends there.
        halves = np.tile(zones.length, 2) / 2
        self.weight = np.bincount(zones.ends.ravel(), halves).astype(np.float64)
        self.zone_length = self._sum_by_zone(self.weight[self.candidates])
        self.centre = np.full(n_zones, -1)
        self.least_travel = np.full(n_zones, np.inf)
        self.tried = np.zeros(len(zones.zone), dtype=bool)

    def run(self) -> Ints:
        """Return the best place found for each zone, or -1 for one with no candidates."""
        affordable = _EDGE_VISITS // self.zones.graph.n_edges
        trials = int(np.clip(affordable, _FEWEST_TRIALS, _MOST_TRIALS))
        largest = int(np.bincount(self.zone).max())
        if largest <= trials:
            for _ in range(largest):
                self._try(self._best_untried(np.zeros(len(self.candidates))))
            return self.centre

        estimate = self._estimate_travel(trials * _LANDMARKS_PER_ROUND // _TRIALS_PER_ROUND)
        for _ in range(trials // _TRIALS_PER_ROUND):
            paths = self._try(self._best_untried(estimate))
            self._try(self._tree_medians(paths.before))
            mean_travel = self.least_travel[self.zone] / self.zone_length[self.zone]
            estimate[paths.metres[self.candidates] < _NEARBY * mean_travel] *= _NEARBY_HANDICAP
        return self.centre

    def _sum_by_zone(self, values: Floats) -> Floats:
        return np.bincount(self.zone, values, self.n_zones).astype(np.float64)

    def _best_untried(self, score: Floats) -> Ints:
        score = np.where(self.tried[self.candidates], np.inf, score)
        return self.candidates[best_of(score, self.zone)]

    def _try(self, vertices: Ints) -> Paths:
        """Measure one vertex of each zone, and keep it if it is the best so far."""
        zone = self.zones.zone[vertices]
        origin = np.full(self.n_zones, -1)
        origin[zone] = self.zones.place[vertices]
        paths = self.router.paths_from(origin)
        # A part that the centre can't reach counts for nothing in the choice of the centre.
        paths.metres[np.isinf(paths.metres)] = 0
        travel = _sum_travel(self.zones, paths.metres, self.n_zones)
        better = zone[travel[zone] < self.least_travel[zone]]
        self.centre[better] = origin[better]
        self.least_travel[better] = travel[better]
        self.tried[vertices] = True
        return paths

    def _estimate_travel(self, n_landmarks: int) -> Floats:
        """Estimate each junction's travel, with each landmark standing for the lines nearest it."""
        rng = np.random.default_rng(0)
        weight = self.weight[self.candidates]
        to_nearest = np.full(len(weight), np.inf)
        nearest = np.zeros(len(weight), dtype=np.int64)
        to_landmarks = []
        for landmark in range(n_landmarks):
            # As in k-means++, a landmark is drawn with odds that favour lines far from the others.
            odds = weight * to_nearest**2 if landmark else weight
            drawn = self._best_untried(-odds / rng.exponential(size=len(odds)))
            metres = self._try(drawn).metres[self.candidates]
            nearest[metres < to_nearest] = landmark
            to_nearest = np.minimum(to_nearest, metres)
            to_landmarks.append(metres.astype(np.float32))

        estimate = np.zeros(len(weight))
        for landmark, to_landmark in enumerate(to_landmarks):
            in_cell = np.where(nearest == landmark, weight, 0)
            cell_length = self._sum_by_zone(in_cell)
            radius = self._sum_by_zone(in_cell * to_nearest)
            np.divide(radius, cell_length, out=radius, where=cell_length > 0)
            estimate += cell_length[self.zone] * np.hypot(to_landmark, radius[self.zone])
        return estimate

    def _tree_medians(self, before: Ints) -> Ints:
        """Return the median of each zone's tree of shortest paths, which on a tree is the centre.

        It is the vertex with the lightest subtree that holds at least half of the zone.
        """
        top = len(before)  # An extra vertex above all the roots.
        ancestor = np.append(np.where(before < 0, top, before), top)
        subtree = np.append(self.weight, 0)
        for _ in range(top.bit_length()):  # Each round doubles the depth that `subtree` adds up.
            if (ancestor == top).all():
                break
            subtree = subtree + np.bincount(ancestor, subtree, top + 1)
            ancestor = ancestor[ancestor]
        held = subtree[self.candidates]
        holds_half = held >= self.zone_length[self.zone] / 2
        return self.candidates[best_of(np.where(holds_half, held, np.inf), self.zone)]
