"""Break the amounts of an allocation down into quantities and unit prices."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from geocake.agents.rates.measures import Measure
from geocake.agents.rates.tariff import UNITS
from geocake.tables.rate_units import KM

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from pandas import DataFrame

    from geocake.agents.rates.attributes import Features
    from geocake.agents.rates.tariff import Tariff
    from geocake.agents.roster import Roster
    from geocake.model import Allocation, Floats, Ints

POINTS_ITEM = "Points"
POINT_UNIT = "point"

# A price that is worked out from a formula keeps this many digits, so that equal prices are equal.
_PRICE_DIGITS = 12


@dataclass(frozen=True, eq=False)
class PriceList:
    """What each agent asks for each line and point of a network.

    `points` holds the weight of the points on each edge.
    """

    roster: Roster
    features: Features
    tariff: Tariff
    points: Floats

    def itemise(self, allocation: Allocation) -> DataFrame:
        """Return the bill of quantities: a row for each piece's line, and one for its points.

        Returns
        -------
        DataFrame
            ``piece`` (a row of the allocation), ``item``, ``unit``, ``quantity`` and
            ``unit_price``. A piece's quantities times their prices add up to its amount. Lines
            that a column or a formula prices are billed by the km.
        """
        import pandas as pd

        piece = np.flatnonzero(~self.features.network.graph.through[allocation.edge])
        pieces = allocation.take(piece)
        rows = pd.concat([self._lines(piece, pieces), self._points(piece, pieces)])
        return rows.sort_values("piece", kind="stable", ignore_index=True)

    def _lines(self, piece: Ints, pieces: Allocation) -> DataFrame:
        tariff = self.tariff
        feature = self.features.network.feature[pieces.edge]
        sort = tariff.sort[feature]
        unit = tariff.unit[pieces.agent, sort]
        quantity = pieces.end - pieces.start
        for place in np.unique(unit):
            chosen = unit == place
            whole = tariff.breadths.of_edges(UNITS[place].basis)[pieces.edge[chosen]]
            quantity[chosen] *= whole / UNITS[place].size
        price = tariff.rates[pieces.agent, sort]
        for numbers in self._sharing_a_measure():
            chosen = np.isin(pieces.agent, numbers)
            edge = pieces.edge[chosen]
            amount = Measure.of(self.roster.agents[numbers[0]], self.features).of_edges()[edge]
            km = self.features.network.graph.length[edge] / KM.size
            price[chosen] = _rounded(amount / km)
        item = self._items(feature, tariff.cell[pieces.agent, sort])
        names = np.array([each.name for each in UNITS], dtype=object)
        return _rows(piece, item, names[unit], quantity, price)

    def _sharing_a_measure(self) -> list[list[int]]:
        """Group the agents that have a column or a formula, so that each is worked out once."""
        groups: dict[object, list[int]] = {}
        for number, agent in enumerate(self.roster.agents):
            if agent.has_line_totals:
                groups.setdefault((agent.column, agent.formula), []).append(number)
        return list(groups.values())

    def _items(self, feature: Ints, cell: Ints) -> NDArray[np.object_]:
        """Name what each piece is billed as: its class, or the heading that has priced it."""
        classes = self.tariff.classes
        valued = (each.column for each in classes if not each.band)
        column = self.features.class_column or next(valued, None)
        if column is None:
            item = np.full(len(feature), "All other" if classes else "All lines", dtype=object)
        else:
            names = np.array([text or "All other" for text in column.texts], dtype=object)
            item = names[column.codes[feature]]
        for place, each in enumerate(classes, start=1):
            if each.band or column is None or each.column not in {column, column.twin}:
                item[cell == place] = each.label
        return np.asarray(item)

    def _points(self, piece: Ints, pieces: Allocation) -> DataFrame:
        weight = self.points[pieces.edge] * (pieces.end - pieces.start)
        held = weight > 0
        price = self.roster.point_rates[pieces.agent[held]]
        return _rows(piece[held], POINTS_ITEM, POINT_UNIT, weight[held], price)


def _rows(piece: Ints, item: object, unit: object, quantity: Floats, price: Floats) -> DataFrame:
    import pandas as pd

    return pd.DataFrame(
        {"piece": piece, "item": item, "unit": unit, "quantity": quantity, "unit_price": price}
    )


def _rounded(prices: Floats) -> Floats:
    distinct, which = np.unique(prices, return_inverse=True)
    return np.array([float(f"{price:.{_PRICE_DIGITS}g}") for price in distinct])[which]
