"""Take the attributes out of the HTML that programs write into KML's descriptions."""

from __future__ import annotations

import html
import re
from collections import Counter
from typing import TYPE_CHECKING

from geocake.tables.columns import typed_columns

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["with_description_columns"]

# ArcGIS nests its table in another, so a cell may hold no further cell.
_CELL = r"<(t[dh])\b[^>]*>((?:(?!</?t[dhr]\b).)*)</t[dh]>\s*"
_ROW = re.compile(rf"<tr\b[^>]*>\s*{_CELL}{_CELL}</tr>", re.IGNORECASE | re.DOTALL)
_BREAK = re.compile(r"<(?:br|/li|/p|/div)\b[^>]*>", re.IGNORECASE)
_PAIR = re.compile(r"(\w[\w .-]{0,39}?)\s*[:=](?!//)\s*(.*)", re.DOTALL)
_TAG = re.compile(r"</?[a-z][^<>]*>", re.IGNORECASE)
_NULL = re.compile("<null>", re.IGNORECASE)
# GDAL gives every KML layer these columns, which would crowd out the real ones.
_SWITCHES = ("tessellate", "extrude", "visibility", "altitudeMode")
_DISPLAY_FIELDS = (*_SWITCHES, "id", "timestamp", "begin", "end", "drawOrder", "icon")
# A label is an attribute if most placemarks have it. "Note: closed in May" on one is not.
_LEAST_SHARE = 0.5


def with_description_columns(frame: DataFrame, name: str) -> DataFrame:
    """Add a column for each attribute that the descriptions list, in a table or line by line."""
    frame = frame.drop(columns=[name for name in _DISPLAY_FIELDS if _is_unused(frame, name)])
    heading = next((column for column in frame if column.lower() == "description"), None)
    if heading is None:
        return frame
    texts = frame[heading].fillna("").astype(str).tolist()
    records = [_table_rows(text) for text in texts]
    if not any(records):
        records = _common([_labelled_lines(text) for text in texts])
    labels = dict.fromkeys(label for record in records for label in record)
    columns = {label: [record.get(label, "") for record in records] for label in labels}

    for label, cells in typed_columns(columns, name, ",").items():
        taken = next((column for column in frame if column.lower() == label.lower()), None)
        if taken is None:
            frame[label] = cells.array
        elif frame[taken].isna().all():
            frame[taken] = cells.array
        elif frame[taken].fillna("").astype(str).tolist() != columns[label]:
            frame[f"{label}_2"] = cells.array
    return frame


def _is_unused(frame: DataFrame, name: str) -> bool:
    """Tell whether a column is there, and says the same of every placemark."""
    if name not in frame:
        return False
    return bool(frame[name].isna().all() or (name in _SWITCHES and frame[name].nunique() == 1))


def _table_rows(description: str) -> dict[str, str]:
    """Return the rows of two cells, less any header.

    >>> _table_rows("<tr><td>CLASS</td><td><b>A &amp; B</b></td></tr>")
    {'CLASS': 'A & B'}
    """
    pairs = (
        (_plain(label).rstrip(": "), _value(value))
        for _, label, element, value in _ROW.findall(description)
        if element.lower() == "td"
    )
    return {label: value for label, value in pairs if label}


def _labelled_lines(description: str) -> dict[str, str]:
    """Return the lines that give a label and a value.

    >>> _labelled_lines("<b>CLASS</b> = local<br>Lanes: 2<br>See http://example.org")
    {'CLASS': 'local', 'Lanes': '2'}
    """
    if not _TAG.search(description):
        return {}
    # A list has its title before its first item, with no break between them.
    lines = _BREAK.split(description.replace("<li", "<br><li"))
    pairs = (_PAIR.fullmatch(_plain(line)) for line in lines)
    return {pair[1]: _value(html.escape(pair[2])) for pair in pairs if pair}


def _common(records: list[dict[str, str]]) -> list[dict[str, str]]:
    counts = Counter(label for record in records for label in record)
    kept = {label for label, count in counts.items() if count >= _LEAST_SHARE * len(records)}
    return [{label: record[label] for label in record if label in kept} for record in records]


def _value(markup: str) -> str:
    text = _plain(markup)
    return "" if _NULL.fullmatch(text) else text


def _plain(markup: str) -> str:
    return " ".join(html.unescape(_TAG.sub(" ", markup)).split())
