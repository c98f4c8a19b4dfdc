"""The network as the search sees it: items that are given out, tied together by joints.

On the finest level an item is an edge and a joint is a junction. On a coarser one an item is a
connected cluster of edges, and a joint stands for all junctions that the same clusters share. A
zone is connected on one level exactly when it is on the levels below. This is a hypergraph, and as
in hypergraph partitioning, a pin is the place where one item meets one joint.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from geocake.model import Bools, Floats, Instance, Ints
from geocake.model.arrays import offsets_of
from geocake.zoning.compiled import Index

FREE = -1
"""The zone of an item that nobody holds."""

_HUB = 200
"""A node with more edges than this is a hub. Only a model or a faulty table has one."""

_HUB_BATCH = 16
"""How many of a hub's edges share a pair of joints: enough for zones to mix, and cheap to scan."""


class Wiring(NamedTuple):
    """Which items meet at which joints, listed both ways.

    Item i has the pins ``first_pin[i]:first_pin[i + 1]``, and joint j has the members
    ``first_member[j]:first_member[j + 1]``. A reach is the distance from an item's middle to the
    joint. `junctions` counts the junctions that each joint stands for. Dead ends are not joints.
    """

    first_pin: Index
    pin_joint: Index
    pin_reach: Floats
    first_member: Index
    member_item: Index
    member_reach: Floats
    junctions: Floats


class Loads(NamedTuple):
    """Weights by kind: item i has the parts ``first_part[i]:first_part[i + 1]``.

    A unit of weight of kind k puts the load ``rates[z, k]`` on zone z.
    """

    first_part: Index
    part_kind: Index
    part_weight: Floats
    rates: Floats


class Rules(NamedTuple):
    """What limits moves.

    A `locked` item never changes hands. Zone z may not hold item i if ``banned[z, ban[i]]``. An
    item's `home` is its zone in the previous plan, or `FREE`.
    """

    locked: Bools
    ban: Index
    banned: Bools
    home: Index


class Level(NamedTuple):
    """The items of one level.

    Attributes
    ----------
    length
        How much each item counts in its zone's travel, in metres.
    bulk
        Each item's load on a typical zone.
    is_line
        Whether each item holds any line to give out. A depot or a through edge does not.
    """

    wiring: Wiring
    loads: Loads
    rules: Rules
    length: Floats
    bulk: Floats
    is_line: Bools


def index(values: Ints | Index) -> Index:
    """Return indices in the one type that the kernels are compiled for."""
    return np.ascontiguousarray(values, dtype=np.int32)


def pin_items(wiring: Wiring) -> Ints:
    """Return the item of every pin."""
    return np.repeat(np.arange(len(wiring.first_pin) - 1), np.diff(wiring.first_pin))


def wire(n_items: int, item: Ints, joint: Ints, reach: Floats, junctions: Floats) -> Wiring:
    """Build the wiring from pins in any order. Of repeated pins the shortest stays."""
    key = item * len(junctions) + joint
    order = np.argsort(key, kind="stable")
    starts = np.flatnonzero(np.diff(key[order], prepend=-1))
    if len(starts):
        reach = np.minimum.reduceat(reach[order], starts)
    item = item[order[starts]]
    joint = joint[order[starts]]

    members = np.bincount(joint, minlength=len(junctions))
    shared = members > 1
    kept = shared[joint]
    item = item[kept]
    joint = (np.cumsum(shared) - 1)[joint[kept]]
    reach = reach[kept]
    by_joint = np.argsort(joint, kind="stable")
    return Wiring(
        first_pin=index(offsets_of(np.bincount(item, minlength=n_items))),
        pin_joint=index(joint),
        pin_reach=reach,
        first_member=index(offsets_of(members[shared])),
        member_item=index(item[by_joint]),
        member_reach=reach[by_joint],
        junctions=junctions[shared],
    )


def items_of(instance: Instance) -> Ints:
    """Return each edge's item on the finest level. The depots' items come after these."""
    return np.arange(instance.graph.n_edges)


def finest_level(instance: Instance, home: Ints | None = None) -> Level:
    """Make an item of every edge, followed by a weightless, locked item at every depot."""
    graph = instance.graph
    densities = instance.densities
    depots = np.empty(0, np.int64) if instance.depots is None else instance.depots
    depots = depots[depots >= 0]
    n_items = graph.n_edges + len(depots)

    def padded(values: NDArray[Any], fill: float) -> NDArray[Any]:
        return np.pad(values, (0, len(depots)), constant_values=fill)

    pin, joint = _break_up_hubs(np.concatenate([graph.tail, graph.head, depots]))
    item = np.concatenate([np.arange(graph.n_edges), np.arange(n_items)])[pin]
    reach = padded(graph.distance, 0)[item] / 2
    wiring = wire(n_items, item, joint, reach, junctions=np.ones(joint.max() + 1))
    loads = Loads(
        index(np.arange(n_items + 1)),
        index(padded(densities.kind, 0)),
        padded(densities.weight, 0),
        np.ascontiguousarray(instance.load_rates),
    )
    ban, banned = _bans(instance)
    nobody = np.full(graph.n_edges, FREE)
    rules = Rules(
        locked=padded((nobody if instance.fixed is None else instance.fixed) >= 0, True),
        ban=index(padded(ban, 0)),
        banned=banned,
        home=index(padded(nobody if home is None else home, FREE)),
    )
    length = padded(graph.length, 0)
    return Level(wiring, loads, rules, length, padded(bulk_of(instance), 0), is_line=length > 0)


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


def bulk_of(instance: Instance) -> Floats:
    """Return each edge's load on a typical zone. They add up to the number of zones."""
    densities = instance.densities
    typical = (instance.load_rates * instance.targets[:, None]).sum(axis=0)
    return np.asarray(typical[densities.kind] * densities.weight)


def weight_table(loads: Loads) -> sparse.csr_array:
    """Return the weights as a sparse table of items by kinds."""
    shape = (len(loads.first_part) - 1, loads.rates.shape[1])
    return sparse.csr_array((loads.part_weight, loads.part_kind, loads.first_part), shape=shape)


def summed_by(group: Index, n_groups: int, loads: Loads) -> sparse.csr_array:
    """Return a sparse table of groups of items by kinds."""
    count = len(group)
    adder = sparse.csr_array((np.ones(count), (group, np.arange(count))), shape=(n_groups, count))
    return adder @ weight_table(loads)


def _bans(instance: Instance) -> tuple[Ints, Bools]:
    """Return each edge's set of barred agents, and the sets as columns. Set 0 is empty."""
    nobody = np.zeros((instance.n_agents, 1), dtype=bool)
    if instance.barred is None:
        return np.zeros(instance.graph.n_edges, np.int64), nobody
    banned, ban = np.unique(np.hstack([nobody, instance.barred]), axis=1, return_inverse=True)
    return ban.ravel()[1:][instance.densities.kind], np.ascontiguousarray(banned)
