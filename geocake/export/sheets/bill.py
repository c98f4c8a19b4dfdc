"""The bill of quantities: how much of what each agent has, at which price."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd

from geocake.export.labels import amount_word, line_lots
from geocake.export.shapes import spell_points
from geocake.tendering.billing import LUMP_SUM_UNIT, amounts_of
from geocake.units import METRES_IN, SMALL_UNIT

if TYPE_CHECKING:
    from collections.abc import Mapping

    from geocake.export.layers import Layers
    from geocake.model import Floats
    from geocake.units import Units

__all__ = ["Bill", "make_bill"]

_LUMP_SUM = "Lump sum"
_POINTS = "Points"
_POINT_UNIT = "point"
# With --units mi: the customary unit for each metric one, and how many metric units it holds.
_CUSTOMARY = {
    "km": ("mi", METRES_IN["mi"] / METRES_IN["km"]),
    "lane-km": ("lane-mi", METRES_IN["mi"] / METRES_IN["km"]),
    "kerb-km": ("curb-mi", METRES_IN["mi"] / METRES_IN["km"]),
    "kerb-m": ("curb-ft", METRES_IN["ft"]),
    "m": ("ft", METRES_IN["ft"]),
    "m2": ("yd2", METRES_IN["yd"] ** 2),
}
_UNIT_LABELS = {"m2": "m²", "yd2": "yd²"}
_ACCENTS = re.compile("[\u0300-\u036f]")
_DIGITS = re.compile("[0-9]+")
_LONGEST_NUMBER = 12  # Numbers in names are padded to this many digits, to sort by value.
_SUMMED = ["length_m", "points", "quantity", "amount"]
_CLASS_KEYS = ["agent", "lot", "of_points", "class", "item", "unit"]
_STREET_KEYS = ["agent", "lot", "unnamed", "street", *_CLASS_KEYS[2:]]


@dataclass(frozen=True, eq=False)
class Bill:
    """A plan's quantities and prices.

    Attributes
    ----------
    streets
        One row per agent, lot, street, class and price item, in the order to list them in. The
        points on a street have a row of their own, so that on every row the quantity times the
        unit price is the amount.
    classes
        The subtotals: one row per agent, lot, class and price item, and one for each lump sum.
    amount_word
        What an amount is called, or None if amounts are mere lengths.
    priced
        Whether the agents have rates, so that unit prices mean something.
    units
        The units in which people read lengths.
    converted
        Whether some prices were given in metric units, and are shown in customary ones.
    """

    streets: pd.DataFrame
    classes: pd.DataFrame
    amount_word: str | None
    priced: bool
    units: Units
    converted: bool

    def by_agent(self) -> Mapping[str, Bill]:
        """Return each agent's part, which holds nothing of any other's, and may be empty."""
        empty = replace(self, streets=self.streets[:0], classes=self.classes[:0])
        parts = defaultdict(lambda: empty)
        classes = dict(iter(self.classes.groupby("agent")))
        for agent, streets in self.streets.groupby("agent"):
            parts[agent] = replace(self, streets=streets, classes=classes[agent])
        return parts

    def has(self, column: str) -> bool:
        """Say whether a column holds anything but blanks and zeros."""
        values = self.streets[column]
        return bool((values > 0 if values.dtype.kind == "f" else values != "").any())


def make_bill(layers: Layers, described: pd.DataFrame) -> Bill:
    """Add up a plan's pieces by street, given the words for them from `describe_pieces`."""
    pieces = layers.pieces.reset_index(drop=True)
    lots = line_lots(layers)
    rows = described.assign(
        agent=pieces["agent"], lot="" if lots is None else lots, length_m=pieces["length_m"]
    )
    items = _price_items(layers)
    is_lump_sum = items["unit"] == LUMP_SUM_UNIT
    rows = _priced(rows, items[~is_lump_sum].reset_index(drop=True))
    in_miles = layers.report.units == "mi"
    converted = in_miles and layers.report.priced and bool(rows["unit"].isin(_CUSTOMARY).any())
    if in_miles:
        rows = _in_customary_units(rows)

    streets = _added_up(rows, _STREET_KEYS, x=("x", "first"), y=("y", "first"))
    passing = rows[rows["handovers"] != ""]
    streets = streets.merge(_joined_handovers(passing), how="left", on=_STREET_KEYS)
    unnamed = streets[streets["unnamed"]]
    starts = gpd.GeoSeries.from_xy(unnamed["x"], unnamed["y"], crs=pieces.crs)
    streets["place"] = pd.Series(spell_points(starts), unnamed.index, dtype="string")
    streets = streets.fillna({"handovers": "", "place": ""}).replace({"unit": _UNIT_LABELS})
    classes = _added_up(streets, _CLASS_KEYS)
    has_classes = ((classes["class"] != "") & ~classes["of_points"]).any()
    classes["label"] = classes["class"].replace("", "(no class)" if has_classes else "All lines")
    classes["street"] = "Subtotal"
    if is_lump_sum.any():
        classes = pd.concat([classes, _lump_sums(items[is_lump_sum], pieces)], ignore_index=True)
    units = layers.report.units
    return Bill(
        streets=_for_reading(streets, units),
        classes=_for_reading(classes, units),
        amount_word=amount_word(layers),
        priced=layers.report.priced,
        units=units,
        converted=converted,
    )


