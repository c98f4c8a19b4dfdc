"""Find the fewest equal zones of which none is larger than a given size."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from geocake.agents import MAX_AGENTS
from geocake.errors import InputError
from geocake.planning.previous import start_of
from geocake.planning.problem import set_up
from geocake.planning.solving import keeps
from geocake.progress import stage

if TYPE_CHECKING:
    from geocake.agents import Roster, ZoneSize
    from geocake.model import Allocation, Floats, Instance, Network
    from geocake.options.table import Settings
    from geocake.planning.previous import Previous
    from geocake.planning.problem import PlanningProblem
    from geocake.planning.solving import Solution, Solver

__all__ = ["fit_zone_size"]

_FITS = 1 + 1e-9


def fit_zone_size(
    network: Network, template: Roster, size: ZoneSize, solver: Solver, previous: Previous | None
) -> tuple[PlanningProblem, Solution, dict[str, Any]]:
    """Try ever more zones like `template` until they fit, then bisect back to the fewest that do.

    The last result is for the report.
    """
    fewest = _fewest(network, template, size, solver.settings)
    sizing = {"limit": str(size), "fewest": fewest}
    if previous and (count := previous.zones_for(sizing)):
        problem = set_up(network, template.repeated(count), solver.settings)
        standing = previous.standing(problem, solver.settings)
        if standing and _excess(problem.instance, size, standing) <= _FITS:
            return problem, solver.solve(problem.instance, standing, standing=standing), sizing

    count, too_few, enough, best = fewest, fewest - 1, MAX_AGENTS + 1, None
    for attempt in range(2 * MAX_AGENTS.bit_length() + 2):
        stage(f"Trying {count:,} zones")
        problem = set_up(network, template.repeated(count), solver.settings)
        solution = _attempt(problem.instance, size, solver, start_of(previous, problem))
        if (excess := _excess(problem.instance, size, solution.allocation)) <= _FITS:
            enough, best = count, (problem, solution)
        else:
            too_few = count
        if enough - too_few <= 1 or (best and not solver.time_left):
            break
        ahead = max(count + 2**attempt, math.ceil(count * min(excess, 1.5)))
        count = (too_few + enough) // 2 if best else min(ahead, MAX_AGENTS)
    if best is None:
        raise InputError(
            f"No plan of up to {MAX_AGENTS:,} zones was found that keeps to --zone-size {size}. "
            "Give a larger size, or fewer requests."
        )
    return *best, sizing


def _fewest(network: Network, template: Roster, size: ZoneSize, settings: Settings) -> int:
    """Return how many zones the total alone needs, or refuse a size that can't be kept to."""
    unfixed = settings.copy()
    unfixed.pop("fixed", None)  # Fixed lines name zones, and only one is priced here.
    instance = set_up(network, template, unfixed).instance
    sizes = _edge_sizes(instance, size)
    if instance.whole is not None and (uncut := sizes[instance.whole].max(initial=0)) > _FITS:
        raise InputError(
            f"A line or point that can't be cut is {uncut:,.3g} times --zone-size {size}. "
            "Give a larger size, or allow lines to be cut."
        )
    fewest = math.ceil(min(float(sizes.sum()), 1e12) / _FITS)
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


def _excess(instance: Instance, size: ZoneSize, pieces: Allocation) -> float:
    """Return the largest zone as a multiple of the size."""
    held = _edge_sizes(instance, size)[pieces.edge] * (pieces.end - pieces.start)
    return float(np.bincount(pieces.agent, held).max())


def _attempt(
    instance: Instance, size: ZoneSize, solver: Solver, previous: Allocation | None
) -> Solution:
    solution = solver.solve(instance, previous)
    if instance.mode == "cake" and _excess(instance, size, solution.allocation) > _FITS:
        # Raising the smallest zone puts no cap on the largest. Lowering the largest does.
        capped = solver.solve(replace(instance, mode="chore"), previous).allocation
        if keeps(instance, capped, solution.guarantee):
            return replace(solution, allocation=capped, fallback=None)
    return solution
