"""Select features by an SQL condition, with one meaning for every kind of source."""

from __future__ import annotations

import re
import sqlite3
from contextlib import closing
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np

from geocake.errors import InputError
from geocake.numerals import osm_number
from geocake.progress import log
from geocake.sources.source import choices

if TYPE_CHECKING:
    from pandas import DataFrame, Series

    from geocake.model import Bools

_TOKEN = re.compile(r"""'(?:[^']|'')*'|"(?P<quoted>(?:[^"]|"")*)"|(?P<word>[^\W\d]\w*)""")
_BEFORE_ORDER = re.compile(r"\s*(?:[<>]=?|(?:NOT\s+)?BETWEEN)\s*[-+]?\.?\d", re.IGNORECASE)
_AFTER_ORDER = re.compile(r"\b\d+\.?\s*[<>]=?\s*$")
_READ_ONLY = {sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION}
_STEPS_PER_FEATURE = 10_000
_EXAMPLE = "Write an SQL condition, with text in single quotes: highway = 'primary' AND lanes > 1"


def names_in(condition: str) -> list[str]:
    """Return the words of a condition that may be the names of columns.

    >>> names_in('''"lanes:forward" > 1 AND name = 'High Street' ''')
    ['lanes:forward', 'AND', 'name']
    """
    return [name for token in _TOKEN.finditer(condition) if (name := _name(token))]


def select(attributes: DataFrame, condition: str) -> Bools:
    """Return which rows meet a condition. It can read their columns and do nothing else."""
    sql, used = _with_plain_names(condition, list(attributes.columns))
    columns = [(_numbers if ordered else _values)(attributes[name]) for name, ordered in used]
    fields = "".join(f", c{number} {kind}" for number, (kind, _) in enumerate(columns))
    rows = zip(range(len(attributes)), *(values for _, values in columns), strict=True)
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute(f"CREATE TABLE features (feature_row INTEGER{fields})")
        database.executemany(f"INSERT INTO features VALUES (?{', ?' * len(used)})", rows)
        database.set_authorizer(lambda action, *_: int(action not in _READ_ONLY))
        database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 10**6)
        ticks = count()
        database.set_progress_handler(lambda: next(ticks) > len(attributes), _STEPS_PER_FEATURE)
        try:
            found = database.execute(f"SELECT ({sql}\n) IS TRUE FROM features").fetchall()
        except (sqlite3.Error, ValueError) as error:
            unknown = str(error).partition("no such column: ")[2]
            if unknown:
                raise _no_column(unknown, list(attributes.columns)) from error
            raise InputError(
                f"--where {condition!r} cannot be read: {error}. {_EXAMPLE}"
            ) from error
    if len(found) != len(attributes) or len(found[0]) != 1:
        raise InputError(f"--where {condition!r} is more than a condition. {_EXAMPLE}")
    return np.array(found, dtype=bool).ravel()


def _name(token: re.Match[str]) -> str:
    return token["word"] or (token["quoted"] or "").replace('""', '"')


def _with_plain_names(condition: str, names: list[str]) -> tuple[str, list[tuple[str, bool]]]:
    """Replace the columns in a condition by c0, c1 and so on, and return them in that order.

    Each comes with whether it is tested for being above or below a number.
    """
    known = {name.lower(): name for name in names} | {name: name for name in names}
    used: dict[tuple[str, bool], int] = {}

    def rename(token: re.Match[str]) -> str:
        word = _name(token)
        name = known.get(word) or known.get(word.lower())
        is_call = token["word"] and condition[token.end() :].lstrip().startswith("(")
        if name and not is_call:
            ordered = _BEFORE_ORDER.match(condition, token.end()) or _AFTER_ORDER.search(
                condition, 0, token.start()
            )
            return f" c{used.setdefault((name, bool(ordered)), len(used))} "
        if token["quoted"] is not None:  # SQLite would take it for text, and match nothing.
            raise _no_column(word, names)
        return "LIKE" if token[0].upper() == "ILIKE" else token[0]

    return _TOKEN.sub(rename, condition), list(used)


def _no_column(name: str, names: list[str]) -> InputError:
    return InputError(
        f"--where names {name!r}, which is not a column. Text goes in single quotes. "
        + choices(name, names)
    )


def _numbers(column: Series) -> tuple[str, list[Any]]:
    """Return a column as formulas read it. To SQLite, any text is above every number."""
    _, cells = _values(column)
    texts = sorted({cell for cell in cells if isinstance(cell, str)})
    number = {text: osm_number(text, str(column.name)) for text in texts}
    if unread := [text for text in texts if text.strip() and np.isnan(number[text])]:
        log.warning(
            "--where compares %r with a number, so it takes text such as %r as missing.",
            *(column.name, unread[0]),
        )
    return "REAL", [number.get(cell, cell) for cell in cells]


def _values(column: Series) -> tuple[str, list[Any]]:
    """Return a column's SQL type and cells. Text compares as numbers, unless it holds codes."""
    kind = "NUMERIC"
    if column.dtype.kind == "b" or column.dropna().astype(object).map(type).eq(bool).all():
        column = column.astype("Int64")
    elif column.dtype.kind not in "fi":
        column = column.astype(str).where(column.notna())
        kind = "TEXT" if column.str.match(r"0\d").any() else kind
    return kind, column.astype(object).where(column.notna(), None).tolist()
