"""Choose groups of neighbouring zones, and divide a group anew by sweeping it as a tree."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from geocake.model import Allocation, Bools, Floats, Graph, Instance, Ints
from geocake.model.contraction import Contraction
from geocake.zoning.multilevel.subdivide import keeps_units, restore
from geocake.zoning.trees.loops import LoopSearch, search_openings
from geocake.zoning.trees.region import Region, piece_graph
from geocake.zoning.trees.spread import Atlas
from geocake.zoning.trees.sweep import Closings, cut_tree, sweep_work
from geocake.zoning.trees.tree import Tree, open_loops

_FEWEST_STEPS_PER_LOOP = 5
_MOST_STEPS_PER_LOOP = 1000
"""With fewer moves than the first, a search for openings is hopeless. It never needs the second."""

_MOST_WORK_PER_EDGE = 10
_SPARE_WORK = 1_000_000
"""A sweep may take as long as this many for each edge, and this many more, for busy junctions."""

_FALL_WITH_DISTANCE = 4
"""Zones that meet only over through edges are less likely to be grouped by this power of their
distance, so that the nearest are nearly always chosen."""

_LEAST_TROUBLE = 0.1
"""No group starts from a zone with less than this share of the worst trouble."""


def neighbours(
    instance: Instance, contraction: Contraction, plan: Allocation, atlas: Atlas | None
) -> sparse.csr_array:
    """Tabulate how well each pair of zones would go together in a group: 0 if they don't meet."""

    def meeting(graph: Graph, pieces: Allocation) -> sparse.csr_array:
        joined = piece_graph(graph, pieces)
        ends = (np.tile(pieces.agent, 2), np.r_[joined.tail, joined.head])
        touches = sparse.csr_array((np.ones(2 * len(pieces)), ends)).sign()
        return (touches @ touches.T).sign()

    by_road = meeting(contraction.instance.graph, contraction.restrict(plan))
    if atlas is None:
        return by_road
    centres = atlas.centres(plan)
    closeness = 1 / (1 + cdist(centres, centres) / atlas.spread(plan)) ** _FALL_WITH_DISTANCE
    return sparse.csr_array(by_road.multiply(closeness)).maximum(meeting(instance.graph, plan))


def grow_groups(
    meets: sparse.csr_array,
    trouble: Floats,
    sizes: tuple[int, int],
    most_groups: int,
    rng: np.random.Generator,
) -> list[Ints]:
    """Grow separate groups of zones, at random, round the most troubled ones.

    Each aims for a size in the range `sizes`. A zone whose trouble is minus infinity stays out.
    """
    taken = np.isneginf(trouble)
    groups: list[Ints] = []
    for first in np.argsort(-trouble * rng.uniform(0.5, 1, len(trouble))):
        if len(groups) == most_groups or trouble[first] < _LEAST_TROUBLE * trouble.max():
            break
        if taken[first]:
            continue
        zones = [first]
        taken[first] = True
        pull = np.zeros(len(trouble))
        for _ in range(rng.integers(sizes[0], sizes[1] + 1) - 1):
            row = slice(meets.indptr[zones[-1]], meets.indptr[zones[-1] + 1])
            pull[meets.indices[row]] += meets.data[row]
            pull[taken] = 0
            if not pull.any():
                break
            zones.append(rng.choice(len(pull), p=pull / pull.sum()))
            taken[zones[-1]] = True
        if len(zones) > 1:
            groups.append(np.array(zones))
    return groups


def redivide(
    region: Region, remoteness: Floats, search: LoopSearch, rng: np.random.Generator
) -> Allocation | None:
    """Return the region with the best worst load found, or None if a sweep does not suit it.

    Each piece weighs what it does to its present agent. That is exact where agents and targets are
    alike, and otherwise serves while zones stay roughly in place. Loops start out open where
    `remoteness`, which has a value for each edge of the instance, is highest.
    """
    instance = region.instance
    # A sweep gives zones to agents only at the end, so it can't keep an agent at its own place.
    if instance.tied[region.agents].any():
        return None
    graph = region.graph
    pieces = region.pieces
    count = len(region.agents)
    cake = instance.mode == "cake"
    weight = instance.densities.of_pieces(pieces)
    weight /= (instance.densities.totals * instance.targets)[pieces.agent]
    work = sweep_work(graph)
    steps = min(search.steps * graph.n_edges // work, _MOST_STEPS_PER_LOOP * region.n_loops)
    too_slow = work > _MOST_WORK_PER_EDGE * graph.n_edges + _SPARE_WORK
    if steps < _FEWEST_STEPS_PER_LOOP * region.n_loops or too_slow or not weight.any():
        return None

    weighted = _WeightedGraph(graph, weight, region.cuttable, remoteness[pieces.edge])
    tree = weighted.tree(count)
    # The tree's loads have a mean of 1, so the goal is put on that scale.
    goal = instance.sign * max(instance.sign * search.goal * count / weight.sum(), instance.sign)
    search = search._replace(steps=steps, goal=goal)
    search_openings(tree, Closings.for_graph(graph), count, cake, search, rng)
    plan = cut_tree(graph, tree, count, cake)
    for spare in range(int(plan.agent.max()) + 1, count):
        plan = _halve_heaviest(weighted, plan, spare)
    if len(np.unique(plan.agent)) < count:
        return None
    plan = region.restore(plan, role=np.zeros(count, np.int64))
    return plan if keeps_units(instance, plan) else None


class _WeightedGraph(NamedTuple):
    """A graph with all that a tree needs to know of its edges."""

    graph: Graph
    weight: Floats
    cuttable: Bools
    remoteness: Floats

    def weigh(self, pieces: Allocation) -> Floats:
        return self.weight[pieces.edge] * (pieces.end - pieces.start)

    def under(self, pieces: Allocation) -> _WeightedGraph:
        return _WeightedGraph(
            piece_graph(self.graph, pieces),
            self.weigh(pieces),
            self.cuttable[pieces.edge],
            self.remoteness[pieces.edge],
        )

    def tree(self, zones: int) -> Tree:
        weight = self.weight * zones / (self.weight.sum() or 1)
        return Tree.over(self.graph, weight, self.cuttable, open_loops(self.graph, self.remoteness))


def _halve_heaviest(weighted: _WeightedGraph, plan: Allocation, spare: int) -> Allocation:
    """Give a spare agent part of the heaviest zone. Divided as a cake, neither part is empty."""
    amounts = weighted.weigh(plan)
    divisible = np.bincount(plan.agent, (amounts > 0) * (1 + weighted.cuttable[plan.edge])) > 1
    heaviest = np.argmax(np.bincount(plan.agent, amounts) * divisible)
    pieces = plan.take(plan.agent == heaviest)
    zone = weighted.under(pieces)
    halves = cut_tree(zone.graph, zone.tree(2), 2, cake=True)
    halves = replace(halves, agent=np.where(halves.agent, spare, heaviest))
    rest = plan.take(plan.agent != heaviest)
    return Allocation.concatenate(
        [rest, restore(halves, pieces.edge, pieces.start, pieces.end)]
    ).tidy()
