"""A small and a large entitlement for two agents (Theorem 4.13)."""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING

from geocake.errors import InputError
from geocake.protocols.guarantees import Guarantee, promise_text
from geocake.protocols.method import Method, Parameter
from geocake.protocols.steps import conclude_pair, first_to_call
from geocake.protocols.tree import Tree

if TYPE_CHECKING:
    from geocake.model import Graph, Mode
    from geocake.protocols.guarantees import Outcome
    from geocake.protocols.valuations import Valuations

_LEAST_ALPHA = 1e-9  # Guarantees are checked to this precision, so less would promise nothing.
_MOST_ALPHA = 0.25  # The theorem's limit.


def entitlements(
    graph: Graph, valuations: Valuations, *, alpha: float, mode: Mode = "cake"
) -> Outcome:
    """Give one agent at least `alpha` and the other at least 1 − 2 `alpha`, on any graph.

    Which agent gets which depends on the valuations.

    Parameters
    ----------
    graph
        A connected graph.
    valuations
        The amounts of two agents: `Densities`, or one `Valuation` per agent.
    alpha
        The smaller entitlement, at most 1/4.
    mode
        For a ``"chore"`` the agents swap zones, so a value of x becomes a cost of at most 1 − x.
    """
    agents = METHOD.admit(graph, valuations, mode)
    if not (isinstance(alpha, Real) and _LEAST_ALPHA <= alpha <= _MOST_ALPHA):
        raise InputError(
            f"--alpha is {alpha}. Give a fraction from {_LEAST_ALPHA:g} to {_MOST_ALPHA}. Beyond "
            "that, --method cut-and-choose promises as much or more."
        )
    alpha = float(alpha)
    small = alpha if mode == "cake" else 2 * alpha
    large = 1 - 2 * alpha if mode == "cake" else 1 - alpha
    guarantee = Guarantee(
        method=METHOD.name,
        mode=mode,
        statement=f"One agent {promise_text(small, mode)}. The other {promise_text(large, mode)}.",
        either_way=(small, large),
    )
    return conclude_pair(agents, first_to_call(Tree.open(graph), agents, alpha), guarantee)


METHOD = Method(
    name="entitlements",
    function=entitlements,
    agents=2,
    parameter=Parameter("alpha", "the smaller entitlement, such as 0.2"),
)
