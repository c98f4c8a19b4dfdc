"""First zones: spread centres by load, grow cells round them, and match the cells to agents."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment

from geocake.compiled import Index
from geocake.model import Floats, Ints
from geocake.zoning.annealing.paths import distances_from, grow
from geocake.zoning.annealing.state import Scratch, State
from geocake.zoning.multilevel.level import FREE, Level, closed, summed_by

_LANDMARKS = 12
"""Enough to ring a city, so that distances from them place an item much as coordinates would."""

_YARD_WEIGHT = 0.3
"""A zone at the mean distance from an agent's yard fits it as badly as one that is 30% dearer."""

_TINY = 1e-12
"""Added to loads that are divided by, since an item or a zone may weigh nothing."""

_LEAST_DENSITY = 0.01
"""Added before a logarithm, so that a zone which costs an agent nothing has a finite score."""


def landmark_distances(level: Level, rng: np.random.Generator) -> Floats:
    """Place items in space by their distances from a few items that lie far apart."""
    count = len(level.length)
    work = Scratch.for_level(level, rng)
    distances = np.empty((count, _LANDMARKS))
    landmark = int(rng.integers(count))
    for column in range(_LANDMARKS):
        distances[:, column] = distances_from(level, work, np.array([landmark]))
        gap = distances[:, : column + 1].min(axis=1)
        # Far from the others, but not always the farthest, which is often the end of a spur.
        landmark = int(np.argmax(gap * (level.bulk > 0) * rng.uniform(0.5, 1, count)))
    return distances


def spread_centres(
    position: Floats, bulk: Floats, items: Ints, size: Floats, rng: np.random.Generator
) -> Index:
    """Halve the items again and again, by load, and return a central one for each size."""
    centres = np.empty(len(size), dtype=np.int32)
    pending = [(items, rng.permutation(len(size)))]
    while pending:
        items, zones = pending.pop()
        weight = bulk[items] + _TINY
        offset = position[items] - weight @ position[items] / weight.sum()
        if len(zones) == 1:
            centres[zones[0]] = items[np.argmin((offset**2).sum(axis=1))]
            continue
        # One step of power iteration turns a random direction toward the long axis. Cutting
        # across that tends to leave round cells, and different ones each time.
        direction = rng.normal(size=position.shape[1])
        direction = (offset @ direction * weight) @ offset
        order = np.argsort(offset @ direction, kind="stable")
        half = (len(zones) + int(rng.integers(2))) // 2
        wanted = weight.sum() * size[zones[:half]].sum() / size[zones].sum()
        cut = np.searchsorted(np.cumsum(weight[order]), wanted)
        cut = np.clip(cut, half, len(items) - len(zones) + half)  # Each zone needs an item.
        pending.append((items[order[:cut]], zones[:half]))
        pending.append((items[order[cut:]], zones[half:]))
    return centres


def redraw(
    level: Level, state: State, zones: Ints, position: Floats, rng: np.random.Generator
) -> None:
    """Share out the items of some zones, and all free items, among new cells for those zones."""
    items = np.flatnonzero(np.isin(state.zone, [FREE, *zones]))
    lines = items[level.is_line[items]]
    centres = spread_centres(position, level.bulk, lines, state.size[zones], rng)
    state.zone[items] = FREE
    state.zone[centres] = zones
    state.centre[zones] = centres
    state.price[zones] = np.average(state.price[zones], weights=state.size[zones])
    state.scattered[zones] = False
    grow(closed(level), state.zone, Scratch.for_level(level, rng), centres)


def mark_scattered(level: Level, state: State) -> None:
    """Find out which zones need other zones' through items to hold together."""
    work = Scratch.for_level(level, np.random.default_rng(0))
    reached = grow(closed(level), state.zone, work, state.centre)
    state.scattered[:] = np.bincount(state.zone[reached]) < np.bincount(state.zone)


def mismatch(level: Level, state: State, common_load: float) -> Floats:
    """Score every zone (row) for every agent (column): low if it suits, and is the right size."""
    n = len(state.size)
    load = summed_by(state.zone, n, level.loads) @ level.loads.rates.T * state.size
    bulk = np.bincount(state.zone, level.bulk, n)[:, None] + _TINY
    density = np.log(load / bulk + _LEAST_DENSITY)
    resizing = np.log(state.size[:, None] / state.size) ** 2
    suitability = np.sign(common_load) * density * state.size
    return np.asarray(suitability + resizing + _remoteness(level, state))


def _remoteness(level: Level, state: State) -> Floats:
    """Score every zone (row) for every agent (column) by its distance from the agent's yard."""
    n = len(state.size)
    score = np.zeros((n, n))
    length = np.bincount(state.zone, level.length, n) + _TINY
    for row, by_item in enumerate(level.yards.remoteness):
        score[:, level.yards.row == row] = (np.bincount(state.zone, by_item, n) / length)[:, None]
    return _YARD_WEIGHT * state.size * score / (score.mean() or 1)


def rematch(state: State, score: Floats, zones: Ints) -> None:
    """Hand these zones to their agents in the way with the least total score."""
    _, chosen = linear_sum_assignment(score[np.ix_(zones, zones)])
    agent = np.arange(len(state.size))
    agent[zones] = zones[chosen]
    state.zone[:] = agent[state.zone]
    state.centre[agent] = state.centre.copy()
    state.scattered[agent] = state.scattered.copy()
    state.price[agent] = state.price.copy()
