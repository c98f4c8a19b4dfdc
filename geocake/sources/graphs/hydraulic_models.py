"""Read the links of an EPANET or SWMM model from its ``.inp`` file.

Both are text in sections, with a row of values for each object. A link names its two nodes and
states its length, so the drawing decides neither. The libraries that read these files bring a
whole simulator with them, and only the few sections below are needed.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geocake.errors import InputError
from geocake.model.road_facts import RoadFacts
from geocake.notes import note
from geocake.numerals import counted
from geocake.sources.columns import stated_metres
from geocake.sources.graphs.layout import draw_edges, lay_out
from geocake.sources.readers.frames import with_crs
from geocake.sources.source import Source
from geocake.wording import quoted

if TYPE_CHECKING:
    from geocake.model import Floats, Ints

__all__ = ["read_model"]

_HEADING = re.compile(r"\[(\w+)\]")
_VALUE = re.compile(r'"([^"]*)"|(\S+)')
_METRIC_FLOWS = {"LPS", "LPM", "MLD", "CMS", "CMH", "CMD", "SI"}
_US_FLOWS = {"CFS", "GPM", "MGD", "IMGD", "AFD"}
_NUMBERS = {"length", "diameter", "roughness", "minor_loss", "height"}
_ENDS = ("id", "from_node", "to_node")


@dataclass(frozen=True)
class _Program:
    """How a program lays out its file.

    Attributes
    ----------
    links
        For each section of links, the columns that follow the id and the two nodes.
    flow_option
        The option that names the unit of flow, which also decides between metres and feet.
    ignores_case
        Whether J1 and j1 are one node.
    """

    links: dict[str, tuple[str, ...]]
    flow_option: str
    ignores_case: bool


_EPANET = _Program(
    links={
        "PIPES": ("length", "diameter", "roughness", "minor_loss", "status"),
        "PUMPS": (),
        "VALVES": ("diameter",),
    },
    flow_option="UNITS",
    ignores_case=False,
)
_SWMM = _Program(
    links={
        "CONDUITS": ("length", "roughness"),
        "PUMPS": (),
        "ORIFICES": (),
        "WEIRS": (),
        "OUTLETS": (),
    },
    flow_option="FLOW_UNITS",
    ignores_case=True,
)


class _Row(NamedTuple):
    """The values on one line of the file."""

    line: int
    values: list[str]


class _Sections:
    """The rows under each heading of a model, without comments."""

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self._rows: dict[str, list[_Row]] = {}
        rows: list[_Row] = []
        for number, line in enumerate(text.splitlines(), start=1):
            content = line.partition(";")[0].strip()
            if heading := _HEADING.match(content):
                rows = self._rows.setdefault(heading[1].upper(), [])
            elif content:
                rows.append(_Row(number, [one or other for one, other in _VALUE.findall(content)]))
        self.program = _SWMM if "CONDUITS" in self._rows else _EPANET

    def rows(self, heading: str, least: int) -> list[_Row]:
        """Return the rows of a section, which must each have a least number of values."""
        rows = self._rows.get(heading, [])
        for row in rows:
            if len(row.values) < least:
                raise self.fault(row, f"has too few values for [{heading}]")
        return rows

    def key(self, identifier: str) -> str:
        """Return an identifier as the program compares it."""
        return identifier.upper() if self.program.ignores_case else identifier

    def number(self, row: _Row, text: str) -> float:
        """Return a value that must be a number."""
        try:
            value = float(text)
        except ValueError:
            value = np.nan
        if not np.isfinite(value):
            raise self.fault(row, f"has {quoted(text)} in place of a number such as 12.5")
        return value

    def points(self, heading: str) -> dict[str, list[list[float]]]:
        """Return the points that a section lists for each node or link, in their order."""
        points: dict[str, list[list[float]]] = {}
        for row in self.rows(heading, 3):
            place = [self.number(row, text) for text in row.values[1:3]]
            points.setdefault(self.key(row.values[0]), []).append(place)
        return points

    def fault(self, row: _Row, problem: str) -> InputError:
        """Return the refusal of a line."""
        return InputError(
            f"Line {row.line:,} of {self.name} {problem}. Correct it, or export the model again."
        )


def read_model(text: str, name: str, *, crs: Any, unit: str | None) -> Source:
    """Return a feature for each link. Pumps, valves and weirs join pipes, and have no length."""
    sections = _Sections(text, name)
    links = _links(sections)
    ends = links[["from_node", "to_node"]].map(sections.key).to_numpy()
    numbers, node_names = pd.factorize(ends.ravel())
    nodes = numbers.reshape(-1, 2).astype(np.int64)

    places = sections.points("COORDINATES")
    xy = np.array([places.get(node, [[np.nan, np.nan]])[-1] for node in node_names])
    has_shape = not np.isnan(xy).all()
    if not has_shape:
        if crs is not None:
            note("no coordinates", f"{name} has no coordinates, so --crs is not used.")
        frame = GeoDataFrame(links, geometry=draw_edges(nodes, lay_out(len(xy), nodes)))
    else:
        xy = _with_all_placed(xy, nodes, name)
        bends = sections.points("VERTICES")
        shapes = [
            shapely.LineString([start, *bends.get(sections.key(link), []), end])
            for link, (start, end) in zip(links["id"], xy[nodes].tolist(), strict=True)
        ]
        frame = with_crs(GeoDataFrame(links, geometry=shapes), crs)
    metres = stated_metres(links["length"].fillna(0), unit or _length_unit(sections))
    facts = RoadFacts(has_shape=has_shape)
    return Source(
        frame, name, "", nodes=nodes, stated_m=metres, all_distinct=True, road_facts=facts
    )


def _links(sections: _Sections) -> pd.DataFrame:
    """Return the links of every kind, indexed by their ids."""
    records: dict[str, dict[str, Any]] = {}
    for heading, columns in sections.program.links.items():
        for row in sections.rows(heading, len(_ENDS) + ("length" in columns)):
            cells: dict[str, Any] = dict(zip((*_ENDS, *columns), row.values, strict=False))
            if cells.get("minor_loss", "").isalpha():  # EPANET lets the status come in its place.
                cells["status"] = cells.pop("minor_loss")
            cells |= {key: sections.number(row, cells[key]) for key in cells if key in _NUMBERS}
            if cells.get("length", 0) < 0:
                raise sections.fault(row, "has a negative length")
            if sections.key(cells["id"]) in records:
                raise sections.fault(row, f"repeats the id {quoted(cells['id'])}")
            records[sections.key(cells["id"])] = {"type": heading[:-1].lower(), **cells}
    if not any("length" in record for record in records.values()):
        raise InputError(
            f"{sections.name} has no [PIPES] of EPANET and no [CONDUITS] of SWMM, so there is "
            "nothing to divide. Give the .inp file of such a model."
        )

    for row in sections.rows("XSECTIONS", 3):
        link, shape, height, *_ = row.values
        record = records.get(sections.key(link), {})
        record["shape"] = shape
        if shape.upper() not in {"IRREGULAR", "STREET"}:  # These name a profile instead.
            record["height"] = sections.number(row, height)
    for _, (kind, *tagged) in sections.rows("TAGS", 1):
        if kind.upper() == "LINK" and len(tagged) > 1:
            records.get(sections.key(tagged[0]), {})["tag"] = tagged[1]
    return pd.DataFrame(list(records.values())).set_index("id", drop=False).rename_axis(None)


def _length_unit(sections: _Sections) -> str:
    """Return the unit of the lengths. Both programs take feet unless the flows are metric."""
    unit = "ft"
    for row in sections.rows("OPTIONS", 1):
        option, *values = (value.upper() for value in row.values)
        if option == sections.program.flow_option and values:
            if values[0] not in _METRIC_FLOWS | _US_FLOWS:
                raise sections.fault(row, f"has the unknown unit {quoted(row.values[1])}")
            unit = "m" if values[0] in _METRIC_FLOWS else "ft"
    word = "metres" if unit == "m" else "feet"
    note("length unit", f"The lengths in {sections.name} are in {word}, by its unit of flow.")
    return unit


def _with_all_placed(xy: Floats, nodes: Ints, name: str) -> Floats:
    """Put each node that has no coordinates amid its neighbours, working outwards."""
    missing = int(np.isnan(xy[:, 0]).sum())
    if not missing:
        return xy
    own, neighbour = np.r_[nodes, nodes[:, ::-1]].T
    for _ in range(missing):
        known = np.isnan(xy[own, 0]) & ~np.isnan(xy[neighbour, 0])
        if not known.any():
            break
        means = pd.DataFrame(xy[neighbour[known]]).groupby(own[known]).mean()
        xy[means.index] = means
    text = f"{name} has no coordinates for {counted(missing, 'node')}, drawn beside the others."
    note("unplaced nodes", text, count=missing)
    return np.where(np.isnan(xy), np.nanmean(xy, axis=0), xy)
