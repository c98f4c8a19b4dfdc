"""The contiguous oriented labelling of an almost bridgeless graph (Lemma 4.3)."""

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

    Parameters
    ----------
    graph
        A connected graph.

    Raises
    ------
    InputError
        If the graph is not almost bridgeless, and so has no such labelling.
    """
    from geocake.protocols.ears import Ears, RootedGraph, Timetable, find_ears, order_ears

    if witness := three_bridges(graph):
        raise InputError(
            f"The graph has no contiguous labelling: the edges {witness} are bridges that lie on "
            "no common path. Only an almost bridgeless graph has one."
        )
    path, path_edges = _spine(graph)
    distance, via = shortest_paths(graph, path, graph.distance)
    via[path[1:]] = path_edges
    tree = SpanningTree.from_edges(graph, via)
    rooted = RootedGraph(
        *graph.adjacency, via, tree.parent, tree.place, tree.size, *tree.reach(graph)
    )

    # The first ear runs from a node outside the graph, along the path, and back, by dummy edges.
    outside = graph.n_nodes
    ears = Ears(
        origin=np.full(outside + 1, outside),
        first=np.zeros(outside + 2, dtype=np.int64),
        edge=np.full(graph.n_edges + 2, -1),
        node=np.full(graph.n_edges + 2, -1),
    )
    ears.first[1] = len(path) + 1
    ears.edge[1 : len(path)] = path_edges
    ears.node[: len(path) + 1] = np.r_[path, outside]
    placed = np.isin(np.arange(outside), path)
    count = find_ears(rooted, np.lexsort((tree.place, distance)), placed, ears)
    per_step = np.zeros((2, ears.first[count]), dtype=np.int64)
    per_node = np.zeros((3, outside + 1), dtype=np.int64)
    table = Timetable(*per_step, *per_node)
    order_ears(ears, count, table)

    # Each edge in no ear leaves the earlier of its ends, as soon as the knife has arrived there.
    # Such edges get even ranks and the steps odd ones, so that they come before the next step.
    rank = 2 * np.minimum(table.arrival[graph.tail], table.arrival[graph.head])
    forward = table.arrival[graph.tail] <= table.arrival[graph.head]
    steps = np.flatnonzero(ears.edge >= 0)
    in_ears = ears.edge[steps]
    rank[in_ears] = 2 * table.time[steps] + 1
    forward[in_ears] = graph.tail[in_ears] == table.source[steps]
    order = np.argsort(rank, kind="stable")
    return Labelling(order, forward[order])


def _spine(graph: Graph) -> tuple[Ints, Ints]:
    """Return the nodes and edges of a shortest path between far ends of the two outer blocks."""
    bridges = find_bridges(graph)
    outer = np.flatnonzero(bridges.degree <= 1)
    end = int(bridges.top[outer[0]])
    # Go to the far end and back, as in finding a tree's diameter.
    for block in (outer[-1], outer[0]):
        distance, via = shortest_paths(graph, end, graph.distance)
        end = int(np.where(bridges.block == block, distance, -1).argmax())
    tree = SpanningTree.from_edges(graph, via)
    last = tree.place[end]  # The path is that node's ancestors: those whose subtrees hold it.
    path = np.flatnonzero((tree.place <= last) & (last < tree.place + tree.size))
    path = path[np.argsort(tree.place[path])]
    return path, via[path[1:]]
