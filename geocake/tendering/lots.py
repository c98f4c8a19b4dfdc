"""Lots as a plan holds them, and the quantities in them that bidders put prices on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.agents import edge_quantities
from geocake.agents.headings import is_all_other, is_points
from geocake.agents.rates.attributes import Features
from geocake.agents.rates.bill import POINT_UNIT, POINTS_ITEM
from geocake.numerals import members

if TYPE_CHECKING:
    from geocake.agents import RateUnit
    from geocake.model import Floats, Ints, Network
    from geocake.units import Units

__all__ = ["ALL_LINES", "ALL_OTHER", "Lots"]

ALL_LINES = "All lines"
ALL_OTHER = "All other"

_MOST_CLASSES = 60  # Nobody prices more. The shortest classes beyond these are "All other".


@dataclass(frozen=True, eq=False)
class Lots:
    """The zones of a plan, taken as lots. `geocake.export.lots.lots_of` finds them in its layers.

    Attributes
    ----------
    names
        The lots' names. An agent that has no lines is no lot.
    network
        The pieces as a network to be priced, with one feature and one edge for each.
    lot, points
        The lot of each piece, and the weight of the points on it.
    units
        The units in which the plan shows lengths.
    """

    names: tuple[str, ...]
    network: Network
    lot: Ints
    points: Floats
    units: Units

    @cached_property
    def length_m(self) -> Floats:
        """The length of each lot."""
        return self.sum_by_lot(self.network.graph.length)

    def sum_by_lot(self, values: Floats) -> Floats:
        """Add up a figure that each piece has."""
        return np.bincount(self.lot, values, len(self.names)).astype(np.float64)

    def items(self, unit: RateUnit) -> pd.DataFrame:
        """Return what the bid form asks prices for: a row for each piece's line, and its points.

        The columns are ``piece``, ``lot``, ``item``, ``unit`` and ``quantity``. The categories of
        ``item`` are in the order of the form.
        """
        labels, place = self._classes()
        lines = pd.DataFrame(
            {
                "piece": np.arange(len(self.lot)),
                "item": np.array(labels, dtype=object)[place],
                "unit": unit.label,
                "quantity": edge_quantities(self.network, unit),
            }
        )
        held = np.flatnonzero(self.points)
        points = {"piece": held, "item": POINTS_ITEM, "unit": POINT_UNIT}
        rows = pd.concat([lines, pd.DataFrame({**points, "quantity": self.points[held]})])
        item = pd.Categorical(rows["item"], [*labels, POINTS_ITEM]).remove_unused_categories()
        return rows.assign(item=item, lot=self.lot[rows["piece"]]).reset_index(drop=True)

    def _classes(self) -> tuple[list[str], Ints]:
        """Return the form's classes, the longest first, and each piece's place among them.

        A line that has several values counts under the first, just as a table of rates prices it.
        """
        features = Features(self.network)
        column = features.class_column
        place = np.full(len(self.lot), -1)
        if column is None:
            return [ALL_LINES], place
        # Where codes have labels, bidders are shown the labels.
        if column.twin and len(column.twin.name) > len(column.name):
            column = column.twin
        metres = np.bincount(column.codes, features.metres)
        longest_first = (column.texts[code] for code in np.argsort(-metres, kind="stable"))
        labels: list[str] = []
        for value in (value for text in longest_first for value in members(text)):
            if len(labels) == _MOST_CLASSES:
                break
            lines = column.matches(value) & (place < 0)
            if value and not is_all_other(value) and lines.any():
                place[lines] = len(labels)
                could_mislead = "=" in value or is_points(value)
                labels.append(f"{column.name}={value}" if could_mislead else value)
        return [*labels, ALL_OTHER if labels else ALL_LINES], place
