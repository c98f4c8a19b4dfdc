"""One of two agents cuts and the other chooses (Theorems 4.8 and 5.1)."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from geocake.protocols.extraction import choose, halve
from geocake.protocols.guarantees import HALF, Guarantee, promise_text
from geocake.protocols.method import Method
from geocake.protocols.steps import conclude_pair
from geocake.protocols.tree import Tree

if TYPE_CHECKING:
    from geocake.model import Graph, Mode
    from geocake.protocols.guarantees import Outcome
    from geocake.protocols.valuations import Valuations


def cut_and_choose(graph: Graph, valuations: Valuations, *, mode: Mode = "cake") -> Outcome:
    """Give the first agent at least 1/2 and the second, who cuts, at least 1/3, on any graph.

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
    to_cutter = Fraction(1, 3) if mode == "cake" else Fraction(2, 3)
    guarantee = Guarantee(
        method=METHOD.name,
        mode=mode,
        statement=(
            f"The first agent {promise_text(HALF, mode)}. "
            f"The second {promise_text(to_cutter, mode)}."
        ),
        fractions=(0.5, float(to_cutter)),
    )
    halves = halve(Tree.open(graph), agents, cutter=1)
    return conclude_pair(agents, choose(halves, agents, chooser=0), guarantee)


METHOD = Method(name="cut-and-choose", function=cut_and_choose, agents=2)
