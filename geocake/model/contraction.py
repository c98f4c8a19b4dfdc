"""Shrink through lines to points, which leaves the paper's problem with the same connections."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from geocake.model.graph import Graph
from geocake.model.groups import components

if TYPE_CHECKING:
    from geocake.model.allocation import Allocation
    from geocake.model.arrays import Ints
    from geocake.model.instance import Instance

__all__ = ["Contraction", "contract"]


@dataclass(frozen=True, eq=False)
class Contraction:
    """An instance with no through edges, and the way between it and the original.

    Every agent may use a through edge, and any number of zones may share a node. So a zone is
    connected here exactly when it is connected in the original. Distances are not kept.

    Attributes
    ----------
    instance
        The problem on the contracted graph.
    edge
        For each edge here, its number in the original, in ascending order.
    node
        For each node of the original, its number here.
    """

    instance: Instance
    edge: Ints
    node: Ints

    def expand(self, allocation: Allocation) -> Allocation:
        """Return the same pieces on the original graph."""
        return replace(allocation, edge=self.edge[allocation.edge])

    def restrict(self, allocation: Allocation) -> Allocation:
        """Return the pieces of an original allocation here, without those on through edges."""
        owned = allocation.take(np.isin(allocation.edge, self.edge))
        return replace(owned, edge=np.searchsorted(self.edge, owned.edge))


def contract(instance: Instance) -> Contraction:
    """Merge the nodes that through edges join, and leave those edges out.

    Examples
    --------
    >>> from geocake.model import Instance
    >>> banks = Graph.from_edges([(0, 1), (1, 2), (2, 3)], length=[100, 0, 100])
    >>> contract(Instance.plain(banks, 2)).instance.graph.degree
    array([1, 2, 1])
    """
    graph = instance.graph
    edge = np.flatnonzero(~graph.through)
    if len(edge) == graph.n_edges:
        return Contraction(instance, edge, np.arange(graph.n_nodes))
    node = components(graph.n_nodes, graph.tail[graph.through], graph.head[graph.through])

    def by_edge(values: Any) -> Any:
        return None if values is None else values[edge]

    def by_node(nodes: Ints | None) -> Ints | None:
        return None if nodes is None else np.where(nodes >= 0, node[nodes], -1)

    densities = instance.densities
    contracted = replace(
        instance,
        graph=Graph(
            node[graph.tail[edge]], node[graph.head[edge]], graph.length[edge], graph.distance[edge]
        ),
        densities=replace(densities, kind=densities.kind[edge], weight=densities.weight[edge]),
        depots=by_node(instance.depots),
        yards=by_node(instance.yards),
        fixed=by_edge(instance.fixed),
        whole=by_edge(instance.whole),
        units=by_edge(instance.units),
        streets=by_edge(instance.streets),
        workloads=instance.workloads and instance.workloads.on(edge),
        courses=None,
    )
    return Contraction(contracted, edge, node)
