"""Spend a tolerance in the worst load on tidier zones."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.errors import InputError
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

_SPENT = (0.85, 0.85, 0.6, 0.3)
"""The part of the tolerance that each attempt aims to use. Annealing ends near its limits, on
either side, so the later attempts are for when the first have ended beyond them."""

_ALWAYS = 2
"""This many attempts are made in any case."""

_COARSE = Cooling(rounds=90, sweeps=3.0, heat=(0.5, 0.06), stiffness=(0.01, 0.5))
_FINE = Cooling(rounds=24, sweeps=4.0, heat=(0.6, 0.05), stiffness=(0.01, 0.5), survey_every=6)
_LAST = Cooling(rounds=40, sweeps=4.0, heat=(0.5, 0.03), stiffness=(0.05, 50.0), survey_every=8)
"""The last ends so stiff that no load stays beyond its limit if whole lines can prevent it."""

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
    bench = Workbench.of(uncut, objective, previous, effort)
    try:
        start = bench.drafted(exact)
    except InputError:  # The requests can be met only by cutting a line.
        return exact
    drafts = [bench.fine.allocation(start.zone)]
    for attempt, spent in enumerate(_SPENT):
        if effort.past(_DEADLINE) or (attempt >= _ALWAYS and any(map(is_within, drafts[1:]))):
            break
        bench = bench.with_slack(spent * tolerance)
        state = bench.reshaped(start, (_COARSE, _FINE)) if attempt != 1 else start
        drafts.append(bench.finished(state, _LAST))
    if not any(map(is_within, drafts)):  # Lines are too long, so as few as need be are cut.
        slack = max(instance.sign * (limit - 1) - 1e-9, 0.0)
        drafts = [
            slide_all(ledger, draft, effort, near=bench.near, slack=slack) for draft in drafts
        ]
    plans += filter(is_within, drafts)

    shapes = bench.shapes(plans)

    def untidiness(k: int) -> tuple[int, int, bool, float]:
        cuts = int(np.count_nonzero(plans[k].end < 1))
        is_longer = previous is None and shapes[k].travel > shapes[0].travel
        return shapes[k].scraps, cuts, bool(is_longer), shapes[k].energy

    return plans[min(range(len(plans)), key=untidiness)]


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
