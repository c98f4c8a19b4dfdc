"""What every kind of source is turned into before its topology is built."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from geocake.model.road_facts import RoadFacts
from geocake.sources.credit import shows_osm_origin

if TYPE_CHECKING:
    from collections.abc import Iterable

    from geopandas import GeoDataFrame

    from geocake.model import Floats, Ints
    from geocake.notes import Note

OSM_CREDIT = "© OpenStreetMap contributors"

LABEL_SUFFIX = "_label"
"""Ends the heading of a column that spells out the codes in another."""

_CHOICES_LISTED = 40


@dataclass(frozen=True, eq=False)
class Source:
    """Features as they were read.

    Attributes
    ----------
    frame
        One row per feature. Its index holds their identifiers.
    name, checksum
        As in `Provenance`.
    repairs
        What the reader had to change.
    nodes
        The two nodes of each feature, where the source states them. -1 is a node not stated.
    node_columns
        The two columns that `nodes` came from, if the user named them.
    stated_m
        The length of each feature, where the source states it. NaN leaves it to the geometry.
    from_osm
        Whether the features are ways that were read from OpenStreetMap itself.
    laid_out
        Whether geocake drew the lines. Only rows that repeat each other then share a course.
    all_distinct
        Whether every feature is real, even one that repeats another, as in a graph or a model.
    road_facts
        What routes need to know besides the frame. Its rows are the frame's.
    """

    frame: GeoDataFrame
    name: str
    checksum: str
    repairs: tuple[Note, ...] = ()
    nodes: Ints | None = None
    node_columns: tuple[str, str] | None = None
    stated_m: Floats | None = None
    from_osm: bool = False
    laid_out: bool = False
    all_distinct: bool = False
    road_facts: RoadFacts = field(default_factory=RoadFacts)

    @property
    def credit(self) -> str | None:
        """OpenStreetMap's credit, if the features came from there or show that they did."""
        return OSM_CREDIT if self.from_osm or shows_osm_origin(self.frame) else None


def choices(wrong: Any, names: Iterable[Any]) -> str:
    """Return a sentence that offers the right names in place of a wrong one.

    >>> choices("lenght", ["length", "name"])
    "Did you mean 'length'? The choices are: length, name."
    """
    from difflib import get_close_matches

    known = {str(name).lower(): str(name) for name in names}
    close = get_close_matches(str(wrong).lower(), known, n=1)
    listed = ", ".join(list(known.values())[:_CHOICES_LISTED])
    if len(known) > _CHOICES_LISTED:
        listed += ", ..."
    hint = f"Did you mean {known[close[0]]!r}? " if close else ""
    return f"{hint}The choices are: {listed}." if known else "There are none."
