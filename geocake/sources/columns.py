"""Connections and lengths that a source states in its columns."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from string import ascii_letters
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.errors import InputError
from geocake.notes import announce, warn
from geocake.numerals import counted, parse_numeral, shown_marks
from geocake.sources.geometry.ground import is_on_earth
from geocake.sources.source import Source, choices
from geocake.tables.headings import named_column
from geocake.tables.table import EMPTY_WORDS
from geocake.units import METRES_IN, distance, length_unit

if TYPE_CHECKING:
    from geocake.model import Floats, Ints


@dataclass(frozen=True, kw_only=True)
class StatedColumns:
    """The options of `read_network` that name columns of nodes, lengths and keys."""

    from_column: str | None = None
    to_column: str | None = None
    length_column: str | None = None
    length_unit: str | None = None
    key_column: str | None = None

    @property
    def names(self) -> list[str]:
        """The columns that are named."""
        named = (self.from_column, self.to_column, self.length_column, self.key_column)
        return [name for name in named if name]


def with_stated_columns(source: Source, stated: StatedColumns) -> Source:
    """Return the source with the nodes and the lengths that its columns give."""
    if stated.from_column is not None and stated.to_column is not None:
        source = _with_nodes(source, stated.from_column, stated.to_column)
    if stated.length_column is not None:
        source = _with_lengths(source, stated.length_column, stated.length_unit)
    return source


def _with_nodes(source: Source, from_column: str, to_column: str) -> Source:
    """Return the source with the nodes that two of its columns name."""
    first = _column(source.frame, from_column, "--from-column")
    second = _column(source.frame, to_column, "--to-column")
    if first.name == second.name:
        raise InputError("--from-column and --to-column are the same. Name a column for each end.")
    return replace(
        source, nodes=node_numbers(first, second), node_columns=(first.name, second.name)
    )


def _with_lengths(source: Source, name: str, unit: str | None) -> Source:
    """Return the source with the lengths that one of its columns gives."""
    column = _column(source.frame, name, "--length-column")
    if unit is None:
        unit = length_unit(re.split(r"[\W_]+", name.strip(" )]"))[-1])
    metres = stated_metres(column, unit)
    blank = np.isnan(metres) & source.frame.geometry.notna().to_numpy()
    lacking = f"{name!r} is empty for {counted(blank.sum(), 'line')}"
    if np.isnan(metres).all() or (blank.any() and not is_on_earth(source.frame.crs)):
        raise InputError(
            f"The column {lacking}, starting with feature {column.index[blank.argmax()]}. "
            "Fill in the lengths."
        )
    if unit is None and not _text(column).dropna().str[-1].str.isalpha().all():
        _tell_of_assumed_metres(name, float(np.nansum(metres)), source)
    if blank.any():
        text = f"{lacking}, so those are measured as drawn."
        announce("no stated length", text, count=blank.sum())
    return replace(source, stated_m=metres)


def _tell_of_assumed_metres(column: str, total_m: float, source: Source) -> None:
    """Warn of the guess, unless the lines are drawn to scale, which will show up a wrong unit."""
    text = (
        f"Taking {column!r} to be in metres, which makes {distance(total_m)} in all. If it is not, "
        "give --length-unit."
    )
    tell = announce if is_on_earth(source.frame.crs) else warn
    tell("assumed unit", text, length_m=total_m)


def stated_metres(column: pd.Series, unit: str | None) -> Floats:
    """Return a column of lengths in metres, with NaN for its empty cells."""
    known = length_unit(unit or "m")
    if known is None:
        raise InputError(f"--length-unit {unit!r} is not known. {choices(unit, METRES_IN)}")
    if column.dtype.kind in "fiu":
        filled = column.notna().to_numpy()
        metres: Floats = column.to_numpy(dtype=np.float64, na_value=np.nan) * METRES_IN[known]
    else:
        text = _text(column)
        filled = (text.notna() & ~text.str.casefold().isin(EMPTY_WORDS)).to_numpy()
        metres = _written_metres(text, known)
    wrong = filled & ~(np.isfinite(metres) & (metres >= 0))
    if wrong.any():
        row = wrong.argmax()
        raise InputError(
            f"The length {str(column.iloc[row])!r} of feature {column.index[row]}, in "
            f"{column.name!r}, is not a number of zero or more. Write it plainly, such as 1250.5."
        )
    return metres


def _written_metres(text: pd.Series, unit: str) -> Floats:
    """Read lengths from text, in which a cell may name a unit of its own, as "80 ft" does."""
    digits = {cell: cell.rstrip(ascii_letters + "-") for cell in text.dropna().unique()}
    numerals = {cell: numeral for cell in digits if (numeral := parse_numeral(digits[cell]))}
    marks = shown_marks(list(numerals.values()))
    mark = marks.pop() if len(marks) == 1 else None
    metres = {}
    for cell, numeral in numerals.items():
        own = length_unit(cell.removeprefix(digits[cell]) or unit)
        is_open = numeral.ambiguous and mark is None and ("," in cell or marks)
        if own and not (is_open or numeral.currency or numeral.percent):
            metres[cell] = numeral.value(mark or ".") * METRES_IN[own]
    return np.asarray(text.map(metres).to_numpy(dtype=np.float64, na_value=np.nan))


def node_numbers(first: pd.Series, second: pd.Series) -> Ints:
    """Return a number for the node at each end, or -1 for an empty cell. 7, 7.0 and "7" are one."""
    names = pd.concat([_text(first), _text(second)]).str.replace(r"^(-?\d+)\.0$", r"\1", regex=True)
    numbers: Ints = pd.factorize(names)[0].reshape(2, -1).T.astype(np.int64)
    return numbers


def _text(column: pd.Series) -> pd.Series:
    text = column.astype("string").str.strip()
    return text.mask(text.fillna("") == "")


def _column(frame: pd.DataFrame, name: str, flag: str) -> pd.Series:
    return frame[named_column(name, frame.columns.drop("geometry"), flag)]
