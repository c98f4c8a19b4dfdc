"""A chore for three agents, by two rounds of cut and choose (Proposition A.1)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake.protocols.guarantees import HALF, conclude, to_each
from geocake.protocols.method import Method
from geocake.protocols.steps import cut_chore
from geocake.protocols.tree import Tree

if TYPE_CHECKING:
    from geocake.model import Graph
    from geocake.protocols.guarantees import Outcome
    from geocake.protocols.valuations import Valuations


def three_chore(graph: Graph, valuations: Valuations) -> Outcome:
    """Give each of three agents a connected zone that costs at most 1/2, on any graph.

    The second agent cuts for the first, and then cuts what it is left with for the third.

    Parameters
    ----------
    graph
        A connected graph.
    valuations
        The costs of three agents: `Densities`, or one `Valuation` per agent.
    """
    agents = METHOD.admit(graph, valuations, "chore")
    first, rest = cut_chore(Tree.open(graph), agents, chooser=0, cutter=1)
    third, second = cut_chore(rest, agents, chooser=2, cutter=1)
    guarantee = to_each(METHOD.name, "chore", 3, HALF)
    return conclude(agents, [[first], [second], [third]], guarantee)


METHOD = Method(name="three-chore", function=three_chore, mode="chore", agents=3)
