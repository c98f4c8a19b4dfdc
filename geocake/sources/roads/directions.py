"""Find which way traffic may run on each feature."""

from __future__ import annotations

import re
from collections import Counter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.errors import InputError
from geocake.notes import announce, note, warn
from geocake.sources.roads.schemes import (
    GEOFABRIK,
    ONEWAY_HEADING,
    OPENSTREETMAP,
    POSSIBLE_HEADING,
    SCHEMES,
    Flow,
    Scheme,
    spelt_out,
)
from geocake.sources.roads.tags import MODES, among, by_value, plain_heading, words
from geocake.sources.source import LABEL_SUFFIX
from geocake.tables.headings import named_column
from geocake.units import distance

if TYPE_CHECKING:
    from pandas import DataFrame

    from geocake.model import Bools, Floats, Ints, Network
    from geocake.model.driving import Vehicle
    from geocake.sources.roads.tags import RoadTags

_KIND = "one-way rules"
_CONTRAFLOW = ("opposite", "opposite_lane", "opposite_track", "opposite_share_busway")
_VALUES_LISTED = 6
_REWRITE = (
    "Write FT for along the line, TF for against it and B for both ways, or give --oneway-column "
    "with another column or none."
)
_RETAG = "Tag them yes, -1 or no."


class _Reading(NamedTuple):
    """A column, the flow that each of its values stands for, and the values left in doubt."""

    name: str
    cells: np.ndarray
    flows: dict[str, Flow]
    doubtful: list[str]

    @property
    def has_against(self) -> bool:
        return Flow.AGAINST in self.flows.values()

    @property
    def allowed(self) -> Bools:
        return _allowed(by_value(self.cells, lambda cell: self.flows.get(cell, Flow.BOTH), int))


def allowed_directions(
    network: Network, tags: RoadTags, vehicle: Vehicle, column: str | None, metres: Floats
) -> Bools | None:
    """Tell for each feature whether traffic may run along it, and against it.

    `column` is the one that the user named, and `metres` the length of each feature that is in
    the network. The result is None if the source says nothing of directions.
    """
    attributes = network.attributes
    is_tagged = tags.are_whole or (
        tags.are_from_osm and "highway" in tags and _has_only_osm_values(tags)
    )
    if column is not None and not (is_tagged and column.lower() == "oneway"):
        reading = _read(attributes, named_column(column, attributes.columns, "--oneway-column"))
        if any(metres[among(reading.cells, reading.doubtful)]):
            raise InputError(f"{_doubt(reading, metres)} {_REWRITE}")
        return _taken(reading, vehicle, metres)
    has_return = network.road_facts.has_return
    if column is None and has_return is not None:
        if vehicle == "foot":
            return _allowed(np.full(len(tags), Flow.BOTH))
        one_way = metres[~has_return].sum()
        text = f"Took the edges with no return edge as one-way streets: {distance(one_way)}."
        note(_KIND, text, length_m=one_way)
        return np.column_stack([np.ones_like(has_return), has_return])
    if is_tagged:
        return _from_tags(tags, vehicle, metres)
    guess = _guess(attributes)
    return None if guess is None else _taken(guess, vehicle, metres)


def _allowed(flow: Ints) -> Bools:
    """Tell whether each `Flow` allows traffic along its line, and against it."""
    both = flow == Flow.BOTH
    return np.column_stack([both | (flow == Flow.ALONG), both | (flow == Flow.AGAINST)])


def _has_only_osm_values(tags: RoadTags) -> bool:
    return "oneway" in tags and bool(tags.among("oneway", ["", *OPENSTREETMAP.codes]).all())


def _from_tags(tags: RoadTags, vehicle: Vehicle, metres: Floats) -> Bools:
    """Apply OpenStreetMap's rules, from what the class implies up to the vehicle's own tag."""
    flow = np.full(len(tags), Flow.BOTH)

    def override(key: str) -> None:
        stated = by_value(tags[key], lambda value: OPENSTREETMAP.codes.get(value, -1), int)
        flow[stated >= 0] = stated[stated >= 0]

    if vehicle != "foot":
        flow[tags.among("junction", ("roundabout", "circular"))] = Flow.ALONG
        flow[tags.highway == "motorway"] = Flow.ALONG
        override("oneway")
        doubtful = sorted({*tags["oneway"][metres > 0]} - {"", *OPENSTREETMAP.codes})
        _warn_of_doubt(_Reading("oneway", tags["oneway"], {}, doubtful), metres, _RETAG)
    if vehicle == "bicycle":
        for key in ("cycleway", "cycleway:left", "cycleway:right"):
            flow[tags.among(key, _CONTRAFLOW)] = Flow.BOTH
    for mode in MODES[vehicle]:
        override(f"oneway:{mode}")
    one_way = metres[(flow == Flow.ALONG) | (flow == Flow.AGAINST)].sum()
    text = f"Took directions from OpenStreetMap's tags: {distance(one_way)} is one-way."
    note(_KIND, text, length_m=one_way)
    return _allowed(flow)


