"""A graph tied to the lines and attributes that it was read from."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from geocake.model.groups import components
from geocake.model.road_facts import RoadFacts, Spans

if TYPE_CHECKING:
    from pandas import DataFrame

    from geocake.model.arrays import Bools, Floats, Ints
    from geocake.model.graph import Graph
    from geocake.notes import Note

LINK = -1
"""In place of a feature: a straight edge that ties a detached part to its neighbour."""

THROUGH_LINE = -2
"""In place of a feature: a line of the source that is driven on, but given to nobody."""


@dataclass(frozen=True, eq=False)
class Polylines:
    """Lines as flat arrays: line k has the vertices ``offsets[k]:offsets[k + 1]``.

    Attributes
    ----------
    offsets
        Where each line starts. Every line has two vertices or more.
    xy
        Vertices in the source's coordinate system.
    lonlat
        The same vertices in WGS 84. None if the source is a drawing with no place on earth.
    along
        For each vertex, the fraction of its line that lies before it: exactly 0 at the first
        vertex and exactly 1 at the last.
    geographic
        Whether `xy` is in degrees.
    """

    offsets: Ints
    xy: Floats
    lonlat: Floats | None
    along: Floats
    geographic: bool


@dataclass(frozen=True)
class Provenance:
    """Where a network came from, in enough detail to read it again.

    Attributes
    ----------
    name
        A short name for titles, such as the file's stem or the place.
    checksum
        The SHA-256 of the input, in hexadecimal.
    options
        The arguments of `read_network` that differ from their defaults, as JSON values.
    credit
        The attribution that outputs must carry, if any.
    """

    name: str
    checksum: str
    options: dict[str, Any] = field(default_factory=dict)
    credit: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A connected network of lines, ready to be divided. Make one with `geocake.read_network`.

    Attributes
    ----------
    graph
        Junctions and the edges between them, with through lines, and links that tie detached
        parts in.
    lines
        The course of each edge from tail to head. A link is a straight line across its gap. Edges
        that meet at a node share its coordinates, unless node columns joined them.
    feature
        For each edge, the row of `attributes` that it came from, or `LINK` or `THROUGH_LINE`.
    detached
        For each edge, whether it lies outside the largest part. True for links.
    attributes
        The source's columns, with one row per feature and a plain range index.
    source_id
        For each feature, its identifier in the source.
    feature_length
        For each feature, its full length in metres, counting whatever of it was excluded.
    crs
        The source's coordinate system as WKT, or None for a drawing.
    excluded
        A GeoDataFrame of what was left out, in `crs`, with the columns ``feature``, ``reason``,
        ``length_m`` and ``through``, which marks the through lines. Its length and the graph's add
        up to the length that was read.
    repairs
        What was changed while reading.
    trouble
        A GeoDataFrame of points worth a look, in `crs`, with the columns ``kind`` and ``note``.
    provenance
        Where the network came from.
    name_column, class_column
        The columns of `attributes` that hold each line's street name and its class, if any do.
    spans
        For each edge, through lines included, the stretch of a feature that it is. A link has the
        row `LINK`.
    road_facts
        What routes need to know besides the attributes.
    """

    graph: Graph
    lines: Polylines
    feature: Ints
    detached: Bools
    attributes: DataFrame
    source_id: Any
    feature_length: Floats
    crs: str | None
    excluded: DataFrame
    repairs: tuple[Note, ...]
    trouble: DataFrame
    provenance: Provenance
    name_column: str | None = None
    class_column: str | None = None
    spans: Spans | None = None
    road_facts: RoadFacts = field(default_factory=RoadFacts)

    @property
    def length_m(self) -> float:
        """The length to be given out, in metres."""
        return float(self.graph.length.sum())

    @property
    def is_link(self) -> Bools:
        """For each edge, whether it is a link and not a line."""
        return np.asarray(self.feature == LINK)

    @cached_property
    def n_parts(self) -> int:
        """The number of connected parts before they were linked. Through lines count as joins."""
        graph = self.graph
        lines = ~self.is_link
        return int(components(graph.n_nodes, graph.tail[lines], graph.head[lines]).max()) + 1

    def __repr__(self) -> str:
        edges = np.count_nonzero(~self.graph.through)
        return f"<Network {self.provenance.name!r}: {edges:,} edges, {self.length_m / 1e3:,.1f} km>"
