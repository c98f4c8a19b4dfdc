"""Make loads exactly equal by sliding borders along edges, with a small linear programme.

The programme has a row for each agent and a free common load, so a basic solution leaves at most
n − 1 cuts inside edges.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from geocake.model import Allocation, Floats, Instance
from geocake.zoning.balancing.cuts import Cuts, Scope, movable_cuts
from geocake.zoning.balancing.takers import ThroughRoads
from geocake.zoning.multilevel.level import bulk_of

EXACT = 1e-9
"""Loads that differ by less than this are equal."""

_STEPS = np.array([0.001, 0.004, 0.015, 0.06, np.inf])
_STEP_COSTS = 1000 * np.array([1, 2, 3, 4, 5])
"""A load's distance from the common load costs more with each step, where moving load costs 1.
So the other zones stay even when a bottleneck sets the worst load."""

LEAST_KEPT = 0.25
"""No zone loses more than the rest of its load in one round, so none vanishes."""

_HANDOVER_COST = 3
"""A new cut costs this many times as much if the giver stays at the junction, for that adds a
handover."""

_NEAR = 3.0
_FAR = 12.0
_WORTH_DRIVING = 2e-4
"""How far, in typical lines, a zone drives over through edges to take a piece of a line. It goes
beyond the first figure only while loads differ by more than the last."""

_LEAST_BULK = 0.01
"""Added to an edge's load, in typical edges, so that no cut on a weightless line moves for free."""

_REAL_GAIN = 1e-6
_REAL_NARROWING = 0.98
_PATIENCE = 2
"""A round is idle unless it gains the first figure in the worst load, or narrows the spread to the
second. The cuts on offer are drawn at random, so one idle round is not yet the end."""

_RETRIES = 12
"""How often a round is solved again without the cuts that would strand a zone. Most need none."""

_ROUNDING = 1e-10
"""Positions on an edge that are closer together than this are the same."""


def _never() -> bool:
    return False


def slide(
    instance: Instance,
    plan: Allocation,
    rng: np.random.Generator,
    *,
    greed: float = 1.0,
    rounds: int = 30,
    stop: Callable[[], bool] = _never,
    near: Scope | None = None,
) -> Allocation:
    """Even out the loads of a tidy plan as far as sliding can. The worst never gets worse.

    `greed` is the load worth moving to improve the common load of unlike agents by one unit. In
    each of the `rounds`, a border can advance by one edge. `stop` says when time is up.

    The cuts that show least on the ground are tried first: those beside a zone's own lines that
    split no street. Others follow only if loads are still uneven. With `near`, no zone drives
    further for a piece than that scope lets it.
    """
    through = instance.graph.through
    plan = plan.take(~through[plan.edge])
    for scope in scopes_for(instance, near):
        plan = _slide_within(instance, plan, scope, rng, greed=greed, rounds=rounds, stop=stop)
        if np.ptp(instance.loads(plan)) < (EXACT if scope.reach < _NEAR else _WORTH_DRIVING):
            break
    return plan


def scopes_for(instance: Instance, near: Scope | None) -> list[Scope]:
    """Return ever wider offers of cuts, up to `near` if that is given."""
    roads = ThroughRoads.of(instance.graph) if near is None else near.roads
    scopes = [Scope(roads, 0.0)]
    if instance.streets is not None:
        scopes.insert(0, Scope(roads, 0.0, whole_streets=True))
    if near is not None:
        scopes.append(near)
    elif instance.graph.through.any():
        scopes += [Scope(roads, _NEAR), Scope(roads, _FAR), Scope(roads, np.inf, light_only=True)]
    return scopes


def _slide_within(
    instance: Instance,
    plan: Allocation,
    scope: Scope,
    rng: np.random.Generator,
    *,
    greed: float,
    rounds: int,
    stop: Callable[[], bool],
) -> Allocation:
    """Slide the cuts that the scope offers, round after round, until that stops helping."""
    loads = instance.loads(plan)
    idle = 0
    for _ in range(rounds):
        cuts = movable_cuts(instance, plan, scope, rng)
        moved = slide_once(plan, cuts, partial(_solve, instance, loads, greed))
        after = instance.loads(moved)
        gain = instance.sign * (instance.worst(loads) - instance.worst(after))
        if gain > _REAL_GAIN or after.std() < _REAL_NARROWING * loads.std():
            idle = 0
        else:
            idle += 1
        metres = instance.graph.length[moved.edge] * (moved.end - moved.start)
        nobody_empty = np.bincount(moved.agent, metres, len(loads)).all()
        if gain > -EXACT and nobody_empty:
            plan = moved
            loads = after
        if np.ptp(loads) < EXACT or idle >= _PATIENCE or stop():
            break
    return plan


def slide_once(plan: Allocation, cuts: Cuts, solve: Callable[[Cuts], Floats | None]) -> Allocation:
    """Move the cuts, but none that advances from a node which its zone has just given up."""
    for _ in range(_RETRIES):
        at = solve(cuts) if len(cuts.edge) else None
        if at is None:
            break
        moves = at != cuts.at
        lost = cuts.lost[moves & (cuts.lost >= 0)]
        stranded = np.intersect1d(lost, cuts.needed[moves])
        if not len(stranded):
            return _apply(plan, cuts, at)
        cuts = cuts.take(~np.isin(cuts.needed, stranded))
    return plan


