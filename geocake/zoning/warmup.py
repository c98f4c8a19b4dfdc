"""Compile the main kernels, or load them from the cache, before any clock starts."""

from __future__ import annotations

import functools
import threading
from importlib import import_module

import numpy as np

from geocake.model import Graph, Instance

_LOCK = threading.Lock()


def prepare() -> None:
    """Make the search ready. Any thread may call this, for instance while a file is being read."""
    with _LOCK:
        _run_kernels()


@functools.cache
def _run_kernels() -> None:
    """Run the kernels of coarsening and annealing. Those for trees are seldom needed."""
    from geocake.zoning.annealing.annealer import Annealer, Objective
    from geocake.zoning.annealing.state import State
    from geocake.zoning.effort import Effort
    from geocake.zoning.multilevel.coarsen import coarsen
    from geocake.zoning.multilevel.finest import finest_level
    from geocake.zoning.multilevel.level import index

    path = Graph.from_edges([(node, node + 1) for node in range(12)])
    level = finest_level(Instance.plain(path, 2))
    with Effort(seed=0, time_limit=None) as effort:
        coarsen(level, 4, effort)
    halves = State.around(index(np.array([0, 6])), index(np.arange(12) // 6), np.ones(2))
    Annealer.scaled_to(level, halves, Objective()).energy(halves)
    # This brings in SciPy's solvers, which are slow to import.
    import_module("geocake.zoning.stages")
