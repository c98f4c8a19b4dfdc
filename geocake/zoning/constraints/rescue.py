"""What is tried when the search finds no plan that honours the requests, or a needlessly poor one.

Requests are called impossible only with a proof. Without one, the refusal says that a plan may
exist.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from geocake.certificate import certify
from geocake.errors import InputError
from geocake.model import Allocation, Instance, Ints
from geocake.model.contraction import contract
from geocake.progress import stage
from geocake.zoning.annealing.annealer import Objective
from geocake.zoning.balancing.balance import Balancer
from geocake.zoning.balancing.relief import Relief
from geocake.zoning.constraints.conflicts import check_reach, check_units
from geocake.zoning.constraints.depots import with_starts
from geocake.zoning.constraints.mend import mend
from geocake.zoning.effort import Effort
from geocake.zoning.exact.outcome import NoPlanExistsError
from geocake.zoning.exact.programme import any_by_programme
from geocake.zoning.exact.trees import any_on_all_trees
from geocake.zoning.multilevel.finest import finest_level
from geocake.zoning.multilevel.level import FREE, index, items_of
from geocake.zoning.multilevel.refine import reshape
from geocake.zoning.multilevel.subdivide import may_cut, subdivide
from geocake.zoning.trees.assignment import are_anchored

_RETRY_EDGES = 300_000
_RETRIES = (3, 20)
"""Zones are grown afresh once for each time that the network fits in this many edges, within these
limits."""

_TOLERANCE = 1e-6
"""A gain in the worst load that is too small to show."""

_WORTH_DRIVING = 1e-3
"""Crews that are crowded out of a depot start near it, unless that costs this much balance."""


def meet_requests(
    instance: Instance,
    divide: Callable[[Instance], Allocation],
    bound: float | None,
    effort: Effort,
) -> Allocation:
    """Return a valid plan from the search, which `divide` runs, or else by other means."""

    def badness(plan: Allocation) -> float:
        return instance.sign * instance.worst(instance.loads(plan))

    near = None
    started = with_starts(instance)
    if started is not instance:
        with suppress(InputError):
            near = divide(started)
    if near is not None and (np.ptp(instance.loads(near)) < _WORTH_DRIVING or effort.past()):
        return near
    try:
        plan = divide(instance)
    except InputError as refusal:
        return near or last_resort(instance, refusal, bound, effort)
    return near if near and badness(near) < badness(plan) + _WORTH_DRIVING else plan


def last_resort(
    instance: Instance, refusal: InputError, bound: float | None, effort: Effort
) -> Allocation:
    """Return a valid plan, or refuse the requests. `refusal` says where the search got stuck."""
    n_items = len(np.unique(items_of(instance)[~instance.graph.through]))
    if n_items < instance.n_agents and not may_cut(instance).any():
        # There are fewer items than agents, which the search's own refusal says already.
        raise refusal
    contraction = contract(instance)
    check_units(instance)
    check_reach(contraction.instance)

    stage("Looking for any plan that meets the requests")
    plan = _grown_afresh(instance, effort)
    if plan is None:
        try:
            found = _searched_in_full(contraction.instance)
        except NoPlanExistsError:
            raise InputError(
                "No plan can meet all the requests and give every agent a zone: an exhaustive "
                f"search has ruled it out. {refusal}"
            ) from None
        if found is None:
            raise InputError(
                "No plan that meets all the requests was found. One may exist, for the problem is "
                f"too large to search in full, and another --seed may find it. {refusal}"
            ) from None
        plan = contraction.expand(found)
    bound = certify(instance).bound if bound is None else bound
    # Annealing may fail on this plan as it did before. Then its shapes stay, and only loads change.
    with suppress(InputError):
        return _improved(instance, plan, bound, effort)
    relief = Relief(instance, effort, bound, _TOLERANCE, np.zeros(instance.graph.n_edges))
    return relief.in_small_groups(relief.all_at_once(relief.slid(plan, effort.rng)))


def _grown_afresh(instance: Instance, effort: Effort) -> Allocation | None:
    """Grow zones from their depots and fixed lines and from seeds at random, with no draft."""
    fine = subdivide(instance)
    level = finest_level(fine.instance)
    no_draft = index(np.full(len(level.length), FREE))
    for _ in range(np.clip(_RETRY_EDGES // instance.graph.n_edges, *_RETRIES)):
        with suppress(InputError):
            return fine.allocation(mend(fine.instance, level, no_draft, effort.rng).zone)
    return None


def _searched_in_full(instance: Instance) -> Allocation | None:
    """Return a valid plan, or None if the problem is too large. There are no through edges."""
    found = any_on_all_trees(instance) or any_by_programme(instance)
    anchored = np.flatnonzero(are_anchored(instance))
    if found is None and 1 < len(anchored) < instance.n_agents:
        # With nothing barred, these agents could take over the others' zones in any valid plan. So
        # if they have no plan among themselves, which is a smaller problem, there is none at all.
        fewer = _only(instance, anchored)
        if any_on_all_trees(fewer) is None:
            any_by_programme(fewer)
    return found


def _only(instance: Instance, agents: Ints) -> Instance:
    """Keep just the depots, fixed lines, whole lines and units, for the agents that have any."""
    fixed = instance.fixed
    return replace(
        Instance.plain(instance.graph, len(agents)),
        depots=None if instance.depots is None else instance.depots[agents],
        fixed=None if fixed is None else np.where(fixed < 0, -1, np.searchsorted(agents, fixed)),
        whole=instance.whole,
        units=instance.units,
    )


def _improved(instance: Instance, plan: Allocation, bound: float, effort: Effort) -> Allocation:
    """Make compact, balanced zones of a plan that is merely valid."""
    fine = subdivide(instance, plan)
    level = finest_level(fine.instance)
    draft = index(np.full(len(level.length), FREE))
    draft[items_of(fine.instance)] = fine.owners(plan)
    objective = Objective(common_load=0.0 if instance.densities.alike else float(instance.sign))
    state = reshape(level, mend(fine.instance, level, draft, effort.rng), objective, effort)
    return Balancer(instance, fine, level, objective, effort, bound, _TOLERANCE).finish(state)
