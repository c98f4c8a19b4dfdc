"""Turn an osmnx or networkx graph into features. Its own nodes say what is joined."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geocake.errors import InputError
from geocake.model.road_facts import RoadFacts
from geocake.notes import Note, warn
from geocake.numerals import counted
from geocake.sources.columns import stated_metres
from geocake.sources.geometry.ground import could_be_degrees, norm, parse_crs
from geocake.sources.graphs.layout import draw_edges, lay_out
from geocake.sources.readers.frames import clean_frame, frame_checksum, with_crs
from geocake.sources.source import Source
from geocake.units import distance

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Ints

__all__ = ["read_graph"]

# A town in degrees lies far from the origin for its size. A sketch in small numbers does not.
_DEGREES_OFFSET_RATIO = 10


def read_graph(graph: Any, *, crs: Any, unit: str | None, both_ways: bool) -> Source:
    """Return a feature for each edge. A two-way street gives one, unless `both_ways` is set."""
    edges = list(graph.edges(data=True))
    if not edges:
        raise InputError("The graph has no edges, so there is nothing to divide.")
    number = {node: k for k, node in enumerate(graph)}
    nodes = np.array([(number[u], number[v]) for u, v, _ in edges], dtype=np.int64)
    table, shapes = _edge_table(edges)

    own_crs = graph.graph.get("crs")
    xy = _node_places(graph, nodes, shapes)
    placed = xy is not None and (crs is not None or own_crs is not None)
    stated = _lengths(table, shapes, unit, placed=placed)
    if not placed and stated is None:
        stated = _lengths_as_drawn(xy, nodes, shapes)
    has_shape = xy is not None
    if xy is None:
        xy = lay_out(len(number), nodes)
        shapes = np.full(len(edges), None)
    bare = shapely.is_missing(shapes)
    facts = RoadFacts() if graph.is_directed() else _orientation(edges, shapes, xy[nodes])
    shapes = _courses(shapes, xy[nodes])

    kept = np.ones(len(edges), dtype=bool)
    paired = np.zeros(len(edges), dtype=bool)
    if graph.is_directed() and not both_ways:
        kept, paired = _pair_return_trips(nodes, shapes, stated)
    if not placed:
        shapes[kept & bare] = draw_edges(nodes[kept & bare], xy)
    frame = GeoDataFrame(
        table, geometry=shapes, crs=parse_crs(own_crs) if placed and own_crs else None
    )
    frame = with_crs(clean_frame(frame[kept]), crs if placed else None)
    name = str(graph.graph.get("name") or "graph")
    stated = None if stated is None else stated[kept]
    n_twins = int((~kept).sum())
    text = f"Counted {counted(n_twins, 'two-way street')} once, not once in each direction."
    repairs = (Note("two-way streets", n_twins, 0.0, text),) if n_twins else ()
    has_return = paired[kept] if graph.is_directed() else None
    facts = replace(facts, has_return=has_return, has_shape=has_shape)
    checksum = frame_checksum(frame)
    return Source(frame, name, checksum, repairs, nodes[kept], stated_m=stated, road_facts=facts)


def _edge_table(edges: list[tuple[Any, Any, dict[str, Any]]]) -> tuple[pd.DataFrame, Any]:
    """Return the edges' attributes, with their nodes as ``u`` and ``v``, and their geometry."""
    table = pd.DataFrame([data for _, _, data in edges], index=range(len(edges)))
    shapes = _shapes(table.pop("geometry")) if "geometry" in table else np.full(len(edges), None)
    for name, column in table.items():
        if column.dtype == object:
            table[name] = column.map(_in_order)
    for end, name in enumerate(("u", "v")):
        if name not in table:
            nodes = (edge[end] for edge in edges)
            table[name] = [node if type(node) is int else str(node) for node in nodes]
    return table, shapes


def _in_order(value: Any) -> Any:
    """Sort a list. Osmnx lists the values of merged ways in an order that changes each run."""
    return sorted(value, key=str) if type(value) in {list, set} else value


def _shapes(column: pd.Series) -> Any:
    """Return the edges' geometry, or None where they have none. GraphML holds it as WKT."""
    cells = column.to_numpy(dtype=object)
    shapes = np.where(shapely.is_geometry(cells), cells, np.array(None))
    written = column.astype(object).map(type).eq(str).to_numpy()
    shapes[written] = shapely.from_wkt(cells[written], on_invalid="ignore")
    wrong = shapely.is_missing(shapes) & column.notna().to_numpy()
    wrong[written] &= cells[written] != ""
    if wrong.any():
        raise InputError(
            f"An edge has the geometry {str(cells[wrong.argmax()])[:60]!r}, which cannot be read. "
            "Give a shapely LineString, or its WKT."
        )
    return shapes


