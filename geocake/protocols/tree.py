"""A connected piece of cake, opened into a tree and laid out so that each branch is a slice."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from geocake.model.bridges import check_connected, shortest_paths, walk_tree

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Graph, Ints


@dataclass(frozen=True, eq=False)
class Arcs:
    """Directed intervals of edges. A knife moves along each from `bottom` to `top`."""

    edge: Ints
    bottom: Floats
    top: Floats

    @classmethod
    def whole(cls, edges: Ints, forward: Bools) -> Arcs:
        """Take whole edges, from tail to head where `forward` is true."""
        return cls(edges, (~forward).astype(np.float64), forward.astype(np.float64))

    @classmethod
    def single(cls, edge: int, bottom: float, top: float) -> Arcs:
        """Take one interval."""
        return cls(np.array([edge]), np.array([bottom]), np.array([top]))

    def __len__(self) -> int:
        return len(self.edge)

    def __getitem__(self, rows: slice | Bools) -> Arcs:
        return Arcs(self.edge[rows].copy(), self.bottom[rows].copy(), self.top[rows].copy())


@dataclass(frozen=True, eq=False)
class Tree:
    """Arcs that point to a root, each listed after everything that hangs below it.

    Attributes
    ----------
    arcs
        The arcs.
    branch
        Arc j and all below it are the rows ``branch[j]:j + 1``.
    fan
        That branch and the earlier ones at the same junction are the rows ``fan[j]:j + 1``.
    """

    arcs: Arcs
    branch: Ints
    fan: Ints

    @classmethod
    def open(cls, graph: Graph, root: int | None = None) -> Tree:
        """Open every cycle of a graph, keeping the shortest paths to a root.

        An edge on no such path hangs from its nearer end. The default root is the node
        furthest from node 0, so that zones are cut from one side of the network to the other.
        """
        if root is None:
            root = int(shortest_paths(graph, 0, graph.distance)[0].argmax())
        distance, via = shortest_paths(graph, root, graph.distance)
        check_connected(via)
        edges = np.arange(graph.n_edges)
        head_is_nearer = distance[graph.head] < distance[graph.tail]
        forward = (via[graph.tail] == edges) | (head_is_nearer & (via[graph.head] != edges))
        # Walk a tree whose nodes are the edges, numbered from 1, under a root numbered 0.
        above = via[np.where(forward, graph.head, graph.tail)] + 1
        place, size = walk_tree(np.r_[-1, above])
        row = graph.n_edges - place  # Preorder, reversed, lists each arc after those below it.
        branch = row - size + 1
        order = np.argsort(row[1:])
        return cls(Arcs.whole(order, forward[order]), branch[1:][order], branch[above[order]])

    @classmethod
    def chain(cls, arcs: Arcs) -> Tree:
        """Hang each arc below the next, so that a knife takes them in the order given."""
        start = np.zeros(len(arcs), dtype=np.int64)
        return cls(arcs, start, start)

    def split(self, start: int, last: int, position: float) -> tuple[Tree, Tree]:
        """Return a branch or fan, with its last arc cut at `position`, and what is left."""
        rows = slice(start, last + 1)
        piece = Tree(
            self.arcs[rows], self.branch[rows] - start, np.maximum(self.fan[rows] - start, 0)
        )
        piece.arcs.top[-1] = position

        # A cut arc is in both trees: what is left keeps its upper part as a stump.
        has_stump = position != self.arcs.top[last]
        removed = last - start if has_stump else last - start + 1
        kept = np.ones(len(self.arcs), dtype=bool)
        kept[start : start + removed] = False
        branch = self.branch[kept]
        branch[branch > start] -= removed
        fan = self.fan[kept]
        fan[fan > start] -= removed
        rest = Tree(self.arcs[kept], branch, fan)
        if has_stump:
            rest.arcs.bottom[start] = position
        return piece, rest
