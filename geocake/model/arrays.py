"""Array types, and index arithmetic for ragged arrays."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def offsets_of(counts: Ints) -> Ints:
    """Return where each run starts in a flat array, followed by the total.

    >>> offsets_of(np.array([2, 0, 3]))
    array([0, 2, 2, 5])
    """
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def ranges(starts: Ints, counts: Ints) -> Ints:
    """Return several ranges of integers, one after another.

    >>> ranges(np.array([10, 20]), np.array([2, 3]))
    array([10, 11, 20, 21, 22])
    """
    offsets = offsets_of(counts)
    return np.repeat(starts - offsets[:-1], counts) + np.arange(offsets[-1])


def as_complex(xy: Floats) -> NDArray[np.complex128]:
    """Return points as complex numbers, which can be hashed and compared whole."""
    return np.asarray(xy[:, 0] + 1j * xy[:, 1])
