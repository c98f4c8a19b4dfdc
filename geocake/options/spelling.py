"""Let an error name each option as its reader would type it.

Messages are written with flags. On the way out of a public function, those become keywords.
"""

from __future__ import annotations

import functools
import re
from typing import TYPE_CHECKING, ParamSpec, TypeVar

from geocake.errors import GeocakeError
from geocake.options.names import METHOD_NAMES
from geocake.options.table import OPTIONS

if TYPE_CHECKING:
    from collections.abc import Callable

    from geocake.options.option import Option

__all__ = ["in_keywords", "naming_keywords"]

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)"""
_WORD = r"[\w|-]+(?:[.:]\w+)*"
_MENTION = re.compile(
    rf"""
      {_QUOTED}                                               # A user's text stays as it is,
    | geocake\ [a-z-]+(?:(?:\ {_WORD})?\ --?[a-z][a-z-]*)+    # and so does a command to be typed.
    | (?<![^\s(])(?P<flag>--[a-z][a-z-]*|-o)(?![\w/\\]|\.\w)
      (?:\ (?P<next>{_QUOTED}|{_WORD}))?
    """,
    re.VERBOSE,
)
_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_PLACEHOLDER = re.compile(r"[A-Z|]+(\.\w+)?")
_NO_PROSE = re.compile(r"[\w.:]*[\d_A-Z][\w.:]*")  # Such as from_bus, 40km or EPSG:4326.


def in_keywords(message: str) -> str:
    """Turn the flags in a message into keywords.

    >>> in_keywords("Give its --crs, or use --format shapefile and --snap 2.")
    "Give its `crs`, or use `format='shapefile'` and `snap=2`."
    >>> in_keywords("--where names '--seed', which is no column.")
    "`where` names '--seed', which is no column."
    """
    return _MENTION.sub(_as_keyword, message)


def _as_keyword(mention: re.Match[str]) -> str:
    flag = "--output" if mention["flag"] == "-o" else mention["flag"] or ""
    option = OPTIONS.get(flag.removeprefix("--").replace("-", "_"))
    if option is None:
        return mention[0]
    following = mention["next"]
    if following and (value := _as_value(option, following)):
        return f"`{option.name}={value}`"
    keyword = f"`{option.name}=True`" if option.type is bool else f"`{option.name}`"
    return f"{keyword} {in_keywords(following)}" if following else keyword


def _as_value(option: Option, word: str) -> str | None:
    """Return the word after a flag as a Python value, or None if the sentence merely goes on."""
    if option.type is bool or word.startswith("-"):
        return None
    if word[0] in "'\"" or _NUMBER.fullmatch(word) or _PLACEHOLDER.fullmatch(word):
        return word
    if word in _words_for(option) or _NO_PROSE.fullmatch(word):
        return repr(word)
    return None


def _words_for(option: Option) -> tuple[str, ...]:
    if option.name == "method":
        return ("auto", *METHOD_NAMES)
    return tuple((option.placeholder or "").split("|"))


def naming_keywords(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Make a public function's errors name keywords. They keep their first wording too."""

    @functools.wraps(function)
    def public(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        try:
            return function(*args, **kwargs)
        except GeocakeError as error:
            if error.with_flags is None:
                error.with_flags = str(error)
                error.args = (in_keywords(error.with_flags),)
            raise

    return public
