"""Say what a driver sees and does at the start of each step of a route.

A *branch* is any other road at that junction, even one that may not be entered, since a driver
who counts turnings counts those too. It is a *turning* unless it lies ahead.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geocake.model.arrays import offsets_of, ranges
from geocake.routing.turns import bend_degrees

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Ints
    from geocake.model.driving import Roads, Route

__all__ = ["Cues", "turn_cues"]

# Bends to either side, in degrees.
_AHEAD = 35.0
_SLIGHT = 55.0
_SHARP = 130.0
_CLEARLY_STRAIGHTER = 20.0  # Two roads ahead make a fork, unless one bends this much less.


class Cues(NamedTuple):
    """For each step, the columns of these names that ``docs/reference/routes.md`` describes."""

    turn: np.ndarray
    crossing: np.ndarray
    lefts: Ints
    rights: Ints


class _Branches(NamedTuple):
    """Every branch along a route: the step at whose start it lies, its arc, and its bend."""

    step: Ints
    arc: Ints
    bend: Floats
    n_steps: int

    def per_step(self, chosen: Bools) -> Ints:
        return np.bincount(self.step[chosen], minlength=self.n_steps)


def turn_cues(roads: Roads, route: Route) -> Cues:
    """Return the cue of each step. Where the road simply goes on, its ``turn`` is ""."""
    arc = route.arc
    before = np.roll(arc, 1)
    bend = bend_degrees(roads, before, arc)
    branches = _branches(roads, before, arc)
    has_choice = np.isin(np.arange(len(arc)), branches.step)
    turns_round = arc == before ^ 1

    corner = np.select([bend < -_SLIGHT, bend > _SLIGHT], ["bend left", "bend right"], "")
    turn = np.where(has_choice, _bend_words(roads, bend, branches), corner).astype(object)
    _count_exits(roads, route, turn)
    turn[turns_round] = np.where(has_choice[turns_round], "u-turn", "end u-turn")
    turn[np.diff(route.trip, prepend=-1) > 0] = "start"

    # Of two turnings on one side, a driver comes to the sharper first.
    taken = bend[branches.step]
    return Cues(
        turn=turn,
        crossing=_crossings(roads, before, arc, branches),
        lefts=branches.per_step(branches.bend < np.minimum(taken, -_AHEAD)),
        rights=branches.per_step(branches.bend > np.maximum(taken, _AHEAD)),
    )


def _branches(roads: Roads, before: Ints, arc: Ints) -> _Branches:
    in_use = np.flatnonzero(np.repeat(roads.open[::2] | roads.open[1::2], 2))
    in_use = in_use[np.argsort(roads.origin[in_use], kind="stable")]
    at_node = np.bincount(roads.origin[in_use], minlength=roads.graph.n_nodes)
    node = roads.origin[arc]
    step = np.repeat(np.arange(len(arc)), at_node[node])
    leaving = in_use[ranges(offsets_of(at_node)[node], at_node[node])]
    other = (leaving != arc[step]) & (leaving != before[step] ^ 1)
    step, leaving = step[other], leaving[other]
    return _Branches(step, leaving, bend_degrees(roads, before[step], leaving), len(arc))


def _bend_words(roads: Roads, bend: Floats, branches: _Branches) -> np.ndarray:
    """Word each bend as if it were at a junction. A network with no shape gets ``on``."""
    taken = bend[branches.step]
    ahead = np.abs(branches.bend) <= _AHEAD
    forks = ahead & roads.open[branches.arc]
    forks &= np.abs(branches.bend) < np.abs(taken) + _CLEARLY_STRAIGHTER
    fork_left = branches.per_step(forks & (branches.bend < taken)) > 0
    fork_right = branches.per_step(forks & (branches.bend >= taken)) > 0
    road_ends = branches.per_step(ahead | (branches.bend * taken > 0)) == 0

    size = np.abs(bend)
    side = np.where(bend < 0, "left", "right").astype(object)
    choices = [
        ((size <= _AHEAD) & fork_left & fork_right, "keep middle"),
        ((size <= _AHEAD) & fork_left, "keep right"),
        ((size <= _AHEAD) & fork_right, "keep left"),
        (size <= _AHEAD, "straight"),
        (size <= _SLIGHT, "slight " + side),
        (size > _SHARP, "sharp " + side),
        (road_ends & np.isfinite(size), "end " + side),
        (np.isfinite(size), side),
    ]
    return np.select([when for when, _ in choices], [words for _, words in choices], "on")


def _crossings(roads: Roads, before: Ints, arc: Ints, branches: _Branches) -> np.ndarray:
    """Name each junction by a street that the route neither comes by nor leaves by."""
    name = roads.street[branches.arc // 2]
    tells = name != ""
    for own in (before, arc):
        tells &= name != roads.street[own[branches.step] // 2]
    crossing = np.full(len(arc), "", dtype=object)
    steps, first = np.unique(branches.step[tells], return_index=True)
    crossing[steps] = name[tells][first]
    return crossing


def _count_exits(roads: Roads, route: Route, turn: np.ndarray) -> None:
    """Cue each roundabout where it is entered and where it is left, and nowhere in between."""
    inside = roads.roundabout[route.arc // 2]
    leads_out = roads.open & ~np.repeat(roads.roundabout, 2)
    exits = np.bincount(roads.origin[leads_out], minlength=roads.graph.n_nodes)
    passed = np.r_[0, np.cumsum(exits[roads.target[route.arc]])]
    change = np.diff(inside.astype(np.int64), prepend=0, append=0)
    for enters, leaves in zip(np.flatnonzero(change > 0), np.flatnonzero(change < 0), strict=True):
        if enters > 0 and leaves < len(turn) and route.trip[enters - 1] == route.trip[leaves]:
            turn[enters:leaves] = ""
            turn[enters] = f"roundabout {passed[leaves] - passed[enters]}"
            turn[leaves] = "exit"
