"""The true optimum of a small instance, by enumeration. It shares no logic with the dividers.

Take each edge as two halves. The layout of a plan is a partition of the halves into connected
zones, plus zones that are islands inside one edge. An edge with several holders is cut, and a
linear programme says where. A basic solution cuts fewer edges than there are agents, so layouts
with more cuts are skipped. A set of halves is a bit mask: bit 2e is the tail half of edge e.

Ten edges and four agents take a fraction of a second on a tree; each cycle multiplies that. A zone
may be empty, as the limit of ever smaller ones.
"""

from dataclasses import replace
from itertools import combinations_with_replacement, permutations, product

import numpy as np
from scipy.optimize import linprog

from geocake.model import Graph

TAIL_HALVES = 0x1555555555555555


def optimum(instance, *, parts=None, nonempty=False):
    """Return the best worst load of any complete plan with connected zones.

    Depots, units, and fixed, barred and whole edges are honoured. If they can't be, the result is
    infinite. Every zone may use the through edges, and yards bind no zone. With `parts`, zones may
    be in that many connected pieces in all. With `nonempty`, every agent must get some line.
    """
    instance = without_through_edges(instance)
    sign = 1 if instance.mode == "chore" else -1
    amounts = np.array([instance.densities.of(i) for i in range(instance.n_agents)])
    fractions = amounts / amounts.sum(axis=1, keepdims=True)
    halves = layouts(instance.graph, parts or instance.n_agents, instance.n_agents - 1)
    halves = hand_out(instance, halves, parts)
    halves = halves[permitted(instance, halves)]
    if nonempty:
        halves = halves[(halves != 0).all(axis=1)]
    edges = np.unique((halves | halves >> 1) & TAIL_HALVES, axis=0)
    holds = (edges[:, :, None] >> 2 * np.arange(instance.graph.n_edges) & 1).astype(bool)

    hope = optimistic(holds, fractions, instance.targets, sign)
    best = np.inf
    for layout in np.argsort(hope):
        if hope[layout] >= best - 1e-10:
            break
        best = min(best, place_cuts(holds[layout], fractions / instance.targets[:, None], sign))
    return float(sign * best)


def without_through_edges(instance):
    """Make one node of each group that through edges join, since any zone may pass among them."""
    graph = instance.graph
    if not graph.through.any():
        return instance
    node = np.arange(graph.n_nodes)
    for edge in np.flatnonzero(graph.through):
        node[node == node[graph.tail[edge]]] = node[graph.head[edge]]
    node = np.unique(node, return_inverse=True)[1]
    lines = ~graph.through
    amounts = instance.densities
    changes = {
        name: values[lines]
        for name in ("fixed", "whole", "units")
        if (values := getattr(instance, name)) is not None
    }
    if instance.depots is not None:
        changes["depots"] = np.where(instance.depots >= 0, node[instance.depots], -1)
    return replace(
        instance,
        graph=Graph.from_edges(node[np.c_[graph.tail, graph.head][lines]], graph.length[lines]),
        densities=replace(amounts, kind=amounts.kind[lines], weight=amounts.weight[lines]),
        **changes,
    )


def node_masks(graph):
    masks = np.zeros(graph.n_nodes, dtype=np.int64)
    np.add.at(masks, np.c_[graph.tail, graph.head].ravel(), 1 << np.arange(2 * graph.n_edges))
    return masks


def widen(masks, nodes):
    """Add to each set of halves those that touch it."""
    wider = masks | (masks & TAIL_HALVES) << 1 | masks >> 1 & TAIL_HALVES
    for node in nodes:
        wider |= np.where(masks & node, node, 0)
    return wider


def cut_edges(masks):
    return (masks ^ masks >> 1) & TAIL_HALVES


def in_few_parts(masks, nodes, most):
    """Tell which sets of halves have at most `most` connected parts."""
    for _ in range(most):
        part = masks & -masks
        while ((wider := widen(part, nodes) & masks) != part).any():
            part = wider
        masks = masks ^ part
    return masks == 0


def connected_sets(graph, most_cuts):
    """Return each connected set of halves that cuts few edges, grown from its whole edges."""
    nodes, bits = node_masks(graph), 1 << np.arange(2 * graph.n_edges)

    def extend(masks, additions):
        touching = widen(masks, nodes) & ~masks
        return np.unique(np.concatenate([masks[touching & new > 0] | new for new in additions]))

    whole, cores = 3 * bits[::2], []
    level = whole
    while len(level):
        cores.append(level)
        level = extend(level, whole)
    found = np.concatenate([*cores, bits])
    for _ in range(most_cuts):
        found = np.union1d(found, extend(found, bits))
    return found[np.bitwise_count(cut_edges(found)) <= most_cuts]