def _solve(instance: Instance, loads: Floats, greed: float, cuts: Cuts) -> Floats | None:
    """Return the best position of each cut, or None if the solver fails.

    The variables are the cuts' shifts, each load's steps to the worse and to the better side of
    the common load, the change in that load, and the worst load's distance from it.
    """
    n = instance.n_agents
    sign = instance.sign
    size = instance.targets * n
    # Loads are counted in typical edges, to suit the solver's tolerances.
    unit = bulk_of(instance)[cuts.edge].mean() or 1.0

    shifts = _load_shifts(instance, cuts, unit)
    steps = sparse.kron(sparse.eye_array(n), np.ones((1, len(_STEPS))), format="csr")
    order_rows, gaps = in_order(cuts)
    ones = np.ones((n, 1))
    rows = sparse.block_array(
        [
            [shifts, -sign * steps, sign * steps, -ones, None],  # Loads add up.
            [None, steps, None, None, -ones],  # None is worse than the worst.
            [-shifts, None, None, None, None],  # No zone vanishes.
            [order_rows, None, None, None, None],
        ],
        format="csr",
    )
    limits = np.r_[np.zeros(n), (1 - LEAST_KEPT) * loads / unit, gaps]

    step_costs = np.tile(np.outer(size, _STEP_COSTS).ravel(), 2)
    worst_cost = 2 * n * _STEP_COSTS[-1]  # More than all the other loads together can outweigh.
    common_range = 0 if instance.densities.alike else np.inf
    lower = np.r_[-cuts.at, np.zeros(len(step_costs)), -common_range, 0]
    upper = np.r_[1 - cuts.at, np.tile(_STEPS / unit, 2 * n), common_range, np.inf]
    return shifted(
        cuts,
        np.r_[shift_costs(instance, cuts, unit), step_costs, sign * n * greed, worst_cost],
        np.c_[lower, upper],
        A_eq=rows[:n],
        b_eq=(np.average(loads, weights=size) - loads) / unit,
        A_ub=rows[n:],
        b_ub=limits,
    )


def shifted(cuts: Cuts, costs: Floats, bounds: Floats, **rows: Any) -> Floats | None:
    """Solve a programme whose first variables are the cuts' shifts, and return their positions."""
    result = linprog(
        costs,
        bounds=bounds,
        method="highs-ds",  # The simplex method, because only a basic solution has few cuts.
        # At the default tolerance a plan could miss an exact guarantee in the ninth digit.
        options={"presolve": False, "primal_feasibility_tolerance": 1e-10},
        **rows,
    )
    if result.status != 0:
        return None
    at: Floats = cuts.at + result.x[: len(cuts.at)]
    at[at < _ROUNDING] = 0.0
    at[at > 1 - _ROUNDING] = 1.0
    return at


def in_order(cuts: Cuts) -> tuple[sparse.csr_array, Floats]:
    """Return rows and limits for the shifts that keep the cuts on each edge in their order."""
    each = sparse.eye_array(len(cuts.edge), format="csr")
    followed = np.flatnonzero(np.diff(cuts.edge) == 0)
    return each[followed] - each[followed + 1], np.diff(cuts.at)[followed]


def _load_shifts(instance: Instance, cuts: Cuts, unit: float) -> sparse.csr_array:
    """Tabulate what moving each cut (column) over its whole edge does to each load (row)."""
    count = len(cuts.edge)
    kind = instance.densities.kind[cuts.edge]
    weight = instance.densities.weight[cuts.edge] / unit
    agent = np.concatenate([cuts.before, cuts.after])
    gain = instance.load_rates[agent, np.tile(kind, 2)] * np.concatenate([weight, -weight])
    cut = np.tile(np.arange(count), 2)
    return sparse.csr_array((gain, (agent, cut)), shape=(instance.n_agents, count))


def shift_costs(instance: Instance, cuts: Cuts, unit: float) -> Floats:
    """Return the cost of each cut's shift toward the head, where a load of `unit` costs about 1.

    A cut that exists moves for free. A new one at the head can only shift backward, so its cost
    is negative.
    """
    inward = np.where(cuts.at == 0, 1.0, -1.0)
    cost = np.where(cuts.lost < 0, _HANDOVER_COST, 1) + np.log1p(cuts.gap)
    cost *= bulk_of(instance)[cuts.edge] / unit + _LEAST_BULK
    return np.where(cuts.needed < 0, 0.0, inward * cost)


def _apply(plan: Allocation, cuts: Cuts, at: Floats) -> Allocation:
    """Lay the pieces of every edge that has cuts anew."""
    follows = np.r_[False, cuts.edge[1:] == cuts.edge[:-1]]
    for row in np.flatnonzero(follows):  # Rounding must not leave slivers, or cuts out of order.
        if at[row] < at[row - 1] + _ROUNDING:
            at[row] = at[row - 1]
    last = ~np.roll(follows, -1)
    untouched = plan.take(~np.isin(plan.edge, cuts.edge))
    up_to_cuts = Allocation(cuts.edge, np.where(follows, np.roll(at, 1), 0), at, cuts.before)
    beyond_cuts = Allocation(cuts.edge[last], at[last], np.ones(last.sum()), cuts.after[last])
    return Allocation.concatenate([untouched, up_to_cuts, beyond_cuts]).tidy()
