"""A small charge for orders that a driver would find fiddly.

Many orders take the same time. Left to itself, the search would serve a block here and a block
there on its way through, where a driver wants to do each street in one go.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.compiled import inlined
from geocake.routing.turns import bend_degrees

if TYPE_CHECKING:
    from geocake.compiled import Index
    from geocake.routing.trips.tasks import Drives

_CHARGE = 0.08
"""For leaving a street, and again for breaking off service, as a part of one street's drive."""

_STRAIGHT_DEGREES = 30.0
_SAME_NAME_DEGREES = 70.0
"""A street that keeps its name may bend this much more, and still go on."""

_START, _END, _ARC, _STRAIGHT_ON = range(4)
_AT_A_SITE = (-1, -2, -1, -2)  # Unlike each other, so that nothing follows on.


class Continuity(NamedTuple):
    """The charge in ticks, and for each stop its ends, its first arc and the arc straight on."""

    charge: int
    course: Index

    @classmethod
    def of(cls, drives: Drives, n_sites: int, street_ticks: float) -> Continuity:
        """Find how the stops follow on. A network with no real shape has no charge."""
        turns, roads = drives.turns, drives.turns.roads
        from_stop = np.isin(turns.source, drives.tasks.last_state)
        source = turns.source[from_stop]
        before, after = turns.arc[source], turns.arc[turns.to[from_stop]]
        name = roads.street[before // 2]
        same_name = (name != "") & (name == roads.street[after // 2])
        bend = np.abs(bend_degrees(roads, before, after)) - _SAME_NAME_DEGREES * same_name
        straight = np.flatnonzero(bend < _STRAIGHT_DEGREES)
        straight = straight[np.argsort(bend[straight], kind="stable")]
        states, straightest = np.unique(source[straight], return_index=True)
        straight_on = np.full(turns.n_states, -2)
        straight_on[states] = after[straight[straightest]]

        arc, last = turns.arc[drives.tasks.state], drives.tasks.last_state
        course = np.c_[roads.origin[arc], roads.target[turns.arc[last]], arc, straight_on[last]]
        course = np.vstack([course, np.tile(_AT_A_SITE, (n_sites, 1))])
        charge = 0 if np.isnan(bend).all() else round(_CHARGE * street_ticks)
        return cls(charge, np.ascontiguousarray(course, dtype=np.int32))


@inlined
def roughness(continuity: Continuity, first: int, second: int) -> int:
    """Return the charge for serving one stop after another."""
    course = continuity.course
    breaks_off = course[first, _END] != course[second, _START]
    turns_off = course[first, _STRAIGHT_ON] != course[second, _ARC]
    return continuity.charge * (int(breaks_off) + int(turns_off))
