"""Translate a condition into SQLite's dialect, with calls to `Operators` where the two differ."""

from __future__ import annotations

import re
import unicodedata
from typing import TYPE_CHECKING, NamedTuple

from geocake.tables.headings import find_column

if TYPE_CHECKING:
    from collections.abc import Callable

    from geocake.sources.where.operators import Value

__all__ = ["Translation", "UnknownColumnError", "names_in"]

_TOKEN = re.compile(
    r"""\s+|--.*|/\*(?s:.*?)\*/
    |'(?P<text>(?:[^']|'')*)'
    |"(?P<quoted>(?:[^"]|"")*)"
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<word>[^\W\d]\w*)
    |(?P<sign><>|[<>!=]=|\|\||//|\S)""",
    re.VERBOSE,
)
_EQUALITIES = ("=", "==", "<>", "!=")
_ORDERS = ("<", "<=", ">", ">=")
_MATCHES = {"LIKE": "is_like", "ILIKE": "is_ilike", "~": "has_match"}
# A flag is a blob, which tells it from the numbers 0 and 1. SQLite reads its digit as a truth.
_CONSTANTS = {"NULL": "NULL", "TRUE": "x'31'", "FALSE": "x'30'"}
_LONGEST_SQL = 1_000_000  # BETWEEN and CASE repeat their operand, so nesting them doubles it.


class UnknownColumnError(LookupError):
    """A condition names a column that the features lack."""


class _Token(NamedTuple):
    kind: str
    text: str


class _Term(NamedTuple):
    """A part of a condition as SQL. It may be a bare `column`, or a constant with a `value`."""

    sql: str
    column: str = ""
    value: Value = None
    ignores_case: bool = False


def names_in(condition: str) -> list[str]:
    """Return the words of a condition that may be the names of columns.

    >>> names_in('''"lanes:forward" > 1 AND name = 'High Street' ''')
    ['lanes:forward', 'AND', 'name']
    """
    return [token.text for token in _tokens(condition) if token.kind in {"word", "quoted"}]


def _tokens(condition: str) -> list[_Token]:
    tokens = []
    for found in _TOKEN.finditer(unicodedata.normalize("NFC", condition)):
        if kind := found.lastgroup:
            text = found[kind]
            if kind == "text":  # QGIS doubles a backslash.
                text = text.replace("''", "'").replace("\\\\", "\\")
            tokens.append(_Token(kind, text.replace('""', '"') if kind == "quoted" else text))
    return tokens


