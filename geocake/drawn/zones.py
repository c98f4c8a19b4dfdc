"""Zones as someone has drawn them: lines or polygons with an agent, in a file or a frame."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from geocake.drawn.saved import SavedZones, find_zones, pieces_layer_of
from geocake.errors import InputError
from geocake.model import Allocation
from geocake.sources import read_layer
from geocake.sources.geometry.ground import is_on_earth
from geocake.sources.matching.cover import match_lines
from geocake.tables.headings import find_column
from geocake.tables.table import cell_text
from geocake.wording import nearest

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries

    from geocake.model import Bools, Floats, Ints, Network
    from geocake.report import Report

__all__ = ["Drawn", "labels_in", "read_drawn"]

_CHECKED = ("The zones", "Name it with --agent-column")
_PREVIOUS = (
    "The zones of --previous",
    "Rename it, or give the folder that geocake check --agent-column NAME -o DIR makes of them",
)
_WRITTEN_BY_GEOCAKE = frozenset({"agent", "source_id", "length_m", "amount", "detached"})


@dataclass(frozen=True, eq=False)
class Drawn:
    """Features, and whose they are.

    Attributes
    ----------
    frame
        The features that have a geometry.
    labels, label
        The agents' names as they are written, and each feature's place among them, or -1.
    saved
        The plan that these zones were saved with, as far as there is one.
    """

    frame: GeoDataFrame
    labels: tuple[str, ...]
    label: Ints
    saved: SavedZones

    @property
    def report(self) -> Report | None:
        """The report of the plan that these zones were saved with."""
        return self.saved.report

    @cached_property
    def are_polygons(self) -> bool:
        """Whether the features are areas rather than lines."""
        return bool(shapely.get_dimensions(self.frame.geometry.to_numpy()).max() == 2)

    @property
    def are_pieces(self) -> bool:
        """Whether the features have the columns that geocake gives to the pieces of a plan."""
        return {*self.frame} >= _WRITTEN_BY_GEOCAKE

    @cached_property
    def original(self) -> Drawn | None:
        """The lines as geocake made them, if these may have been edited since."""
        if self.saved.original is None or self.are_polygons:
            return None
        return _read(SavedZones(self.saved.original), None, "agent", None)

    def take(self, rows: Bools) -> Drawn:
        """Return some of the features, with only the labels that those have."""
        used = np.unique(self.label[rows & (self.label >= 0)])
        label = np.where(self.label[rows] >= 0, np.searchsorted(used, self.label[rows]), -1)
        labels = tuple(self.labels[number] for number in used)
        frame = self.frame[rows].reset_index(drop=True)
        return replace(self, frame=frame, labels=labels, label=label)

    def shapes_on(self, network: Network) -> GeoSeries:
        """Return the geometry, which is in the network's coordinates if it states none."""
        shapes = self.frame.geometry
        return (
            shapes if is_on_earth(shapes.crs) else shapes.set_crs(network.crs, allow_override=True)
        )

    def match_lines(self, network: Network) -> tuple[Allocation, Floats]:
        """Lay the lines that have a label on a network.

        Returns
        -------
        stretches
            What lies under the lines, with the row of each line in place of an agent.
        stray_m
            For each feature, its metres that lie on no line of the network.
        """
        rows = np.flatnonzero(self.label >= 0)
        ids = self.frame["source_id"].iloc[rows] if "source_id" in self.frame else None
        found = match_lines(network, self.shapes_on(network).iloc[rows], source_id=ids)
        stray_m = np.zeros(len(self.frame))
        stray_m[rows] = found.stray_m
        return Allocation(found.edge, found.start, found.end, rows[found.row]), stray_m


def read_drawn(
    zones: Any, *, layer: str | None = None, column: str = "agent", layer_flag: str | None = None
) -> Drawn:
    """Read zones from a `Plan`, a plan's folder, a vector file or a frame."""
    return _read(find_zones(zones), layer, column, layer_flag)


def _read(saved: SavedZones, layer: str | None, column: str, layer_flag: str | None) -> Drawn:
    layer = layer or pieces_layer_of(saved.zones)
    frame = read_layer(saved.zones, layer=layer, layer_flag=layer_flag)
    frame = frame[~(frame.geometry.isna() | frame.is_empty)].reset_index(drop=True)
    dimensions = set(shapely.get_dimensions(frame.geometry.to_numpy()).tolist()) - {0}
    if len(dimensions) != 1:
        held = "both lines and polygons" if dimensions else "no lines or polygons"
        raise InputError(f"The zones hold {held}. Give a layer of one or the other.")
    columns = [name for name in frame if name != frame.geometry.name]
    if (found := find_column(column, columns)) is None:
        which, remedy = _CHECKED if layer_flag else _PREVIOUS
        raise InputError(
            f"{which} have no column {column!r} to say whose they are. {remedy}. "
            + nearest(column, columns)
        )
    labels, label = labels_in(frame[found])
    if not labels:
        raise InputError(f"The column {found!r} of the zones is empty. Fill in the agents' names.")
    return Drawn(frame, labels, label, saved)


def labels_in(column: pd.Series) -> tuple[tuple[str, ...], Ints]:
    """Return the names in a column, and each row's place among them, or -1 if it is empty.

    >>> labels_in(pd.Series([7.0, None, "7 ", dt.datetime(2027, 1, 5)]))
    (('7', '2027-01-05'), array([ 0, -1,  0,  1]))
    """
    codes, values = pd.factorize(column)
    texts = pd.Series([_as_name(value) or None for value in values], dtype=object)
    merged, labels = pd.factorize(texts)
    return tuple(labels), np.r_[merged, -1][codes]


def _as_name(value: Any) -> str:
    """Write a cell as text. A name that is a date is read with a time, which nobody typed."""
    if isinstance(value, dt.datetime) and value.time() == dt.time():
        return value.date().isoformat()
    return cell_text(value)
