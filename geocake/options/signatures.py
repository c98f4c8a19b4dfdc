"""Spell out a function's ``**options`` for `help`, `inspect.signature` and tab completion."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar, cast

from geocake.options.spelling import in_keywords, naming_keywords
from geocake.options.table import COMMANDS, OPTIONS

if TYPE_CHECKING:
    from geocake.options.option import Option

__all__ = ["describe", "keyword_hint", "with_keywords"]

_Function = TypeVar("_Function", bound=Callable[..., Any])

_IN_WORDS = {
    "FilePath": "path",
    "Table": "path or DataFrame",
    "Source": "path, GeoDataFrame, Network or graph",
    "Agents": "int, path, DataFrame or list",
    "Agents | Sequence[Agents]": "path, DataFrame or list of them",
}


def with_keywords(command: str) -> Callable[[_Function], _Function]:
    """Make a function the public face of a command.

    The command's options are listed in its signature and before the Returns of its docstring, and
    its errors name them as keywords.
    """
    names = COMMANDS[command]

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        own = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
        options = [OPTIONS[name] for name in names if name not in signature.parameters]
        entries = "".join(map(_docstring_entry, options))
        section = f"Other Parameters\n----------------\n{entries}\nReturns\n"

        public: Any = naming_keywords(function)
        public.__signature__ = signature.replace(parameters=[*own, *map(_parameter, options)])
        public.__doc__ = (inspect.getdoc(function) or "").replace("Returns\n", section, 1)
        return cast("_Function", public)

    return decorate


def keyword_hint(option: Option) -> str:
    """Return the annotation of an option's keyword, which takes more than the stages are handed."""
    if option.hint == "Path":
        return "FilePath"
    if option.name == "bbox":
        return "Sequence[float] | str"
    if option.repeated and option.hint.startswith("Sequence["):
        single = option.hint.removeprefix("Sequence[").removesuffix("]")
        return f"{single} | {option.hint}"
    return option.hint


def describe(option: Option) -> str:
    """Return an option's help for a reader of Python."""
    text = in_keywords(option.help)
    if option.repeated and option.choices:
        text += f" Any of {', '.join(map(repr, option.choices))}."
    return text


def _parameter(option: Option) -> inspect.Parameter:
    default = None if option.repeated else option.default
    hint = keyword_hint(option)
    if default is None and hint != "Any":
        hint += " | None"
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(option.name, kind, default=default, annotation=hint)


def _docstring_entry(option: Option) -> str:
    """Describe an option in numpydoc's form."""
    hint = keyword_hint(option)
    if option.choices and not option.repeated:
        hint = "{" + ", ".join(map(repr, option.choices)) + "}"
    elif hint == "Any":
        hint = "path or GeoDataFrame" if option.path else "str"
    return f"{option.name} : {_IN_WORDS.get(hint, hint)}\n    {describe(option)}\n"
