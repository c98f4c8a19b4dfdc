"""Compile the main kernels, or load them from the cache, before any clock starts."""

from __future__ import annotations

import functools
import threading

import numpy as np

from geocake.model import Graph, Instance

_LOCK = threading.Lock()


def prepare() -> None:
    """Make the search ready. Any thread may call this, for instance while a file is being read."""
    with _LOCK:
        _coarsen_a_path()


@functools.cache
def _coarsen_a_path() -> None:
    """Run every kernel but those for trees, which few networks need."""
    from geocake.zoning.multilevel.coarsen import coarsen
    from geocake.zoning.multilevel.level import finest_level

    path = Graph.from_edges([(node, node + 1) for node in range(12)])
    coarsen(finest_level(Instance.plain(path, 2)), 4, np.random.default_rng(0))
