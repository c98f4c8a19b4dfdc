"""Read the layers that come with a request: points, depots and fixed lines."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from geocake.agents.rates.attributes import Column
from geocake.errors import InputError
from geocake.notes import warn
from geocake.tables.files import TABLE_SUFFIXES, read_table
from geocake.tables.places import column_numbers, place_score, table_places, without_remarks
from geocake.tables.table import frame_table

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geocake.model import Floats, Ints, Network
    from geocake.tables.files import Score
    from geocake.tables.table import Table

MAX_POINTS_BYTES = 200_000_000
"""Some millions of points. More than that are better read from a GIS file."""

_ROWS_NAMED = 10
# A projected network that stays this far from its origin has no place that looks like degrees.
_CLEAR_OF_DEGREES = 1000


@dataclass(frozen=True, eq=False)
class RequestLayer:
    """Features, and the table that they were typed in, unless they come from a GIS file."""

    frame: GeoDataFrame
    table: Table | None = None

    @property
    def columns(self) -> list[str]:
        """The names of the attributes."""
        return [str(label) for label in self.frame.columns if label != self.frame.geometry.name]

    def numbers(self, column: str) -> Floats:
        """Return an attribute as numbers, with NaN where it holds none."""
        if self.table is None:
            return Column(column, self.frame[column]).numbers
        return column_numbers(self.table, self.table.header.index(column))

    def name_rows(self, rows: Ints) -> str:
        """Name some features so that they can be found: by their rows, or counting from 1."""
        if self.table is None:
            noun = "feature"
            numbers = [row + 1 for row in rows[:_ROWS_NAMED]]
        else:
            noun = "row"
            numbers = [self.table.rows[row][0] for row in rows[:_ROWS_NAMED]]
        text = f"{noun if len(rows) == 1 else f'{noun}s'} {', '.join(map(str, numbers))}"
        return text if len(rows) <= _ROWS_NAMED else f"{text} and {len(rows) - _ROWS_NAMED:,} more"

    def beside(self, network: Network, flag: str) -> RequestLayer:
        """Take a layer with no coordinate system to be in degrees, if it can only be that."""
        frame = self.frame
        if frame.crs is not None or network.crs is None or not len(frame):
            return self
        in_degrees = (np.abs(frame.total_bounds) <= (180, 90, 180, 90)).all()
        if not in_degrees or np.abs(network.lines.xy).max(axis=1).min() <= _CLEAR_OF_DEGREES:
            return self
        warn(
            "assumed crs", f"{flag} has no coordinate system. It is read as longitude and latitude."
        )
        return replace(self, frame=frame.set_crs("EPSG:4326"))


def read_points(source: Any, flag: str) -> RequestLayer:
    """Read points from a GIS file or frame, or from a table with their coordinates."""
    try:
        table = as_table(source, place_score, max_bytes=MAX_POINTS_BYTES)
        if table is not None:
            table = without_remarks(table.without_hidden_rows())
            frame = table_places(table, crs=_stated_crs(source))
            return RequestLayer(frame, table)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from error
    return read_request(source, flag, "point")


def read_request(source: Any, flag: str, kind: Literal["point", "line"]) -> RequestLayer:
    """Read a layer from a GIS file or frame, naming its option in any refusal."""
    from geocake.sources import read_layer

    try:
        return RequestLayer(read_layer(source, prefer=kind, layer_flag=None))
    except InputError as error:
        raise InputError(f"{flag}: {error}") from error


def as_table(source: Any, score: Score, **limits: int) -> Table | None:
    """Read a spreadsheet's file or a plain data frame. Return None for anything else."""
    import pandas as pd

    if isinstance(source, pd.DataFrame) and not hasattr(source, "crs"):
        return frame_table(source, "The table")
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in TABLE_SUFFIXES:
        return read_table(Path(source).expanduser(), score, **limits)
    return None


def _stated_crs(source: Any) -> Any:
    """Return the coordinate system in a .prj file beside a table, as QGIS writes one."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    if not isinstance(source, str | os.PathLike):
        return None
    try:
        return CRS(Path(source).expanduser().with_suffix(".prj").read_text("utf-8", "replace"))
    except (OSError, CRSError):
        return None
