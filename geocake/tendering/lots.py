"""Lots as a plan holds them, and the quantities in them that bidders put prices on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.agents import edge_quantities
from geocake.agents.headings import is_all_other, is_lump_sum, is_points
from geocake.agents.rates.attributes import Features
from geocake.agents.rates.bill import POINT_UNIT, POINTS_ITEM
from geocake.numerals import members

if TYPE_CHECKING:
    from geocake.agents import RateUnit
    from geocake.model import Bools, Floats, Ints, Network
    from geocake.units import Units

__all__ = ["ALL_LINES", "ALL_OTHER", "Lots", "rounded"]

ALL_LINES = "All lines"
ALL_OTHER = "All other"

_MOST_CLASSES = 60  # Nobody prices more. The shortest classes beyond these are "All other".


def rounded(values: Floats | float, decimals: int) -> Floats:
    """Round as a spreadsheet does: halves go up, though binary floats may fall just short of them.

    >>> rounded(np.array([1.005, 0.125]), 2)
    array([1.01, 0.13])
    """
    return np.asarray(np.floor(np.round(values * 10**decimals, 5) + 0.5) / 10**decimals)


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
        The lot of each piece, or -1 if an edit left it in none, and the weight of the points on it.
    units
        The units in which the plan shows lengths.
    unit
        What the tender's prices are per.
    decimals
        To how many the quantities are rounded, or None if they are not.
    """

    names: tuple[str, ...]
    network: Network
    lot: Ints
    points: Floats
    units: Units
    unit: RateUnit
    decimals: int | None

    @cached_property
    def length_m(self) -> Floats:
        """The length of each lot."""
        return self.sum_by_lot(self.network.graph.length)

    def sum_by_lot(self, values: Floats | Bools) -> Floats:
        """Add up a figure that each piece has."""
        return np.bincount(self.lot, values, len(self.names)).astype(np.float64)

    @cached_property
    def street(self) -> Ints:
        """A number for each piece that those with the same name share."""
        if self.network.name_column is None:
            return np.zeros(len(self.lot), dtype=np.int64)
        names = self.network.attributes[self.network.name_column].astype("string")
        return np.asarray(pd.factorize(names)[0], dtype=np.int64)

    @cached_property
    def labels(self) -> list[str]:
        """The items that the form may ask prices for, in its order: classes, and then points."""
        return [*self._classes[0], POINTS_ITEM]

    def labels_of(self, rows: pd.DataFrame) -> pd.Categorical:
        """Return the item that each row of a bill comes under, by its ``piece`` and ``unit``."""
        classes, place = self._classes
        of_lines = place[rows["piece"]] % len(classes)
        codes = np.where(rows["unit"] == POINT_UNIT, len(classes), of_lines)
        return pd.Categorical.from_codes(codes, self.labels)

    @cached_property
    def quantities(self) -> dict[tuple[int, str], float]:
        """How much of each item each lot has, as the form states it and in the form's order."""
        lines = {"quantity": edge_quantities(self.network, self.unit), "unit": self.unit.name}
        points = pd.DataFrame({"quantity": self.points, "unit": POINT_UNIT})
        rows = pd.concat([pd.DataFrame(lines), points[self.points > 0]]).reset_index(names="piece")
        keys = [self.lot[rows["piece"]], self.labels_of(rows)]
        sums = rows["quantity"].groupby(keys, observed=True).sum()
        values = (
            sums.to_numpy() if self.decimals is None else rounded(sums.to_numpy(), self.decimals)
        )
        return dict(zip(sums.index.tolist(), values.tolist(), strict=True))

    @cached_property
    def totals(self) -> dict[str, float]:
        """How much of each item the lots have together, in the form's order."""
        totals = dict.fromkeys(self.labels, 0.0)
        for (_, item), quantity in self.quantities.items():
            totals[item] += quantity
        present = {item for _, item in self.quantities}
        return {item: total for item, total in totals.items() if item in present}

    @cached_property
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
                could_mislead = "=" in value or is_points(value) or is_lump_sum(value)
                labels.append(f"{column.name}={value}" if could_mislead else value)
        return [*labels, ALL_OTHER if labels else ALL_LINES], place
