"""Keep a plan's routes from outliving the zones that they were made for."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.report.routes import ROUTE_NOTES
from geocake.report.summary import summary_table

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geocake.export.layers import Layers

__all__ = ["steps_are_whole", "without_routes", "zones_digest"]

_FOR_DIRECTIONS = (
    "agent", "trip", "step", "serving", "street", "length_m", "seconds", "start_s",
    "turn", "crossing", "lefts", "rights", "line", "visit",
)  # fmt: skip


def zones_digest(pieces: GeoDataFrame) -> str:
    """Return a short digest of who has which lines, whatever the order of the rows."""
    agent, names = pd.factorize(pieces["agent"].astype(str), sort=True)
    rows = np.column_stack([agent, pieces.bounds.to_numpy()]).astype("<f8")
    digest = hashlib.sha256("\n".join(names).encode())
    digest.update(rows[np.lexsort(rows.T)].tobytes())
    return digest.hexdigest()[:16]


def steps_are_whole(layers: Layers) -> bool:
    """Tell whether the layer of routes still has every step that the report counted, in order."""
    due = pd.Series({route.name: route.distance_m for route in layers.report.routes})
    if layers.routes is None or layers.routes.empty:
        return not due.any()
    steps = layers.routes
    if steps.reindex(columns=_FOR_DIRECTIONS).isna().any(axis=None):
        return False
    by_agent = steps.groupby("agent")
    driven, due = by_agent["length_m"].sum().align(due, fill_value=0.0)
    return bool((steps["step"] == by_agent.cumcount() + 1).all() and np.allclose(driven, due))


def without_routes(layers: Layers) -> Layers:
    """Drop a plan's routes, with their figures and notes. Its verdict is left to the caller."""
    notes = [note for note in layers.report.notes if note.kind != ROUTE_NOTES]
    report = replace(layers.report, routes=[], driving=None, notes=notes)
    return replace(layers, routes=None, unserved=None, report=report, summary=summary_table(report))
