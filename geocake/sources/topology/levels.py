"""Keep lines on different levels apart, though they touch on the map.

Navigation data splits every line wherever it crosses another, and gives the level of each end in
two columns. Without those, a flyover would be a junction.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.errors import InputError
from geocake.numerals import counted
from geocake.sources.geometry.strokes import TOUCH_M
from geocake.tables.headings import named_column

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Ints
    from geocake.sources.topology.ledger import Ledger
    from geocake.sources.topology.segments import Segments

__all__ = ["Levels", "are_apart", "read_levels", "separate_levels"]

_ENDS = (
    ("f", "t"),
    ("from", "to"),
    ("fr", "to"),
    ("start", "end"),
    ("begin", "end"),
    ("beg", "end"),
)
_LEVEL = re.compile(r"(?:node)?(?:z?(?:lev|level|lvl)|z?elev(?:ation)?|z|gradesep(?:aration)?)")
_HIGHEST_LEVEL = 9
_GROUND_LETTER = "M"  # New York's street file counts levels in letters, from A to Z.
# Under the same headings, drains have heights. Levels differ in that most ends are on one of them.
_LEAST_ON_ONE_LEVEL = 1 / 3
_WORDS_FOR_NO = {"", "no", "n", "f", "false", "0", "0.0", "none", "nan", "null"}


@dataclass(frozen=True, eq=False)
class Levels:
    """What a source's columns say of the level of each feature.

    Attributes
    ----------
    attributes, length
        The features' columns, and their lengths.
    columns
        The two columns that give the levels of the ends, if there are any.
    ends
        For each feature, the level of its first and of its last vertex. NaN is not known.
    """

    attributes: pd.DataFrame
    length: Floats
    columns: tuple[str, str] | None = None
    ends: Floats | None = None

    def at(self, segments: Segments, segment: Ints, share: Floats | float) -> Floats:
        """Return the level of places on segments. Part of the way up a ramp, it is not known."""
        if self.ends is None:
            return np.full(len(segment), np.nan)
        feature = segments.feature[segment]
        along = segments.start_m[segment] + share * segments.metres[segment]
        first, last = self.ends[feature].T
        is_first = (along <= TOUCH_M) | (first == last)
        is_last = along >= self.length[feature] - TOUCH_M
        return np.asarray(np.select([is_first, is_last], [first, last], np.nan))

    def at_vertices(self, segments: Segments) -> Floats:
        """Return the level of each vertex, once `separate_levels` has left it only one."""
        level = np.full(len(segments.xy), np.nan)
        if self.ends is not None:
            every = np.arange(len(segments.a))
            np.fmax.at(level, segments.a, self.at(segments, every, 0.0))
            np.fmax.at(level, segments.b, self.at(segments, every, 1.0))
        return level

    def may_meet(
        self, segments: Segments, first: Ints, here: Floats, second: Ints, there: Floats
    ) -> Bools:
        """Tell which pairs of places agree in their levels, and in bridge, tunnel and layer."""
        if not len(first):
            return np.zeros(0, dtype=bool)
        same_deck = self._deck[segments.feature[first]] == self._deck[segments.feature[second]]
        apart = are_apart(self.at(segments, first, here), self.at(segments, second, there))
        return np.asarray(same_deck & ~apart)

    @cached_property
    def _deck(self) -> Ints:
        """A number that features share if their bridge, tunnel and layer columns agree."""
        deck = np.zeros(len(self.attributes), dtype=np.int64)
        for name, column in self.attributes.items():
            kind = str(name).lower()
            if kind == "layer":
                value = pd.to_numeric(column.astype(str), errors="coerce").fillna(0)
            elif kind in {"bridge", "tunnel"}:
                words = column.astype(str).str.strip().str.lower()
                value = column.notna() & ~words.isin(_WORDS_FOR_NO)
            else:
                continue
            code, values = pd.factorize(value)
            deck = deck * len(values) + code
        return deck


def are_apart(first: Floats, second: Floats) -> Bools:
    """Tell which levels are both known, and differ."""
    return np.abs(first - second) > 0


def read_levels(attributes: pd.DataFrame, length: Floats, named: str | None) -> Levels:
    """Take the levels of line ends from the `named` columns, or else from any that hold such."""
    if named is None:
        for columns in _likely_columns(attributes):
            ends = _numbers(attributes, columns)
            if _are_levels(ends):
                return Levels(attributes, length, columns, ends)
    if named is None or named.strip().lower() == "none":
        return Levels(attributes, length)
    names = [name.strip() for name in named.split(",")]
    if len(names) != 2:
        raise InputError("--level-columns takes two columns, such as F_ZLEV,T_ZLEV, or none.")
    first, last = (named_column(name, list(attributes), "--level-columns") for name in names)
    ends = _numbers(attributes, (first, last))
    if np.isnan(ends).all():
        raise InputError(f"--level-columns: {first!r} and {last!r} hold no numbers. Name others.")
    return Levels(attributes, length, (first, last), ends)


def _likely_columns(attributes: pd.DataFrame) -> list[tuple[str, str]]:
    """Return the pairs of columns that are headed as the levels of a line's two ends.

    >>> _likely_columns(pd.DataFrame(columns=["F_ZLEV", "T_ZLEV", "NodeLevelF", "NodeLevelT"]))
    [('F_ZLEV', 'T_ZLEV'), ('NodeLevelF', 'NodeLevelT')]
    """
    names = {re.sub(r"[\W_]", "", str(name).lower()): name for name in attributes}
    return [
        (name, names[twin])
        for letters, name in names.items()
        for first, last in _ENDS
        for stem, twin in (
            (letters.removeprefix(first), last + letters.removeprefix(first)),
            (letters.removesuffix(first), letters.removesuffix(first) + last),
        )
        if stem != letters and _LEVEL.fullmatch(stem) and twin in names
    ]


def _numbers(attributes: pd.DataFrame, columns: tuple[str, str]) -> Floats:
    cells = pd.concat([attributes[name] for name in columns])
    code, values = pd.factorize(cells.astype(str).str.strip(), use_na_sentinel=False)
    numbers = np.array(pd.to_numeric(values, errors="coerce"), dtype=np.float64)
    for place, text in enumerate(values):
        if re.fullmatch("[A-Z]", str(text)):
            numbers[place] = ord(text) - ord(_GROUND_LETTER)
    return np.asarray(numbers[code].reshape(2, -1).T)


def _are_levels(ends: Floats) -> bool:
    """Tell levels from heights. A few ends may have a code such as -999 for an unknown level."""
    known = ends[np.isfinite(ends)]
    if not len(known) or (known != np.round(known)).any():
        return False
    values, counts = np.unique(known, return_counts=True)
    commonest = counts.argmax()
    is_ground = abs(values[commonest]) <= _HIGHEST_LEVEL
    return bool(is_ground and counts[commonest] >= _LEAST_ON_ONE_LEVEL * len(known))


def separate_levels(segments: Segments, levels: Levels, ledger: Ledger) -> Segments:
    """Give each level its own vertex, wherever lines on several levels share one."""
    if levels.columns is None or levels.ends is None:
        return segments
    every = np.arange(len(segments.a))
    ends = pd.DataFrame(
        {
            "vertex": np.r_[segments.a, segments.b],
            "level": np.r_[levels.at(segments, every, 0.0), levels.at(segments, every, 1.0)],
        }
    )
    ends = ends[ends.groupby("vertex")["level"].transform("nunique") > 1].copy()
    slope = levels.ends[segments.feature[ends.index % len(every)]]
    ends.loc[_on_cut_ramps(ends, slope, ends.index >= len(every)), "level"] = np.nan

    # An end whose level is not known joins whatever is nearest to the ground.
    ends = ends.sort_values("level", key=np.abs, kind="stable")
    lowest = ends.groupby("vertex")["level"].transform("first")
    raised = ends[are_apart(ends["level"].to_numpy(), lowest.to_numpy())]
    if raised.empty:
        return segments
    number, places = pd.factorize(raised["vertex"] + 1j * raised["level"])
    original = places.to_numpy().real.astype(np.int64)
    vertex = np.r_[segments.a, segments.b]
    vertex[raised.index] = len(segments.xy) + number

    flyovers = np.unique(original)
    ledger.mark("flyover", segments.xy[flyovers], "Lines meet here on different levels.")
    first, last = levels.columns
    text = (
        f"Kept lines apart at {counted(len(flyovers), 'point')}, where {first!r} and {last!r} put "
        "them on different levels. --level-columns none turns that off."
    )
    ledger.note("levels", len(flyovers), 0, text)
    return replace(
        segments,
        xy=np.r_[segments.xy, segments.xy[original]],
        xyz=np.r_[segments.xyz, segments.xyz[original]],
        node=np.r_[segments.node, len(segments.xy) + np.arange(len(original))],
        a=vertex[: len(every)],
        b=vertex[len(every) :],
    )


def _on_cut_ramps(ends: pd.DataFrame, slope: Floats, is_last: Bools) -> Bools:
    """Mark the ends at which a ramp was cut in two, since each half keeps the levels of the whole.

    There one half ends and the other begins, and one of them has nothing else on its level.
    """
    is_alone = ends.groupby(["vertex", "level"])["vertex"].transform("size") == 1
    table = ends.assign(low=slope[:, 0], high=slope[:, 1], is_last=is_last, is_alone=is_alone)
    halves = table.groupby(["vertex", "low", "high"])
    is_cut = (halves["is_last"].transform("nunique") == 2) & halves["is_alone"].transform("any")
    return np.asarray(is_cut.to_numpy(bool, na_value=False) & are_apart(*slope.T))
