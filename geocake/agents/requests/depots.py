"""Give each depot a node, and decide whose zone must hold it and who drives from it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from geocake.agents.requests.positions import without_slivers
from geocake.errors import InputError
from geocake.model.cutting import split_edges
from geocake.model.groups import components
from geocake.notes import note, warn
from geocake.units import distance
from geocake.wording import listing, quoted

if TYPE_CHECKING:
    from geocake.agents.roster import Agent, Roster
    from geocake.model import Floats, Ints, Network

DepotRule = Literal["auto", "hold", "drive"]

SAME_YARD_M = 50.0
"""Depots this near each other are one yard. Four decimals of a degree are only good to 11 m."""

_NEAR_M = 1_000.0  # A longer way to the nearest line is worth a warning.
# A depot may lie this far from the lines, or this part of the way across a larger network.
_FAR_M = 10_000.0
_FAR_PART = 0.25
_EARTH_RADIUS_M = 6_371_000.0
_WGS84 = "EPSG:4326"


class PlacedDepots(NamedTuple):
    """A network that is cut at the depots.

    Attributes
    ----------
    held, driven
        For each agent, the node that its zone holds or that its crew drives from, or -1. None if
        that is so for no agent.
    parent
        For each edge, the edge that it was part of.
    """

    network: Network
    held: Ints | None
    driven: Ints | None
    parent: Ints


class _Spots(NamedTuple):
    """The position on the network that is nearest to each depot, and how far off that is."""

    edge: Ints
    at: Floats
    metres: Floats


def place_depots(
    network: Network, roster: Roster, *, rule: DepotRule, whole_lines: bool
) -> PlacedDepots:
    """Put each depot at the nearest point of any line, which may be a through line."""
    housed = np.flatnonzero([agent.has_depot for agent in roster.agents])
    agents = [roster.agents[number] for number in housed]
    spots = _locate(network, agents)
    limit = max(_FAR_M, _FAR_PART * _extent(network))
    for agent, gap in zip(agents, spots.metres, strict=True):
        if not gap <= limit:
            raise _too_far(network, agent, gap, limit)

    at = without_slivers(network, spots.edge, spots.at)
    if whole_lines:
        at = np.where(network.graph.through[spots.edge], at, np.round(spots.at))
    leader = np.arange(len(agents))
    drives = np.full(len(agents), rule == "drive")
    if rule != "hold":
        # Everyone at a yard starts where its first crew does, or the search would take the few
        # metres between them as a reason to put each zone on that crew's side.
        leader = _first_at_yard(network, agents, spots.edge, at)
        drives |= np.bincount(leader)[leader] > 1
    _report(network, agents, spots, leader)

    finer, node, parent = split_edges(network, spots.edge[leader], at[leader])
    held = _by_agent(len(roster), housed[~drives], node[~drives])
    driven = _by_agent(len(roster), housed[drives], node[drives])
    return PlacedDepots(finer, held, driven, parent)


def _by_agent(n_agents: int, agents: Ints, nodes: Ints) -> Ints | None:
    if not len(agents):
        return None
    node = np.full(n_agents, -1)
    node[agents] = nodes
    return node


def _first_at_yard(network: Network, agents: list[Agent], edge: Ints, at: Floats) -> Ints:
    """Return, for each depot, the first of those that are near it or come to the same node."""
    from scipy.spatial import KDTree

    graph = network.graph
    near = KDTree(_in_metres(network, agents)).query_pairs(SAME_YARD_M, output_type="ndarray")
    end = np.where(at <= 0, graph.tail[edge], graph.head[edge])
    is_inner = (at > 0) & (at < 1)
    position = np.c_[np.where(is_inner, graph.n_nodes + edge, end), np.where(is_inner, at, 0)]
    _, first, which = np.unique(position, axis=0, return_index=True, return_inverse=True)
    pairs = np.r_[near, np.c_[np.arange(len(agents)), first[which.ravel()]]]
    yard = components(len(agents), pairs[:, 0], pairs[:, 1])
    return np.asarray(np.unique(yard, return_index=True)[1][yard])


def _report(network: Network, agents: list[Agent], spots: _Spots, leader: Ints) -> None:
    for first in np.unique(leader):
        names = [agents[number].name for number in np.flatnonzero(leader == first)]
        gap = spots.metres[first]
        is_detached = network.detached[spots.edge[first]]
        subject = f"The depot of {quoted(names[0])}"
        if len(names) > 1:
            subject = f"The yard that {listing(names)} drive from"
        message = f"{subject} is {distance(gap)} from the nearest line"
        if is_detached:
            message += ", which is on a detached part"
        tell = warn if gap > _NEAR_M or is_detached else note
        tell("depot", f"{message}.", count=len(names), length_m=gap)


def _coordinates(agents: list[Agent]) -> Floats:
    return np.array(
        [
            (agent.depot_x, agent.depot_y)
            if agent.depot_lon is None
            else (agent.depot_lon, agent.depot_lat)
            for agent in agents
        ]
    )


def _locate(network: Network, agents: list[Agent], *, swapped: bool = False) -> _Spots:
    """Find the nearest position to each depot. One that is nowhere on earth is infinitely far."""
    from geopandas import GeoSeries

    from geocake.sources.geometry.locate import nearest_positions

    xy = np.fliplr(_coordinates(agents)) if swapped else _coordinates(agents)
    in_degrees = np.array([agent.depot_lon is not None for agent in agents])
    if in_degrees.any() and network.crs is None:
        raise InputError(
            "The network has no place on earth, so depot_lon and depot_lat can't be found on it. "
            "Give its coordinate system with --crs, or head the columns depot_x and depot_y."
        )
    spots = _Spots(np.zeros(len(xy), dtype=np.int64), np.zeros(len(xy)), np.full(len(xy), np.inf))
    for chosen, crs in ((in_degrees, _WGS84), (~in_degrees, network.crs)):
        if chosen.any():
            points = GeoSeries.from_xy(*xy[chosen].T, crs=crs)
            found = nearest_positions(network, points, through=True)
            for column, values in zip(spots, found, strict=True):
                column[chosen] = values
    return spots


def _in_metres(network: Network, agents: list[Agent]) -> Floats:
    """Return the depots as points whose straight distances are roughly in metres."""
    from pyproj import Transformer

    xy = _coordinates(agents)
    lines = network.lines
    if network.crs is None:  # A drawing has the scale that its stated lengths give it.
        steps = np.hypot(*np.diff(lines.xy, axis=0).T)
        drawn = np.delete(steps, lines.offsets[1:-1] - 1).sum()
        return xy * (network.graph.distance.sum() / drawn) if drawn else xy
    own = np.array([agent.depot_lon is None for agent in agents])
    if own.any():
        to_degrees = Transformer.from_crs(network.crs, _WGS84, always_xy=True)
        xy[own] = np.column_stack(to_degrees.transform(*xy[own].T.tolist()))
    return _on_sphere(xy)


def _on_sphere(lonlat: Floats) -> Floats:
    lon, lat = np.radians(lonlat).T
    direction = (np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat))
    return np.asarray(_EARTH_RADIUS_M * np.column_stack(direction))


def _extent(network: Network) -> float:
    """Return roughly how far the network reaches across, in metres."""
    lines = network.lines
    starts = lines.offsets[:-1]
    points = lines.xy[starts] if lines.lonlat is None else _on_sphere(lines.lonlat[starts])
    return float(np.linalg.norm(np.ptp(points, axis=0)))


def _too_far(network: Network, agent: Agent, gap: float, limit: float) -> InputError:
    x, y = _coordinates([agent])[0]
    pair = "depot_x and depot_y" if agent.depot_lon is None else "depot_lon and depot_lat"
    where = f"{distance(gap)} from the network" if np.isfinite(gap) else "nowhere on earth"
    lines = network.lines
    if (other := _locate(network, [agent], swapped=True).metres[0]) <= limit:
        remedy = (
            f"Its {pair} look swapped: the other way round, it is {distance(other)} from a line."
        )
    else:
        own = lines.xy if agent.depot_lon is None or lines.lonlat is None else lines.lonlat
        remedy = f"Check its {pair}: the network lies near {own[0, 0]:.7g}, {own[0, 1]:.7g}."
        if agent.depot_lon is None and not lines.geographic and max(abs(x) / 2, abs(y)) <= 90:
            remedy += " If these are degrees, head the columns lon and lat."
    return InputError(
        f"The depot of {quoted(agent.name)}, at {x:.9g}, {y:.9g}, is {where}, and the limit is "
        f"{distance(limit)}. {remedy}"
    )
