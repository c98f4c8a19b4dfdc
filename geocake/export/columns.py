"""Bring a source's columns to names and types that every output format can hold."""

from __future__ import annotations

import json
import re
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa

if TYPE_CHECKING:
    from collections.abc import Iterable

__all__ = [
    "OWN_COLUMNS",
    "exported_name",
    "free_names",
    "source_name",
    "times_as_text",
    "to_arrow",
    "to_pandas",
    "unique_names",
]

OWN_COLUMNS = ("agent", "source_id", "length_m", "amount", "detached", "split")
_RESERVED = (*OWN_COLUMNS, "fid", "geom", "geometry", "ogr_style")


def unique_names(
    names: Iterable[str], *, taken: Iterable[str] = (), width: int | None = None
) -> list[str]:
    """Add a number to names that are taken in any letter case, and keep each within `width`.

    >>> unique_names(["Lanes", "lanes", "maintenance", "maintenance_by"], width=10)
    ['Lanes', 'lanes_2', 'maintenanc', 'maintena_2']
    """
    used = {name.casefold() for name in taken}
    result = []
    for name in names:
        free = name[:width]
        number = 1
        while free.casefold() in used:
            number += 1
            suffix = f"_{number}"
            stem = name if width is None else name[: width - len(suffix)]
            free = stem + suffix
        used.add(free.casefold())
        result.append(free)
    return result


def free_names(names: Iterable[object], *, reserved: Iterable[str] = _RESERVED) -> list[str]:
    """Put ``source_`` before the names that the outputs use themselves.

    >>> free_names(["FID", "Agent", "source_agent", "name"])
    ['source_FID', 'source_Agent_2', 'source_agent', 'name']
    """
    taken = set(reserved)
    given = [str(name) or "column" for name in names]
    clashes = [name.casefold() in taken for name in given]
    wanted = [
        f"source_{name}" if clash else name for name, clash in zip(given, clashes, strict=True)
    ]
    order = np.argsort(clashes, kind="stable")  # A column that need not move keeps its name.
    moved = unique_names((wanted[column] for column in order), taken=taken)
    return [moved[place] for place in np.argsort(order)]


def exported_name(name: str, exported: Iterable[str]) -> str | None:
    """Return what `free_names` called a column of the source, or None if it is gone.

    >>> exported_name("Split", ["split", "source_Split"]), exported_name("NAME", ["name", "NAME_2"])
    ('source_Split', 'NAME_2')
    """
    stem = f"source_{name}" if name.casefold() in _RESERVED else name
    numbered = re.compile(rf"{re.escape(stem)}(_\d+)?")
    return min(filter(numbered.fullmatch, exported), key=len, default=None)


def source_name(name: str) -> str:
    """Return the name that a column had in the source, before `free_names`."""
    original = name.removeprefix("source_")
    return original if original.casefold() in {*_RESERVED} - {"geometry"} else name


def to_arrow(frame: pd.DataFrame) -> pa.Table:
    """Return a table of flags, numbers, dates, times and text. Lists become JSON text."""
    columns = [_plain(frame.iloc[:, column]) for column in range(frame.shape[1])]
    return pa.table(columns, names=[str(name) for name in frame.columns])


def to_pandas(table: pa.Table) -> pd.DataFrame:
    """Return a frame in which whole numbers and flags keep their type despite empty cells."""
    frame = table.to_pandas()
    nullable = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if column.null_count and column.type in nullable:
            frame[name] = column.to_pandas(types_mapper=nullable.get)
    return frame


def times_as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a frame with its times as text, for formats that would otherwise cut them short."""
    times = [name for name, kind in frame.dtypes.items() if kind.kind == "M"]
    return pd.DataFrame(frame).astype(dict.fromkeys(times, "string"))


def _plain(values: pd.Series) -> pa.Array:
    try:
        array = pa.array(values, from_pandas=True)
        if isinstance(array, pa.ChunkedArray):
            array = array.combine_chunks()
        if pa.types.is_dictionary(array.type):
            array = array.dictionary_decode()
        if (kind := _plain_type(array.type)) is not None:
            return array.cast(kind, safe=not pa.types.is_timestamp(kind))
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        pass  # Mixed or unusual values, which only text can hold.
    cells = zip(values.to_numpy(dtype=object), values.isna(), strict=True)
    return pa.array([None if empty else _text(cell) for cell, empty in cells], pa.string())


def _plain_type(kind: pa.DataType) -> pa.DataType | None:
    if pa.types.is_timestamp(kind):
        return pa.timestamp("ms", "UTC" if kind.tz else None)
    families = (
        (pa.types.is_boolean, pa.bool_()),
        (pa.types.is_integer, pa.int64()),
        (pa.types.is_floating, pa.float64()),
        (pa.types.is_decimal, pa.float64()),
        (pa.types.is_date, pa.date32()),
        (pa.types.is_string, pa.string()),
        (pa.types.is_large_string, pa.string()),
        (pa.types.is_null, pa.string()),
    )
    return next((plain for belongs, plain in families if belongs(kind)), None)


def _text(cell: Any) -> str:
    if isinstance(cell, set | frozenset):
        cell = sorted(cell, key=str)
    if isinstance(cell, list | tuple | dict | np.ndarray):
        return json.dumps(cell, ensure_ascii=False, default=_json_value)
    text = cell.hex() if isinstance(cell, bytes) else str(cell)
    return text.encode(errors="replace").decode()


def _json_value(cell: Any) -> Any:
    return cell.tolist() if isinstance(cell, np.ndarray | np.generic) else str(cell)
