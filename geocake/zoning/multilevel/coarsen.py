"""Cluster items into ever coarser levels, on which borders can move far in few steps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geocake.compiled import Index, kernel
from geocake.model import Bools, Floats, Ints
from geocake.zoning.annealing.annealer import survey
from geocake.zoning.annealing.paths import distances_from
from geocake.zoning.annealing.state import Scratch, State
from geocake.zoning.effort import Effort
from geocake.zoning.multilevel.level import (
    FREE,
    Level,
    Loads,
    MoveLimits,
    Wiring,
    Yards,
    index,
    pin_items,
    summed_by,
    wire,
)

_SHRINK = 3.0
"""The most that one step divides the number of items by. The annealing of one level can then
smooth all the steps that the level above left in a border."""

_NEAR_ENOUGH = 1.3
"""A level with at most this times the wanted number of items is not worth another step."""

_STALLED = 0.85
"""Coarsening ends at a step that keeps more than this part of the items, as on a star."""

_TRIPS = 6
"""The number of trees of shortest paths from which traffic is estimated. Main roads are in all."""

_LEAST_MASS = 0.1
"""Added to each item's mass, where the mean is 1, so that weightless clusters are bounded too."""

_HEAVIEST_CLUSTER = 2.5
"""The most that a cluster may weigh, over the mean. Heavier ones would be hard to balance."""

_STREET_BOND = 4.0
"""A street binds two items as much as this many junctions do, so clusters are whole streets."""

_BLOCK = 2**14
"""Items choose clusters in blocks of this many, which fit in the processor's cache."""

_SMALL_TABLE = 2**20
"""A table of zones by clusters is always worth making if it has no more entries than this."""


class Coarsening(NamedTuple):
    """A coarser level, with each finer item's cluster and each cluster's central item."""

    level: Level
    cluster: Index
    middle: Index


def coarsen(
    level: Level, n_items: int, effort: Effort, apart: Sequence[Index] = ()
) -> list[Coarsening]:
    """Return levels from fine to coarse, down to about `n_items`.

    Items share a cluster only if their rules agree, and their values in each array of `apart`.
    """
    rules = level.rules
    family = rules.locked.astype(np.int64)
    for mark in (rules.ban, rules.home + 1, *apart):
        family = family * (int(mark.max()) + 1) + mark
    rng = effort.rng
    traffic = _traffic(level, effort)
    steps: list[Coarsening] = []
    count = len(family)
    while count > _NEAR_ENOUGH * n_items:
        cluster = _clusters(level, family, max(n_items, int(count / _SHRINK)), rng)
        with_lines = np.count_nonzero(np.bincount(cluster, level.is_line))
        if cluster.max() + 1 > _STALLED * count or with_lines < len(level.loads.rates):
            break
        step = _contract(level, cluster, traffic, rng)
        steps.append(step)
        level = step.level
        traffic = np.bincount(cluster, traffic).astype(np.float64)
        family = family[step.middle]
        count = len(family)
    return steps


def _traffic(level: Level, effort: Effort) -> Floats:
    """Estimate how much each item serves as a main road."""

    def trips_from(source: int, rng: np.random.Generator) -> Floats:
        work = Scratch.for_level(level, rng)
        distances_from(level, work, np.array([source]))
        # Every trip passes the streets at its source. The square root keeps those from dominating.
        return np.sqrt(work.below)

    sources = effort.rng.integers(len(level.length), size=_TRIPS).tolist()
    return np.asarray(np.sum(effort.map(trips_from, sources), axis=0))


def _clusters(level: Level, family: Ints, wanted: int, rng: np.random.Generator) -> Index:
    """Return each item's cluster, of which there are `wanted` or more."""
    count = len(family)
    items = np.arange(count)
    mass = level.bulk / level.bulk.mean() + _LEAST_MASS
    # Within a block the order is random, but light items tend to choose first.
    turn = items // _BLOCK + rng.random(count) * np.minimum(mass, 2) / 2
    order = index(np.argsort(turn, kind="stable"))
    heaviest = _HEAVIEST_CLUSTER * count / wanted
    clusters = _Clusters(index(items), np.ones(count, dtype=bool), mass, np.zeros(count))
    wiring = level.wiring
    bonded = wiring._replace(junctions=wiring.junctions + _STREET_BOND * wiring.streets)
    _merge(bonded, family, order, heaviest, wanted, clusters)
    number = np.cumsum(clusters.leader == items) - 1
    return index(number[clusters.leader])


class _Clusters(NamedTuple):
    """Clusters in the making. A cluster's `mass` and `rating` are kept at its leader."""

    leader: Index
    alone: Bools
    mass: Floats
    rating: Floats


