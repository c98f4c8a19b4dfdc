"""A finished plan, as a user holds it."""

from __future__ import annotations

import webbrowser
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geocake.errors import InputError
from geocake.folder.record import is_as_written
from geocake.folder.storage import plan_folder, read_folder, with_file_notes, write_folder
from geocake.notes import announce, collecting, recorded, warn
from geocake.options.settings import Settings
from geocake.options.spelling import naming_keywords
from geocake.progress import phase
from geocake.report.verdict import in_units, with_notes

if TYPE_CHECKING:
    from collections.abc import Sequence
    from os import PathLike

    import folium
    from geopandas import GeoDataFrame
    from pandas import DataFrame

    from geocake.export.layers import Layers
    from geocake.options.table import OutputSettings
    from geocake.units import Units

__all__ = ["Plan", "deliver", "load_plan"]


class Plan:
    """Zones, with the figures on how fair they are. Get one from `divide`, `check` or `load_plan`.

    Layers are in the source's coordinate system. Tables are your own copies: changing one does not
    change what `save` writes. To judge an edited table, pass it to `check`.
    """

    def __init__(self, layers: Layers) -> None:
        self._layers = layers
        self._folder: Path | None = None  # Where it was last saved.

    @cached_property
    def zones(self) -> GeoDataFrame:
        """One line per piece, with ``agent``, ``length_m``, ``amount`` and the source's columns."""
        return self._layers.pieces.copy()

    @cached_property
    def summary(self) -> DataFrame:
        """One row per agent, with its ``name``, ``load``, ``amount``, ``length_m`` and more."""
        return self._layers.summary.copy()

    @cached_property
    def report(self) -> dict[str, Any]:
        """The content of ``report.json``."""
        return self._layers.report.to_json()

    @property
    def valid(self) -> bool:
        """Whether the plan passed its audit. One made by `divide` always has."""
        return self._layers.report.valid

    @cached_property
    def handovers(self) -> GeoDataFrame:
        """The points where zones meet."""
        return self._layers.handovers.copy()

    @cached_property
    def territories(self) -> GeoDataFrame:
        """One area per agent, for wall maps. The lines remain the authority."""
        from geocake.export.territories import draw_territories

        return draw_territories(self._layers.pieces, list(self._layers.summary["name"]))

    @cached_property
    def excluded(self) -> GeoDataFrame:
        """What was left out of the source, with the ``reason``."""
        return self._layers.excluded.copy()

    @cached_property
    def changes(self) -> GeoDataFrame:
        """The lines that passed from their ``previous`` agent to another."""
        return self._layers.changes.copy()

    @cached_property
    def faults(self) -> GeoDataFrame:
        """The lines at fault in a plan that is not valid."""
        return self._layers.faults.copy()

    @cached_property
    def borders(self) -> GeoDataFrame:
        """The lines along a border between checked polygons, each given whole to one side."""
        return self._copy_or_empty(self._layers.borders, ("agent", "length_m"))

    @cached_property
    def scraps(self) -> GeoDataFrame:
        """The lines of small groups beside a ``neighbour``, and far from their own zone."""
        columns = ("scrap", "agent", "neighbour", "street", "away_m", "length_m")
        return self._copy_or_empty(self._layers.scraps, columns)

    @cached_property
    def routes(self) -> GeoDataFrame:
        """One line per step of each agent's route, in driving order. Empty until it is routed."""
        columns = ("agent", "trip", "step", "serving", "street", "length_m", "seconds")
        return self._copy_or_empty(self._layers.routes, columns)

    @cached_property
    def unserved(self) -> GeoDataFrame:
        """The lines that no route can serve, with the ``reason`` and the ``place`` to mend."""
        columns = ("agent", "source_id", "street", "reason", "place", "length_m")
        return self._copy_or_empty(self._layers.unserved, columns)

    def _copy_or_empty(self, layer: GeoDataFrame | None, columns: Sequence[str]) -> GeoDataFrame:
        if layer is None:
            return self._layers.pieces.iloc[:0][["geometry"]].reindex(
                columns=[*columns, "geometry"]
            )
        return layer.copy()

    @naming_keywords
    def explore(self, *, tiles: str | None = None, tiles_credit: str | None = None) -> folium.Map:
        """Return the interactive map. The options are as for `save`."""
        from geocake.export.webmap import build_map

        output = self._settings(tiles=tiles, tiles_credit=tiles_credit).output
        return build_map(self._layers, tiles=output.tiles, tiles_credit=output.tiles_credit)

    @naming_keywords
    def save(
        self,
        folder: str | PathLike[str],
        *,
        overwrite: bool = False,
        format: str | Sequence[str] | None = None,  # noqa: A002 (it is the flag's name)
        tiles: str | None = None,
        tiles_credit: str | None = None,
        packs: bool | None = None,
        units: Units | None = None,
    ) -> Path:
        """Write the plan's files in a folder, all together or not at all, and return the folder.

        Parameters
        ----------
        folder
            It is made if need be. Other files in it are left alone.
        overwrite
            Whether to replace an earlier plan.
        format
            Any of ``"shapefile"``, ``"kml"``, ``"gpx"`` and ``"bid-form"``, to write as well.
        tiles, tiles_credit
            The map's basemap (a tile URL, a provider's name or ``"none"``), and its attribution.
        packs
            Whether to write a folder for each agent, with its own map, street list and GIS files.
        units
            ``"km"`` or ``"mi"``, for the lengths that people read.

        Notes
        -----
        An option that is left out is taken from the run that made the plan.
        """
        settings = self._settings(
            output=folder,
            overwrite=overwrite,
            format=format,
            tiles=tiles,
            tiles_credit=tiles_credit,
            packs=packs,
            units=units,
        )
        layers = self._layers
        if units is not None:
            layers = replace(layers, report=in_units(layers.report, settings.output.units))
        phase("Writing the plan", 0.8, 1.0)
        file_notes = write_folder(layers, settings.output, inputs=settings.inputs)
        self._layers = with_file_notes(self._layers, file_notes)
        self.__dict__.pop("report", None)  # It is cached, and may have gained notes.
        self._folder = Path(settings.given["output"])
        return self._folder

    def _settings(self, **given: Any) -> Settings:
        """Return the settings that the plan was made with, overridden by some keywords."""
        return Settings.gather("divide", given).over(self._layers.report.settings)

    def _repr_html_(self) -> str:
        return str(self.explore()._repr_html_())

    def __repr__(self) -> str:
        report = self._layers.report
        state = f"worst load {report.worst_load:.4f}" if self.valid else "not valid"
        return f"<Plan {report.title!r}: {len(report.agents):,} zones, {state}>"


