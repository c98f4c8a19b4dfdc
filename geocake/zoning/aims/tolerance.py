"""Spend a tolerance in the worst load on tidier zones."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.progress import stage
from geocake.zoning.aims.ledger import Ledger
from geocake.zoning.aims.sliding import slide_all
from geocake.zoning.aims.workbench import Workbench
from geocake.zoning.annealing.annealer import Cooling
from geocake.zoning.multilevel.level import items_of

if TYPE_CHECKING:
    from geocake.model import Allocation, Instance
    from geocake.zoning.annealing.annealer import Objective
    from geocake.zoning.effort import Effort

_SPENT = 0.85
_SPENT_AGAIN = 0.8
"""The part of the tolerance that is aimed for, since annealing ends on either side of its limits.
It shrinks by the second figure after each attempt that ends beyond the tolerance."""

_ATTEMPTS = (4, 12)
_ATTEMPT_ITEMS = 30_000
"""There is an attempt for each time that the network's items fit in this many, within limits."""

_STREETS = 1.5
"""How much more a shared street counts than in an exact plan, where some are needed for balance."""

_COARSE = Cooling(rounds=90, sweeps=3.0, heat=(0.5, 0.06), stiffness=(0.01, 0.5))
_FINE = Cooling(rounds=24, sweeps=4.0, heat=(0.6, 0.05), stiffness=(0.01, 0.5), survey_every=6)
_LAST = Cooling(rounds=60, sweeps=4.0, heat=(0.4, 0.01), stiffness=(0.02, 3.0), survey_every=6)

_STIFFER = 2.5
_MOST_MISSES = 4
"""Each such attempt, up to the second figure, also makes the next end this many times as stiff."""

_SHORTER = 0.9995
"""Travel must fall to this part of the exact plan's to count as less."""

_LEAST_LOAD = 0.05
"""A zone with less load than this is treated as if it had this much, since it is divided by."""

_DEADLINE = 0.8
"""The share of a time limit after which no attempt begins."""


def tidied(
    instance: Instance,
    exact: Allocation,
    tolerance: float,
    objective: Objective,
    previous: Allocation | None,
    effort: Effort,
) -> Allocation:
    """Return the tidiest plan found whose worst load is within the tolerance of an exact plan's."""
    ledger = Ledger(instance)
    limit = ledger.worst(exact) * (1 + instance.sign * tolerance)

    def is_within(plan: Allocation) -> bool:
        return instance.sign * (ledger.worst(plan) - limit) <= 0

    if len(np.unique(items_of(instance)[~instance.graph.through])) < instance.n_agents:
        return exact  # There are too few lines to go round uncut.
    stage("Tidying the zones")
    uncut = Ledger(_around(instance, exact))
    plans = [exact]
    objective = objective._replace(streets=_STREETS * objective.streets)
    bench = Workbench.of(uncut, objective, previous, effort)
    start = bench.drafted(exact)
    drafts = [bench.fine.allocation(start.zone)]
    misses = 0
    for attempt in range(np.clip(_ATTEMPT_ITEMS // len(start.zone), *_ATTEMPTS)):
        if effort.past(_DEADLINE):
            break
        bench = bench.with_slack(tolerance * _SPENT * _SPENT_AGAIN ** min(misses, _MOST_MISSES))
        soft, stiff = _LAST.stiffness
        cooling = _LAST._replace(stiffness=(soft, stiff * _STIFFER ** min(misses, _MOST_MISSES)))
        state = bench.reshaped(start, (_COARSE, _FINE)) if attempt % 2 else start
        drafts.append(bench.finished(state, cooling))
        misses += not is_within(drafts[-1])
    if not any(map(is_within, drafts)):  # Lines are too long, so as few as need be are cut.
        slack = max(instance.sign * (limit - 1) - 1e-9, 0.0)
        drafts = [
            slide_all(ledger, draft, effort, near=bench.near, slack=slack) for draft in drafts
        ]
    plans += filter(is_within, drafts)

    shapes = bench.shapes(plans)

    shared = [_shared_streets(instance, plan) for plan in plans]

    def untidiness(k: int) -> tuple[int, int, int, float]:
        cuts = int(np.count_nonzero(plans[k].end < 1))
        is_shorter = shapes[k].travel < _SHORTER * shapes[0].travel
        gains = int(is_shorter) - int(shapes[k].travel > shapes[0].travel / _SHORTER)
        gains += int(np.sign(shared[0] - shared[k]))
        return shapes[k].scraps, cuts, 0 if previous else -gains, shapes[k].energy

    return plans[min(range(len(plans)), key=untidiness)]


def _shared_streets(instance: Instance, plan: Allocation) -> int:
    if instance.streets is None:
        return 0
    holdings = np.unique(instance.streets[plan.edge] * instance.n_agents + plan.agent)
    streets = holdings[holdings >= 0] // instance.n_agents
    return int(np.count_nonzero(np.bincount(streets) > 1))


def _around(instance: Instance, plan: Allocation) -> Instance:
    """Return the instance with no line to be cut, and with targets by which the plan is even.

    A zone that a bottleneck makes heavy or light is then held near the load that it has.
    """
    targets = instance.targets * instance.loads(plan).clip(min=_LEAST_LOAD)
    return replace(
        instance,
        targets=targets / targets.sum(),
        shares=instance.workload_targets,
        whole=np.ones(instance.graph.n_edges, dtype=bool),
    )
