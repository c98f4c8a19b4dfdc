"""Halves in two parts each for two agents, on a low tree (Theorem 4.17)."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from geocake.numerals import counted
from geocake.protocols.guarantees import HALF, promise_text, to_each
from geocake.protocols.method import Method
from geocake.protocols.shapes import count_loops, two_level_route
from geocake.protocols.steps import conclude_pair, first_to_call
from geocake.protocols.tree import Tree

if TYPE_CHECKING:
    from geocake.model import Graph, Mode
    from geocake.protocols.guarantees import Outcome
    from geocake.protocols.valuations import Valuations


def two_level_tree(graph: Graph, valuations: Valuations, *, mode: Mode = "cake") -> Outcome:
    """Give each agent half, in at most two connected parts, on a tree of height at most 2.

    Parameters
    ----------
    graph
        A connected graph.
    valuations
        The amounts of two agents: `Densities`, or one `Valuation` per agent.
    mode
        For a ``"chore"`` the agents swap zones, so a value of x becomes a cost of at most 1 − x.
    """
    agents = METHOD.admit(graph, valuations, mode)
    route = two_level_route(graph)
    assert route is not None
    guarantee = replace(
        to_each(METHOD.name, mode, 2, HALF),
        statement=f"Each agent {promise_text(HALF, mode)}, in at most two connected parts.",
        max_parts=2,
        total_parts=4,
    )
    return conclude_pair(agents, first_to_call(Tree.chain(route), agents, 0.5), guarantee)


def _not_a_low_tree(graph: Graph) -> str | None:
    if two_level_route(graph) is not None:
        return None
    if loops := count_loops(graph):
        fault = f"has {counted(loops, 'loop')}"
    else:
        fault = "is a taller tree, whichever junction is taken as its root"
    return f"it needs a tree of height at most 2, and this network {fault}"


METHOD = Method(
    name="two-level-tree", function=two_level_tree, agents=2, shape_obstacle=_not_a_low_tree
)
