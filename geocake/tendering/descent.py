"""Lower the cost of a plan by annealing it, first in large clusters and then line by line."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.tendering.annealing import Terms, sweep
from geocake.tendering.items import coarser_items
from geocake.zoning.annealing.state import Scratch, State
from geocake.zoning.multilevel.level import FREE, index

if TYPE_CHECKING:
    from collections.abc import Callable

    from geocake.compiled import Index
    from geocake.model import Floats
    from geocake.tendering.annealing import Items
    from geocake.tendering.shares import ShareLimits
    from geocake.zoning.effort import Effort

__all__ = ["MELT", "POLISH", "Schedule", "descend"]


class Schedule(NamedTuple):
    """How far to coarsen, and how hot to start the coarsest level and the others.

    Temperatures are in typical moves.
    """

    clusters_per_zone: int
    coarsest: float
    finer: float


MELT = Schedule(clusters_per_zone=40, coarsest=1.5, finer=0.25)
"""Hot enough for zones to trade places."""

POLISH = Schedule(clusters_per_zone=270, coarsest=0.12, finer=0.12)
"""Zones stay where they are, and their borders settle."""

_FINAL_HEAT = 0.02  # Hardly any move uphill is still accepted.

# The penalty for passing a limit by one item, in typical moves. Soft limits let a zone take lines
# before it gives others up, and stiff ones bring it back in the end.
_STIFFNESS = (0.01, 0.5)
_FINAL_STIFFNESS = 1e4
_FINAL_SWEEPS = 10

_BIRTH_RATE = 0.02  # Only at the coarsest level. Later, a new zone would be a token one.

# Each level gets about this many offers of an item, within a range of sweeps.
_OFFERS = 120_000
_SWEEPS = (10, 200)


def descend(
    items: Items,
    zone: Index,
    limits: ShareLimits,
    handover: float,
    schedule: Schedule,
    effort: Effort,
) -> Index:
    """Return the items' zones after one pass from the coarsest clusters down.

    `handover` is what one handover counts as, in money. Zones stay connected. Their shares end as
    near to the limits as single items can bring them.
    """
    n_clusters = schedule.clusters_per_zone * max(len(np.unique(zone)), 2)
    levels = [items]
    groups = []
    for coarse, group in coarser_items(items, zone, n_clusters, effort):
        coarse_zone = index(np.zeros(len(coarse.shares), dtype=np.int64))
        coarse_zone[group] = zone
        zone = coarse_zone
        levels.append(coarse)
        groups.append(group)

    heat = schedule.coarsest
    birth_rate = _BIRTH_RATE
    for level in reversed(levels):
        annealer = _Annealer(level, zone, limits, handover, effort.rng)
        annealer.cool(heat, birth_rate, effort.past)
        birth_rate = 0.0
        heat = schedule.finer
        zone = annealer.state.zone[groups.pop()] if groups else annealer.quench()
    return zone


class _Annealer:
    """The zones on one level, and the size of a typical move there in money and in length."""

    def __init__(
        self,
        items: Items,
        zone: Index,
        limits: ShareLimits,
        handover: float,
        rng: np.random.Generator,
    ) -> None:
        n_agents = items.prices.shape[1]
        self.items = items
        self.limits = limits
        self.handover = handover
        self.everyone = np.ones(n_agents, dtype=bool)
        # Travel has no price, so the zones need no centres.
        self.state = State.around(index(np.full(n_agents, FREE)), zone.copy(), np.ones(n_agents))
        self.state.load[:] = np.bincount(zone, items.shares, n_agents)
        held = np.bincount(zone, minlength=n_agents)
        self.work = Scratch.for_level(items.level, rng)._replace(held=held)
        self.step = 1 / np.count_nonzero(items.shares)
        border = handover * items.weight.sum() / max(np.count_nonzero(items.weight), 1)
        self.typical = border + _spread(items, self.state.load) * self.step

    def cool(self, heat: float, birth_rate: float, out_of_time: Callable[[], bool]) -> None:
        """Sweep while the temperature falls and the limits stiffen."""
        sweeps = int(np.clip(_OFFERS / len(self.items.shares), *_SWEEPS))
        heats = np.geomspace(heat, _FINAL_HEAT, sweeps)
        for now, stiffness in zip(heats, np.geomspace(*_STIFFNESS, sweeps), strict=True):
            if out_of_time():
                return
            self._sweep(now, stiffness, birth_rate)

    def quench(self) -> Index:
        """Take only moves downhill, while the limits become rigid. Return the zones."""
        for stiffness in np.geomspace(_STIFFNESS[1], _FINAL_STIFFNESS, _FINAL_SWEEPS):
            self._sweep(0.0, stiffness, 0.0)
        return self.state.zone

    def _sweep(self, heat: float, stiffness: float, birth_rate: float) -> None:
        stiffness *= self.typical / self.step**2
        limits = self.limits
        terms = Terms(self.handover, float(stiffness), limits.least, limits.most, birth_rate)
        sweep(self.items, self.state, self.work, self.everyone, terms, float(heat * self.typical))


def _spread(items: Items, shares: Floats) -> float:
    """Return how much the agents differ over the lines, apart from their general level of prices.

    It is what moving all the lines would typically gain or lose, once the limits have evened out
    the advantage of an agent who is cheaper on everything.
    """
    prices = items.prices[:, shares > 0]
    allowed = np.isfinite(prices)
    prices = np.where(allowed, prices, 0)
    length = np.maximum(items.shares @ allowed, np.finfo(float).tiny)
    relative = prices - np.outer(items.shares, prices.sum(axis=0) / length)
    highest = np.where(allowed, relative, -np.inf).max(axis=1)
    lowest = np.where(allowed, relative, np.inf).min(axis=1)
    return float((highest - lowest)[allowed.any(axis=1)].sum()) / 2
