"""Foresee, with no routes, that zones of equal length will take very unequal times to drive."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.audit.intervals import metres_of
from geocake.model.patches import TOUR_OVER_TREE, find_patches
from geocake.notes import warn
from geocake.report.routes import ROUTE_NOTES

if TYPE_CHECKING:
    from geocake.model import Allocation, Floats, Instance
    from geocake.report import Report

__all__ = ["likely_work_m", "warn_of_unlike_spread"]

_DEADHEAD_PACE = 0.7  # A metre of dead-heading takes about this much of the time of one served.
_DEAD_ENDS = 1.5  # A dead end is driven twice, and so, as a rule, is some of the way to it.

# The estimate is rough, so it must be well over the 10% at which real routes need attention.
_SURELY_UNEVEN = 1.2
_LEAST_DIFFERENCE_M = 5_000.0  # A quarter of an hour's work.


def warn_of_unlike_spread(report: Report, instance: Instance, allocation: Allocation) -> None:
    """Warn if a plan by length has zones that are far more scattered or remote than others."""
    if report.priced or report.mode != "chore" or not report.aims_at_fairness or not report.valid:
        return
    approach_m = np.array([agent.approach_m for agent in report.agents])
    length_m = np.array([agent.length_m for agent in report.agents])
    if not length_m.all():
        return
    per_metre = likely_work_m(instance, allocation, approach_m) / length_m
    slowest = report.agents[per_metre.argmax()]
    extra_m = np.ptp(per_metre) * slowest.length_m
    if per_metre.max() > _SURELY_UNEVEN * per_metre.min() and extra_m > _LEAST_DIFFERENCE_M:
        warn(
            ROUTE_NOTES,
            "The zones are unlike in spread, so their routes will probably differ by over 10%. "
            f"{slowest.name} is the most scattered or remote. See the hours with --routes, or even "
            "them out with --balance time.",
            length_m=extra_m,
        )


def likely_work_m(instance: Instance, allocation: Allocation, approach_m: Floats) -> Floats:
    """Estimate each route's time, as the length that its crew could serve in it."""
    graph = instance.graph
    is_dead_end = np.minimum(graph.degree[graph.tail], graph.degree[graph.head]) == 1
    deadhead = _DEAD_ENDS * is_dead_end
    if _has_through_lines(instance):
        patch, joining_m, _ = find_patches(graph, graph.distance)
        patch_m = np.bincount(patch[patch >= 0], graph.length[patch >= 0])
        deadhead = deadhead + TOUR_OVER_TREE * (joining_m / patch_m)[patch]
    metres = metres_of(graph, allocation) * (1 + _DEADHEAD_PACE * deadhead[allocation.edge])
    in_zone = np.bincount(allocation.agent, metres, instance.n_agents)
    return np.asarray(in_zone + _DEADHEAD_PACE * 2 * approach_m)


def _has_through_lines(instance: Instance) -> bool:
    """Tell whether there is enough of them to matter. A few short links are not worth a search."""
    graph = instance.graph
    return bool(graph.distance[graph.through].sum() > 0.02 * graph.length.sum())
