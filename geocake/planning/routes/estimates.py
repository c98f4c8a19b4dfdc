"""Estimate what each line adds to a route, so that zones can be drawn before any is routed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.model import Densities
from geocake.model.bridges import find_bridges
from geocake.model.groups import touching_groups
from geocake.model.patches import find_patches

if TYPE_CHECKING:
    from geocake.model import Allocation, Bools, Floats, Instance, Ints
    from geocake.model.driving import Crew
    from geocake.planning.routes.dispatcher import Dispatcher

__all__ = ["TimeEstimate"]

_DEADHEAD = 0.3  # The part of a grid of streets that a good tour drives a second time.
_JOINING = 1.5  # A tour of patches drives their spanning tree between once and twice.
_OUTLYING = 0.1  # A patch whose round trip takes more of a fair part goes to one crew.
_PARCEL = 0.012  # A line that takes more than this part of a route may be cut.
_LEAST_WEIGHT = 1e-3  # A line that can't be served must still go to somebody nearby.


@dataclass(frozen=True, eq=False)
class TimeEstimate:
    """A problem with estimated seconds for its amounts.

    Attributes
    ----------
    instance
        The problem. A quicker crew has a larger target.
    pace
        The seconds that each crew needs for one estimated second.
    isolated
        For each edge, whether the drive to its patch and back is more than a fair part. Each such
        patch is weighed as one crew's whole work.
    """

    instance: Instance
    pace: Floats
    isolated: Bools

    @classmethod
    def of(cls, instance: Instance, dispatcher: Dispatcher) -> TimeEstimate:
        """Estimate the lines of a problem for its crews."""
        speeds = [(crew.work_speed, crew.drive_speed) for crew in dispatcher.crews]
        unlike = dict(zip(speeds, dispatcher.crews, strict=True))
        by_speed = {key: _line_seconds(dispatcher, crew) for key, crew in unlike.items()}
        lines = np.mean(list(by_speed.values()), axis=0)
        pace = np.array([by_speed[key].sum() for key in speeds]) / lines.sum()
        weight, joining = _with_joining(dispatcher, lines, instance.n_agents)

        parent = dispatcher.places.parent
        weight = np.bincount(parent, weight).astype(np.float64)
        # Both crews drive the whole of a line that is cut, so only a long one is worth cutting.
        whole = np.bincount(parent, lines) <= _PARCEL * weight.sum() * instance.targets.min()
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
            units=_with_units(instance, np.bincount(parent, joining > _OUTLYING) > 0),
        )
        return cls(timed, pace, np.bincount(parent, joining > 1) > 0)

    @property
    def parcel_s(self) -> float:
        """The estimate above which a line may be cut."""
        return float(_PARCEL * self.instance.densities.weight.sum() * self.instance.targets.min())

    def held(self, pieces: Allocation) -> Floats:
        """Return the estimate for each agent's pieces."""
        seconds = self.instance.densities.of_pieces(pieces)
        return np.bincount(pieces.agent, seconds, self.instance.n_agents).astype(np.float64)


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


def _with_joining(dispatcher: Dispatcher, lines: Floats, n_agents: int) -> tuple[Floats, Floats]:
    """Spread the drive to each patch over its lines, but never so that it needs a second crew.

    Also returns, for the edges of patches that one crew could serve, the drive there and back in
    fair parts.
    """
    graph = dispatcher.network.graph
    patch, joining_s = find_patches(graph, dispatcher.driving_seconds(dispatcher.crews[0]))
    own_s = np.bincount(patch[patch >= 0], lines[patch >= 0])
    fair_s = (own_s.sum() + _JOINING * joining_s.sum()) / n_agents
    for _ in range(n_agents.bit_length() + 4):  # Each cap lowers the fair part, which soon settles.
        patch_s = np.maximum(own_s, np.minimum(own_s + _JOINING * joining_s, fair_s))
        fair_s = patch_s.sum() / n_agents
    round_trip = 2 * joining_s / fair_s * (own_s < fair_s)
    return lines * (patch_s / own_s)[patch], round_trip[patch] * (patch >= 0)


def _with_units(instance: Instance, outlying: Bools) -> Ints | None:
    """Keep each outlying patch whole, unless a request bears on it. Each crew would drive there."""
    graph = instance.graph
    asked = np.zeros(graph.n_edges, dtype=bool)
    for request in (instance.fixed, instance.units):
        if request is not None:
            asked |= request >= 0
    if instance.barred is not None:
        asked |= instance.barred.any(axis=0)[instance.densities.kind]
    if instance.depots is not None:
        asked |= np.isin(graph.tail, instance.depots) | np.isin(graph.head, instance.depots)
    patch = touching_groups(graph, np.where(outlying, 0, -1))
    whole = outlying & ~np.isin(patch, patch[asked])
    if not whole.any():
        return instance.units
    units = np.full(graph.n_edges, -1) if instance.units is None else instance.units.copy()
    units[whole] = units.max() + 1 + np.unique(patch[whole], return_inverse=True)[1]
    return units