def deliver(layers: Layers, output: OutputSettings) -> Plan:
    """Make the plan with the run's notes in its report, and save and open it if asked to."""
    plan = Plan(replace(layers, report=with_notes(layers.report, recorded())))
    if output.output is not None:
        folder = plan.save(output.output, overwrite=output.overwrite)
        page = (folder / "map.html").resolve()
        if output.open and not webbrowser.open(page.as_uri()):
            announce("browser", f"No browser was found to open {page} with.")
    elif output.open:
        announce("browser", "--open has no map to open without -o.")
    return plan


@naming_keywords
def load_plan(folder: str | PathLike[str]) -> Plan:
    """Reopen a saved plan. Its source is not needed.

    If ``zones.gpkg`` has been edited so that the zones no longer match the report, the plan is
    marked as not valid. Use `check` to judge it afresh.

    Raises
    ------
    InputError
        If the folder holds no plan, a damaged one, or one from a later geocake.
    """
    import numpy as np

    from geocake.export.routes import without_routes

    layers = read_folder(plan_folder(Path(folder)))
    if not layers.pieces["agent"].isin(layers.summary["name"]).all():
        raise InputError(
            f"The zones in {folder} have been edited, and some lines have no agent of this plan. "
            "Run geocake check on them."
        )
    held = layers.pieces.groupby("agent")["length_m"].sum()
    held, due = held.align(layers.summary.set_index("name")["length_m"], fill_value=0.0)
    has_stale_routes = _has_stale_routes(layers, plan_folder(Path(folder)))
    if has_stale_routes or (layers.report.valid and not np.allclose(held, due, rtol=1e-9)):
        what = "zones or their routes" if has_stale_routes else "zones"
        text = (
            f"The {what} were edited after these figures were worked out. "
            "Run geocake check on them."
        )
        if has_stale_routes:
            text += " That also makes their routes again, which are left out until then."
            layers = without_routes(layers)
        with collecting() as notes:
            warn("edited since", text, length_m=(held - due).clip(lower=0).sum())
        outdated = replace(layers.report, valid=False, verdict=[text])
        layers = replace(layers, report=with_notes(outdated, notes))
    return Plan(layers)


def _has_stale_routes(layers: Layers, folder: Path) -> bool:
    """Tell whether a plan's routes, or either copy of its zones, were edited, even by a swap."""
    from geocake.export.routes import steps_are_whole, zones_digest

    if (driving := layers.report.driving) is None:
        return False
    copy_is_edited = (folder / "zones.geojson").exists() and not is_as_written(
        folder, "zones.geojson"
    )
    zones_are_edited = copy_is_edited or driving.zones_digest != zones_digest(layers.pieces)
    return zones_are_edited or not steps_are_whole(layers)
