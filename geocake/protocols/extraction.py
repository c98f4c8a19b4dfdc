"""The piece-extraction lemma, on which every protocol rests, and halving by it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.protocols.valuations import batch_size

if TYPE_CHECKING:
    from geocake.model import Floats, Ints
    from geocake.protocols.tree import Tree
    from geocake.protocols.valuations import Panel

TIE = 1e-12
"""An amount this close to what is wanted, in relative terms, is taken to equal it."""

_UNITS = 2.0**61


def extract(
    tree: Tree,
    panel: Panel,
    agents: Ints,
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
    panel, agents
        Who is asked.
    wanted
        What is enough for each agent. With `quorum`, a row of such amounts to each test.
    quorum
        For each test, how many agents it must be enough for. One test passed is enough.
    join
        Whether the piece may be several branches at one junction.
    """
    if quorum is None:
        _, distinct = np.unique(panel.twin[agents], return_index=True)
        agents, wanted, quorum = agents[distinct], wanted[None, distinct], np.array([1])
    starts = tree.fan if join else tree.branch
    last = _first_enough(tree, starts, panel, agents, wanted, quorum)

    arc = tree.arcs[last : last + 1]
    edge, bottom, top = int(arc.edge[0]), float(arc.bottom[0]), float(arc.top[0])
    lacking = wanted - panel.worth(agents, tree.arcs[tree.branch[last] : last])
    surplus = panel.worth(agents, arc) - lacking
    # Each agent marks where the branch becomes enough. Marks are signed to grow toward the top.
    sign = 1 if bottom < top else -1
    marks = np.where(surplus < -TIE * wanted, np.inf, sign * top)
    for test, column in np.argwhere(surplus > TIE * wanted):
        amount = max(lacking[test, column], 0.0)
        mark = panel.mark(agents[column], edge, bottom, top, amount) if amount else bottom
        marks[test, column] = sign * mark
    stop = np.sort(marks)[np.arange(len(quorum)), quorum - 1].min()
    if np.isinf(stop):
        return tree.split(int(starts[last]), last, top)
    return tree.split(int(tree.branch[last]), last, float(sign * stop))


def _first_enough(
    tree: Tree, starts: Ints, panel: Panel, agents: Ints, wanted: Floats, quorum: Ints
) -> int:
    """Return the first row j for which the rows ``starts[j]:j + 1`` are enough."""
    content, asked = np.zeros((len(quorum), len(starts)), dtype=np.int64), 0
    # Each answer that is enough shortens the stretch that the other agents are asked about.
    while asked < len(agents):
        rows = content.shape[1]
        batch = slice(asked, asked + batch_size(rows))
        asked = batch.stop
        fractions, amounts = panel.evaluate(agents[batch], tree.arcs[:rows]), wanted[:, batch]
        # Whole numbers add up exactly, so a light branch is not lost beside a heavy one.
        scale = _UNITS / np.maximum(fractions.sum(axis=1), amounts.max(axis=0))
        running = np.zeros((len(scale), rows + 1), dtype=np.int64)
        np.cumsum(np.rint(fractions * scale[:, None]).astype(np.int64), axis=1, out=running[:, 1:])
        sums = running[:, 1:] - running[:, starts[:rows]]
        needed = np.ceil(amounts * scale * (1 - TIE)).astype(np.int64)
        if rows == len(starts):
            # Callers ask only for what is there, but rounding can leave it a hair short.
            needed = np.minimum(needed, sums.max(axis=1))
        content += (sums >= needed[:, :, None]).sum(axis=1)
        enough = (content >= quorum[:, None]).any(axis=0)
        if enough.any():
            content = content[:, : enough.argmax() + 1]
    return content.shape[1] - 1


def first_content(amounts: Floats, wanted: Floats) -> int:
    """Return the first agent who has what it wanted, or else the one who comes nearest."""
    ratio = amounts / wanted
    return int(np.argmax(ratio >= min(ratio.max(), 1 - TIE)))


def halve(tree: Tree, panel: Panel, cutter: int, cuts: int = 1) -> tuple[list[Tree], list[Tree]]:
    """Make two heaps, of ``cuts + 1`` connected pieces in all, that one agent finds nearly equal.

    Each heap is within ``1 / (2 * 3 ** cuts)`` of half: a move from the heavier heap to the lighter
    leaves at most a third of the gap. Cutting stops as soon as that is met.
    """
    asked, total = np.array([cutter]), panel.worth_to(cutter, [tree])
    heaps: list[list[tuple[float, Tree]]] = [[], [(total, tree)]]
    for _ in range(cuts):
        light, heavy = sorted(heaps, key=lambda heap: sum(worth for worth, _ in heap))
        gap = total / 2 - sum(worth for worth, _ in light)
        if gap <= total * max((1 / 3) ** cuts / 2, TIE):
            break
        worth, source = heavy.pop(int(np.argmax([worth for worth, _ in heavy])))
        # Two thirds of the gap is always safe. All of it is better, where it doesn't overshoot.
        for aim in (min(gap, worth), gap * 2 / 3):
            piece, rest = extract(source, panel, asked, np.array([aim]))
            moved = panel.worth_to(cutter, [piece])
            if moved <= gap * 4 / 3:
                break
        light.append((moved, piece))
        heavy.append((panel.worth_to(cutter, [rest]), rest))
    return [piece for _, piece in heaps[0]], [piece for _, piece in heaps[1]]


def choose(
    heaps: tuple[list[Tree], list[Tree]], panel: Panel, chooser: int
) -> tuple[list[Tree], list[Tree]]:
    """Return the heap that one agent values more, and then the other."""
    first, second = (panel.worth_to(chooser, heap) for heap in heaps)
    return heaps if first >= second else heaps[::-1]