def _lump_sums(items: pd.DataFrame, pieces: pd.DataFrame) -> pd.DataFrame:
    """Gather each agent's lump sum in one row, which like those of points has no length."""
    amount = items["amount"].groupby(pieces["agent"].to_numpy()[items["piece"]]).sum().round(2)
    rows = pd.DataFrame({"agent": amount.index, "amount": amount, "unit_price": amount})
    words = {"street": _LUMP_SUM, "label": _LUMP_SUM, "lot": "", "class": "", "item": ""}
    figures = {"quantity": 1.0, "length_m": 0.0, "points": 0.0}
    return rows.assign(**words, **figures, unit=LUMP_SUM_UNIT, of_points=True, averaged=False)


def _for_reading(rows: pd.DataFrame, units: Units) -> pd.DataFrame:
    """Add lengths in the reader's units, and blank what does not apply to a row."""
    length_m = rows["length_m"].mask(rows["of_points"])
    return rows.assign(
        length=length_m / METRES_IN[units],
        short_length=length_m / METRES_IN[SMALL_UNIT[units]],
        points=rows["points"].where(rows["of_points"]),
    )


def _price_items(layers: Layers) -> pd.DataFrame:
    """Return the plan's quantities, with at least one row for the line of every piece.

    Where none are stored, or the pieces have since been edited in a GIS so that they no longer
    fit, each piece's length and amount stand in.
    """
    amount = layers.pieces["amount"].to_numpy(float, na_value=0.0)
    km = layers.pieces["length_m"].to_numpy(float, na_value=0.0) / METRES_IN["km"]
    by_length = pd.DataFrame(
        {"piece": np.arange(len(km)), "item": "", "unit": "km", "quantity": km}
    )
    stored = layers.quantities
    if stored is None or not _add_up_to(stored, amount):
        price = np.divide(amount, km, out=np.zeros(len(km)), where=km > 0)
        return by_length.assign(unit_price=price, amount=km * price)
    stored = stored.assign(amount=amounts_of(stored))
    free = ~by_length["piece"].isin(stored["piece"][stored["unit"] != _POINT_UNIT])
    unpriced = by_length[free].assign(unit_price=0.0, amount=0.0)
    items = pd.concat([stored, unpriced]) if free.any() else stored
    return items[[*unpriced]].fillna({"item": ""}).reset_index(drop=True)


def _add_up_to(items: pd.DataFrame, amount: Floats) -> bool:
    piece = items["piece"].to_numpy(np.int64)
    sums = np.bincount(piece, amounts_of(items), len(amount))
    return len(sums) == len(amount) and np.allclose(sums, amount, rtol=1e-6, atol=0)


def _priced(pieces: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
    """Return one row per price item, with the words for its piece."""
    rows = pieces.take(items["piece"]).reset_index(drop=True).join(items)
    of_points = rows["unit"] == _POINT_UNIT
    # A piece's length and handovers go on the first row for its line, so that they count once.
    leading = ~of_points & ~rows["piece"].mask(of_points).duplicated()
    # An item is mostly just the class. It has its own column where another rate has applied.
    rows["class"] = rows["class"].mask(rows["class"] == "", rows["item"]).mask(of_points, _POINTS)
    rows["item"] = rows["item"].mask(rows["item"] == rows["class"], "")
    return rows.assign(
        averaged=False,
        of_points=of_points,
        points=rows["quantity"].where(of_points, 0.0),
        length_m=rows["length_m"].where(leading, 0.0),
        handovers=rows["handovers"].where(leading, ""),
    )


def _in_customary_units(rows: pd.DataFrame) -> pd.DataFrame:
    size = rows["unit"].map({unit: size for unit, (_, size) in _CUSTOMARY.items()}).fillna(1.0)
    return rows.assign(
        unit=rows["unit"].replace({unit: name for unit, (name, _) in _CUSTOMARY.items()}),
        quantity=rows["quantity"] / size,
        unit_price=rows["unit_price"] * size,
    )


def _added_up(rows: pd.DataFrame, keys: list[str], **others: tuple[str, str]) -> pd.DataFrame:
    """Add up rows. Where their unit prices differ, as under a formula, give the mean price."""
    sums = rows.groupby(keys, as_index=False, sort=False).agg(
        **{name: (name, "sum") for name in _SUMMED},
        unit_price=("unit_price", "min"),
        dearest=("unit_price", "max"),
        averaged=("averaged", "any"),
        **others,
    )
    mixed = ~np.isclose(sums["dearest"], sums["unit_price"], atol=0) & (sums["quantity"] > 0)
    sums["averaged"] |= mixed
    sums["unit_price"] = sums["unit_price"].mask(mixed, sums["amount"] / sums["quantity"])
    return sums.drop(columns="dearest").sort_values(keys, key=_sort_key, ignore_index=True)


def _joined_handovers(passing: pd.DataFrame) -> pd.DataFrame:
    # Text is added up by joining it, which is far quicker than a call for each street.
    spaced = passing.assign(handovers=passing["handovers"].astype(object) + "; ")
    joined = spaced.groupby(_STREET_KEYS, as_index=False)["handovers"].sum()
    return joined.assign(handovers=joined["handovers"].astype("string").str.removesuffix("; "))


def _sort_key(column: pd.Series) -> pd.Series:
    """Sort text as a reader would: whatever its case and accents, and with 2 before 10."""
    if column.dtype.kind != "O":
        return column
    codes, texts = pd.factorize(column)
    keys = np.array([_reading_key(text) for text in texts.tolist()], dtype=object)
    rank = np.argsort(np.argsort(keys, kind="stable"))
    return pd.Series(rank[codes])


def _reading_key(text: str) -> str:
    plain = text if text.isascii() else _ACCENTS.sub("", unicodedata.normalize("NFKD", text))
    return _DIGITS.sub(lambda number: number.group().zfill(_LONGEST_NUMBER), plain.casefold())
