"""Spell out a function's ``**options`` for `help`, `inspect.signature` and tab completion."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeVar, get_args, get_origin

from geocake.options.table import OPTIONS, type_of

if TYPE_CHECKING:
    from collections.abc import Iterable

__all__ = ["with_keywords"]

Function = TypeVar("Function", bound=Callable[..., Any])


def with_keywords(names: Iterable[str]) -> Callable[[Function], Function]:
    """List the named options in a function's signature, and before the Returns of its docstring."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = [
            each.replace(annotation=each.empty)
            for each in signature.parameters.values()
            if each.kind is not each.VAR_KEYWORD
        ]
        keywords = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=_default(name))
            for name in names
            if name not in signature.parameters
        ]
        function.__signature__ = signature.replace(parameters=[*own, *keywords])  # type: ignore[attr-defined]
        entries = "".join(_entry(keyword.name) for keyword in keywords)
        section = f"Other Parameters\n----------------\n{entries}\nReturns\n"
        function.__doc__ = (inspect.getdoc(function) or "").replace("Returns\n", section, 1)
        return function

    return decorate


def _default(name: str) -> Any:
    return False if type_of(name) is bool else OPTIONS[name].default


def _entry(name: str) -> str:
    """Describe an option in numpydoc's form, with keywords where its help has flags."""
    option, kind = OPTIONS[name], type_of(name)
    text = re.sub(r"--([a-z-]+)", lambda flag: flag[1].replace("-", "_"), option.help)
    if get_origin(kind) is Sequence:
        spelt = f"list of {_choices(get_args(kind)[0])}"
    elif get_origin(kind) is Literal:
        spelt = _choices(kind)
    elif kind is Any:
        spelt = ("path or frame" if option.saved else "path") if option.path else "str"
    else:
        spelt = kind.__name__ if isinstance(kind, type) else str(kind)
    return f"{name} : {spelt}\n    {text}\n"


def _choices(kind: Any) -> str:
    return "{" + ", ".join(map(repr, get_args(kind))) + "}"
