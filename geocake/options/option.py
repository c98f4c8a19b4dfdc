"""What is known of an option, and the types of value that options take."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, fields
from functools import reduce
from operator import or_
from types import NoneType, UnionType
from typing import (
    TYPE_CHECKING,
    Any,
    Literal,
    TypeAlias,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

__all__ = ["Agents", "FilePath", "Option", "Source", "Table", "flag", "option", "options_in"]

FilePath: TypeAlias = str | os.PathLike[str]

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from networkx import Graph
    from pandas import DataFrame

    from geocake.model import Network

    Table: TypeAlias = FilePath | DataFrame
    Source: TypeAlias = Table | Network | Graph
    Agents: TypeAlias = int | Table | Sequence[str] | Sequence[Mapping[str, Any]]
else:  # Importing these libraries would slow down --help. Their readers check the values.
    Table = Source = Agents = Any


@dataclass(frozen=True, kw_only=True)
class Option:
    """One option: a flag, a keyword and a key of a settings file.

    Attributes
    ----------
    name
        The keyword and the key.
    type, hint
        The type of a value, and the annotation as it is written in the table.
    section
        The heading under which ``--help`` and the manual list it.
    help, metavar
        A sentence or two for users, and the word that stands for its value there.
    default, least, most, choices
        The value if none is given, and those that are allowed.
    everyday
        Whether ``--help`` lists it at the top.
    repeated
        Whether the flag may be given several times, and the keyword a list.
    path
        Whether text is a path, which in a settings file is relative to that file.
    saved
        Whether it shapes the plan, and so is kept among the settings that make the plan again.
    """

    name: str
    type: Any
    hint: str
    section: str
    help: str
    metavar: str | None = None
    default: Any = None
    least: float | None = None
    most: float | None = None
    choices: tuple[str, ...] = ()
    everyday: bool = False
    repeated: bool = False
    path: bool = False
    saved: bool = True

    @property
    def flag(self) -> str:
        """The name as the command line spells it."""
        return flag(self.name)

    @property
    def placeholder(self) -> str | None:
        """What stands for the value after the flag. A switch has nothing."""
        return "|".join(self.choices) or self.metavar


def flag(name: str) -> str:
    """Return an option's name as the command line spells it.

    >>> flag("whole_lines")
    '--whole-lines'
    """
    return "--" + name.replace("_", "-")


def option(text: str, metavar: str | None = None, *, default: Any = None, **facts: Any) -> Any:
    """Declare a field of a settings class as an option. `facts` are attributes of `Option`."""
    return field(default=default, metadata={"help": text, "metavar": metavar, **facts})


def options_in(group: Any) -> list[Option]:
    """Return the options that a settings class declares."""
    types = get_type_hints(group)
    found = []
    for each in fields(group):
        value_type = _without_none(types[each.name])
        facts = dict(each.metadata)
        if get_origin(value_type) is Literal:
            facts["choices"] = get_args(value_type)
        found.append(
            Option(
                name=each.name,
                type=value_type,
                hint=str(each.type).removesuffix(" | None"),
                section=group.SECTION,
                default=each.default,
                **facts,
            )
        )
    return found


def _without_none(annotation: Any) -> Any:
    if get_origin(annotation) not in (Union, UnionType):
        return annotation
    return reduce(or_, (each for each in get_args(annotation) if each is not NoneType))
