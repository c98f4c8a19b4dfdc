"""A level of the lines alone, on which each is joined to those next to it along through roads.

On the finest level a zone can send a string of through items anywhere for nothing, and pick up a
street at its end. Here it can only take the next line, so load passes from neighbour to neighbour.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from geocake.compiled import Index
from geocake.model import Floats, Graph, Instance, Ints, Polylines
from geocake.model.arrays import offsets_of, ranges
from geocake.zoning.annealing.paths import last_own_items
from geocake.zoning.annealing.state import State
from geocake.zoning.balancing.takers import ThroughRoads
from geocake.zoning.constraints.fill import parts_of
from geocake.zoning.multilevel.level import FREE, Level, closed, index, items_of, pin_items, wire
from geocake.zoning.multilevel.near import restricted
from geocake.zoning.scraps.strays import NEAR_M

_HOP_JUNCTION = 0.25
"""What a border across a hop counts for. It is no handover, but a little keeps borders straight."""

_MOST_AT_A_NODE = 16
"""No more of a node's lines than this join a hop, since large joints make moves slow."""


class Hops(NamedTuple):
    """Pairs of nodes at which lines end, each the next to the other over through edges.

    `by_road` and `straight` are the metres between the two.
    """

    one: Ints
    other: Ints
    by_road: Floats
    straight: Floats

    @classmethod
    def of(cls, graph: Graph, plane: Polylines, roads: ThroughRoads) -> Hops:
        """Give each node of the through roads to its nearest line, and pair lines that border."""
        through = graph.through
        has_line = np.zeros(graph.n_nodes, dtype=bool)
        has_line[graph.tail[~through]] = has_line[graph.head[~through]] = True
        tail = graph.tail[through]
        head = graph.head[through]
        sources = np.unique(np.r_[tail[has_line[tail]], head[has_line[head]]])
        lines_away, _, nearest = dijkstra(
            roads.distance, directed=False, indices=sources, return_predecessors=True, min_only=True
        )
        metres = (lines_away[tail] + lines_away[head]) * roads.unit_m + graph.distance[through]
        one, other = np.sort(np.stack([nearest[tail], nearest[head]]).astype(np.int64), axis=0)
        rows = np.flatnonzero(one != other)
        rows = rows[np.argsort(metres[rows], kind="stable")]
        rows = rows[np.unique(one[rows] * graph.n_nodes + other[rows], return_index=True)[1]]

        position = np.empty((graph.n_nodes, 2))
        position[graph.tail] = plane.xy[plane.offsets[:-1]]
        position[graph.head] = plane.xy[plane.offsets[1:] - 1]
        straight = np.hypot(*(position[one[rows]] - position[other[rows]]).T)
        return cls(one[rows], other[rows], metres[rows], straight)

    def short(self) -> Hops:
        """Return the hops over which a zone's lines are still one group."""
        return Hops._make(column[self.straight <= NEAR_M] for column in self)

    def as_roads(self, roads: ThroughRoads) -> ThroughRoads:
        """Return through roads that consist of these hops, at their straight lengths."""
        # SciPy would take a length of 0 for no edge.
        lines_apart = np.maximum(self.straight, 1e-6) / roads.unit_m
        ends = (index(self.one), index(self.other))
        return roads._replace(distance=sparse.csr_array((lines_apart, ends), roads.distance.shape))


class Crossings(NamedTuple):
    """Pairs of items, in both orders, of which a zone at the `start` could drive `to` the other."""

    start: Ints
    to: Ints
    metres: Floats

    @classmethod
    def of(cls, instance: Instance, hops: Hops) -> Crossings:
        """Pair a line at one end of each hop with a line at the other."""
        graph = instance.graph
        lines = ~graph.through
        item_at = np.empty(graph.n_nodes, dtype=np.int64)
        item_at[graph.tail[lines]] = item_at[graph.head[lines]] = items_of(instance)[lines]
        one = item_at[hops.one]
        other = item_at[hops.other]
        return cls(np.r_[one, other], np.r_[other, one], np.tile(hops.by_road, 2))


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """Zones on a level with no through items. `items` are its items' numbers on the finest."""

    level: Level
    items: Ints
    state: State

    @classmethod
    def of(cls, finest: Level, hopping: Level, state: State, part: Ints) -> Neighbourhood:
        """Take the lines of a level `with_hops`, and tie together each zone's `parts_on_lines`."""
        items = np.flatnonzero(~finest.through)
        centre = state.centre.copy()
        lines = np.flatnonzero(finest.is_line)
        some_line = np.empty_like(centre)
        some_line[state.zone[lines]] = lines
        state = state._replace(centre=np.where(finest.through[centre], some_line, centre))

        level = restricted(_with_joints(hopping, *_tie_pins(finest, state, part)), items)
        number = index(np.cumsum(~finest.through) - 1)
        on_lines = state.moved_to(state.zone[items], number)
        on_lines.scattered[:] = False
        return cls(level, items, on_lines)


def with_hops(instance: Instance, finest: Level, hops: Hops) -> Level:
    """Return the finest level with a joint for each hop."""
    return _with_joints(finest, *_hop_pins(instance, hops))


def parts_on_lines(finest: Level, hopping: Level, zone: Index) -> Ints:
    """Return each item's part of its zone, where only junctions and hops join lines."""
    return parts_of(closed(hopping), index(np.where(finest.through, FREE, zone)))


def _hop_pins(instance: Instance, hops: Hops) -> tuple[Ints, Ints, Floats]:
    """Return the item, hop and reach of a pin for each line that ends at either node of a hop."""
    graph = instance.graph
    edge = np.tile(np.flatnonzero(~graph.through), 2)
    node = np.r_[graph.tail[~graph.through], graph.head[~graph.through]]
    lines_at = np.bincount(node, minlength=graph.n_nodes)
    hop_ends = np.r_[hops.one, hops.other]
    counts = lines_at[hop_ends].clip(max=_MOST_AT_A_NODE)
    edge = edge[np.argsort(node, kind="stable")[ranges(offsets_of(lines_at)[hop_ends], counts)]]
    hop = np.repeat(np.tile(np.arange(len(hops.one)), 2), counts)
    return items_of(instance)[edge], hop, (graph.distance[edge] + hops.by_road[hop]) / 2


def _tie_pins(finest: Level, state: State, part: Ints) -> tuple[Ints, Ints, Floats]:
    """Return pins that tie each part of a zone to the line from which its crew drives there."""
    came_from, depth = last_own_items(finest, state)
    items = np.flatnonzero(came_from != FREE)
    items = items[np.argsort(depth[items], kind="stable")]
    entry = items[np.unique(part[items], return_index=True)[1]]
    entry = entry[part[entry] != part[came_from[entry]]]
    reach = (depth[entry] - depth[came_from[entry]]) / 2
    return np.r_[entry, came_from[entry]], np.tile(np.arange(len(entry)), 2), np.tile(reach, 2)


def _with_joints(level: Level, item: Ints, joint: Ints, reach: Floats) -> Level:
    """Return the level with further joints, which are numbered from 0 and given by their pins."""
    wiring = level.wiring
    count = int(joint.max(initial=-1)) + 1
    return level._replace(
        wiring=wire(
            len(level.length),
            np.r_[pin_items(wiring), item],
            np.r_[wiring.pin_joint, len(wiring.junctions) + joint],
            np.r_[wiring.pin_reach, reach],
            np.pad(wiring.junctions, (0, count), constant_values=_HOP_JUNCTION),
            np.pad(wiring.streets, (0, count)),
        )
    )
