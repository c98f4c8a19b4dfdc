"""Look up a network's columns and values, forgiving the ways in which real data is written."""

from __future__ import annotations

from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from geocake.errors import InputError
from geocake.notes import announce
from geocake.numerals import members, osm_number
from geocake.tables.headings import find_column
from geocake.tables.table import cell_text
from geocake.units import distance
from geocake.wording import fold, nearest, quoted, value_key

if TYPE_CHECKING:
    from collections.abc import Iterable

    from pandas import Series

    from geocake.model import Bools, Floats, Ints, Network

_LISTS = (list, tuple, set, np.ndarray)


class Column:
    """One attribute, held as its distinct values so that text is looked at only once.

    A column of codes and the column of their labels are each other's `twin`, and a value of either
    matches in both.
    """

    def __init__(self, name: str, series: Series) -> None:
        self.name = name
        self.twin: Column | None = None
        self._series = series

    @classmethod
    def of_numbers(cls, name: str, numbers: Floats) -> Column:
        """Make a column of numbers that were worked out."""
        import pandas as pd

        return cls(name, pd.Series(numbers))

    @property
    def in_formula(self) -> str:
        """The name as a formula has to write it."""
        return self.name if self.name.isidentifier() else f'"{self.name}"'

    @property
    def is_plain_numbers(self) -> bool:
        """Whether no value states a unit."""
        if self._series.dtype.kind in "biuf":
            return True
        return not any(map(states_unit, self.texts))

    @cached_property
    def _factors(self) -> tuple[Ints, list[str]]:
        series = self._series
        if series.dtype == object:
            series = series.map(_flat_text)
        codes, values = series.factorize(use_na_sentinel=False)
        return codes.astype(np.int64), [cell_text(value) for value in values.array]

    @property
    def codes(self) -> Ints:
        """For each feature, the place of its value in `texts`."""
        return self._factors[0]

    @property
    def texts(self) -> list[str]:
        """The distinct values. A missing value is empty."""
        return self._factors[1]

    @cached_property
    def places(self) -> dict[str, list[int]]:
        """For each value's key, the places in `texts` that hold it, alone or in a list."""
        places: dict[str, list[int]] = {}
        for place, text in enumerate(self.texts):
            keys = [value_key(value) for value in (text, *members(text))]
            if text in {"True", "False"}:
                keys.append(str(int(text == "True")))
            for key in dict.fromkeys(keys):
                places.setdefault(key, []).append(place)
        return places

    def matches(self, value: str) -> Bools:
        """Return which features have a value. An empty one matches those that have none."""
        found = self._holds(value)
        return found | self.twin._holds(value) if self.twin and value else found

    def _holds(self, value: str) -> Bools:
        found = np.zeros(len(self.texts), dtype=bool)
        found[self.places.get(value_key(value), [])] = True
        return found[self.codes]

    def values(self, among: Bools) -> dict[str, str]:
        """Return the values that some features have, by their keys. Lists are taken apart."""
        columns = (self, self.twin) if self.twin else (self,)
        texts = (each.texts[code] for each in columns for code in np.unique(each.codes[among]))
        return {value_key(value): value for text in texts for value in members(text)}

    @cached_property
    def numbers(self) -> Floats:
        """Each feature's value as a number, or NaN."""
        if self._series.dtype.kind in "biuf":
            return np.asarray(self._series.to_numpy(dtype=np.float64, na_value=np.nan))
        truths = {"True": 1.0, "False": 0.0}
        values = [truths.get(text, osm_number(text, self.name)) for text in self.texts]
        return np.array(values, dtype=np.float64)[self.codes]

    def unreadable(self, among: Bools) -> list[str]:
        """Return the values, on some features, that are filled in but hold no number."""
        if self._series.dtype.kind in "biuf":
            return []
        places = np.unique(self.codes[among & np.isnan(self.numbers)])
        return [self.texts[place] for place in places if self.texts[place]]


def states_unit(text: str) -> bool:
    """Tell whether a value ends in a unit, as "10 ft" and 6'6" do."""
    return text[-1:].isalpha() or text[-1:] in {"'", '"'}


def _flat_text(value: Any) -> str:
    if isinstance(value, _LISTS):
        return ";".join(sorted(filter(None, map(cell_text, value))))
    return cell_text(value)


class Features:
    """The features of a network, as rate cards see them.

    Attributes
    ----------
    metres
        For each feature, the length of it that is to be given out.
    used
        Whether that is any.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        real = ~network.graph.through
        count = len(network.attributes)
        self.metres = np.bincount(network.feature[real], network.graph.length[real], count)
        self.used: Bools = np.bincount(network.feature[real], minlength=count) > 0
        self._labels = {str(label): label for label in network.attributes.columns}
        self._columns: dict[str, Column] = {}

    @property
    def names(self) -> list[str]:
        """The names of the columns."""
        return list(self._labels)

    @property
    def looked_up(self) -> list[Column]:
        """The columns that have been asked for so far."""
        return list(self._columns.values())

    @property
    def class_column(self) -> Column | None:
        """The column that gives each line's class, if the network has one."""
        name = self.network.class_column
        return None if name is None else self.column(name, "--class-column")

    def on(self, finer: Network) -> Features:
        """Return these features on the same network, cut at more nodes."""
        features = copy(self)
        features.network = finer
        return features

    def column(self, name: str, wanted_by: str, others: Iterable[str] = ()) -> Column:
        """Return a column, or refuse with the nearest names, of the columns and of `others`."""
        found = find_column(name, self.names)
        if found is None and (tag := self._unused_tag(name)):
            return tag
        if found is None:
            raise InputError(
                f"{wanted_by} needs the column {quoted(name)}, which the network does not have. "
                f"{nearest(name, [*self.names, *others])}"
            )
        from geocake.sources.source import LABEL_SUFFIX

        column = self._named(found)
        for other in (found + LABEL_SUFFIX, found.removesuffix(LABEL_SUFFIX)):
            if other != found and other in self._labels:
                column.twin = self._named(other)
        return column

    def _named(self, name: str) -> Column:
        if name not in self._columns:
            self._columns[name] = Column(name, self.network.attributes[self._labels[name]])
        return self._columns[name]

    def _unused_tag(self, name: str) -> Column | None:
        """Return an empty column for a usual OpenStreetMap tag that no way here has."""
        from geocake.sources.osm.ways import KEPT_TAGS

        key = fold(name)
        if "osm_id" not in self._labels or key not in KEPT_TAGS:
            return None
        if key not in self._columns:
            announce("unused tag", f"No line of this network has the tag {quoted(key)}.")
            self._columns[key] = Column.of_numbers(key, np.full(len(self.used), np.nan))
        return self._columns[key]

    def describe(self, feature: int) -> str:
        """Name a feature so that it can be found in the source."""
        text = f"source_id {np.asarray(self.network.source_id)[feature]}"
        column = self.network.name_column
        name = column and _flat_text(self.network.attributes[self._labels[column]].iloc[feature])
        return f"{quoted(name)}, {text}" if name else text

    def summarise(self, chosen: Bools) -> str:
        """Say how many features are chosen, how long they are, and which is the first."""
        count = int(chosen.sum())
        first = self.describe(int(chosen.argmax()))
        length = distance(self.metres[chosen].sum())
        if count == 1:
            return f"1 line ({length}: {first})"
        return f"{count:,} lines ({length}, such as {first})"
