"""Find the rows that meet a condition."""

from __future__ import annotations

import sqlite3
import unicodedata
from contextlib import closing
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from geocake.errors import InputError
from geocake.notes import warn
from geocake.numerals import counted
from geocake.sources.readers.frames import as_text
from geocake.sources.where.operators import FALSE, TRUE, Operators
from geocake.sources.where.parsing import Translation, UnknownColumnError
from geocake.units import distance
from geocake.wording import nearest

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Ints
    from geocake.sources.where.operators import Value

# A condition may come from someone else's settings file, so it can't build values of any size.
_LONGEST_VALUE_BYTES = 10**6
_EXAMPLE = "Write an SQL condition, with text in single quotes: highway = 'primary' AND lanes > 1"


def select(
    attributes: pd.DataFrame, condition: str, flag: str = "--where", metres: Floats | None = None
) -> Bools:
    """Return which rows meet a condition. It can read their columns and do nothing else.

    `metres` are the rows' lengths, by which a warning says how much hangs on a guess.

    >>> select(pd.DataFrame({"name": ["École", "Oak"]}), "name ILIKE 'éc%' AND 1 / 2 > 0")
    array([ True, False])
    """
    names = list(attributes.columns)
    try:
        translation = Translation(condition, names)
        rows, kind = _distinct_rows(attributes[translation.columns])
        met, doubts = _test(translation, rows)
    except UnknownColumnError as error:
        (name,) = error.args
        raise InputError(
            f"{flag} names {name!r}, which is not a column. Text goes in single quotes. "
            + nearest(name, names)
        ) from None
    except (sqlite3.Error, ValueError, RecursionError) as error:
        raise InputError(
            f"{flag} {condition!r} cannot be read: {_cause(error)}. {_EXAMPLE}"
        ) from error
    for sentence, places in doubts.items():
        _warn(f"{flag} {sentence}.", np.isin(kind, places), metres)
    return met[kind]


def _cause(error: Exception) -> str:
    if isinstance(error, RecursionError):
        return "it is nested too deeply"
    if "user-defined function" in str(error):
        return "a function or a pattern in it is given values that it can't take"
    return str(error)


def _warn(message: str, lines: Bools, metres: Floats | None) -> None:
    length = 0.0 if metres is None else float(metres[lines].sum())
    extent = counted(int(lines.sum()), "line") + (f" ({distance(length)})" if length else "")
    warn("filter", f"{message} That bears on {extent}.", count=lines.sum(), length_m=length)


def _distinct_rows(columns: pd.DataFrame) -> tuple[list[tuple[Value, ...]], Ints]:
    """Return each combination of values once, with its number, and for each row that number."""
    kind = np.zeros(len(columns), dtype=np.int64)
    coded = [_coded(cells) for _, cells in columns.items()]
    for codes, values in coded:
        kind = pd.factorize(kind * len(values) + codes % len(values))[0]
    _, first = np.unique(kind, return_index=True)
    cells = ([values[code] for code in codes[first].tolist()] for codes, values in coded)
    return list(zip(range(len(first)), *cells, strict=True)), kind


def _coded(column: pd.Series) -> tuple[Ints, list[Value]]:
    """Return each cell's place among a column's values. The last, at -1, is the missing one."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    kind = infer_dtype(column)
    if kind not in {"boolean", "integer", "floating", "mixed-integer-float", "decimal"}:
        codes, texts = pd.factorize(as_text(column).where(column.notna()))
        return codes, [*(unicodedata.normalize("NFC", text) for text in texts), None]
    codes, distinct = pd.factorize(column)
    if kind == "boolean":
        return codes, [*(TRUE if flag else FALSE for flag in distinct), None]
    are_whole = kind == "integer" and all(abs(int(number)) < 2**63 for number in distinct)
    return codes, [*map(int if are_whole else float, distinct), None]


def _test(
    translation: Translation, rows: list[tuple[Value, ...]]
) -> tuple[Bools, dict[str, list[int]]]:
    """Return which rows meet the condition, and for each doubt the rows that it bears on."""
    operators = Operators(translation.lists)
    doubts: dict[str, list[int]] = {}

    def noted(is_met: int, row: int) -> int:
        while operators.doubtful:
            doubts.setdefault(operators.doubtful.pop(), []).append(row)
        return is_met

    # Columns with no type leave every value as it is given.
    fields = ["place", *(f"c{number}" for number in range(len(translation.columns)))]
    slots = ", ".join("?" for _ in fields)
    query = f"SELECT noted(({translation.sql}) IS TRUE, place) FROM features"
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute(f"CREATE TABLE features ({', '.join(fields)})")
        database.executemany(f"INSERT INTO features VALUES ({slots})", rows)
        database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, _LONGEST_VALUE_BYTES)
        database.create_function("noted", 2, noted)
        operators.install(database)
        found = database.execute(query).fetchall()
        if operators.relax_case():
            doubts.clear()
            found = database.execute(query).fetchall()
    if len(found) != len(rows):
        raise ValueError("it sums up several lines, and does not test each")
    return np.array(found, dtype=bool).ravel(), dict(sorted(doubts.items()))
