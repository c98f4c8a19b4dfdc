"""Cut long edges into stretches, so that moving whole stretches can come close to balance."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from geocake.model import Allocation, Bools, Densities, Floats, Graph, Instance, Ints
from geocake.model.arrays import ranges
from geocake.zoning.compiled import Index
from geocake.zoning.multilevel.level import FREE

_STRETCHES = 40
"""No stretch is more than one part in this many of the load of the agent who minds it most."""


@dataclass(frozen=True, eq=False)
class Subdivision:
    """An instance whose edges are stretches of another's: `start` to `end` of edge `parent`."""

    instance: Instance
    parent: Ints
    start: Floats
    end: Floats

    def allocation(self, owner: Index) -> Allocation:
        """Return the allocation of the original edges that gives each stretch to its owner."""
        return self.restore(Allocation.from_owners(owner[: len(self.parent)].astype(np.int64)))

    def restore(self, plan: Allocation) -> Allocation:
        """Turn an allocation of the stretches into one of the original edges."""
        return restore(plan, self.parent, self.start, self.end)

    def owners(self, allocation: Allocation) -> Ints:
        """Return who holds the middle of each stretch in a tidy allocation, or `FREE`."""
        if not len(allocation):
            return np.full(len(self.parent), FREE)
        middle = (self.start + self.end) / 2
        row = np.searchsorted(allocation.edge + allocation.start, self.parent + middle, "right") - 1
        held = (row >= 0) & (allocation.edge[row] == self.parent) & (allocation.end[row] >= middle)
        return np.where(held, allocation.agent[row], FREE)


def restore(plan: Allocation, parent: Ints, start: Floats, end: Floats) -> Allocation:
    """Turn an allocation of stretches, each `start` to `end` of a `parent`, into one of parents."""
    low, high = start[plan.edge], end[plan.edge]
    start, end = (np.where(at == 1, high, low + at * (high - low)) for at in (plan.start, plan.end))
    return Allocation(parent[plan.edge], start, end, plan.agent).tidy()


def may_cut(instance: Instance) -> Bools:
    """Return, for each edge, whether it may be cut."""
    allowed = instance.graph.length > 0
    if instance.whole is not None:
        allowed &= ~instance.whole
    if instance.fixed is not None:
        allowed &= instance.fixed < 0
    return allowed


def subdivide(instance: Instance, previous: Allocation | None = None) -> Subdivision:
    """Cut edges into as many equal stretches as their loads call for, and where `previous` does."""
    graph, densities, cuttable = instance.graph, instance.densities, may_cut(instance)
    load = instance.load_rates.max(axis=0)[densities.kind] * densities.weight
    load *= min(1.0, 3 * instance.n_agents / load.sum())  # Very unlike agents would ask too much.
    counts = np.where(cuttable, np.ceil(load * _STRETCHES), 1).astype(np.int64).clip(1)
    parent = np.repeat(np.arange(graph.n_edges), counts)
    start = ranges(np.zeros_like(counts), counts) / counts[parent]
    if previous is not None:
        edge, at = np.tile(previous.edge, 2), np.r_[previous.start, previous.end]
        inner = cuttable[edge] & (at > 0) & (at < 1)
        parent, start = np.r_[parent, edge[inner]], np.r_[start, at[inner]]
        order = np.lexsort((start, parent))
        order = order[np.r_[True, (start[order][1:] == 0) | (np.diff(start[order]) > 1e-9)]]
        parent, start = parent[order], start[order]
    later = np.flatnonzero(start > 0)
    end = np.ones(len(start))
    end[later - 1] = start[later]
    if not len(later):
        return Subdivision(instance, parent, start, end)

    tail, head, part = graph.tail[parent], graph.head[parent], end - start
    tail[later] = head[later - 1] = graph.n_nodes + np.arange(len(later))
    finer = replace(
        instance,
        graph=Graph(tail, head, graph.length[parent] * part, graph.distance[parent] * part),
        densities=Densities(
            densities.rates, densities.kind[parent], densities.weight[parent] * part
        ),
        fixed=None if instance.fixed is None else instance.fixed[parent],
        whole=None if instance.whole is None else instance.whole[parent],
    )
    return Subdivision(finer, parent, start, end)
