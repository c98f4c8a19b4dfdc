"""The summary of a plan: its report as a table with one row per agent."""

from __future__ import annotations

import math
import re
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from geocake.report.report import Report
    from geocake.report.routes import RouteFigures

__all__ = ["summary_table", "workload_columns"]

_LONGEST_NAME = 40


def summary_table(report: Report) -> pd.DataFrame:
    """Return each agent's figures, with its further loads and its route's, if the plan has any."""
    rows = [dict(vars(agent)) for agent in report.agents]
    for column, workload in zip(workload_columns(report), report.workloads, strict=True):
        for row, load, amount in zip(rows, workload.loads, workload.amounts, strict=True):
            row.update({f"load_{column}": load, f"amount_{column}": amount})
    for row, route in zip(rows, report.routes, strict=False):
        row.update(_route_columns(route))
    return pd.DataFrame(rows)


def workload_columns(report: Report) -> list[str]:
    """Return what follows ``load_`` and ``amount_`` in the columns of each further workload."""
    columns: list[str] = []
    for number, workload in enumerate(report.workloads, 1):
        words = re.sub(r"\W+", "_", workload.name.lower())[:_LONGEST_NAME].strip("_")
        columns.append(words if words and words not in columns else f"{words}_{number}")
    return columns


def _route_columns(route: RouteFigures) -> dict[str, Any]:
    return {
        "route_m": route.distance_m,
        "deadhead_m": route.deadhead_m,
        "route_s": route.seconds,
        "route_bound_s": math.nan if route.bound_s is None else route.bound_s,
        "u_turns": route.u_turns,
        "trips": len(route.trips),
        "shifts": route.n_shifts,
        "unserved_m": route.unserved_m,
    }
