"""A leg of a route as an SVG picture, with arrows and the number of each instruction."""

from __future__ import annotations

from dataclasses import replace
from html import escape
from itertools import islice, pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from geocake.export.colours import THROUGH_COLOUR
from geocake.export.packs.sketch import Paper, depot_marks, line_path, scale_bar, street_labels
from geocake.export.webmap.shapes import Shapes
from geocake.model.arrays import as_complex

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.export.driving.legs import Leg, Track
    from geocake.export.packs.pack import Pack
    from geocake.export.webmap.shapes import Plane
    from geocake.model import Floats
    from geocake.model.driving import Side

__all__ = ["LegMaps"]

# Sizes are in thousandths of the picture's width, as in `sketch`.
_ROOM = 1200  # The height of a sheet below its heading, which the picture and the rows share.
_ROW = 14
_TALLEST = 1000
_CLOSEST = 2.5  # To a metre: a short leg is shown with its surroundings.
_BLEED = 120  # A sheet's frame may be taller or wider than the picture, so more is drawn.
_PASSES_APART = 6.5
_SHORTEST_SEGMENT = 4
_ARROWS_APART = 90
_SHORTEST_ARROWED = 22
_NUMBER_RADIUS = 9.5
_MOST_OTHER_LABELS = 14
_INK = "#1c2430"
# Where a number may go, from its turn: the nearest places first.
_PLACES = np.outer([17, 26, 38, 54, 74], np.exp(2j * np.pi * (np.arange(12) + 0.5) / 12)).ravel()


class LegMaps:
    """Draws the legs of one route, over the roads of its pack."""

    def __init__(self, pack: Pack, plane: Plane, drive_on: Side) -> None:
        self._pack = pack
        self._side = 1 if drive_on == "right" else -1
        columns = ["street", pack.pieces.geometry.name]
        roads = pd.concat([frame.filter(columns) for frame in (pack.pieces, pack.surroundings)])
        self._names = roads.get("street")
        self._roads = plane.shapes(roads)
        self._low = np.minimum.reduceat(self._roads.xy, self._roads.starts)
        self._high = np.maximum.reduceat(self._roads.xy, self._roads.starts)

    def draw(self, leg: Leg) -> str:
        """Return the picture, as an element for a web page."""
        track = leg.track
        height = min(_ROOM - _ROW * len(track.marks), _TALLEST)
        paper = Paper.around(leg.plane, track.xy, height, _CLOSEST)
        reach = (np.divide(paper.size, 2) + _BLEED) / paper.scale
        near = (self._low <= paper.centre + reach) & (self._high >= paper.centre - reach)
        roads = self._roads.take(np.flatnonzero(near.all(axis=1)))
        roads = replace(roads, xy=paper.points(roads.xy))

        runs = _runs(track, paper, self._side)
        parts = [line_path(replace(roads, xy=roads.xy.round()), THROUGH_COLOUR, 1.8)]
        for each, run in zip(track.instructions, runs, strict=True):
            look = 'stroke-width="3.6"' if each.serving else 'stroke-width="2" class="dead"'
            colour = escape(self._pack.colour) if each.serving else _INK
            parts.append(f'<path stroke="{colour}" {look} d="{_course(run)}"/>')
        arrows = "".join(arrow for run in runs for arrow in _arrows(run))
        parts.append(f'<path stroke="{_INK}" stroke-width="1.7" d="{arrows}"/>')

        turns = np.array([*(run[0] for run in runs), runs[-1][-1]])
        numbers = _place_numbers(turns, runs, paper)
        taken = {"": shapely.multipoints(np.c_[numbers.real, numbers.imag])}
        parts += self._labels(paper, roads, track, taken)
        parts += depot_marks(paper, self._pack)
        parts += ['<g class="numbers">', *_numbers(turns, numbers), "</g>"]
        parts.append(scale_bar(paper, self._pack.units))
        return paper.svg("Map of the leg", parts)

    def _labels(
        self, paper: Paper, roads: Shapes, track: Track, taken: dict[str, shapely.Geometry]
    ) -> list[str]:
        """Name the streets that are driven, and then a few of the others."""
        if self._names is None:
            return []
        ends = np.c_[track.xy[:-1], track.xy[1:]].reshape(-1, 2)
        driven = Shapes(paper.points(ends), np.full(len(track.step), 2), track.step)
        lines = track.steps.assign(line=track.steps["line"].abs())
        is_first = lines["visit"] == lines.groupby("line")["visit"].transform("min")
        own = driven.take(np.flatnonzero(is_first.to_numpy()[track.step]))
        labels = list(street_labels(paper, own, track.steps["street"], taken, rise=9))
        around = islice(street_labels(paper, roads, self._names, taken), _MOST_OTHER_LABELS)
        return [*labels, '<g class="around">', *around, "</g>"]


