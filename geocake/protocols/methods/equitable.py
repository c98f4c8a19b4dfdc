"""Nearly equal fractions for two agents (Theorem 4.18)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.model import Densities
from geocake.protocols.extraction import TIE, halve
from geocake.protocols.guarantees import Guarantee
from geocake.protocols.method import Method
from geocake.protocols.steps import conclude_pair
from geocake.protocols.tree import Arcs, Tree
from geocake.protocols.valuations import Respondents

if TYPE_CHECKING:
    from geocake.model import Floats, Graph, Ints, Mode
    from geocake.protocols.guarantees import Outcome
    from geocake.protocols.valuations import Valuations

_MOST_STEPS = int(-np.log2(TIE)) + 2
"""Each step of the knife halves what is lacking, so this many bring it within a tie."""


def equitable(graph: Graph, valuations: Valuations, *, mode: Mode = "cake") -> Outcome:
    """Give the agents connected zones whose fractions differ by at most 1/3, on any graph.

    Parameters
    ----------
    graph
        A connected graph.
    valuations
        The amounts of two agents: `Densities`, or one `Valuation` per agent.
    mode
        Whether the amounts are values (``"cake"``) or costs (``"chore"``).
    """
    agents = METHOD.admit(graph, valuations, mode)
    guarantee = Guarantee(
        method=METHOD.name,
        mode=mode,
        statement="The fractions that the two agents get, each by its own measure, differ by at "
        "most 1/3.",
        inequity=1 / 3,
    )
    zones = halve(Tree.open(graph), _MeanAgent(agents), cutter=0)
    # The inequity is the same either way round, so take the way that suits both.
    to_first, to_second = agents.worth(agents.everyone, zones[0][0].arcs)
    return conclude_pair(agents, zones if to_first >= to_second else zones[::-1], guarantee)


class _MeanAgent(Respondents):
    """One imaginary agent, whose fraction is the mean of those of two real ones."""

    def __init__(self, pair: Respondents) -> None:
        super().__init__(Densities.identical(pair.densities.weight, 1))
        self.pair = pair

    def evaluate(self, asked: Ints, arcs: Arcs) -> Floats:
        fractions = self.pair.evaluate(self.pair.everyone, arcs)
        return np.asarray(fractions.mean(axis=0, keepdims=True))

    def mark(self, agent: int, edge: int, start: float, end: float, fraction: float) -> float:
        # No agent can answer a cut query about a mean. Moving to the nearer of their own marks
        # for what is lacking never overshoots, and covers at least half of it.
        nearest = min if start < end else max
        knife = start
        lacking = fraction
        for _ in range(_MOST_STEPS):
            ahead = self.pair.worth(self.pair.everyone, Arcs.single(edge, knife, end))
            able = np.flatnonzero(ahead > lacking).tolist()
            marks = [self.pair.mark(one, edge, knife, end, lacking) for one in able]
            stop = nearest(marks, default=end)
            lacking -= self.evaluate(self.everyone, Arcs.single(edge, knife, stop)).item()
            knife = stop
            if lacking <= 0:
                break
        return knife


METHOD = Method(name="equitable", function=equitable, agents=2)
