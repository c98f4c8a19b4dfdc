"""The network as the search sees it: items that are given out, tied together by joints.

On the finest level an item is an edge and a joint is a junction. On a coarser one an item is a
connected cluster of edges, and a joint stands for all junctions that the same clusters share. A
zone is connected on one level exactly when it is on the levels below. This is a hypergraph, and as
in hypergraph partitioning, a pin is the place where one item meets one joint.

A through edge is an item too. Every zone may pass over it, so the zone that it is in is only
nominal: that says who is near, and lets borders travel from one line to the next. A cluster is open
to all only if all its edges are, so coarse levels are stricter than the finest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from geocake.compiled import Index
from geocake.model import Bools, Floats, Instance, Ints
from geocake.model.arrays import offsets_of

FREE = -1
"""The zone of an item that nobody holds."""

_FEW_THROUGH = 0.01
"""A smaller part of the items, such as a city's few links, gives zones no other way to go."""


class Wiring(NamedTuple):
    """Which items meet at which joints, listed both ways.

    Item i has the pins ``first_pin[i]:first_pin[i + 1]``, and joint j has the members
    ``first_member[j]:first_member[j + 1]``. A reach is the distance from an item's middle to the
    joint. `junctions` counts the junctions that each joint stands for, and `streets` the places
    where a short street would be split if its members were in two zones. Dead ends are not joints.
    """

    first_pin: Index
    pin_joint: Index
    pin_reach: Floats
    first_member: Index
    member_item: Index
    member_reach: Floats
    junctions: Floats
    streets: Floats


class Loads(NamedTuple):
    """Weights by kind: item i has the parts ``first_part[i]:first_part[i + 1]``.

    A unit of weight of kind k puts the load ``rates[z, k]`` on zone z.
    """

    first_part: Index
    part_kind: Index
    part_weight: Floats
    rates: Floats


class MoveLimits(NamedTuple):
    """What limits moves.

    A `locked` item never changes hands. Zone z may not hold item i if ``banned[z, ban[i]]``. An
    item's `home` is its zone in the previous plan, or `FREE`.
    """

    locked: Bools
    ban: Index
    banned: Bools
    home: Index


class Yards(NamedTuple):
    """How far the items lie from the yards that crews drive from.

    ``remoteness[row[z], i]`` is item i's length times its distance from the yard of zone z. The row
    is `FREE` for a zone with no yard.
    """

    row: Index
    remoteness: NDArray[np.float32]


class Tallies(NamedTuple):
    """Further sums over each zone's items, each to be held within limits.

    ``amount[i, c]`` is item i's part in column c. Zone z's excess there is its sum, less its sum in
    the column ``against[z, c]`` unless that is `FREE`, times ``scale[z, c]``, less ``due[c]``. That
    should lie from ``low[c]`` to ``high[c]``. ``firmness[z, c]`` scales the stiffness for it.
    """

    amount: Floats
    against: Index
    scale: Floats
    due: Floats
    low: Floats
    high: Floats
    firmness: Floats

    def of(self, items: Ints) -> Tallies:
        """Return the tallies of some items."""
        return self._replace(amount=self.amount[items]) if len(self.due) else self

    def summed_by(self, group: Index, n_groups: int) -> Tallies:
        """Return the tallies of groups of items."""
        amount = np.zeros((n_groups, len(self.due)))
        for column, by_item in enumerate(self.amount.T):
            amount[:, column] = np.bincount(group, by_item, n_groups)
        return self._replace(amount=amount)


_NONE = np.zeros((0, 0))
_NO_LIMITS = np.zeros(0)
_NO_TALLIES = Tallies(
    _NONE, _NONE.astype(np.int32), _NONE, _NO_LIMITS, _NO_LIMITS, _NO_LIMITS, _NONE
)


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
    through
        Whether every zone may pass over each item, whichever zone it is in.
    """

    wiring: Wiring
    loads: Loads
    rules: MoveLimits
    yards: Yards
    length: Floats
    bulk: Floats
    is_line: Bools
    through: Bools
    tallies: Tallies = _NO_TALLIES


def index(values: Ints | Index | Bools) -> Index:
    """Return indices in the one type that the kernels are compiled for."""
    return np.ascontiguousarray(values, dtype=np.int32)


def has_through_roads(level: Level) -> bool:
    """Tell whether enough items are through items for them to shape the zones."""
    return bool(level.through.mean() >= _FEW_THROUGH)


def closed(level: Level) -> Level:
    """Return the level with each through item open only to its own zone."""
    return level._replace(through=np.zeros_like(level.through))


def pin_items(wiring: Wiring) -> Ints:
    """Return the item of every pin."""
    return np.repeat(np.arange(len(wiring.first_pin) - 1), np.diff(wiring.first_pin))


def wire(
    n_items: int, item: Ints, joint: Ints, reach: Floats, junctions: Floats, streets: Floats
) -> Wiring:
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
        streets=streets[shared],
    )


def items_of(instance: Instance) -> Ints:
    """Return each edge's item on the finest level, where all the edges of a unit are one item.

    The depots' items come after these.
    """
    edges = np.arange(instance.graph.n_edges)
    if instance.units is None:
        return edges
    loose = instance.units < 0
    return np.where(loose, np.cumsum(loose) - 1, np.count_nonzero(loose) + instance.units)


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
