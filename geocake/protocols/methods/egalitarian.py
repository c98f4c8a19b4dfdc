"""Cake for any number of agents, on any graph (Theorem 3.1)."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from geocake.protocols.guarantees import conclude, to_each
from geocake.protocols.method import Method
from geocake.protocols.steps import serve_in_turn
from geocake.protocols.tree import Tree

if TYPE_CHECKING:
    from geocake.model import Graph
    from geocake.protocols.guarantees import Outcome
    from geocake.protocols.valuations import Valuations


def egalitarian(graph: Graph, valuations: Valuations) -> Outcome:
    """Give each of n agents a connected zone worth at least 1/(2n − 1), on any graph.

    Parameters
    ----------
    graph
        A connected graph.
    valuations
        The agents' values: `Densities`, or one `Valuation` per agent.

    Examples
    --------
    >>> from geocake.model import Densities, Graph
    >>> road = Graph.from_edges([(0, 1)])
    >>> egalitarian(road, Densities.identical([1], 3)).guarantee.fractions
    (0.2, 0.2, 0.2)
    """
    agents = METHOD.admit(graph, valuations, "cake")
    n = len(agents)
    # No graph is harder than a star with 2n legs.
    zones = serve_in_turn(Tree.open(graph), agents, legs=2 * n)
    return conclude(agents, zones, to_each(METHOD.name, "cake", n, Fraction(1, 2 * n - 1)))


METHOD = Method(name="egalitarian", function=egalitarian, mode="cake")
