"""Select features by an SQL condition, with one meaning for every kind of source."""

from __future__ import annotations

import re
import sqlite3
from contextlib import closing
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from pandas.api.types import infer_dtype

from geocake.errors import InputError
from geocake.notes import warn
from geocake.numerals import counted, osm_number
from geocake.sources.readers.cells import TRUTHS
from geocake.sources.readers.frames import as_text
from geocake.sources.source import choices

if TYPE_CHECKING:
    from pandas import DataFrame, Series

    from geocake.model import Bools

_TOKEN = re.compile(r"""'(?:[^']|'')*'|"(?P<quoted>(?:[^"]|"")*)"|(?P<word>[^\W\d]\w*)""")
_ORDER_FOLLOWS = re.compile(r"\s*(?:[<>]=?|(?:NOT\s+)?BETWEEN)\s*[-+]?\.?\d", re.IGNORECASE)
_ORDER_PRECEDES = re.compile(r"\b\d+\.?\s*[<>]=?\s*$")
_READ_ONLY = {sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION}
# A condition may come from someone else's settings file, so it gets bounded time and memory. Both
# bounds are far above what a real one needs.
_STEPS_PER_FEATURE = 10_000
_LONGEST_VALUE_BYTES = 10**6
_TRUTH_OF = {word: digit for pair in TRUTHS for word, digit in zip(pair, "10", strict=True)}
_EXAMPLE = "Write an SQL condition, with text in single quotes: highway = 'primary' AND lanes > 1"


class _Use(NamedTuple):
    """A column in a condition, and whether it is tested for being above or below a number."""

    name: str
    as_number: bool


class _Cells(NamedTuple):
    """A column as SQLite takes it."""

    sql_type: str
    values: list[Any]


def names_in(condition: str) -> list[str]:
    """Return the words of a condition that may be the names of columns.

    >>> names_in('''"lanes:forward" > 1 AND name = 'High Street' ''')
    ['lanes:forward', 'AND', 'name']
    """
    return [name for token in _TOKEN.finditer(condition) if (name := _name(token))]


def select(attributes: DataFrame, condition: str, flag: str = "--where") -> Bools:
    """Return which rows meet a condition. It can read their columns and do nothing else."""
    names = list(attributes.columns)
    sql, uses = _with_plain_names(condition, names, flag)
    columns = [
        _numbers(attributes[use.name], flag) if use.as_number else _values(attributes[use.name])
        for use in uses
    ]
    with closing(_table_of(columns, len(attributes))) as database:
        try:
            # The line break ends any comment in the condition.
            found = database.execute(f"SELECT ({sql}\n) IS TRUE FROM features").fetchall()
        except (sqlite3.Error, ValueError) as error:
            if unknown := str(error).partition("no such column: ")[2]:
                raise _no_column(unknown, names, flag) from error
            raise InputError(f"{flag} {condition!r} cannot be read: {error}. {_EXAMPLE}") from error
    if len(found) != len(attributes) or len(found[0]) != 1:
        raise InputError(f"{flag} {condition!r} is more than a condition. {_EXAMPLE}")
    return np.array(found, dtype=bool).ravel()


def _table_of(columns: list[_Cells], n_rows: int) -> sqlite3.Connection:
    """Return a read-only database whose table ``features`` has the columns c0, c1 and so on."""
    fields = ["feature_row INTEGER"]
    fields += [f"c{number} {column.sql_type}" for number, column in enumerate(columns)]
    slots = ", ".join("?" for _ in fields)
    rows = zip(range(n_rows), *(column.values for column in columns), strict=True)
    database = sqlite3.connect(":memory:")
    database.create_collation("truth", _compare_truths)
    database.execute(f"CREATE TABLE features ({', '.join(fields)})")
    database.executemany(f"INSERT INTO features VALUES ({slots})", rows)

    def authorise(action: int, *_: Any) -> int:
        return sqlite3.SQLITE_OK if action in _READ_ONLY else sqlite3.SQLITE_DENY

    database.set_authorizer(authorise)
    database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, _LONGEST_VALUE_BYTES)
    ticks = count()
    database.set_progress_handler(lambda: next(ticks) > n_rows, _STEPS_PER_FEATURE)
    return database


def _compare_truths(first: str, second: str) -> int:
    """Compare flags by their meaning. A table's "yes" is read as a flag, but written as a word."""
    one, other = (_TRUTH_OF.get(text.lower(), text) for text in (first, second))
    return (one > other) - (one < other)


def _name(token: re.Match[str]) -> str:
    return token["word"] or (token["quoted"] or "").replace('""', '"')


def _with_plain_names(condition: str, names: list[str], flag: str) -> tuple[str, list[_Use]]:
    """Replace the columns in a condition by c0, c1 and so on, and return them in that order."""
    known = {name.lower(): name for name in names} | {name: name for name in names}
    numbers: dict[_Use, int] = {}

    def rename(token: re.Match[str]) -> str:
        word = _name(token)
        name = known.get(word) or known.get(word.lower())
        is_call = token["word"] and condition[token.end() :].lstrip().startswith("(")
        if name and not is_call:
            follows = _ORDER_FOLLOWS.match(condition, token.end())
            precedes = _ORDER_PRECEDES.search(condition, 0, token.start())
            use = _Use(name, as_number=bool(follows or precedes))
            return f" c{numbers.setdefault(use, len(numbers))} "
        if token["quoted"] is not None:  # SQLite would take it for text, and match nothing.
            raise _no_column(word, names, flag)
        # QGIS users write ILIKE. SQLite lacks it, but its LIKE ignores case.
        return "LIKE" if token[0].upper() == "ILIKE" else token[0]

    return _TOKEN.sub(rename, condition), list(numbers)


def _no_column(name: str, names: list[str], flag: str) -> InputError:
    return InputError(
        f"{flag} names {name!r}, which is not a column. Text goes in single quotes. "
        + choices(name, names)
    )


def _numbers(column: Series, flag: str) -> _Cells:
    """Return a column as formulas read it. To SQLite, any text is above every number."""
    cells = _values(column).values
    texts = sorted({cell for cell in cells if isinstance(cell, str)})
    number = {text: osm_number(text, str(column.name)) for text in texts}
    if unread := [text for text in texts if text.strip() and np.isnan(number[text])]:
        count = int(column.isin(unread).sum())
        warn(
            "text as number",
            f"{flag} compares {column.name!r} with a number, so it takes text such as "
            f"{unread[0]!r} as missing, on {counted(count, 'line')}.",
            count=count,
        )
    return _Cells("REAL", [number.get(cell, cell) for cell in cells])


def _values(column: Series) -> _Cells:
    """Return a column in which text compares as numbers, unless it has codes such as 007."""
    sql_type = "NUMERIC"
    kind = infer_dtype(column)
    if kind in {"boolean", "empty"}:
        column = column.astype("Int64")
        if kind == "boolean":
            sql_type = "TEXT COLLATE truth"
    elif column.dtype.kind not in "fi":
        column = as_text(column).where(column.notna())
        if column.notna().any() and column.str.match(r"0\d").any():
            sql_type = "TEXT"
    return _Cells(sql_type, column.astype(object).where(column.notna(), None).tolist())
