"""A chore for up to five agents (Theorem 5.3), or by our own extension for any number of equals."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from geocake.protocols.extraction import extract
from geocake.protocols.guarantees import conclude, to_each
from geocake.protocols.method import Method
from geocake.protocols.steps import cut_chore
from geocake.protocols.tree import Tree

if TYPE_CHECKING:
    from geocake.model import Graph, Ints
    from geocake.protocols.guarantees import Outcome
    from geocake.protocols.valuations import Respondents, Valuations

MOST_UNLIKE_AGENTS = 5
"""The most agents with unlike costs for whom the bound of 2/(n + 1) is a theorem."""

_NEGLIGIBLE = 1e-100  # Dividing by a smaller cost could overflow.


def chore(graph: Graph, valuations: Valuations) -> Outcome:
    """Give each of n agents a connected zone that costs at most 2/(n + 1), on any graph.

    Parameters
    ----------
    graph
        A connected graph.
    valuations
        The costs of up to five agents, or of any number with identical costs: `Densities`, or one
        `Valuation` per agent. To show that these are identical, pass the same object for each.
    """
    agents = METHOD.admit(graph, valuations, "chore")
    n = len(agents)
    tree = Tree.open(graph)
    if agents.identical:
        pieces = _among_equals(tree, agents)
    else:
        piece_of = _among_few(tree, agents, agents.everyone)
        pieces = [piece_of[agent] for agent in range(n)]
    guarantee = to_each(METHOD.name, "chore", n, Fraction(2, n + 1))
    return conclude(agents, [[piece] for piece in pieces], guarantee)


def _among_equals(tree: Tree, agents: Respondents) -> list[Tree]:
    """Cut off pieces of at least 1/(n + 1), or less where that would leave someone nothing."""
    n = len(agents)
    asked = agents.everyone[:1]
    left = agents.worth(asked, tree.arcs)
    pieces = []
    for waiting in range(n, 1, -1):
        # A piece is under twice what is wanted. Stay clear of taking all that the last two share.
        wanted = np.minimum(1 / (n + 1), left / max(waiting, 3))
        piece, tree = extract(tree, agents, asked, wanted)
        pieces.append(piece)
        left = left - agents.worth(asked, piece.arcs)
    return [*pieces, tree]


def _among_few(tree: Tree, agents: Respondents, group: Ints) -> dict[int, Tree]:
    """Split the tree and the group in two, so that each half can keep the bound on its part."""
    n = len(group)
    if n == 1:
        return {int(group[0]): tree}
    # An agent to whom all this is free has no fractions to go by, and is content with any part.
    # It borrows the costs of one who minds, so that it still gets some lines.
    costs = agents.worth(agents.everyone, tree.arcs)
    asked = np.where(costs[group] > _NEGLIGIBLE, group, costs.argmax())
    if n == 2:
        halves = cut_chore(tree, agents, chooser=asked[0], cutter=asked[1])
        return dict(zip(group.tolist(), halves, strict=True))

    # A piece is big enough once its i-th lowest cost reaches max(i - 1, 1) / (n + 1), for some i.
    rank = np.arange(1, n + 1)
    wanted = np.outer(np.maximum(rank - 1, 1) / (n + 1), costs[asked])
    piece, rest = extract(tree, agents, asked, wanted, quorum=n + 1 - rank)
    cost = agents.worth(asked, piece.arcs) / costs[asked]
    order = np.argsort(cost, kind="stable")

    # If the j who mind the piece least take it, these are the bounds for the two groups. The
    # theorem says that some j is good enough, so taking the best needs no test of a tie.
    j = rank[:-1]
    bound_on_piece = cost[order[:-1]] * 2 / (j + 1)
    bound_on_rest = (1 - cost[order[1:]]) * 2 / (n - j + 1)
    takers = j[np.maximum(bound_on_piece, bound_on_rest).argmin()]
    inside = np.sort(group[order[:takers]])
    outside = np.sort(group[order[takers:]])
    return _among_few(piece, agents, inside) | _among_few(rest, agents, outside)


def _too_many_unlike(agents: Respondents) -> str | None:
    if len(agents) <= MOST_UNLIKE_AGENTS or agents.identical:
        return None
    return (
        f"for more than {MOST_UNLIKE_AGENTS} agents with unlike costs, its bound of 2/(n+1) is "
        "only a conjecture. Use --method auto, which reports whether its plan meets that bound"
    )


METHOD = Method(name="chore", function=chore, mode="chore", agents_obstacle=_too_many_unlike)
