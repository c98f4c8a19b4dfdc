"""Parse a cost formula into a list of steps, and work it out on arrays. No text is ever run."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol

import numpy as np

from geocake.errors import InputError
from geocake.units import METRES_IN
from geocake.wording import nearest, quoted

if TYPE_CHECKING:
    from collections.abc import Callable

    from geocake.model import Bools, Floats

MAX_LENGTH = 2_000
MAX_DEPTH = 40
# Metres in each unit of a line's own length.
LENGTHS = {f"length_{unit}": METRES_IN[unit] for unit in ("km", "m", "mi")}

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)|(?P<name>[^\W\d][\w:]*)"""
    r"""|"(?P<column>[^"]+)"|'(?P<text>[^']*)'|(?P<sign>\*\*|[<>=!]=|<>|\S))"""
)
_SPELLINGS = {"**": "^", "×": "*", "−": "-", "==": "=", "<>": "!=", ";": ","}


def _comparing(test: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda left, right: np.where(np.isnan(left + right), np.nan, test(left, right))


def _choose(test: Any, then: Any, otherwise: Any) -> Any:
    return np.where(np.isnan(test), np.nan, np.where(test != 0, then, otherwise))


def _coalesce(first: Any, second: Any) -> Any:
    return np.where(np.isnan(first), second, first)


_COMPARISONS = {
    "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal,
    "=": np.equal, "!=": np.not_equal,
}  # fmt: skip
_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "negate": np.negative,
    "^": lambda base, power: np.where(np.isnan(base + power), np.nan, np.power(base, power)),
    **{sign: _comparing(test) for sign, test in _COMPARISONS.items()},
}  # fmt: skip
# Each function, and its number of arguments. None stands for two or more.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    "abs": (np.abs, 1),
    "ceil": (np.ceil, 1),
    "coalesce": (lambda *values: reduce(_coalesce, values), None),
    "floor": (np.floor, 1),
    "if": (_choose, 3),
    "max": (lambda *values: reduce(np.maximum, values), None),
    "min": (lambda *values: reduce(np.minimum, values), None),
    "sqrt": (np.sqrt, 1),
}


class Instruction(NamedTuple):
    """Put a value on the stack, or replace the top `argument` values by an operation's result."""

    action: Literal["number", "length", "column", "match", "apply"]
    name: str
    argument: Any = None


class Values(Protocol):
    """Where a formula finds the lines' values."""

    metres: Floats

    def numbers(self, column: str) -> Floats:
        """Return a column as numbers, with NaN where there is none."""

    def matches(self, column: str, value: str) -> Bools:
        """Return where a column has a value."""


@dataclass(frozen=True)
class Formula:
    """A parsed formula, as steps in postfix order."""

    steps: tuple[Instruction, ...]

    def names(self, action: str) -> list[str]:
        """Return the distinct names in the steps of one action."""
        return list(dict.fromkeys(step.name for step in self.steps if step.action == action))

    def evaluate(self, values: Values) -> Floats:
        """Return each line's result, which is NaN where a value that it needs is missing."""
        stack: list[Any] = []
        for action, name, argument in self.steps:
            if action == "number":
                stack.append(np.float64(argument))
            elif action == "length":
                stack.append(values.metres / LENGTHS[name])
            elif action == "column":
                stack.append(values.numbers(name))
            elif action == "match":
                stack.append(values.matches(name, argument).astype(np.float64))
            else:
                operation = _OPERATORS.get(name) or _FUNCTIONS[name][0]
                with np.errstate(all="ignore"):
                    stack[-argument:] = [operation(*stack[-argument:])]
        return np.broadcast_to(stack.pop(), values.metres.shape)


def parse_formula(text: str) -> Formula:
    """Parse a formula, or refuse it with the place where it goes wrong.

    >>> [step.name for step in parse_formula("length_km * coalesce(lanes, 2)").steps]
    ['length_km', 'lanes', '2', 'coalesce', '*']
    """
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula is over the limit of {MAX_LENGTH:,} characters. Shorten it.")
    parser = _Parser(text.translate(str.maketrans("“”\u2018’", "\"\"''")).removeprefix("="))
    parser.comparison()
    parser.expect("")
    return Formula(tuple(parser.steps))


