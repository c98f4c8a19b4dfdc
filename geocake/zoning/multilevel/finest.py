"""Build the finest level from an instance."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geocake.model import Bools, Floats, Graph, Instance, Ints
from geocake.model.bridges import shortest_paths
from geocake.zoning.multilevel.level import (
    FREE,
    Level,
    Loads,
    MoveLimits,
    Wiring,
    Yards,
    bulk_of,
    index,
    items_of,
    summed_by,
    wire,
)
from geocake.zoning.multilevel.streets import short_streets, street_weights

_HUB = 200
"""A node with more edges than this is a hub. Only a model or a faulty table has one."""

_HUB_BATCH = 16
"""How many of a hub's edges share a pair of joints: enough for zones to mix, and cheap to scan."""

_THROUGH_JUNCTION = 0.5
"""What a junction counts for if at most one line ends there. No two zones' lines can meet at it, so
borders are drawn to through roads. A little is still needed, to keep those borders straight."""

_YARD_TABLE = 30_000_000
"""The most that yards times items may come to. Beyond it, yards near each other share a row."""


class _Ends(NamedTuple):
    """The tails of all edges, then their heads, and then the depots, each with its item."""

    node: Ints
    item: Ints
    reach: Floats
    street: Ints
    through: Bools


def finest_level(instance: Instance, home: Ints | None = None) -> Level:
    """Make an item of every unit and every other edge, and a weightless one at every depot.

    `home` is each edge's zone in a previous plan, or `FREE`.
    """
    graph = instance.graph
    depots = np.empty(0, np.int64) if instance.depots is None else instance.depots
    depots = depots[depots >= 0]
    item = items_of(instance)
    first_depot = int(item.max()) + 1
    n_items = first_depot + len(depots)

    def total(by_edge: Floats | Bools) -> Floats:
        return np.bincount(item, by_edge, n_items).astype(np.float64)

    def by_end(by_edge: NDArray[Any], at_depots: float) -> NDArray[Any]:
        return np.pad(np.tile(by_edge, 2), (0, len(depots)), constant_values=at_depots)

    street = short_streets(instance)
    ends = _Ends(
        node=np.r_[graph.tail, graph.head, depots],
        item=np.r_[item, item, first_depot:n_items],
        reach=np.pad(_reaches(graph, item), (0, len(depots))),
        street=by_end(street, -1),
        through=by_end(graph.through, False),
    )
    locked = np.arange(n_items) >= first_depot
    if instance.fixed is not None:
        locked[item[instance.fixed >= 0]] = True
    homes = np.full(n_items, FREE)
    if home is not None:
        by_length = np.argsort(np.where(home == FREE, 0, graph.length), kind="stable")
        homes[item[by_length]] = home[by_length]  # A unit's longest edge is written last.
    ban, banned = _bans(instance, item, n_items)
    length = total(graph.length)
    return Level(
        wiring=_wiring(ends, street_weights(instance, street), n_items),
        loads=_loads(instance, item, n_items),
        rules=MoveLimits(locked, index(ban), banned, index(homes)),
        yards=_yards(instance, item, n_items),
        length=length,
        bulk=total(bulk_of(instance)),
        is_line=length > 0,
        through=(length == 0) & ~locked,
    )