class Translation:
    """A condition, read by recursive descent from the loosest operator to the tightest.

    Attributes
    ----------
    sql
        The condition, in which the columns are c0, c1 and so on.
    columns
        The names of those columns.
    lists
        The constants after each IN, which the SQL refers to by their place here.

    Raises
    ------
    ValueError
        If the text is no condition.
    """

    def __init__(self, condition: str, names: list[str]) -> None:
        self.columns: list[str] = []
        self.lists: list[list[Value]] = []
        self._names = names
        self._ahead = [_Token("end", ""), *reversed(_tokens(condition))]
        self.sql = self._condition().sql
        if self._ahead[-1].kind != "end":
            raise self._surprise()

    def _take(self, *wanted: str) -> str:
        """Pass the next token if it is one of some signs or keywords, and return which."""
        kind, text = self._ahead[-1]
        if kind in {"sign", "word"} and text.upper() in wanted:
            return self._ahead.pop().text.upper()
        return ""

    def _expect(self, wanted: str) -> None:
        if not self._take(wanted):
            raise ValueError(f"{self._surprise()}, where {wanted} is needed")

    def _surprise(self) -> ValueError:
        kind, text = self._ahead[-1]
        if kind == "sign" and text in "'\"":
            return ValueError("a quotation mark is not closed")
        return ValueError("it ends too soon" if kind == "end" else f"{text!r} is out of place")

    def _condition(self) -> _Term:
        """Read tests joined by AND, OR and NOT, which rank in SQLite as they do in QGIS."""
        parts = []
        while True:
            while self._take("NOT"):
                parts.append("NOT")
            test = self._test()
            parts.append(test.sql)
            if not (joint := self._take("AND", "OR")):
                return test if len(parts) == 1 else _Term(f"({' '.join(parts)})")
            parts.append(joint)

    def _test(self) -> _Term:
        left = self._sum()
        while True:
            negation = self._take("NOT")
            sql = self._predicate(left)
            if sql is None:
                if negation:
                    raise self._surprise()
                return left
            left = _Term(f"({negation} {sql})")

    def _predicate(self, left: _Term) -> str | None:
        """Read what is asked of a term, if anything is."""
        if sign := self._take(*_EQUALITIES, *_ORDERS):
            return _compared(left, sign, self._sum())
        if self._take("BETWEEN"):
            least = self._sum()
            self._expect("AND")
            return f"({_compared(left, '>=', least)} AND {_compared(left, '<=', self._sum())})"
        if self._take("IN"):
            return self._among(left)
        if word := self._take(*_MATCHES):
            arguments = [left, self._sum(), *([self._sum()] if self._take("ESCAPE") else [])]
            return _call(_MATCHES[word], arguments).sql
        if self._take("GLOB"):
            return f"{left.sql} GLOB {self._sum().sql}"
        if self._take("IS"):
            negation = self._take("NOT")
            return f"{negation} is_same({left.sql}, {self._sum().sql})"
        if word := self._take("ISNULL", "NOTNULL", "NULL"):  # The last stands after NOT.
            return f"{left.sql} {'NOTNULL' if word == 'NOTNULL' else 'ISNULL'}"
        return None

    def _among(self, left: _Term) -> str:
        self._expect("(")
        items = self._arguments()
        is_plain = [item.value is not None and not left.ignores_case for item in items]
        self.lists.append(
            [item.value for item, plain in zip(items, is_plain, strict=True) if plain]
        )
        others = (item for item, plain in zip(items, is_plain, strict=True) if not plain)
        tests = [f"is_among({left.sql}, {len(self.lists) - 1})"]
        return _joined(" OR ", tests + [_compared(left, "=", item) for item in others])

    def _sum(self) -> _Term:
        return self._chain(("+", "-", "&", "|"), self._product)

    def _product(self) -> _Term:
        return self._chain(("*", "/", "//", "%"), self._power)

    def _chain(self, signs: tuple[str, ...], operand: Callable[[], _Term]) -> _Term:
        left = operand()
        while sign := self._take(*signs):
            left = _arithmetic(left, sign, operand())
        return left

    def _power(self) -> _Term:
        base = self._signed()
        while self._take("||"):
            base = _call("joined", [base, self._signed()])
        return _arithmetic(base, "^", self._power()) if self._take("^") else base

    def _signed(self) -> _Term:
        if sign := self._take("-", "+"):
            return _arithmetic(_Term("0"), sign, self._signed())
        term = self._operand()
        if self._take("COLLATE"):
            self._expect("NOCASE")
            return term._replace(ignores_case=True)
        return term

    def _operand(self) -> _Term:
        if self._take("("):
            term = self._condition()
            self._expect(")")
            return term
        if self._take("CASE"):
            return self._case()
        if word := self._take(*_CONSTANTS):
            return _Term(_CONSTANTS[word])
        if self._ahead[-1].kind in {"sign", "end"}:
            raise self._surprise()
        kind, text = self._ahead.pop()
        if kind == "text":
            return _Term(_literal(text), value=text)
        if kind == "number":
            return _Term(text, value=int(text) if text.isdigit() else float(text))
        if kind == "word" and self._take("("):
            if text.upper() == "CAST":
                return self._cast()
            return _call("iif" if text.upper() == "IF" else text, self._arguments())
        name = find_column(text, self._names)
        if name is None:
            raise UnknownColumnError(text)
        if name not in self.columns:
            self.columns.append(name)
        return _Term(f"c{self.columns.index(name)}", column=name)

    def _arguments(self) -> list[_Term]:
        """Read a list up to its closing bracket."""
        if self._take(")"):
            return []
        terms = [self._condition()]
        while self._take(","):
            terms.append(self._condition())
        self._expect(")")
        return terms

    def _cast(self) -> _Term:
        term = self._condition()
        self._expect("AS")
        if self._ahead[-1].kind != "word":
            raise self._surprise()
        sql_type = self._ahead.pop().text
        if self._take("("):  # A width, as in VARCHAR(10), means nothing to SQLite.
            self._arguments()
        self._expect(")")
        return _Term(f"CAST({term.sql} AS {sql_type})")

    def _case(self) -> _Term:
        subject = None
        if not self._take("WHEN"):
            subject = self._condition()
            self._expect("WHEN")
        parts = ["CASE"]
        while len(parts) == 1 or self._take("WHEN"):
            test = self._condition()
            self._expect("THEN")
            sql = test.sql if subject is None else _compared(subject, "=", test)
            parts.append(f"WHEN {sql} THEN {self._condition().sql}")
        if self._take("ELSE"):
            parts.append(f"ELSE {self._condition().sql}")
        self._expect("END")
        return _Term(_joined(" ", [*parts, "END"]))


def _compared(left: _Term, sign: str, right: _Term) -> str:
    if left.ignores_case or right.ignores_case:
        left, right = _call("lower", [left]), _call("lower", [right])
    if sign in _ORDERS:
        column = _literal(left.column or right.column)
        return _joined(" ", [f"ordered({left.sql}, {right.sql}, {column})", sign, "0"])
    return _joined(" ", [f"is_equal({left.sql}, {right.sql})", sign, "1"])


def _arithmetic(left: _Term, sign: str, right: _Term) -> _Term:
    column = _literal(left.column or right.column)
    return _Term(f"calculate({left.sql}, '{sign}', {right.sql}, {column})")


def _call(function: str, arguments: list[_Term]) -> _Term:
    # In quotes, a function may have the name of a keyword, as "left" has.
    return _Term(f'"{function}"({", ".join(term.sql for term in arguments)})')


def _joined(joint: str, parts: list[str]) -> str:
    if sum(map(len, parts)) > _LONGEST_SQL:
        raise ValueError("it is too long")
    return f"({joint.join(parts)})"


def _literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
