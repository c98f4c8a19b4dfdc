"""A draft in which each agent reaches across the network to the lines that it is cheapest on.

Annealing readily withdraws a zone from where it does not pay, but can't push it through a rival's
district to lines beyond. So this draft starts with too much reach, and not too little.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.zoning.annealing.paths import grow
from geocake.zoning.annealing.state import Scratch
from geocake.zoning.multilevel.level import FREE, index, pin_items

if TYPE_CHECKING:
    from geocake.compiled import Index
    from geocake.model import Bools, Floats, Ints
    from geocake.tendering.annealing import Items
    from geocake.tendering.relaxation import Relaxed
    from geocake.zoning.multilevel.level import Level

__all__ = ["weave"]

# Few destinations leave room for the other backbones, and many reach more. Drafts try both.
_DESTINATIONS = (15, 30, 100)
_DETOUR = 0.02  # What a route pays for length alone, as a part of the mean rate.
_TOLL = 10.0  # For a line on a rival's rehearsed route, in multiples of the mean rate.
_LEAST_SHARE = 1e-9
_TIE = 1e-6  # Noise that decides among agents whom the surcharges make equal.


def weave(items: Items, relaxed: Relaxed, rng: np.random.Generator) -> Index | None:
    """Give each agent a backbone, and grow the zones from those. Return None if requests fail."""
    level = items.level
    surcharge = relaxed.on_most - relaxed.on_least
    prices = items.prices + np.outer(items.shares, surcharge)
    mean_rate = float(np.abs(prices.min(axis=1)).sum()) or 1.0
    prices += np.outer(items.shares * mean_rate * _TIE, rng.random(len(surcharge)))
    agents = np.flatnonzero(relaxed.shares > _LEAST_SHARE)
    prices = prices[:, agents]
    regret = np.where(np.isfinite(prices), prices, np.nan)
    regret = np.nan_to_num(regret - prices.min(axis=1)[:, None], nan=np.inf)
    allowed = np.isfinite(regret)
    rivals = np.where(allowed, regret, 0).sum(axis=1) / np.maximum(allowed.sum(axis=1), 1)

    # What only one agent may have is reserved for it. That covers fixed lines and depots.
    exclusive = allowed.sum(axis=1) == 1
    usable = allowed & ~level.through[:, None]
    advantage = np.where(usable, np.maximum(rivals[:, None] - regret, 0), 0)
    count = int(rng.choice(_DESTINATIONS))
    destinations = [_draw(column, count, rng) for column in advantage.T]
    toll = mean_rate * items.shares
    cost = np.where(allowed, regret + _DETOUR * toll[:, None], np.inf)
    order = rng.permutation(len(agents))

    # Two backbones can't share a line. In a rehearsal they may, at a toll, which steers each one
    # away from where a later one has no choice.
    rehearsed = np.zeros(cost.shape, dtype=bool)
    zone = index(np.full(len(items.shares), FREE))
    for is_final in (False, True):
        for column in order:
            rehearsed[:, column] = False
            own_cost = cost[:, column] + _TOLL * toll * rehearsed.sum(axis=1)
            own_cost[zone >= 0] = np.inf
            required = usable[:, column] & exclusive
            backbone = _backbone(level, own_cost, np.flatnonzero(required), destinations[column])
            if backbone is None:
                return None
            # Through items stay open to every firm, so no backbone reserves them.
            backbone = backbone[~level.through[backbone]]
            rehearsed[backbone, column] = True
            if is_final:
                zone[backbone] = agents[column]

    # Each agent first takes what it is cheapest on, and the rest goes to the nearest.
    may_have = np.ascontiguousarray(np.isfinite(items.prices.T))
    work = Scratch.for_level(level, rng)
    favourite = agents[regret.argmin(axis=1)]
    for agent in agents:
        _spread(level, zone, work, zone == agent, may_have & (level.through | (favourite == agent)))
    _spread(level, zone, work, zone != FREE, may_have)
    for agent in agents:  # An agent may have been held up by a rival on a through edge.
        if (zone[level.is_line] == FREE).any():
            _spread(level, zone, work, zone == agent, may_have)
    # The depot of an agent who wins nothing is all that may be left over.
    return None if (items.shares[zone < 0] > 0).any() else zone


def _spread(level: Level, zone: Index, work: Scratch, sources: Bools, may_have: Bools) -> None:
    """Grow zones from some of their items, over the free ones that each agent may have."""
    rules = level.rules._replace(ban=index(np.arange(len(zone))), banned=~may_have)
    grow(level._replace(rules=rules), zone, work, np.flatnonzero(sources))


def _draw(advantage: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Draw some items, in proportion to an agent's advantage on them."""
    if not advantage.any():
        return np.zeros(0, dtype=np.int64)
    return rng.choice(len(advantage), count, p=advantage / advantage.sum())


def _backbone(level: Level, cost: Floats, required: Ints, destinations: Ints) -> Ints | None:
    """Return a tree of cheapest routes to all required items, and to what destinations it can."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components, dijkstra

    n_items = len(cost)
    wanted = np.r_[required, destinations[np.isfinite(cost[destinations])]]
    if not len(wanted):
        return required

    # Items and joints are both vertices here. Half of an item's cost is paid at each side of it.
    wiring = level.wiring
    item = pin_items(wiring)
    usable = np.isfinite(cost[item])
    size = n_items + len(wiring.junctions)
    steps = cost[item[usable]] / 2 + np.finfo(float).tiny
    ways = csr_array((steps, (item[usable], n_items + wiring.pin_joint[usable])), (size, size))
    # Earlier backbones may have fenced parts off. Start in the one with the most destinations.
    part = connected_components(ways, directed=False)[1][wanted]
    root = wanted[0] if len(required) else wanted[np.bincount(part)[part].argmax()]
    distance, previous = dijkstra(ways, False, root, return_predecessors=True)
    if np.isinf(distance[required]).any():
        return None

    on_tree = np.zeros(size, dtype=bool)
    frontier = wanted[np.isfinite(distance[wanted])]
    while len(frontier):
        on_tree[frontier] = True
        frontier = previous[frontier]
        frontier = frontier[(frontier >= 0) & ~on_tree[np.maximum(frontier, 0)]]
    return np.flatnonzero(on_tree[:n_items])
