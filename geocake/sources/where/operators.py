"""What the operators and functions of a condition mean, where QGIS and SQLite disagree."""

from __future__ import annotations

import math
import operator
import re
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from geocake.numerals import osm_number
from geocake.tables.columns import TRUTHS
from geocake.wording import quoted

if TYPE_CHECKING:
    from collections.abc import Callable
    from sqlite3 import Connection

__all__ = ["FALSE", "TRUE", "Operators", "Value"]

Value = str | int | float | bytes | None
"""A cell as SQLite holds it. Bytes are a flag."""

TRUE = b"1"
FALSE = b"0"

_FLAGS = {word: flag for pair in TRUTHS for word, flag in zip(pair, (TRUE, FALSE), strict=True)}
_NUMBER = re.compile(r"\s*[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?P<power>[eE][-+]?[0-9]+)?\s*")
_WHOLE = re.compile(r"\s*[-+]?[0-9]{1,18}\s*")
_ARITHMETIC: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "//": operator.floordiv,
    "%": math.fmod,
    "^": math.pow,
    "&": lambda one, other: int(one) & int(other),
    "|": lambda one, other: int(one) | int(other),
}
_LARGEST_INTEGER = 2**63 - 1


class Operators:
    """The operators of one condition, which remember where the result rests on a guess.

    Attributes
    ----------
    doubtful
        The sentences that bear on the row in hand. Whoever steps through the rows clears it.
    """

    def __init__(self, lists: list[list[Value]]) -> None:
        self.doubtful: set[str] = set()
        self._lists = [_Constants(values) for values in lists]
        self._examples: dict[tuple[str, str], str] = {}
        self._matched: dict[str, bool] = {}
        self._caseless: set[str] = set()

    def install(self, database: Connection) -> None:
        """Give a database these operators, and QGIS's everyday functions."""
        functions: dict[str, Callable[..., Any]] = {
            "ordered": self._ordered,
            "calculate": self._calculate,
            "is_among": lambda value, place: self._lists[place].holds(value),
            "is_like": self._is_like,
            **_OF_VALUES,
        }
        for name, function in functions.items():
            database.create_function(name, -1, _null_for_null(function))
        for name, function in _OF_NULLS_TOO.items():
            database.create_function(name, -1, function)

    def relax_case(self) -> bool:
        """Ignore case in each LIKE that has matched nothing but for it. Tell if there is one."""
        self._caseless = {pattern for pattern, matched in self._matched.items() if not matched}
        return bool(self._caseless)

    def _doubt(self, kind: str, subject: str, sentence: str) -> None:
        """Keep to the first example of each doubt, so that its rows are counted together."""
        self.doubtful.add(self._examples.setdefault((kind, subject), sentence))

    def _number(self, value: Value, column: str) -> float | None:
        """Return a value as formulas read it, so that "3.5 m" and "2;3" are numbers."""
        number = _plain_number(value)
        if number is not None or not isinstance(value, str) or not value.strip():
            return number
        number = osm_number(value, column)
        if math.isnan(number):
            wanted = f"needs a number for {quoted(column)}" if column else "needs a number"
            self._doubt("text", column, f"{wanted}, so it takes {quoted(value)} as missing")
            return None
        return number

    def _ordered(self, left: Value, right: Value, column: str) -> int | None:
        if isinstance(left, str) and isinstance(right, str):
            order = _order(left, right)
            numbers = _plain_number(left), _plain_number(right)
            if None not in numbers and _order(*numbers) != order:
                first, second = map(quoted, sorted((left, right)))
                sentence = f"sorts text, in which {first} comes before {second}"
                self._doubt("order", column, f"{sentence}. Write a number without quotes")
            return order
        numbers = self._number(left, column), self._number(right, column)
        return None if None in numbers else _order(*numbers)

    def _calculate(self, left: Value, sign: str, right: Value, column: str) -> Value:
        # QGIS also joins the texts "1" and "2" to "12", but whoever adds up lanes means 3.
        are_texts = isinstance(left, str) and isinstance(right, str)
        if sign == "+" and are_texts and None in map(_plain_number, (left, right)):
            return f"{left!s}{right!s}"
        one, other = self._number(left, column), self._number(right, column)
        if one is None or other is None:
            return None
        try:
            result = _ARITHMETIC[sign](one, other)
        except (ArithmeticError, ValueError):
            return None
        return result if abs(result) <= _LARGEST_INTEGER else float(result)

    def _is_like(self, value: Value, pattern: Value, escape: str = "\\") -> bool:
        """Mind case, as QGIS's expressions do, unless the pattern then matches nothing at all.

        Such a pattern was written for a GeoPackage's own filter, whose LIKE ignores case.
        """
        if not _is_ilike(value, pattern, escape):
            return False
        written = _text(pattern)
        is_exact = bool(_like_pattern(written, escape, re.NOFLAG).fullmatch(_text(value)))
        self._matched[written] = is_exact or self._matched.get(written, False)
        if not is_exact:
            reading = "takes" if written in self._caseless else "does not take"
            self._doubt(
                reading,
                written,
                f"{reading} {quoted(value)} to be LIKE {quoted(written)}, from which it differs "
                "in case. Write ILIKE to ignore case",
            )
        return is_exact or written in self._caseless


