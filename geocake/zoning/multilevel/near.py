"""Leave long, empty through roads out of the level on which zones are drawn.

Distance to a centre is blind to deadhead: a bypass makes a few far streets as cheap to one zone as
to the zone that surrounds them. Without such roads, zones are made of lines that lie near each
other. The roads still count in the plan's travel, and balancing may use them.
"""

from __future__ import annotations

import numpy as np

from geocake.model import Bools, Floats, Graph, Instance, Ints
from geocake.model.bridges import shortest_paths
from geocake.model.groups import components
from geocake.zoning.annealing.annealer import survey
from geocake.zoning.annealing.paths import grow
from geocake.zoning.annealing.state import Scratch, State
from geocake.zoning.multilevel.level import (
    FREE,
    Level,
    Loads,
    MoveLimits,
    Yards,
    index,
    items_of,
    pin_items,
    weight_table,
    wire,
)
from geocake.zoning.multilevel.seeds import mark_scattered

_LONG_IN_ZONES = 0.02
_LONG_IN_LINES = 5
"""A drive from one line to the next is long beyond this part of a zone's length, or beyond this
many typical lines if that is more."""

_GATHERED = 0.9
"""Among scattered villages every drive is long. So the limit doubles until this part of the length
lies in groups that are large enough for a zone."""

_NEARLY_AS_SHORT = 1.2
"""An outlying group keeps its shortest way to the rest, and any within this many times that."""


def near_items(instance: Instance) -> Ints:
    """Return the finest level's items, without the through edges that only long drives use."""
    near = _near_edges(instance.graph, instance.n_agents)
    return np.flatnonzero(np.bincount(items_of(instance), near))


def _near_edges(graph: Graph, n: int) -> Bools:
    through = graph.through
    line_ends = np.unique(np.r_[graph.tail[~through], graph.head[~through]])
    metres, via = shortest_paths(graph, line_ends, np.where(through, graph.distance, np.inf))
    # The drive from the nearest line to an edge, along it, and on to the nearest line again.
    drive = np.where(through, metres[graph.tail] + graph.distance + metres[graph.head], 0.0)
    leads_to_line = np.isin(np.arange(graph.n_edges), via)

    def groups(kept: Bools) -> Ints:
        joined = kept | leads_to_line
        return components(graph.n_nodes, graph.tail[joined], graph.head[joined])

    zone_length = graph.length.sum() / n
    limit = max(_LONG_IN_ZONES * zone_length, _LONG_IN_LINES * graph.length[~through].mean())
    while True:  # This ends by the time that the limit lets every edge in.
        kept: Bools = drive <= limit
        group = groups(kept)
        length = np.bincount(group[graph.tail], graph.length)
        if length[length >= _GATHERED * zone_length].sum() >= _GATHERED * length.sum():
            break
        limit *= 2
    while group.any():  # As in Borůvka's method, each round at least halves the groups.
        kept |= _shortest_ways_out(graph, group, drive)
        group = groups(kept)
    return _with_ways_to_lines(graph, kept, via)


def _shortest_ways_out(graph: Graph, group: Ints, drive: Floats) -> Bools:
    sides = group[np.stack([graph.tail, graph.head])]
    between = sides[0] != sides[1]
    shortest = np.full(group.max() + 1, np.inf)
    for side in sides:
        np.minimum.at(shortest, side[between], drive[between])
    return np.asarray(between & (drive <= _NEARLY_AS_SHORT * shortest[sides].max(axis=0)))


def _with_ways_to_lines(graph: Graph, kept: Bools, via: Ints) -> Bools:
    """Add the edges that lead from the kept ones to their nearest lines."""
    added = np.flatnonzero(kept)
    while len(added):
        added = via[np.r_[graph.tail[added], graph.head[added]]]
        added = np.unique(added[(added >= 0) & ~kept[added]])
        kept[added] = True
    return kept


def restricted(level: Level, items: Ints) -> Level:
    """Return the level with only some of its items, which must hold together."""
    wiring = level.wiring
    rules = level.rules
    number = np.full(len(level.length), FREE)
    number[items] = np.arange(len(items))
    item = number[pin_items(wiring)]
    pins = item != FREE
    joint = wiring.pin_joint[pins].astype(np.int64)
    reach = wiring.pin_reach[pins]
    table = weight_table(level.loads)[items]
    return Level(
        wiring=wire(len(items), item[pins], joint, reach, wiring.junctions, wiring.streets),
        loads=Loads(index(table.indptr), index(table.indices), table.data, level.loads.rates),
        rules=MoveLimits(rules.locked[items], rules.ban[items], rules.banned, rules.home[items]),
        yards=Yards(level.yards.row, level.yards.remoteness.take(items, axis=1)),
        length=level.length[items],
        bulk=level.bulk[items],
        is_line=level.is_line[items],
        through=level.through[items],
        tallies=level.tallies.of(items),
    )


def extended(level: Level, items: Ints, state: State, rng: np.random.Generator) -> State:
    """Return zones that were drawn on some of a level's items, grown over the others."""
    zone = np.full(len(level.length), FREE, dtype=np.int32)
    zone[items] = state.zone
    grow(level, zone, Scratch.for_level(level, rng), items)
    whole = state.moved_to(zone, index(items))
    mark_scattered(level, whole)
    survey(level, whole)
    return whole
