"""Run a divider and score its plan. Every tool is scored by the same code, geocake's audit."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from geocake import zoning
from geocake.audit import audit, measure
from geocake.options.table import SearchSettings
from geocake.planning.solving import Solver

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.audit import Measures
    from geocake.model import Allocation, Instance

FIGURES = ("load", "travel", "handovers", "splits", "broken", "seconds")


@dataclass(frozen=True, eq=False)
class Score:
    """A plan and its figures.

    `broken` counts zones that are empty or in several parts, and `faults` all that the audit found.
    `bound` is the certificate's, for a plan by geocake.
    """

    allocation: Allocation
    measures: Measures
    load: float
    travel: float
    handovers: float
    splits: float
    broken: float
    faults: int
    seconds: float
    bound: float | None = None


def score(
    instance: Instance, allocation: Allocation, seconds: float, bound: float | None = None
) -> Score:
    """Measure and audit a plan."""
    found = measure(instance, allocation)
    return Score(
        allocation,
        found,
        load=found.worst_load,
        travel=found.mean_travel_m,
        handovers=found.handovers,
        splits=found.split_lines,
        broken=int((found.parts != 1).sum()),
        faults=len(audit(instance, allocation)),
        seconds=seconds,
        bound=bound,
    )


def solve(instance: Instance, **options: Any) -> Score:
    """Divide as ``--method auto`` does. The time includes the certificate, but no compiling."""
    zoning.prepare()
    solver = Solver(SearchSettings(**options))
    began = time.perf_counter()
    solution = solver.solve(instance, None)
    seconds = time.perf_counter() - began
    return score(instance, solution.allocation, seconds, solution.certificate.bound)


def median(scores: Sequence[Score]) -> Score:
    """Return the median of each figure over several seeds, with the first seed's plan."""
    figures = {name: float(np.median([getattr(one, name) for one in scores])) for name in FIGURES}
    return Score(**(vars(scores[0]) | figures))
