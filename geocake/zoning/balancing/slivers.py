"""Give up the last digits of balance where they would leave a piece too short to draw."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from geocake.model import Allocation, Instance

_SHORTEST_M = 0.02
"""Seven decimals of a degree are about a centimetre."""

_MOST_LOAD = 1e-5


def without_slivers(instance: Instance, plan: Allocation) -> Allocation:
    """Move each cut that is under 2 cm from a junction onto it, if loads change by under 0.001%.

    The piece that goes is a dead end of its zone, so zones stay connected.
    """
    densities, part = instance.densities, plan.end - plan.start
    load = instance.load_rates.max(axis=0)[densities.kind[plan.edge]] * densities.weight[plan.edge]
    metres = instance.graph.length[plan.edge] * part
    sliver = (metres < _SHORTEST_M) & (part < 0.25) & (load * part < _MOST_LOAD)
    sliver &= np.bincount(plan.agent, ~sliver)[plan.agent] > 0
    first, last = (
        np.flatnonzero(sliver & (plan.start == 0)),
        np.flatnonzero(sliver & (plan.end == 1)),
    )
    start, end = plan.start.copy(), plan.end.copy()
    end[first] = start[first + 1] = 0.0
    start[last] = end[last - 1] = 1.0
    return replace(plan, start=start, end=end).tidy()
