"""Estimate what each line adds to a route, so that zones can be drawn before any is routed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.model import Densities
from geocake.model.bridges import find_bridges
from geocake.model.patches import TOUR_OVER_TREE, find_patches

if TYPE_CHECKING:
    from geocake.model import Allocation, Bools, Floats, Instance, Ints
    from geocake.model.driving import Crew
    from geocake.model.patches import Patches
    from geocake.planning.routes.dispatcher import Dispatcher

__all__ = ["TimeEstimate"]

_DEADHEAD = 0.3  # The part of a grid of streets that a good tour drives a second time.
_OUTLYING = 0.2  # A patch whose round trip takes more of a fair part goes whole to one crew.
_PARCEL = 0.012  # A line that takes more than this part of a route may be cut.
_LEAST_WEIGHT = 1e-3  # A line that can't be served must still go to somebody nearby.


@dataclass(frozen=True, eq=False)
class TimeEstimate:
    """A problem with estimated seconds for its amounts.

    The drive to an outlying patch is in no amount. It is the same for one street there as for all,
    and a search would share it out with them.

    Attributes
    ----------
    instance
        The problem. A quicker crew has a larger target.
    pace
        The seconds that each crew needs for one estimated second.
    outlier
        For each edge, its outlying patch, or -1. Patches that are near each other count as one.
    round_trip
        For each edge of such a patch, the drive there and back, in fair parts. Otherwise 0.
    """

    instance: Instance
    pace: Floats
    outlier: Ints
    round_trip: Floats

    @classmethod
    def of(cls, instance: Instance, dispatcher: Dispatcher) -> TimeEstimate:
        """Estimate the lines of a problem for its crews."""
        graph = instance.graph
        parent = dispatcher.places.parent
        speeds = [(crew.work_speed, crew.drive_speed) for crew in dispatcher.crews]
        unlike = dict(zip(speeds, dispatcher.crews, strict=True))
        by_speed = {key: _line_seconds(dispatcher, crew) for key, crew in unlike.items()}
        lines_s = np.bincount(parent, np.mean(list(by_speed.values()), axis=0)).astype(np.float64)
        pace = np.array([by_speed[key].sum() for key in speeds]) / lines_s.sum()

        driving_s = np.bincount(parent, dispatcher.driving_seconds(dispatcher.crews[0]))
        patches = find_patches(graph, driving_s.astype(np.float64))
        fair_s = (lines_s.sum() + TOUR_OVER_TREE * patches.joining.sum()) / instance.n_agents
        far_s = _OUTLYING * fair_s / 2
        near_s = TOUR_OVER_TREE * patches.joining * (patches.joining <= far_s)
        weight = lines_s * (1 + near_s / _sum_by(patches, lines_s))[patches.patch]

        clusters = patches.clustered(far_s)
        is_outlying = (clusters.joining > 0) & (_sum_by(clusters, weight) < fair_s)
        outlier = np.where(is_outlying[clusters.patch] & ~graph.through, clusters.patch, -1)
        round_trip = 2 * clusters.joining[outlier] / fair_s * (outlier >= 0)

        # The kinds stay as they are, since they say which lines are barred.
        alike = np.ones_like(instance.densities.rates)
        targets = instance.targets / pace
        timed = replace(
            instance,
            densities=Densities(alike, instance.densities.kind, weight),
            targets=targets / targets.sum(),
        )
        return cls(timed, pace, outlier, round_trip)

    @property
    def parcel_s(self) -> float:
        """The estimate above which a line may be cut."""
        return float(_PARCEL * self.instance.densities.weight.sum() * self.instance.targets.min())

    @property
    def isolated(self) -> Bools:
        """For each edge, whether the drive to its patch and back is more than a fair part."""
        return np.asarray(self.round_trip > 1)

    def held(self, pieces: Allocation) -> Floats:
        """Return the estimate for each agent's pieces."""
        seconds = self.instance.densities.of_pieces(pieces)
        return np.bincount(pieces.agent, seconds, self.instance.n_agents).astype(np.float64)

    def with_short_lines_whole(self, allocation: Allocation) -> Allocation:
        """Give a short line that is cut to whoever has most of it. Both would drive it all."""
        is_short = self.instance.densities.weight[allocation.edge] <= self.parcel_s
        largest_first = np.argsort(allocation.start - allocation.end, kind="stable")
        edges, first = np.unique(allocation.edge[largest_first], return_index=True)
        main = allocation.agent[largest_first[first]][np.searchsorted(edges, allocation.edge)]
        return replace(allocation, agent=np.where(is_short, main, allocation.agent)).tidy()

    def posed_for(self, instance: Instance, wanted: Floats) -> Instance:
        """Return a problem in which each agent is to hold the `wanted` estimate.

        A crew with an outlying patch may want next to nothing else, and the search balances such a
        zone badly. So the patch is weighed up, until its zone is as large as the others.
        """
        weight = instance.densities.weight.copy()
        wanted = wanted.copy()
        if instance.fixed is not None:
            edges = np.flatnonzero((self.outlier >= 0) & (instance.fixed >= 0))
            agents, first = np.unique(instance.fixed[edges], return_index=True)
            padding = (np.median(wanted) - wanted[agents]).clip(min=0)
            weight[edges[first]] += padding
            wanted[agents] += padding
        densities = replace(instance.densities, weight=weight)
        return replace(instance, densities=densities, targets=wanted / wanted.sum())


def _sum_by(patches: Patches, seconds: Floats) -> Floats:
    lines = patches.patch >= 0
    return np.bincount(patches.patch[lines], seconds[lines]).astype(np.float64)


def _line_seconds(dispatcher: Dispatcher, crew: Crew) -> Floats:
    """Return the time to serve each edge, with the dead-heading that usually comes with it."""
    graph = dispatcher.network.graph
    drive_s = dispatcher.turns.step_seconds(crew, 2 * np.arange(graph.n_edges))
    serve_s = dispatcher.service_seconds(crew)
    seconds = np.where(serve_s > 0, serve_s, _LEAST_WEIGHT * drive_s)
    if dispatcher.terms.options.sides == "one":  # A dead end is driven twice, whatever the tour.
        again = np.where(find_bridges(graph).is_bridge, 1.0, _DEADHEAD)
        seconds += again * drive_s * (serve_s > 0)
    return np.asarray(seconds * ~graph.through)
