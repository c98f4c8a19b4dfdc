"""Protocols for two agents.

Each takes `mode`. A chore is divided as if it were cake, and then the two agents swap: whoever
was promised a value of x bears a cost of at most 1 − x.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np

from geocake.errors import InputError
from geocake.model import Densities
from geocake.protocols.conditions import admit
from geocake.protocols.extraction import TIE, choose, extract, first_content, halve
from geocake.protocols.guarantees import Guarantee, conclude, predicate, to_each
from geocake.protocols.labelling import contiguous_labelling
from geocake.protocols.shapes import two_level_route
from geocake.protocols.tree import Arcs, Tree
from geocake.protocols.valuations import Panel

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.model import Floats, Graph, Ints, Mode
    from geocake.protocols.guarantees import Outcome
    from geocake.protocols.valuations import Valuations

HALF = Fraction(1, 2)
_MOST_PIECES = 100
_LEAST_ALPHA = 1e-9


def proportional(graph: Graph, valuations: Valuations, *, mode: Mode = "cake") -> Outcome:
    """Give each agent a connected half, on an almost bridgeless graph."""
    panel = admit("proportional", graph, valuations, mode)
    route = Tree.chain(Arcs.whole(*contiguous_labelling(graph)))
    return _finish(panel, _first_to_call(route, panel, 0.5), to_each("proportional", mode, 2, HALF))


def two_level_tree(graph: Graph, valuations: Valuations, *, mode: Mode = "cake") -> Outcome:
    """Give each agent half, in at most two connected parts, on a tree of height at most 2."""
    panel = admit("two-level-tree", graph, valuations, mode)
    route = two_level_route(graph)
    assert route is not None
    guarantee = replace(
        to_each("two-level-tree", mode, 2, HALF),
        statement=f"Each agent {predicate(HALF, mode)}, in at most two connected parts.",
        max_parts=2,
        total_parts=4,
    )
    return _finish(panel, _first_to_call(Tree.chain(route), panel, 0.5), guarantee)


def cut_and_choose(graph: Graph, valuations: Valuations, *, mode: Mode = "cake") -> Outcome:
    """Give the first agent at least 1/2 and the second, who cuts, at least 1/3, on any graph."""
    panel = admit("cut-and-choose", graph, valuations, mode)
    second = Fraction(1 if mode == "cake" else 2, 3)
    guarantee = Guarantee(
        method="cut-and-choose",
        mode=mode,
        statement=f"The first agent {predicate(HALF, mode)}. The second {predicate(second, mode)}.",
        fractions=(0.5, float(second)),
    )
    return _finish(panel, choose(halve(Tree.open(graph), panel, 1), panel, 0), guarantee)


def entitlements(
    graph: Graph, valuations: Valuations, *, alpha: float, mode: Mode = "cake"
) -> Outcome:
    """Give one agent at least `alpha` and the other at least 1 − 2 `alpha`, on any graph.

    Which agent gets which depends on the valuations. `alpha` is at most 1/4.
    """
    panel = admit("entitlements", graph, valuations, mode)
    if not (isinstance(alpha, Real) and _LEAST_ALPHA <= alpha <= 0.25):
        raise InputError(
            f"--alpha is {alpha}. Give a fraction from {_LEAST_ALPHA:g} to 0.25. Beyond that, "
            "--method cut-and-choose promises as much or more."
        )
    alpha = float(alpha)
    small, large = (alpha, 1 - 2 * alpha) if mode == "cake" else (2 * alpha, 1 - alpha)
    guarantee = Guarantee(
        method="entitlements",
        mode=mode,
        statement=f"One agent {predicate(small, mode)}. The other {predicate(large, mode)}.",
        either_way=(small, large),
    )
    return _finish(panel, _first_to_call(Tree.open(graph), panel, alpha), guarantee)


def few_pieces(
    graph: Graph, valuations: Valuations, *, pieces: int, mode: Mode = "cake"
) -> Outcome:
    """Give each agent at least 1/2 − 1/(2·3^k), in k + 1 connected parts in all, on any graph.

    The first agent cuts and the second chooses. Fewer parts are made where fewer will do.
    """
    panel = admit("pieces", graph, valuations, mode)
    if not (isinstance(pieces, Integral) and 2 <= pieces <= _MOST_PIECES):
        raise InputError(
            f"--pieces is {pieces}. Give the number of connected parts in both zones together, "
            f"from 2 to {_MOST_PIECES}."
        )
    cuts = int(pieces) - 1
    fraction = HALF + Fraction(-1 if mode == "cake" else 1, 2 * 3**cuts)
    guarantee = to_each("pieces", mode, 2, fraction)
    if cuts > 1:
        statement = (
            f"Each agent {predicate(fraction, mode)}. "
            f"The two zones have at most {pieces} connected parts in all."
        )
        guarantee = replace(guarantee, statement=statement, max_parts=cuts, total_parts=cuts + 1)
    return _finish(
        panel, choose(halve(Tree.open(graph), panel, 0, cuts), panel, 1)[::-1], guarantee
    )


def equitable(graph: Graph, valuations: Valuations, *, mode: Mode = "cake") -> Outcome:
    """Give the agents connected zones whose fractions differ by at most 1/3, on any graph."""
    panel = admit("equitable", graph, valuations, mode)
    guarantee = Guarantee(
        method="equitable",
        mode=mode,
        statement="The fractions that the two agents get, each by its own measure, differ by at "
        "most 1/3.",
        inequity=1 / 3,
    )
    zones = halve(Tree.open(graph), _Average(panel), 0)
    # The inequity is the same either way round, so take the way that suits both.
    first, second = panel.worth(panel.agents, zones[0][0].arcs)
    return _finish(panel, zones if first >= second else zones[::-1], guarantee)


class _Average(Panel):
    """One imaginary agent, whose fraction is the mean of those of two real ones."""

    def __init__(self, pair: Panel) -> None:
        super().__init__(Densities.identical(pair.densities.weight, 1))
        self.pair = pair

    def evaluate(self, agents: Ints, arcs: Arcs) -> Floats:
        return np.asarray(self.pair.evaluate(self.pair.agents, arcs).mean(axis=0, keepdims=True))

    def mark(self, agent: int, edge: int, start: float, end: float, fraction: float) -> float:
        # No agent can answer a cut query about a mean. Moving to the nearer of their own marks
        # for what is lacking never overshoots, and covers at least half of it.
        def stretch(stop: float) -> Arcs:
            return Arcs(np.array([edge]), np.array([start]), np.array([stop]))

        for _ in range(int(-np.log2(TIE)) + 2):
            able = np.flatnonzero(self.pair.worth(self.pair.agents, stretch(end)) > fraction)
            marks = [self.pair.mark(one, edge, start, end, fraction) for one in able.tolist()]
            stop = (min if start < end else max)(marks, default=end)
            fraction, start = fraction - self.evaluate(self.agents, stretch(stop)).item(), stop
            if fraction <= 0:
                break
        return start


def _first_to_call(tree: Tree, panel: Panel, fraction: float) -> list[list[Tree]]:
    """Give a piece to the first agent who finds it worth `fraction`, and the rest to the other."""
    wanted = np.full(2, fraction)
    piece, rest = extract(tree, panel, panel.agents, wanted)
    caller = first_content(panel.worth(panel.agents, piece.arcs), wanted)
    return [[rest], [piece]] if caller else [[piece], [rest]]


def _finish(panel: Panel, zones: Sequence[list[Tree]], guarantee: Guarantee) -> Outcome:
    return conclude(panel, zones if guarantee.mode == "cake" else zones[::-1], guarantee)
