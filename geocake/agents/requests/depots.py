"""Give each depot a node: the point of the network that is nearest to it."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.agents.requests.positions import without_slivers
from geocake.agents.wording import quoted
from geocake.errors import InputError
from geocake.model.cutting import split_edges

if TYPE_CHECKING:
    from geocake.agents.roster import Agent, Roster
    from geocake.agents.wording import Notes
    from geocake.model import Floats, Ints, Network

NEAR_M = 1_000.0
# A depot may lie this far from the lines, or this part of the way across a larger network.
FAR_M, FAR_PART = 10_000.0, 0.25
_EARTH_RADIUS_M = 6_371_000.0


class _Spots(NamedTuple):
    edge: Ints
    at: Floats
    metres: Floats


def place_depots(
    network: Network, roster: Roster, notes: Notes, *, whole_lines: bool
) -> tuple[Network, Ints, Ints]:
    """Return the network cut at the depots, each agent's node or -1, and each edge's parent."""
    housed = [agent for agent in roster.agents if agent.has_depot]
    edge, at, metres = _locate(network, housed)
    limit = max(FAR_M, FAR_PART * _extent(network))
    for agent, gap, on_detached in zip(housed, metres, network.detached[edge], strict=True):
        if not gap <= limit:
            raise _too_far(network, agent, gap, limit)
        tell = notes.warn if gap > NEAR_M or on_detached else notes.add
        line = "the nearest line" + (", which is on a detached part" if on_detached else "")
        tell(
            "depot", f"The depot of {quoted(agent.name)} is {gap:,.0f} m from {line}.", length_m=gap
        )

    at = np.round(at) if whole_lines else without_slivers(network, edge, at)
    network, node, parent = split_edges(network, edge, at)
    depots = np.full(len(roster), -1)
    depots[[agent.has_depot for agent in roster.agents]] = node
    return network, depots, parent


def _coordinates(agent: Agent) -> tuple[float | None, float | None]:
    if agent.depot_lon is None:
        return agent.depot_x, agent.depot_y
    return agent.depot_lon, agent.depot_lat


def _locate(network: Network, agents: list[Agent], *, swapped: bool = False) -> _Spots:
    """Find the nearest position to each depot. One that is nowhere on earth is endlessly far."""
    from geopandas import GeoSeries

    from geocake.sources.geometry.locate import nearest_positions

    xy = np.array([_coordinates(agent) for agent in agents])[:, :: -1 if swapped else 1]
    in_degrees = np.array([agent.depot_lon is not None for agent in agents])
    if in_degrees.any() and network.crs is None:
        raise InputError(
            "The network has no place on earth, so depot_lon and depot_lat can't be found on it. "
            "Give its coordinate system with --crs, or head the columns depot_x and depot_y."
        )
    spots = _Spots(np.zeros(len(xy), dtype=np.int64), np.zeros(len(xy)), np.full(len(xy), np.inf))
    for chosen, crs in ((in_degrees, "EPSG:4326"), (~in_degrees, network.crs)):
        rows = np.flatnonzero(chosen)
        points = GeoSeries.from_xy(xy[rows, 0], xy[rows, 1], crs=crs)
        if len(rows):
            spots.edge[rows], spots.at[rows], spots.metres[rows] = nearest_positions(
                network, points
            )
    return spots


def _extent(network: Network) -> float:
    """Return roughly how far the network reaches across, in metres."""
    starts = network.lines.offsets[:-1]
    if network.lines.lonlat is None:
        return float(np.hypot(*np.ptp(network.lines.xy[starts], axis=0)))
    lon, lat = np.radians(network.lines.lonlat[starts]).T
    on_sphere = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    return _EARTH_RADIUS_M * float(np.linalg.norm(np.ptp(on_sphere, axis=1)))


def _too_far(network: Network, agent: Agent, gap: float, limit: float) -> InputError:
    x, y = _coordinates(agent)
    pair = "depot_x and depot_y" if agent.depot_lon is None else "depot_lon and depot_lat"
    where = f"{gap / 1e3:,.0f} km from the network" if np.isfinite(gap) else "nowhere on earth"
    if (other := _locate(network, [agent], swapped=True).metres[0]) <= limit:
        remedy = f"Its {pair} look swapped: the other way round, it is {other:,.0f} m from a line."
    else:
        lines = network.lines
        own = lines.xy if agent.depot_lon is None or lines.lonlat is None else lines.lonlat
        remedy = f"Check its {pair}: the network lies near {own[0, 0]:.7g}, {own[0, 1]:.7g}."
    return InputError(
        f"The depot of {quoted(agent.name)}, at {x:.9g}, {y:.9g}, is {where}, and the limit is "
        f"{limit / 1e3:,.0f} km. {remedy}"
    )
