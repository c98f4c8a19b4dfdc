"""Turn a table that only names the two ends of each line into a drawing."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from geocake.errors import InputError
from geocake.sources.columns import node_numbers
from geocake.sources.graphs.layout import draw_edges, lay_out
from geocake.sources.readers.frames import clean_frame
from geocake.tables.headings import named_column

if TYPE_CHECKING:
    from geocake.sources.columns import StatedColumns

__all__ = ["draw_edge_list"]

_TOTAL = r"(?i)\s*(grand |sub-?)?(total|sum)"
_LENGTH_HEADING = re.compile(r"len|dist|l[aä]e?nge|long(itud\b|ueur)", re.IGNORECASE)


def draw_edge_list(
    table: pd.DataFrame, name: str, stated: StatedColumns, *, keep_duplicates: bool
) -> GeoDataFrame:
    """Return the table with a line for each row, laid out as a graph is.

    Rows that repeat another's nodes and length, as the two directions of a street do, are drawn
    on top of it. The topology then finds them to be duplicates. A row of totals gets no line.
    """
    if not len(table):
        raise InputError(f"{name} has no rows under its header, so there is nothing to divide.")
    table = table.rename(columns=str)
    if stated.from_column is None or stated.to_column is None:
        raise InputError(
            f"{name} is a table with no geometry. Give a layer of lines, or a table with a column "
            "of WKT or WKB. If each row names the two junctions of a line, give --from-column, "
            "--to-column and --length-column."
        )
    first = table[named_column(stated.from_column, table.columns, "--from-column")]
    second = table[named_column(stated.to_column, table.columns, "--to-column")]
    if stated.length_column is None:
        likely = next((heading for heading in table if _LENGTH_HEADING.search(heading)), None)
        example = "" if likely is None else f" Perhaps it is {likely!r}."
        raise InputError(
            f"{name} has no geometry to measure. Name its lengths with --length-column.{example}"
        )
    lengths = table[named_column(stated.length_column, table.columns, "--length-column")]

    nodes = node_numbers(first, second)
    blank = nodes < 0
    says_total = first.astype(str).str.match(_TOTAL) | second.astype(str).str.match(_TOTAL)
    is_no_line = blank.all(axis=1) | (blank.any(axis=1) & says_total.to_numpy(dtype=bool))
    nodes[blank] = nodes.max() + 1 + np.arange(blank.sum())
    course = np.arange(len(table))
    if not keep_duplicates:
        keys = pd.DataFrame(np.sort(nodes, axis=1)).assign(length=lengths.to_numpy())
        course = keys.groupby([0, 1, "length"], sort=False, dropna=False).ngroup().to_numpy()
    _, first_row = np.unique(course, return_index=True)
    shapes = draw_edges(nodes[first_row], lay_out(nodes.max() + 1, nodes))[course]
    shapes[is_no_line] = None
    return clean_frame(
        GeoDataFrame(table.rename(columns={"geometry": "geometry_"}), geometry=shapes)
    )