@kernel
def _merge(
    wiring: Wiring, family: Ints, order: Index, heaviest: float, wanted: int, clusters: _Clusters
) -> None:
    """Let each item that is still alone join the cluster with most junctions for its mass."""
    leader, alone, mass, rating = clusters
    count = len(order)
    for item in order:  # Between items, all ratings are zero and every leader leads itself.
        if count <= wanted:
            break
        if not alone[item]:
            continue
        pins = range(wiring.first_pin[item], wiring.first_pin[item + 1])
        for pin in pins:
            joint = wiring.pin_joint[pin]
            first = wiring.first_member[joint]
            last = wiring.first_member[joint + 1]
            for member in range(first, last):
                other = leader[wiring.member_item[member]]
                rating[other] += wiring.junctions[joint] / (last - first - 1)

        best = FREE
        best_score = 0.0
        for pin in pins:
            joint = wiring.pin_joint[pin]
            for member in range(wiring.first_member[joint], wiring.first_member[joint + 1]):
                other = leader[wiring.member_item[member]]
                together = mass[other] + mass[item]
                score = rating[other] / together
                rating[other] = 0.0
                fits = other != item and together <= heaviest and family[other] == family[item]
                if fits and score > best_score:
                    best = other
                    best_score = score
        if best != FREE:
            leader[item] = best
            alone[best] = False
            mass[best] += mass[item]
            count -= 1


def _contract(
    level: Level, cluster: Index, traffic: Floats, rng: np.random.Generator
) -> Coarsening:
    """Make an item of each cluster, with its middle where the traffic runs."""
    count = int(cluster.max()) + 1
    wiring = level.wiring
    rules = level.rules
    middle = np.empty(count, dtype=np.int32)
    by_traffic = np.argsort(traffic, kind="stable")
    middle[cluster[by_traffic]] = by_traffic  # The busiest item is written last.

    # Survey the clusters as if they were zones. They have no rates, so they can have no loads.
    inside = State.around(middle, cluster, np.ones(count))
    weightless = level.loads._replace(first_part=np.zeros_like(level.loads.first_part))
    anywhere = np.ones_like(level.is_line)  # A middle may be a through item: often the main road.
    survey(level._replace(length=traffic, loads=weightless, is_line=anywhere), inside)

    item = pin_items(wiring)
    reach = inside.depth[item] + wiring.pin_reach
    joints = wiring.pin_joint.astype(np.int64)
    coarse_item = cluster[item].astype(np.int64)
    coarse_wiring = wire(count, coarse_item, joints, reach, wiring.junctions, wiring.streets)
    coarse = Level(
        wiring=_merge_joints(coarse_wiring, rng),
        loads=_sum_loads(level.loads, cluster, count),
        rules=MoveLimits(rules.locked[middle], rules.ban[middle], rules.banned, rules.home[middle]),
        yards=_sum_yards(level.yards, cluster, count),
        length=np.bincount(cluster, level.length).astype(np.float64),
        bulk=np.bincount(cluster, level.bulk).astype(np.float64),
        is_line=np.bincount(cluster, level.is_line) > 0,
        through=np.bincount(cluster, ~level.through) == 0,
        tallies=level.tallies.summed_by(cluster, count),
    )
    return Coarsening(coarse, cluster, middle)


def _merge_joints(wiring: Wiring, rng: np.random.Generator) -> Wiring:
    """Make one joint of all that have the same members. The one on the shortest way stands in."""
    count = len(wiring.first_pin) - 1
    starts = wiring.first_member[:-1]
    if not len(starts):
        return wiring
    # A sum of random numbers, one for each item, identifies a set of items.
    signature = np.add.reduceat(rng.integers(2**63, size=count)[wiring.member_item], starts)
    order = np.lexsort((np.add.reduceat(wiring.member_reach, starts), signature))
    firsts = np.flatnonzero(np.r_[True, np.diff(signature[order]) != 0])
    stand_ins = order[firsts]
    junctions = np.zeros(len(starts))
    junctions[stand_ins] = np.add.reduceat(wiring.junctions[order], firsts)
    streets = np.zeros(len(starts))
    streets[stand_ins] = np.add.reduceat(wiring.streets[order], firsts)
    kept = (junctions + streets)[wiring.pin_joint] > 0
    joint = wiring.pin_joint[kept].astype(np.int64)
    return wire(count, pin_items(wiring)[kept], joint, wiring.pin_reach[kept], junctions, streets)


def _sum_yards(yards: Yards, cluster: Index, count: int) -> Yards:
    remoteness = np.empty((len(yards.remoteness), count), dtype=np.float32)
    for row, by_item in enumerate(yards.remoteness):
        remoteness[row] = np.bincount(cluster, by_item)
    return Yards(yards.row, remoteness)


def _sum_loads(loads: Loads, cluster: Index, count: int) -> Loads:
    """Add up weights by kind or, where that is no larger, tabulate each zone's load by cluster."""
    table = summed_by(cluster, count, loads)
    rates = loads.rates
    kinds_mix = count < table.nnz
    if kinds_mix and count * len(rates) <= max(table.nnz, rates.size, _SMALL_TABLE):
        rates = np.ascontiguousarray((table @ rates.T).T)
        table = sparse.eye_array(count, format="csr")
    return Loads(index(table.indptr), index(table.indices), table.data, rates)