def _runs(track: Track, paper: Paper, side: int) -> list[np.ndarray]:
    """Return each instruction's stretch as complex points, with each pass in a lane of its own."""
    steps = track.steps
    lane = steps.groupby("line")["visit"].rank(method="dense").to_numpy()[track.step]
    points = as_complex(paper.points(track.xy))
    # Vertices that lie close together would curl up when they are moved aside.
    along = _along(points)
    kept = np.union1d(np.unique(along // _SHORTEST_SEGMENT, return_index=True)[1], track.marks)
    points = points[kept]
    heading = np.exp(1j * np.angle(np.diff(points)))
    aside = 1j * side * heading * (lane[kept[:-1]] - 0.5) * _PASSES_APART
    starts, ends = points[:-1] + aside, points[1:] + aside

    # Two segments meet where their lines cross, unless they double back or change lane.
    cosine = (heading[1:] / heading[:-1]).real
    meet = (np.abs(cosine) < 0.5) | ((cosine > 0) & (np.diff(lane[kept[:-1]]) == 0))
    corners = points[1:-1][meet] + (aside[:-1] + aside[1:])[meet] / (1 + cosine[meet])
    ends[:-1][meet] = starts[1:][meet] = corners
    course = np.c_[starts, ends].ravel()
    marks = 2 * np.searchsorted(kept, track.marks)
    return [course[max(first - 1, 0) : last] for first, last in pairwise(marks)]


def _course(points: np.ndarray) -> str:
    spots = [f"{point.real:.1f},{point.imag:.1f}" for point in points.tolist()]
    return "M" + " ".join(spot for before, spot in pairwise(["", *spots]) if spot != before)


def _along(run: np.ndarray) -> Floats:
    return np.cumsum(np.abs(np.diff(run, prepend=run[0])))


def _arrows(run: np.ndarray) -> Iterator[str]:
    along = _along(run)
    if along[-1] < _SHORTEST_ARROWED:
        return
    count = int(np.ceil(along[-1] / _ARROWS_APART))
    at = (np.arange(count) + 0.55) * along[-1] / count
    for tip, tail in zip(np.interp(at, along, run), np.interp(at - 5, along, run), strict=True):
        heading = np.exp(1j * np.angle(tip - tail))
        yield _course(tip + heading * np.array([-6 + 4j, 0, -6 - 4j]))


def _place_numbers(turns: np.ndarray, runs: list[np.ndarray], paper: Paper) -> np.ndarray:
    """Put each number as near to its turn as it can be, off the route and the other numbers."""
    course = np.concatenate(runs)
    along = _along(course)
    ink = np.interp(np.arange(0, along[-1] + 1, _NUMBER_RADIUS), along, course)
    width, height = paper.size
    placed = np.full(len(turns), np.inf, dtype=complex)
    for number, turn in enumerate(turns):
        places = turn + _PLACES
        nearby = ink[np.abs(ink - turn) < np.abs(_PLACES[-1]) + 2 * _NUMBER_RADIUS]
        on_route = (np.abs(places[:, None] - nearby) < _NUMBER_RADIUS + 3).any(axis=1)
        on_number = (np.abs(places[:, None] - placed) < 2 * _NUMBER_RADIUS + 1).any(axis=1)
        outside = np.abs(places.real - width / 2) > width / 2 - _NUMBER_RADIUS
        outside |= np.abs(places.imag - height / 2) > height / 2 - _NUMBER_RADIUS
        placed[number] = places[np.argmin(on_route + 2 * on_number + 4 * outside)]
    return placed


def _numbers(turns: np.ndarray, places: np.ndarray) -> Iterator[str]:
    leaders = "".join(_course(np.array(pair)) for pair in zip(turns, places, strict=True))
    yield f'<path stroke="{_INK}" stroke-width="0.9" d="{leaders}"/>'
    for number, place in enumerate(places, start=1):
        kind = ' class="end"' if number in (1, len(places)) else ""
        yield (
            f'<g{kind} transform="translate({place.real:.0f} {place.imag:.0f})">'
            f'<circle r="{_NUMBER_RADIUS}"/><text y="4.2">{number}</text></g>'
        )
