"""A plan in the making, what it is judged by, and the kernels' working memory."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geocake.model import Bools, Floats, Ints
from geocake.zoning.compiled import Index, RandomState, new_random_state
from geocake.zoning.multilevel.level import FREE, Level


class State(NamedTuple):
    """Zones on one level.

    Attributes
    ----------
    zone, depth
        For each item, its zone, and its distance from that zone's centre along the zone's lines.
    centre, anchored
        For each zone, its central item, and whether that is a depot, which stays put.
    size
        Each zone's target, scaled so that the mean is 1.
    load, price
        Each zone's load, and the Lagrange multiplier that steers it to the common level.
    travel, boundary
        For each zone, the sum of length times depth, and the number of junctions that it touches.
    """

    zone: Index
    depth: Floats
    centre: Index
    anchored: Bools
    size: Floats
    load: Floats
    price: Floats
    travel: Floats
    boundary: Floats

    @classmethod
    def around(cls, centre: Index, zone: Index, size: Floats) -> State:
        """Start with the given zones, which have yet to be surveyed."""
        load, price, travel, boundary = np.zeros((4, len(centre)))
        anchored = np.zeros(len(centre), dtype=bool)
        return cls(zone, np.zeros(len(zone)), centre, anchored, size, load, price, travel, boundary)

    def copy(self) -> State:
        """Return a state that shares no memory with this one."""
        return State._make(array.copy() for array in self)

    def moved_to(self, zone: Index, counterpart: Index) -> State:
        """Return these zones on another level, given the item there for each item here."""
        centre = counterpart[self.centre]
        return self.copy()._replace(zone=zone, depth=np.zeros(len(zone)), centre=centre)

    def excess(self) -> Floats:
        """Return how far each load is above the common level."""
        return self.load - float(np.average(self.load, weights=self.size))


class Costs(NamedTuple):
    """The energy of a square metre of travel, of a handover, and of a metre that leaves home."""

    travel: float
    handover: float
    moving: float


class Scratch(NamedTuple):
    """Working memory for one thread on one level.

    An entry of `seen` or `joint_seen` counts only if it equals ``clock[0]``, so a search begins by
    advancing the clock and never has to clear them.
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
    leader: Index
    pending: Index

    @classmethod
    def for_level(cls, level: Level, rng: np.random.Generator) -> Scratch:
        """Allocate what the kernels need on this level."""
        items, joints = len(level.length), len(level.wiring.junctions)
        widest = int(np.diff(level.wiring.first_pin).max()) + 1
        heap, heap_slot, parent, tag, order, border = np.full((6, items), FREE, dtype=np.int32)
        return cls(
            random_state=new_random_state(rng),
            clock=np.zeros(1, np.int64),
            seen=np.zeros(items, np.int64),
            joint_seen=np.zeros(joints, np.int64),
            joint_tag=np.zeros(joints, np.int32),
            joint_depth=np.zeros(joints),
            heap=heap,
            heap_slot=heap_slot,
            depth=np.zeros(items),
            parent=parent,
            tag=tag,
            order=order,
            below=np.zeros(items),
            border=border,
            on_border=np.zeros(items, dtype=bool),
            leader=np.zeros(widest, np.int32),
            pending=np.zeros(widest, np.int32),
        )
