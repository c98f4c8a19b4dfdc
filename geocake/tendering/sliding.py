"""Move the ends of zones along single lines, until the shares meet their limits exactly."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.model import Allocation
from geocake.model.arrays import offsets_of, ranges
from geocake.model.groups import components, spanning_forest
from geocake.tendering.relaxation import prices_of
from geocake.zoning.multilevel.subdivide import may_cut

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Graph, Instance, Ints
    from geocake.tendering.shares import ShareLimits

__all__ = ["shares_of", "slide_borders"]

_ROUNDS = 6  # A round moves a border by one line at most, and annealing leaves it about that near.
_SLIDES_PER_PAIR = 2  # Of each giver and taker. More would fray the border for little gain.
_NEAR_LIMIT = 0.01  # A share this near to a limit is taken to be held back by it.
_EXCESS_COST = 1e3  # Passing a limit is worse than any saving, in multiples of the dearest rate.
_FRICTION = 1e-6  # In the same unit. It keeps a slide that gains nothing from being made.
_SLIVER = 1e-7  # A fraction of a piece that is the solver's rounding.


class _Slides(NamedTuple):
    """Pieces that a taker can eat into from one end: 0 for the start, and 1 for the end."""

    piece: Ints
    end: Ints
    taker: Ints


def shares_of(instance: Instance, plan: Allocation) -> Floats:
    """Return each agent's fraction of the length."""
    length = instance.graph.length
    metres = length[plan.edge] * (plan.end - plan.start)
    return np.asarray(np.bincount(plan.agent, metres, instance.n_agents) / length.sum())


def slide_borders(instance: Instance, plan: Allocation, limits: ShareLimits) -> Allocation:
    """Bring shares within their limits, and let a cheap agent have all that its limit allows.

    The plan must be tidy, and hold no through edges. Zones stay connected.
    """
    plan = _slide_repeatedly(instance, plan, limits, remote=False)
    if instance.graph.through.any() and not limits.allow(shares_of(instance, plan)):
        # Zones that meet only over through edges must take from each other at a distance.
        plan = _slide_repeatedly(instance, plan, limits, remote=True)
    return plan


def _slide_repeatedly(
    instance: Instance, plan: Allocation, limits: ShareLimits, *, remote: bool
) -> Allocation:
    for _ in range(_ROUNDS):
        shares = shares_of(instance, plan)
        near = (limits.most < 1) & (shares > limits.most - _NEAR_LIMIT)
        near |= (limits.least > 0) & (shares < limits.least + _NEAR_LIMIT)
        if not near.any():
            break
        slides = _find_slides(instance, plan, remote=remote)
        taken = _best_fractions(instance, plan, slides, limits)
        if not taken.any():
            break
        plan = _slid(plan, slides, taken)
    return plan


