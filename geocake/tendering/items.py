"""The levels of `geocake.zoning`, with each agent's price for each of their items.

Clusters are sized by length, which is what the caps limit. Through edges are given out only in
name, so that borders can be counted along them, which keeps zones compact by road.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.model import Allocation, Instance
from geocake.tendering.annealing import Items
from geocake.tendering.relaxation import prices_of
from geocake.zoning.annealing.paths import grow
from geocake.zoning.annealing.state import Scratch
from geocake.zoning.multilevel.coarsen import coarsen
from geocake.zoning.multilevel.finest import finest_level
from geocake.zoning.multilevel.level import FREE, index, items_of, pin_items
from geocake.zoning.multilevel.subdivide import subdivide

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.compiled import Index
    from geocake.model import Floats
    from geocake.zoning.effort import Effort
    from geocake.zoning.multilevel.level import Level
    from geocake.zoning.multilevel.subdivide import Subdivision

__all__ = ["FinestItems", "coarser_items", "handovers", "lay_out"]

_FEWEST_ZONES = 8
"""Lines are cut as finely as for this many equal zones, so that shares can change in steps."""

_STREET_WEIGHT = 0.5  # Added to a handover that splits a street, so that borders keep it whole.


class FinestItems(NamedTuple):
    """The finest items, the zone that each starts in, and the stretches that they are made of."""

    items: Items
    zone: Index
    stretches: Subdivision


def lay_out(instance: Instance, plan: Allocation) -> FinestItems:
    """Turn a complete plan into items."""
    by_length = replace(
        Instance.plain(instance.graph, _FEWEST_ZONES),
        whole=instance.whole,
        fixed=instance.fixed,
        units=instance.units,
        streets=instance.streets,
    )
    stretches = subdivide(by_length, plan)
    level = finest_level(replace(stretches.instance, depots=instance.depots))
    item = items_of(stretches.instance)
    owner = stretches.owners(plan)
    pieces = Allocation(stretches.parent, stretches.start, stretches.end, owner)

    # A depot is an item of no length that only its own agent may have.
    depots = np.full(instance.n_agents, -1) if instance.depots is None else instance.depots
    holders = np.flatnonzero(depots >= 0)
    depot_prices = np.where(holders[:, None] == np.arange(instance.n_agents), 0, np.inf)
    prices = np.r_[_sum_by(index(item), prices_of(instance, pieces)), depot_prices]

    zone = index(np.r_[np.full(item.max() + 1, FREE), holders])
    zone[item] = owner
    if (zone == FREE).any():  # Each through edge goes to the nearest zone.
        unbarred = level.rules._replace(banned=np.zeros((instance.n_agents, 1), dtype=bool))
        work = Scratch.for_level(level, np.random.default_rng(0))
        grow(level._replace(rules=unbarred), zone, work, np.flatnonzero(zone != FREE))
    return FinestItems(_priced(level, prices), zone, stretches)


def coarser_items(
    items: Items, zone: Index, count: int, effort: Effort
) -> Iterator[tuple[Items, Index]]:
    """Yield ever fewer clusters, down to about `count`, with the cluster of each finer item.

    A cluster lies in one zone. Its lines have the same cheapest agent, so that it is worth moving
    as a whole, and the same bars, so that a single barred line does not hold back its neighbours.
    Through edges keep to themselves, and so stay open to every zone.
    """
    marks = effort.rng.integers(1, 2**62, size=(2, items.prices.shape[1]))
    sort = np.isfinite(items.prices) @ marks[0] + marks[1, items.prices.argmin(axis=1)]
    sort = index(np.unique(np.where(items.level.through, 0, sort), return_inverse=True)[1])
    for step in coarsen(items.level, count, effort, apart=(zone, sort)):
        items = _priced(step.level, _sum_by(step.cluster, items.prices))
        yield items, step.cluster


def handovers(items: Items, zone: Index) -> float:
    """Return the weight of all handovers. Where k zones meet, that counts k - 1 times."""
    wiring = items.level.wiring
    n_agents = items.prices.shape[1]
    meetings = np.unique(wiring.pin_joint.astype(np.int64) * n_agents + zone[pin_items(wiring)])
    return float(items.weight[meetings // n_agents].sum() - items.weight.sum())


def _priced(level: Level, prices: Floats) -> Items:
    weight = level.wiring.junctions + _STREET_WEIGHT * level.wiring.streets
    return Items(level, np.ascontiguousarray(prices), level.length / level.length.sum(), weight)


def _sum_by(group: Index, table: Floats) -> Floats:
    return np.column_stack([np.bincount(group, column) for column in table.T])
