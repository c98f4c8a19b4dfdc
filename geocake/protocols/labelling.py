"""The contiguous oriented labelling of an almost bridgeless graph."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.errors import InputError
from geocake.model.bridges import SpanningTree, find_bridges, shortest_paths
from geocake.protocols.shapes import three_bridges

if TYPE_CHECKING:
    from geocake.model import Bools, Graph, Ints


class Labelling(NamedTuple):
    """The edges in the order of their labels, and whether each is taken from tail to head."""

    edges: Ints
    forward: Bools


def contiguous_labelling(graph: Graph) -> Labelling:
    """Order and direct the edges so that a knife may stop anywhere and leave two connected pieces.

    The first ear is a shortest path through all the bridges. The others grow outward from it, each
    labelled beside the node it starts from, so the knife crosses the network as a front.

    Raises
    ------
    InputError
        If the graph is not almost bridgeless, and so has no such labelling.
    """
    from geocake.protocols.ears import Woods, find_ears, order_ears

    if witness := three_bridges(graph):
        raise InputError(
            f"The graph has no contiguous labelling: the edges {witness} are bridges that lie on "
            "no common path. Only an almost bridgeless graph has one."
        )
    path, path_edges = _spine(graph)
    distance, via = shortest_paths(graph, path, graph.distance)
    via[path[1:]] = path_edges
    tree = SpanningTree.from_edges(graph, via)
    woods = Woods(*graph.adjacency, via, tree.parent, tree.place, tree.size, *tree.reach(graph))

    # The first ear runs from a node outside the graph, along the path, and back, by dummy edges.
    outside = graph.n_nodes
    edge, node = np.full((2, graph.n_edges + 2), -1)
    edge[1 : len(path)], node[: len(path) + 1] = path_edges, np.r_[path, outside]
    origin, first = np.full(outside + 1, outside), np.zeros(outside + 2, dtype=np.int64)
    first[1] = len(path) + 1
    placed = np.isin(np.arange(outside), path)
    ears = find_ears(woods, np.lexsort((tree.place, distance)), placed, edge, node, first, origin)
    time, source = np.zeros((2, first[ears]), dtype=np.int64)
    arrival, nested, clock = np.zeros((3, outside + 1), dtype=np.int64)
    order_ears(node, first, origin[:ears], nested, clock, arrival, time, source)

    # Each edge in no ear leaves the earlier of its ends, as soon as the knife has arrived there.
    rank = 2 * np.minimum(arrival[graph.tail], arrival[graph.head])
    forward = arrival[graph.tail] <= arrival[graph.head]
    steps = np.flatnonzero(edge >= 0)
    rank[edge[steps]] = 2 * time[steps] + 1
    forward[edge[steps]] = graph.tail[edge[steps]] == source[steps]
    order = np.argsort(rank, kind="stable")
    return Labelling(order, forward[order])


def _spine(graph: Graph) -> tuple[Ints, Ints]:
    """Return the nodes and edges of a shortest path between far ends of the two outer blocks."""
    bridges = find_bridges(graph)
    outer = np.flatnonzero(bridges.degree <= 1)
    end = int(bridges.top[outer[0]])
    for block in (outer[-1], outer[0]):
        distance, via = shortest_paths(graph, end, graph.distance)
        end = int(np.where(bridges.block == block, distance, -1).argmax())
    tree = SpanningTree.from_edges(graph, via)
    last = tree.place[end]
    path = np.flatnonzero((tree.place <= last) & (last < tree.place + tree.size))
    path = path[np.argsort(tree.place[path])]
    return path, via[path[1:]]