def layouts(graph, slots, most_cuts):
    """Return each layout as a row of masks. An island is the tail half of its edge, negated."""
    assert graph.n_edges <= 30
    nodes, zones = node_masks(graph), connected_sets(graph, most_cuts)
    everything = (1 << 2 * graph.n_edges) - 1
    partial, finished = np.zeros((1, 0), dtype=np.int64), []
    for left in range(slots - 1, -1, -1):
        rest = everything ^ np.bitwise_or.reduce(partial, axis=1)
        rests, which = np.unique(rest, return_inverse=True)
        options = [zones[(zones & ~r == 0) & (zones & r & -r > 0)] for r in rests]
        row = np.repeat(np.arange(len(rest)), [len(options[k]) for k in which])
        zone = np.concatenate([zones[:0], *(options[k] for k in which)])
        partial, rest = np.c_[partial[row], zone], rest[row] ^ zone
        cuts = np.bitwise_or.reduce(cut_edges(partial), axis=1)
        viable = (np.bitwise_count(cuts) <= most_cuts) & in_few_parts(rest, nodes, left)
        done = viable & (rest == 0)
        places = [0, *(1 << 2 * np.arange(graph.n_edges))]
        for islands in combinations_with_replacement(places, left):
            fits = partial[done][np.bitwise_or.reduce([0, *islands]) & ~cuts[done] == 0]
            finished.append(np.c_[fits, -np.tile(np.array(islands, dtype=int), (len(fits), 1))])
        partial = partial[viable & ~done]
    return np.concatenate(finished)


def hand_out(instance, slots, parts):
    """Give the zones of each layout to the agents in every way that could make a difference."""
    n = instance.n_agents
    if parts is not None:
        assert instance.depots is None
        ways = [np.array(way) == np.arange(n)[:, None] for way in product(range(n), repeat=parts)]
        return np.concatenate([np.bitwise_or.reduce(abs(slots)[:, None] * w, 2) for w in ways])
    requests = (instance.depots, instance.fixed, instance.barred)
    if instance.densities.alike and instance.equal_targets and all(r is None for r in requests):
        return abs(slots)
    halves = np.concatenate([slots[:, way] for way in permutations(range(n))])
    if instance.depots is not None:
        at_depot = (halves == 0) | (halves > 0) & (
            halves & node_masks(instance.graph)[instance.depots] > 0
        )
        halves = halves[(at_depot | (instance.depots < 0)).all(axis=1)]
    return abs(halves)


def permitted(instance, halves):
    """Tell which layouts honour the units, and the fixed, barred and whole edges."""
    both = 3 << 2 * np.arange(instance.graph.n_edges)
    labels = [] if instance.units is None else np.unique(instance.units[instance.units >= 0])
    units = [both[instance.units == label].sum() for label in labels]
    good = np.ones(len(halves), dtype=bool)
    for agent, zone in enumerate(halves.T):
        if instance.fixed is not None:
            good &= ~zone & both[instance.fixed == agent].sum() == 0
        if instance.barred is not None:
            good &= zone & both[instance.barred[agent, instance.densities.kind]].sum() == 0
        if instance.whole is not None:
            good &= cut_edges(zone) & both[instance.whole].sum() == 0
        for unit in units:
            good &= (zone & unit == 0) | (zone & unit == unit)
    return good


def optimistic(holds, fractions, targets, sign):
    """Bound each layout's signed load by what each set of agents must take, or can get."""
    hope = np.full(len(holds), -np.inf)
    for members in list(product([True, False], repeat=len(targets)))[:-1]:
        inside = np.array(members)
        edges = ~holds[:, ~inside].any(axis=1) if sign > 0 else holds[:, inside].any(axis=1)
        best = np.where(holds[:, inside], sign * fractions[inside], np.inf).min(axis=1)
        hope = np.maximum(hope, np.where(edges, best, 0).sum(axis=1) / targets[inside].sum())
    return hope


def place_cuts(holds, loads, sign):
    """Return the best signed load of one layout."""
    agent, edge = np.nonzero(holds)
    by_agent = (agent == np.arange(len(holds))[:, None]) * loads[agent, edge] * sign
    by_edge = edge == np.arange(holds.shape[1])[:, None]
    return linprog(
        np.r_[np.zeros(len(edge)), 1],
        A_ub=np.c_[by_agent, -np.ones(len(by_agent))],
        b_ub=np.zeros(len(by_agent)),
        A_eq=np.c_[by_edge, np.zeros(len(by_edge))],
        b_eq=np.ones(len(by_edge)),
        bounds=[(0, None)] * len(edge) + [(None, None)],
    ).fun
