"""Grow zones over everything that is free, going round the agents that are barred from it."""

from __future__ import annotations

import numpy as np

from geocake.compiled import Index
from geocake.errors import InputError
from geocake.model import Instance, Ints
from geocake.model.groups import components
from geocake.zoning.annealing.paths import grow
from geocake.zoning.annealing.state import Scratch
from geocake.zoning.constraints.conflicts import listed
from geocake.zoning.constraints.corridors import trace
from geocake.zoning.multilevel.level import FREE, Level, index, pin_items

_ATTEMPTS = 20
"""Paths laid for one bar can cut another zone in two, so filling is tried this many times."""


def places_of(level: Level) -> Ints:
    """Return each joint's place. Joints that through items join are one place, for every zone."""
    wiring = level.wiring
    n_joints = len(wiring.junctions)
    item = pin_items(wiring)
    shared = level.through[item]
    joints = wiring.pin_joint[shared].astype(np.int64)
    return components(n_joints + len(level.length), joints, n_joints + item[shared])[:n_joints]


def parts_of(level: Level, zone: Index) -> Ints:
    """Return each item's connected part of its zone, or of the free items."""
    wiring = level.wiring
    item = pin_items(wiring)
    # Tie each item to the first one of its zone at each of its places.
    key = places_of(level)[wiring.pin_joint] * (int(zone.max()) + 2) + zone[item] + 1
    _, first, contact = np.unique(key, return_index=True, return_inverse=True)
    return components(len(zone), item, item[first][contact])


def in_largest_parts(level: Level, zone: Index, n: int, rng: np.random.Generator) -> Index:
    """Draw a line from the heaviest part of each zone. An empty zone gets `FREE`."""
    part = parts_of(level, zone)
    items = rng.permutation(np.flatnonzero((zone != FREE) & level.is_line))
    items = items[np.argsort(np.bincount(part, level.bulk)[part[items]], kind="stable")]
    chosen = np.full(n, FREE, dtype=np.int32)
    chosen[zone[items]] = items  # The last to be written stays, and that is the heaviest.
    return chosen


def fill(
    instance: Instance,
    level: Level,
    zone: Index,
    held: Index,
    root: Index,
    rng: np.random.Generator,
) -> None:
    """Free whatever is cut off from its zone's root, and grow the zones until nothing is free.

    Items that are `held` keep their zones. A root that is not held may be moved.
    """
    rules = level.rules
    work = Scratch.for_level(level, rng)
    for _ in range(_ATTEMPTS):
        part = parts_of(level, zone)
        zone[(zone != FREE) & (part != part[root[zone]])] = FREE
        grow(level, zone, work, np.flatnonzero(zone != FREE))
        if zone.min() != FREE:
            return
        stuck = rules.banned[:, rules.ban[zone == FREE].max()]
        _lay_paths(level, zone, held, work)
        root[:] = np.where(held[root] == FREE, in_largest_parts(level, zone, len(root), rng), root)
        if root.min() == FREE:
            break
    barred = listed(instance, np.flatnonzero(stuck))
    raise InputError(
        f"No connected zone was found that can take all the lines barred to {barred}: other "
        "barred or fixed lines are in the way. Replace a 'no' in the agents file by a rate, or "
        "fix fewer lines."
    )


def _lay_paths(level: Level, zone: Index, held: Index, work: Scratch) -> None:
    """Reach each free part, across the zones barred from it, from the nearest zone that is not."""
    rules = level.rules
    free = zone == FREE
    part = parts_of(level, zone)
    for ban in np.unique(rules.ban[free & (rules.ban > 0)]):
        source = (zone != FREE) & ~rules.banned[zone, ban]
        claim = index(np.where(source, zone, held))
        reached = grow(level, claim, work, np.flatnonzero(source))
        goals = reached[free[reached] & (rules.ban[reached] == ban)].astype(np.int64)
        nearest_of_each_part = goals[np.unique(part[goals], return_index=True)[1]]
        way = trace(work.parent, nearest_of_each_part)
        way = way[~level.through[way]]
        zone[way] = claim[way]
