"""Cake for any number of agents, on a star (Theorem 3.3)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.numerals import counted
from geocake.protocols.guarantees import conclude, to_each
from geocake.protocols.method import Method
from geocake.protocols.shapes import (
    count_loops,
    star_legs,
    star_share,
)
from geocake.protocols.steps import serve_in_turn
from geocake.protocols.tree import Tree

if TYPE_CHECKING:
    from geocake.model import Graph
    from geocake.protocols.guarantees import Outcome
    from geocake.protocols.valuations import Valuations


def star(graph: Graph, valuations: Valuations) -> Outcome:
    """Give each of n agents a connected zone worth at least f(n, k), on a star with k legs.

    Parameters
    ----------
    graph
        A tree with at most one junction. `star_share` gives f(n, k).
    valuations
        The agents' values: `Densities`, or one `Valuation` per agent.
    """
    agents = METHOD.admit(graph, valuations, "cake")
    n = len(agents)
    legs = star_legs(graph)
    assert legs is not None
    centre = int(graph.degree.argmax())
    zones = serve_in_turn(Tree.open(graph, centre), agents, legs)
    return conclude(agents, zones, to_each(METHOD.name, "cake", n, star_share(n, legs)))


def _not_a_star(graph: Graph) -> str | None:
    if star_legs(graph) is not None:
        return None
    if loops := count_loops(graph):
        found = counted(loops, "loop")
    else:
        found = counted(int(np.count_nonzero(graph.degree > 2)), "junction")
    return f"it needs a star, whose legs meet at one junction, and this network has {found}"


METHOD = Method(name="star", function=star, mode="cake", shape_obstacle=_not_a_star)
