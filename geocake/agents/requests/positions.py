"""Cut intervals out of edges, leaving no slivers."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.model.cutting import split_edges

if TYPE_CHECKING:
    from geocake.model import Floats, Ints, Network

# Well above the centimetre to which zones.geojson is rounded.
SLIVER_M = 0.05


def without_slivers(network: Network, edge: Ints, at: Floats) -> Floats:
    """Move positions onto a node, or onto each other, where only a sliver lies between."""
    graph = network.graph
    length = np.where(graph.through[edge], graph.distance[edge], graph.length[edge])
    at = np.where(np.minimum(at, 1 - at) * length < SLIVER_M, np.round(at), at)
    order = np.lexsort((at, edge))
    step = np.diff(at[order], prepend=-1)
    at_end = at[order] == 1
    opens = (np.diff(edge[order], prepend=-1) != 0) | (step * length[order] >= SLIVER_M) | at_end
    at[order] = at[order][opens][np.cumsum(opens) - 1]
    return at


def cut_out(
    network: Network, edge: Ints, start: Floats, end: Floats
) -> tuple[Network, Ints, Ints, Ints]:
    """Put nodes at both ends of some intervals, which may overlap.

    Returns
    -------
    network
        The same lines with more edges.
    first, stop
        Interval k has become the edges ``first[k]:stop[k]``.
    parent
        For each new edge, the edge that it was part of.
    """
    edge = np.r_[edge, edge]
    at = without_slivers(network, edge, np.r_[start, end])
    finer, node, parent = split_edges(network, edge, at)
    # A new node is the tail of exactly one edge, and the parts of an edge are numbered in order.
    leaving = np.zeros(finer.graph.n_nodes, dtype=np.int64)
    leaving[finer.graph.tail] = np.arange(len(parent))
    after = np.where((at > 0) & (at < 1), leaving[node], np.searchsorted(parent, edge + (at >= 1)))
    first, stop = np.split(after, 2)
    return finer, first, stop, parent
