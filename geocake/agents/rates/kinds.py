"""Group items on which several amounts stand in the same ratios, one amount at a time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from collections.abc import Iterable

    from numpy.typing import NDArray

    from geocake.model import Floats, Ints

# Ratios that differ only in this many of a float's 52 bits, or by 2 in 10 ** 13, are the same.
_NOISE_BITS = 10


def refine(group: Ints, key: NDArray[Any]) -> Ints:
    """Split groups by a key. Groups are numbered from 0 in the order in which they first appear.

    >>> refine(np.array([0, 0, 1, 1, 0]), np.array([7, 8, 7, 7, 7]))
    array([0, 1, 2, 2, 0])
    """
    from pandas import factorize

    codes, keys = factorize(key)
    return np.asarray(factorize(group * len(keys) + codes)[0], dtype=np.int64)


def first_of_each(group: Ints) -> Ints:
    """Return the first item of each group, where groups are numbered as `refine` leaves them."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(group), prepend=-1))


def group_by_ratios(group: Ints, amounts: Iterable[Floats]) -> tuple[Ints, Floats]:
    """Split groups until the items of each have amounts that differ only by a common factor.

    Returns
    -------
    group
        For each item, its group.
    scale
        For each item, its first amount that is not zero, or 0 if all are.

    Examples
    --------
    >>> group_by_ratios(np.zeros(3, int), np.array([[1.0, 2, 0], [3, 6, 5]]))
    (array([0, 0, 1]), array([1., 2., 5.]))
    """
    scale = np.zeros(len(group))
    for amount in amounts:
        scale = np.where(scale > 0, scale, amount)
        bits = per_unit(amount + 0.0, scale).view(np.int64)
        group = refine(group, (bits + (1 << (_NOISE_BITS - 1))) >> _NOISE_BITS)
    return group, scale


def per_unit(amount: Floats, scale: Floats) -> Floats:
    """Divide amounts by their scale, giving 0 where that is 0."""
    return np.divide(amount, scale, out=np.zeros(len(scale)), where=scale > 0)
