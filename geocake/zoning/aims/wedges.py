"""First zones that each have a fair part of every tally, from ham-sandwich cuts.

Where a workload is densest in the centre, no round zone at the edge can have its part of it. Zones
must then be wedges, and annealing can't turn a layout of round zones into those.
"""

from __future__ import annotations

import numpy as np

from geocake.model import Floats, Ints
from geocake.zoning.annealing.paths import grow
from geocake.zoning.annealing.state import Scratch, State
from geocake.zoning.constraints.fill import in_largest_parts, parts_of
from geocake.zoning.multilevel.level import FREE, Level, closed

_DIRECTIONS = 24
"""Cuts are tried in this many directions. Annealing mends what the best of them misses."""

_MOST_LUCK = 0.03
"""A cut may be taken that misses by this much more of a part than the best, so layouts differ."""


def flattened(position: Floats) -> Floats:
    """Return items' positions in the plane of their two longest axes."""
    offset = position - position.mean(axis=0)
    return np.asarray(offset @ np.linalg.eigh(offset.T @ offset)[1][:, -2:])


def wedges(level: Level, xy: Floats, size: Floats, rng: np.random.Generator) -> State:
    """Halve the lines again and again by load, each time across the line that suits the tallies."""
    n = len(size)
    level = closed(level)
    zone = np.full(len(level.length), FREE, dtype=np.int32)
    pending = [(np.flatnonzero(level.is_line), rng.permutation(n))]
    while pending:
        items, zones = pending.pop()
        if len(zones) == 1:
            zone[items] = zones[0]
            continue
        half = len(zones) // 2
        order, cut = _best_cut(level, xy, items, size[zones[:half]].sum() / size[zones].sum(), rng)
        cut = int(np.clip(cut, half, len(items) - len(zones) + half))  # Each zone needs an item.
        pending += [(order[:cut], zones[:half]), (order[cut:], zones[half:])]

    centre = in_largest_parts(level, zone, n, rng)
    part = parts_of(level, zone)
    zone[part != part[centre[zone]]] = FREE
    grow(level, zone, Scratch.for_level(level, rng), np.flatnonzero(zone != FREE))
    state = State.around(centre, zone, size)
    state.scattered[:] = False
    return state


def _best_cut(
    level: Level, xy: Floats, items: Ints, part: float, rng: np.random.Generator
) -> tuple[Ints, int]:
    """Return the items in some direction, and how many of them make up a `part` of the load."""
    amount = level.tallies.amount[items]
    amount = amount[:, amount.any(axis=0)]
    found = []
    for turn in (np.arange(_DIRECTIONS) + rng.random()) / _DIRECTIONS:
        direction = [np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)]
        order = np.argsort(xy[items] @ direction, kind="stable")
        load = np.cumsum(level.bulk[items[order]])
        cut = int(np.searchsorted(load, part * load[-1]))
        miss = np.abs(amount[order[:cut]].sum(axis=0) / amount.sum(axis=0) - part).max(initial=0)
        found.append((miss + _MOST_LUCK * rng.random(), items[order], cut))
    return min(found, key=lambda entry: entry[0])[1:]