def _node_places(graph: Any, nodes: Ints, shapes: Any) -> Floats | None:
    """Return where the nodes are, by their own attributes or else by their edges' geometry."""

    def place(data: dict[str, Any]) -> Any:
        if "x" in data and "y" in data:
            return data["x"], data["y"]
        return data["pos"][:2] if "pos" in data else (np.nan, np.nan)

    try:
        xy = np.array([place(data) for _, data in graph.nodes(data=True)], dtype=np.float64)
        xy = xy.reshape(len(graph), 2)
    except (TypeError, ValueError) as error:
        raise InputError("The x and y, or pos, of the graph's nodes must be numbers.") from error
    for end in 1, 0:
        drawn = shapely.bounds(shapely.get_point(shapes, -end))[:, :2]
        blank = np.isnan(xy[nodes[:, end], 0]) & ~np.isnan(drawn[:, 0])
        xy[nodes[blank, end]] = drawn[blank]
    unplaced = ~np.isfinite(xy[nodes]).all(axis=2)
    if unplaced.any() and not unplaced.all():
        node = list(graph)[nodes[unplaced][0]]
        raise InputError(f"The node {node!r} has no coordinates. Give all nodes x and y, or none.")
    return None if unplaced.any() else xy


def _lengths(table: pd.DataFrame, shapes: Any, unit: str | None, *, placed: bool) -> Floats | None:
    """Return the lengths that the edges state, where they are better than the geometry's."""
    if placed:
        if "length" not in table or "osmid" in table:  # osmnx measures on a sphere.
            return None
        return np.where(shapely.is_missing(shapes), stated_metres(table["length"], unit), np.nan)
    name = next((name for name in ("length", "weight") if name in table), None)
    if name is None:
        return None
    metres = stated_metres(table[name], unit)
    if np.isnan(metres).any():
        row = np.isnan(metres).argmax()
        u = table["u"].iloc[row]  # A whole row would turn numbered nodes into floats.
        v = table["v"].iloc[row]
        raise InputError(f"The edge from {u} to {v} has no {name}. Give every edge one.")
    return metres


def _lengths_as_drawn(xy: Floats | None, nodes: Ints, shapes: Any) -> Floats:
    """Return lengths for a graph that has neither lengths nor a coordinate system."""
    if xy is None:
        text = "The graph has no lengths and no coordinates, so each edge counts as 1 m."
        warn("assumed unit", text, count=len(nodes), length_m=len(nodes))
        return np.ones(len(nodes))
    used = xy[nodes.ravel()]
    is_far_out = np.abs(used).max() > _DEGREES_OFFSET_RATIO * np.ptp(used, axis=0).max()
    if could_be_degrees(used) and is_far_out:
        raise InputError(
            "The graph does not say what its coordinates mean. Name its coordinate system with "
            "--crs (EPSG:4326 if they are longitude and latitude), or give its edges a length."
        )
    metres: Floats = shapely.length(_courses(shapes, xy[nodes]))
    text = (
        "The graph has no lengths and no CRS, so its coordinates count as metres: "
        f"{distance(metres.sum())} in all."
    )
    warn("assumed unit", text, count=len(nodes), length_m=metres.sum())
    return metres


def _courses(shapes: Any, ends: Floats) -> Any:
    """Return each edge's own geometry, turned to run from its first node, or a straight line."""
    shapes = np.where(shapely.is_missing(shapes), shapely.linestrings(ends), shapes)
    backwards = _runs_backwards(shapes, ends)
    shapes[backwards] = shapely.reverse(shapes[backwards])
    return shapes


def _runs_backwards(shapes: Any, ends: Floats) -> Bools:
    start = shapely.bounds(shapely.get_point(shapes, 0))[:, :2]
    return norm(start - ends[:, 1]) < norm(start - ends[:, 0])


def _orientation(
    edges: list[tuple[Any, Any, dict[str, Any]]], shapes: Any, ends: Floats
) -> RoadFacts:
    """Tell which edges of an undirected graph were meant to run from their second node.

    Such a graph lists an edge's nodes in any order. Osmnx keeps the true one in ``from``, and
    otherwise only the geometry can tell.
    """
    from_first = np.array([data.get("from") == u for u, _, data in edges], dtype=bool)
    from_second = np.array([data.get("from") == v for _, v, data in edges], dtype=bool)
    return RoadFacts(
        turned=~from_first & (from_second | _runs_backwards(shapes, ends)),
        unoriented=~from_first & ~from_second & shapely.is_missing(shapes),
    )


def _pair_return_trips(nodes: Ints, shapes: Any, stated: Floats | None) -> tuple[Bools, Bools]:
    """Tell which directed edges retrace no earlier one, and which are one of such a pair."""
    forward = shapely.to_wkb(shapes)
    backward = shapely.to_wkb(shapely.reverse(shapes))
    loop = nodes[:, 0] == nodes[:, 1]
    turned = np.where(loop, backward < forward, nodes[:, 1] < nodes[:, 0])
    street = pd.DataFrame(np.sort(nodes, axis=1)).assign(
        course=np.where(turned, backward, forward),
        metres=0 if stated is None else np.nan_to_num(stated).round(3),
        turned=turned,
    )
    street["turn"] = street.groupby(list(street.columns), sort=False).cumcount()
    street = street.drop(columns="turned")
    return ~street.duplicated().to_numpy(), street.duplicated(keep=False).to_numpy()
