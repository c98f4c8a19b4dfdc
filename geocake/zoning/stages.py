"""The search behind the method ``auto``, from first draft to exact cuts."""

from __future__ import annotations

import numpy as np

from geocake.errors import InputError
from geocake.model import Allocation, Instance, Ints
from geocake.progress import stage
from geocake.zoning.annealing.annealer import Objective
from geocake.zoning.annealing.state import State
from geocake.zoning.balancing.balance import Balancer
from geocake.zoning.balancing.slide import slide
from geocake.zoning.constraints.mend import mend
from geocake.zoning.drafts import draft_freely, draft_on_request
from geocake.zoning.effort import Effort
from geocake.zoning.multilevel.finest import finest_level
from geocake.zoning.multilevel.level import has_through_roads, items_of
from geocake.zoning.multilevel.refine import REFINE, RESHAPE, reshape
from geocake.zoning.multilevel.restarts import shaken
from geocake.zoning.multilevel.seeds import mark_scattered
from geocake.zoning.multilevel.subdivide import Subdivision, subdivide
from geocake.zoning.scraps.removal import ScrapRemover
from geocake.zoning.specialise import specialise

_MOST_WORTH = 1000.0
"""At a compactness of 0, a lower common load is worth this many times as much as less travel."""

_STAYING = 8.0
"""What moving a zone's worth of a previous plan costs, where a zone's whole travel costs 1."""

_REVISED_HANDOVERS = 0.06
"""Staying put makes borders ragged, so a revision minds handovers more than a fresh plan does."""

_REVISED_STREETS = 3.0
"""A split street is worth about what it is in a fresh plan: fewer of these dearer handovers."""

_REVISING = (
    RESHAPE._replace(heat=(1.5, 0.06)),
    REFINE._replace(rounds=30, heat=(1.0, 0.05), stiffness=(0.05, 1.0)),
)
"""Hotter and longer than for a fresh plan. The price of a zone behind a bottleneck builds up until
it overshoots, and whole streets then need heat to find their way home."""

_REVISIONS = 3
_USUAL_HOPS = 3.0
"""Surplus load crosses about this many borders on its way. A revision that moves more may have let
a zone jump a bottleneck, and is tried again, up to `_REVISIONS` times in all."""

_UPHEAVAL = 0.1
"""Where loads differ by more, whole villages must change hands, so zones may cross wide gaps."""

_STILL_EVEN = 1e-4
"""A previous plan stands if its loads are this close together."""

_NUDGE = 0.003
"""Sliding alone evens out loads this close. Beyond, it would pass load on through third zones."""

_PLAINLY_UNEVEN = 0.01
"""Loads this far apart, which a revision can make even, were not the best that could be found."""

_WORTH_MOVING = 1e-3
"""A gain in the worst load that is too small to change a previous plan for."""

_TOLERANCE = 1e-7
"""A gain in the worst load that is only the solver's rounding."""

_UNCUT_TOLERANCE = 2e-4
"""Uncut lines never balance exactly, so there the last digits are not worth a worse shape."""


def find_zones(
    instance: Instance, compactness: float, bound: float | None, effort: Effort
) -> Allocation:
    """Divide the instance afresh."""
    stage("Drawing zones")
    fine = _subdivided(instance)
    finest = finest_level(fine.instance)
    objective = objective_for(instance, revising=False)
    asked = finest.rules.locked.any() or finest.rules.ban.any()
    draft = draft_on_request if asked else draft_freely
    state = draft(fine.instance, finest, objective, effort)
    if objective.common_load and compactness < 1:
        stage("Giving each agent the lines that suit it")
        worth = _MOST_WORTH ** (1 - compactness)
        state = specialise(instance, finest, state, objective, worth, effort)
        objective = objective._replace(common_load=objective.common_load * worth)
    stage("Balancing the zones")
    if instance.units is not None:
        state = shaken(finest, state, objective, effort)
    uncut = instance.whole is not None and instance.whole.any()
    tolerance = _UNCUT_TOLERANCE if uncut else _TOLERANCE
    balancer = Balancer(
        instance, fine, finest, objective, effort, _bound(instance, bound), tolerance
    )
    return (ScrapRemover.of(balancer) or balancer).finish(state)


