"""Find which features a vehicle may use at all, by OpenStreetMap's tags."""

from __future__ import annotations

import re
from enum import IntEnum
from typing import TYPE_CHECKING

import numpy as np

from geocake.sources.roads.tags import MODES, among, by_value

if TYPE_CHECKING:
    from geocake.model import Ints
    from geocake.model.driving import Vehicle
    from geocake.sources.roads.tags import RoadTags


class Access(IntEnum):
    """Who may use a line. A crew has business on a private line only if it is one to be served."""

    CLOSED = 0
    PRIVATE = 1
    OPEN = 2


# A common two-axle gritter or refuse lorry.
TRUCK_HEIGHT_M = 3.5
TRUCK_TONNES = 18.0

_VALUES = {
    Access.OPEN: "yes designated official permissive destination delivery discouraged dismount",
    Access.PRIVATE: "private customers permit residents agricultural forestry restricted",
    Access.CLOSED: "no emergency military psv bus use_sidepath",
}
_ACCESS = {value: access for access, values in _VALUES.items() for value in values.split()}

_UNBUILT = ("construction", "proposed", "abandoned", "razed")
_NO_MOTORS = ("footway", "path", "steps", "cycleway", "bridleway", "corridor", "platform")
_MOTORS_ONLY = ("motorway", "motorway_link", "busway", "bus_guideway")
_CLOSED_CLASSES: dict[Vehicle, tuple[str, ...]] = {
    "car": (*_NO_MOTORS, "bus_guideway", "elevator"),
    "truck": (*_NO_MOTORS, "bus_guideway", "elevator"),
    "bicycle": (*_MOTORS_ONLY, "steps", "corridor"),
    "foot": _MOTORS_ONLY,
}
_PRIVATE_CLASSES: dict[Vehicle, tuple[str, ...]] = {
    "car": ("pedestrian", "busway"),
    "truck": ("pedestrian", "busway"),
    "bicycle": ("footway", "pedestrian", "bridleway", "platform"),
    "foot": (),
}

_FEET = re.compile(r"(\d+(?:\.\d+)?)\s*(?:'|ft)\s*(?:(\d+)\s*(?:\"|in)?)?")
_AMOUNT = re.compile(r"(\d+(?:\.\d+)?)\s*([a-z]*)")
_TONNES = {"": 1.0, "t": 1.0, "kg": 0.001, "lbs": 0.000454, "st": 0.907}


def read_access(tags: RoadTags, vehicle: Vehicle) -> Ints:
    """Return the `Access` along each feature, and against it."""
    if not tags.are_from_osm:
        return np.full((len(tags), 2), Access.OPEN)
    by_class = np.full(len(tags), Access.OPEN)
    by_class[among(tags.highway, _PRIVATE_CLASSES[vehicle])] = Access.PRIVATE
    by_class[among(tags.highway, (*_CLOSED_CLASSES[vehicle], *_UNBUILT))] = Access.CLOSED
    if vehicle in {"bicycle", "foot"}:
        by_class[tags["motorroad"] == "yes"] = Access.CLOSED

    # A general "access=yes" does not let a car onto steps. Only a tag for its own mode does.
    general = by_value(tags["access"], stated_access, int)
    level = np.where(general < 0, by_class, np.minimum(by_class, general))
    access: Ints = np.column_stack([level, level])
    for mode in MODES[vehicle]:
        for side, suffix in enumerate(("forward", "backward")):
            for key in (mode, f"{mode}:{suffix}"):
                if key in tags:
                    stated = by_value(tags[key], stated_access, int)
                    access[stated >= 0, side] = stated[stated >= 0]
    return np.minimum(access, _truck_limits(tags)[:, None]) if vehicle == "truck" else access


def stated_access(value: str) -> int:
    """Return the widest access that a tag's values give, or -1 if they say nothing.

    >>> stated_access("agricultural;destination") == Access.OPEN, stated_access("unknown")
    (True, -1)
    """
    return max(_ACCESS.get(word.strip(), -1) for word in value.split(";"))


def _truck_limits(tags: RoadTags) -> Ints:
    """Apply limits of height and weight. Off a bridge, the latter only keep passers-by out."""
    level = np.full(len(tags), Access.OPEN)
    too_heavy = by_value(tags["maxweight"], _tonnes, float) < TRUCK_TONNES
    level[too_heavy] = Access.PRIVATE
    level[too_heavy & ~tags.among("bridge", ("", "no", "f", "0"))] = Access.CLOSED
    level[by_value(tags["maxheight"], height_m, float) < TRUCK_HEIGHT_M] = Access.CLOSED
    return level


def height_m(value: str) -> float:
    r"""Read a limit of height, or NaN if there is none.

    >>> height_m("2,8"), round(height_m("12'6\""), 2), height_m("default")
    (2.8, 3.81, nan)
    """
    if found := _FEET.fullmatch(value):
        return 0.3048 * float(found[1]) + 0.0254 * int(found[2] or 0)
    found = _AMOUNT.fullmatch(value.replace(",", "."))
    return (float(found[1]) or np.nan) if found and found[2] in {"", "m"} else np.nan


def _tonnes(value: str) -> float:
    found = _AMOUNT.fullmatch(value.replace(",", "."))
    return (float(found[1]) * _TONNES.get(found[2], np.nan) or np.nan) if found else np.nan
