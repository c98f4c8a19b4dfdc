"""A plan in the making, and the kernels' working memory."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geocake.compiled import Index, RandomState, new_random_state
from geocake.model import Bools, Floats, Ints
from geocake.zoning.multilevel.level import FREE, Level


class State(NamedTuple):
    """Zones on one level.

    Attributes
    ----------
    zone, depth
        For each item, its zone, and its distance from that zone's centre, over the zone's own
        items and through items.
    centre, anchored
        For each zone, its central item, and whether that is a depot, which stays put.
    scattered
        For each zone, whether it may need other zones' through items to hold together. Moves keep
        any other zone in one piece by itself, so that it leaves no scraps among its neighbours.
    size
        Each zone's target, scaled so that the mean is 1.
    load, price
        Each zone's load, and the Lagrange multiplier that steers it to the common load.
    travel, junctions
        For each zone, the sum of length times depth, and the number of junctions that it touches.
    tally, tally_price
        Each zone's (a row) sum in each column of the level's tallies, and the multiplier for that.
        They have no columns unless the state is `tallying`.
    """

    zone: Index
    depth: Floats
    centre: Index
    anchored: Bools
    scattered: Bools
    size: Floats
    load: Floats
    price: Floats
    travel: Floats
    junctions: Floats
    tally: Floats
    tally_price: Floats

    @classmethod
    def around(cls, centre: Index, zone: Index, size: Floats) -> State:
        """Start with the given zones, which have yet to be surveyed."""
        n = len(centre)
        return cls(
            zone=zone,
            depth=np.zeros(len(zone)),
            centre=centre,
            anchored=np.zeros(n, dtype=bool),
            scattered=np.ones(n, dtype=bool),
            size=size,
            load=np.zeros(n),
            price=np.zeros(n),
            travel=np.zeros(n),
            junctions=np.zeros(n),
            tally=np.zeros((n, 0)),
            tally_price=np.zeros((n, 0)),
        )

    def tallying(self, level: Level) -> State:
        """Return the same zones, which from now on keep the level's tallies too."""
        shape = (len(self.size), len(level.tallies.due))
        return self._replace(tally=np.zeros(shape), tally_price=np.zeros(shape))

    def copy(self) -> State:
        """Return a state that shares no memory with this one."""
        return State._make(array.copy() for array in self)

    def moved_to(self, zone: Index, counterpart: Index) -> State:
        """Return these zones on another level, given the item there for each item here."""
        centre = counterpart[self.centre]
        return self.copy()._replace(zone=zone, depth=np.zeros(len(zone)), centre=centre)

    def take_over(self, other: State, zones: Ints) -> None:
        """Copy some zones from another state, in which they hold the same items between them."""
        items = np.isin(other.zone, zones)
        self.zone[items] = other.zone[items]
        self.depth[items] = other.depth[items]
        self.centre[zones] = other.centre[zones]
        self.scattered[zones] = other.scattered[zones]
        self.load[zones] = other.load[zones]
        self.price[zones] = other.price[zones]
        self.travel[zones] = other.travel[zones]
        self.junctions[zones] = other.junctions[zones]


class Scratch(NamedTuple):
    """Working memory for one thread on one level.

    Attributes
    ----------
    clock, seen, joint_seen
        An item or joint has been seen only if its entry equals ``clock[0]``. So a search begins by
        advancing the clock, and never has to clear them.
    joint_tag, joint_depth
        The zone that last reached each joint, and how far it had come.
    heap, heap_slot
        A binary heap of items by depth, and each item's place in it.
    depth, parent, below
        The last tree of shortest paths, with the length that lies beyond each item.
    tag, order
        A label for each item, and a list of items. Each search says what it keeps there.
    border, on_border
        The items that moves are drawn from, and for each item whether it is among them.
    held
        The number of items in each zone, so that a survey knows when it has reached them all.
    leader, pending
        An entry for each joint of one item, for `collect_cut_off`.
    carried
        The sum in each column of the tallies over the items that a move would carry.
    """

    random_state: RandomState
    clock: Ints
    seen: Ints
    joint_seen: Ints
    joint_tag: Index
    joint_depth: Floats
    heap: Index
    heap_slot: Index
    depth: Floats
    parent: Index
    tag: Index
    order: Index
    below: Floats
    border: Index
    on_border: Bools
    held: Ints
    leader: Index
    pending: Index
    carried: Floats

    @classmethod
    def for_level(cls, level: Level, rng: np.random.Generator) -> Scratch:
        """Allocate what the kernels need on this level."""
        items = len(level.length)
        joints = len(level.wiring.junctions)
        most_pins = int(np.diff(level.wiring.first_pin).max()) + 1

        def by_item() -> Index:
            return np.full(items, FREE, dtype=np.int32)

        return cls(
            random_state=new_random_state(rng),
            clock=np.zeros(1, np.int64),
            seen=np.zeros(items, np.int64),
            joint_seen=np.zeros(joints, np.int64),
            joint_tag=np.zeros(joints, np.int32),
            joint_depth=np.zeros(joints),
            heap=by_item(),
            heap_slot=by_item(),
            depth=np.zeros(items),
            parent=by_item(),
            tag=by_item(),
            order=by_item(),
            below=np.zeros(items),
            border=by_item(),
            on_border=np.zeros(items, dtype=bool),
            held=np.zeros(items, np.int64),
            leader=np.zeros(most_pins, np.int32),
            pending=np.zeros(most_pins, np.int32),
            carried=np.zeros(len(level.tallies.due)),
        )
