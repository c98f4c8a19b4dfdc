"""What to call a line on maps and sheets: its street name and its class."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.export.columns import exported_name
from geocake.units import METRES_IN

if TYPE_CHECKING:
    from geocake.export.layers import Layers
    from geocake.model.arrays import Ints

__all__ = [
    "amount_word",
    "as_text",
    "line_classes",
    "line_lots",
    "line_names",
    "names_in",
    "prominence",
]

_RANKS = {"motorway": 3, "trunk": 3, "primary": 2, "secondary": 2, "tertiary": 1}


def line_names(layers: Layers) -> pd.Series | None:
    """Return each piece's street name, which may be empty, or None if the source has no names."""
    stored = layers.report.network.name_column
    return names_in(layers.pieces, stored and exported_name(stored, layers.pieces))


def line_classes(layers: Layers) -> pd.Series | None:
    """Return each piece's class, which may be empty, or None if the source has no classes."""
    stored = layers.report.network.class_column
    column = exported_name(stored, layers.pieces) if stored else None
    return None if column is None else _labels(layers.pieces[column])


def line_lots(layers: Layers) -> pd.Series | None:
    """Return each piece's lot, or None if the plan is not an award of lots."""
    return as_text(layers.pieces["lot"]) if layers.awarded else None


def amount_word(layers: Layers) -> str | None:
    """Return what to call a plan's amounts, or None if they only repeat its lengths."""
    if layers.report.priced:
        return "cost" if layers.report.mode == "chore" else "value"
    amount, length_m = layers.pieces[["amount", "length_m"]].to_numpy(float, na_value=0.0).T
    return None if np.allclose(amount * METRES_IN["km"], length_m) else "workload"


def names_in(lines: pd.DataFrame, column: str | None) -> pd.Series | None:
    """Return the street names in a column. A road's number stands in where it has no name."""
    if column is None or column not in lines:
        return None
    names = _labels(lines[column])
    if "ref" in lines:
        return names.where(names != "", _labels(lines["ref"]))
    return names


def prominence(classes: pd.Series) -> Ints:
    """Rank road classes from 0 to 3, so that main roads can be drawn wider."""
    codes, distinct = pd.factorize(classes)
    ranks = pd.Series([_RANKS.get(name.casefold(), 0) for name in distinct], dtype="int64")
    result: Ints = ranks.to_numpy()[codes]
    return result


def as_text(column: pd.Series) -> pd.Series:
    """Return a column as text, with an empty string for what is missing.

    Examples
    --------
    >>> as_text(pd.Series([["A 1", "E 45"], None, 7])).tolist()
    ['A 1; E 45', '', '7']
    """
    if isinstance(column.dtype, pd.StringDtype):
        return column.fillna("").reset_index(drop=True)
    if column.dtype == object:
        column = column.map(
            lambda value: "; ".join(map(str, value)) if pd.api.types.is_list_like(value) else value
        )
    return column.convert_dtypes().astype("string").fillna("").reset_index(drop=True)


def _labels(column: pd.Series) -> pd.Series:
    """Return a column as text, spelling out the lists that a plan's layers hold as JSON."""
    texts = as_text(column).str.strip()  # Agencies often fill an empty cell with a space.
    lists = texts.str.startswith('["')
    return texts.mask(lists, texts[lists].map(_spelt_out)) if lists.any() else texts


def _spelt_out(text: str) -> str:
    try:
        return "; ".join(map(str, json.loads(text)))
    except ValueError:
        return text
