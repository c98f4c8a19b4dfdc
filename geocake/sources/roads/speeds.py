"""Find the speed and the number of lanes along each feature, and against it."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from geocake.notes import announce, note
from geocake.sources.roads.tags import by_value, plain_heading, words
from geocake.sources.source import LABEL_SUFFIX

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Ints, Network
    from geocake.model.driving import Vehicle
    from geocake.sources.roads.tags import RoadTags

KMH_PER_MPH = 1.609344

TOP_KMH: dict[Vehicle, float] = {"car": 130, "truck": 90, "bicycle": 15, "foot": 5}
"""What each vehicle does at most, whatever the limit."""

UNCLASSED_KMH = 30.0

# Patterns for a class, in OpenStreetMap's words or an agency's. The first that matches counts.
_CLASS_KMH = {
    "_link|ramp|slip": 40,
    "motorway|freeway|interstate|autoroute|expressway": 90,
    "trunk": 70,
    "primary|principal": 60,
    "secondary|arter": 50,
    "tertiary|collect": 40,
    "service|track|alley": 15,
    "living_street|pedestrian|footway|path|cycleway": 10,
}
# Limits that are named and not numbered, as in "DE:urban".
_NAMED_KMH = {
    "walk": 6,
    "living_street": 10,
    "urban": 50,
    "rural": 90,
    "nsl_single": 96,
    "nsl_dual": 112,
    "motorway": 120,
}
_LIMIT = re.compile(r"(?:\w+:zone:?)?(\d+(?:\.\d+)?)\s*(mph|km/?h|kph)?")
_PLAUSIBLE_KMH = (3, 200)  # Agencies write 0, -1 or 999 for a limit that they don't know.
_MOST_LANES = 12

SPEED_HEADING = (
    "(max|posted|post|legal)?(speed|spd)(limit|limi|lim|lmt)?(mph|kph|kmh)?|(mph|kph|kmh)|"
    "vitesse(max.*)?|limitevit.*|vmax|tempo(limit)?|maxsnelheid"
)
LANES_HEADING = (
    "(n|no|num|number|nbr|total|tot|thru|through|travel)?(of)?lanes|lane(s?count|s?cnt)|numlane|"
    "numbertravellanes|(nb|nombrede)voies|fahrstreifen"
)
_BRITAIN = (-5.8, 49.9, 1.8, 61.0)
_UNITED_STATES = (-180.0, 18.0, -66.0, 72.0)  # With Canada and Mexico, which post km/h.


def limits_kmh(network: Network, tags: RoadTags, vehicle: Vehicle) -> Floats:
    """Return the speed limit along each feature and against it, or NaN where none is stated."""
    limit = _by_value(tags["maxspeed"], 1.0)
    if not (tags.are_from_osm and "maxspeed" in tags) and vehicle in {"car", "truck"}:
        limit = _column_limits(network)
    both = np.column_stack([limit, limit])
    for side, suffix in enumerate(("forward", "backward")):
        stated = _by_value(tags[f"maxspeed:{suffix}"], 1.0)
        both[:, side] = np.where(np.isnan(stated), limit, stated)
    if vehicle == "truck":
        both = np.fmin(both, _by_value(tags["maxspeed:hgv"], 1.0)[:, None])
    return both


def class_kmh(network: Network, tags: RoadTags) -> Floats:
    """Return the usual speed on each feature's class of road."""

    def speed(name: str) -> float:
        found = (kmh for pattern, kmh in _CLASS_KMH.items() if re.search(pattern, name))
        return next(found, UNCLASSED_KMH)

    classes = tags.highway
    if not classes.any() and network.class_column is not None:
        classes = words(network.attributes[network.class_column])
    return by_value(classes, speed, float)


