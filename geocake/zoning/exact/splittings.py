"""List the trees that a graph with few loops can be split into, so that one has the best plan.

Take a best plan with as few cuts as possible, and any cycle of the graph. If the cycle changed zone
only at cuts inside edges, those cuts could all be shifted round it, with no load getting worse,
until one reached a node. So the cycle changes zone at a node, or else lies in one zone. Either way
some node on it can be split in two, between the cycle's two edges, with no zone coming apart.
Trying every such split, for one cycle after another, therefore misses no best plan.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from geocake.model import Ints

_Labels = tuple[int, ...]
"""For each end, the lowest-numbered end at its node. So equal splittings have equal labels."""

_Corner = tuple[int, int]
"""The two ends by which a cycle passes a node."""


def all_splittings(
    node_of_end: Ints, n_edges: int, tie: Ints, n_loops: int, limit: int
) -> list[Ints] | None:
    """Return the node of every end in each tree, or None if there are more than `limit` trees.

    Edge e has the ends 2e and 2e + 1. Any further ends are loose: each stands for something that
    hangs at a node, such as a depot. Ends at one node with the same `tie`, other than -1, are not
    parted unless they lie on a cycle of such ends.

    >>> ring = np.array([0, 1, 1, 0])
    >>> [tree.tolist() for tree in all_splittings(ring, 2, np.full(4, -1), 1, 10)]
    [[0, 1, 2, 0], [0, 1, 1, 2]]
    """
    _, first, node = np.unique(node_of_end, return_index=True, return_inverse=True)
    level = {tuple(first[node].tolist()): None}
    ties = tie.tolist()
    for done in range(n_loops):
        # Each loop that is left is taken to double the count at least, to give up early.
        most = limit >> (n_loops - 1 - done)
        finer: dict[_Labels, None] = {}
        for labels in level:
            for split in _splits(labels, short_cycle(labels, n_edges), ties):
                finer[split] = None
                if len(finer) > most:
                    return None
        level = finer
    return [np.unique(labels, return_inverse=True)[1] for labels in level]


def short_cycle(labels: _Labels, n_edges: int) -> list[_Corner]:
    """Return the corners of the shortest cycle that one edge closes in a breadth-first tree."""
    ends_at = defaultdict(list)
    for end in range(2 * n_edges):
        ends_at[labels[end]].append(end)
    up = {labels[0]: -1}
    queue = [labels[0]]
    spare = []
    for node in queue:
        for end in ends_at[node]:
            beyond = labels[end ^ 1]
            if beyond not in up:
                up[beyond] = end ^ 1
                queue.append(beyond)
            elif end != up[node] and end % 2 == 0:
                spare.append(end)

    def way_up(node: int) -> list[int]:
        way = []
        while up[node] >= 0:
            way.append(up[node])
            node = labels[up[node] ^ 1]
        return way

    def closed_by(end: int) -> list[int]:
        """Return the ends by which the cycle leaves each of its nodes."""
        onward = way_up(labels[end ^ 1])
        back = way_up(labels[end])
        while onward and back and onward[-1] == back[-1]:
            onward.pop()
            back.pop()
        return [end, *onward, *(step ^ 1 for step in reversed(back))]

    cycle = min(map(closed_by, spare), key=len)
    return [(cycle[place - 1] ^ 1, leaving) for place, leaving in enumerate(cycle)]


def _splits(labels: _Labels, cycle: list[_Corner], tie: list[int]) -> Iterator[_Labels]:
    """Yield every way to split one node of the cycle between the cycle's two ends there."""
    corners = [(one, other) for one, other in cycle if tie[one] < 0 or tie[one] != tie[other]]
    if not corners:  # The cycle has one owner in any plan, so it may be opened anywhere.
        one, _ = cycle[0]
        yield _parted(labels, [one], [end for end in _ends_with(labels, one) if end != one])
    for one, other in corners:
        groups = defaultdict(list)
        for end in _ends_with(labels, one):
            groups[tie[end] if tie[end] >= 0 else -1 - end].append(end)
        sides = [next(ends for ends in groups.values() if end in ends) for end in (one, other)]
        free = [ends for ends in groups.values() if ends not in sides]
        for choice in range(1 << len(free)):
            parts = [sides[0].copy(), sides[1].copy()]
            for place, ends in enumerate(free):
                parts[choice >> place & 1] += ends
            yield _parted(labels, *parts)


def _ends_with(labels: _Labels, end: int) -> list[int]:
    """Return all the ends at the node of this one."""
    ends = [labels[end]]
    for _ in range(labels.count(labels[end]) - 1):
        ends.append(labels.index(labels[end], ends[-1] + 1))
    return ends


def _parted(labels: _Labels, *parts: list[int]) -> _Labels:
    changed = list(labels)
    for part in parts:
        lowest = min(part)
        for end in part:
            changed[end] = lowest
    return tuple(changed)
