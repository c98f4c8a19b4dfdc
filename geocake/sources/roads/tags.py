"""Read a network's columns as the tags of OpenStreetMap, whatever tool exported them."""

from __future__ import annotations

import json
import re
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geocake.sources.osm.traffic import RULES_COLUMN, TRAFFIC_TAGS, rules_from_json
from geocake.sources.source import OSM_CREDIT
from geocake.tables.table import EMPTY_WORDS

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Sequence

    from geocake.model import Bools, Network
    from geocake.model.driving import Vehicle
    from geocake.model.road_facts import Barrier, Restriction

MODES: dict[Vehicle, tuple[str, ...]] = {
    "car": ("vehicle", "motor_vehicle", "motorcar"),
    "truck": ("vehicle", "motor_vehicle", "hgv"),
    "bicycle": ("vehicle", "bicycle"),
    "foot": ("foot",),
}
"""The modes of transport that each vehicle belongs to. A later one overrides an earlier."""

_HSTORE_PAIR = re.compile(r'"([^"]+)"=>"((?:[^"\\]|\\.)*)"')
_COMMON_CLASSES = (
    "motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential",
    "service", "footway", "cycleway", "path",
)  # fmt: skip


class RoadTags:
    """The value of each tag for each feature, in lower case, and "" where it has none."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._facts = network.road_facts
        self._columns = {
            plain_heading(name): column
            for table in (self._other_tags(), network.attributes, self._facts.tags)
            if table is not None
            for name, column in table.items()
        }
        self._read: dict[str, np.ndarray] = {}

    def __len__(self) -> int:
        return len(self._network.attributes)

    def __contains__(self, key: str) -> bool:
        return plain_heading(key) in self._columns

    def __getitem__(self, key: str) -> np.ndarray:
        if key not in self._read:
            column = self._columns.get(plain_heading(key))
            self._read[key] = np.full(len(self), "", object) if column is None else words(column)
        return self._read[key]

    def among(self, key: str, values: Iterable[str]) -> Bools:
        """Tell which features have one of some values."""
        return among(self[key], values)

    @property
    def are_whole(self) -> bool:
        """Whether a tag that is absent was absent in OpenStreetMap, and not left out since."""
        return self._facts.tags is not None or RULES_COLUMN in self or "other_tags" in self

    @cached_property
    def are_from_osm(self) -> bool:
        """Whether the columns mean what those tags do. An agency's ACCESS may mean anything."""
        is_credited = self._network.provenance.credit == OSM_CREDIT
        return is_credited or bool(self.among("highway", _COMMON_CLASSES).any())

    @cached_property
    def highway(self) -> np.ndarray:
        """Each feature's class in OpenStreetMap's words, which its exports keep under any name."""
        if not self.are_from_osm:
            return np.full(len(self), "", object)
        if "highway" in self:
            return self["highway"]
        keys = (key for key in ("fclass", "class", "type") if key in self)
        return self[next((key for key in keys if self.among(key, _COMMON_CLASSES).any()), "fclass")]

    @property
    def barriers(self) -> Sequence[Barrier]:
        """The barriers that came with the ways."""
        return self._facts.barriers or self._saved_rules[0]

    def restrictions(self) -> Sequence[Restriction]:
        """Return the turn restrictions. For a download, this asks the server or its cache."""
        if self._facts.fetch_restrictions is not None:
            return self._facts.fetch_restrictions()
        return self._facts.restrictions or self._saved_rules[1]

    @cached_property
    def _saved_rules(self) -> tuple[list[Barrier], list[Restriction]]:
        column = self._columns.get(plain_heading(RULES_COLUMN))
        return rules_from_json([] if column is None else column.dropna().tolist())

    def _other_tags(self) -> pd.DataFrame | None:
        """Return the traffic tags among those that GDAL packs into one column."""
        if "other_tags" not in self._network.attributes:
            return None
        cells = self._network.attributes["other_tags"].tolist()
        records = [dict(_HSTORE_PAIR.findall(str(cell))) for cell in cells]
        return pd.DataFrame(records, columns=list(TRAFFIC_TAGS)).dropna(axis=1, how="all")


def plain_heading(name: Any) -> str:
    """Return only the letters and digits of a heading, in lower case."""
    return re.sub(r"[\W_]", "", str(name).casefold())


def texts(column: pd.Series) -> np.ndarray:
    """Return a column as text, with 1.0 as "1" and the members of a list parted by semicolons.

    >>> texts(pd.Series([1.0, None, " Elm ", ["A", "B"], "<Null>"])).tolist()
    ['1', '', 'Elm', 'A; B', '']
    """
    if column.dtype == object:
        return np.array([_text(cell) for cell in column.tolist()], dtype=object)
    return by_value(column, _text, object, missing="")


def words(column: pd.Series) -> np.ndarray:
    """Return a column as text in lower case."""
    return by_value(texts(column), str.casefold, object)


def among(cells: np.ndarray, values: Iterable[str]) -> Bools:
    """Tell which cells hold one of some words."""
    return np.array(pd.Index(cells, dtype=object).isin(list(values)))


def by_value(cells: Any, read: Callable[[Any], Any], dtype: Any, missing: Any = 0) -> np.ndarray:
    """Apply a function to each cell, with one call for each distinct value."""
    code, values = pd.factorize(cells)
    results: np.ndarray = np.array([*map(read, values), missing], dtype=dtype)[code]
    return results


def nested(cell: Any) -> list[Any]:
    """Return the members of a list, which formats with no nested values hold as JSON."""
    if isinstance(cell, str) and cell.startswith("["):
        try:
            cell = json.loads(cell)
        except (ValueError, RecursionError):
            return []
    return list(cell) if isinstance(cell, list | tuple | set | np.ndarray) else []


def _text(cell: Any) -> str:
    if members := nested(cell):
        return "; ".join(map(_text, members))
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    text = "" if cell is pd.NA else str(cell).strip()
    # "none" is a value of maxspeed, but it states no limit and so says no more than a blank.
    return "" if text.casefold() in EMPTY_WORDS else text
