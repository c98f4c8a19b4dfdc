"""Say where lines are, as a planner would: by street, cross street and coordinates."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geocake.export.labels import as_text, names_in
from geocake.export.shapes import lines_layer, node_points, spell_points
from geocake.model.arrays import ranges
from geocake.model.groups import components
from geocake.sources.geometry.grouping import index
from geocake.sources.matching.courses import Courses

if TYPE_CHECKING:
    from geocake.model import Allocation, Ints, Network

__all__ = ["Gazetteer"]

_CLOSE_M = 300.0  # A few blocks.
_NEIGHBOURS = (
    16  # Enough to see past a stretch's own group from its edge, and few enough to be quick.
)


class Gazetteer:
    """Names the stretches of one network."""

    def __init__(self, network: Network) -> None:
        self._network = network

    @cached_property
    def _names(self) -> pd.Series:
        """Each edge's street name, which is empty on a through edge and where there is none."""
        network = self._network
        names = names_in(network.attributes, network.name_column)
        if names is None:
            return pd.Series("", index=range(network.graph.n_edges))
        return pd.Series(
            np.where(network.feature >= 0, names.to_numpy()[network.feature.clip(0)], "")
        )

    def streets(self, edge: Ints) -> list[str]:
        """Return each edge's street. One with no name goes by its identifier in the source."""
        network = self._network
        feature = network.feature[edge]
        ids = as_text(pd.Series(network.source_id).iloc[feature.clip(0)])
        unnamed = np.where(feature >= 0, "unnamed line " + ids, "a through line")
        names = self._names.to_numpy()[edge]
        return list(np.where(names != "", names, unnamed))

    def places(self, where: Allocation) -> list[str]:
        """Return where the middle of each stretch is, with its nearer cross street if any."""
        middle = (where.start + where.end) / 2
        halves = lines_layer(self._network, replace(where, start=middle))
        graph = self._network.graph
        nearer = np.where(middle <= 0.5, graph.tail[where.edge], graph.head[where.edge])
        return _spelt(_first_points(halves.geometry), self._cross_street(where.edge, nearer))

    def junctions(self, edge: Ints, node: Ints) -> list[str]:
        """Return where some nodes are, given an edge at each."""
        return _spelt(node_points(self._network, node), self._cross_street(edge, node))

    def near(self, edge: Ints, points: gpd.GeoSeries) -> list[str]:
        """Return where some points off the network are, given the nearest edge to each."""
        return _spelt(points, self._names.to_numpy()[edge])

    def neighbourhoods(self, where: Allocation, group: Ints) -> Ints:
        """Merge groups of stretches that lie close together, and return each one's new group."""
        middles = Courses.of_network(self._network).points(
            where.edge, (where.start + where.end) / 2
        )
        gap, other = index(middles).query(middles, _NEIGHBOURS, distance_upper_bound=_CLOSE_M)
        stretch, rank = np.nonzero(np.isfinite(gap))
        return components(group.max() + 1, group[stretch], group[other[stretch, rank]])[group]

    def _cross_street(self, edge: Ints, node: Ints) -> np.ndarray:
        """Return a street that meets each edge at a node, or else at its other end."""
        graph = self._network.graph
        here = self._other_street(edge, node)
        there = self._other_street(edge, graph.tail[edge] + graph.head[edge] - node)
        return np.where(here != "", here, there)

    def _other_street(self, edge: Ints, node: Ints) -> np.ndarray:
        """Return a street other than each edge's own that meets it at a node, or else nothing."""
        graph = self._network.graph
        names = self._names.to_numpy()
        row = np.repeat(np.arange(len(edge)), graph.degree[node])
        beside = names[
            graph.adjacency.edge[ranges(graph.adjacency.first[node], graph.degree[node])]
        ]
        is_other = (beside != "") & (beside != names[edge[row]])
        found = np.full(len(edge), "", dtype=object)
        found[row[is_other]] = beside[is_other]
        return found


def _first_points(lines: gpd.GeoSeries) -> gpd.GeoSeries:
    return gpd.GeoSeries(shapely.get_point(lines.to_numpy(), 0), crs=lines.crs)


def _spelt(points: gpd.GeoSeries, streets: np.ndarray) -> list[str]:
    pairs = zip(streets, spell_points(points), strict=True)
    return [f"near {street} ({point})" if street else f"at {point}" for street, point in pairs]