def _reaches(graph: Graph, item: Ints) -> Floats:
    """Return the distance from the middle of an edge's item to each tail, and then to each head."""
    reach = np.tile(graph.distance / 2, 2)
    edges = np.flatnonzero(np.bincount(item)[item] > 1)
    if not len(edges):
        return reach
    # In this graph each unit has its own copies of its nodes, so one search serves all units.
    keys = item[edges] * graph.n_nodes + np.stack([graph.tail[edges], graph.head[edges]])
    copies, copy_of_end = np.unique(keys.ravel(), return_inverse=True)
    tail, head = copy_of_end.reshape(2, -1)
    apart = Graph(tail, head, graph.length[edges], graph.distance[edges])
    unit = np.unique(copies // graph.n_nodes, return_inverse=True)[1]

    def distances_from_least(score: Floats) -> Floats:
        sources = np.empty(unit.max() + 1, dtype=np.int64)
        falling = np.argsort(-score, kind="stable")
        sources[unit[falling]] = falling
        return shortest_paths(apart, sources, apart.distance)[0]

    # The middle is halfway between two far ends, each the farthest from the last node tried.
    from_one_end = distances_from_least(-distances_from_least(np.zeros(len(unit))))
    from_other_end = distances_from_least(-from_one_end)
    from_middle = distances_from_least(np.maximum(from_one_end, from_other_end))
    in_unit = np.r_[edges, edges + graph.n_edges]
    # The middle is a node, but even from there the unit's lines are half an edge away.
    reach[in_unit] = np.maximum(from_middle[copy_of_end], reach[in_unit])
    return reach


def _wiring(ends: _Ends, street_weight: Floats, n_items: int) -> Wiring:
    """Make a joint of every junction, and another of the edges of a short street that meet there.

    Zones that cross at a junction make a handover. They split a street only at the second joint.
    """
    pin, joint = _break_up_hubs(ends.node)
    n_joints = int(joint.max()) + 1
    line_ends = np.bincount(joint, ~ends.through[pin])
    junctions = np.where(line_ends > 1, 1.0, _THROUGH_JUNCTION)

    named = np.flatnonzero(ends.street[pin] >= 0)
    keys = ends.street[pin[named]] * n_joints + joint[named]
    meetings, meeting, n_ends = np.unique(keys, return_inverse=True, return_counts=True)
    # Where a street has a junction to itself, one joint does for both.
    to_itself = n_ends == np.bincount(joint)[meetings % n_joints]
    weight = street_weight[meetings // n_joints]
    streets = np.r_[np.zeros(n_joints), weight]
    streets[meetings[to_itself] % n_joints] = weight[to_itself]
    own_joint = ~to_itself[meeting]
    pin = np.r_[pin, pin[named[own_joint]]]
    joint = np.r_[joint, n_joints + meeting[own_joint]]
    junctions = np.pad(junctions, (0, len(meetings)))
    return wire(n_items, ends.item[pin], joint, ends.reach[pin], junctions, streets)


def _break_up_hubs(node: Ints) -> tuple[Ints, Ints]:
    """Return pins, some of them twice, and their joints. A hub becomes a row of overlapping joints.

    Moves cost as much as their joints have members. Zones that are connected along such a row are
    connected at the hub, and the later stages see the hub whole.
    """
    pins = np.arange(len(node))
    degree = np.bincount(node)
    at_hub = pins[degree[node] > _HUB]
    at_hub = at_hub[np.argsort(node[at_hub], kind="stable")]
    new_hub = np.diff(node[at_hub], prepend=-1) > 0
    new_batch = np.arange(len(at_hub)) % _HUB_BATCH == 0
    # A batch shares one joint with the batch before it, but a new hub shares none with the last.
    earlier = len(degree) + np.cumsum(np.where(new_hub, 2, new_batch))
    joint = node.copy()
    joint[at_hub] = earlier
    return np.r_[pins, at_hub], np.r_[joint, earlier + 1]


def _loads(instance: Instance, item: Ints, n_items: int) -> Loads:
    densities = instance.densities
    rates = np.ascontiguousarray(instance.load_rates)
    by_edge = Loads(index(np.arange(len(item) + 1)), index(densities.kind), densities.weight, rates)
    table = summed_by(index(item), n_items, by_edge)
    return Loads(index(table.indptr), index(table.indices), table.data, rates)


def _bans(instance: Instance, item: Ints, n_items: int) -> tuple[Ints, Bools]:
    """Return each item's set of barred agents, and the sets as columns. Set 0 is empty."""
    ban = np.zeros(n_items, np.int64)
    nobody = np.zeros((instance.n_agents, 1), dtype=bool)
    if instance.barred is None:
        return ban, nobody
    # The table has a column for each kind of line, and then one for each unit.
    table = instance.barred
    column = instance.densities.kind
    if instance.units is not None:
        in_unit = instance.units >= 0
        of_units = np.zeros((instance.units.max() + 1, instance.n_agents), dtype=bool)
        np.logical_or.at(of_units, instance.units[in_unit], table.T[column[in_unit]])
        column = np.where(in_unit, table.shape[1] + instance.units, column)
        table = np.hstack([table, of_units.T])
    banned, set_of = np.unique(np.hstack([nobody, table]), axis=1, return_inverse=True)
    lines = ~instance.graph.through
    ban[item[lines]] = set_of.ravel()[1:][column[lines]]
    return ban, np.ascontiguousarray(banned)


def _yards(instance: Instance, item: Ints, n_items: int) -> Yards:
    """Tabulate the items' distances from the yards, unless all crews drive from the same one."""
    graph = instance.graph
    row = np.full(instance.n_agents, FREE)
    if instance.yards is None or np.ptp(instance.yards) == 0:
        return Yards(index(row), np.zeros((0, n_items), dtype=np.float32))

    drivers = np.flatnonzero(instance.yards >= 0)
    yards = instance.yards[drivers]
    n_rows = min(len(np.unique(yards)), max(2, _YARD_TABLE // n_items))
    remoteness = np.empty((n_rows, n_items), dtype=np.float32)
    gap = np.full(len(yards), np.inf)
    # Each row is for the yard that is farthest from those before, and serves those nearest to it.
    for number in range(n_rows):
        metres = shortest_paths(graph, int(yards[gap.argmax()]), graph.distance)[0]
        to_middles = (metres[graph.tail] + metres[graph.head]) / 2
        remoteness[number] = np.bincount(item, graph.length * to_middles, n_items)
        row[drivers[metres[yards] < gap]] = number
        gap = np.minimum(gap, metres[yards])
    if len(drivers) == instance.n_agents:  # Only the way beyond the nearest yard can be saved.
        remoteness -= remoteness.min(axis=0)
    return Yards(index(row), remoteness)