class _Constants:
    """The constants after an IN, as sets, since they may be thousands of ids."""

    def __init__(self, values: list[Value]) -> None:
        self._values = values
        self._written = set(values)
        self._as_numbers = {_plain_number(value) for value in values}

    def holds(self, value: Value) -> bool:
        if isinstance(value, bytes):
            return any(_is_equal(value, each) for each in self._values)
        if isinstance(value, str):
            return value in self._written or _plain_number(value) in self._written
        return value in self._as_numbers


def _null_for_null(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: None if None in values else function(*values)


def _order(left: Any, right: Any) -> int:
    return int(left > right) - int(left < right)


def _plain_number(value: Value) -> float | None:
    if isinstance(value, bytes):
        return int(value == TRUE)
    if isinstance(value, str):
        if _WHOLE.fullmatch(value):  # A long id would lose its last digits as a float.
            return int(value)
        return float(value) if _NUMBER.fullmatch(value) else None
    return value


def _text(value: Value) -> str:
    if isinstance(value, bytes):
        return "true" if value == TRUE else "false"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _is_equal(left: Value, right: Value) -> bool:
    """Compare two texts as text, and anything else as numbers. So '1.10' is 1.1, but not '1.1'."""
    if isinstance(left, str) and isinstance(right, str):
        return left == right
    if isinstance(left, bytes) or isinstance(right, bytes):  # A table's "yes" is read as a flag.
        left, right = (_FLAGS.get(_text(value).lower(), value) for value in (left, right))
    return _plain_number(left) == _plain_number(right)


def _is_same(left: Value, right: Value) -> bool:
    return left is right if None in (left, right) else _is_equal(left, right)


@lru_cache(maxsize=1024)
def _like_pattern(pattern: str, escape: str, flags: re.RegexFlag) -> re.Pattern[str]:
    """Compile a LIKE. Each stretch between two % takes its first match, so nothing backtracks."""
    stretches = [""]
    for token in re.findall(f"{re.escape(escape)}[%_]|.", pattern, re.DOTALL):
        if token == "%":
            stretches.append("")
        else:
            stretches[-1] += "." if token == "_" else re.escape(token[-1])
    first, *later = stretches
    middle = "".join(f"(?>.*?{stretch})" for stretch in later[:-1])
    return re.compile(first + middle + (f".*{later[-1]}" if later else ""), flags | re.DOTALL)


def _is_ilike(value: Value, pattern: Value, escape: str = "\\") -> bool:
    return bool(_like_pattern(_text(pattern), escape, re.IGNORECASE).fullmatch(_text(value)))


def _has_match(value: Value, pattern: str) -> bool:
    """Search for a regular expression with RE2, whose time is bounded for any pattern."""
    from pyarrow import compute

    return bool(compute.match_substring_regex(_text(value), pattern).as_py())


def _to_int(value: Value) -> int | None:
    number = _plain_number(value)
    return None if number is None else math.floor(number + 0.5)


def _extreme(choose: Callable[..., Any]) -> Callable[..., Any]:
    def of(*values: Value) -> Any:
        return choose((n for n in map(_plain_number, values) if n is not None), default=None)

    return of


_OF_VALUES: dict[str, Callable[..., Any]] = {
    "is_equal": _is_equal,
    "is_ilike": _is_ilike,
    "has_match": _has_match,
    "joined": lambda left, right: _text(left) + _text(right),
    "lower": lambda value: _text(value).lower(),
    "upper": lambda value: _text(value).upper(),
    "length": lambda value: len(_text(value)),
    "left": lambda value, count: _text(value)[: int(count)],
    "right": lambda value, count: _text(value)[-int(count) :] if count else "",
    "strpos": lambda value, part: _text(value).find(_text(part)) + 1,
    "to_string": _text,
    "to_real": _plain_number,
    "to_int": _to_int,
    "year": lambda date: int(date[:4]),
}
_OF_NULLS_TOO: dict[str, Callable[..., Any]] = {
    "is_same": _is_same,
    "concat": lambda *values: "".join(_text(value) for value in values if value is not None),
    "min": _extreme(min),
    "max": _extreme(max),
}
