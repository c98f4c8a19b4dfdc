"""Turn a region with loops into a tree, by splitting some of its junctions in two.

A *splitting* gives the node of each edge end in the tree, followed by the node of each agent's
depot or -1. Zones that are connected in the tree are connected in the region.
"""

from __future__ import annotations

import numpy as np

from geocake.model import Floats, Ints
from geocake.model.groups import components, spanning_forest
from geocake.zoning.trees.region import Region


def draw_splitting(
    region: Region, remoteness: Floats, daring: float, rng: np.random.Generator
) -> Ints:
    """Draw a tree that keeps the present zones connected, but for a share `daring` of their joints.

    `remoteness` goes by edge. A loop inside a zone is opened where it is most remote, and one that
    runs through several zones at any of its borders. A unit is never parted.
    """
    zone = region.zone
    n_edges = region.graph.n_edges
    edge = np.arange(2 * n_edges) // 2
    # The ends at each node stand in a row, and each is joined to the next. The tree is the minimum
    # spanning tree of the edges over these joints.
    zone_rank = rng.permutation(len(region.agents))[zone]
    row = np.lexsort((remoteness[edge], region.units[edge], zone_rank[edge], region.ends))
    together = np.flatnonzero(np.diff(region.ends[row]) == 0)
    one = row[together]
    other = row[together + 1]
    left = edge[one]
    right = edge[other]

    in_unit = (region.units[left] == region.units[right]) & (region.units[left] >= 0)
    in_zone = (zone[left] == zone[right]) & (rng.random(len(one)) >= daring)
    preference = np.where(in_zone, remoteness[right], rng.random(len(one)))
    by_preference = np.lexsort((preference, ~in_zone, ~in_unit))
    kept = by_preference[spanning_forest(n_edges, left[by_preference], right[by_preference])]
    node_of_end = components(2 * n_edges, one[kept], other[kept])

    depots = np.full(len(region.agents), -1)
    for agent in np.flatnonzero(region.depots >= 0):
        there = rng.permutation(np.flatnonzero(region.ends == region.depots[agent]))
        depots[agent] = node_of_end[there[np.argmax(zone[edge[there]] == agent)]]
    return np.concatenate([node_of_end, depots])


def draw_ties(region: Region, splitting: Ints, most: int, rng: np.random.Generator) -> Ints:
    """Tie edge ends together, so that at most `most` branches can part ways at any junction.

    Ends of one unit are always tied. At a busier junction, a few ends that are drawn at random
    stay free, and the others are tied to the rest of their present zone.
    """
    zone = region.zone
    node_of_end = splitting[: len(region.ends)]
    tie = np.repeat(region.units, 2)
    first_label = int(tie.max()) + 1
    for node in np.flatnonzero(np.bincount(node_of_end) > most):
        ends = np.flatnonzero(node_of_end == node)
        group = np.unique(np.where(tie[ends] < 0, -1 - ends, tie[ends]), return_inverse=True)[1]
        if group.max() >= most:
            n_free = most - len(np.unique(zone[ends // 2]))
            bound = ends[rng.permutation(group.max() + 1)[group] >= n_free]
            tie[bound] = first_label + zone[bound // 2]
    return tie
