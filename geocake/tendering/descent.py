"""Lower the cost of a plan by annealing it, first in large clusters and then line by line."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.compiled import new_random_state
from geocake.tendering.annealing import Scratch, Terms, Zones, sweep
from geocake.tendering.items import coarsen

if TYPE_CHECKING:
    from collections.abc import Callable

    from geocake.model import Ints
    from geocake.tendering.annealing import Items
    from geocake.tendering.shares import ShareLimits

__all__ = ["MELT", "POLISH", "Schedule", "descend"]


class Schedule(NamedTuple):
    """How far to coarsen, and how hot to start the coarsest level and the others.

    Temperatures are in typical moves.
    """

    clusters_per_zone: int
    coarsest: float
    finer: float


MELT = Schedule(clusters_per_zone=30, coarsest=1.5, finer=0.25)
"""Hot enough for zones to trade places."""

POLISH = Schedule(clusters_per_zone=200, coarsest=0.12, finer=0.12)
"""Zones stay where they are, and their borders settle."""

_FINAL_HEAT = 0.02  # Hardly any move uphill is still accepted.

# The penalty for passing a limit by one item, in typical moves. Soft limits let a zone take lines
# before it gives others up, and stiff ones bring it back in the end.
_STIFFNESS = (0.01, 0.5)
_FINAL_STIFFNESS = 1e4
_FINAL_SWEEPS = 20

_BIRTH_RATE = 0.02  # Only at the coarsest level. Later, a new zone would be a token one.
_LEAST_SHRINKING = 0.8  # A level that keeps more of the items than this is not worth having.

# Each level gets about this many offers of an item, within a range of sweeps.
_OFFERS = 200_000
_SWEEPS = (20, 200)


def descend(
    items: Items,
    zone: Ints,
    limits: ShareLimits,
    handover: float,
    schedule: Schedule,
    rng: np.random.Generator,
    out_of_time: Callable[[], bool],
) -> Ints:
    """Return the items' zones after one pass from the coarsest clusters down.

    `handover` is what one handover counts as, in money. Zones stay connected. Their shares end as
    near to the limits as single items can bring them.
    """
    largest = 1 / (schedule.clusters_per_zone * max(len(np.unique(zone)), 2))
    levels = [items]
    groups = []
    while True:
        coarse, group = coarsen(levels[-1], zone, largest, rng)
        if len(coarse.shares) > _LEAST_SHRINKING * len(zone):
            break
        coarse_zone = np.zeros(len(coarse.shares), dtype=np.int64)
        coarse_zone[group] = zone
        zone = coarse_zone
        levels.append(coarse)
        groups.append(group)

    heat = schedule.coarsest
    birth_rate = _BIRTH_RATE
    for level in reversed(levels):
        annealer = _Annealer(level, zone, limits, handover, rng)
        annealer.cool(heat, birth_rate, out_of_time)
        birth_rate = 0.0
        heat = schedule.finer
        zone = annealer.zones.zone[groups.pop()] if groups else annealer.quench()
    return zone


class _Annealer:
    """The zones on one level, and the size of a typical move there in money and in length."""

    def __init__(
        self,
        items: Items,
        zone: Ints,
        limits: ShareLimits,
        handover: float,
        rng: np.random.Generator,
    ) -> None:
        n_items, n_agents = items.prices.shape
        n_nodes = len(items.weight)
        self.items = items
        self.limits = limits
        self.handover = handover
        self.zones = Zones(
            zone=zone.copy(),
            share=np.bincount(zone, items.shares, n_agents).astype(np.float64),
            n_solid=np.bincount(zone[items.solid], minlength=n_agents),
        )
        self.work = Scratch(
            stamp=np.zeros(1, dtype=np.int64),
            item_mark=np.zeros(n_items, dtype=np.int64),
            node_mark=np.zeros(n_nodes, dtype=np.int64),
            moving=np.zeros(n_items, dtype=np.int64),
            queue=np.zeros((2, n_nodes + 1), dtype=np.int64),
            random_state=new_random_state(rng),
        )
        self.step = 1 / np.count_nonzero(items.shares)
        border = handover * items.weight.sum() / max(np.count_nonzero(items.weight), 1)
        self.typical = border + _spread(items, self.zones) * self.step

    def cool(self, heat: float, birth_rate: float, out_of_time: Callable[[], bool]) -> None:
        """Sweep while the temperature falls and the limits stiffen."""
        sweeps = int(np.clip(_OFFERS / len(self.items.shares), *_SWEEPS))
        heats = np.geomspace(heat, _FINAL_HEAT, sweeps)
        for now, stiffness in zip(heats, np.geomspace(*_STIFFNESS, sweeps), strict=True):
            if out_of_time():
                return
            self._sweep(now, stiffness, birth_rate)

    def quench(self) -> Ints:
        """Take only moves downhill, while the limits become rigid. Return the zones."""
        for stiffness in np.geomspace(_STIFFNESS[1], _FINAL_STIFFNESS, _FINAL_SWEEPS):
            self._sweep(0.0, stiffness, 0.0)
        return self.zones.zone

    def _sweep(self, heat: float, stiffness: float, birth_rate: float) -> None:
        stiffness *= self.typical / self.step**2
        limits = self.limits
        terms = Terms(self.handover, float(stiffness), limits.least, limits.most, birth_rate)
        sweep(self.items, self.zones, terms, float(heat * self.typical), self.work)


def _spread(items: Items, zones: Zones) -> float:
    """Return how much the agents differ over the lines, apart from their general level of prices.

    It is what moving all the lines would typically gain or lose, once the limits have evened out
    the advantage of an agent who is cheaper on everything.
    """
    prices = items.prices[:, zones.share > 0]
    allowed = np.isfinite(prices)
    prices = np.where(allowed, prices, 0)
    length = np.maximum(items.shares @ allowed, np.finfo(float).tiny)
    relative = prices - np.outer(items.shares, prices.sum(axis=0) / length)
    highest = np.where(allowed, relative, -np.inf).max(axis=1)
    lowest = np.where(allowed, relative, np.inf).min(axis=1)
    return float((highest - lowest)[allowed.any(axis=1)].sum()) / 2
