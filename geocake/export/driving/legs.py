"""Cut each trip into legs: what one page shows, and one GPX file holds.

Legs meet between two turns, never at one, so that every turn is announced inside a leg.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geocake.export.driving.instructions import instructions
from geocake.export.webmap.shapes import place

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.export.driving.instructions import Instruction
    from geocake.export.driving.itinerary import Itinerary
    from geocake.export.webmap.shapes import Plane
    from geocake.model import Bools, Floats, Ints

__all__ = ["MOST_INSTRUCTIONS", "MOST_POINTS", "Leg", "Track", "cut_legs"]

MOST_INSTRUCTIONS = 40
"""What fits on a page. With the end, this is within the 50 route points of an older Garmin."""
MOST_POINTS = 500
"""What an older Garmin keeps of a track."""

_APART_M = 100.0  # An app that is started nearer than this to a leg's end may take it for done.
_TO_STOP_M = 25.0  # From a turn, for a driver to pull over and open the next leg.
_FULL_ENOUGH = 0.7  # A leg with this part of its room used may end early, to spare a repeat.
_MOST_SPREAD = 40  # A map wider than this many typical instructions has no room for their numbers.
_FEWEST_ON_A_MAP = 12


@dataclass(frozen=True, eq=False)
class Track:
    """Consecutive steps as one line. Segment k runs from vertex k, and is part of row `step[k]`.

    Attributes
    ----------
    xy
        The vertices, on a plane's grid.
    metres, seconds
        For each vertex, the distance and the time since the trip set out.
    """

    steps: pd.DataFrame
    xy: Floats
    step: Ints
    metres: Floats
    seconds: Floats

    @cached_property
    def instructions(self) -> list[Instruction]:
        """What to do along it."""
        return instructions(self.steps)

    @cached_property
    def marks(self) -> Ints:
        """The vertex of each instruction, and then the last vertex."""
        rows = [each.row for each in self.instructions]
        return np.append(np.searchsorted(self.step, rows), len(self.step))

    def between(self, first: int | None, last: int | None) -> Track:
        """Return the part from the middle of one segment to that of another. None is an end."""
        low = first or 0
        high = len(self.step) - 1 if last is None else last

        def trimmed(values: Floats) -> Floats:
            part = values[low : high + 2].copy()
            if first is not None:
                part[0] = values[low : low + 2].mean(axis=0)
            if last is not None:
                part[-1] = values[high : high + 2].mean(axis=0)
            return part

        step = self.step[low : high + 1]
        steps = self.steps.iloc[step[0] : step[-1] + 1].copy()
        if first is not None:  # The turn into this step belongs to the part before.
            steps.loc[steps.index[0], "turn"] = ""
        measures = trimmed(self.metres), trimmed(self.seconds)
        return Track(steps, trimmed(self.xy), step - step[0], *measures)


@dataclass(frozen=True, eq=False)
class Leg:
    """Leg `number` of the `count` that make a trip. Trips and legs count from 1."""

    trip: int
    number: int
    count: int
    track: Track
    plane: Plane


def cut_legs(route: Itinerary) -> list[Leg]:
    """Return all the legs of a route, in driving order."""
    if route.steps.empty:
        return []
    plane, _ = place(route.steps)
    legs = []
    for trip, steps in route.steps.groupby("trip"):
        track = _track(steps, plane, route.refill_s(trip))
        cuts = [None, *_Cutter(track, plane.step_m).cuts(), None]
        for number, (first, last) in enumerate(pairwise(cuts), start=1):
            legs.append(Leg(trip, number, len(cuts) - 1, track.between(first, last), plane))
    return legs


def _track(steps: pd.DataFrame, plane: Plane, refill_s: float) -> Track:
    shapes = plane.shapes(steps)
    step = np.repeat(shapes.row, shapes.counts - 1)
    xy = np.delete(shapes.xy, shapes.starts[1:], axis=0)
    # The tiny addition gives a step with no extent some segment to hold its figures.
    span = np.hypot(*np.diff(xy, axis=0).T) + 1e-9
    share = span / np.bincount(step, span)[step]
    seconds = steps["seconds"].to_numpy(float, copy=True)
    seconds[0] = max(seconds[0] - refill_s, 0.0)
    return Track(
        pd.DataFrame(steps.drop(columns=steps.geometry.name)),
        xy,
        step,
        np.r_[0, np.cumsum(share * steps["length_m"].to_numpy()[step])],
        np.r_[0, np.cumsum(share * seconds[step])],
    )


class _Cutter:
    """Chooses the segments of a trip in whose middles its legs meet."""

    def __init__(self, track: Track, step_m: float) -> None:
        self._track = track
        self._xy = track.xy * step_m
        self._middles = (self._xy[:-1] + self._xy[1:]) / 2
        self._line = track.steps["line"].to_numpy()[track.step]
        self._visit = track.steps["visit"].to_numpy()[track.step]
        turn = track.steps["turn"]
        circling = turn.where(turn != "").ffill().str.startswith("roundabout")
        self._circling = circling.to_numpy(bool, na_value=False)[track.step]

    def cuts(self) -> Iterator[int]:
        """Yield them in order."""
        n_segments = len(self._middles)
        first, start = 0, self._xy[0]
        while first < n_segments - 1:
            last = self._furthest(first)
            if last == n_segments - 1:
                gap = np.hypot(*(self._xy[-1] - start))
                if gap >= _APART_M or not self._has_a_better_end(first, start, gap):
                    return
            first = self._best_end(first, last, start)
            start = self._middles[first]
            yield first

    def _furthest(self, first: int) -> int:
        """Return the last segment that a page, its map and a satnav all have room for."""
        marks = self._track.marks
        ends = marks[marks > first][:MOST_INSTRUCTIONS]
        ends = np.minimum(ends, first + MOST_POINTS - 1)
        xy = self._xy[first : ends[-1] + 1]
        width = (np.maximum.accumulate(xy) - np.minimum.accumulate(xy)).max(axis=1)[ends - first]
        lengths = pd.Series(np.diff(self._track.metres[np.r_[first, ends]]))
        crowded = width > _MOST_SPREAD * lengths.expanding().median().to_numpy()
        crowded[:_FEWEST_ON_A_MAP] = False
        return int(ends[crowded.argmax() - 1 if crowded.any() else -1]) - 1

    def _clearance(self, segments: Ints, start: Floats) -> Floats:
        """Return how far each cut would be from the leg's start, and from the trip's end."""
        middles = self._middles[segments]
        gaps = [np.hypot(*(middles - end).T) for end in (start, self._xy[-1])]
        return np.asarray(np.minimum(*gaps))

    def _has_a_better_end(self, first: int, start: Floats, gap: float) -> bool:
        """Tell whether one more cut would leave both parts clearly less like a loop."""
        segments = np.arange(first + 1, len(self._middles))
        return bool(self._clearance(segments, start).max() > min(2 * gap, _APART_M))

    def _best_end(self, first: int, last: int, start: Floats) -> int:
        """Choose among the segments after `first`, up to `last`."""
        segments = np.arange(first + 1, last + 1)
        marks = self._track.marks
        metres = self._track.metres
        next_mark = np.searchsorted(marks, segments, side="right")
        used = next_mark - np.count_nonzero(marks <= first)
        if last == len(self._middles) - 1:  # A loop that would fit is cut near its middle.
            fullness = -np.abs(used - used[-1] // 2)
            is_full = np.ones(len(segments), dtype=bool)
        else:
            fullness = used
            is_full = used >= _FULL_ENOUGH * used[-1]

        middle = (metres[segments] + metres[segments + 1]) / 2
        room = np.minimum(metres[marks[next_mark]] - middle, middle - metres[marks[next_mark - 1]])
        clearance = self._clearance(segments, start)
        lines, visit = self._line[first : last + 1], self._visit[first : last + 1]
        repeats = _repeats(np.abs(lines), visit)[1:]
        # A dead end must be driven back, but there a phone's heading tells the two passes apart.
        repeats_one_way = _repeats(lines, visit)[1:]
        wishes = [  # The first counts most.
            clearance >= min(_APART_M, clearance.max()),
            ~self._circling[segments],
            is_full,
            ~np.logical_or.accumulate(repeats),
            ~np.logical_or.accumulate(repeats_one_way),
            room >= _TO_STOP_M,
            ~repeats,
            fullness,
            room,
        ]
        return int(segments[np.lexsort(wishes[::-1])[-1]])


def _repeats(lines: Ints, visit: Ints) -> Bools:
    """Tell which segments lie on a line that an earlier pass among them has driven."""
    _, met, line = np.unique(lines, return_index=True, return_inverse=True)
    return np.asarray(visit > visit[met][line])
