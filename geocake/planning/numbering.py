"""Number equal zones as a page is read: in rows from north to south, each from west to east."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from geocake.model import Allocation, Floats, Instance, Ints, Network

__all__ = ["in_reading_order"]


def in_reading_order(network: Network, instance: Instance, allocation: Allocation) -> Allocation:
    """Hand the zones out in reading order, if it makes no difference which agent gets which."""
    length = network.graph.length[allocation.edge] * (allocation.end - allocation.start)
    zone_length = np.bincount(allocation.agent, length, instance.n_agents)
    if not _interchangeable(instance) or not zone_length.all():
        return allocation
    middles = _middles(network, allocation)
    east = np.bincount(allocation.agent, length * middles[:, 0]) / zone_length
    north = np.bincount(allocation.agent, length * middles[:, 1]) / zone_length
    number = np.argsort(_reading_order(east, north))
    return replace(allocation, agent=number[allocation.agent])


def _interchangeable(instance: Instance) -> bool:
    """Tell whether the agents differ in nothing but their names."""
    by_agent = (instance.densities.rates, instance.depots, instance.yards, instance.barred)
    alike = all((values == values[0]).all() for values in by_agent if values is not None)
    return alike and instance.equal_targets and instance.fixed is None


def _middles(network: Network, allocation: Allocation) -> Floats:
    """Return about where each piece lies, as distances east and north in any one unit."""
    lines = network.lines
    vertices = lines.xy if lines.lonlat is None else lines.lonlat
    tail = vertices[lines.offsets[allocation.edge]]
    head = vertices[lines.offsets[allocation.edge + 1] - 1]
    if lines.lonlat is not None:
        tail = _flattened(tail, vertices[0])
        head = _flattened(head, vertices[0])
    halfway = (allocation.start + allocation.end) / 2
    return np.asarray(tail + halfway[:, None] * (head - tail))


def _flattened(lonlat: Floats, origin: Floats) -> Floats:
    """Turn longitudes into distances east of an origin, also across longitude 180."""
    east = (lonlat[:, 0] - origin[0] + 180) % 360 - 180
    return np.column_stack([east * math.cos(math.radians(origin[1])), lonlat[:, 1]])


def _reading_order(east: Floats, north: Floats) -> Ints:
    """Return some points in rows, of which there are as many as make the cells about square.

    >>> _reading_order(np.array([0.0, 1.0, 1.0, 0.0]), np.array([0.0, 0.0, 1.0, 1.0]))
    array([3, 2, 0, 1])
    """
    count = len(east)
    # Each point stands for a cell, so the whole is one cell wider and taller than the points.
    cell = math.hypot(np.ptp(east), np.ptp(north)) / count
    height = np.ptp(north) + cell
    width = np.ptp(east) + cell
    n_rows = round(math.sqrt(count * height / width)) if width else count
    rows = np.array_split(np.argsort(-north, kind="stable"), min(max(n_rows, 1), count))
    return np.concatenate([row[np.argsort(east[row], kind="stable")] for row in rows])
