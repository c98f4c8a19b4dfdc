"""Run the exhaustive searches that suit a problem, and take what they find."""

from __future__ import annotations

import numpy as np

from geocake.model import Allocation, Instance
from geocake.model.contraction import contract
from geocake.zoning.balancing.relief import Relief, tolerance_for
from geocake.zoning.effort import Effort
from geocake.zoning.exact.blocks import bound_by_blocks
from geocake.zoning.exact.outcome import MARGIN
from geocake.zoning.exact.trees import best_on_all_trees
from geocake.zoning.trees.region import Region


def narrow(
    instance: Instance, plan: Allocation, bound: float, effort: Effort, *, keep_plan: bool
) -> tuple[Allocation, float]:
    """Return a plan and a bound that are at least as good as those given."""
    sign = instance.sign
    contraction = contract(instance)
    worst = instance.worst(instance.loads(plan))
    bound = bound_by_blocks(contraction.instance, bound, worst, effort.past)
    if sign * (worst - bound) <= 2 * MARGIN * worst:
        return plan, bound

    pieces = contraction.restrict(plan).tidy()
    region = Region(contraction.instance, pieces, np.arange(instance.n_agents))
    found = best_on_all_trees(region, bound, effort, everyone=False)
    if found.bound is not None:
        bound = sign * max(sign * bound, sign * found.bound)
    if keep_plan:
        return plan, bound
    # A plan that leaves an agent with nothing is valid, and so it limits the bound. But nobody
    # wants it, so the best of the others is looked for.
    if found.leaves_out:
        found = best_on_all_trees(region, bound, effort, everyone=True)
    if found.plan is None:
        return plan, bound

    tolerance = tolerance_for(instance, MARGIN)
    best = contraction.expand(found.plan)
    if sign * (worst - instance.worst(instance.loads(best))) < tolerance:
        return plan, bound
    # Only the worst load is settled so far. The others are evened out.
    relief = Relief(instance, effort, bound, tolerance, np.zeros(instance.graph.n_edges))
    return relief.in_small_groups(relief.slid(best, effort.rng)), bound
