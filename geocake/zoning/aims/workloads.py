"""Even out several workloads at once, and leave nobody with envy."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.progress import stage
from geocake.zoning.aims.sliding import slide_all
from geocake.zoning.aims.wedges import flattened, wedges
from geocake.zoning.aims.workbench import Workbench
from geocake.zoning.annealing.annealer import Cooling
from geocake.zoning.multilevel.coarsen import coarsen
from geocake.zoning.multilevel.refine import anneal_best, coarsest_size, descend
from geocake.zoning.multilevel.seeds import landmark_distances, mismatch, rematch

if TYPE_CHECKING:
    from geocake.model import Allocation
    from geocake.zoning.aims.ledger import Ledger
    from geocake.zoning.annealing.annealer import Objective
    from geocake.zoning.annealing.state import State
    from geocake.zoning.effort import Effort
    from geocake.zoning.multilevel.level import Level

NO_ENVY = 5e-5
"""Less envy than this does not show in a report."""

_EVEN = 2e-3
"""A worst load this near to the best that was found is not worth a worse shape."""

_HANDOVERS = 0.025
_STREETS = 7.0
"""A zone can meet a workload by reaching along main roads into the next, so handovers count for
more than in a plain plan. A split street is worth about the same: fewer of these dearer ones."""

_COMPACT = 1.15
"""With more travel than this times the fair plan's, it is worth looking for another layout."""

_COARSE = Cooling(rounds=150, sweeps=3.0, heat=(1.0, 0.08), stiffness=(0.01, 0.4))
_FINE = Cooling(rounds=24, sweeps=4.0, heat=(0.6, 0.06), stiffness=(0.01, 0.4), survey_every=6)
_LAST = Cooling(rounds=40, sweeps=4.0, heat=(0.3, 0.05), stiffness=(0.05, 5.0), survey_every=20)
"""Prices have further to go than for one load, so these are longer than for a plain plan."""

_UNCUT = _LAST._replace(rounds=80, stiffness=(0.05, 100.0))
"""Where lines may not be cut, annealing has to finish the balance itself."""

_LAYOUTS = 8
_LAYOUTS_KEPT = 4
"""How many layouts of wedges are annealed on the coarsest level, and how many go further."""

_ATTEMPTS = (4, 16)
_ATTEMPT_ITEMS = 8_000
"""While the aims are missed, there is an attempt for each time that the network's items fit in the
last figure, within these limits."""

_DEADLINE = 0.7
"""The share of a time limit after which no attempt begins."""


def even_out(
    ledger: Ledger,
    fair: Allocation,
    objective: Objective,
    previous: Allocation | None,
    bound: float,
    effort: Effort,
) -> Allocation:
    """Bend a plan that is fair in the main amount until it meets the ledger too, or comes nearest.

    `bound` is a worst load that no plan can beat, and `previous` a plan to stay close to.
    """
    instance = ledger.instance

    def meets_aims(plan: Allocation, even: float = _EVEN) -> bool:
        is_even = instance.workloads is None or abs(ledger.worst(plan) - bound) < even
        return is_even and ledger.envy(plan) < NO_ENVY

    if meets_aims(fair, _EVEN / 2):
        return fair
    stage("Looking for zones with no envy" if ledger.envy_free else "Evening out the workloads")
    if previous is None:
        objective = objective._replace(handovers=_HANDOVERS, streets=_STREETS)
    bench = Workbench.of(ledger, objective, previous, effort)
    compact = bench.drafted(fair)
    is_uncut = instance.units is not None or instance.whole is not None
    may_redraw = previous is None and not instance.tied.any()
    n_attempts = np.clip(_ATTEMPT_ITEMS // len(bench.finest.length), *_ATTEMPTS)
    plans: list[Allocation] = []
    start = fair
    least_travel = np.inf
    for attempt in range(n_attempts):
        if attempt % 2 and may_redraw:
            state = bench.worked(compact, lambda *on: _from_wedges(bench, *on), far=True)
        else:
            state = bench.reshaped(bench.drafted(start) if attempt else compact, (_COARSE, _FINE))
        draft = bench.finished(state, _UNCUT if is_uncut else _LAST)
        plans.append(slide_all(ledger, draft, effort, near=bench.near))
        start = _evenest(ledger, plans)[0]
        least_travel = min(least_travel, state.travel.sum())
        is_compact = attempt > 0 and least_travel < _COMPACT * compact.travel.sum()
        if ((is_compact or not may_redraw) and meets_aims(start)) or effort.past(_DEADLINE):
            break
    if not meets_aims(start):  # On a small or sparse network, only its exact cuts may be good.
        plans.append(slide_all(ledger, fair, effort, near=bench.near))
    plans = _evenest(ledger, plans)
    shapes = bench.shapes(plans)
    return plans[min(range(len(plans)), key=lambda k: (shapes[k].scraps, shapes[k].energy))]


def _evenest(ledger: Ledger, plans: list[Allocation]) -> list[Allocation]:
    """Return the plans with the least envy and, of those, about the best worst load, in order."""
    envy = np.array([ledger.envy(plan) for plan in plans])
    badness = ledger.instance.sign * np.array([ledger.worst(plan) for plan in plans])
    badness[envy > max(NO_ENVY, envy.min() + NO_ENVY / 10)] = np.inf
    order = np.argsort(badness, kind="stable")
    return [plans[k] for k in order if badness[k] < badness.min() + _EVEN]


def _from_wedges(bench: Workbench, level: Level, old: State) -> State:
    """Draw zones afresh, as wedges, and carry the best layouts down to the level."""
    effort = bench.effort
    objective = bench.objective
    n = len(old.size)
    steps = coarsen(level, coarsest_size(n), effort)
    top = steps[-1].level if steps else level
    xy = flattened(landmark_distances(top, effort.rng))
    rivals = []
    for _ in range(_LAYOUTS):
        state = wedges(top, xy, old.size, effort.rng)
        if objective.common_load or len(top.yards.remoteness):
            rematch(state, mismatch(top, state, objective.common_load), np.arange(n))
        state.price[:] = objective.common_load
        rivals.append(state.tallying(top))
    # The first run sets the second's scale.
    draft = _COARSE._replace(rounds=_COARSE.rounds // 4)
    rivals = anneal_best(top, rivals, objective, draft, effort, keep=_LAYOUTS_KEPT)
    rivals = anneal_best(top, rivals, objective, _COARSE, effort, keep=2)
    return descend(level, steps, rivals, objective, effort, _FINE)[0]
