"""What every kind of source is turned into before its topology is built."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Iterable

    from geopandas import GeoDataFrame

    from geocake.model import Floats, Ints, Repair

OSM_CREDIT = "© OpenStreetMap contributors"
_OSM_COLUMNS = {"osm_id", "osmid", "osm_way_id", "osm_type", "other_tags", "@id"}
_OSM_HIGHWAYS = {"residential", "tertiary", "unclassified", "living_street", "footway"}


@dataclass(frozen=True, eq=False)
class Source:
    """Features as they were read.

    Attributes
    ----------
    frame
        A row to a feature. Its index holds their identifiers.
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
    """

    frame: GeoDataFrame
    name: str
    checksum: str
    repairs: tuple[Repair, ...] = ()
    nodes: Ints | None = None
    node_columns: tuple[str, str] | None = None
    stated_m: Floats | None = None
    from_osm: bool = False

    @property
    def credit(self) -> str | None:
        """OpenStreetMap's credit, if the features came from there or have its columns."""
        names = {str(name).lower() for name in self.frame.columns}
        tagged = any(
            self.frame[name].astype(str).isin(_OSM_HIGHWAYS).any()
            for name in ("highway", "fclass")
            if name in self.frame
        )
        return OSM_CREDIT if self.from_osm or tagged or names & _OSM_COLUMNS else None


def choices(wrong: Any, names: Iterable[Any]) -> str:
    """Return a sentence that offers the right names in place of a wrong one.

    >>> choices("lenght", ["length", "name"])
    "Did you mean 'length'? The choices are: length, name."
    """
    from difflib import get_close_matches

    known = {str(name).lower(): str(name) for name in names}
    close = get_close_matches(str(wrong).lower(), known, n=1)
    listed = ", ".join(list(known.values())[:40]) + (", ..." if len(known) > 40 else "")
    hint = f"Did you mean {known[close[0]]!r}? " if close else ""
    return f"{hint}The choices are: {listed}." if known else "There are none."
