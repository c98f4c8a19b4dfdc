"""The best guarantee that a problem admits."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from geocake.errors import InputError
from geocake.model.contraction import contract
from geocake.protocols.conditions import unsupported_requests
from geocake.protocols.guarantees import HALF, Guarantee, no_guarantee, promise_text, to_each
from geocake.protocols.method import check_mode
from geocake.protocols.methods.chore import MOST_UNLIKE_AGENTS
from geocake.protocols.shapes import is_almost_bridgeless, star_legs, star_share

if TYPE_CHECKING:
    from geocake.model import Graph, Instance, Mode


def best_guarantee(graph: Graph, n: int, mode: Mode, *, identical: bool = False) -> Guarantee:
    """Return the best that a protocol promises the worst-off agent, in connected zones.

    Parameters
    ----------
    graph
        A connected graph.
    n
        The number of agents.
    mode
        ``"cake"`` or ``"chore"``.
    identical
        Whether the agents have the same fractions. Without that, the result for a chore among more
        than five is a conjecture.

    Examples
    --------
    >>> from geocake.model import Graph
    >>> best_guarantee(Graph.from_edges([(0, 1), (0, 2), (0, 3)]), 3, "cake").fractions
    (0.25, 0.25, 0.25)
    """
    check_mode(mode)
    if n < 1:
        raise InputError(f"There are {n} agents. Give at least one.")
    if n == 2 and is_almost_bridgeless(graph):
        return to_each("proportional", mode, n, HALF)
    if mode == "cake":
        legs = star_legs(graph)
        if legs is not None and legs < 2 * n - 1:
            return to_each("star", mode, n, star_share(n, legs))
        return to_each("egalitarian", mode, n, Fraction(1, 2 * n - 1))
    bound = Fraction(2, n + 1)
    if identical or n <= MOST_UNLIKE_AGENTS:
        return to_each("chore", mode, n, bound)
    statement = (
        f"Nothing is proven for more than {MOST_UNLIKE_AGENTS} agents with unlike costs. The "
        "conjecture is that there is always a plan in which each agent "
        f"{promise_text(bound, mode)}."
    )
    return Guarantee(
        method=None, mode=mode, statement=statement, proven=False, fractions=(float(bound),) * n
    )


def guarantee_for(instance: Instance) -> Guarantee:
    """Return the best guarantee for an instance, or an unproven one that says what voids it.

    Every agent may use a through edge, so such edges count as points of the graph.

    Examples
    --------
    >>> from geocake.model import Graph, Instance
    >>> fork = Graph.from_edges([(0, 1), (0, 2), (0, 3)], length=[100, 100, 0])
    >>> guarantee_for(Instance.plain(fork, 2)).method
    'proportional'
    """
    if requests := unsupported_requests(instance):
        return no_guarantee(instance.mode, f"the theorems do not allow for {requests}")
    shape = contract(instance).instance.graph
    identical = instance.densities.alike
    return best_guarantee(shape, instance.n_agents, instance.mode, identical=identical)
