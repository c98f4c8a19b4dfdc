"""Say what a driver does at the start of each step of a route."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.routing.turns import bend_degrees

if TYPE_CHECKING:
    from geocake.model.driving import Roads, Route

__all__ = ["turn_cues"]

# The largest bend to either side, in degrees, that each word stands for.
_BENDS = {"straight": 25.0, "slight {side}": 55.0, "{side}": 130.0, "sharp {side}": 180.0}


def turn_cues(roads: Roads, route: Route) -> np.ndarray:
    """Return a word or two for each step, or "" where the road simply goes on.

    The words are ``start`` for a trip's first step, ``u-turn``, ``straight``, ``left`` and
    ``right`` (which may be ``slight`` or ``sharp``), and ``roundabout 2`` for entering a roundabout
    and leaving it by its second exit. ``on`` is for a junction of a network with no shape.
    """
    arc = route.arc
    before = np.roll(arc, 1)
    bend = bend_degrees(roads, before, arc)
    cues = np.full(len(arc), "on", dtype=object)
    for words, largest in reversed(_BENDS.items()):
        cues[(bend >= 0) & (bend <= largest)] = words.format(side="right")
        cues[(bend < 0) & (bend >= -largest)] = words.format(side="left")
    cues[roads.graph.degree[roads.origin[arc]] < 3] = ""
    _count_exits(roads, route, cues)
    cues[arc == before ^ 1] = "u-turn"
    cues[np.diff(route.trip, prepend=-1) > 0] = "start"
    return cues


def _count_exits(roads: Roads, route: Route, cues: np.ndarray) -> None:
    """Put one cue where each roundabout is entered, in place of those inside and on leaving it."""
    inside = roads.roundabout[route.arc // 2]
    leads_out = roads.open & ~np.repeat(roads.roundabout, 2)
    exits = np.bincount(roads.origin[leads_out], minlength=roads.graph.n_nodes)
    passed = np.r_[0, np.cumsum(exits[roads.target[route.arc]])]
    change = np.diff(inside.astype(np.int64), prepend=0, append=0)
    for enters, leaves in zip(np.flatnonzero(change > 0), np.flatnonzero(change < 0), strict=True):
        if enters > 0 and leaves < len(cues) and route.trip[enters - 1] == route.trip[leaves]:
            cues[enters : leaves + 1] = ""
            cues[enters] = f"roundabout {passed[leaves] - passed[enters]}"
