"""Join each agent's required items by paths that no two agents share.

Agents bid for contested items in rounds, at prices that rise while the contest lasts, as in the
PathFinder method of routing circuits.
"""

from __future__ import annotations

import numpy as np

from geocake.compiled import Index
from geocake.model import Ints
from geocake.zoning.annealing.paths import grow
from geocake.zoning.annealing.state import Scratch
from geocake.zoning.multilevel.level import FREE, Level, index

_ROUNDS = 12
"""Prices grow so fast that a contest which outlasts this many rounds is not about price."""

_DRAFT_PRICE = 0.2
"""An item of the agent's own draft zone costs this share of any other, so paths stay at home."""

_CROWDING_GROWTH = 3.0
"""Each round multiplies by this the surcharge on an item that others are using now."""

_HISTORY_GROWTH = 2.0
"""Each round multiplies by this the lasting surcharge that a contest leaves on an item."""

_LEAST_STEP = 0.01
"""Every item costs at least this share of a typical one, so that prices bite on all of them."""

_PATIENCE = _ROUNDS // 3
_OTHER_GOALS = 3
"""After `_PATIENCE` rounds, an agent that still loses considers this many other goals."""


def trace(parent: Index, ends: Ints) -> Ints:
    """Return all items on the ways back from the ends to the sources of the last flood."""
    on_way = np.zeros(len(parent), dtype=bool)
    while len(ends):
        on_way[ends] = True
        above = np.unique(parent[ends])
        ends = above[(above != FREE) & ~on_way[above]].astype(np.int64)
    return np.flatnonzero(on_way)


def negotiate(
    level: Level,
    held: Index,
    draft: Index,
    trips: dict[int, tuple[Ints, Ints]],
    work: Scratch,
    rng: np.random.Generator | None = None,
) -> dict[int, Ints]:
    """Return a set of items for each agent, which joins its sources to every goal it can reach.

    `trips` gives each agent's sources and goals. No agent may use an item that another has `held`,
    and each prefers those of its zone in the `draft`. Where bidding settles nothing, sets overlap.
    With `rng`, goals are only wishes, and an agent that keeps losing takes an easier one instead.
    Through items are open to all, so they are left out of the sets.
    """
    wiring = level.wiring
    rules = level.rules
    users = np.zeros(len(held))
    history = np.zeros(len(held))
    step = wiring.member_reach + _LEAST_STEP * wiring.member_reach.mean() + 1e-9
    ways = {agent: np.empty(0, np.int64) for agent in trips}
    for turn in range(_ROUNDS):
        for agent, (sources, goals) in trips.items():
            if turn and users[ways[agent]].max(initial=0) < 2:
                continue
            users[ways[agent]] -= 1
            price = np.where(draft == agent, _DRAFT_PRICE, 1) * (1 + history)
            price *= 1 + _CROWDING_GROWTH**turn * users
            reach = step * price[wiring.member_item]
            priced = wiring._replace(member_reach=reach, pin_reach=np.zeros(len(reach)))
            closed = ((held != FREE) & (held != agent)) | rules.banned[agent, rules.ban]
            # The agent floods zone 0, which is all that is not closed to it.
            reached = grow(level._replace(wiring=priced), index(closed), work, sources)
            ends = goals[np.isin(goals, reached)]
            if rng is not None and (turn >= _PATIENCE or not len(ends)):
                ends = np.r_[ends, rng.choice(reached[~level.through[reached]], _OTHER_GOALS)]
                ends = ends[[np.argmin(work.depth[ends])]]
            way = trace(work.parent, ends)
            ways[agent] = way[~level.through[way]]
            users[ways[agent]] += 1
        if users.max() < 2:
            break
        history += (users > 1) * _HISTORY_GROWTH**turn
    return ways
