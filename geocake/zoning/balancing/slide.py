"""Make loads exactly equal by sliding borders along edges, with a small linear programme.

The programme has a row for each agent and a free common level, so a basic solution leaves at most
n − 1 cuts inside edges.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from geocake.model import Allocation, Floats, Instance
from geocake.zoning.balancing.cuts import Cuts, movable_cuts
from geocake.zoning.multilevel.level import bulk_of

EXACT = 1e-9
"""Loads that differ by less than this are equal."""

_STEPS = np.array([0.001, 0.004, 0.015, 0.06, np.inf])
_STEP_COSTS = 1000 * np.array([1, 2, 3, 4, 5])
"""A load's distance from the common level costs more with each step, where moving load costs 1.
So the other zones stay even when a bottleneck sets the worst load."""

_LEAST_KEPT = 0.25
"""No zone loses more than the rest of its load in one round, so none vanishes."""


def slide(
    instance: Instance,
    plan: Allocation,
    rng: np.random.Generator,
    *,
    greed: float = 1.0,
    rounds: int = 30,
    stop: Callable[[], bool] = bool,
) -> Allocation:
    """Even out the loads of a tidy plan as far as sliding can. The worst never gets worse.

    `greed` is the load worth moving to improve the common level of unlike agents by one unit.
    """
    loads, idle = instance.loads(plan), 0
    for _ in range(rounds):
        moved = _slide_once(instance, plan, loads, movable_cuts(instance, plan, rng), greed)
        after = instance.loads(moved)
        gain = instance.sign * (instance.worst(loads) - instance.worst(after))
        idle = 0 if gain > 1e-6 or after.std() < 0.98 * loads.std() else idle + 1
        metres = instance.graph.length[moved.edge] * (moved.end - moved.start)
        if gain > -EXACT and np.bincount(moved.agent, metres, len(loads)).all():
            plan, loads = moved, after
        if np.ptp(loads) < EXACT or idle >= 2 or stop():
            break
    return plan


def _slide_once(
    instance: Instance, plan: Allocation, loads: Floats, cuts: Cuts, greed: float
) -> Allocation:
    for _ in range(12):
        at = _solve(instance, loads, cuts, greed) if len(cuts.edge) else None
        if at is None:
            break
        moves = at != cuts.at
        lost = cuts.lost[moves & (cuts.lost >= 0)]
        stranded = np.intersect1d(lost, cuts.needed[moves])
        if not len(stranded):
            return _apply(plan, cuts, at)
        cuts = cuts.take(~np.isin(cuts.needed, stranded))
    return plan


def _solve(instance: Instance, loads: Floats, cuts: Cuts, greed: float) -> Floats | None:
    """Return the best position of each cut.

    The variables are the cuts' shifts, each load's steps above and below the common level, that
    level, and the worst load's distance from it.
    """
    n, count, size = instance.n_agents, len(cuts.edge), instance.targets * instance.n_agents
    sign, bulk = instance.sign, bulk_of(instance)[cuts.edge]
    unit = (
        bulk.mean() or 1.0
    )  # Loads are counted in typical edges, to suit the solver's tolerances.
    kind, weight = instance.densities.kind[cuts.edge], instance.densities.weight[cuts.edge] / unit
    agent = np.concatenate([cuts.before, cuts.after])
    gain = instance.load_rates[agent, np.tile(kind, 2)] * np.concatenate([weight, -weight])
    shifts = sparse.csr_array((gain, (agent, np.tile(np.arange(count), 2))), shape=(n, count))
    steps = sparse.kron(sparse.eye_array(n), np.ones((1, len(_STEPS))), format="csr")
    each, first = sparse.eye_array(count, format="csr"), np.flatnonzero(np.diff(cuts.edge) == 0)
    ones = np.ones((n, 1))
    rows = sparse.block_array(
        [
            [shifts, -sign * steps, sign * steps, -ones, None],  # Loads add up.
            [None, steps, None, None, -ones],  # None is worse than the worst.
            [-shifts, None, None, None, None],  # No zone vanishes.
            [each[first] - each[first + 1], None, None, None, None],  # Cuts stay in order.
        ],
        format="csr",
    )
    limits = np.r_[np.zeros(n), (1 - _LEAST_KEPT) * loads / unit, np.diff(cuts.at)[first]]

    # A new cut costs more where the giver stays at the junction, for that adds a handover.
    inward = np.where(cuts.needed < 0, 0, 1 - 2 * cuts.at) * np.where(cuts.lost < 0, 3, 1)
    step_costs = np.tile(np.outer(size, _STEP_COSTS).ravel(), 2)
    level_range = 0 if instance.densities.alike else np.inf
    result = linprog(
        np.r_[inward * (bulk / unit + 0.01), step_costs, sign * n * greed, 2 * n * _STEP_COSTS[-1]],
        A_eq=rows[:n],
        b_eq=(np.average(loads, weights=size) - loads) / unit,
        A_ub=rows[n:],
        b_ub=limits,
        bounds=np.c_[
            np.r_[-cuts.at, np.zeros(len(step_costs)), -level_range, 0],
            np.r_[1 - cuts.at, np.tile(_STEPS / unit, 2 * n), level_range, np.inf],
        ],
        method="highs-ds",
        options={"presolve": False},
    )
    if result.status != 0:
        return None
    at = cuts.at + result.x[:count]
    return np.where(at < 1e-10, 0.0, np.where(at > 1 - 1e-10, 1.0, at))


def _apply(plan: Allocation, cuts: Cuts, at: Floats) -> Allocation:
    """Lay the pieces of every edge that has cuts anew."""
    follows = np.r_[False, cuts.edge[1:] == cuts.edge[:-1]]
    for row in np.flatnonzero(follows):  # Rounding must not leave slivers, or cuts out of order.
        if at[row] < at[row - 1] + 1e-10:
            at[row] = at[row - 1]
    last, kept = ~np.roll(follows, -1), ~np.isin(plan.edge, cuts.edge)
    return Allocation(
        edge=np.r_[plan.edge[kept], cuts.edge, cuts.edge[last]],
        start=np.r_[plan.start[kept], np.where(follows, np.roll(at, 1), 0), at[last]],
        end=np.r_[plan.end[kept], at, np.ones(last.sum())],
        agent=np.r_[plan.agent[kept], cuts.before, cuts.after[last]],
    ).tidy()
