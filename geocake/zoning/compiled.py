"""How kernels are compiled, and the random numbers that they draw."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from geocake.progress import stage

Index = NDArray[np.int32]
RandomState = NDArray[np.int64]

ZERO, ONE = cast("tuple[int, int]", (np.int64(0), np.int64(1)))
"""For values that are passed on: numba compiles a callee over again for a literal argument."""

_Function = TypeVar("_Function", bound=Callable[..., Any])

# numba checks only a kernel's own file before it trusts its cache. Kernels call across files, so
# their cached names carry a digest of the whole package.
_SOURCES = sorted(Path(__file__).parent.rglob("*.py"))
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:8]

# Kernels allocate nothing, so they can do without reference counts (`_nrt`), which would cost
# more than the work itself when tuples of arrays are passed down.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


class _Announcer(event.Listener):
    """Says so, once, when a kernel has to be compiled and is not merely loaded."""

    said = False

    def on_start(self, compilation: Any) -> None:
        if not self.said and compilation.data["dispatcher"].py_func.__qualname__.endswith(_DIGEST):
            self.said = True
            stage("Compiling the search, which happens once and takes about 10 seconds")

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and cache it on disk where that is possible."""
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return cast("_Function", numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # No folder can be written to.
        return cast("_Function", numba.njit(**_OPTIONS)(function))


def inner(function: _Function) -> _Function:
    """Compile a function that only other kernels call."""
    options = _OPTIONS | {"no_cpython_wrapper": True}
    return cast("_Function", numba.njit(**options)(function))


def new_random_state(rng: np.random.Generator) -> RandomState:
    """Return the state of a generator for `uniform`."""
    return rng.integers(1, 2**62, size=1)


@inner
def uniform(random_state: RandomState) -> float:
    """Draw from the open interval (0, 1), with Knuth's 64-bit linear congruential generator."""
    random_state[0] = random_state[0] * 6364136223846793005 + 1442695040888963407
    return float((((random_state[0] >> 24) & 0xFFFFFFFFFF) + 0.5) / 0x10000000000)
