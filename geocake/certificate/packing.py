"""How well the branches at one junction can be gathered into zones.

Amounts are in zones: 1 is the cap on a chore, or the floor under a cake. Items can't be divided,
and sand can. The result is a tally, whose whole part counts finished zones and whose fraction is
the one zone that may go on beyond the junction. It is the best tally that any packing reaches,
or a better one where there are too many packings to try.
"""

from __future__ import annotations

from math import ceil, inf

import numpy as np

Packing = tuple[float, ...]
"""What each zone holds, the fullest first."""

_ROUNDING = 1e-9  # A count this near to a whole number is taken to reach it, which is safe.
_JUST_UNDER_ONE = 1 - 1e-12  # The most that a zone which is still open can hold.


def least_tally(items: list[float], sand: float, effort: int) -> float:
    """Pack items, given largest first, into as few zones of at most 1 as possible.

    >>> least_tally([0.75, 0.75, 0.5], 0.25, 1000)
    2.5
    """
    total = sum(items) + sand
    if total <= 1 or not items:
        return total
    if items[0] > 1:
        return inf
    packings, packed = _packings(items, effort, overflow=False)
    tally = max(total, min(len(zones) - 1 + zones[-1] for zones in packings))
    if packed < len(items):
        # The j largest items are each at least the j-th, so only so many fit in a zone.
        size = np.array(items)
        full, over = np.divmod(np.arange(len(items)), np.floor(1 / size))
        tally = max(tally, float((full + (over + 1) * size).max()))
    return tally


def greatest_tally(items: list[float], sand: float, effort: int) -> float:
    """Gather items, given largest first, into as many zones of at least 1 as possible.

    >>> greatest_tally([0.75, 0.75, 0.75], 0.125, 1000)
    1.875
    """
    total = sum(items) + sand
    if total < 1 or not items:
        return total
    if items[0] >= 1:
        rest = [item for item in items if item < 1]
        return len(items) - len(rest) + greatest_tally(rest, sand, effort)
    packings, packed = _packings(items, effort, overflow=True)
    loose = sand + sum(items[packed:])
    tally = max(_top_up(zones, loose) for zones in packings)
    needed = ceil(1 / items[0])
    lack = 1 - (needed - 1) * items[0]
    if packed < len(items) and lack > 0:
        # A zone takes `needed` of the j largest items, or at least `lack` of sand for each fewer.
        worth = np.arange(1, len(items) + 1) + (total - np.cumsum(items)) / lack
        finished = float(np.floor(worth.min() / needed + _ROUNDING))
        tally = min(tally, finished + _JUST_UNDER_ONE)
    return tally


def _packings(items: list[float], effort: int, *, overflow: bool) -> tuple[set[Packing], int]:
    """Return every way to pack as many of the items as the effort allows, and how many that is.

    With `overflow`, as for a cake, a zone takes items until it is full, and the surplus is lost.
    """
    packings: set[Packing] = {(items[0],)}
    for packed, item in enumerate(items[1:], 1):
        effort -= sum(len(zones) ** 2 for zones in packings)
        if effort < 0:
            return packings, packed
        wider = set()
        for zones in packings:
            for place, load in enumerate((*zones, 0.0)):
                fits = load < 1 if overflow else load + item <= 1
                if fits:
                    changed = (*zones[:place], min(load + item, 1.0), *zones[place + 1 :])
                    wider.add(tuple(sorted(changed, reverse=True)))
        packings = wider
    return packings, len(items)


def _top_up(zones: Packing, sand: float) -> float:
    """Fill the fullest zones with sand, and return the tally."""
    for finished, load in enumerate(zones):
        if load + sand < 1:
            return finished + load + sand
        sand -= 1 - load
    return len(zones) + sand
