"""Steps that several protocols share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.protocols.extraction import choose, extract, first_satisfied, halve
from geocake.protocols.guarantees import conclude
from geocake.protocols.shapes import star_share

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.protocols.guarantees import Guarantee, Outcome
    from geocake.protocols.tree import Tree
    from geocake.protocols.valuations import Respondents


def serve_in_turn(tree: Tree, agents: Respondents, legs: int) -> list[list[Tree]]:
    """Serve one agent, then pose the problem afresh for the others on what is left.

    While a star has few legs, one of them is enough for somebody. With many legs it is no easier
    than any other tree, and branches may have to be joined.
    """
    zones: list[list[Tree]] = [[] for _ in agents.everyone]
    waiting = agents.everyone
    left = agents.worth(waiting, tree.arcs)
    while (n := len(waiting)) > 1:
        wanted = left * float(star_share(n, legs))
        piece, tree = extract(tree, agents, waiting, wanted, join=legs >= 2 * n - 1)
        worth = agents.worth(waiting, piece.arcs)
        taker = first_satisfied(worth, wanted)
        zones[waiting[taker]].append(piece)
        waiting = np.delete(waiting, taker)
        left = np.delete(left - worth, taker)
    zones[waiting[0]].append(tree)
    return zones


def first_to_call(tree: Tree, pair: Respondents, fraction: float) -> list[list[Tree]]:
    """Give a piece to the first agent who finds it worth `fraction`, and the rest to the other."""
    wanted = np.full(2, fraction)
    piece, rest = extract(tree, pair, pair.everyone, wanted)
    caller = first_satisfied(pair.worth(pair.everyone, piece.arcs), wanted)
    return [[piece], [rest]] if caller == 0 else [[rest], [piece]]


def cut_chore(tree: Tree, agents: Respondents, *, chooser: int, cutter: int) -> tuple[Tree, Tree]:
    """Return a part costing the chooser at most 1/2 of a tree, and one costing the cutter 2/3."""
    (dearer,), (cheaper,) = choose(halve(tree, agents, cutter), agents, chooser)
    return cheaper, dearer


def conclude_pair(pair: Respondents, zones: Sequence[list[Tree]], guarantee: Guarantee) -> Outcome:
    """Hand over two zones that were divided as cake.

    For a chore the agents swap: whoever was promised a value of x has a cost of at most 1 − x.
    """
    return conclude(pair, zones if guarantee.mode == "cake" else zones[::-1], guarantee)
