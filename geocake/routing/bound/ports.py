"""The nodes of the programme.

A *port* is the start or the end of a stop. At a junction that lets every street of the work turn
into every other for nothing, all the ports may be one. That only allows more tours, namely those
that turn round there for free, so the bound still holds, and the programme is far smaller.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from geocake.routing.paths import NONE

if TYPE_CHECKING:
    from geocake.model.arrays import Bools, Ints
    from geocake.routing.area import Area, Jobs


@dataclass(frozen=True, eq=False)
class Ports:
    """The ports of the stops.

    Attributes
    ----------
    start, end
        For each state, its two ports, or `NONE` if it is no stop.
    junction
        For each port, its node of the roads. These are numbered afresh.
    arc
        For each port, an arc that starts there, or `NONE` at the depot.
    """

    start: Ints
    end: Ints
    junction: Ints
    arc: Ints

    @classmethod
    def of(cls, area: Area, jobs: Jobs, *, merged: bool) -> Ports:
        """Give every stop its ports, `merged` at plain junctions or not."""
        roads = area.turns.roads
        arc = area.arc[jobs.stop]
        node = np.where(
            arc == NONE, area.crew.depot, [roads.origin[arc], roads.target[arc]]
        ).ravel()
        own_port = roads.graph.n_nodes + np.arange(len(node))
        key = np.where(_plain_junctions(area, jobs)[node] & merged, node, own_port)
        _, first, port = np.unique(key, return_index=True, return_inverse=True)
        start, end = np.full((2, area.n_states), NONE)
        start[jobs.stop], end[jobs.stop] = port.reshape(2, -1)
        starts_here = np.where(arc == NONE, NONE, [arc, arc ^ 1]).ravel()
        return cls(start, end, np.unique(node[first], return_inverse=True)[1], starts_here[first])

    @property
    def count(self) -> int:
        """The number of ports."""
        return len(self.junction)


def _plain_junctions(area: Area, jobs: Jobs) -> Bools:
    """Mark the nodes with two streets of work or more, and free turns between all of them."""
    roads = area.turns.roads
    n_nodes = roads.graph.n_nodes
    is_street = (jobs.job != NONE) & (area.arc != NONE)
    arc = area.arc[is_street]
    arriving = np.bincount(roads.target[arc], minlength=n_nodes)
    leaving = np.bincount(roads.origin[arc], minlength=n_nodes)
    u_turns = np.bincount(roads.target[arc[np.isin(arc ^ 1, arc)]], minlength=n_nodes)

    free = is_street[area.source] & is_street[area.to] & (area.seconds == 0)
    before, after = area.arc[area.source[free]], area.arc[area.to[free]]
    free_turns = np.bincount(roads.target[before[after != before ^ 1]], minlength=n_nodes)
    edges = np.unique(arc // 2)
    streets = np.bincount([*roads.graph.tail[edges], *roads.graph.head[edges]], minlength=n_nodes)
    plain = (streets >= 2) & (free_turns == arriving * leaving - u_turns)
    if area.crew.depot >= 0:
        plain[area.crew.depot] = False
    return np.asarray(plain)
