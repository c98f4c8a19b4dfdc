"""Cluster items into ever coarser levels, on which borders can move far in few steps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geocake.model import Floats, Ints
from geocake.zoning.annealing.annealer import survey
from geocake.zoning.annealing.paths import grow
from geocake.zoning.annealing.state import Scratch, State
from geocake.zoning.compiled import Index, kernel
from geocake.zoning.multilevel.level import (
    FREE,
    Level,
    Loads,
    Rules,
    Wiring,
    index,
    pin_items,
    summed_by,
    wire,
)

_SHRINK = 3.0
"""The most that one step divides the number of items by."""

_TRIPS = 6
"""The number of trees of shortest paths from which traffic is estimated."""


class Step(NamedTuple):
    """A coarser level, with each finer item's cluster and each cluster's central item."""

    level: Level
    cluster: Index
    middle: Index


def coarsen(
    level: Level, n_items: int, rng: np.random.Generator, apart: Sequence[Index] = ()
) -> list[Step]:
    """Return levels from fine to coarse, down to about `n_items`.

    Items share a cluster only if their rules agree, and their values in each array of `apart`.
    """
    steps: list[Step] = []
    rules, count = level.rules, len(level.length)
    family = rules.locked.astype(np.int64)
    for mark in (rules.ban, rules.home + 1, *apart):
        family = family * (int(mark.max()) + 1) + mark
    traffic = _traffic(level, rng)
    while count > 1.3 * n_items:
        cluster = _clusters(level, family, max(n_items, int(count / _SHRINK)), rng)
        if cluster.max() + 1 > 0.85 * count:
            break
        steps.append(_contract(level, cluster, traffic, rng))
        traffic = np.bincount(cluster, traffic).astype(np.float64)
        level, family = steps[-1].level, family[steps[-1].middle]
        count = len(family)
    return steps


def _traffic(level: Level, rng: np.random.Generator) -> Floats:
    """Estimate how much each item serves as a through road."""
    count, work = len(level.length), Scratch.for_level(level, rng)
    traffic = np.zeros(count)
    for source in rng.integers(count, size=(_TRIPS, 1)):
        grow(level, np.zeros(count, dtype=np.int32), work, source)
        traffic += np.sqrt(work.below)
    return traffic


def _clusters(level: Level, family: Ints, wanted: int, rng: np.random.Generator) -> Index:
    count = len(family)
    mass = level.bulk / level.bulk.mean() + 0.1
    # Small items choose first, in a random order that keeps neighbours in memory together.
    block = np.arange(count) >> 14
    order = index(np.argsort(block + rng.random(count) * np.minimum(mass, 2) / 2, kind="stable"))
    leader, pull = index(np.arange(count)), np.zeros(count)
    alone = np.ones(count, dtype=np.int32)
    _merge(level.wiring, family, order, mass, 2.5 * count / wanted, wanted, leader, alone, pull)
    return index((np.cumsum(leader == np.arange(count)) - 1)[leader])


@kernel
def _merge(
    wiring: Wiring,
    family: Ints,
    order: Index,
    mass: Floats,
    heaviest: float,
    wanted: int,
    leader: Index,
    alone: Index,
    pull: Floats,
) -> None:
    """Let each item that is still alone join the cluster with most junctions for its mass."""
    count = len(order)
    for item in order:  # `pull` is all zero between items, and a leader leads itself.
        if not alone[item] or count <= wanted:
            continue
        best, strongest = FREE, 0.0
        for final in range(2):  # Once to add up the pulls, and once to compare and clear them.
            for pin in range(wiring.first_pin[item], wiring.first_pin[item + 1]):
                joint = wiring.pin_joint[pin]
                first, last = wiring.first_member[joint], wiring.first_member[joint + 1]
                for member in range(first, last):
                    other = leader[wiring.member_item[member]]
                    if not final:
                        pull[other] += wiring.junctions[joint] / (last - first - 1)
                        continue
                    strength, pull[other] = pull[other] / (mass[other] + mass[item]), 0.0
                    fits = mass[other] + mass[item] <= heaviest and family[other] == family[item]
                    if other != item and fits and strength > strongest:
                        best, strongest = other, strength
        if best != FREE:
            leader[item], alone[best] = best, 0
            mass[best] += mass[item]
            count -= 1


def _contract(level: Level, cluster: Index, traffic: Floats, rng: np.random.Generator) -> Step:
    """Make an item of each cluster, with its middle where the through traffic runs."""
    count, wiring, rules = int(cluster.max()) + 1, level.wiring, level.rules
    middle = np.empty(count, dtype=np.int32)
    by_traffic = np.argsort(traffic, kind="stable")
    middle[cluster[by_traffic]] = by_traffic
    inside = State.around(middle, cluster, np.ones(count))
    weightless = level.loads._replace(first_part=np.zeros_like(level.loads.first_part))
    survey(level._replace(length=traffic, loads=weightless), inside)

    item = pin_items(wiring)
    reach = inside.depth[item] + wiring.pin_reach
    joints = wiring.pin_joint.astype(np.int64)
    coarse = wire(count, cluster[item].astype(np.int64), joints, reach, wiring.junctions)
    return Step(
        Level(
            wiring=_merge_joints(coarse, rng),
            loads=_sum_loads(level.loads, cluster, count),
            rules=Rules(rules.locked[middle], rules.ban[middle], rules.banned, rules.home[middle]),
            length=np.bincount(cluster, level.length).astype(np.float64),
            bulk=np.bincount(cluster, level.bulk).astype(np.float64),
        ),
        cluster,
        middle,
    )


def _merge_joints(wiring: Wiring, rng: np.random.Generator) -> Wiring:
    """Make one joint of all that have the same members. The one on the shortest way stands in."""
    count, starts = len(wiring.first_pin) - 1, wiring.first_member[:-1]
    if not len(starts):
        return wiring
    signature = np.add.reduceat(rng.integers(2**63, size=count)[wiring.member_item], starts)
    order = np.lexsort((np.add.reduceat(wiring.member_reach, starts), signature))
    firsts = np.flatnonzero(np.r_[True, np.diff(signature[order]) != 0])
    junctions = np.zeros(len(starts))
    junctions[order[firsts]] = np.add.reduceat(wiring.junctions[order], firsts)
    kept = junctions[wiring.pin_joint] > 0
    joint = wiring.pin_joint[kept].astype(np.int64)
    return wire(count, pin_items(wiring)[kept], joint, wiring.pin_reach[kept], junctions)


def _sum_loads(loads: Loads, cluster: Index, count: int) -> Loads:
    """Add up weights by kind or, where that is no larger, tabulate each zone's load by cluster."""
    table, rates = summed_by(cluster, count, loads), loads.rates
    if count < table.nnz and count * len(rates) <= max(table.nnz, rates.size, 2**20):
        rates = np.ascontiguousarray((table @ rates.T).T)
        table = sparse.eye_array(count, format="csr")
    return Loads(index(table.indptr), index(table.indices), table.data, rates)
