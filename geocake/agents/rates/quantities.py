"""Measure lines in lanes, in kerbs and in area, for the rates that are not per length."""

from __future__ import annotations

import re
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from geocake.agents.rates.attributes import Column, Features, states_unit
from geocake.errors import InputError
from geocake.notes import note, warn
from geocake.tables.table import EMPTY_WORDS
from geocake.units import METRES_IN, length_unit
from geocake.wording import fold, listing, nearest, quoted

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Network
    from geocake.tables.rate_units import Basis, RateUnit

# The names of such columns, without their underscores. The earlier pattern is preferred.
_LANES = (
    "lanes",
    "(?:n|nb|no|num|number|tot|total|thru|through)?(?:of)?lanes?(?:count|cnt|num|total)?",
)
_WIDTH_OF = "road|rd|street|st|pave|paved|pavement|pvmt|surf|surface|carriageway|avg|est"
_WIDTH = ("width(?:m|ft|feet)?", f"(?:{_WIDTH_OF})w(?:id(?:th?)?|dth)(?:m|ft|feet)?")
_KERBS = (
    "(?:n|nb|no|num|number|tot|total)?(?:of)?(?:kerb|curb)s",
    "(?:kerb|curb)s?(?:count|cnt|num|sides?)|(?:n|nb|num)(?:kerb|curb)",
)
_KERB_WORDS = {"both": 2, "left": 1, "right": 1, "one": 1, "none": 0, "no": 0, "neither": 0}
_USUAL_KERBS = 2
_MOST_KERBS = 8  # A boulevard with service roads. More is a length or a code, and no count.
_NOUNS = {"lanes": "lane", "kerbs": "kerb", "area": "area"}


class _Breadth(NamedTuple):
    """A column of lanes, kerbs or widths, what one of its units counts for, and how to say so."""

    column: Column
    factor: float
    words: str
    is_guess: bool = False


