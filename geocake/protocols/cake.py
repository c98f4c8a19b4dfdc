"""Cake for any number of agents: on any graph, and on a star."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from geocake.errors import InputError
from geocake.protocols.conditions import admit
from geocake.protocols.extraction import extract, first_content
from geocake.protocols.guarantees import allocate, conclude, to_each
from geocake.protocols.shapes import star_legs
from geocake.protocols.tree import Tree
from geocake.protocols.valuations import convene

if TYPE_CHECKING:
    from geocake.model import Allocation, Graph
    from geocake.protocols.guarantees import Outcome
    from geocake.protocols.valuations import Panel, Valuations


def star_share(n: int, k: int) -> Fraction:
    """Return f(n, k), the most that n agents can each be promised on a star with k legs.

    >>> star_share(4, 5), star_share(4, 100)
    (Fraction(1, 6), Fraction(1, 7))
    """
    if n < 1 or k < 1:
        raise InputError(f"f({n}, {k}) is not defined. Give at least one agent and one leg.")
    return Fraction(1, min(n + (k + 1) // 2 - 1, 2 * n - 1))


def extract_piece(graph: Graph, valuations: Valuations, *, alpha: float) -> tuple[int, Allocation]:
    """Cut off a piece worth at least `alpha` to one agent and at most twice that to any.

    Returns
    -------
    agent
        The first agent who values the piece at `alpha` or more.
    allocation
        The piece as zone 0, and the rest as zone 1. Both are connected.
    """
    if not 0 < alpha <= 1:
        raise InputError(f"alpha is {alpha}. Give a fraction above 0 and at most 1.")
    panel = convene(graph, valuations)
    wanted = np.full(len(panel.agents), float(alpha))
    piece, rest = extract(Tree.open(graph), panel, panel.agents, wanted)
    return first_content(panel.worth(panel.agents, piece.arcs), wanted), allocate([[piece], [rest]])


def egalitarian(graph: Graph, valuations: Valuations) -> Outcome:
    """Give each of n agents a connected zone worth at least 1/(2n − 1), on any graph.

    >>> from geocake.model import Densities, Graph
    >>> road = Graph.from_edges([(0, 1)])
    >>> egalitarian(road, Densities.identical([1], 3)).guarantee.fractions
    (0.2, 0.2, 0.2)
    """
    panel = admit("egalitarian", graph, valuations, "cake")
    n = len(panel.agents)
    zones = _serve_in_turn(Tree.open(graph), panel, legs=2 * n)
    return conclude(panel, zones, to_each("egalitarian", "cake", n, Fraction(1, 2 * n - 1)))


def star(graph: Graph, valuations: Valuations) -> Outcome:
    """Give each of n agents a connected zone worth at least f(n, k), on a star with k legs."""
    panel = admit("star", graph, valuations, "cake")
    n, legs = len(panel.agents), star_legs(graph) or 0
    zones = _serve_in_turn(Tree.open(graph, int(graph.degree.argmax())), panel, legs)
    return conclude(panel, zones, to_each("star", "cake", n, star_share(n, legs)))


def _serve_in_turn(tree: Tree, panel: Panel, legs: int) -> list[list[Tree]]:
    """Serve one agent, then pose the problem afresh for the others on what is left.

    While a star has few legs, one of them is enough for somebody. With many legs it is no easier
    than any other tree, and branches may have to be joined.
    """
    zones: list[list[Tree]] = [[] for _ in panel.agents]
    waiting, left = panel.agents, panel.worth(panel.agents, tree.arcs)
    while (n := len(waiting)) > 1:
        wanted = left * float(star_share(n, legs))
        piece, tree = extract(tree, panel, waiting, wanted, join=legs >= 2 * n - 1)
        worth = panel.worth(waiting, piece.arcs)
        taker = first_content(worth, wanted)
        zones[waiting[taker]].append(piece)
        waiting, left = np.delete(waiting, taker), np.delete(left - worth, taker)
    zones[waiting[0]].append(tree)
    return zones
