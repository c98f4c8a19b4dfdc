"""The summary of a plan: its report as a table with one row per agent."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from geocake.report.report import Report
    from geocake.report.routes import RouteFigures

__all__ = ["summary_table"]


def summary_table(report: Report) -> pd.DataFrame:
    """Return each agent's figures, and those of its route if the plan has routes."""
    rows = [dict(vars(agent)) for agent in report.agents]
    for row, route in zip(rows, report.routes, strict=False):
        row.update(_route_columns(route))
    return pd.DataFrame(rows)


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
