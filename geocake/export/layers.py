"""A finished plan as tables: all that the writers and the map need to know."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame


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
    """

    pieces: GeoDataFrame
    handovers: GeoDataFrame
    depots: GeoDataFrame
    excluded: GeoDataFrame
    changes: GeoDataFrame
    faults: GeoDataFrame
    summary: DataFrame
    report: dict[str, Any]
