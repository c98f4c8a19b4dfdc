"""Find the fewest equal zones of which none is larger than a given size."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from geocake.agents import MAX_AGENTS
from geocake.errors import InputError
from geocake.notes import Note, record, trial
from geocake.planning.previous import set_up_from, start_of
from geocake.planning.problem import set_up
from geocake.planning.solving import keeps
from geocake.progress import stage
from geocake.report import ZoneSizing

if TYPE_CHECKING:
    from collections.abc import Mapping

    from geocake.agents import Roster, ZoneSize
    from geocake.model import Allocation, Floats, Instance, Network
    from geocake.options.table import WorkSettings
    from geocake.planning.previous import Previous
    from geocake.planning.problem import PlanningProblem
    from geocake.planning.solving import Solution, Solver

__all__ = ["SizedPlan", "fit_zone_size"]

_FITS = 1 + 1e-9  # A zone fits if it is over the size by no more than rounding.

# One zone far over the size is often a single dead end, which says little of how many are needed.
_MOST_GROWTH = 1.5

# Steps double on the way up and halve on the way back, so each way takes a logarithm's worth.
_MOST_ATTEMPTS = 2 * MAX_AGENTS.bit_length() + 2

_COUNTLESS = 1e12  # Stands in for an infinite number of zones, in the message that refuses it.


class SizedPlan(NamedTuple):
    """The problem with the number of zones that was settled on, and its plan."""

    problem: PlanningProblem
    solution: Solution
    sizing: ZoneSizing


def fit_zone_size(
    network: Network,
    template: Roster,
    size: ZoneSize,
    work: WorkSettings,
    solver: Solver,
    previous: Previous | None,
    aims: Mapping[str, Any],
) -> SizedPlan:
    """Try ever more zones like `template` until they fit, then bisect back to the fewest."""
    fewest = _fewest(network, template, size, work)
    sizing = ZoneSizing(limit=str(size), fewest=fewest)
    if previous and (count := previous.zones_for(sizing)):
        with trial() as notes:
            problem = set_up_from(previous, network, template.repeated(count), work)
            standing = previous.standing(problem, aims)
        if standing and _largest_zone(problem.instance, size, standing) <= _FITS:
            record(notes)
            solution = solver.solve(problem.instance, standing, standing=standing)
            return SizedPlan(problem, solution, sizing)

    count = fewest
    too_few = fewest - 1
    enough = MAX_AGENTS + 1
    best = None
    notes_of_best: list[Note] = []
    for attempt in range(_MOST_ATTEMPTS):
        stage(f"Trying {count:,} zones")
        with trial() as notes:
            problem = set_up_from(previous, network, template.repeated(count), work)
            solution = _attempt(problem.instance, size, solver, start_of(previous, problem))
        largest = _largest_zone(problem.instance, size, solution.allocation)
        if largest <= _FITS:
            enough = count
            best = SizedPlan(problem, solution, sizing)
            notes_of_best = notes
        else:
            too_few = count
        if enough - too_few <= 1 or (best and not solver.time_left):
            break
        if best:
            count = (too_few + enough) // 2
        else:
            ahead = max(count + 2**attempt, math.ceil(count * min(largest, _MOST_GROWTH)))
            count = min(ahead, MAX_AGENTS)
    if best is None:
        raise InputError(
            f"No plan of up to {MAX_AGENTS:,} zones was found within --zone-size {size}. "
            "Give a larger size, or fewer requests."
        )
    record(notes_of_best)
    return best


def _fewest(network: Network, template: Roster, size: ZoneSize, work: WorkSettings) -> int:
    """Return how many zones the total alone needs, or refuse a size that no plan can meet."""
    # Fixed lines name zones, and only one zone is priced here.
    with trial():
        instance = set_up(network, template, replace(work, fixed=None)).instance
    sizes = _edge_sizes(instance, size)
    if instance.whole is not None and (uncut := sizes[instance.whole].max(initial=0)) > _FITS:
        raise InputError(
            f"A line or point that can't be cut is {uncut:,.3g} times --zone-size {size}. "
            "Give a larger size, or allow lines to be cut."
        )
    fewest = math.ceil(min(float(sizes.sum()), _COUNTLESS) / _FITS)
    if fewest > MAX_AGENTS:
        raise InputError(
            f"--zone-size {size} would take {fewest:,} zones, and the limit is {MAX_AGENTS:,}. "
            "Give a larger size. A bare number is an amount; a length needs its unit, as in 40km."
        )
    return fewest


def _edge_sizes(instance: Instance, size: ZoneSize) -> Floats:
    """Return each edge as a multiple of the size."""
    if size.amount:
        return instance.densities.of(0) / size.amount
    return instance.graph.length / (size.metres or math.inf)


def _largest_zone(instance: Instance, size: ZoneSize, pieces: Allocation) -> float:
    """Return the largest zone as a multiple of the size."""
    held = _edge_sizes(instance, size)[pieces.edge] * (pieces.end - pieces.start)
    return float(np.bincount(pieces.agent, held).max())


def _attempt(
    instance: Instance, size: ZoneSize, solver: Solver, previous: Allocation | None
) -> Solution:
    solution = solver.solve(instance, previous)
    if instance.mode == "cake" and _largest_zone(instance, size, solution.allocation) > _FITS:
        # Raising the smallest zone puts no cap on the largest. Lowering the largest does.
        capped = solver.solve(replace(instance, mode="chore"), previous).allocation
        if keeps(instance, capped, solution.guarantee):
            return replace(solution, allocation=capped, fallback=None)
    return solution