def _find_slides(instance: Instance, plan: Allocation, *, remote: bool) -> _Slides:
    """Choose a few long slides for each pair of zones, which can all be made at once."""
    graph = instance.graph
    n_agents = instance.n_agents
    ends = _end_nodes(graph, plan)
    # The nodes that through edges join count as one.
    hub = components(graph.n_nodes, graph.tail[graph.through], graph.head[graph.through])
    connector = np.r_[hub, np.arange(graph.n_nodes, ends.max() + 1)]
    metres = graph.length[plan.edge] * (plan.end - plan.start)

    # Pair each end of a piece with the pieces of other zones that touch the same point.
    point = (connector[ends] if remote else ends).ravel()
    piece = np.tile(np.arange(len(plan)), 2)
    own, other = _meeting_ends(point, plan.agent[piece], n_agents)
    allowed = np.isfinite(prices_of(instance, plan.take(piece[own])))
    usable = allowed[np.arange(len(own)), plan.agent[piece[other]]]
    usable &= may_cut(instance)[plan.edge[piece[own]]]
    preference = np.zeros(len(plan))
    preference[piece[own[usable]]] = metres[piece[own[usable]]]
    usable &= _loose_ends(instance, plan, connector, ends, preference).ravel()[own]
    own = own[usable]
    other = other[usable]

    # A piece either slides, once, or is what a taker holds on by.
    chosen = []
    sliding: set[int] = set()
    holding: set[int] = set()
    counts = np.zeros((n_agents, n_agents), dtype=np.int64)
    for row in np.argsort(-metres[piece[own]], kind="stable"):
        given = piece[own[row]]
        held = piece[other[row]]
        pair = (plan.agent[given], plan.agent[held])
        is_free = given not in sliding and given not in holding and held not in sliding
        if is_free and counts[pair] < _SLIDES_PER_PAIR:
            counts[pair] += 1
            sliding.add(given)
            holding.add(held)
            chosen.append(row)
    own = own[chosen]
    return _Slides(piece[own], own // len(plan), plan.agent[piece[other[chosen]]])


def _end_nodes(graph: Graph, pieces: Allocation) -> Ints:
    """Return the nodes at the starts and at the ends of sorted pieces that cover their edges.

    Each cut is a new node, numbered after the graph's own.
    """
    cut = graph.n_nodes + np.cumsum(pieces.end < 1) - 1
    starts = np.where(pieces.start > 0, np.roll(cut, 1), graph.tail[pieces.edge])
    return np.array([starts, np.where(pieces.end < 1, cut, graph.head[pieces.edge])])


def _meeting_ends(point: Ints, agent: Ints, n_agents: int) -> tuple[Ints, Ints]:
    """Pair each end with one end of every other zone at its point."""
    _, one_each = np.unique(point * n_agents + agent, return_index=True)
    n_zones = np.bincount(point[one_each])
    at_border = np.flatnonzero(n_zones[point] > 1)
    counts = n_zones[point[at_border]]
    first = np.repeat(at_border, counts)
    second = one_each[ranges(offsets_of(n_zones)[point[at_border]], counts)]
    differ = agent[first] != agent[second]
    return first[differ], second[differ]


def _loose_ends(
    instance: Instance, plan: Allocation, connector: Ints, ends: Ints, preference: Floats
) -> Bools:
    """Tell at which ends pieces can be cut back, all at once, without breaking a zone.

    Those are the pieces outside a spanning forest of the zones, and the tips of dead ends. The
    forest leaves out the pieces with the highest preference where it can.
    """
    # Each zone has its own copy of a node.
    keys, copy = np.unique(connector[ends] * instance.n_agents + plan.agent, return_inverse=True)
    copy = copy.reshape(ends.shape)
    degree = np.bincount(copy.ravel())
    if instance.depots is not None:
        holders = np.flatnonzero(instance.depots >= 0)
        degree += np.isin(keys, connector[instance.depots[holders]] * instance.n_agents + holders)

    order = np.argsort(preference, kind="stable")
    spare = np.ones(len(plan), dtype=bool)
    spare[order[spanning_forest(len(keys), *copy[:, order])]] = False
    return np.asarray(spare | (degree[copy] == 1))


def _best_fractions(
    instance: Instance, plan: Allocation, slides: _Slides, limits: ShareLimits
) -> Floats:
    """Return how much of each piece to hand over, by a linear programme."""
    from scipy.optimize import linprog

    count = len(slides.piece)
    if count == 0:
        return np.zeros(0)
    pieces = plan.take(slides.piece)
    rows = np.arange(count)
    length = instance.graph.length
    size = length[pieces.edge] * (pieces.end - pieces.start) / length.sum()
    prices = prices_of(instance, pieces)
    rate = (prices[rows, slides.taker] - prices[rows, pieces.agent]) / size
    rate /= np.abs(rate).max() or 1.0

    # The variables are the shares that move, in units of the longest, and then each zone's excess.
    unit = size.max()
    flow = np.zeros((instance.n_agents, count))
    flow[slides.taker, rows] = 1
    flow[pieces.agent, rows] = -1
    excess = np.eye(instance.n_agents)
    shares = shares_of(instance, plan)
    result = linprog(
        np.r_[rate + _FRICTION, np.full(instance.n_agents, _EXCESS_COST)],
        A_ub=np.block([[flow, -excess], [-flow, -excess]]),
        b_ub=np.r_[limits.most - shares, shares - limits.least] / unit,
        bounds=[*((0, most) for most in size / unit), *[(0, None)] * instance.n_agents],
    )
    taken = result.x[:count] * unit / size
    return np.where(taken < _SLIVER, 0, np.where(taken > 1 - _SLIVER, 1, taken))


def _slid(plan: Allocation, slides: _Slides, taken: Floats) -> Allocation:
    """Split each piece at its new cut, and give the taker the part at its end."""
    pieces = plan.take(slides.piece)
    from_start = slides.end == 0
    before = np.where(from_start, taken, 1 - taken)
    cut = np.where(before == 1, pieces.end, pieces.start + before * (pieces.end - pieces.start))
    first = np.where(from_start, slides.taker, pieces.agent)
    second = np.where(from_start, pieces.agent, slides.taker)
    parts = [
        plan.take(~np.isin(np.arange(len(plan)), slides.piece)),
        Allocation(pieces.edge, pieces.start, cut, first),
        Allocation(pieces.edge, cut, pieces.end, second),
    ]
    return Allocation.concatenate(parts).tidy()
