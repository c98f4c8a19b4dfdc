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
from geocake.export.columns import OWN_COLUMNS, exported_name, source_name
from geocake.model import Graph, Network, Polylines, Provenance
from geocake.numerals import members

if TYPE_CHECKING:
    from geocake.agents import RateUnit
    from geocake.export.layers import Layers
    from geocake.model import Floats, Ints

__all__ = ["ALL_LINES", "ALL_OTHER", "Lots"]

ALL_LINES = "All lines"
ALL_OTHER = "All other"

_MOST_CLASSES = 60  # Nobody prices more. The shortest classes beyond these are "All other".


@dataclass(frozen=True, eq=False)
class Lots:
    """The zones of a plan, taken as lots. All that is needed is in its layers."""

    layers: Layers

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The lots' names. An agent that has no lines is no lot."""
        return tuple(agent.name for agent in self.layers.report.agents if agent.length_m > 0)

    @cached_property
    def lot(self) -> Ints:
        """The lot of each piece."""
        found = pd.Index(self.names).get_indexer(self.layers.pieces["agent"])
        return np.asarray(found, dtype=np.int64)

    @cached_property
    def length_m(self) -> Floats:
        """The length of each lot."""
        return self.sum_by_lot(self.network.graph.length)

    @cached_property
    def points(self) -> Floats:
        """The weight of the points on each piece."""
        quantities = self.layers.quantities
        if quantities is None:
            return np.zeros(len(self.lot))
        rows = quantities[quantities["unit"] == POINT_UNIT]
        weights = np.bincount(rows["piece"].astype(np.int64), rows["quantity"], len(self.lot))
        return weights.astype(np.float64)

    @cached_property
    def network(self) -> Network:
        """The pieces as a network to be priced, with one feature and one edge for each.

        Prices do not depend on how lines join or where they run, so it has one node and no shapes.
        """
        pieces = self.layers.pieces
        report = self.layers.report
        count = len(pieces)
        attributes = pd.DataFrame(pieces.drop(columns=[*OWN_COLUMNS, pieces.geometry.name]))
        attributes = attributes.rename(columns=source_name).reset_index(drop=True)

        def column(stored: str | None) -> str | None:
            exported = stored and exported_name(stored, pieces.columns)
            return source_name(exported) if exported else None

        no_shapes = np.zeros((0, 2))
        return Network(
            graph=Graph.from_edges(np.zeros((count, 2)), pieces["length_m"]),
            lines=Polylines(np.zeros(1, dtype=np.int64), no_shapes, None, np.zeros(0), False),
            feature=np.arange(count),
            detached=pieces["detached"].to_numpy(dtype=bool),
            attributes=attributes,
            source_id=pieces["source_id"].to_numpy(),
            feature_length=self._feature_lengths(),
            crs=pieces.crs and pieces.crs.to_wkt(),
            excluded=self.layers.excluded,
            repairs=(),
            trouble=pd.DataFrame(),
            provenance=Provenance(report.network.name, report.checksum, report.settings),
            name_column=column(report.network.name_column),
            class_column=column(report.network.class_column),
        )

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

    def _feature_lengths(self) -> Floats:
        """Return the full length of the line that each piece is from, counting what was excluded.

        A price for a whole line, from a column or a formula, is spread along that length.
        """
        pieces = self.layers.pieces
        parts = [frame[["source_id", "length_m"]] for frame in (pieces, self.layers.excluded)]
        every = pd.concat([part for part in parts if len(part)])
        whole = every.groupby("source_id", dropna=False)["length_m"].transform("sum")
        return np.asarray(whole.to_numpy(dtype=np.float64)[: len(pieces)])
