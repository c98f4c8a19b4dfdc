"""Find the fewest equal zones of which none is larger than a given size."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from geocake.agents import MAX_AGENTS
from geocake.api.posing import pose
from geocake.api.solving import keeps
from geocake.errors import InputError
from geocake.progress import stage

if TYPE_CHECKING:
    from collections.abc import Callable

    from geocake.agents import Roster, ZoneSize
    from geocake.api.posing import Posed
    from geocake.api.solving import Solution, Solver
    from geocake.model import Allocation, Floats, Instance, Network

__all__ = ["fit_zone_size"]

_ROUNDING = 1e-9


def fit_zone_size(
    network: Network,
    template: Roster,
    size: ZoneSize,
    solver: Solver,
    start: Callable[[Posed], Allocation | None],
) -> tuple[Posed, Solution, dict[str, Any]]:
    """Try ever more zones like `template` until they fit, then bisect back to the fewest that do.

    `start` gives the previous allocation for a problem, if there is one. The last result is for
    the report.
    """
    limit = size.metres or size.amount or 0.0
    # Fixed lines name zones, which the single zone that is priced here would not cover.
    unfixed = solver.settings.copy()
    unfixed.pop("fixed", None)
    sizes, whole = _edge_sizes(pose(network, template, unfixed).instance, size)
    if whole > limit * (1 + _ROUNDING):
        raise InputError(
            f"--zone-size {size} is less than a line or point that can't be cut, which is "
            f"{whole:,.6g}{' m' * bool(size.metres)}. Give a larger size, or allow lines to be cut."
        )
    fewest = math.ceil(min(sizes.sum() / limit, 1e12) * (1 - _ROUNDING))
    if fewest > MAX_AGENTS:
        raise InputError(
            f"--zone-size {size} would take {fewest:,} zones, and the limit is {MAX_AGENTS:,}. "
            "Give a larger size. A bare number is an amount; a length needs its unit, as in 40km."
        )
    count, too_few, enough, best = fewest, fewest - 1, MAX_AGENTS + 1, None
    for attempt in range(2 * MAX_AGENTS.bit_length() + 2):
        stage(f"Trying {count:,} zones")
        posed = pose(network, template.repeated(count), solver.settings)
        solution, excess = _attempt(posed.instance, size, solver, start(posed))
        if excess <= 1 + _ROUNDING:
            enough, best = count, (posed, solution)
        else:
            too_few = count
        if enough - too_few <= 1:
            break
        ahead = max(count + 2**attempt, math.ceil(count * min(excess, 1.5)))
        count = (too_few + enough) // 2 if best else min(ahead, MAX_AGENTS)
    if best is None:
        raise InputError(
            f"No plan of up to {MAX_AGENTS:,} zones was found that keeps to --zone-size {size}. "
            "Give a larger size, or fewer requests."
        )
    return *best, {"limit": str(size), "fewest": fewest}


def _edge_sizes(instance: Instance, size: ZoneSize) -> tuple[Floats, float]:
    """Return the size of each edge, and of the largest that may not be cut."""
    sizes = instance.graph.length if size.metres else instance.densities.of(0)
    return sizes, 0.0 if instance.whole is None else float(sizes[instance.whole].max(initial=0))


def _attempt(
    instance: Instance, size: ZoneSize, solver: Solver, previous: Allocation | None
) -> tuple[Solution, float]:
    """Divide, and return the largest zone as a multiple of the size."""

    def excess(pieces: Allocation) -> float:
        held = _edge_sizes(instance, size)[0][pieces.edge] * (pieces.end - pieces.start)
        return float(np.bincount(pieces.agent, held).max() / (size.metres or size.amount or 1))

    solution = solver.solve(instance, previous)
    if instance.mode == "cake" and excess(solution.allocation) > 1 + _ROUNDING:
        # Raising the smallest zone puts no cap on the largest. Lowering the largest does.
        capped = solver.solve(replace(instance, mode="chore"), previous).allocation
        if keeps(instance, capped, solution.guarantee):
            solution = replace(solution, allocation=capped, fallback=None)
    return solution, excess(solution.allocation)
