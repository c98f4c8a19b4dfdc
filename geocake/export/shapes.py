"""Cut a network's geometry into the layers of a plan."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geocake.export.columns import free_names, to_arrow, to_pandas
from geocake.export.labels import names_in
from geocake.model import Allocation
from geocake.model.cutting import cut_lines
from geocake.model.groups import components

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.audit.measures import Meetings
    from geocake.model import Floats, Instance, Ints, Network

__all__ = [
    "depots_layer",
    "excluded_layer",
    "extent",
    "handovers_layer",
    "lines_layer",
    "near_misses_layer",
    "node_points",
    "pieces_layer",
    "quantities_table",
    "source_ids",
    "spell_points",
    "split_streets_table",
    "street_names",
]


def lines_layer(network: Network, where: Allocation, **columns: Any) -> gpd.GeoDataFrame:
    """Return one LineString per stretch, with the given columns and ``length_m``."""
    course = cut_lines(network.lines, where.edge, where.start, where.end)
    lines = shapely.from_ragged_array(shapely.GeometryType.LINESTRING, course.xy, (course.offsets,))
    length = network.graph.length[where.edge] * (where.end - where.start)
    return gpd.GeoDataFrame({**columns, "length_m": length}, geometry=lines, crs=network.crs)


def extent(xy: Floats) -> tuple[Floats, Floats]:
    """Return the lowest corner of the box around some points, and its width and height."""
    # Axis by axis, which NumPy does ten times faster than both at once.
    low = np.array([axis.min() for axis in xy.T])
    return low, np.array([axis.max() for axis in xy.T]) - low


def source_ids(network: Network, feature: Ints) -> pd.Series:
    """Return the identifiers that some features have in the source."""
    every = to_arrow(pd.DataFrame({"id": pd.Series(network.source_id)}))
    return to_pandas(every.take(feature))["id"]


def street_names(network: Network, feature: Ints) -> pd.Series | None:
    """Return the street names of some features, or None if the source has no names."""
    return names_in(network.attributes.iloc[feature], network.name_column)


def pieces_layer(network: Network, instance: Instance, allocation: Allocation) -> gpd.GeoDataFrame:
    """Return the pieces that are lines, with their amounts and the source's attributes."""
    pieces = allocation.take(~network.graph.through[allocation.edge])
    feature = network.feature[pieces.edge]
    lines = lines_layer(network, pieces)
    frame = pd.DataFrame(
        {
            "agent": pd.Index(instance.names).take(pieces.agent),
            "source_id": source_ids(network, feature),
            "length_m": lines["length_m"],
            "amount": instance.densities.of_pieces(pieces),
            "detached": network.detached[pieces.edge],
            "split": (pieces.start > 0) | (pieces.end < 1),
        }
    )
    if network.attributes.shape[1]:
        named = network.attributes.set_axis(free_names(network.attributes.columns), axis=1)
        frame = frame.join(to_pandas(to_arrow(named).take(feature)))
    return gpd.GeoDataFrame(frame, geometry=lines.geometry)


def _points(network: Network, edge: Ints, at: Floats) -> gpd.GeoSeries:
    """Return the points at fractions `at` of some edges, exactly as `cut_lines` places them."""
    head = at >= 1
    course = cut_lines(network.lines, edge, np.where(head, 0, at), np.ones(len(at)))
    vertex = np.where(head, course.offsets[1:] - 1, course.offsets[:-1])
    return gpd.GeoSeries(shapely.points(course.xy[vertex]), crs=network.crs)


def node_points(network: Network, nodes: Ints) -> gpd.GeoSeries:
    """Return where some nodes are."""
    graph = network.graph
    edge = graph.adjacency.edge[graph.adjacency.first[nodes]]
    return _points(network, edge, (graph.tail[edge] != nodes).astype(np.float64))


def spell_points(points: gpd.GeoSeries) -> list[str]:
    """Write points as latitude and longitude, or as x and y in a drawing."""
    if points.crs is None:
        return [f"x {x:.10g}, y {y:.10g}" for x, y in points.get_coordinates().to_numpy()]
    return [f"{y:.6f}, {x:.6f}" for x, y in points.to_crs(4326).get_coordinates().to_numpy()]


