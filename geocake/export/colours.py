"""Colours for zones, chosen so that neighbours differ for colour-blind readers too."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from geocake.model.arrays import Floats, Ints

__all__ = ["EXCLUDED_COLOUR", "THROUGH_COLOUR", "pick_colours"]

THROUGH_COLOUR = "#c9cdd3"
EXCLUDED_COLOUR = "#9aa1ab"

# All are dark enough to show as a thin line on white. The first few differ most from each other.
_PALETTE = (
    "#1c62c0", "#e69500", "#8c1d40", "#2bb394", "#2b2378",
    "#d1451b", "#5ab0f0", "#14532d", "#e07fb0", "#3d3d3d",
    "#8f9a1b", "#8a4fd0", "#0b7f86", "#7a4a12", "#c2188b",
    "#a394f0", "#2f8f2f", "#f4795b", "#66227a", "#7d8896",
)  # fmt: skip

# Linear RGB as seen with full colour vision, protanopia, deuteranopia and tritanopia, after
# Machado, Oliveira and Fernandes (2009).
_VISIONS = np.array([
    [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
    [[0.1523, 1.0526, -0.2049], [0.1145, 0.7863, 0.0992], [-0.0039, -0.0481, 1.0520]],
    [[0.3673, 0.8606, -0.2280], [0.2801, 0.6725, 0.0474], [-0.0118, 0.0429, 0.9689]],
    [[1.2555, -0.0767, -0.1788], [-0.0784, 0.9308, 0.1476], [0.0047, 0.6914, 0.3039]],
])  # fmt: skip

# Linear RGB to CIE XYZ, as fractions of daylight white.
_TO_XYZ = np.array([[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0178, 0.1095, 0.8727]])

_CLEARLY_APART = 28  # in CIELAB, where about 2 is the least difference that can be seen
_SAME_HUE = np.radians(35)  # Hues nearer than this read as shades of one colour.
_SAME_HUE_CLASH = 4
_STEEPNESS = 10  # So steep that one pair of like colours outweighs many that are merely close.
_SWAP_ROUNDS = 8  # Passes over all pairs of zones. The last ones seldom find a swap.
_REPEAT_ROUNDS = 4  # After the first pass, each zone chooses knowing all its neighbours' colours.
# When colours repeat, these count against a colour beside the clash with direct neighbours.
_TWO_AWAY_CLASH = 2
_OVERUSE_CLASH = 3


def pick_colours(n: int, neighbours: Ints) -> list[str]:
    """Choose a colour for each zone, keeping the colours of neighbours far apart.

    Up to twenty zones each get a colour of their own. Beyond that colours repeat, as far from
    each other as they can.

    Parameters
    ----------
    n
        The number of zones.
    neighbours
        One row for each pair of zones that meet. Order and repeats do not matter.

    Returns
    -------
    list of str
        One colour per zone, as ``#rrggbb``.

    Examples
    --------
    >>> len(set(pick_colours(3, np.array([[0, 1], [1, 2]]))))
    3
    """
    first, second = np.asarray(neighbours, dtype=np.int64).reshape(-1, 2).T
    meets = np.zeros((n, n))
    meets[first, second] = meets[second, first] = 1
    np.fill_diagonal(meets, 0)
    # All clear differences count the same, so a few agents keep their colours from plan to plan.
    clash = np.maximum(_clashes(_PALETTE[:n]), 1)
    chosen = _permute(meets, clash) if n <= len(_PALETTE) else _repeat(meets, clash)
    return [_PALETTE[index] for index in chosen]


def _clashes(colours: tuple[str, ...]) -> Floats:
    """Return how bad each two colours are side by side. At 1 or less, they are clearly apart."""
    rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]).reshape(-1, 3) / 255
    # From sRGB to linear light, then to CIELAB as each kind of vision sees it.
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    seen = np.clip(linear @ _VISIONS.transpose(0, 2, 1), 0, 1)
    x, y, z = np.moveaxis(np.cbrt(seen @ _TO_XYZ.T), 2, 0)
    lab = np.stack([116 * y, 500 * (x - y), 200 * (y - z)], axis=2)
    apart = np.linalg.norm(lab[:, :, None] - lab[:, None], axis=3).min(axis=0)
    # Thin lines in a light and a dark shade of one hue look like one zone, sparse and dense.
    hue = np.arctan2(lab[0, :, 2], lab[0, :, 1])
    same_hue = np.cos(hue[:, None] - hue) > np.cos(_SAME_HUE)
    closeness = (_CLEARLY_APART / (apart + 1)) ** _STEEPNESS
    return np.asarray(closeness + _SAME_HUE_CLASH * same_hue)


def _permute(meets: Floats, clash: Floats) -> Ints:
    """Give every zone its own colour, and swap pairs of colours while that lessens the clash."""
    chosen = np.arange(len(meets))
    least = (meets * clash).sum()
    for _ in range(_SWAP_ROUNDS):
        before = least
        for one, other in zip(*np.triu_indices(len(meets), 1), strict=True):
            trial = chosen.copy()
            trial[[one, other]] = chosen[[other, one]]
            total = (meets * clash[np.ix_(trial, trial)]).sum()
            if total < least - 1e-9:
                chosen = trial
                least = total
        if least == before:
            break
    return chosen


def _repeat(meets: Floats, clash: Floats) -> Ints:
    """Give each zone in turn, most neighbours first, the colour that clashes least."""
    n = len(meets)
    n_colours = len(clash)
    has_colour = np.zeros((n, n_colours))
    around = [np.flatnonzero(row) for row in meets]
    for zone in np.tile(np.argsort(-meets.sum(axis=1), kind="stable"), _REPEAT_ROUNDS):
        has_colour[zone] = 0
        beside = has_colour[around[zone]].sum(axis=0)
        two_away = has_colour[meets[around[zone]].any(axis=0)].sum(axis=0)
        overuse = has_colour.sum(axis=0) * n_colours / n
        penalty = clash @ beside + _TWO_AWAY_CLASH * two_away + _OVERUSE_CLASH * overuse
        has_colour[zone, np.argmin(penalty)] = 1
    return np.asarray(has_colour.argmax(axis=1))
