"""Estimate what each line adds to a route, so that zones can be drawn before any is routed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.model import Densities
from geocake.model.bridges import find_bridges, shortest_paths
from geocake.model.patches import find_patches

if TYPE_CHECKING:
    from geocake.model import Allocation, Bools, Floats, Instance, Ints
    from geocake.model.driving import Crew
    from geocake.planning.routes.dispatcher import Dispatcher

__all__ = ["TimeEstimate"]

_DEADHEAD = 0.3  # The part of a grid of streets that a good tour drives a second time.
_JOINING = 1.5  # A tour of patches drives their spanning tree between once and twice.
_OUTLYING = 0.1  # A patch whose round trip takes more of a fair part goes whole to one crew.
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
        For each edge, its outlying patch, or -1.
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
        lines_s = np.bincount(parent, np.mean(list(by_speed.values()), axis=0))
        pace = np.array([by_speed[key].sum() for key in speeds]) / lines_s.sum()

        driving_s = np.bincount(parent, dispatcher.driving_seconds(dispatcher.crews[0]))
        patch, joining_s = find_patches(graph, driving_s.astype(np.float64))
        patch_s = np.bincount(patch[patch >= 0], lines_s[patch >= 0])
        fair_s = (lines_s.sum() + _JOINING * joining_s.sum()) / instance.n_agents
        is_outlying = (2 * joining_s > _OUTLYING * fair_s) & (patch_s < fair_s / 2)
        weight = lines_s * (1 + _JOINING * joining_s * ~is_outlying / patch_s)[patch]
        outlier = np.where(is_outlying[patch] & (patch >= 0), patch, -1)

        # Both crews drive the whole of a line that is cut, so only a long one is worth cutting.
        whole = (weight <= _PARCEL * weight.sum() * instance.targets.min()) | (outlier >= 0)
        if instance.whole is not None:
            whole |= instance.whole
        # The kinds stay as they are, since they say which lines are barred.
        alike = np.ones_like(instance.densities.rates)
        targets = instance.targets / pace
        timed = replace(
            instance,
            densities=Densities(alike, instance.densities.kind, weight),
            targets=targets / targets.sum(),
            whole=whole,
        )
        return cls(timed, pace, outlier, 2 * joining_s[patch] / fair_s * (outlier >= 0))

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

    def with_outliers_fixed(self, allocation: Allocation) -> Instance:
        """Fix each outlying patch to the nearest zone that has time for the drive, furthest first.

        A revision that handed such a patch on would upset both zones by far more than its estimate.
        """
        instance = self.instance
        graph = instance.graph
        fixed = np.full(graph.n_edges, -1) if instance.fixed is None else instance.fixed.copy()
        spare = instance.targets * self.pace * instance.n_agents / (instance.targets @ self.pace)
        patches, first = np.unique(self.outlier, return_index=True)
        for patch in patches[np.argsort(-self.round_trip[first], kind="stable")]:
            edges = np.flatnonzero(self.outlier == patch)
            if patch < 0 or self._is_spoken_for(edges):
                continue
            away = shortest_paths(graph, graph.tail[edges], graph.distance)[0]
            nearest = np.full(instance.n_agents, np.inf)
            np.minimum.at(nearest, allocation.agent, away[graph.tail[allocation.edge]])
            needed = self.round_trip[edges[0]]
            agent = int(np.lexsort((nearest, spare < min(needed, spare.max() / 1.01)))[0])
            fixed[edges] = agent
            spare[agent] -= needed
        return replace(instance, fixed=fixed) if (fixed >= 0).any() else instance

    def _is_spoken_for(self, edges: Ints) -> bool:
        """Tell whether any request bears on who gets some edges."""
        instance = self.instance
        asked = [ask[edges] >= 0 for ask in (instance.fixed, instance.units) if ask is not None]
        if instance.barred is not None:
            asked.append(instance.barred[:, instance.densities.kind[edges]])
        if instance.depots is not None:
            ends = np.r_[instance.graph.tail[edges], instance.graph.head[edges]]
            asked.append(np.isin(ends, instance.depots))
        return any(each.any() for each in asked)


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
