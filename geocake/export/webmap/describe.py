"""What to call a line on the map, whatever columns its source has."""

from __future__ import annotations

import json
import re
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from geocake.model.arrays import Ints

__all__ = ["as_text", "line_classes", "line_names", "prominence"]

# Patterns for a whole column name, in lower case with only its letters and digits, best first.
_NAME_COLUMNS = (
    "name",
    "(street|st|str|road|rd|full)(name)?|name1",
    "nom|nombre|nome|naam|navn|nimi|nazwa|strasse|strassenname|rue|calle|rua|odonyme|toponyme",
    "(?!file|user|layer).*name.*|nom(?!inal).*|label",
    "ref|road(classification)?number",
)
_CLASS_COLUMNS = (
    "highway|fclass",
    "railway|power|waterway|manmade",
    "(road|rd|street|func|functional)?(class|classification|function)|classe|clase|klasse",
    "(road|rd|line|cable|pipe|std)?type|typ|tipo|category|kind|mtfcc",
    "material|voltage|diameter",
)
_RANKS = {"motorway": 3, "trunk": 3, "primary": 2, "secondary": 2, "tertiary": 1}


def line_names(pieces: pd.DataFrame) -> pd.Series | None:
    """Return each line's name, or None if the source has none. A road's number stands in."""
    names = None
    for column in _matching(pieces, _NAME_COLUMNS):
        if names is None and pieces[column].dtype.kind == "O":
            names = _labels(pieces[column])
        elif names is not None and column == "ref":
            names = names.where(names != "", _labels(pieces[column]))
    return names


def line_classes(pieces: pd.DataFrame) -> pd.Series | None:
    """Return each line's class, or None if the source has none."""
    columns = _matching(pieces, _CLASS_COLUMNS)
    return _labels(pieces[columns[0]]) if columns else None


def prominence(classes: pd.Series) -> Ints:
    """Rank road classes from 0 to 3, so that main roads can be drawn wider."""
    ranks: Ints = classes.map(_RANKS).fillna(0).to_numpy("int64")
    return ranks


def as_text(column: pd.Series) -> pd.Series:
    """Return a column as text, with an empty string for what is missing.

    Examples
    --------
    >>> as_text(pd.Series([["A 1", "E 45"], None, 7])).tolist()
    ['A 1; E 45', '', '7']
    """
    if column.dtype == object:
        column = column.map(
            lambda value: "; ".join(map(str, value)) if pd.api.types.is_list_like(value) else value
        )
    return column.convert_dtypes().astype("string").fillna("").reset_index(drop=True)


def _labels(column: pd.Series) -> pd.Series:
    """Return a column as text, spelling out the lists that a plan's layers hold as JSON."""
    texts = as_text(column)
    lists = texts.str.startswith('["')
    return texts.mask(lists, texts[lists].map(_spelt_out)) if lists.any() else texts


def _spelt_out(text: str) -> str:
    try:
        return "; ".join(map(str, json.loads(text)))
    except ValueError:
        return text


def _matching(pieces: pd.DataFrame, patterns: tuple[str, ...]) -> list[str]:
    plain = {column: re.sub(r"[\W_]", "", str(column).casefold()) for column in pieces.columns}
    return [
        column
        for pattern in patterns
        for column, letters in plain.items()
        if re.fullmatch(pattern, letters) and pieces[column].notna().any()
    ]
