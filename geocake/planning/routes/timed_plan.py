"""The stages of ``--balance time``, and of a ``--zone-size`` that is a time."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.agents import MAX_AGENTS
from geocake.audit import audit
from geocake.certificate import certify
from geocake.errors import InputError
from geocake.notes import record, trial, warn
from geocake.planning.assembly import assemble_plan, refuse_faults
from geocake.planning.previous import set_up_from, start_of
from geocake.planning.reporting import Findings
from geocake.planning.routes.attaching import TIME_GUARANTEE, with_routes
from geocake.planning.routes.dispatcher import Dispatcher
from geocake.planning.routes.equal_time import EqualTime
from geocake.planning.routes.remote import RoundTrips
from geocake.planning.solving import Solution
from geocake.progress import phase, stage
from geocake.report import ZoneSizing
from geocake.units import duration

if TYPE_CHECKING:
    from collections.abc import Callable

    from geocake.agents import Roster, ZoneSize
    from geocake.export.layers import Layers
    from geocake.model import Network
    from geocake.notes import Note
    from geocake.options.table import WorkSettings
    from geocake.planning.previous import Previous
    from geocake.planning.problem import PlanningProblem
    from geocake.planning.reporting import RunFacts
    from geocake.planning.routes.equal_time import TimedZones
    from geocake.planning.routes.terms import DrivingTerms
    from geocake.planning.solving import Solver

__all__ = ["timed_plan"]

_MOST_COUNTS = 12  # Each count of zones that is tried costs a whole division.
_DRAFT_SLACK = 1.04  # Trades and thorough routes seldom save more than this of a draft's total.


class _Draft(NamedTuple):
    """A division among some number of crews that has yet to be finished, with its notes."""

    problem: PlanningProblem
    search: EqualTime
    zones: TimedZones
    notes: list[Note]
    stands: bool = False

    def finished(self) -> TimedZones:
        """Return the final zones. A previous plan that `stands` is final already."""
        return self.zones if self.stands else self.search.finish(self.zones)


def timed_plan(
    network: Network,
    roster: Roster,
    size: ZoneSize | None,
    work: WorkSettings,
    terms: DrivingTerms,
    solver: Solver,
    previous: Previous | None,
    run: RunFacts,
) -> Layers:
    """Divide by route time, among the agents or among as few like `roster` as `size` allows."""

    def draft_for(crews: Roster) -> _Draft:
        with trial() as notes:
            problem = set_up_from(previous, network, crews, work)
            search = EqualTime(problem, Dispatcher.of(problem, terms), solver)
            start = start_of(previous, problem)
            saved_loads = previous.time_loads(crews.names) if previous else None
            if start and saved_loads and (standing := search.standing(start, saved_loads)):
                return _Draft(problem, search, standing, notes, stands=True)
            return _Draft(problem, search, search.draft(start), notes)

    if work.points is not None:
        warn("points", "--points count in the amounts, but add no time to the routes.")
    sizing = None
    if size is None:
        draft = draft_for(roster)
        zones = draft.finished()
    elif size.seconds is None:
        raise InputError("With --balance time, --zone-size must be a time, such as 3h.")
    else:
        draft, zones, fewest = _fewest_zones(lambda n: draft_for(roster.repeated(n)), size.seconds)
        sizing = ZoneSizing(limit=str(size), fewest=fewest)
    record(draft.notes)

    phase("Auditing", 0.7, 0.8)
    problem = draft.problem
    allocation = zones.allocation
    refuse_faults(audit(problem.instance, allocation))
    findings = Findings(
        changes=previous.changes(problem, allocation) if previous else None,
        zone_size=sizing,
        template=None if size is None else roster,
    )
    solution = Solution(allocation, TIME_GUARANTEE, certify(problem.instance))
    layers = assemble_plan(problem, solution, findings, run)
    layers = with_routes(layers, draft.search.dispatcher, zones.drives)
    return previous.with_edits_marked(layers, problem, allocation) if previous else layers


def _fewest_zones(
    draft_for: Callable[[int], _Draft], limit_s: float
) -> tuple[_Draft, TimedZones, int]:
    """Find the fewest zones whose routes fit, and how many the serving alone would need."""
    whole = draft_for(1)
    fewest = _fewest_possible(whole, limit_s)
    too_few = fewest - 1
    best = None
    count = max(fewest, math.ceil(whole.zones.seconds.sum() / _DRAFT_SLACK / limit_s))
    for _ in range(_MOST_COUNTS):
        count = min(count, MAX_AGENTS)
        stage(f"Trying {count:,} zones")
        draft = whole if count == 1 else draft_for(count)
        zones = draft.zones
        may_fit = zones.seconds.mean() <= limit_s * _DRAFT_SLACK
        if may_fit:
            zones = draft.finished()
        if may_fit and zones.seconds.max() <= limit_s:
            best = (draft, zones, fewest)
        else:
            too_few = count
        enough = len(best[1].drives) if best else MAX_AGENTS + 1
        if enough - too_few <= 1:
            break
        # The routes of this count tell best how many are needed, since all drive to their zones.
        needed = math.ceil(count * zones.seconds.max() / limit_s)
        if not (best or may_fit):
            needed = math.ceil(zones.seconds.sum() / limit_s)
        count = min(max(needed, too_few + 1), enough - 1)
    if best is None:
        raise InputError(
            f"No plan was found in which every route takes at most {duration(limit_s)}, even with "
            f"{too_few:,} zones. Give a larger --zone-size, a nearer depot, or fewer requests."
        )
    return best


def _fewest_possible(whole: _Draft, limit_s: float) -> int:
    """Return how many crews the serving alone needs, or refuse a limit that no plan can meet."""
    dispatcher = whole.search.dispatcher
    (drive,) = whole.zones.drives
    if remote := RoundTrips(dispatcher).remotest(np.array([limit_s]), [drive]):
        raise InputError(
            f"It takes at least {duration(remote.seconds)} to serve {remote.place} and come back, "
            f"which is more than {duration(limit_s)}. Give a larger --zone-size or a nearer "
            "depot, or leave that line out with --where."
        )
    serving_s = dispatcher.service_seconds(drive.crew)[drive.work.edge[~drive.unserved]].sum()
    fewest = max(math.ceil(serving_s / limit_s), 1)
    if fewest > MAX_AGENTS:
        raise InputError(
            f"Routes of {duration(limit_s)} would take {fewest:,} zones, and the limit is "
            f"{MAX_AGENTS:,}. Give a larger --zone-size."
        )
    return fewest
