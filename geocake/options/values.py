"""Bring the value of one option to its type, or refuse it."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geocake.errors import InputError
from geocake.options.table import OPTIONS
from geocake.wording import quoted

if TYPE_CHECKING:
    from geocake.options.option import Option

__all__ = ["checked", "is_path"]

_OUTLINE = re.compile(r"(^|;)(MULTI)?POLYGON ?\(")  # A boundary may be written out as WKT.
_WHOLE_NUMBER = re.compile(r"[+-]*\d+")
_OTHER_SPELLINGS = {"shp": "shapefile", "bid_form": "bid-form", "miles": "mi"}


def is_path(name: str, value: Any) -> bool:
    """Tell whether an option's value names a file, and is not the data itself."""
    if name == "boundary" and isinstance(value, str) and _OUTLINE.search(value):
        return False
    return name in OPTIONS and OPTIONS[name].path and isinstance(value, str | os.PathLike)


def checked(option: Option, value: Any, subject: str) -> Any:
    """Return a value as its option's type. `subject` is what an error calls the option."""
    if not option.repeated:
        return _single(option, value, subject)
    values = [_single(option, each, subject) for each in _listed(value)]
    if option.name == "layer" and len(values) == 1:
        return values[0]  # One layer is stored as its name.
    return values


def _listed(value: Any) -> list[Any]:
    """Return the values of a repeated option. A list of rows is one table, not several."""
    if isinstance(value, list | tuple) and not any(isinstance(each, Mapping) for each in value):
        return list(value)
    return [value]


def _single(option: Option, value: Any, subject: str) -> Any:
    if (
        option.name == "agents"
        and isinstance(value, str)
        and _WHOLE_NUMBER.fullmatch(value.strip())
    ):
        return _count(value)
    if option.choices:
        return _choice(option, value, subject)
    if is_path(option.name, value):
        return _path(value, subject)
    if option.type is Path:
        raise InputError(f"{subject} must be a path, not {quoted(value)}.")
    if option.path or option.type is Any:
        return value  # A frame or the like, which its own reader checks.
    if option.name == "bbox":
        return _box(option, value, subject)
    value = _converted(str if option.repeated else option.type, value, subject)
    if option.type in (int, float):
        _check_range(option, value, subject)
    return value.strip().lower() if option.name == "method" else value


def _count(text: str) -> int:
    """Read a number of agents. One that is malformed becomes 0, which is refused with the range."""
    try:
        return int(text)
    except ValueError:
        return 0


def _choice(option: Option, value: Any, subject: str) -> str:
    word = value.strip().lower() if isinstance(value, str) else ""
    word = _OTHER_SPELLINGS.get(word, word)
    if word not in option.choices:
        *others, last = map(repr, option.choices)
        raise InputError(
            f"{subject} can't be {quoted(value)}. It should be {', '.join(others)} or {last}."
        )
    return word


def _path(value: str | os.PathLike[str], subject: str) -> Path:
    """Return a path that the system can look up, whether or not anything is there."""
    if not os.fspath(value).strip() or "\0" in os.fspath(value):
        raise InputError(f"{subject} is empty or is no path. Give one, or leave it out.")
    path = Path(os.path.expanduser(value))  # noqa: PTH111 (this form leaves "~name" alone)
    try:
        path.exists()
    except OSError as error:
        raise InputError(f"{subject} can't be {quoted(str(path))}: {error.strerror}.") from None
    return path


def _box(option: Option, value: Any, subject: str) -> Any:
    sides = value.replace(",", " ").split() if isinstance(value, str) else value
    try:
        return _converted(option.type, sides, subject)
    except InputError:
        raise InputError(
            f"{subject} can't be {quoted(value)}. "
            "It should be four numbers: west, south, east and north."
        ) from None


def _converted(kind: Any, value: Any, subject: str) -> Any:
    if type(value) is kind:
        return value
    if isinstance(value, bool):
        raise InputError(f"{subject} needs a value, and can't be {str(value).lower()}.")

    from pydantic import TypeAdapter, ValidationError

    try:
        return TypeAdapter(kind).validate_python(value)
    except ValidationError as error:
        reason = error.errors()[0]["msg"].replace("Input should be", "It should be")
        raise InputError(f"{subject} can't be {quoted(value)}. {reason}.") from None


def _check_range(option: Option, value: float, subject: str) -> None:
    least = -math.inf if option.least is None else option.least
    most = math.inf if option.most is None else option.most
    if least <= value <= most and abs(value) != math.inf:
        return
    if option.most is not None:
        needed = f" from {option.least} to {option.most}"
    elif option.least is not None:
        needed = f" of {option.least} or more"
    else:
        needed = ""
    raise InputError(f"{subject} must be a finite number{needed}, not {value}.")
