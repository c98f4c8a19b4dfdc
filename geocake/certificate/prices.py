"""The linear programme that ignores connectivity, by way of its dual.

Put a price on each agent's load, with prices that add up to 1. The worst load of a plan is no
better than the priced mean of its loads, and that mean is best when each edge goes to the agent
with the best priced load for it. So any prices give a valid bound. A solver only picks good ones,
and neither its tolerance nor its stopping early can make the bound false.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from geocake.model import Floats, Instance, Ints

# HiGHS takes milliseconds up to this many groups times kinds, or with this few kinds.
_EXACT_CELLS = 4_000
_EXACT_KINDS = 16

# A larger programme is solved on a sample, with enough kinds for each group to win several.
_SAMPLE_CELLS = 80_000
_DRAWS_PER_GROUP = 10

_SHARPNESS = (10.0, 50.0, 250.0, 1250.0)
"""Stages of the soft minimum. Each starts near its optimum, and the last is within about 0.1%."""

# For each stage. Further evaluations would gain less than the error of the sample.
_EVALUATIONS = 25
_GRADIENT_TOLERANCE = 1e-3  # As a fraction of an even price.
_LARGEST_LOG = 40  # Beyond e^40, one term of a sum hides the other in a float.


def measure(instance: Instance, prices: Floats) -> Floats:
    """Return the best priced load of each edge, among the agents that may have it.

    Its sum bounds the worst load. Over one zone, it bounds that agent's load times its price.
    """
    kind = instance.densities.kind
    sign = instance.sign
    priced = instance.load_rates * (sign * prices)[:, None]
    if instance.barred is not None:
        priced[instance.barred] = np.inf
    best = sign * np.nan_to_num(priced.min(axis=0), posinf=0)[kind]
    if instance.fixed is not None:
        edges = np.flatnonzero(instance.fixed >= 0)
        owner = instance.fixed[edges]
        best[edges] = prices[owner] * instance.load_rates[owner, kind[edges]]
    return np.asarray(best * instance.densities.weight)


def fixed_loads(instance: Instance) -> Floats:
    """Return the load that each agent has from its fixed edges."""
    if instance.fixed is None:
        return np.zeros(instance.n_agents)
    edges = np.flatnonzero(instance.fixed >= 0)
    owner = instance.fixed[edges]
    amounts = instance.densities
    loads = instance.load_rates[owner, amounts.kind[edges]] * amounts.weight[edges]
    return np.bincount(owner, loads, instance.n_agents).astype(np.float64)


def find_prices(instance: Instance) -> Floats:
    """Return the best prices, or nearly the best where the programme is large."""
    amounts = instance.densities
    sign = instance.sign
    targets = instance.targets
    if amounts.alike and instance.barred is None and instance.fixed is None:
        return targets
    held = fixed_loads(instance)
    leaders, group = _groups(instance, held)
    pooled = np.bincount(group, targets).astype(np.float64)

    free = amounts.weight if instance.fixed is None else amounts.weight * (instance.fixed < 0)
    weight = np.bincount(amounts.kind, free, amounts.rates.shape[1])
    loads = amounts.rates[leaders] * weight / (amounts.totals[leaders] * pooled)[:, None]
    if instance.barred is not None:
        loads[instance.barred[leaders]] = np.inf if sign > 0 else 0
    # Kinds that somebody does for nothing, or that nobody wants or may have, add nothing.
    best = loads.min(axis=0) if sign > 0 else loads.max(axis=0)
    loads = loads[:, (best > 0) & np.isfinite(best)]

    candidates = [pooled]
    if len(leaders) > 1:
        is_small = loads.size <= _EXACT_CELLS or loads.shape[1] <= _EXACT_KINDS
        solve = _solve_exactly if is_small else _solve_smoothly
        candidates.append(solve(loads, held[leaders], pooled, sign))
    # The members of a group share its price in proportion to their targets.
    spread = [(prices / prices.sum() / pooled)[group] * targets for prices in candidates]
    return np.asarray(max(spread, key=lambda prices: sign * measure(instance, prices).sum()))


def _groups(instance: Instance, held: Floats) -> tuple[Ints, Ints]:
    """Pool agents that differ only in target. Return one of each group, and each agent's group."""
    amounts = instance.densities
    leader = []
    seen: dict[object, int] = {}
    for agent in range(instance.n_agents):
        key = (
            None if amounts.alike else amounts.rates[agent].tobytes(),
            None if instance.barred is None else instance.barred[agent].tobytes(),
            agent if held[agent] else None,
        )
        leader.append(seen.setdefault(key, agent))
    return np.unique(leader, return_inverse=True)


