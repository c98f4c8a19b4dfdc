"""How kernels are compiled, and the random numbers that they draw."""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from time import monotonic
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from geocake.progress import stage

Index = NDArray[np.int32]
RandomState = NDArray[np.int64]

ZERO = cast("int", np.int64(0))
ONE = cast("int", np.int64(1))
"""For values that are passed on: numba compiles a callee over again for a literal argument."""

_Function = TypeVar("_Function", bound=Callable[..., Any])


def source_digest(folder: Path) -> str:
    """Return a short digest of all the Python files in a folder and its subfolders."""
    digest = hashlib.sha256(Path(__file__).read_bytes())  # Any kernel may call `uniform`.
    for path in sorted(folder.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:8]


@functools.cache
def _package_digest(package: str) -> str:
    """Return a digest of one of geocake's packages, and of those whose kernels it calls."""
    root = Path(__file__).parent
    folders = (package, *_CALLS_KERNELS_OF.get(package, ()))
    return "".join(source_digest(root / folder) for folder in folders)


_CALLS_KERNELS_OF = {"tendering": ("zoning",)}

# Kernels allocate nothing, so they can do without reference counts (`_nrt`), which would cost
# more than the work itself when tuples of arrays are passed down. The option is private to numba,
# so a test checks that it still has this effect.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


# Each search has its own kernels, which are compiled when it first runs. The first match counts.
_WAITS = {
    "geocake.routing.trips.": ("the search for trips", "about 15 seconds"),
    "geocake.routing.": ("the search for routes", "about 20 seconds"),
    "geocake.": ("the search", "about 10 seconds"),
}


class _CompileWatch(event.Listener):
    """Announces and times what has to be compiled, and is not merely loaded.

    numba compiles in one thread at a time, and a kernel's callees within its own turn.
    """

    def __init__(self) -> None:
        self._announced: set[str] = set()
        self._depth = 0
        # One value, so that another thread never reads half a change.
        self.spent_and_since: tuple[float, float | None] = (0.0, None)

    def on_start(self, compilation: Any) -> None:
        self._depth += 1
        if self._depth > 1:
            return
        self.spent_and_since = (self.spent_and_since[0], monotonic())
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        family = next(filter(module.startswith, _WAITS), None)
        if family is not None and family not in self._announced:
            self._announced.add(family)
            what, wait = _WAITS[family]
            stage(f"Compiling {what}, which happens once and takes {wait}")

    def on_end(self, compilation: Any) -> None:
        self._depth -= 1
        spent, since = self.spent_and_since
        if not self._depth and since is not None:
            self.spent_and_since = (spent + monotonic() - since, None)


_WATCH = _CompileWatch()
event.register("numba:compile", _WATCH)


def running_clock() -> float:
    """Return the seconds on a clock that stands still while anything is being compiled."""
    spent, since = _WATCH.spent_and_since
    return (monotonic() if since is None else since) - spent


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and cache it on disk where that is possible."""
    # numba checks only a kernel's own file before it trusts its cache. Kernels call across files,
    # so their cached names carry a digest of their whole package.
    package = function.__module__.removeprefix("geocake.").partition(".")[0]
    function.__qualname__ += f"_{_package_digest(package)}"
    try:
        return cast("_Function", numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # No folder can be written to.
        return cast("_Function", numba.njit(**_OPTIONS)(function))


def inner(function: _Function) -> _Function:
    """Compile a function that only other kernels call."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    return cast("_Function", numba.njit(**options)(function))


def inlined(function: _Function) -> _Function:
    """Compile an `inner` function into each caller, where passing its arrays would cost most."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
    return cast("_Function", numba.njit(**options)(function))


def new_random_state(rng: np.random.Generator) -> RandomState:
    """Return the state of a generator for `uniform`."""
    return rng.integers(1, 2**62, size=1)


@inner
def uniform(random_state: RandomState) -> float:
    """Draw from the open interval (0, 1), with Knuth's 64-bit linear congruential generator."""
    random_state[0] = random_state[0] * 6364136223846793005 + 1442695040888963407
    high_bits = (random_state[0] >> 24) & (2**40 - 1)  # The low bits have short periods.
    return float((high_bits + 0.5) / 2**40)
