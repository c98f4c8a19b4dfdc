"""Array operations on groups of rows, and on points that lie close together."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial import KDTree

from geocake.errors import InputError

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Ints

_BATCH = 2_000_000  # Neighbours asked for at once, which bounds the memory.
# A real network has a few neighbours per centre. Far more would fill the memory, at about 200
# bytes a pair by the time that they have been measured.
_MOST_PAIRS = 30_000_000
_PAIRS_PER_CENTRE = 20


def index(points: Floats) -> Any:
    """Return a tree of points that is quick to build."""
    return KDTree(points, leafsize=16, balanced_tree=False, compact_nodes=False)


def within(tree: Any, centres: Floats, radius: Floats) -> tuple[Ints, Ints]:
    """Return each pair of a centre and a point of the tree within that centre's radius."""
    found = [np.empty((2, 0), dtype=np.int64)]
    # Asking for the nearest few is much quicker than for a ball. Centres whose few are all inside
    # their radius wait for the next round, which asks for more.
    waiting = np.arange(len(centres) if tree.n else 0)
    count = 2
    pairs_left = _MOST_PAIRS + _PAIRS_PER_CENTRE * len(centres)
    while len(waiting):
        crowded = []
        for rows in np.array_split(waiting, min(len(waiting), 1 + len(waiting) * count // _BATCH)):
            limit = radius[rows].max() + 1e-6
            gap, point = tree.query(centres[rows], count, distance_upper_bound=limit, workers=-1)
            hit = gap <= radius[rows, None]
            if np.count_nonzero(hit) > pairs_left:
                raise _too_dense()
            crowded.append(rows[hit[:, -1]])
            hit[hit[:, -1]] = False
            found.append(np.array([rows[np.nonzero(hit)[0]], point[hit]]))
            pairs_left -= found[-1].shape[1]
        waiting = np.concatenate(crowded)
        count = min(4 * count, tree.n + 1)
    centre, point = np.concatenate(found, axis=1)
    return centre, point


def _too_dense() -> InputError:
    return InputError(
        "Too many lines lie within metres of each other to find which of them touch. Check the "
        "source's --crs. If it is right, name the nodes with --from-column and --to-column, or "
        "give --keep-duplicates and --snap 0."
    )


def starts(group: Any) -> Bools:
    """Mark the first of each run of equal values.

    >>> starts(np.array([4, 4, 2]))
    array([ True, False,  True])
    """
    first = np.ones(len(group), dtype=bool)
    first[1:] = group[1:] != group[:-1]
    return first


def least(group: Ints, *keys: Any) -> Ints:
    """Return the row with the least keys in each group, in the order of the groups.

    >>> least(np.array([1, 0, 1]), np.array([5.0, 9.0, 2.0]))
    array([1, 2])
    """
    order = np.lexsort((*keys[::-1], group))
    return order[starts(group[order])]


def sums(group: Any, values: Any, count: int = 0) -> Floats:
    """Return the sum of the values in each group, for at least `count` groups."""
    return np.bincount(np.asarray(group, dtype=np.int64), values, count).astype(np.float64)
