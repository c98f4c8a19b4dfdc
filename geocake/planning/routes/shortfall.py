"""Work out why routes leave lines out or turn round in mid-street, for the verdict."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from geocake.export import shapes
from geocake.model import Allocation
from geocake.model.groups import components
from geocake.report.routes import AreaEdge, LeftOut, StrandedDepot
from geocake.routing import reach
from geocake.sources.topology.parts import SNAPS_TO_TRY_M

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from geocake.model import Bools, Floats, Ints, Network
    from geocake.model.driving import Roads
    from geocake.planning.routes.dispatcher import Dispatcher, Drive

__all__ = ["area_edge", "left_out"]

_STRANDED = 0.5
"""A depot is to blame if its crew serves less than this part of what it could from elsewhere."""

_SNAP_WORTH_ADVICE = 0.1
"""The part of the detached length that a snap must join to be worth suggesting."""

_NEARLY_ALL = 0.8


class _Causes(NamedTuple):
    """For each edge of a crew's work, whether it is left out for each cause. At most one holds."""

    closed: Bools
    depot: Bools
    apart: Bools


def left_out(dispatcher: Dispatcher, drives: Sequence[Drive]) -> LeftOut:
    """Share the unserved length among its causes."""
    if not any(drive.unserved.any() for drive in drives):
        return LeftOut()
    part = _parts(dispatcher.roads)
    causes = [_causes(dispatcher, drive, part) for drive in drives]
    pairs = list(zip(drives, causes, strict=True))
    apart_m = sum(float(drive.work.served_m[cause.apart].sum()) for drive, cause in pairs)
    return LeftOut(
        closed_m=sum(float(drive.work.served_m[cause.closed].sum()) for drive, cause in pairs),
        apart_m=apart_m,
        snap_m=_useful_snap(dispatcher, pairs, part, apart_m),
        depots=list(_stranded_depots(dispatcher, pairs, part)),
    )


def _drivable(roads: Roads) -> Bools:
    return np.asarray(roads.open[::2] | roads.open[1::2])


def _parts(roads: Roads) -> Ints:
    """Label the nodes that the vehicle's lines join, whatever their directions."""
    graph, usable = roads.graph, _drivable(roads)
    return components(graph.n_nodes, graph.tail[usable], graph.head[usable])


def _start(roads: Roads, drive: Drive) -> Ints:
    """Return the node at which a route starts, or nothing if it has neither steps nor depot."""
    depot = drive.crew.depot
    return np.array([depot]) if depot >= 0 else roads.origin[drive.replay.route.arc[:1]]


