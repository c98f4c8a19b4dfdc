"""Tag filters, written once and applied alike to extracts and downloads."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.errors import InputError
from geocake.sources.source import choices

if TYPE_CHECKING:
    from pandas import DataFrame

    from geocake.model import Bools

_STREETS = (
    "motorway,motorway_link,trunk,trunk_link,primary,primary_link,secondary,secondary_link,"
    "tertiary,tertiary_link,unclassified,residential,living_street,road"
)
_PATHS = "path,footway,pedestrian,track,bridleway"
PRESETS = {
    "roads": f"highway={_STREETS} area!=yes",
    "roads-service": f"highway={_STREETS},service area!=yes service!=private,emergency_access",
    "cycleways": f"highway=cycleway area!=yes; highway={_PATHS} bicycle=designated area!=yes",
    "footways": "highway=footway,path,pedestrian,steps area!=yes",
    "railways": "railway=rail,light_rail,subway,tram,narrow_gauge,monorail,funicular area!=yes",
    "power": "power=line,minor_line,cable",
    "pipelines": "man_made=pipeline",
}

# The tags that say who may use a way, from the most general to the one that overrides all others.
_BY_CAR = ("access", "vehicle", "motor_vehicle", "motorcar")
_ACCESS_TAGS = {
    "roads": _BY_CAR,
    "roads-service": _BY_CAR,
    "cycleways": ("access", "vehicle", "bicycle"),
    "footways": ("access", "foot"),
}
# Other values, such as forestry, admit only some users. They leave a closed way closed.
_OPEN = ("yes", "designated", "official", "permissive", "destination")
_CLOSED = ("no", "private")

_TEXT = r"""(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[\w:.-]+)"""
_BRACKETS = re.compile(rf"\[\s*(!?)\s*({_TEXT})\s*(?:(!?)([=~])\s*({_TEXT})\s*(,\s*i)?\s*)?\]\s*")
_PLAIN = re.compile(rf"([\w:.-]+)\s*(!?)=\s*(\*|{_TEXT}(?:\s*[,|]\s*{_TEXT})*)\s*")


class Condition(NamedTuple):
    """A tag is present and, if there is a pattern, matches it. `negated` turns that round."""

    key: str
    pattern: str | None
    negated: bool
    any_case: bool = False

    def to_overpass(self) -> str:
        """Return the condition in Overpass's language."""
        sign = "!" if self.negated else ""
        if self.pattern is None:
            return f"[{sign}{_quote(self.key)}]"
        return f"[{_quote(self.key)}{sign}~{_quote(self.pattern)}{',i' if self.any_case else ''}]"

    def holds(self, tags: DataFrame) -> Bools:
        """Tell which ways meet the condition."""
        pattern = re.compile(self.pattern or "", re.IGNORECASE if self.any_case else 0)
        values = [value for value in tags[self.key].dropna().unique() if pattern.search(value)]
        found: Bools = tags[self.key].isin(values).to_numpy()
        return ~found if self.negated else found


class TagFilter(NamedTuple):
    """A way is wanted if it meets all the conditions of any one alternative, and is open.

    Overpass's filters can't let one tag override another, so `access_tags` are applied afterwards.
    """

    name: str
    alternatives: tuple[tuple[Condition, ...], ...]
    access_tags: tuple[str, ...] = ()

    @property
    def keys(self) -> list[str]:
        """The tags that the filter looks at."""
        tested = [condition.key for group in self.alternatives for condition in group]
        return [*tested, *self.access_tags]

    @property
    def shown_keys(self) -> list[str]:
        """The tags that the filter asks for, which tell its ways apart."""
        return [c.key for group in self.alternatives for c in group if not c.negated]

    @property
    def required_keys(self) -> list[str]:
        """Tags of which every wanted way has at least one."""
        return [next(c.key for c in group if not c.negated) for group in self.alternatives]

    def to_overpass(self) -> list[str]:
        """Return each alternative in Overpass's language."""
        return ["".join(c.to_overpass() for c in group) for group in self.alternatives]

    def holds(self, tags: DataFrame) -> Bools:
        """Tell which ways are wanted, given a column for each of `keys`."""
        met = [np.all([c.holds(tags) for c in group], axis=0) for group in self.alternatives]
        is_open = np.ones(len(tags), dtype=bool)
        for key in self.access_tags:
            is_open |= tags[key].isin(_OPEN).to_numpy()
            is_open &= ~tags[key].isin(_CLOSED).to_numpy()
        wanted: Bools = np.any(met, axis=0) & is_open
        return wanted


def parse_filter(network: str | None) -> TagFilter:
    """Return the filter that a preset's name or a user's text stands for.

    >>> parse_filter("waterway=canal,drain tunnel!=*").to_overpass()
    ['["waterway"~"^(canal|drain)$"][!"tunnel"]']
    """
    name = "roads" if network is None else str(network).strip()
    rest = PRESETS.get(name.lower(), name)
    groups: list[list[Condition]] = [[]]
    while rest:
        if rest.startswith(";"):
            groups.append([])
            rest = rest[1:].lstrip()
        elif found := _BRACKETS.match(rest) or _PLAIN.match(rest):
            groups[-1].append(_condition(found))
            rest = rest[found.end() :]
        else:
            break
    alternatives = tuple(tuple(group) for group in groups if group)
    if rest or not alternatives:
        raise InputError(
            f"--network {name!r} is neither a preset nor a tag filter such as "
            f"waterway=canal,drain. {choices(name, PRESETS)}"
        )
    if any(all(condition.negated for condition in group) for group in alternatives):
        raise InputError(
            f"--network {name!r} only says what to leave out. Add a tag that the lines must have, "
            "such as highway=*."
        )
    return TagFilter(name, alternatives, _ACCESS_TAGS.get(name.lower(), ()))


def _condition(found: re.Match[str]) -> Condition:
    if found.re is _PLAIN:
        key, negated, values = found.groups()
        return Condition(key, None if values == "*" else _any_of(values), bool(negated))
    absent, key, negated, sign, value, any_case = found.groups()
    pattern = None
    if sign is not None:
        pattern = _any_of(value) if sign == "=" else _unquote(value)
    try:
        re.compile(pattern or "")
    except re.error as error:
        raise InputError(f"--network has a faulty pattern, {pattern!r}: {error}.") from error
    return Condition(_unquote(key), pattern, bool(absent or negated), bool(any_case))


def _any_of(values: str) -> str:
    words = (_unquote(word) for word in re.findall(_TEXT, values))
    return "^(" + "|".join(re.sub(r"([.^$*+?()\[{|\\])", r"\\\1", word) for word in words) + ")$"


def _unquote(text: str) -> str:
    return re.sub(r"""\\(["'\\])""", r"\1", text[1:-1]) if text[0] in "\"'" else text


def _quote(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'
