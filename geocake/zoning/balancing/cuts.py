"""Find the places where a border can slide along an edge with no zone coming apart."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse.csgraph import connected_components

from geocake.model import Allocation, Bools, Floats, Instance, Ints
from geocake.model.arrays import ranges
from geocake.zoning.multilevel.subdivide import may_cut

_TAKERS = 4
"""The most zones that are offered one edge end."""

_OFFERS = 4000
"""About this many edge ends are enough to offer, and 20 more for each zone."""


class Cuts(NamedTuple):
    """Points on edges, each with one agent `before` it and another `after` it.

    A new cut starts at an end of its edge. There a *footing*, which is a node together with a zone
    that touches it, is `needed` by the zone that advances. The zone that retreats has `lost` its
    own if it has nothing else at that node. Both are -1 where they don't apply.
    """

    edge: Ints
    at: Floats
    before: Ints
    after: Ints
    needed: Ints
    lost: Ints

    def take(self, rows: Ints | Bools) -> Cuts:
        """Return some of the cuts."""
        return Cuts._make(column[rows] for column in self)


def movable_cuts(instance: Instance, plan: Allocation, rng: np.random.Generator) -> Cuts:
    """Return the plan's cuts and those it could gain, in order along each edge.

    A cut inside an edge is always free to move, since the pieces on both sides end there. Any set
    of new cuts can move at once, unless one loses a footing that another needs.
    """
    rows = np.flatnonzero(plan.end < 1)
    none = np.full(len(rows), -1)
    old = Cuts(plan.edge[rows], plan.end[rows], plan.agent[rows], plan.agent[rows + 1], none, none)
    cuts = Cuts._make(map(np.concatenate, zip(old, _new_cuts(instance, plan, rng), strict=True)))
    return cuts.take(np.lexsort((cuts.at, cuts.edge)))


def _new_cuts(instance: Instance, plan: Allocation, rng: np.random.Generator) -> Cuts:
    graph, n = instance.graph, instance.n_agents
    piece = np.concatenate([np.flatnonzero(plan.start == 0), np.flatnonzero(plan.end == 1)])
    at_head = np.arange(len(piece)) >= np.count_nonzero(plan.start == 0)
    edge, giver = plan.edge[piece], plan.agent[piece]
    node = np.where(at_head, graph.head[edge], graph.tail[edge])
    depots = np.full(n, -1) if instance.depots is None else instance.depots
    keys = np.concatenate([node * n + giver, (depots * n + np.arange(n))[depots >= 0]])
    footings, footing, ends_there = np.unique(keys, return_inverse=True, return_counts=True)
    footing = footing[: len(piece)]
    zones_at = np.bincount(footings // n, minlength=graph.n_nodes)

    offered = (zones_at[node] > 1) & may_cut(instance)[edge]
    offered &= rng.random(len(piece)) * offered.sum() < _OFFERS + 20 * n
    tip = ends_there[footing] == 1
    ends = np.flatnonzero(offered & tip | _spare_ends(piece, footing, offered & ~tip, rng))

    # Offer each end to a few of the zones at its node, and keep one that may take it.
    crowd, first = zones_at[node[ends]], np.searchsorted(footings, node[ends] * n)
    tries = np.minimum(crowd, _TAKERS)
    turn = ranges(rng.integers(crowd), tries) % np.repeat(crowd, tries)
    ends, needed = np.repeat(ends, tries), np.repeat(first, tries) + turn
    taker = footings[needed] % n
    allowed = taker != giver[ends]
    if instance.barred is not None:
        allowed &= ~instance.barred[taker, instance.densities.kind[edge[ends]]]
    kept = np.flatnonzero(allowed)[np.unique(ends[allowed], return_index=True)[1]]
    ends, needed, taker = ends[kept], needed[kept], taker[kept]
    return Cuts(
        edge=edge[ends],
        at=at_head[ends].astype(np.float64),
        before=np.where(at_head[ends], giver[ends], taker),
        after=np.where(at_head[ends], taker, giver[ends]),
        needed=needed,
        lost=np.where(tip[ends], footing[ends], -1),
    )


def _spare_ends(piece: Ints, footing: Ints, offered: Bools, rng: np.random.Generator) -> Bools:
    """Pick offered ends of edges that lie on loops of their zone, leaving it a spanning tree."""
    order = np.argsort(piece, kind="stable")
    twins = np.flatnonzero(piece[order][1:] == piece[order][:-1])
    one, other = order[twins], order[twins + 1]
    wanted = offered[one] | offered[other]
    count = int(footing.max(initial=0)) + 1
    ties = (np.ones(np.count_nonzero(~wanted)), (footing[one[~wanted]], footing[other[~wanted]]))
    _, block = connected_components(sparse.coo_array(ties, shape=(count, count)), directed=False)

    shuffled = rng.permutation(np.flatnonzero(wanted))
    one, other = one[shuffled], other[shuffled]
    pairs = np.c_[block[footing[one]], block[footing[other]]]
    forest = DisjointSet(np.unique(pairs).tolist())
    on_loop = np.array([not forest.merge(*pair) for pair in pairs.tolist()], dtype=bool)
    use_one = offered[one] & (~offered[other] | (rng.random(len(one)) < 0.5))
    spare = np.zeros(len(piece), dtype=bool)
    spare[np.where(use_one, one, other)[on_loop]] = True
    return spare
