"""Measure how even some route times are."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from geocake.model import Floats

__all__ = ["fill_to_level", "score", "time_loads", "unevenness"]

_TOTAL_IN_SCORE = 0.5  # Between two plans, 1% on the total counts as 0.5% on the worst load.
_HALVINGS = 60


def time_loads(seconds: Floats, shares: Floats) -> Floats:
    """Return each route's time over its share of the time of all."""
    total = seconds.sum()
    return np.asarray(seconds / (shares * total)) if total else np.ones(len(shares))


def unevenness(loads: Floats) -> float:
    """Return how far loads are from even. A crew that is done early matters half as much."""
    return float(max(loads.max() - 1, (1 - loads.min()) / 2))


def score(seconds: Floats, shares: Floats) -> float:
    """Return what the better of two plans has less of: its longest route, and then its total.

    Slowing the quick crews down evens the loads out, but never lowers this.
    """
    longest = float((seconds / shares).max())
    return math.log1p(longest) + _TOTAL_IN_SCORE * math.log1p(seconds.sum())


def fill_to_level(total: float, growth: Floats, base: Floats | float, least: Floats) -> Floats:
    """Return ``base + level * growth``, but at least `least`, at the level that gives the total.

    >>> fill_to_level(10, np.array([1.0, 1.0, 2.0]), 0.0, np.array([4.0, 0.0, 0.0])).round(6)
    array([4., 2., 4.])
    """
    low, high = 0.0, float(total + np.abs(base).sum() + 1) / growth.max()
    for _ in range(_HALVINGS):
        level = (low + high) / 2
        if np.maximum(base + level * growth, least).sum() > total:
            high = level
        else:
            low = level
    return np.asarray(np.maximum(base + high * growth, least))
