"""Give the text inside nested values, such as Overture's names, columns of its own."""

from __future__ import annotations

import json
from collections import Counter
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from collections.abc import Iterable

__all__ = ["with_nested_text"]

# A street may have its name in fifty languages, and most have only one.
_MOST_MEMBERS = 10
_LEAST_SHARE = 0.05


def with_nested_text(attributes: pd.DataFrame) -> pd.DataFrame:
    """Add a column for each common member that holds text, named after its column and its key.

    >>> with_nested_text(pd.DataFrame({"names": [{"primary": "Elm Street", "rules": []}]})).columns
    Index(['names', 'names_primary'], dtype=...)
    """
    taken = {heading.lower() for heading in attributes}
    added = {}
    for heading, cells in attributes.items():
        filled = cells.notna().to_numpy() if cells.dtype.kind == "O" else None
        if filled is None or not _members(cells.iloc[filled.argmax()] if filled.any() else None):
            continue
        records = [_members(cell) for cell in cells.tolist()]
        for key in _common_keys(records, int(filled.sum())):
            name = f"{heading}_{key}"
            if name.lower() not in taken:
                taken.add(name.lower())
                texts = (record.get(key) for record in records)
                added[name] = [text if isinstance(text, str) else None for text in texts]
    return attributes.assign(**added) if added else attributes


def _members(cell: Any) -> dict[str, Any]:
    """Return a cell's members. Formats that have no nested values hold them as JSON."""
    if isinstance(cell, str) and cell.startswith("{"):
        try:
            cell = json.loads(cell)
        except (ValueError, RecursionError):
            return {}
    return cell if isinstance(cell, dict) else {}


def _common_keys(records: Iterable[dict[str, Any]], n_filled: int) -> list[str]:
    counts = Counter(
        key for record in records for key, value in record.items() if isinstance(value, str)
    )
    return [key for key, n in counts.most_common(_MOST_MEMBERS) if n >= _LEAST_SHARE * n_filled]
