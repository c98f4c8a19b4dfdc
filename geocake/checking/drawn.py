"""Zones as someone has drawn them: lines or polygons with an agent, in a file or a frame."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from geocake.agents.rates.attributes import find_column
from geocake.agents.tables.table import cell_text
from geocake.agents.wording import nearest
from geocake.checking.saved import find_zones
from geocake.errors import InputError
from geocake.model import Allocation
from geocake.planning.plan import Plan
from geocake.report import Report
from geocake.sources import read_layer
from geocake.sources.geometry.ground import is_on_earth
from geocake.sources.matching.cover import match_lines, match_polygons

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geocake.model import Floats, Ints, Network

__all__ = ["Drawn", "read_drawn"]

_CHECKED = ("The zones", "Name it with --agent-column")
_PREVIOUS = (
    "The zones of --previous",
    "Rename it, or give the folder that geocake check --agent-column NAME -o DIR makes of them",
)


@dataclass(frozen=True, eq=False)
class Drawn:
    """Features, and whose they are.

    Attributes
    ----------
    frame
        The features that have a geometry.
    labels, label
        The agents' names as they are written, and each feature's place among them, or -1.
    report
        The report of the plan that these zones were saved with, if there is one.
    """

    frame: GeoDataFrame
    labels: tuple[str, ...]
    label: Ints
    report: Report | None

    @property
    def are_polygons(self) -> bool:
        """Whether the features are areas rather than lines."""
        return bool(shapely.get_dimensions(self.frame.geometry.to_numpy()).max() == 2)

    def match(self, network: Network) -> tuple[Allocation, Floats]:
        """Return the stretches under each label, and each feature's metres on no line."""
        rows = np.flatnonzero(self.label >= 0)
        shapes = self.frame.geometry.iloc[rows].reset_index(drop=True)
        if not is_on_earth(shapes.crs):
            shapes = shapes.set_crs(network.crs, allow_override=True)
        stray = np.zeros(len(self.frame))
        if self.are_polygons:
            found = match_polygons(network, shapes)
        else:
            ids = self.frame["source_id"].iloc[rows] if "source_id" in self.frame else None
            found = match_lines(network, shapes, source_id=ids)
            stray[rows] = found.stray_m
        return Allocation(found.edge, found.start, found.end, self.label[rows[found.row]]), stray


def read_drawn(
    zones: Any, *, layer: str | None = None, column: str = "agent", layer_flag: str | None = None
) -> Drawn:
    """Read zones from a `Plan`, a plan's folder, a vector file or a frame."""
    report = None
    if isinstance(zones, Plan):
        report = Report.from_json(zones.report)
        zones = zones.zones
    elif isinstance(zones, str | os.PathLike):
        saved = find_zones(Path(zones))
        report = saved.report
        zones = saved.path
        layer = layer or saved.layer
    frame = read_layer(zones, layer=layer, layer_flag=layer_flag)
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
    codes, values = pd.factorize(frame[found])
    texts = pd.Series([cell_text(value) or None for value in values], dtype=object)
    merged, labels = pd.factorize(texts)
    if not len(labels):
        raise InputError(f"The column {found!r} of the zones is empty. Fill in the agents' names.")
    return Drawn(frame, tuple(labels), np.r_[merged, -1][codes], report)
