"""Find the gates and bollards that stop a vehicle."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.model.cutting import split_edges
from geocake.sources.geometry.grouping import index, starts, within
from geocake.sources.roads.access import (
    TRUCK_HEIGHT_M,
    Access,
    height_m,
    read_access,
    stated_access,
)
from geocake.sources.roads.strands import find_strands
from geocake.sources.roads.tags import MODES, RoadTags

if TYPE_CHECKING:
    from geocake.model import Floats, Ints, Network
    from geocake.model.driving import Vehicle
    from geocake.sources.roads.strands import Strands

_SAME_PLACE_DEGREES = 2e-7  # About 2 cm: twice as far as merging moves a vertex.

_STOP_ALL = {"wall", "fence", "hedge", "retaining_wall", "ditch", "debris"}
_STOP_BICYCLES = _STOP_ALL | {"stile", "turnstile", "full-height_turnstile", "kissing_gate"}
# Any other barrier stops a motor vehicle.
_PASSED_BY_MOTORS = {
    "no", "entrance", "gate", "lift_gate", "swing_gate", "sliding_gate", "sliding_beam",
    "bump_gate", "hampshire_gate", "cattle_grid", "toll_booth", "border_control", "sally_port",
    "height_restrictor", "arch", "kerb", "spikes", "checkpoint", "coupure",
}  # fmt: skip


def with_barrier_nodes(
    network: Network, *, vehicle: Vehicle = "car"
) -> tuple[Network, Ints, Floats, Floats]:
    """Cut edges where a barrier stops the vehicle, so that it can serve each side and turn round.

    Returns
    -------
    network
        The same lines with more edges. Nodes keep their numbers, and edges their order.
    parent, start, end
        For each new edge, the edge that it was part of, and the fractions of that which it spans.
    """
    tags = RoadTags(network)
    strands = find_strands(network)
    edge, at = stopping_places(network, tags, strands, read_access(tags, vehicle), vehicle)
    inner = (at > 0) & (at < 1)
    count = network.graph.n_edges
    if not inner.any():
        return network, np.arange(count), np.zeros(count), np.ones(count)
    cuts = np.unique(np.c_[edge[inner], at[inner]], axis=0)
    finer, _, parent = split_edges(network, cuts[:, 0].astype(np.int64), cuts[:, 1])
    follows_cut = np.flatnonzero(~starts(parent))
    start = np.zeros(len(parent))
    end = np.ones(len(parent))
    start[follows_cut] = end[follows_cut - 1] = cuts[:, 1]
    return finer, parent, start, end


def stopping_places(
    network: Network, tags: RoadTags, strands: Strands, access: Ints, vehicle: Vehicle
) -> tuple[Ints, Floats]:
    """Return the edge and the fraction of each place that the vehicle can't pass.

    `access` is that of each feature. A private gate opens for a private line that is to be served.
    """
    lines = network.lines
    level = np.array([_passage(barrier.tags, vehicle) for barrier in tags.barriers], dtype=int)
    shut = np.flatnonzero(level < Access.OPEN)
    if lines.lonlat is None or not len(shut):
        return np.empty(0, np.int64), np.empty(0)
    places = np.array([barrier[:2] for barrier in tags.barriers])[shut]
    barrier, vertex = within(index(lines.lonlat), places, np.full(len(shut), _SAME_PLACE_DEGREES))
    edge = np.searchsorted(lines.offsets, vertex, side="right") - 1

    has_business = np.zeros(network.graph.n_edges, dtype=bool)
    has_business[strands.edge[access[strands.row].max(axis=1) == Access.PRIVATE]] = True
    has_business &= ~network.graph.through
    opened = (level[shut[barrier]] == Access.PRIVATE) & np.isin(
        barrier, barrier[has_business[edge]]
    )
    stops = ~opened & ~network.is_link[edge]
    return edge[stops], lines.along[vertex[stops]]


def _passage(tags: dict[str, str], vehicle: Vehicle) -> int:
    """Return the `Access` through a barrier. Its tags for access win over its kind."""
    if vehicle == "truck" and height_m(tags.get("maxheight", "")) < TRUCK_HEIGHT_M:
        return Access.CLOSED
    for key in (*reversed(MODES[vehicle]), "access"):
        if (stated := stated_access(tags.get(key, ""))) >= 0:
            return stated
    kind = tags.get("barrier", "")
    if vehicle in {"car", "truck"}:
        passes = kind in _PASSED_BY_MOTORS or tags.get("bollard") == "rising"
    else:
        passes = kind not in (_STOP_BICYCLES if vehicle == "bicycle" else _STOP_ALL)
    if not passes:
        return Access.CLOSED
    return Access.PRIVATE if tags.get("locked") == "yes" else Access.OPEN
