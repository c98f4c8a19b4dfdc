"""The piece-extraction lemma (Lemma 3.2), on which every protocol rests, and halving by it."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.errors import InputError
from geocake.protocols.guarantees import allocate
from geocake.protocols.tree import Tree
from geocake.protocols.valuations import batch_size, convene

if TYPE_CHECKING:
    from geocake.model import Allocation, Floats, Graph, Ints
    from geocake.protocols.valuations import Respondents, Valuations

TIE = 1e-12
"""An amount this close to what is wanted, in relative terms, is taken to equal it."""

_INTEGER_TOTAL = 2.0**61
"""What a tree's amounts are scaled to add up to. It leaves room for rounding in 64 bits."""


def extract_piece(graph: Graph, valuations: Valuations, *, alpha: float) -> tuple[int, Allocation]:
    """Cut off a piece worth at least `alpha` to one agent and at most twice that to any.

    Parameters
    ----------
    graph
        A connected graph.
    valuations
        The agents' values: `Densities`, or one `Valuation` per agent.
    alpha
        A fraction of each agent's own total, above 0 and at most 1.

    Returns
    -------
    agent
        The first agent who values the piece at `alpha` or more.
    allocation
        The piece as zone 0, and the rest as zone 1. Both are connected.
    """
    if not 0 < alpha <= 1:
        raise InputError(f"alpha is {alpha}. Give a fraction above 0 and at most 1.")
    agents = convene(graph, valuations)
    wanted = np.full(len(agents), float(alpha))
    piece, rest = extract(Tree.open(graph), agents, agents.everyone, wanted)
    taker = first_satisfied(agents.worth(agents.everyone, piece.arcs), wanted)
    return taker, allocate([[piece], [rest]])


def extract(
    tree: Tree,
    agents: Respondents,
    asked: Ints,
    wanted: Floats,
    *,
    quorum: Ints | None = None,
    join: bool = True,
) -> tuple[Tree, Tree]:
    """Cut off a lowest piece that is enough for some agent, and return it and the rest.

    Both are connected. Either the piece is no more than enough for anyone, or it is two parts that
    are each enough for nobody. So no agent values it at twice what it wanted.

    Parameters
    ----------
    tree
        What is to be cut.
    agents, asked
        All the agents, and those who have a say.
    wanted
        What is enough for each agent asked. With `quorum`, one row of such amounts per test.
    quorum
        For each test, how many agents it must be enough for. One test passed is enough.
    join
        Whether the piece may be several branches at one junction.
    """
    if quorum is None:
        # One satisfied agent is enough, so of several identical agents only one need be asked.
        _, distinct = np.unique(agents.twin[asked], return_index=True)
        asked = asked[distinct]
        wanted = wanted[None, distinct]
        quorum = np.array([1])
    starts = tree.fan if join else tree.branch
    last = _first_enough(tree, starts, agents, asked, wanted, quorum)

    arc = tree.arcs[last : last + 1]
    edge = int(arc.edge[0])
    bottom = float(arc.bottom[0])
    top = float(arc.top[0])
    lacking = wanted - agents.worth(asked, tree.arcs[tree.branch[last] : last])
    surplus = agents.worth(asked, arc) - lacking
    # Each agent marks where the branch becomes enough. Marks are signed to grow toward the top.
    sign = 1 if bottom < top else -1
    marks = np.where(surplus < -TIE * wanted, np.inf, sign * top)
    for test, column in np.argwhere(surplus > TIE * wanted):
        amount = max(lacking[test, column], 0.0)
        mark = agents.mark(asked[column], edge, bottom, top, amount) if amount else bottom
        marks[test, column] = sign * mark
    stop = np.sort(marks)[np.arange(len(quorum)), quorum - 1].min()
    if np.isinf(stop):  # The branch alone is not enough, so the piece is the whole fan.
        return tree.split(int(starts[last]), last, top)
    return tree.split(int(tree.branch[last]), last, float(sign * stop))


