"""The options of `read_network` that shape the network."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from geopandas import GeoSeries


@dataclass(frozen=True, eq=False, kw_only=True)
class TopologyRules:
    """Which lines to take, and how to join and label them.

    `area` is the polygons to clip to. `own_columns` are the source's, and not a joined table's.
    """

    where: str | None
    through: str
    area: GeoSeries | None
    snap: float
    keep_duplicates: bool
    node_crossings: bool
    detached: str
    level_columns: str | None
    swap_axes: bool
    own_columns: list[str]
    name_column: str | None
    class_column: str | None
