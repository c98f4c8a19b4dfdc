"""Give up the last digits of balance where they would leave a piece too short to draw."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from geocake.model import Allocation, Instance

_SHORTEST_M = 0.02
"""Seven decimals of a degree are about a centimetre."""

_MOST_LOAD = 1e-5
"""The most load that a sliver may carry. Reports show no smaller difference."""

_MOST_PART = 0.25
"""The most of its edge that a sliver may be, so that the slivers at its two ends never meet."""


def without_slivers(instance: Instance, plan: Allocation) -> Allocation:
    """Move each cut that is under 2 cm from a junction onto it, if loads change by under 0.001%.

    The piece that goes is a dead end of its zone, so zones stay connected.
    """
    densities = instance.densities
    part = plan.end - plan.start
    load = instance.load_rates.max(axis=0)[densities.kind[plan.edge]] * densities.weight[plan.edge]
    metres = instance.graph.length[plan.edge] * part
    sliver = (metres < _SHORTEST_M) & (part < _MOST_PART) & (load * part < _MOST_LOAD)
    has_more = np.bincount(plan.agent, ~sliver) > 0
    sliver &= has_more[plan.agent]

    start = plan.start.copy()
    end = plan.end.copy()
    at_tail = np.flatnonzero(sliver & (plan.start == 0))
    end[at_tail] = 0.0
    start[at_tail + 1] = 0.0
    at_head = np.flatnonzero(sliver & (plan.end == 1))
    start[at_head] = 1.0
    end[at_head - 1] = 1.0
    return replace(plan, start=start, end=end).tidy()