def _guess(attributes: DataFrame) -> _Reading | None:
    """Return the column of directions, if the headings and the values point to one."""

    def headed(pattern: str) -> list[_Reading]:
        names = [name for name in attributes if re.fullmatch(pattern, plain_heading(name))]
        readings = [_read(attributes, name) for name in names]
        return [reading for reading in readings if reading.flows or reading.doubtful]

    named = headed(ONEWAY_HEADING)
    possible = [reading for reading in headed(POSSIBLE_HEADING) if _holds_codes(reading)]
    clear = [reading for reading in named if not reading.doubtful]
    clear += [one for one in possible if not one.doubtful and (one.has_against or not clear)]
    if not clear:
        return next(iter(named + possible), None)
    # A flag that only says which streets are one-way gives way to a column that says which way.
    best = max(clear, key=lambda reading: reading.has_against)
    for other in clear:
        if other.has_against:
            agrees = np.array_equal(other.allowed, best.allowed)
        else:
            agrees = np.array_equal(other.allowed.all(axis=1), best.allowed.all(axis=1))
        if not agrees:
            raise InputError(
                f"The columns {best.name!r} and {other.name!r} both look like directions of "
                "traffic, and they disagree. Choose one with --oneway-column, or give it none."
            )
    return best


def _holds_codes(reading: _Reading) -> bool:
    """Tell whether most of a column is directions of traffic, and not points of the compass."""
    codes = {*reading.flows, *(code for scheme in SCHEMES for code in scheme.codes)} - {*"nsew"}
    return bool(2 * among(reading.cells, codes).sum() > np.count_nonzero(reading.cells))


def _read(attributes: DataFrame, name: str) -> _Reading:
    """Read a column by the labels of its coded domain, if they are plain, or else by its codes."""
    if name + LABEL_SUFFIX in attributes:
        labels = _interpret(name, words(attributes[name + LABEL_SUFFIX]), SCHEMES)
        if not labels.doubtful:
            return labels
    own = [scheme for scheme in SCHEMES if re.fullmatch(scheme.heading, plain_heading(name))]
    if "fclass" in attributes and "osm_id" in attributes:
        own.append(GEOFABRIK)
    cells = words(attributes[name])
    reading = _interpret(name, cells, tuple(own))
    return _interpret(name, cells, SCHEMES) if reading.doubtful else reading


def _interpret(name: str, cells: np.ndarray, schemes: tuple[Scheme, ...]) -> _Reading:
    """Give each value the flow on which all the schemes that best fit the column agree."""
    counts = Counter(cell for cell in cells.tolist() if cell)
    flows = {value: flow for value in counts if (flow := spelt_out(value)) is not None}
    codes = counts.keys() - flows.keys()
    fit = [len(codes & scheme.codes.keys()) for scheme in schemes]
    best = [scheme for scheme, known in zip(schemes, fit, strict=True) if known == max(fit)]
    for value in codes:
        meanings = {scheme.codes.get(value) for scheme in best}
        if len(meanings) == 1 and (flow := meanings.pop()) is not None:
            flows[value] = flow
    # N may as well stand for "no" if it is on most lines, or if nothing else says two-way.
    has_two_way = Flow.BOTH in flows.values() or counts.total() < len(cells)
    if flows.get("n") == Flow.CLOSED and (2 * counts["n"] > len(cells) or not has_two_way):
        del flows["n"]
    # Agencies number their directions in many ways. Beside a 2, a 1 may even mean both ways.
    if any(value.isdecimal() for value in codes - flows.keys()):
        flows = {value: flow for value, flow in flows.items() if value not in {"1", "-1"}}
    return _Reading(name, cells, flows, sorted(counts.keys() - flows.keys()))


def _taken(reading: _Reading, vehicle: Vehicle, metres: Floats) -> Bools:
    """Say how a column was read, and return what it allows."""
    if vehicle == "foot":
        return _allowed(np.full(len(metres), Flow.BOTH))
    _warn_of_doubt(reading, metres, _REWRITE)
    allowed = reading.allowed
    meanings = {
        Flow.ALONG: "along the line",
        Flow.AGAINST: "against it",
        Flow.BOTH: "both ways",
        Flow.CLOSED: "closed",
    }
    key = [
        f"{_listed(values)} {meaning}"
        for flow, meaning in meanings.items()
        if (values := sorted(value for value, own in reading.flows.items() if own == flow))
    ]
    if key:
        one_way = metres[allowed[:, 0] != allowed[:, 1]].sum()
        text = (
            f"Took directions from the column {reading.name!r}: {'; '.join(key)}. "
            f"{distance(one_way)} is one-way. --oneway-column changes that."
        )
        announce(_KIND, text, length_m=one_way)
    return allowed


def _warn_of_doubt(reading: _Reading, metres: Floats, remedy: str) -> None:
    doubtful = among(reading.cells, reading.doubtful) & (metres > 0)
    if doubtful.any():
        text = f"{_doubt(reading, metres)} Routes may drive those lines either way. {remedy}"
        warn(_KIND, text, count=int(doubtful.sum()), length_m=metres[doubtful].sum())


def _doubt(reading: _Reading, metres: Floats) -> str:
    length = metres[among(reading.cells, reading.doubtful)].sum()
    return (
        f"The column {reading.name!r} does not say clearly which way {distance(length)} may be "
        f"driven: {_listed(reading.doubtful)} could mean more than one thing."
    )


def _listed(values: list[str]) -> str:
    shown = ", ".join(repr(value.upper()) for value in values[:_VALUES_LISTED])
    return shown + (", ..." if len(values) > _VALUES_LISTED else "")
