"""Settle who drives to each outlying patch, before the rest of the network is shared out."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.model import Allocation
from geocake.model.bridges import shortest_paths

if TYPE_CHECKING:
    from geocake.model import Floats, Instance, Ints
    from geocake.planning.routes.dispatcher import Dispatcher
    from geocake.planning.routes.estimates import TimeEstimate

__all__ = ["with_outliers_fixed"]

_ROOM = 0.97  # A first draft wastes time, so a fair part of it is more than a fair part will be.
_CANDIDATES = 3


def with_outliers_fixed(
    estimate: TimeEstimate, dispatcher: Dispatcher, draft: Allocation, fair_s: Floats
) -> Instance:
    """Fix each outlying patch, the furthest first, to a crew that goes that way or has the time.

    A revision that handed such a patch on would upset both zones by far more than its estimate.
    """
    instance = estimate.instance
    graph = instance.graph
    holder = np.full(graph.n_edges, -1)
    busy_s = np.zeros(instance.n_agents)
    patches, first = np.unique(estimate.outlier, return_index=True)
    for patch in patches[np.argsort(-estimate.round_trip[first], kind="stable")]:
        edges = np.flatnonzero(estimate.outlier == patch)
        if patch < 0 or _is_spoken_for(instance, edges):
            continue
        agents = _candidates(instance, draft, holder, edges)
        lines = Allocation.from_owners(np.zeros_like(holder))
        zones = {
            each: lines.take((holder == each) | (estimate.outlier == patch)) for each in agents
        }
        seconds = np.array([drive.seconds for drive in dispatcher.drive_each(zones, quick=True)])
        allowed = np.maximum(_ROOM * fair_s[agents], busy_s.max())
        over = (seconds - allowed).clip(min=0)
        # A crew with no depot pays for the drive only once it has other lines too.
        has_yet_to_drive = [
            dispatcher.crews[each].depot < 0 and not busy_s[each] for each in agents
        ]
        drive_s = np.multiply(has_yet_to_drive, estimate.round_trip[edges[0]] * fair_s.mean())
        chosen = np.lexsort((seconds + drive_s - busy_s[agents], over))[0]
        holder[edges] = agents[chosen]
        busy_s[agents[chosen]] = seconds[chosen]
    if not (holder >= 0).any():
        return instance
    return replace(
        instance, fixed=holder if instance.fixed is None else np.maximum(holder, instance.fixed)
    )


def _candidates(instance: Instance, draft: Allocation, holder: Ints, edges: Ints) -> list[int]:
    """Return the nearest agents that hold outlying patches, and the nearest that holds none."""
    graph = instance.graph
    away = shortest_paths(graph, graph.tail[edges], graph.distance)[0][graph.tail]
    fixed = np.flatnonzero(holder >= 0)
    busy = list(dict.fromkeys(holder[fixed[np.argsort(away[fixed], kind="stable")]].tolist()))
    nearest = dict.fromkeys(draft.agent[np.argsort(away[draft.edge], kind="stable")].tolist())
    return busy[:_CANDIDATES] + [agent for agent in nearest if agent not in busy][:1]


def _is_spoken_for(instance: Instance, edges: Ints) -> bool:
    """Tell whether any request bears on who gets some edges."""
    asked = [ask[edges] >= 0 for ask in (instance.fixed, instance.units) if ask is not None]
    if instance.barred is not None:
        asked.append(instance.barred[:, instance.densities.kind[edges]])
    if instance.depots is not None:
        ends = np.r_[instance.graph.tail[edges], instance.graph.head[edges]]
        asked.append(np.isin(ends, instance.depots))
    return any(each.any() for each in asked)
