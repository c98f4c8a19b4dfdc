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
from geocake.zoning.cuts import Cuts, movable_cuts
from geocake.zoning.level import bulk_of

EXACT = 1e-9
"""Loads that differ by less than this are equal."""

_SLACK_STEPS = np.array([0.002, 0.01, 0.03, 0.1, 0.3, np.inf])
_SLACK_COSTS = 1000 * np.linspace(1, 1.5, len(_SLACK_STEPS))
"""Falling short of the worst load costs more with each step, which evens out the other zones when
a bottleneck sets the worst. The costs are too close for a worse worst load ever to pay."""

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
    sign = 1 if instance.mode == "chore" else -1
    loads, idle = instance.loads(plan), 0
    for _ in range(rounds):
        moved = _slide_once(instance, plan, loads, movable_cuts(instance, plan, rng), greed)
        after = instance.loads(moved)
        gain = sign * (instance.worst(loads) - instance.worst(after))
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
    """Return the best position of each cut. The variables are shifts, slacks, and the level."""
    n, count, steps = instance.n_agents, len(cuts.edge), len(_SLACK_STEPS)
    sign = 1 if instance.mode == "chore" else -1
    bulk, size = bulk_of(instance)[cuts.edge], instance.targets * n
    unit = (
        bulk.mean() or 1.0
    )  # Loads are counted in typical edges, to suit the solver's tolerances.
    kind, weight = instance.densities.kind[cuts.edge], instance.densities.weight[cuts.edge] / unit

    agent = np.concatenate([cuts.before, cuts.after])
    gain = instance.load_rates[agent, np.tile(kind, 2)] * np.concatenate([weight, -weight])
    shifts = sparse.coo_array((gain, (agent, np.tile(np.arange(count), 2))), shape=(n, count))
    slacks = sparse.kron(sparse.eye_array(n), np.full((1, steps), sign))
    rows = sparse.hstack([shifts, slacks, np.full((n, 1), -1)], format="csr")

    first = np.flatnonzero(cuts.edge[1:] == cuts.edge[:-1])
    each = sparse.eye_array(count, rows.shape[1], format="csr")
    floor = -sparse.hstack([shifts, sparse.csr_array((n, n * steps + 1))])

    # A new cut costs more where the giver stays at the junction, for that adds a handover.
    inward = np.where(cuts.needed < 0, 0, 1 - 2 * cuts.at) * np.where(cuts.lost < 0, 3, 1)
    level_cost = 0 if instance.densities.alike else sign * n * min(greed, 300)
    result = linprog(
        np.r_[inward * (bulk / unit + 0.01), np.outer(size, _SLACK_COSTS).ravel(), level_cost],
        A_ub=sparse.vstack([each[first] - each[first + 1], floor]),
        b_ub=np.r_[cuts.at[first + 1] - cuts.at[first], (1 - _LEAST_KEPT) * loads / unit],
        A_eq=rows,
        b_eq=(loads.mean() - loads) / unit,
        bounds=np.c_[
            np.r_[-cuts.at, np.zeros(n * steps), -np.inf],
            np.r_[1 - cuts.at, np.tile(_SLACK_STEPS / unit, n), np.inf],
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
