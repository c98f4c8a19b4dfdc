"""Find the *blocks* of a crew's work: the runs of edges that it serves in one go.

A source splits a line wherever one of its columns changes, or a footway crosses. To a driver that
is still one block, and a spreader is not switched off half way along it. A *joint* is a node at
which serving goes straight on.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.model.groups import components
from geocake.routing.paths import NONE

if TYPE_CHECKING:
    from geocake.model.arrays import Bools, Ints
    from geocake.model.driving import Crew, Workload
    from geocake.model.graph import Graph
    from geocake.routing.turns import TurnGraph


@dataclass(frozen=True, eq=False, kw_only=True)
class Blocks:
    """The states in which a crew can serve, and how they follow on.

    Attributes
    ----------
    states
        Those states, in order.
    following
        For each state that ends at a joint, the only one that can come next.
    joint
        For each node, whether it is a joint.
    """

    turns: TurnGraph
    states: Ints
    following: Ints
    joint: Bools

    @classmethod
    def of(cls, turns: TurnGraph, work: Workload, crew: Crew, servable: Bools) -> Blocks:
        """Join edges of one priority wherever they meet in mid-street, but for depot or refill."""
        roads, graph = turns.roads, turns.roads.graph
        edge = turns.arc // 2
        wanted = servable & np.isin(edge, work.edge)
        priority = np.zeros(graph.n_edges, dtype=np.int64)
        priority[work.edge] = work.priority
        within = wanted[turns.source] & wanted[turns.to]
        source, to = turns.source[within], turns.to[within]
        goes_on = (edge[source] != edge[to]) & (priority[edge[source]] == priority[edge[to]])
        following = np.full(turns.n_states, NONE)
        following[source[goes_on]] = to[goes_on]

        states = np.flatnonzero(wanted)
        arcs = turns.arc[states]
        drivable = roads.open[::2] | roads.open[1::2]
        ends = np.r_[graph.tail[drivable], graph.head[drivable]]
        joint = ~roads.turnable & (np.bincount(ends, minlength=graph.n_nodes) == 2)
        joint &= np.bincount(roads.target[arcs], minlength=graph.n_nodes) > 0
        # Every way of serving one of the two edges must go with a way of serving the other.
        joint[roads.target[arcs[following[states] == NONE]]] = False
        joint[roads.origin[np.setdiff1d(arcs, turns.arc[to[goes_on]])]] = False
        joint[[node for node in (crew.depot, *crew.refills) if node >= 0]] = False
        _open_rings(graph, np.unique(arcs // 2), joint)
        return cls(turns=turns, states=states, following=following, joint=joint)

    def onward(self, states: Ints) -> Ints:
        """Return the state that follows each within its block, or `NONE` at the block's end."""
        at_joint = self.joint[self.turns.roads.target[self.turns.arc[states]]]
        return np.where(at_joint, self.following[states], NONE)

    def parted(self, edges: Ints) -> Blocks:
        """Let some edges be served on their own, or all edges if those already are."""
        graph = self.turns.roads.graph
        joint = self.joint.copy()
        ends = np.r_[graph.tail[edges], graph.head[edges]]
        joint[ends if joint[ends].any() else slice(None)] = False
        return replace(self, joint=joint)


def _open_rings(graph: Graph, edges: Ints, joint: Bools) -> None:
    """Take one joint out of each ring that has no junction, so that its block has a start."""
    tail, head = graph.tail[edges], graph.head[edges]
    label = components(graph.n_nodes, tail, head)
    joints = np.flatnonzero(joint)
    in_ring = joints[~np.isin(label[joints], label[~joint])]
    joint[in_ring[np.unique(label[in_ring], return_index=True)[1]]] = False
