"""Lines as something to lay other shapes over: a network's edges, or any layer."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import shapely

from geocake.sources.geometry.grouping import starts, sums
from geocake.sources.geometry.strokes import line_parts, network_strokes, strokes_of

if TYPE_CHECKING:
    from geopandas import GeoSeries

    from geocake.model import Floats, Ints, Network
    from geocake.sources.geometry.ground import Ground
    from geocake.sources.geometry.strokes import Strokes

__all__ = ["Courses"]


@dataclass(frozen=True, eq=False)
class Courses:
    """The segments of some edges, and where on its edge each lies.

    Attributes
    ----------
    strokes
        The segments. Their `line` is the edge.
    along
        For each vertex, the fraction of its edge that lies before it.
    n_edges
        The number of edges, counting those that have no segments here.
    """

    strokes: Strokes
    along: Floats
    n_edges: int

    @classmethod
    def of_network(cls, network: Network) -> Courses:
        """Take the lines that a network gives out."""
        return cls(network_strokes(network), network.lines.along, network.graph.n_edges)

    @classmethod
    def of_lines(cls, lines: GeoSeries, ground: Ground) -> Courses:
        """Take each simple line of a layer, which is in the ground's coordinates, as an edge."""
        parts, _ = line_parts(lines)
        xy, edge = shapely.get_coordinates(parts, return_index=True)
        strokes = strokes_of(ground, xy, edge)
        walked = np.cumsum(sums(strokes.b, strokes.drawn, len(xy)))
        walked -= walked[starts(edge)][edge]
        total = sums(strokes.line, strokes.drawn, len(parts))[edge]
        along = np.divide(walked, total, out=np.zeros(len(xy)), where=total > 0)
        return cls(strokes, along, len(parts))

    @cached_property
    def drawn(self) -> Floats:
        """The length of each edge on the ground, whatever length the source states for it."""
        return sums(self.strokes.line, self.strokes.drawn, self.n_edges)

    def fractions(self, segment: Ints, share: Floats) -> Floats:
        """Turn places on segments into fractions of their edges."""
        start = self.along[self.strokes.a[segment]]
        end = self.along[self.strokes.b[segment]]
        return start * (1 - share) + end * share

    def points(self, edge: Ints, at: Floats) -> Floats:
        """Return the point in space at a fraction of each edge."""
        strokes = self.strokes
        start = self.along[strokes.a]
        # Complex numbers sort by their real part first: by edge, and then along it.
        segment = np.searchsorted(strokes.line + 1j * start, edge + 1j * at, side="right") - 1
        span = self.along[strokes.b[segment]] - start[segment]
        share = np.divide(at - start[segment], span, out=np.zeros(len(at)), where=span > 0)
        return strokes.ground.xyz(strokes.at(segment, share))