def _column_limits(network: Network) -> Floats:
    """Read an agency's column of speed limits, and say in which unit."""
    attributes = network.attributes
    for name in attributes:
        heading = plain_heading(name)
        if not re.fullmatch(SPEED_HEADING, heading):
            continue
        # A coded domain may number its limits 1, 2, 3, and spell them out in its labels.
        cells = words(attributes.get(name + LABEL_SUFFIX, attributes[name]))
        as_kmh = _by_value(cells, 1.0)
        if np.isnan(as_kmh).all():
            continue
        as_mph = _by_value(cells, KMH_PER_MPH)
        text = f"Took speed limits from the column {name!r}"
        if heading.endswith(("mph", "kph", "kmh")) or np.array_equal(as_kmh, as_mph, True):
            note("speed limits", f"{text}.")
            return as_mph if heading.endswith("mph") else as_kmh
        is_mph = _looks_like_mph(network, as_kmh[~np.isnan(as_kmh)])
        unit, other = ("mph", "kmh") if is_mph else ("km/h", "mph")
        remedy = f"If that is wrong, rename it speed_{other}, or give --drive-speed."
        announce("speed limits", f"{text}, and guessed that they are in {unit}. {remedy}")
        return as_mph if is_mph else as_kmh
    return np.full(len(attributes), np.nan)


def _looks_like_mph(network: Network, limits: Floats) -> bool:
    """Guess the unit. American limits often end in 5, and Canadian ones seldom do."""
    if network.lines.lonlat is None or np.quantile(limits, 0.99) > 85:
        return False
    lon, lat = network.lines.lonlat[0]

    def lies_in(west: float, south: float, east: float, north: float) -> bool:
        return bool(west <= lon <= east and south <= lat <= north)

    if lies_in(*_BRITAIN):  # The box takes in a strip of France, where towns post 50 and 80.
        return bool(limits.max() <= 70)
    is_low_or_odd = np.median(limits) <= 30 or np.mean(limits % 10 == 5) > 0.2
    return lies_in(*_UNITED_STATES) and bool(is_low_or_odd)


def _by_value(cells: np.ndarray, unit_kmh: float) -> Floats:
    return by_value(cells, lambda value: _kmh(value, unit_kmh), float)


def _kmh(value: str, unit_kmh: float) -> float:
    """Read a limit, or the lowest of several. `unit_kmh` is the unit of a bare number.

    >>> _kmh("30 mph", 1), _kmh("50; 30", 1), _kmh("de:urban", 1), _kmh("0", 1)
    (48.28032, 30.0, 50, nan)
    """
    limits = []
    for part in map(str.strip, re.split(r"[;|]", value)):
        if found := _LIMIT.fullmatch(part):
            unit = unit_kmh if found[2] is None else KMH_PER_MPH if found[2] == "mph" else 1.0
            limits.append(float(found[1]) * unit)
        else:
            limits.append(_NAMED_KMH.get(part.rpartition(":")[2], np.nan))
    low, high = _PLAUSIBLE_KMH
    return min((limit for limit in limits if low <= limit <= high), default=np.nan)


def read_lanes(network: Network, tags: RoadTags, row: Ints, allowed: Bools) -> Floats:
    """Return the lanes along some features and against them, given the directions allowed.

    They add up to the stated total, so an odd lane or a centre lane goes to the way along.
    """
    names = [n for n in network.attributes if re.fullmatch(LANES_HEADING, plain_heading(n))]
    guess = "lanes" if "lanes" in tags else next(iter(names), "lanes")
    key = network.provenance.options.get("lanes_column") or guess
    if key != "lanes":
        note("lanes", f"Took the column {key!r} as the lanes of both directions together.")
    total, forward, backward, centre = (
        by_value(tags[name], _count, float)[row]
        for name in (key, "lanes:forward", "lanes:backward", "lanes:both_ways")
    )
    centre = np.nan_to_num(centre)
    rest = total - centre
    unstated = np.where(np.isnan(forward), np.floor(rest / 2), rest - forward)
    backward = np.where(np.isnan(backward), unstated, backward)
    forward = np.where(np.isnan(forward), rest - np.fmax(backward, 1), forward)
    shared = np.column_stack([np.fmax(forward, 1) + centre, backward])
    has_all = ~allowed.all(axis=1) & ~np.isnan(total)
    lanes: Floats = np.fmax(np.where(has_all[:, None], total[:, None], shared), 1)
    return lanes


def _count(value: str) -> float:
    """Read a number of lanes, or the greatest of several."""
    counts = [int(part) for part in re.split(r"\s*;\s*", value) if part.isdecimal()]
    return max((count for count in counts if 0 < count <= _MOST_LANES), default=np.nan)
