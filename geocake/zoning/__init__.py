"""The search for balanced, compact zones. ``docs/internals/zoning.md`` describes the method."""

from __future__ import annotations

import numpy as np

from geocake.errors import InputError
from geocake.model import Allocation, Instance
from geocake.zoning.balancing.slivers import without_slivers
from geocake.zoning.constraints.depots import spread_depots
from geocake.zoning.warmup import prepare

__all__ = [
    "even_out_all",
    "prepare",
    "search",
    "spend_tolerance",
    "spread_depots",
    "without_slivers",
]


def search(
    instance: Instance,
    *,
    seed: int = 0,
    compactness: float = 1.0,
    time_limit: float | None = None,
    previous: Allocation | None = None,
    bound: float | None = None,
) -> Allocation:
    """Divide the graph into connected zones with even loads and little travel.

    Parameters
    ----------
    instance
        The problem. Where agents share a depot, pass it through `spread_depots` first. Its further
        workloads play no part here: see `even_out_all`.
    seed
        The same seed gives the same plan, unless the time limit cuts the search short.
    compactness
        From 1, for the best shapes, to 0, for giving each agent the lines that suit it.
    time_limit
        Seconds after which the best plan so far is completed and returned.
    previous
        A plan to stay close to. It may cover only part of the graph.
    bound
        A worst load that no plan can beat. The search for balance ends on reaching it.

    Raises
    ------
    InputError
        If depots, fixed lines, barred lines or whole lines rule out every plan that was tried.
    """
    from geocake.zoning.constraints.rescue import meet_requests
    from geocake.zoning.effort import Effort
    from geocake.zoning.stages import find_zones, revise_zones

    if instance.n_agents == 1:
        everything = Allocation.from_owners(np.zeros(instance.graph.n_edges, np.int64))
        return everything.take(~instance.graph.through)
    prepare()
    with Effort(seed, time_limit) as effort:

        def divide(posed: Instance) -> Allocation:
            if previous is None or not len(previous):
                return find_zones(posed, compactness, bound, effort)
            return revise_zones(posed, previous, compactness, bound, effort)

        return meet_requests(instance, divide, bound, effort)


def even_out_all(
    instance: Instance,
    fair: Allocation,
    bound: float,
    *,
    envy_free: bool = False,
    seed: int = 0,
    compactness: float = 1.0,
    time_limit: float | None = None,
    previous: Allocation | None = None,
) -> Allocation:
    """Bend a plan from `search` toward the best worst load in all of the instance's workloads.

    With `envy_free`, the least envy comes before that. The other arguments are as for `search`.
    """
    from geocake.zoning.aims.ledger import Ledger
    from geocake.zoning.aims.sliding import slide_all
    from geocake.zoning.aims.workloads import even_out
    from geocake.zoning.effort import Effort
    from geocake.zoning.stages import objective_for

    objective = objective_for(instance, revising=bool(previous), compactness=compactness)
    with Effort(seed, time_limit) as effort:
        ledger = Ledger(instance, envy_free)
        try:
            return even_out(ledger, fair, objective, previous or None, bound, effort)
        except InputError:  # Annealing found no way to meet the requests, but the fair plan does.
            return slide_all(ledger, fair, effort)


def spend_tolerance(
    instance: Instance,
    exact: Allocation,
    tolerance: float,
    *,
    seed: int = 0,
    compactness: float = 1.0,
    time_limit: float | None = None,
    previous: Allocation | None = None,
) -> Allocation:
    """Tidy a plan, and let its worst load fall behind by at most the fraction `tolerance`.

    That goes on whole lines first, and then on whole streets and less travel. With `previous`, it
    goes on moving less. The other arguments are as for `search`.
    """
    from geocake.zoning.aims.tolerance import tidied
    from geocake.zoning.effort import Effort
    from geocake.zoning.stages import objective_for

    objective = objective_for(instance, revising=bool(previous), compactness=compactness)
    with Effort(seed, time_limit) as effort:
        try:
            return tidied(instance, exact, tolerance, objective, previous or None, effort)
        except InputError:  # No way was found to meet the requests with whole lines.
            return exact
