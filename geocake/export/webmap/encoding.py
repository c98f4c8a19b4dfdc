"""Layers as compact tables of text. ``page/table.js`` reads them back."""

from __future__ import annotations

import base64
import json
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geocake.export.webmap.generalise import coarser

if TYPE_CHECKING:
    from geocake.export.webmap.shapes import Shapes
    from geocake.model.arrays import Ints

__all__ = ["encode_in_order", "encode_table", "to_json"]

_STRIPS = 48  # Shapes are sorted up narrow strips, so that those in a run lie close together.
# Characters that a vertex or a column's value takes in the page. These spare us from encoding
# a version that can't fit.
_LEAST_VERTEX = 2.6
_USUAL_VERTEX = 5
_LEAST_VALUE = 2.6
_MOST_BYTES = 5  # Of a 32-bit number, at seven bits each.


def encode_table(shapes: Shapes, columns: pd.DataFrame, *, room: int) -> dict[str, Any]:
    """Encode a layer in at most `room` characters, generalising it if that is what it takes.

    Shapes are sorted by the columns ``rank`` and ``zone``, which is the order to draw them in,
    and then by place, so that a run of them makes a node of the page's spatial index.

    Parameters
    ----------
    shapes
        The geometry, in grid steps.
    columns
        What is known of each row: whole numbers from 0 up, floats, or text.
    room
        The limit on size.

    Returns
    -------
    dict
        ``counts``, ``xy`` and ``columns``; ``total``, the number of shapes in the full layer; and
        ``strays``, how many steps a generalised line may lie from the true one, or 0.
    """
    per_shape = _LEAST_VALUE * columns.shape[1]
    total = len(shapes.counts)
    zone = columns["zone"].to_numpy() if "zone" in columns else np.zeros(len(columns), np.int64)
    versions = coarser(shapes, zone, straighten=total * (per_shape + 2 * _USUAL_VERTEX) < room)
    strays = 0.0
    while True:
        if len(shapes.counts) * per_shape + len(shapes.xy) * _LEAST_VERTEX <= room:
            table = _encode(shapes, columns)
            if len(to_json(table)) <= room:
                break
        if (version := next(versions, None)) is None:
            table = _encode(shapes, columns)
            break
        shapes, strays = version
    return table | {"total": total, "strays": strays}


def to_json(value: Any) -> str:
    r"""Return JSON that is safe inside a script element.

    Examples
    --------
    >>> print(to_json(["</script>"]))
    ["\u003c/script>"]
    """
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _encode(shapes: Shapes, columns: pd.DataFrame) -> dict[str, Any]:
    if len(shapes.counts):
        x, y = shapes.xy[shapes.starts].T
        strip = (x - x.min()) // (np.ptp(x) / _STRIPS + 1)
        layering = [
            columns[key].to_numpy()[shapes.row] for key in ("zone", "rank") if key in columns
        ]
        shapes = shapes.take(np.lexsort([y, strip, *layering]))
    return encode_in_order(shapes, columns)


def encode_in_order(shapes: Shapes, columns: pd.DataFrame) -> dict[str, Any]:
    """Encode shapes just as they are, with their rows of `columns`."""
    moves = np.diff(np.rint(shapes.xy).astype(np.int64), axis=0, prepend=[[0, 0]]).ravel()
    zigzag = np.where(moves < 0, -2 * moves - 1, 2 * moves)  # The sign goes in the lowest bit.
    return {
        "counts": _varints(shapes.counts),
        "xy": _varints(zigzag),
        "columns": {name: _column(column.iloc[shapes.row]) for name, column in columns.items()},
    }


def _column(column: pd.Series) -> dict[str, Any]:
    if column.dtype.kind in "biu":
        return {"integers": _varints(column.to_numpy(np.int64))}
    if column.dtype.kind == "f":
        return {"floats": base64.b64encode(column.to_numpy("<f4").tobytes()).decode()}
    codes, texts = pd.factorize(column.fillna(""))
    return {"integers": _varints(codes), "texts": texts.tolist()}


def _varints(values: Ints) -> str:
    """Write each number at seven bits per byte, low bits first. The top bit says more follow."""
    groups = np.empty((len(values), _MOST_BYTES), np.uint8)
    used = np.ones(groups.shape, bool)
    for place in range(_MOST_BYTES):
        more = values > 0x7F
        groups[:, place] = (values & 0x7F) | (more << 7)
        used[:, place + 1 : place + 2] = more[:, None]
        values = values >> 7
    return base64.b64encode(groups[used].tobytes()).decode()
