"""Find the places where a border can slide along an edge with no zone coming apart."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from geocake.model import Allocation, Bools, Floats, Instance, Ints
from geocake.model.groups import components
from geocake.zoning.balancing.takers import Ends, ThroughRoads, takers_at_the_node, takers_nearby
from geocake.zoning.multilevel.level import FREE
from geocake.zoning.multilevel.streets import in_whole_short_street
from geocake.zoning.multilevel.subdivide import may_cut

_OFFERS = 4000
_OFFERS_PER_ZONE = 20
"""About this many edge ends are enough to offer. More would only slow the linear programme."""


class Scope(NamedTuple):
    """Which new cuts are on offer.

    A zone may take the end of a line that it reaches within `reach` typical lines over the through
    `roads`. With `whole_streets`, no short street that one zone has to itself is cut. With
    `light_only`, only zones below the mean load drive, so that no nearer zone hides them.
    """

    roads: ThroughRoads
    reach: float
    whole_streets: bool = False
    light_only: bool = False


class Cuts(NamedTuple):
    """Points on edges, each with one agent `before` it and another `after` it.

    A new cut starts at an end of its edge. There a *contact*, which is a place together with a zone
    that touches it, is `needed` by the zone that advances. The zone that retreats has `lost` its
    own if it has nothing else at that place. Both are -1 where they don't apply. The `gap` is how
    far the zone that advances must drive over through edges to get there, in typical lines.
    """

    edge: Ints
    at: Floats
    before: Ints
    after: Ints
    needed: Ints
    lost: Ints
    gap: Floats

    def take(self, rows: Ints | Bools) -> Cuts:
        """Return some of the cuts."""
        return Cuts._make(column[rows] for column in self)


def movable_cuts(
    instance: Instance, plan: Allocation, scope: Scope, rng: np.random.Generator
) -> Cuts:
    """Return the plan's cuts and those it could gain, in order along each edge.

    A cut inside an edge is always free to move, since the pieces on both sides end there. Any set
    of new cuts can move at once, unless one loses a contact that another needs.
    """
    rows = np.flatnonzero(plan.end < 1)
    none = np.full(len(rows), -1)
    old = Cuts(
        edge=plan.edge[rows],
        at=plan.end[rows],
        before=plan.agent[rows],
        after=plan.agent[rows + 1],
        needed=none,
        lost=none,
        gap=np.zeros(len(rows)),
    )
    new = _new_cuts(instance, plan, scope, rng)
    cuts = Cuts._make(np.concatenate(columns) for columns in zip(old, new, strict=True))
    return cuts.take(np.lexsort((cuts.at, cuts.edge)))


def _new_cuts(instance: Instance, plan: Allocation, scope: Scope, rng: np.random.Generator) -> Cuts:
    """Return cuts at edge ends from which a zone can retreat, each with a zone to follow it."""
    graph = instance.graph
    n = instance.n_agents
    # These arrays have an entry for each end of a piece that lies on a node.
    on_tail = np.flatnonzero(plan.start == 0)
    piece = np.concatenate([on_tail, np.flatnonzero(plan.end == 1)])
    at_head = np.arange(len(piece)) >= len(on_tail)
    edge = plan.edge[piece]
    giver = plan.agent[piece]
    node = np.where(at_head, graph.head[edge], graph.tail[edge])

    # A depot counts as one more end of its zone, so that the zone never retreats from it.
    depots = np.full(n, -1) if instance.depots is None else instance.depots
    with_depot = np.flatnonzero(depots >= 0)
    all_nodes = np.r_[node, depots[with_depot]]
    all_zones = np.r_[giver, with_depot]
    keys = scope.roads.place[all_nodes] * n + all_zones
    contacts, contact, ends_there = np.unique(keys, return_inverse=True, return_counts=True)
    contact = contact[: len(piece)]

    cuttable = may_cut(instance)
    if scope.whole_streets:
        cuttable &= ~in_whole_short_street(instance, plan)
    wanted = np.flatnonzero(cuttable[edge])
    on_offer = Ends(node[wanted], giver[wanted], instance.densities.kind[edge[wanted]])
    taker = np.full(len(piece), FREE)
    gap = np.zeros(len(piece))
    presence = all_nodes * n + all_zones
    taker[wanted] = takers_at_the_node(instance, on_offer, presence, rng)
    if scope.reach:
        if scope.light_only:
            loads = instance.loads(plan)
            presence = presence[loads[all_zones] < loads.mean()]
        remote, distance = takers_nearby(
            instance, on_offer, presence, scope.roads, scope.reach, rng
        )
        alone = taker[wanted] == FREE
        taker[wanted[alone]] = remote[alone]
        gap[wanted[alone]] = distance[alone]
    offered = taker != FREE
    offered &= rng.random(len(piece)) * offered.sum() < _OFFERS + _OFFERS_PER_ZONE * n

    # A zone stays connected if it retreats from one of its tips, or opens one of its loops.
    tip = ends_there[contact] == 1
    on_loop = _spare_ends(piece, contact, offered & ~tip, rng)
    ends = np.flatnonzero((offered & tip) | on_loop)

    # Each end that a zone must drive to becomes a scrap. So it gets only the nearest from each
    # giver, and goes on from there in the next round.
    ends = ends[np.argsort(gap[ends], kind="stable")]
    remote = ends[gap[ends] > 0]
    nearest = np.unique(giver[remote] * n + taker[remote], return_index=True)[1]
    ends = np.r_[ends[gap[ends] == 0], remote[nearest]]
    taker = taker[ends]
    return Cuts(
        edge=edge[ends],
        at=at_head[ends].astype(np.float64),
        before=np.where(at_head[ends], giver[ends], taker),
        after=np.where(at_head[ends], taker, giver[ends]),
        needed=np.searchsorted(contacts, scope.roads.place[node[ends]] * n + taker),
        lost=np.where(tip[ends], contact[ends], -1),
        gap=gap[ends],
    )


def _spare_ends(piece: Ints, contact: Ints, offered: Bools, rng: np.random.Generator) -> Bools:
    """Pick offered ends of edges that lie on loops of their zone, leaving it a spanning tree."""
    # Only a piece that is a whole edge has two ends here, and so can lie on a loop.
    order = np.argsort(piece, kind="stable")
    twins = np.flatnonzero(piece[order][1:] == piece[order][:-1])
    one = order[twins]
    other = order[twins + 1]
    wanted = offered[one] | offered[other]
    count = int(contact.max(initial=0)) + 1
    block = components(count, contact[one[~wanted]], contact[other[~wanted]])

    # As in Kruskal's method, an edge is spare if those before it already join its ends.
    shuffled = rng.permutation(np.flatnonzero(wanted))
    one = one[shuffled]
    other = other[shuffled]
    pairs = np.c_[block[contact[one]], block[contact[other]]]
    forest = DisjointSet(np.unique(pairs).tolist())
    on_loop = np.array([not forest.merge(*pair) for pair in pairs.tolist()], dtype=bool)
    use_one = offered[one] & (~offered[other] | (rng.random(len(one)) < 0.5))
    spare = np.zeros(len(piece), dtype=bool)
    spare[np.where(use_one, one, other)[on_loop]] = True
    return spare