def _causes(dispatcher: Dispatcher, drive: Drive, part: Ints) -> _Causes:
    roads, work = dispatcher.roads, drive.work
    closed = ~_drivable(roads)[work.edge]
    depot = np.zeros_like(closed)
    if drive.crew.depot >= 0 and drive.unserved.any():
        beyond = reach(dispatcher.turns, work, replace(drive.crew, depot=-1))
        possible = ~np.isin(work.edge, beyond.arc // 2)
        if work.served_m[~drive.unserved].sum() < _STRANDED * work.served_m[possible].sum():
            depot = possible & drive.unserved
    start = _start(roads, drive)
    elsewhere = ~np.isin(part[roads.graph.tail[work.edge]], part[start])
    # What lies beyond a stranded depot's part may be well joined to the rest of the zone.
    if depot.any():
        main = part[roads.graph.tail[work.edge[depot][0]]]
        elsewhere = part[roads.graph.tail[work.edge]] != main
    has_home = len(start) > 0
    return _Causes(closed, depot, drive.unserved & elsewhere & ~closed & ~depot & has_home)


def _stranded_depots(
    dispatcher: Dispatcher, pairs: list[tuple[Drive, _Causes]], part: Ints
) -> Iterator[StrandedDepot]:
    roads = dispatcher.roads
    at_node: dict[int, list[int]] = {}
    for agent, (drive, cause) in enumerate(pairs):
        if cause.depot.any():
            at_node.setdefault(drive.crew.depot, []).append(agent)
    for node, agents in at_node.items():
        missed = [(pairs[agent][0].work, pairs[agent][1].depot) for agent in agents]
        edges = np.concatenate([work.edge[rows] for work, rows in missed])
        is_open = roads.open[(roads.origin == node) | (roads.target == node)].any()
        is_joined = part[node] in part[roads.graph.tail[edges]]
        yield StrandedDepot(
            agents=[dispatcher.names[agent] for agent in agents],
            place=shapes.spell_points(shapes.node_points(dispatcher.network, np.array([node])))[0],
            cause="no way" if is_joined else "apart" if is_open else "closed",
            length_m=sum(float(work.served_m[rows].sum()) for work, rows in missed),
        )


def _useful_snap(
    dispatcher: Dispatcher, pairs: list[tuple[Drive, _Causes]], part: Ints, apart_m: float
) -> float | None:
    """Return the least snap that would join much of the detached length to its crews' routes."""
    network, roads = dispatcher.network, dispatcher.roads
    options = network.provenance.options
    if not apart_m or "from_column" in options or not network.road_facts.has_shape:
        return None
    end, beside, gap_m = _gaps(network, np.flatnonzero(_drivable(roads)))
    # A gap within today's snap was left open on purpose, as between two levels.
    is_new = gap_m > options.get("snap", SNAPS_TO_TRY_M[0])
    joined_m = np.zeros(len(SNAPS_TO_TRY_M))
    for number, snap in enumerate(SNAPS_TO_TRY_M):
        closed = is_new & (gap_m <= snap)
        label = components(part.max() + 1, part[end[closed]], part[beside[closed]])[part]
        for drive, cause in pairs:
            joined = np.isin(label[roads.graph.tail[drive.work.edge]], label[_start(roads, drive)])
            joined_m[number] += drive.work.served_m[cause.apart & joined].sum()
    enough = joined_m >= max(_NEARLY_ALL * joined_m.max(), _SNAP_WORTH_ADVICE * apart_m)
    return SNAPS_TO_TRY_M[enough.argmax()] if enough.any() else None


def _gaps(network: Network, edges: Ints) -> tuple[Ints, Ints, Floats]:
    """Pair the loose ends of some edges with a node of each edge near them, and give the gaps."""
    graph = network.graph
    whole = Allocation(edges, np.zeros(len(edges)), np.ones(len(edges)), np.zeros_like(edges))
    drawn = shapes.lines_layer(network, whole).geometry
    if drawn.crs is not None and drawn.crs.is_geographic:
        drawn = drawn.to_crs(drawn.estimate_utm_crs())
    lines = drawn.to_numpy()
    metres_a_unit = graph.distance[edges].sum() / shapely.length(lines).sum()
    nodes = np.r_[graph.tail[edges], graph.head[edges]]
    loose = np.bincount(nodes)[nodes] == 1
    points = np.r_[shapely.get_point(lines, 0), shapely.get_point(lines, -1)][loose]
    widest = max(SNAPS_TO_TRY_M) / metres_a_unit
    end, line = shapely.STRtree(lines).query(points, "dwithin", distance=widest)
    gap_m = shapely.distance(points[end], lines[line]) * metres_a_unit
    return nodes[loose][end], graph.tail[edges[line]], gap_m


def area_edge(dispatcher: Dispatcher, drives: Sequence[Drive]) -> AreaEdge:
    """Count the streets that only seem to end, because the area that was read ends there."""
    roads, lines = dispatcher.roads, dispatcher.network.lines
    cuts = dispatcher.network.road_facts.area_cuts
    if cuts is None or roads.free_turns:
        return AreaEdge()
    ends = np.column_stack([lines.offsets[1:] - 1, lines.offsets[:-1]]).ravel()
    ends_at_cut = np.isin(lines.xy[ends] @ (1, 1j), cuts)
    is_one_way = roads.open[::2] != roads.open[1::2]
    is_cut = ends_at_cut[::2] | ends_at_cut[1::2]
    turned_on, unserved = [], []
    for drive in drives:
        arc = drive.replay.route.arc
        turned_on.append(arc[drive.replay.turns.u_turn] ^ 1)
        unserved.append(drive.work.edge[drive.unserved])
    turned, missed = (np.unique(np.concatenate(each)) for each in (turned_on, unserved))
    return AreaEdge(
        turnings=int(ends_at_cut[turned].sum()), one_ways=int((is_cut & is_one_way)[missed].sum())
    )
