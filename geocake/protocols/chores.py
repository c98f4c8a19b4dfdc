"""Chores for more than two agents."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from geocake.protocols.conditions import admit
from geocake.protocols.extraction import choose, extract, halve
from geocake.protocols.guarantees import conclude, to_each
from geocake.protocols.tree import Tree

if TYPE_CHECKING:
    from geocake.model import Graph, Ints
    from geocake.protocols.guarantees import Outcome
    from geocake.protocols.valuations import Panel, Valuations

_NEGLIGIBLE = 1e-100


def chore(graph: Graph, valuations: Valuations) -> Outcome:
    """Give each of n agents a connected zone that costs at most 2/(n + 1), on any graph.

    There may be up to five agents, or any number with identical costs. To show that valuations of
    your own are identical, pass the same object for each agent.
    """
    panel = admit("chore", graph, valuations, "chore")
    n, tree = len(panel.agents), Tree.open(graph)
    if panel.identical:
        pieces = _among_equals(tree, panel)
    else:
        shared = _among_few(tree, panel, panel.agents)
        pieces = [shared[agent] for agent in range(n)]
    guarantee = to_each("chore", "chore", n, Fraction(2, n + 1))
    return conclude(panel, [[piece] for piece in pieces], guarantee)


def three_chore(graph: Graph, valuations: Valuations) -> Outcome:
    """Give each of three agents a connected zone that costs at most 1/2, on any graph.

    The second agent cuts for the first, and then cuts what it is left with for the third.
    """
    panel = admit("three-chore", graph, valuations, "chore")
    first, rest = _cut_for(Tree.open(graph), panel, chooser=0, cutter=1)
    third, second = _cut_for(rest, panel, chooser=2, cutter=1)
    guarantee = to_each("three-chore", "chore", 3, Fraction(1, 2))
    return conclude(panel, [[first], [second], [third]], guarantee)


def _cut_for(tree: Tree, panel: Panel, *, chooser: int, cutter: int) -> tuple[Tree, Tree]:
    """Return a part costing the chooser at most 1/2 of a tree, and one costing the cutter 2/3."""
    (dearer,), (cheaper,) = choose(halve(tree, panel, cutter), panel, chooser)
    return cheaper, dearer


def _among_equals(tree: Tree, panel: Panel) -> list[Tree]:
    """Cut off pieces of at least 1/(n + 1), or less where that would leave someone nothing."""
    n, asked = len(panel.agents), panel.agents[:1]
    pieces, left = [], panel.worth(asked, tree.arcs)
    for waiting in range(n, 1, -1):
        # A piece is under twice what is wanted. Stay clear of taking all that the last two share.
        wanted = np.minimum(1 / (n + 1), left / max(waiting, 3))
        piece, tree = extract(tree, panel, asked, wanted)
        pieces.append(piece)
        left = left - panel.worth(asked, piece.arcs)
    return [*pieces, tree]


def _among_few(tree: Tree, panel: Panel, agents: Ints) -> dict[int, Tree]:
    """Split the tree and the agents in two, so that each group can keep the bound on its part."""
    n = len(agents)
    if n == 1:
        return {int(agents[0]): tree}
    # An agent to whom all this is free has no fractions to go by, and is content with any part.
    # It borrows the costs of one who minds, so that it still gets some lines.
    costs = panel.worth(panel.agents, tree.arcs)
    voices = np.where(costs[agents] > _NEGLIGIBLE, agents, costs.argmax())
    if n == 2:
        halves = _cut_for(tree, panel, chooser=voices[0], cutter=voices[1])
        return dict(zip(agents.tolist(), halves, strict=True))

    # A piece is big enough once its i-th lowest cost reaches max(i - 1, 1) / (n + 1), for some i.
    rank = np.arange(1, n + 1)
    wanted = np.outer(np.maximum(rank - 1, 1) / (n + 1), costs[voices])
    piece, rest = extract(tree, panel, voices, wanted, quorum=n + 1 - rank)
    cost = panel.worth(voices, piece.arcs) / costs[voices]
    order = np.argsort(cost, kind="stable")
    # If the j who mind the piece least take it, these are the bounds for the two groups. The
    # theorem says that some j is good enough, so taking the best needs no test of a tie.
    j = rank[:-1]
    bounds = cost[order[:-1]] * 2 / (j + 1), (1 - cost[order[1:]]) * 2 / (n - j + 1)
    takers = j[np.maximum(*bounds).argmin()]
    inside, outside = np.sort(agents[order[:takers]]), np.sort(agents[order[takers:]])
    return _among_few(piece, panel, inside) | _among_few(rest, panel, outside)
