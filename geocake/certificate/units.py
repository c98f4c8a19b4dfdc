"""What units force: the groups of edges that must each go to one agent."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.model import Graph
from geocake.model.groups import components

if TYPE_CHECKING:
    from geocake.model import Bools, Instance, Ints

_TOO_LARGE = 1 + 1e-6  # A unit of exactly a fair part is no obstacle, however it was rounded.
_MOST_MEASURED = 2_000  # Twice the most agents: hardly more units than agents can be too large.


class LargeUnit(NamedTuple):
    """A unit, one of its edges, and the least load that it puts on any agent who may take it."""

    unit: int
    edge: int
    load: float


class Shrunk(NamedTuple):
    """A graph in which each unit is one loop that can't be cut.

    `edge` gives each edge of the original its edge here.
    """

    graph: Graph
    edge: Ints
    whole: Bools


def large_units(instance: Instance) -> tuple[LargeUnit, ...]:
    """Return the units that are more than a fair part for whoever takes them, the largest first."""
    from scipy.sparse import csr_array

    assert instance.units is not None
    densities = instance.densities
    edges = np.flatnonzero((instance.units >= 0) & ~instance.graph.through)
    if not len(edges):
        return ()
    unit = instance.units[edges]
    shape = (int(unit.max()) + 1, densities.rates.shape[1])
    weight = csr_array((densities.weight[edges], (unit, densities.kind[edges])), shape)
    present = csr_array((np.ones(len(edges)), (unit, densities.kind[edges])), shape)

    # A table of all units by all agents could be huge, so only likely units are measured.
    at_most = weight @ instance.load_rates.max(axis=0)
    likely = np.argsort(-at_most, kind="stable")[:_MOST_MEASURED]
    likely = likely[at_most[likely] > _TOO_LARGE]
    loads = weight[likely] @ instance.load_rates.T
    if instance.barred is not None:
        loads[present[likely] @ instance.barred.T > 0] = np.inf
    least = loads.min(axis=1)
    if instance.fixed is not None:
        owner = np.full(shape[0], -1)
        np.maximum.at(owner, unit, instance.fixed[edges])
        rows = np.flatnonzero(owner[likely] >= 0)
        least[rows] = loads[rows, owner[likely[rows]]]

    an_edge = np.zeros(shape[0], dtype=np.int64)
    an_edge[unit] = edges
    return tuple(
        LargeUnit(int(likely[row]), int(an_edge[likely[row]]), float(least[row]))
        for row in np.argsort(-least, kind="stable")
        if _TOO_LARGE < least[row] < np.inf  # A unit that nobody may take is refused elsewhere.
    )


def shrink_units(instance: Instance, *, connected: bool) -> Shrunk:
    """Shrink each unit to a loop, and through edges to points.

    Merging nodes only joins zones that were apart, so every valid plan is still valid here. If
    zones need not be `connected`, all the nodes become one.
    """
    assert instance.units is not None
    graph = instance.graph
    in_unit = instance.units >= 0
    merging = in_unit | graph.through if connected else np.ones(graph.n_edges, dtype=bool)
    node = components(graph.n_nodes, graph.tail[merging], graph.head[merging])

    # Through edges stay, as loops that weigh nothing.
    label = np.where(in_unit, graph.n_edges + instance.units, np.arange(graph.n_edges))
    _, kept, edge = np.unique(label, return_index=True, return_inverse=True)
    whole = in_unit if instance.whole is None else in_unit | instance.whole
    length = np.ones(len(kept))
    return Shrunk(
        Graph(node[graph.tail[kept]], node[graph.head[kept]], length, length), edge, whole[kept]
    )