def _solve_exactly(loads: Floats, held: Floats, start: Floats, sign: int) -> Floats:
    """Divide each kind among the groups with HiGHS, and return the duals of the groups' loads."""
    from scipy.optimize import linprog
    from scipy.sparse import coo_array, hstack

    groups, kinds = loads.shape
    group, kind = np.nonzero(np.isfinite(loads))
    cells = np.arange(len(group))
    by_group = coo_array((sign * loads[group, kind], (group, cells)), (groups, len(cells)))
    result = linprog(
        np.r_[np.zeros(len(cells)), sign],
        A_ub=hstack([by_group, coo_array(np.full((groups, 1), -sign))]),
        b_ub=-sign * held,
        A_eq=coo_array((np.ones(len(cells)), (kind, cells)), (kinds, len(cells) + 1)),
        b_eq=np.ones(kinds),
        method="highs-ipm" if loads.size > _EXACT_CELLS else "highs-ds",
    )
    duals = np.maximum(-result.ineqlin.marginals, 0) if result.success else start
    return duals if duals.any() else start


def _solve_smoothly(loads: Floats, held: Floats, start: Floats, sign: int) -> Floats:
    """Improve the prices on a sample of the kinds, with a soft minimum that is slowly sharpened."""
    from scipy.optimize import minimize

    with np.errstate(divide="ignore"):
        logs = sign * np.log(_sample(loads, start, sign))

    def loss(log_prices: Floats, sharpness: float) -> tuple[float, Floats]:
        prices = np.exp(log_prices - log_prices.max())
        bids = logs + sign * (log_prices - log_prices.max())[:, None]
        best = bids.min(axis=0)
        soft_weight = np.exp(np.maximum(sharpness * (best - bids), -_LARGEST_LOG))
        total_weight = soft_weight.sum(axis=0)
        worth = np.exp(sign * best)
        # Dividing by `total_weight` to this power makes the gradient exact for the soft minimum.
        worth *= total_weight ** (-sign / sharpness)
        spent = (soft_weight * (worth / total_weight)).sum(axis=1) + prices * held
        gradient = prices / prices.sum() - spent / spent.sum()
        return sign * float(np.log(prices.sum() / spent.sum())), sign * gradient

    log_prices = np.log(start)
    for sharpness in _SHARPNESS:
        log_prices = minimize(
            loss,
            log_prices,
            args=(sharpness,),
            jac=True,
            method="L-BFGS-B",
            bounds=[(-_LARGEST_LOG, _LARGEST_LOG)] * len(start),
            options={"maxfun": _EVALUATIONS, "gtol": _GRADIENT_TOLERANCE / len(start)},
        ).x
    return np.asarray(np.exp(log_prices))


def _sample(loads: Floats, prices: Floats, sign: int) -> Floats:
    """Draw kinds in proportion to their worth, and scale them up to stand for the rest."""
    draws = max(_SAMPLE_CELLS // len(loads), _DRAWS_PER_GROUP * len(loads))
    if loads.shape[1] <= draws:
        return loads
    priced = loads * prices[:, None]
    worth = priced.min(axis=0) if sign > 0 else priced.max(axis=0)
    stride = worth.sum() / draws
    marks = (np.arange(draws) + 0.5) * stride
    kinds, counts = np.unique(np.searchsorted(np.cumsum(worth), marks), return_counts=True)
    return np.asarray(loads[:, kinds] * (counts * stride / worth[kinds]))
