"""A finished plan as tables: all that the writers and the map need to know."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame


EXTRA_TABLES = ("quantities", "split_streets", "bids")
"""The fields of `Layers` that may be None. ``zones.gpkg`` holds each under its own name."""


@dataclass(frozen=True, eq=False)
class Layers:
    """The layers of a plan, all in the source's coordinate system, which may be None.

    Attributes
    ----------
    pieces
        A LineString to a piece: ``agent``, ``source_id``, ``length_m``, ``amount``, ``detached``,
        ``split`` (whether its edge is cut), then the source's attributes.
    handovers
        Points where zones meet. ``agents`` holds their names as a JSON list.
    depots
        Points on the network, with ``agent``.
    excluded
        What was left out, with ``source_id``, ``reason`` and ``length_m``.
    changes
        Lines that changed hands since a previous plan: ``previous``, ``agent``, ``length_m``.
    faults
        Where a checked plan is not valid: ``kind``, ``agent``, ``note``, ``length_m``.
    summary
        A row to an agent: ``name``, ``target``, ``achieved``, ``load``, ``amount``, ``length_m``,
        ``travel_m``, ``envy`` and ``colour``.
    report
        The content of ``report.json``. The map reads ``title``, ``mode``, ``method``, ``credit``,
        ``valid`` and ``verdict``, a list of plain sentences on how fair the plan is.
    quantities
        What the amounts are made of, for the bill: ``piece`` (a row of `pieces`), ``item``,
        ``unit``, ``quantity`` and ``unit_price``. A piece may have several rows, whose quantities
        times unit prices add up to its amount. None if the plan goes by length alone.
    split_streets
        One row per short street that is shared, and agent that has part of it: ``street`` (a
        number), ``name``, ``agent`` and ``length_m``.
    bids
        For an awarded plan, every bid for every lot: the content of ``award.csv``.
    """

    pieces: GeoDataFrame
    handovers: GeoDataFrame
    depots: GeoDataFrame
    excluded: GeoDataFrame
    changes: GeoDataFrame
    faults: GeoDataFrame
    summary: DataFrame
    report: dict[str, Any]
    quantities: DataFrame | None = None
    split_streets: DataFrame | None = None
    bids: DataFrame | None = None