def handovers_layer(network: Network, names: Sequence[str], meetings: Meetings) -> gpd.GeoDataFrame:
    """Return the points where zones meet."""
    first = np.flatnonzero(np.diff(meetings.handover, prepend=-1))
    groups = np.split(meetings.agent, first)[1:]
    agents = [json.dumps([names[agent] for agent in group], ensure_ascii=False) for group in groups]
    points = _points(network, meetings.edge[first], meetings.at[first])
    return gpd.GeoDataFrame({"agents": pd.Series(agents, dtype="string")}, geometry=points)


def depots_layer(
    network: Network, names: Sequence[str], depots: Ints | None, yards: Ints | None
) -> gpd.GeoDataFrame:
    """Return the points that the agents start from: the depots they hold, or their yards."""
    none = np.full(len(names), -1)
    held = none if depots is None else depots
    driven = none if yards is None else yards
    nodes = np.where(held >= 0, held, driven)
    agents = np.flatnonzero(nodes >= 0)
    columns = {
        "agent": pd.Index(names).take(agents),
        "rule": pd.array(np.where(held[agents] >= 0, "hold", "drive"), dtype="string"),
    }
    return gpd.GeoDataFrame(columns, geometry=node_points(network, nodes[agents]))


def excluded_layer(network: Network) -> gpd.GeoDataFrame:
    """Return what was left out of the network, with its identifier in the source."""
    excluded = network.excluded.reset_index(drop=True)
    ids = source_ids(network, excluded["feature"].to_numpy(dtype=np.int64))
    columns = {
        "source_id": ids,
        "reason": excluded["reason"],
        "length_m": excluded["length_m"],
        "through": excluded["through"],
    }
    names = street_names(network, excluded["feature"].to_numpy(dtype=np.int64))
    if names is not None:
        columns["street"] = names
    return gpd.GeoDataFrame(columns, geometry=excluded.geometry.to_numpy(), crs=network.crs)


def near_misses_layer(network: Network) -> gpd.GeoDataFrame | None:
    """Return the links whose ends are also joined by lines, if there are any."""
    graph = network.graph
    is_link = network.is_link
    if not is_link.any():
        return None
    part = components(graph.n_nodes, graph.tail[~is_link], graph.head[~is_link])
    edge = np.flatnonzero(is_link & (part[graph.tail] == part[graph.head]))
    if not len(edge):
        return None
    whole = Allocation(edge, np.zeros(len(edge)), np.ones(len(edge)), np.zeros_like(edge))
    return lines_layer(network, whole, gap_m=graph.distance[edge]).drop(columns="length_m")


def quantities_table(
    network: Network, allocation: Allocation, itemised: pd.DataFrame
) -> pd.DataFrame:
    """Renumber the pieces of an allocation's price items as the rows of `pieces_layer`."""
    is_line = ~network.graph.through[allocation.edge]
    piece = itemised["piece"].to_numpy()
    row = np.cumsum(is_line) - 1
    return itemised.assign(piece=row[piece])[is_line[piece]].reset_index(drop=True)


def split_streets_table(
    network: Network, instance: Instance, allocation: Allocation, streets: Ints
) -> pd.DataFrame | None:
    """Return each agent's length of some streets, numbered as in ``instance.streets``."""
    if instance.streets is None or not len(streets):
        return None
    pieces = allocation.take(np.isin(instance.streets[allocation.edge], streets))
    names = street_names(network, network.feature[pieces.edge])
    parts = pd.DataFrame(
        {
            "street": instance.streets[pieces.edge],
            "name": "" if names is None else names,
            "agent": pd.Index(instance.names).take(pieces.agent),
            "length_m": network.graph.length[pieces.edge] * (pieces.end - pieces.start),
        }
    )
    by_agent = parts.groupby(["street", "agent"], as_index=False)
    return by_agent.agg(name=("name", "first"), length_m=("length_m", "sum"))
