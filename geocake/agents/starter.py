"""A first agents file for a network, to fill in."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.agents.rates.attributes import Column, Features
from geocake.numerals import members
from geocake.wording import fold, value_key

if TYPE_CHECKING:
    from pandas import DataFrame

    from geocake.model import Network

_MOST_CLASSES = 24
# Words in the names of columns that class lines, the most telling first.
_CLASS_WORDS = (
    "highway", "railway", "power", "fclass", "mtfcc", "class", "type", "categ", "function",
    "material", "surface", "voltage", "diam",
)  # fmt: skip


def starter_table(network: Network) -> DataFrame:
    """Return an agents table with three example agents, and a column for each class of line.

    Every rate is empty. As it stands the table divides by length, and once some rates are typed in,
    any line that they leave without a price is pointed out.
    """
    import pandas as pd

    table = pd.DataFrame({"name": ["Contractor A", "Contractor B", "Contractor C"], "rate": ""})
    features = Features(network)
    names = sorted(filter(_can_head, features.names), key=_rank)
    names.sort(key=lambda name: name != network.class_column)
    for name in names:
        column = features.column(name, "The starter table")
        is_named = name == network.class_column or _rank(name) < len(_CLASS_WORDS)
        if values := _classes(column, features, named=is_named):
            table = table.assign(**{f"{name}={value}": "" for value in values})
            break
    return table.assign(share="1", depot_lon="", depot_lat="")


def _can_head(name: str) -> bool:
    """Leave out names that a header can't hold, or that a spreadsheet would run as a formula."""
    return name[:1].isalnum() and "=" not in name and fold(name) != "name"


def _rank(name: str) -> int:
    ranks = (rank for rank, word in enumerate(_CLASS_WORDS) if word in fold(name))
    return next(ranks, len(_CLASS_WORDS))


def _classes(column: Column, features: Features, *, named: bool) -> list[str]:
    """Return a column's values, longest first, or none if it does not sort lines into classes."""
    metres = np.bincount(column.codes, features.metres)
    few = _MOST_CLASSES * 10 if named else min(_MOST_CLASSES, features.used.sum() // 2)
    if np.count_nonzero(metres) > few:
        return []
    places = [place for place in np.argsort(-metres, kind="stable") if metres[place] > 0]
    values: dict[str, str] = {}
    for value in (value for place in places for value in members(column.texts[place])):
        values.setdefault(value_key(value), value)
    filled = sum(metres[place] for place in places if column.texts[place])
    is_classing = len(values) > 1 and filled >= metres.sum() / 2
    return list(values.values())[:_MOST_CLASSES] if is_classing else []
