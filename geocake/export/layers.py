"""A finished plan as tables: all that the writers and the map need to know.

A field that is declared with `layer` or `table` is written to ``zones.gpkg`` under its own name,
styled, read back and tidied away with no further code.
"""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field, fields
from typing import TYPE_CHECKING, Any

from geocake.export.style import categorized_qml, excluded_qml, plain_qml, routes_qml, unserved_qml

if TYPE_CHECKING:
    from collections.abc import Callable

    from geopandas import GeoDataFrame
    from pandas import DataFrame

    from geocake.export.style import Geometry
    from geocake.model import Network
    from geocake.model.driving import Side
    from geocake.report import Report

    Style = Callable[["Layers"], str]

__all__ = ["HANDOVER_QML", "STORED", "UNSERVED_QML", "Layers", "Storage", "by_agent", "layer_files"]

HANDOVER_QML = plain_qml("point", "#222222")

_YELLOW = "#ffe14d"
_GREEN = "#9be08a"
_ORANGE = "#ffb454"
_GREY = "#808080"
_RED = "#e00000"
_BAND_MM = 1.2  # Wide enough to show on both sides of a zone's own line.

UNSERVED_QML = unserved_qml(_RED)


@dataclass(frozen=True)
class Storage:
    """How one of a plan's layers or tables is kept in its folder.

    Attributes
    ----------
    geometry
        The type of its shapes, as GDAL names it, or "any". None for a table.
    style
        Returns the layer's QML.
    columns
        The columns of a layer that every plan has. If it is not in the file, it is read as empty.
    expected
        Tells whether to write the layer even if it is empty, as an answer of "none".
    geojson
        Whether its lines are also written as ``NAME.geojson``, with ``NAME.qml`` beside them.
    """

    geometry: str | None = None
    style: Style = lambda _: ""
    columns: tuple[str, ...] | None = None
    expected: Callable[[Layers], bool] = lambda _: False
    geojson: bool = False


def layer(geometry: str, style: Style, **storage: Any) -> Any:
    """Declare a layer, with the attributes of `Storage`. One with no `columns` may be None."""
    metadata = {"storage": Storage(geometry, style, **storage)}
    if "columns" in storage:
        return field(metadata=metadata)
    return field(default=None, metadata=metadata)


def table() -> Any:
    """Declare a table with no shapes, which may be None."""
    return field(default=None, metadata={"storage": Storage()})


def by_agent(geometry: Geometry) -> Style:
    """Return the style that draws each feature in the colour of its ``agent``."""
    return lambda layers: categorized_qml(
        layers.summary["name"], layers.summary["colour"], geometry=geometry
    )


def _driven(layers: Layers) -> str:
    summary = layers.summary
    last_s = max((route.seconds for route in layers.report.routes), default=0.0)
    return routes_qml(summary["name"], summary["colour"], side=layers.drive_on, last_s=last_s)


def band(colour: str, width: float = _BAND_MM) -> Style:
    """Return the style that marks lines with a band, `width` millimetres wide."""
    return lambda _: plain_qml("line", colour, width=width)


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
    scraps
        The lines of each ``scrap``, which is a number: ``agent``, ``neighbour``, ``street``,
        ``away_m`` (from the rest of its zone) and ``length_m``.
    near_misses
        The links across gaps that ``--snap`` left open, with ``gap_m``. The pieces alone would not
        show that they are there.
    routes, unserved
        Each step of each agent's route, and the pieces that no route can serve.
        ``docs/reference/routes.md`` has their columns.
    network
        What a plan that is still in memory was made from, so that it can be routed. Never saved.
    """

    pieces: GeoDataFrame
    _: KW_ONLY
    summary: DataFrame
    report: Report
    handovers: GeoDataFrame = layer(
        "Point", lambda _: HANDOVER_QML, columns=("agents",), expected=lambda _: True
    )
    depots: GeoDataFrame = layer("Point", by_agent("point"), columns=("agent", "rule"))
    excluded: GeoDataFrame = layer(
        "any", lambda _: excluded_qml(), columns=("source_id", "reason", "length_m", "through")
    )
    changes: GeoDataFrame = layer(
        "LineString",
        band(_YELLOW, 2.2),
        columns=("previous", "agent", "length_m"),
        expected=lambda layers: layers.report.changes is not None,
    )
    faults: GeoDataFrame = layer(
        "LineString", band(_RED), columns=("kind", "agent", "note", "length_m")
    )
    borders: GeoDataFrame | None = layer("LineString", band(_GREEN))
    scraps: GeoDataFrame | None = layer("LineString", band(_ORANGE, 2.2))
    routes: GeoDataFrame | None = layer("LineString", _driven, geojson=True)
    unserved: GeoDataFrame | None = layer("LineString", lambda _: UNSERVED_QML)
    near_misses: GeoDataFrame | None = layer("LineString", band(_GREY, 0.6))
    quantities: DataFrame | None = table()
    split_streets: DataFrame | None = table()
    network: Network | None = None

    @property
    def through_lines(self) -> GeoDataFrame:
        """The excluded lines that every agent may drive on."""
        if "through" not in self.excluded:
            return self.excluded[:0]
        return self.excluded[self.excluded["through"].to_numpy(bool, na_value=False)]

    @property
    def drive_on(self) -> Side:
        """The side of the road that the routes keep to."""
        return "left" if self.report.settings.get("drive_on") == "left" else "right"

    @property
    def awarded(self) -> bool:
        """Whether the plan is an award of lots. Its pieces then have a column ``lot``."""
        tender = self.report.tender
        return bool(tender and tender.lots)


STORED: dict[str, Storage] = {
    each.name: each.metadata["storage"] for each in fields(Layers) if each.metadata
}
"""The fields of `Layers` that ``zones.gpkg`` holds beside the pieces, in the order of writing."""


def layer_files() -> list[str]:
    """Return the files that a plan has only if it has their layers."""
    own = [name for name, storage in STORED.items() if storage.geojson]
    return [f"{name}.{ending}" for name in own for ending in ("geojson", "qml")]
