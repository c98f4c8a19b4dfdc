"""Slide borders until every workload is even and nobody has envy, as far as sliding can."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from geocake.zoning.balancing.cuts import Cuts, Scope, movable_cuts
from geocake.zoning.balancing.slide import (
    EXACT,
    LEAST_KEPT,
    in_order,
    scopes_for,
    shift_costs,
    shifted,
    slide_once,
)
from geocake.zoning.multilevel.level import bulk_of

if TYPE_CHECKING:
    from geocake.model import Allocation, Floats
    from geocake.zoning.aims.ledger import Ledger
    from geocake.zoning.effort import Effort

_OVER_COST = 300.0
_WORST_COST = 1e4
_ENVY_COST = 1e6
"""Where moving load costs 1: any load beyond its due, the worst load, and the most envy."""

_DUE_COST = 4.0
"""The same for each zone's part of the common load of unlike agents. More would fray borders."""

_ROUNDS = 25
_PATIENCE = 2
_REAL_NARROWING = 0.97
"""A round is idle unless it brings what is amiss down to this part. Two such rounds end a scope."""

_WORTH_DRIVING = 1e-4
"""While less than this is amiss, no zone drives over through edges for a piece."""


class _Standing(NamedTuple):
    """A plan with its `Ledger.loads`, and a measure of all that is amiss with it, in loads."""

    plan: Allocation
    loads: Floats
    amiss: float

    @classmethod
    def of(cls, ledger: Ledger, plan: Allocation, slack: float) -> _Standing:
        instance = ledger.instance
        loads = ledger.loads(plan)
        over = (instance.sign * (loads - 1) - slack).clip(min=0)
        amiss = _ENVY_COST * ledger.envy(plan) + _WORST_COST * over.max()
        amiss += _OVER_COST * over.sum()
        if not instance.densities.alike:
            amiss += _OVER_COST * max(float(np.ptp(loads[0])) - 2 * slack, 0.0)
        return cls(plan, loads, float(amiss / _WORST_COST))


def slide_all(
    ledger: Ledger,
    plan: Allocation,
    effort: Effort,
    *,
    near: Scope | None = None,
    slack: float = 0.0,
) -> Allocation:
    """Slide a tidy plan toward the least envy, and then the best worst load. Neither gets worse.

    A load within `slack` of a fair part needs no mending. `near` is as for `slide`.
    """
    instance = ledger.instance
    now = _Standing.of(ledger, plan, slack)
    for scope in scopes_for(instance, near):
        idle = 0
        for _ in range(_ROUNDS):
            done = _WORTH_DRIVING if scope.reach else EXACT
            if now.amiss < done or idle == _PATIENCE:
                break
            cuts = movable_cuts(instance, now.plan, scope, effort.rng)
            moved = slide_once(now.plan, cuts, partial(_solve, ledger, now, slack))
            after = _Standing.of(ledger, moved, slack)
            idle = 0 if after.amiss < _REAL_NARROWING * now.amiss else idle + 1
            if (
                after.amiss < now.amiss
                and np.bincount(moved.agent, minlength=instance.n_agents).all()
            ):
                now = after
            if effort.past():
                return now.plan
    return now.plan


def _solve(ledger: Ledger, now: _Standing, slack: float, cuts: Cuts) -> Floats | None:
    """Return the best position of each cut, or None if the solver fails.

    The variables are the cuts' shifts, how far each load is beyond its due, the due of the main
    amount, the worst load, and the most envy. All but the first are counted in typical edges.
    """
    instance = ledger.instance
    n = instance.n_agents
    sign = instance.sign
    unit = bulk_of(instance)[cuts.edge].mean() or 1.0
    n_loads = now.loads.size
    shifts = _load_shifts(ledger, cuts) / unit
    room = -sign * (now.loads.ravel() - 1) / unit
    is_main = (np.arange(n_loads) < n).astype(np.float64)[:, None]
    envy_shifts, envies = _envy_rows(ledger, now.plan, cuts)
    order_rows, gaps = in_order(cuts)
    rows = sparse.block_array(
        [
            [sign * shifts, -sparse.eye_array(n_loads), -is_main, None, None],
            [sign * shifts, None, None, -np.ones((n_loads, 1)), None],
            [envy_shifts / unit, None, None, None, -np.ones((len(envies), 1))],
            [-shifts[:n], None, None, None, None],  # No zone vanishes.
            [order_rows, None, None, None, None],
        ],
        format="csr",
    )
    kept = (1 - LEAST_KEPT) * now.loads[0] / unit
    limits = np.r_[room + slack / unit, room, -envies / unit, kept, gaps]
    costs = np.r_[
        shift_costs(instance, cuts, unit),
        np.full(n_loads, _OVER_COST),
        _DUE_COST * n,
        _WORST_COST,
        _ENVY_COST,
    ]
    due_range = 0 if instance.densities.alike else np.inf
    lower = np.r_[-cuts.at, np.zeros(n_loads), -due_range, slack / unit, 0]
    upper = np.r_[1 - cuts.at, np.full(n_loads, np.inf), due_range, np.inf, np.inf]
    return shifted(cuts, costs, np.c_[lower, upper], A_ub=rows, b_ub=limits)


def _load_shifts(ledger: Ledger, cuts: Cuts) -> sparse.csr_array:
    """Tabulate what moving each cut (column) over its edge does to each load (row), by workload."""
    n = ledger.instance.n_agents
    count = len(cuts.edge)
    agent = np.r_[cuts.before, cuts.after]
    gains = ledger.load_of(np.tile(cuts.edge, 2), agent) * np.repeat([1, -1], count)
    where = (agent, np.tile(np.arange(count), 2))
    tables = [sparse.csr_array((gain, where), shape=(n, count)) for gain in gains]
    return sparse.csr_array(sparse.vstack(tables))


def _envy_rows(ledger: Ledger, plan: Allocation, cuts: Cuts) -> tuple[sparse.csr_array, Floats]:
    """Tabulate the same for each agent's envy of each zone, and return the envies as they are."""
    instance = ledger.instance
    n = instance.n_agents
    count = len(cuts.edge)
    if not ledger.envy_free:
        return sparse.csr_array((1, count)), np.zeros(1)
    zone = np.r_[cuts.before, cuts.after]
    where = (zone, np.tile(np.arange(count), 2))
    growth = sparse.csr_array(
        (np.repeat([1, -1], count) / instance.targets[zone], where), (n, count)
    )
    tables = [
        instance.sign * (growth[np.full(n, agent)] - growth).multiply(view)
        for agent, view in enumerate(ledger.views(cuts.edge))
    ]
    return sparse.csr_array(sparse.vstack(tables)), ledger.envies(plan).ravel()