def revise_zones(
    instance: Instance,
    previous: Allocation,
    compactness: float,
    bound: float | None,
    effort: Effort,
) -> Allocation:
    """Divide the instance while moving as little of the previous plan as possible."""
    stage("Revising the previous plan")
    fine = _subdivided(instance, previous)
    homes = fine.owners(previous.tidy())
    finest = finest_level(fine.instance, homes)
    objective = objective_for(instance, revising=True)
    state = mend(fine.instance, finest, finest.rules.home, effort.rng)
    mark_scattered(finest, state)
    # Through items have no home, and only items with the same home share a cluster.
    finest.rules.home[finest.through] = state.zone[finest.through]
    mended = fine.allocation(state.zone)
    if np.ptp(instance.loads(mended)) < _STILL_EVEN:
        return mended

    balancer = Balancer(
        instance, fine, finest, objective, effort, _bound(instance, bound), _WORTH_MOVING
    )
    is_unchanged = np.array_equal(state.zone[finest.is_line], finest.rules.home[finest.is_line])
    if is_unchanged and balancer.shortfall(mended) < _WORTH_MOVING:
        return mended
    remover = ScrapRemover.of(balancer, mended)
    revised = _nudged(balancer, remover, mended) or _least_moved(balancer, remover, state, homes)
    if not is_unchanged or _is_plainly_better(balancer, revised, mended):
        return revised

    # The lines are as they were, and their plan may have been the best that can be found.
    def is_beaten_by(plan: Allocation) -> bool:
        return balancer.shortfall(plan) < balancer.shortfall(mended) - _WORTH_MOVING

    if is_beaten_by(revised) and is_beaten_by(
        find_zones(instance, compactness, bound, effort.restarted())
    ):
        return revised
    return mended


def _is_plainly_better(balancer: Balancer, revised: Allocation, mended: Allocation) -> bool:
    """Tell whether a revision has reached the bound, or has evened out loads that were not even."""
    loads = balancer.instance.loads
    evens_out = np.ptp(loads(revised)) < _WORTH_MOVING and np.ptp(loads(mended)) > _PLAINLY_UNEVEN
    return bool(evens_out or balancer.shortfall(revised) < _WORTH_MOVING)


def _nudged(
    balancer: Balancer, remover: ScrapRemover | None, plan: Allocation
) -> Allocation | None:
    """Return the plan with its borders slid a little, if that is enough to even it out."""
    instance = balancer.instance
    if np.ptp(instance.loads(plan)) >= _NUDGE:
        return None
    near = remover.near_scope() if remover else None
    nudged = slide(instance, plan, balancer.effort.rng, rounds=2, near=near)
    has_scraps = remover is not None and remover.judged(nudged).scraps
    return nudged if np.ptp(instance.loads(nudged)) < _STILL_EVEN and not has_scraps else None


def _least_moved(
    balancer: Balancer, remover: ScrapRemover | None, state: State, homes: Ints
) -> Allocation:
    """Reshape a mended plan, and try again if more of the length has moved than is usual."""
    instance = balancer.instance
    loads = instance.loads(balancer.fine.allocation(state.zone))
    usual = _USUAL_HOPS * (loads - loads @ instance.targets).clip(min=0) @ instance.targets
    length = balancer.fine.instance.graph.length
    attempts = []
    for attempt in range(_REVISIONS):
        if remover is not None and has_through_roads(balancer.finest):
            far = attempt > 0 or float(np.ptp(loads)) > _UPHEAVAL
            draft = remover.reshaped(state, balancer.objective, _REVISING, far=far)
        else:
            draft = reshape(
                balancer.finest,
                state.copy(),
                balancer.objective,
                balancer.effort,
                coolings=_REVISING,
            )
        plan = (remover or balancer).finish(draft)
        left_home = (homes >= 0) & (balancer.fine.owners(plan.tidy()) != homes)
        moved = float(length[left_home].sum() / length.sum())
        scraps = remover.judged(plan).scraps if remover else 0
        attempts.append((scraps, moved, plan))
        if (moved <= usual and not scraps) or balancer.effort.past():
            break
    even_enough = min(balancer.shortfall(plan) for *_, plan in attempts) + _WORTH_MOVING
    attempts.sort(key=lambda attempt: attempt[:2])
    return next(plan for *_, plan in attempts if balancer.shortfall(plan) <= even_enough)


def _subdivided(instance: Instance, previous: Allocation | None = None) -> Subdivision:
    fine = subdivide(instance, previous)
    lines = np.count_nonzero(np.bincount(items_of(fine.instance), fine.instance.graph.length))
    if lines < instance.n_agents:
        things = "lines" if instance.units is None else "lines or groups of lines"
        flag = "--whole-lines" if instance.units is None else "--keep-whole"
        raise InputError(
            f"There are {instance.n_agents} agents, but only {lines} {things} that may not be cut. "
            f"Use fewer agents, or leave out {flag}."
        )
    return fine


def objective_for(instance: Instance, *, revising: bool, compactness: float = 1.0) -> Objective:
    """Return what annealing is to value, in a fresh plan or in the revision of one."""
    worth = 0.0 if instance.densities.alike else instance.sign * _MOST_WORTH ** (1 - compactness)
    if not revising:
        return Objective(common_load=worth)
    return Objective(worth, _REVISED_HANDOVERS, _REVISED_STREETS, _STAYING)


def _bound(instance: Instance, known: float | None) -> float:
    """Return the bound that is known, or else one that needs no proof."""
    if known is not None:
        return known
    if instance.densities.alike:
        return 1.0
    return 0.0 if instance.mode == "chore" else float(1 / instance.targets.max())
