"""Cut long edges into stretches, so that moving whole stretches can come close to balance."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geocake.compiled import Index
from geocake.model import Allocation, Bools, Densities, Floats, Graph, Instance, Ints
from geocake.model.arrays import ranges
from geocake.zoning.multilevel.level import FREE, items_of

_STRETCHES = 40
"""No stretch is more than one part in this many of the load of the agent who minds it most."""

_MOST_LOAD = 3
"""Stretches are counted for at most this much load per zone. Agents with very unlike rates would
otherwise ask for a great many."""

_SAME_POINT = 1e-9
"""Cuts that are closer together than this part of an edge are one cut."""


@dataclass(frozen=True, eq=False)
class Subdivision:
    """An instance whose edges are stretches of another's: `start` to `end` of edge `parent`."""

    instance: Instance
    parent: Ints
    start: Floats
    end: Floats

    def allocation(self, owner: Index) -> Allocation:
        """Return the allocation of the original edges that gives each finest item to its owner."""
        plan = Allocation.from_owners(owner[items_of(self.instance)].astype(np.int64))
        return self.restore(plan.take(~self.instance.graph.through))

    def restore(self, plan: Allocation) -> Allocation:
        """Turn an allocation of the stretches into one of the original edges."""
        return restore(plan, self.parent, self.start, self.end)

    def owners(self, allocation: Allocation) -> Ints:
        """Return who holds the middle of each stretch in a tidy allocation, or `FREE`."""
        if not len(allocation):
            return np.full(len(self.parent), FREE)
        middle = (self.start + self.end) / 2
        # An edge's number plus a position on it orders the pieces of a tidy allocation.
        row = np.searchsorted(allocation.edge + allocation.start, self.parent + middle, "right") - 1
        held = (row >= 0) & (allocation.edge[row] == self.parent) & (allocation.end[row] >= middle)
        return np.where(held, allocation.agent[row], FREE)


def restore(plan: Allocation, parent: Ints, start: Floats, end: Floats) -> Allocation:
    """Turn an allocation of stretches, each `start` to `end` of a `parent`, into one of parents."""
    low = start[plan.edge]
    high = end[plan.edge]

    def on_parent(at: Floats) -> Floats:
        # The far end is copied, not computed, so that it equals the next stretch's start exactly.
        return np.where(at == 1, high, low + at * (high - low))

    pieces = Allocation(parent[plan.edge], on_parent(plan.start), on_parent(plan.end), plan.agent)
    return pieces.tidy()


def may_cut(instance: Instance) -> Bools:
    """Return, for each edge, whether it may be cut."""
    allowed = instance.graph.length > 0
    if instance.whole is not None:
        allowed &= ~instance.whole
    if instance.fixed is not None:
        allowed &= instance.fixed < 0
    if instance.units is not None:
        allowed &= instance.units < 0
    return allowed


def keeps_units(instance: Instance, plan: Allocation) -> bool:
    """Return whether each of the instance's units goes to a single agent."""
    if instance.units is None:
        return True
    unit = instance.units[plan.edge]
    agent = plan.agent[unit >= 0]
    unit = unit[unit >= 0]
    holder = np.empty(instance.graph.n_edges, dtype=np.int64)
    holder[unit] = agent
    return bool((holder[unit] == agent).all())


def subdivide(instance: Instance, previous: Allocation | None = None) -> Subdivision:
    """Cut edges into as many equal stretches as their loads call for, and where `previous` does."""
    graph = instance.graph
    densities = instance.densities
    parent, start = _stretches(instance, previous)
    later = np.flatnonzero(start > 0)
    end = np.ones(len(start))
    end[later - 1] = start[later]
    if not len(later):
        return Subdivision(instance, parent, start, end)

    tail = graph.tail[parent]
    head = graph.head[parent]
    new_nodes = graph.n_nodes + np.arange(len(later))
    tail[later] = new_nodes
    head[later - 1] = new_nodes
    part = end - start

    def inherited(values: NDArray[Any] | None) -> NDArray[Any] | None:
        return None if values is None else values[parent]

    finer = replace(
        instance,
        graph=Graph(tail, head, graph.length[parent] * part, graph.distance[parent] * part),
        densities=Densities(
            densities.rates, densities.kind[parent], densities.weight[parent] * part
        ),
        fixed=inherited(instance.fixed),
        whole=inherited(instance.whole),
        units=inherited(instance.units),
        streets=inherited(instance.streets),
        workloads=instance.workloads and instance.workloads.on(parent, part),
        courses=None,
    )
    return Subdivision(finer, parent, start, end)


def _stretches(instance: Instance, previous: Allocation | None) -> tuple[Ints, Floats]:
    """Return the edge of every stretch and where on it the stretch starts, in order."""
    densities = instance.densities
    cuttable = may_cut(instance)
    load = instance.load_rates.max(axis=0)[densities.kind] * densities.weight
    load *= min(1.0, _MOST_LOAD * instance.n_agents / load.sum())
    counts = np.where(cuttable, np.ceil(load * _STRETCHES), 1).astype(np.int64).clip(1)
    parent = np.repeat(np.arange(instance.graph.n_edges), counts)
    start = ranges(np.zeros_like(counts), counts) / counts[parent]
    if previous is None:
        return parent, start

    edge = np.tile(previous.edge, 2)
    at = np.r_[previous.start, previous.end]
    inside = cuttable[edge] & (at > 0) & (at < 1)
    parent = np.r_[parent, edge[inside]]
    start = np.r_[start, at[inside]]
    order = np.lexsort((start, parent))
    distinct = (start[order][1:] == 0) | (np.diff(start[order]) > _SAME_POINT)
    order = order[np.r_[True, distinct]]
    return parent[order], start[order]