class Breadths:
    """What a metre of each line counts for: 1, its lanes, its kerbs, or its width in metres."""

    def __init__(self, features: Features) -> None:
        self._features = features

    def of(self, basis: Basis) -> Floats:
        """Return each feature's breadth. It is 0 where the network gives none."""
        if basis == "length":
            return np.ones(len(self._features.used))
        source = self._source(basis)
        numbers = source.column.numbers * source.factor
        return np.where(np.isfinite(numbers) & (numbers > 0), numbers, 0.0)

    def of_edges(self, basis: Basis) -> Floats:
        """Return each edge's length times its breadth. Through edges have none."""
        network = self._features.network
        return self.of(basis)[np.maximum(network.feature, 0)] * network.graph.length

    def check(self, basis: Basis, lines: Bools) -> None:
        """Refuse lines that are priced by a breadth which they lack, and say where it is from."""
        source = self._source(basis)
        name = source.column.name
        numbers = source.column.numbers
        if (missing := lines & ~(np.isfinite(numbers) & (numbers >= 0))).any():
            length, usual = ("length_m", 6) if basis == "area" else ("length_km", 2)
            raise InputError(
                f"The rates are per {_NOUNS[basis]}, but {quoted(name)} is empty, negative or no "
                f"number on {self._features.summarise(missing)}. Fill in those values, or give a "
                f"default in a 'formula' column, as in "
                f"{length} * coalesce({source.column.in_formula}, {usual}) * 100."
            )
        tell = warn if source.is_guess else note
        tell("rate unit", source.words)
        if (free := lines & (numbers == 0)).any():
            warn(
                "free lines",
                f"{quoted(name)} is 0 on {self._features.summarise(free)}, so rates per "
                f"{_NOUNS[basis]} make them free. If 0 stands for unknown, fill in those values.",
                count=int(free.sum()),
                length_m=self._features.metres[free].sum(),
            )

    def _source(self, basis: Basis) -> _Breadth:
        if basis == "kerbs":
            return self._kerbs
        return self._lanes if basis == "lanes" else self._width

    @cached_property
    def _lanes(self) -> _Breadth:
        column = self._find("lanes_column", _LANES)
        if column is None:
            raise self._lacking("lanes", "'lanes'", "--lanes-column")
        return _Breadth(column, 1.0, f"Lanes are counted from the column {quoted(column.name)}.")

    @cached_property
    def _kerbs(self) -> _Breadth:
        column = self._find("kerbs_column", _KERBS)
        words = "Each line counts as two kerbs."
        usual = Column.of_numbers("kerbs", np.full(len(self._features.used), float(_USUAL_KERBS)))
        if column is None:
            return _Breadth(usual, 1.0, words)
        counts = _kerb_counts(column)
        name = quoted(column.name)
        if (unread := np.isnan(counts) & self._features.used).any():
            fault = f"{name} is no count of kerbs on {self._features.summarise(unread)}"
            if self._options.get("kerbs_column"):
                raise InputError(f"{fault}. Write a number, or both, left, right or none.")
            return _Breadth(usual, 1.0, f"{words[:-1]}, since {fault}.", is_guess=True)
        words = f"Kerbs are counted from the column {name}, and are two where it is empty."
        return _Breadth(Column.of_numbers(column.name, counts), 1.0, words)

    @cached_property
    def _width(self) -> _Breadth:
        column = self._find("width_column", _WIDTH)
        if column is None:
            raise self._lacking("area", "'width', 'width_m' or 'width_ft'", "--width-column")
        given = self._options.get("width_unit")
        unit = length_unit(given) if given else _unit_in_name(column.name)
        if given and not unit:
            raise InputError(
                f"--width-unit {quoted(given)} is not known. {nearest(given, METRES_IN)}"
            )
        # Text such as "10 ft" states its unit, and OpenStreetMap's bare numbers are metres.
        is_guess = not unit and column.is_plain_numbers and "osm_id" not in self._features.names
        unit = unit or ("ft" if is_guess and _is_drawn_in_feet(self._features.network) else "m")
        words = f"Widths are taken from the column {quoted(column.name)}, in "
        words += {"m": "metres.", "ft": "feet."}.get(unit, f"{unit}.")
        if is_guess:
            other = "m" if unit == "ft" else "ft"
            words += f" If that is wrong, give --width-unit {other}, or rename it to width_{other}."
        if column.is_plain_numbers:
            return _Breadth(column, METRES_IN[unit], words, is_guess)
        # A cell with a unit of its own has been read in metres already.
        factors = np.array([1.0 if states_unit(text) else METRES_IN[unit] for text in column.texts])
        metres = column.numbers * factors[column.codes]
        return _Breadth(Column.of_numbers(column.name, metres), 1.0, words)

    @property
    def _options(self) -> dict[str, Any]:
        return self._features.network.provenance.options

    def _find(self, option: str, patterns: tuple[str, ...]) -> Column | None:
        """Return the column that an option names, or else the first with a likely heading."""
        names = self._features.names
        if named := self._options.get(option):
            is_none = fold(named) == "none" and named not in names
            return (
                None if is_none else self._features.column(named, f"--{option.replace('_', '-')}")
            )
        for pattern in patterns:
            for name in names:
                if re.fullmatch(pattern, re.sub(r"[\W_]", "", name.casefold())):
                    return self._features.column(name, "A rate")
        return None

    def _lacking(self, basis: Basis, wanted: str, flag: str) -> InputError:
        names = self._features.names
        has = f"Its columns are {listing(names, 12)}." if names else "It has no columns."
        return InputError(
            f"The rates are per {_NOUNS[basis]}, so the network needs a column {wanted}. {has} "
            f"Name the right one with {flag}, or price the lines with a 'formula' column."
        )


def edge_quantities(network: Network, unit: RateUnit) -> Floats:
    """Return how many of a unit each edge is.

    Raises
    ------
    InputError
        If the unit needs lanes or widths, and some lines have none.
    """
    features = Features(network)
    breadths = Breadths(features)
    if unit.basis != "length":
        breadths.check(unit.basis, features.used)
    return breadths.of_edges(unit.basis) / unit.size


def _unit_in_name(name: str) -> str | None:
    """Return the unit at the end of a heading such as width_ft, WidthM or "Width (feet)"."""
    *stem, last = re.split(r"[\W_]+", name.strip(" )]"))
    glued = re.search("(?:width|wid|wdth)(m|ft|feet)$", name.casefold())
    return length_unit(glued[1] if glued else last if stem else "")


def _kerb_counts(column: Column) -> Floats:
    """Return each line's kerbs: two where the cell is empty, and NaN where it is no count."""
    words = _KERB_WORDS | {word: _USUAL_KERBS for word in EMPTY_WORDS if word != "none"}
    worded = [words.get(text.casefold().removesuffix(" sides"), np.nan) for text in column.texts]
    counts = np.array(worded, dtype=np.float64)[column.codes]
    if "True" in column.texts or "False" in column.texts:  # A kerbed street has two, and not one.
        return np.where(np.isnan(counts), column.numbers * _USUAL_KERBS, counts)
    counts = np.where(np.isnan(counts), column.numbers, counts)
    return np.where(counts <= _MOST_KERBS, counts, np.nan)


def _is_drawn_in_feet(network: Network) -> bool:
    from pyproj import CRS

    axes = CRS(network.crs).axis_info if network.crs else []
    return bool(axes) and "foot" in axes[0].unit_name.lower()
