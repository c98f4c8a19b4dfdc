"""Exact halves for two agents, on an almost bridgeless graph (Theorem 4.5)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geocake.protocols.guarantees import HALF, to_each
from geocake.protocols.labelling import contiguous_labelling
from geocake.protocols.method import Method
from geocake.protocols.shapes import is_almost_bridgeless
from geocake.protocols.steps import conclude_pair, first_to_call
from geocake.protocols.tree import Arcs, Tree

if TYPE_CHECKING:
    from geocake.model import Graph, Mode
    from geocake.protocols.guarantees import Outcome
    from geocake.protocols.valuations import Valuations


def proportional(graph: Graph, valuations: Valuations, *, mode: Mode = "cake") -> Outcome:
    """Give each agent a connected half, on an almost bridgeless graph.

    A knife follows the contiguous labelling until one agent calls half.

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
    route = Tree.chain(Arcs.whole(*contiguous_labelling(graph)))
    zones = first_to_call(route, agents, 0.5)
    return conclude_pair(agents, zones, to_each(METHOD.name, mode, 2, HALF))


def _too_many_bridges(graph: Graph) -> str | None:
    if is_almost_bridgeless(graph):
        return None
    return (
        "it needs an almost bridgeless network, and this one has three bridges (dead ends, or "
        "other lines on no loop) that lie on no common path"
    )


METHOD = Method(
    name="proportional", function=proportional, agents=2, shape_obstacle=_too_many_bridges
)
