"""Measure lines in lanes and in area, for the rates that are not per length."""

from __future__ import annotations

import re
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.agents.rates.attributes import Features
from geocake.errors import InputError
from geocake.notes import note, warn
from geocake.units import METRES_IN
from geocake.wording import fold, listing, quoted

if TYPE_CHECKING:
    from geocake.agents.rates.attributes import Column
    from geocake.model import Bools, Floats, Network
    from geocake.tables.rate_units import Basis, RateUnit

# The names of such columns, without their underscores. The earlier pattern is preferred.
_LANES = (
    "lanes",
    "(?:n|nb|no|num|number|tot|total|thru|through)?(?:of)?lanes?(?:count|cnt|num|total)?",
)
_WIDTH_OF = "road|rd|street|st|pave|paved|pavement|pvmt|surf|surface|carriageway|avg|est"
_WIDTH = (
    "width(?P<unit>m|ft|feet)?",
    f"(?:{_WIDTH_OF})w(?:id(?:th?)?|dth)(?P<unit>m|ft|feet)?",
)


class _Breadth(NamedTuple):
    """A column of lanes or widths, what one of its units counts for, and how to say so."""

    column: Column
    factor: float
    words: str
    is_guess: bool = False


class Breadths:
    """What a metre of each line counts for: 1 by length, its lanes, or its width in metres."""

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
        """Return each edge in metres, lane-metres or square metres. Through edges have none."""
        network = self._features.network
        return self.of(basis)[np.maximum(network.feature, 0)] * network.graph.length

    def check(self, basis: Basis, lines: Bools) -> None:
        """Refuse lines that are priced by a breadth which they lack, and say where it is from."""
        source = self._source(basis)
        name = source.column.name
        numbers = source.column.numbers
        if (missing := lines & ~(np.isfinite(numbers) & (numbers >= 0))).any():
            length, usual = ("length_km", 2) if basis == "lanes" else ("length_m", 6)
            raise InputError(
                f"The rates are per {_noun(basis)}, but {quoted(name)} is empty, negative or no "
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
                f"{_noun(basis)} make them free. If 0 stands for unknown, fill in those values.",
                count=int(free.sum()),
                length_m=self._features.metres[free].sum(),
            )

    def _source(self, basis: Basis) -> _Breadth:
        return self._lanes if basis == "lanes" else self._width

    @cached_property
    def _lanes(self) -> _Breadth:
        column, _ = self._find(_LANES, "lanes")
        return _Breadth(column, 1.0, f"Lanes are counted from the column {quoted(column.name)}.")

    @cached_property
    def _width(self) -> _Breadth:
        column, found = self._find(_WIDTH, "area")
        words = f"Widths are taken from the column {quoted(column.name)}"
        if found["unit"]:
            in_feet = found["unit"] != "m"
            is_guess = False
        else:
            # Text such as "10 ft" states its unit, and OpenStreetMap's bare numbers are metres.
            is_guess = column.is_plain_numbers and "osm_id" not in self._features.names
            in_feet = is_guess and _is_drawn_in_feet(self._features.network)
        words += ", in feet." if in_feet else ", in metres."
        if is_guess:
            words += f" If that is wrong, rename it to {'width_m' if in_feet else 'width_ft'}."
        return _Breadth(column, METRES_IN["ft"] if in_feet else 1.0, words, is_guess)

    def _find(self, patterns: tuple[str, ...], basis: Basis) -> tuple[Column, re.Match[str]]:
        names = self._features.names
        for pattern in patterns:
            for name in names:
                if found := re.fullmatch(pattern, fold(name).replace("_", "")):
                    return self._features.column(name, "A rate"), found
        wanted = "'lanes'" if basis == "lanes" else "'width', 'width_m' or 'width_ft'"
        has = f"Its columns are {listing(names, 12)}." if names else "It has no columns."
        raise InputError(
            f"The rates are per {_noun(basis)}, so the network needs a column {wanted}. {has} "
            "Add or rename one, or price the lines with a 'formula' column."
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


def _noun(basis: Basis) -> str:
    return "lane" if basis == "lanes" else "area"


def _is_drawn_in_feet(network: Network) -> bool:
    from pyproj import CRS

    axes = CRS(network.crs).axis_info if network.crs else []
    return bool(axes) and "foot" in axes[0].unit_name.lower()
