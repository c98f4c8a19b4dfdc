"""A finished plan as tables: all that the writers and the map need to know."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame

    from geocake.report import Report


EXTRA_TABLES = ("quantities", "split_streets")
"""The tables of `Layers` that may be None. ``zones.gpkg`` holds each under its own name."""


@dataclass(frozen=True, eq=False)
class Layers:
    """The layers of a plan, all in the source's coordinate system, which may be None.

    Attributes
    ----------
    pieces
        One LineString per piece: ``agent``, ``source_id``, ``length_m``, ``amount``,
        ``detached``, ``split`` (whether its edge is cut), then the source's attributes.
    handovers
        Points where zones meet. ``agents`` holds their names as a JSON list.
    depots
        Points on the network, with ``agent`` and ``rule``, which is ``hold`` or ``drive``.
    excluded
        What was left out, with ``source_id``, ``reason``, ``length_m``, ``through``, and
        ``street`` if the source has names.
    changes
        Lines that changed hands since a previous plan: ``previous``, ``agent``, ``length_m``.
    faults
        Where a checked plan is not valid: ``kind``, ``agent``, ``note``, ``length_m``.
    summary
        One row per agent, with the fields of `geocake.report.AgentFigures`.
    report
        The content of ``report.json``.
    quantities
        What each piece's amount is made of: ``piece`` (a row of `pieces`), ``item``, ``unit``,
        ``quantity`` and ``unit_price``. The points on a piece have a row of their own, whose unit
        is ``point``. None if the plan goes by length alone.
    split_streets
        One row per street that is shared, and agent that has part of it: ``street`` (a
        number), ``name``, ``agent`` and ``length_m``.
    borders
        For checked districts, the lines that were given whole to one side of a border:
        ``street``, ``agent``, ``kind``, ``moved_m`` and ``length_m``.
    """

    pieces: GeoDataFrame
    handovers: GeoDataFrame
    depots: GeoDataFrame
    excluded: GeoDataFrame
    changes: GeoDataFrame
    faults: GeoDataFrame
    summary: DataFrame
    report: Report
    quantities: DataFrame | None = None
    split_streets: DataFrame | None = None
    borders: GeoDataFrame | None = None

    @property
    def through_lines(self) -> GeoDataFrame:
        """The excluded lines that every agent may drive on."""
        if "through" not in self.excluded:
            return self.excluded[:0]
        return self.excluded[self.excluded["through"].to_numpy(bool, na_value=False)]

    @property
    def awarded(self) -> bool:
        """Whether the plan is an award of lots. Its pieces then have a column ``lot``."""
        tender = self.report.tender
        return bool(tender and tender.lots)