class _Parser:
    """Recursive descent, with one method for each level of precedence."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = [
            (kind, _SPELLINGS.get(found[kind], found[kind]) if kind == "sign" else found[kind])
            for found in _TOKEN.finditer(text)
            if (kind := found.lastgroup)
        ] + [("sign", "")]
        self.place = 0
        self.depth = 0
        self.steps: list[Instruction] = []

    def refuse(self, reason: str) -> InputError:
        return InputError(f"the formula {quoted(self.text)} {reason}")

    def take(self, *signs: str) -> str | None:
        kind, token = self.tokens[self.place]
        if kind != "sign" or token not in signs:
            return None
        self.place += 1
        return token

    def expect(self, sign: str) -> None:
        if self.take(sign) is None:
            raise self.unexpected(quoted(sign) if sign else "an operator such as *")

    def unexpected(self, wanted: str) -> InputError:
        token = self.tokens[self.place][1]
        hint = " Write decimals with a point, and no thousands marks." if token == "," else ""
        found = f"has {quoted(token)}" if token else "ends"
        return self.refuse(f"{found} where {wanted} should come.{hint}")

    def comparison(self) -> None:
        self.sum()
        if (sign := self.take(*_COMPARISONS)) is None:
            return
        kind, token = self.tokens[self.place]
        if kind == "text" and sign in {"=", "!="} and self.steps[-1].action == "column":
            self.place += 1
            self.steps[-1] = Instruction("match", self.steps[-1].name, token)
            self.steps.append(Instruction("number", "1", 1.0))
        else:
            self.sum()
        self.steps.append(Instruction("apply", sign, 2))

    def sum(self) -> None:
        self.chain(self.product, "+", "-")

    def product(self) -> None:
        self.chain(self.factor, "*", "/")

    def chain(self, operand: Callable[[], None], *signs: str) -> None:
        operand()
        while sign := self.take(*signs):
            operand()
            self.steps.append(Instruction("apply", sign, 2))

    def factor(self) -> None:
        # Every way of nesting passes through here.
        if self.depth > MAX_DEPTH:
            raise self.refuse(f"is nested deeper than the limit of {MAX_DEPTH}. Simplify it.")
        self.depth += 1
        if sign := self.take("+", "-"):
            self.factor()
            if sign == "-":
                self.steps.append(Instruction("apply", "negate", 1))
        else:
            self.atom()
            if self.take("^"):
                self.factor()
                self.steps.append(Instruction("apply", "^", 2))
        self.depth -= 1

    def atom(self) -> None:
        if self.take("("):
            self.comparison()
            self.expect(")")
            return
        kind, token = self.tokens[self.place]
        if kind in {"sign", "text"}:
            raise self.unexpected("a number or a column")
        self.place += 1
        if kind == "number":
            self.steps.append(Instruction("number", token, float(token)))
        elif kind == "name" and self.take("("):
            self.call(token.lower())
        elif kind == "name" and token.lower() in LENGTHS:
            self.steps.append(Instruction("length", token.lower()))
        else:
            self.steps.append(Instruction("column", token))

    def call(self, name: str) -> None:
        if name not in _FUNCTIONS:
            raise self.refuse(
                f"has an unknown function {quoted(name)}. {nearest(name, _FUNCTIONS)}"
            )
        is_number: list[bool] = []
        while not is_number or self.take(","):
            self.comparison()
            is_number.append(self.steps[-1].action == "number")
        self.expect(")")
        count = len(is_number)
        wanted = _FUNCTIONS[name][1]
        if count != (wanted or max(count, 2)):
            raise self.refuse(f"gives {name} {count} values, but it takes {wanted or '2 or more'}.")
        if wanted is None and count > 2 and sum(is_number) > 1:  # as in coalesce(width, 3,5)
            raise self.refuse(f"gives {name} two plain numbers. Write decimals with a point.")
        self.steps.append(Instruction("apply", name, count))