def _first_enough(
    tree: Tree, starts: Ints, agents: Respondents, asked: Ints, wanted: Floats, quorum: Ints
) -> int:
    """Return the first row j for which the rows ``starts[j]:j + 1`` are enough."""
    satisfied = np.zeros((len(quorum), len(starts)), dtype=np.int64)
    answered = 0
    # Each answer that is enough shortens the stretch that the other agents are asked about.
    while answered < len(asked):
        rows = satisfied.shape[1]
        batch = slice(answered, answered + batch_size(rows))
        answered = batch.stop
        fractions = agents.evaluate(asked[batch], tree.arcs[:rows])
        amounts = wanted[:, batch]
        # Whole numbers add up exactly, so a light branch is not lost beside a heavy one.
        scale = _INTEGER_TOTAL / np.maximum(fractions.sum(axis=1), amounts.max(axis=0))
        running = np.zeros((len(scale), rows + 1), dtype=np.int64)
        np.cumsum(np.rint(fractions * scale[:, None]).astype(np.int64), axis=1, out=running[:, 1:])
        sums = running[:, 1:] - running[:, starts[:rows]]
        needed = np.ceil(amounts * scale * (1 - TIE)).astype(np.int64)
        if rows == len(starts):
            # Callers ask only for what is there, but rounding can leave it a hair short.
            needed = np.minimum(needed, sums.max(axis=1))
        satisfied += (sums >= needed[:, :, None]).sum(axis=1)
        enough = (satisfied >= quorum[:, None]).any(axis=0)
        if enough.any():
            satisfied = satisfied[:, : enough.argmax() + 1]
    return satisfied.shape[1] - 1


def first_satisfied(amounts: Floats, wanted: Floats) -> int:
    """Return the first agent who has what it wanted, or else the one who comes nearest."""
    ratio = amounts / wanted
    return int(np.argmax(ratio >= min(ratio.max(), 1 - TIE)))


class _Valued(NamedTuple):
    """A connected piece, with what it is worth to the cutter."""

    worth: float
    tree: Tree


def _total(bundle: list[_Valued]) -> float:
    return sum(piece.worth for piece in bundle)


def halve(
    tree: Tree, agents: Respondents, cutter: int, cuts: int = 1
) -> tuple[list[Tree], list[Tree]]:
    """Make two bundles, of ``cuts + 1`` connected pieces in all, that an agent finds nearly equal.

    Each is within ``1 / (2 * 3 ** cuts)`` of half: a move from the heavier bundle to the lighter
    leaves at most a third of the gap. Cutting stops as soon as that is met.
    """
    asked = np.array([cutter])
    total = agents.worth_to(cutter, [tree])
    allowed_gap = total * max((1 / 3) ** cuts / 2, TIE)
    first: list[_Valued] = []
    second = [_Valued(total, tree)]
    for _ in range(cuts):
        light, heavy = sorted((first, second), key=_total)
        gap = total / 2 - _total(light)
        if gap <= allowed_gap:
            break
        largest = heavy.pop(int(np.argmax([piece.worth for piece in heavy])))
        # Two thirds of the gap is always safe. All of it is better, where it doesn't overshoot.
        for aim in (min(gap, largest.worth), gap * 2 / 3):
            moved, rest = extract(largest.tree, agents, asked, np.array([aim]))
            worth = agents.worth_to(cutter, [moved])
            if worth <= gap * 4 / 3:
                break
        light.append(_Valued(worth, moved))
        heavy.append(_Valued(agents.worth_to(cutter, [rest]), rest))
    return [piece.tree for piece in first], [piece.tree for piece in second]


def choose(
    bundles: tuple[list[Tree], list[Tree]], agents: Respondents, chooser: int
) -> tuple[list[Tree], list[Tree]]:
    """Return the bundle that one agent values more, and then the other."""
    first, second = bundles
    if agents.worth_to(chooser, first) >= agents.worth_to(chooser, second):
        return first, second
    return second, first
