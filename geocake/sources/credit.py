"""Tell whether lines show that they came from OpenStreetMap, whose licence asks for credit."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pandas import DataFrame, Series

__all__ = ["shows_osm_origin"]

# Only exports of OpenStreetMap have these. Anyone may have a column of classes called highway.
_ID_HEADINGS = re.compile(r"osm_?(way_?)?id|osm_type|other_tags")
_OSMNX_HEADINGS = {"u", "v", "key", "highway"}
_WAY_HEADINGS = {"id", "@id", "full_id"}
_WAY = re.compile(r"(?:way|relation)/\d+|w\d{7,}$|https?://www\.openstreetmap\.org/")
_ORIGIN_HEADINGS = re.compile(r"(data_?)?(sources?|src|origin)|attribution|copyright|licen[cs]e")
_ORIGIN = re.compile(r"open ?street ?map|\bosm\b", re.IGNORECASE)
_CELLS_SEARCHED = 2_000


def shows_osm_origin(frame: DataFrame) -> bool:
    """Tell whether a table has OpenStreetMap's ids, or names it as its source.

    >>> import pandas as pd
    >>> shows_osm_origin(pd.DataFrame({"highway": ["residential"]}))
    False
    >>> shows_osm_origin(pd.DataFrame({"id": ["way/4045243"]}))
    True
    """
    headings = {str(name).lower(): name for name in frame.columns}
    if headings.keys() >= _OSMNX_HEADINGS:
        return True
    for heading, name in headings.items():
        if _ID_HEADINGS.fullmatch(heading) or (heading == "@id" and frame[name].dtype.kind == "i"):
            return True
        if heading in _WAY_HEADINGS and any(map(_WAY.match, _texts(frame[name]))):
            return True
        if _ORIGIN_HEADINGS.fullmatch(heading) and any(map(_ORIGIN.search, _texts(frame[name]))):
            return True
    return False


def _texts(cells: Series) -> set[str]:
    """Return an even sample of a column as text. Overture lists its sources as nested values."""
    filled = cells.dropna()
    return set(map(str, filled.iloc[:: 1 + len(filled) // _CELLS_SEARCHED]))
