"""Compile the kernels, or load them from the cache, before any clock starts."""

from __future__ import annotations

import functools
import threading

import numpy as np

from geocake.model import Graph, Instance
from geocake.progress import stage

_LOCK = threading.Lock()


def prepare() -> None:
    """Make the kernels ready, and say so if they have to be compiled. Any thread may call this."""
    with _LOCK:
        _run_each_kernel()


@functools.cache
def _run_each_kernel() -> None:
    from numba.core import event

    from geocake.zoning.coarsen import coarsen
    from geocake.zoning.effort import Effort
    from geocake.zoning.forge import Aim
    from geocake.zoning.layout import arrange
    from geocake.zoning.level import finest_level
    from geocake.zoning.regions import TreeDivider

    class Announcer(event.Listener):
        said = False

        def on_start(self, _: object) -> None:
            if not self.said:
                stage("Compiling the search, which happens once and takes 10 to 15 seconds")
            self.said = True

        def on_end(self, _: object) -> None:
            pass

    ring = Instance.plain(Graph.from_edges([(node, (node + 1) % 12) for node in range(12)]), 2)
    with event.install_listener("numba:compile", Announcer()), Effort(0, None) as effort:
        level = finest_level(ring)
        coarsen(level, 4, effort.rng)
        state = arrange(level, np.ones(2), Aim(), effort, passes=0)[0]
        TreeDivider(ring, state.zone.astype(np.int64), state.depth).divide(1.0, 0, effort.rng)
