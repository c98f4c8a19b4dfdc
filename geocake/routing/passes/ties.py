"""Choosing the roads that tie the patches of a zone together.

The best tour is some tree of ties, plus the best flow for that tree. So the search draws trees
that lean towards the roads that are driven already, and lets the flow judge them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geocake.compiled import RandomState, inner, uniform
from geocake.model.arrays import Bools, Ints
from geocake.routing.flow import Flow
from geocake.routing.passes.reflow import Window
from geocake.routing.passes.streets import Passes, Streets
from geocake.routing.paths import NONE, Search, begin, offer, settle

_LEAST_DISCOUNT = 1e-3
"""A driven road keeps this part of its time, so that of the driven ties the shortest is taken."""


class Groups(NamedTuple):
    """Nodes that hang together, as a union-find forest.

    Attributes
    ----------
    has_work
        For each root, whether its group must be joined to the others.
    sweep
        For each root, the last sweep in which its group was joined to another.
    inside
        For each node, whether it is in the window.
    """

    parent: Ints
    has_work: Bools
    sweep: Ints
    inside: Bools

    @classmethod
    def over(cls, n_nodes: int) -> Groups:
        """Make room for this many nodes."""
        parent, sweep = np.zeros((2, n_nodes), dtype=np.int64)
        has_work, inside = np.zeros((2, n_nodes), dtype=bool)
        return cls(parent, has_work, sweep, inside)


@inner
def tie_patches(
    streets: Streets,
    passes: Passes,
    flow: Flow,
    search: Search,
    groups: Groups,
    window: Window,
    daring: float,
    random: RandomState,
) -> bool:
    """Choose new ties within a window, by Borůvka's method. Return whether they join everything.

    With a `daring` of 0 all ties lie on roads that are driven now. With 1, those have no advantage.
    """
    for edge in window.edges:
        passes.tie[edge] = NONE
    apart = _group_outside(streets, passes, flow, groups, window)
    offset = int(uniform(random) * len(window.nodes))
    sweep = 0
    while apart > 1:
        sweep += 1
        before = apart
        for rank in range(len(window.nodes)):
            node = window.nodes[(rank + offset) % len(window.nodes)]
            root = _root(groups, node)
            if apart > 1 and groups.has_work[root] and groups.sweep[root] < sweep:
                apart -= _tie_to_nearest(
                    streets, passes, flow, search, groups, node, daring, random
                )
                groups.sweep[_root(groups, node)] = sweep
        if apart == before:
            return False
    return True


@inner
def _group_outside(
    streets: Streets, passes: Passes, flow: Flow, groups: Groups, window: Window
) -> int:
    """Group the nodes by work and by the passes outside the window. Count the groups with work."""
    for node in range(len(groups.parent)):
        groups.parent[node] = streets.patch[node]
        groups.has_work[node] = streets.visited[node]
        groups.sweep[node] = 0
    for arc, count in enumerate(passes.made):
        if count:
            tail, head = flow.head[arc ^ 1], flow.head[arc]
            if not (groups.inside[tail] and groups.inside[head]):
                _unite(groups, tail, head)
    apart = 0
    for node in window.nodes:
        root = _root(groups, node)
        if groups.has_work[root] and groups.sweep[root] == 0:
            groups.sweep[root] = -1
            apart += 1
    return apart


@inner
def _tie_to_nearest(
    streets: Streets,
    passes: Passes,
    flow: Flow,
    search: Search,
    groups: Groups,
    start: int,
    daring: float,
    random: RandomState,
) -> int:
    """Tie a node's group to a near one, by a path from it or to it. Return the groups gained."""
    own = _root(groups, start)
    backward = int(uniform(random) < 0.5)
    discount = _LEAST_DISCOUNT + daring * uniform(random)
    begin(search)
    offer(search, start, 0.0, NONE)
    node = settle(search)
    while node != NONE:
        root = _root(groups, node)
        if root != own and groups.has_work[root]:
            break
        for arc in flow.arc[flow.first[node] : flow.first[node + 1]]:
            head = flow.head[arc]
            if not groups.inside[head]:
                continue
            seconds = streets.drive[arc ^ backward]
            if _root(groups, head) == root:
                seconds = 0.0
            elif seconds == np.inf:
                continue
            elif passes.made[arc] + passes.made[arc ^ 1]:
                seconds *= discount
            offer(search, head, search.time[node] + seconds, arc)
        node = settle(search)
    if node == NONE:
        return 0
    arc = search.parent[node]
    while arc != NONE:
        tail = flow.head[arc ^ 1]
        if _unite(groups, tail, flow.head[arc]):
            passes.tie[arc >> 1] = arc ^ backward
        arc = search.parent[tail]
    return 1


@inner
def _root(groups: Groups, node: int) -> int:
    parent = groups.parent
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@inner
def _unite(groups: Groups, one: int, other: int) -> bool:
    """Join the groups of two nodes, and return whether they were apart."""
    one, other = _root(groups, one), _root(groups, other)
    groups.parent[other] = one
    groups.has_work[one] |= groups.has_work[other]
    return one != other
