"""What a source says about driving, kept beside the undirected graph until a route needs it.

Nothing here names an edge or a node. Places are coordinates, or metres along a feature, so they
stay true however the network is cut.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from pandas import DataFrame

    from geocake.model.arrays import Bools, Floats, Ints


class Spans(NamedTuple):
    """Stretches of features: the row of each, and its metres from where the feature begins."""

    row: Ints
    start: Floats
    end: Floats

    def part(self, which: Ints, start: Floats, end: Floats) -> Spans:
        """Return what lies between two fractions of some of the stretches."""
        low = self.start[which]
        length = self.end[which] - low
        return Spans(self.row[which], low + start * length, low + end * length)


class Copies(NamedTuple):
    """Stretches that were `dropped` because they lie on those that were `kept`."""

    dropped: Spans
    kept: Spans
    opposed: Bools

    @classmethod
    def none(cls) -> Copies:
        """Return an empty table."""
        nothing = Spans(np.empty(0, np.int64), np.empty(0), np.empty(0))
        return cls(nothing, nothing, np.empty(0, bool))


class Barrier(NamedTuple):
    """A node of OpenStreetMap that has the tag ``barrier``."""

    lon: float
    lat: float
    tags: dict[str, str]


class Restriction(NamedTuple):
    """A turn restriction of OpenStreetMap. It goes by way of a longitude and latitude, or ways."""

    tags: dict[str, str]
    from_ways: Sequence[int]
    to_ways: Sequence[int]
    via_ways: Sequence[int]
    via_point: Sequence[float] | None


@dataclass(frozen=True, eq=False, kw_only=True)
class RoadFacts:
    """The facts that the attributes don't hold.

    Attributes
    ----------
    tags
        For ways read from OpenStreetMap itself, a row for each feature with its traffic tags.
    barriers, restrictions
        Those of OpenStreetMap.
    fetch_restrictions
        For a download, the call that asks the server for `restrictions`. Only a route makes it.
    has_return
        For the features of a directed graph, whether an edge ran back along each.
    turned
        For each feature, whether its columns speak of the direction opposite to its drawing.
    unoriented
        For the features of an undirected graph, whether nothing tells which end is the first.
    has_shape
        Whether the lines are drawn as they lie, and were not laid out from a list of nodes.
    copies
        The lines that were merged into others.
    area_cuts
        The places, as x + iy, at which lines go on beyond the area that was read.
    """

    tags: DataFrame | None = None
    barriers: Sequence[Barrier] = ()
    restrictions: Sequence[Restriction] = ()
    fetch_restrictions: Callable[[], Sequence[Restriction]] | None = None
    has_return: Bools | None = None
    turned: Bools | None = None
    unoriented: Bools | None = None
    has_shape: bool = True
    copies: Copies = field(default_factory=Copies.none)
    area_cuts: np.ndarray | None = None
