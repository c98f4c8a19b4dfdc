"""What one run of the search may spend: time, threads and random numbers."""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba
import numpy as np

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")

_MOST_THREADS = 8
"""Few steps have more jobs than this, and each thread needs working memory of its own."""


def thread_count() -> int:
    """Return how many threads to use: one per core, or ``NUMBA_NUM_THREADS``."""
    return min(int(numba.config.NUMBA_NUM_THREADS), _MOST_THREADS)  # type: ignore[attr-defined]


class Effort:
    """The clock, the threads and the seed of a run.

    Work is counted in steps, never in seconds, and each job has random numbers of its own. So
    results depend on neither the machine nor the number of threads, unless time runs out.
    """

    def __init__(self, seed: int, time_limit: float | None) -> None:
        self.rng = np.random.default_rng(seed)
        self._seed = seed
        self._started = time.monotonic()
        self._limit = math.inf if time_limit is None else time_limit
        self._pool = ThreadPoolExecutor(thread_count())

    def __enter__(self) -> Effort:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def restarted(self) -> Effort:
        """Return this run with its random numbers as they were at the start."""
        twin = copy.copy(self)
        twin.rng = np.random.default_rng(self._seed)
        return twin

    def past(self, share: float = 1.0) -> bool:
        """Return whether this share of the time limit is spent."""
        return time.monotonic() - self._started >= share * self._limit

    def map(
        self, work: Callable[[_Job, np.random.Generator], _Result], jobs: Sequence[_Job]
    ) -> list[_Result]:
        """Do the jobs side by side, and return their results in order."""
        return list(self._pool.map(work, jobs, self.rng.spawn(len(jobs))))
