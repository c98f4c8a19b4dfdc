"""Put a source's directions, access, speeds and bans together as `Roads`."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.errors import InputError
from geocake.model.driving import Roads
from geocake.notes import announce, note, warn
from geocake.numerals import counted
from geocake.sources.geometry.grouping import sums
from geocake.sources.roads import speeds
from geocake.sources.roads.access import Access, read_access
from geocake.sources.roads.barriers import stopping_places
from geocake.sources.roads.bearings import bearings
from geocake.sources.roads.directions import allowed_directions
from geocake.sources.roads.overture import OvertureRules
from geocake.sources.roads.schemes import ONEWAY_HEADING
from geocake.sources.roads.strands import find_strands
from geocake.sources.roads.tags import MODES, RoadTags, plain_heading, texts
from geocake.sources.roads.turns import osm_bans
from geocake.sources.source import choices
from geocake.units import distance

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Ints, Network
    from geocake.model.driving import Vehicle
    from geocake.sources.roads.strands import Strands

_OSM_UTILITIES = ("power", "manmade", "waterway", "railway")
_UTILITY_HEADING = ".*(diam|voltage|invert|pipe|cable|manhole).*|(from|to)bus|stdtype|kv|substance"
_UTILITY_NAME = r"(?<![a-z])(pipe(line)?|sewer|cable|(water|gas) ?main|duct|conduit|feeder)s?\b"
_ROAD_HEADING = (
    f"highway|fclass|(road|func).*class.*|{ONEWAY_HEADING}|{speeds.SPEED_HEADING}|"
    f"{speeds.LANES_HEADING}"
)
_TO_WHOM = {"car": "cars", "truck": "trucks", "bicycle": "bicycles", "foot": "walkers"}


def read_roads(
    network: Network, *, vehicle: Vehicle = "car", oneway_column: str | None = None
) -> Roads:
    """Return the network as one kind of vehicle may drive it.

    Cut it with `with_barrier_nodes` first. A barrier in the middle of an edge closes all the edge.

    Parameters
    ----------
    vehicle
        Whose rules apply.
    oneway_column
        The column that gives each line's direction, or "none" for no one-way rules. By default,
        it is chosen by its heading and its values.

    Raises
    ------
    InputError
        If the column is unclear, or the vehicle may use none of the lines that are to be served.
    ServiceError
        If the network was downloaded, and its turn restrictions can't be.
    """
    if vehicle not in MODES:
        raise InputError(f"--vehicle {vehicle!r} is not known. {choices(vehicle, MODES)}")
    graph = network.graph
    tags = RoadTags(network)
    strands = find_strands(network)
    row = strands.row
    is_utility = _is_utility(network)
    overture = OvertureRules(network, strands, vehicle) if OvertureRules.are_in(network) else None

    feature_access = read_access(tags, vehicle)
    if is_utility:  # Their tags for access are about the site, where the crew has business.
        feature_access[:] = Access.OPEN
    access = feature_access[row]
    limit = speeds.limits_kmh(network, tags, vehicle)[row]
    stated = None
    if overture is not None:
        access, stated = overture.access(access)
        limit = np.fmin(limit, overture.limits_kmh())
    directions = _directions(network, tags, strands, vehicle, oneway_column, stated)
    allowed = directions & (access >= _needed(network, strands)[:, None])

    is_open = strands.open_arcs(allowed).reshape(-1, 2)
    edge, at = stopping_places(network, tags, strands, feature_access, vehicle)
    is_open[edge[(at > 0) & (at < 1)]] = False
    barrier = np.zeros(graph.n_nodes, dtype=bool)
    barrier[graph.tail[edge[at <= 0]]] = True
    barrier[graph.head[edge[at >= 1]]] = True
    _tell_of_closures(network, is_open, barrier, vehicle)

    kmh = np.where(np.isnan(limit), speeds.class_kmh(network, tags)[row, None], limit)
    kmh = np.nan_to_num(strands.greatest(kmh, allowed), nan=speeds.UNCLASSED_KMH)
    lanes = np.ones(2 * graph.n_edges)
    if vehicle in {"car", "truck"}:
        lanes = strands.greatest(speeds.read_lanes(network, tags, row, directions), allowed)
    free_turns = is_utility or vehicle == "foot"
    start_bearing, end_bearing = bearings(network)
    roundabout = np.zeros(graph.n_edges, dtype=bool)
    roundabout[strands.edge[tags.among("junction", ("roundabout", "circular"))[row]]] = True
    roads = Roads(
        graph=graph,
        open=is_open.ravel(),
        lanes=np.where(is_open.ravel(), lanes, 0).astype(np.int64),
        speed=np.minimum(kmh, speeds.TOP_KMH[vehicle]) / 3.6,
        start_bearing=start_bearing,
        end_bearing=end_bearing,
        barrier=barrier,
        turnable=_junctions(network, is_open) | free_turns | (not network.road_facts.has_shape),
        bans=(),
        street=_streets(network, strands),
        roundabout=roundabout,
        free_turns=free_turns,
        utility=is_utility,
    )
    if is_utility:
        return roads
    bans = overture.bans(roads) if overture else osm_bans(network, tags, strands, roads, vehicle)
    return replace(roads, bans=tuple(sorted(bans)))


def _is_utility(network: Network) -> bool:
    """Tell pipes, cables and the like from roads, by their columns or else by their name."""
    headings = [plain_heading(name) for name in network.attributes]
    if "osmid" in headings and any(key in headings for key in _OSM_UTILITIES):
        return "highway" not in headings  # A railway has a speed limit, but is no road.
    if any(re.fullmatch(_ROAD_HEADING, heading) for heading in headings):
        return False
    name = network.provenance.name.casefold().replace("_", " ")
    is_named_so = re.search(_UTILITY_NAME, name) is not None
    return is_named_so or any(re.fullmatch(_UTILITY_HEADING, heading) for heading in headings)


def _directions(
    network: Network,
    tags: RoadTags,
    strands: Strands,
    vehicle: Vehicle,
    column: str | None,
    stated: Bools | None,
) -> Bools:
    """Tell for each strand which ways the one-way rules allow. `stated` is what Overture says."""
    two_way = np.ones((len(strands.row), 2), dtype=bool)
    if column is not None and column not in network.attributes and column.lower() == "none":
        return two_way
    if column is None and _is_utility(network):
        text = (
            "Took the lines as pipes, cables or the like, so routes go either way and turn freely."
        )
        note("one-way rules", text)
        return two_way
    metres = strands.span.end - strands.span.start
    if column is None and stated is not None:
        one_way = metres[stated[:, 0] != stated[:, 1]].sum()
        text = f"Took directions from Overture's rules: {distance(one_way)} is one-way."
        note("one-way rules", text, length_m=one_way)
        return stated
    by_feature = sums(strands.row, metres, len(tags))
    allowed = allowed_directions(network, tags, vehicle, column, by_feature)
    if allowed is not None:
        return _without_unoriented(network, allowed, by_feature)[strands.row]
    if vehicle != "foot":
        text = "Found no column of directions, so routes take every street as two-way."
        announce("one-way rules", f"{text} If there is one, name it with --oneway-column.")
    return two_way


def _without_unoriented(network: Network, allowed: Bools, metres: Floats) -> Bools:
    """Make two-way the one-way edges of which an undirected graph has lost the direction."""
    unoriented = network.road_facts.unoriented
    if unoriented is None:
        return allowed
    lost = unoriented & (allowed[:, 0] != allowed[:, 1])
    if lost.any():
        text = (
            f"{distance(metres[lost].sum())} is marked one-way, but an undirected graph does not "
            "say which way, so routes may drive it either way. Give a directed graph."
        )
        warn("one-way rules", text, count=int(lost.sum()), length_m=metres[lost].sum())
    return np.where(lost[:, None], True, allowed)


def _needed(network: Network, strands: Strands) -> Ints:
    """Return the least `Access` that lets a crew onto each strand."""
    return np.where(network.graph.through[strands.edge], Access.OPEN, Access.PRIVATE)


def _tell_of_closures(network: Network, is_open: Bools, barrier: Bools, vehicle: Vehicle) -> None:
    length: Floats = network.graph.length
    closed = ~is_open.any(axis=1) & (length > 0)
    whom = _TO_WHOM[vehicle]
    if closed.sum() == np.count_nonzero(length):
        raise InputError(
            f"All the lines to be served are closed to {whom}. Choose another --vehicle, such as "
            "foot, or check --oneway-column."
        )
    if count := int(barrier.sum()):
        note(
            "barriers", f"Routes stop at {counted(count, 'barrier')} closed to {whom}.", count=count
        )


def _junctions(network: Network, is_open: Bools) -> Bools:
    """Tell which nodes are junctions or ends, counting only the lines that may be driven."""
    graph = network.graph
    usable = is_open.any(axis=1)
    ends = np.bincount(np.r_[graph.tail[usable], graph.head[usable]], minlength=graph.n_nodes)
    return np.asarray(ends != 2)


def _streets(network: Network, strands: Strands) -> np.ndarray:
    """Return each edge's name. A road's number stands in where it has none."""
    attributes = network.attributes
    street = np.full(network.graph.n_edges, "", dtype=object)
    if network.name_column is None:
        return street
    for column in ("ref", network.name_column):
        if column in attributes:
            names = texts(attributes[column])[strands.row]
            named = np.flatnonzero(names != "")
            _, first = np.unique(strands.edge[named], return_index=True)
            street[strands.edge[named[first]]] = names[named[first]]
    return street
