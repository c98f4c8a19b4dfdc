"""Nearly half each for two agents, in a few connected parts (Theorem 4.14)."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from numbers import Integral
from typing import TYPE_CHECKING

from geocake.errors import InputError
from geocake.protocols.extraction import choose, halve
from geocake.protocols.guarantees import HALF, promise_text, to_each
from geocake.protocols.method import Method, Parameter
from geocake.protocols.steps import conclude_pair
from geocake.protocols.tree import Tree

if TYPE_CHECKING:
    from geocake.model import Graph, Mode
    from geocake.protocols.guarantees import Outcome
    from geocake.protocols.valuations import Valuations

_MOST_PIECES = 100  # Well past the 35 or so at which a float can no longer tell it from half.


def few_pieces(
    graph: Graph, valuations: Valuations, *, pieces: int, mode: Mode = "cake"
) -> Outcome:
    """Give each agent at least 1/2 − 1/(2·3^k), in k + 1 connected parts in all, on any graph.

    The first agent cuts and the second chooses. Fewer parts are made where fewer will do.

    Parameters
    ----------
    graph
        A connected graph.
    valuations
        The amounts of two agents: `Densities`, or one `Valuation` per agent.
    pieces
        The most connected parts in both zones together, k + 1.
    mode
        For a ``"chore"`` the agents swap zones, so a value of x becomes a cost of at most 1 − x.
    """
    agents = METHOD.admit(graph, valuations, mode)
    if not (isinstance(pieces, Integral) and 2 <= pieces <= _MOST_PIECES):
        raise InputError(
            f"--pieces is {pieces}. Give the number of connected parts in both zones together, "
            f"from 2 to {_MOST_PIECES}."
        )
    cuts = int(pieces) - 1
    shortfall = Fraction(1, 2 * 3**cuts)
    fraction = HALF - shortfall if mode == "cake" else HALF + shortfall
    guarantee = to_each(METHOD.name, mode, 2, fraction)
    if cuts > 1:
        statement = (
            f"Each agent {promise_text(fraction, mode)}. "
            f"The two zones have at most {pieces} connected parts in all."
        )
        guarantee = replace(guarantee, statement=statement, max_parts=cuts, total_parts=cuts + 1)
    halves = halve(Tree.open(graph), agents, cutter=0, cuts=cuts)
    chosen, left = choose(halves, agents, chooser=1)
    return conclude_pair(agents, (left, chosen), guarantee)


METHOD = Method(
    name="pieces",
    function=few_pieces,
    agents=2,
    parameter=Parameter(
        "pieces", "the number of connected parts in both zones together, such as 3"
    ),
)
