"""A zone as an SVG picture, with the roads around it, street names and a scale bar."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from html import escape
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from geocake.export.colours import THROUGH_COLOUR
from geocake.export.labels import prominence
from geocake.export.shapes import extent
from geocake.export.webmap.shapes import place
from geocake.units import METRES_IN, SMALL_UNIT

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from geopandas import GeoDataFrame

    from geocake.export.packs.pack import Pack
    from geocake.export.webmap.shapes import Plane, Shapes
    from geocake.model import Floats
    from geocake.units import Units

__all__ = ["Paper", "depot_marks", "draw_zone", "line_path", "scale_bar", "street_labels"]

# Sizes are in thousandths of the picture's side. On paper, one is about 0.18 mm.
_SIDE = 1000
_MARGIN = 40
_LINE_WIDTHS = (1.8, 2.4, 3.2, 4.0)  # By the prominence of the road's class.
_THINNEST = 0.4  # A dense zone's lines narrow, down to this part of those widths.
_AMPLE_INK = 20_000  # The length of line that the picture holds before they narrow.
_FONT = 11
_LETTER = 0.52 * _FONT  # The mean width of a letter.
_CAPITAL = 0.64 * _FONT
_STRAIGHT_ENOUGH = 5  # How far a street may bend away from its label.
_OVERHANG = 1.25  # A label may be this much longer than the straight stretch that it is on.
_LABELS_APART = 1.6 * _FONT
_MOST_OWN_LABELS = 100
_MOST_OTHER_LABELS = 20  # Enough to find one's way by.
_LONGEST_BAR = 220


@dataclass(frozen=True, eq=False)
class Paper:
    """Where the plan's plane lies in a picture, whose y runs downwards."""

    plane: Plane
    centre: Floats
    scale: float
    size: tuple[int, int]

    @classmethod
    def around(
        cls, plane: Plane, xy: Floats, height: int = _SIDE, closest: float = math.inf
    ) -> Paper:
        """Fit points of the plane into the picture, with a metre taking at most `closest`."""
        low, size = extent(xy)
        fill = (size / (np.array([_SIDE, height]) - 2 * _MARGIN)).max()
        scale = min(1 / (fill or 1), closest * plane.step_m)
        return cls(plane, low + size / 2, scale, (_SIDE, height))

    @property
    def metre(self) -> float:
        """The length of a metre in the picture."""
        return self.scale / self.plane.step_m

    def points(self, xy: Floats) -> Floats:
        """Return points of the plane in the picture."""
        return np.asarray((xy - self.centre) * self.scale * [1, -1] + np.divide(self.size, 2))

    def shapes(self, frame: GeoDataFrame) -> Shapes:
        """Return a layer's shapes in the picture."""
        shapes = self.plane.shapes(frame)
        return replace(shapes, xy=self.points(shapes.xy))

    def svg(self, label: str, parts: Iterable[str]) -> str:
        """Return the picture, as an element for a web page."""
        width, height = self.size
        return (
            f'<svg viewBox="0 0 {width} {height}" font-size="{_FONT}" text-anchor="middle" '
            f'role="img" aria-label="{label}">\n' + "\n".join(parts) + "\n</svg>"
        )


def draw_zone(pack: Pack) -> str:
    """Return the picture, as an element for a web page."""
    plane, on_plane = place(pack.pieces)
    paper = Paper.around(plane, np.r_[on_plane.xy, plane.shapes(pack.depots).xy])
    own = paper.shapes(pack.pieces)
    others = paper.shapes(pack.surroundings)

    ink = pack.length_m * paper.metre
    thinning = float(np.clip(math.sqrt(_AMPLE_INK / ink), _THINNEST, 1))
    classes = pack.pieces.get("class", pd.Series("", pack.pieces.index))
    rank = prominence(classes)[own.row]
    parts = [line_path(others, THROUGH_COLOUR, _LINE_WIDTHS[0] * thinning)]
    for number in np.unique(rank):
        lines = own.take(np.flatnonzero(rank == number))
        parts.append(line_path(lines, pack.colour, _LINE_WIDTHS[number] * thinning))
    if "street" in pack.pieces:
        taken: dict[str, shapely.Geometry] = {}
        inside = street_labels(paper, own, pack.pieces["street"], taken)
        parts += islice(inside, _MOST_OWN_LABELS)
        around = street_labels(paper, others, pack.surroundings["street"], taken)
        parts += ['<g class="around">', *islice(around, _MOST_OTHER_LABELS), "</g>"]
    parts += [*depot_marks(paper, pack), scale_bar(paper, pack.units)]
    return paper.svg("Map of the zone", parts)


def line_path(lines: Shapes, colour: str, width: float) -> str:
    """Draw lines, leaving out vertices that fall on the same spot of the paper."""
    xy = np.rint(lines.xy * 2) / 2
    opens = np.zeros(len(xy), dtype=bool)
    opens[lines.starts] = True
    closes = np.roll(opens, -1)
    kept = opens | closes | (xy != np.roll(xy, 1, axis=0)).any(axis=1)
    pattern = "".join(np.where(opens[kept], "M%g,%g", " %g,%g").tolist())
    course = pattern % tuple(xy[kept].ravel().tolist())
    return f'<path stroke="{escape(colour)}" stroke-width="{width:.2f}" d="{course}"/>'


def street_labels(
    paper: Paper, lines: Shapes, names: pd.Series, taken: dict[str, shapely.Geometry], rise: int = 3
) -> Iterator[str]:
    """Name each street once, on its longest straight stretch that is clear of those `taken`."""
    picture = shapely.box(0, 0, paper.size[0], paper.size[1] - _MARGIN)
    for name, start, end in _straight_stretches(lines, names):
        if name in taken:
            continue
        middle = (start + end) / 2
        heading = (end - start) / math.dist(start, end) * (1 if end[0] >= start[0] else -1)
        half = heading * _width(name) / 2
        room = shapely.LineString([middle - half, middle + half])
        if not picture.contains(room):
            continue
        if not shapely.dwithin(room, [*taken.values()], _LABELS_APART).any():
            taken[name] = room
            turn = math.degrees(math.atan2(heading[1], heading[0]))
            where = f"translate({middle[0]:.0f} {middle[1]:.0f}) rotate({turn:.0f})"
            yield f'<text transform="{where}" y="-{rise}">{escape(name)}</text>'


def _width(name: str) -> float:
    return len(name) * (_CAPITAL if name.isupper() else _LETTER)


def _straight_stretches(lines: Shapes, names: pd.Series) -> Iterator[tuple[str, Floats, Floats]]:
    """Yield the stretches of streets that are long enough for their names, the longest first."""
    name_of = names.to_numpy(object)[lines.row]
    named = np.flatnonzero((name_of != "") & (lines.counts > 1))
    if not len(named):
        return
    street, streets = pd.factorize(name_of[named])
    order = np.argsort(street, kind="stable")
    lines = lines.take(named[order])
    courses = shapely.linestrings(lines.xy, indices=lines.owner)
    merged = shapely.line_merge(shapely.multilinestrings(courses, indices=street[order]))
    simple = shapely.simplify(merged, _STRAIGHT_ENOUGH, preserve_topology=False)
    parts, street = shapely.get_parts(simple, return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    span = np.hypot(*np.diff(xy, axis=0).T) * (np.diff(part) == 0)
    owner = street[part[:-1]]
    width = np.array([_width(name) for name in streets])
    fitting = np.flatnonzero(span * _OVERHANG >= width[owner])
    for vertex in fitting[np.argsort(-span[fitting], kind="stable")]:
        yield streets[owner[vertex]], xy[vertex], xy[vertex + 1]


def depot_marks(paper: Paper, pack: Pack) -> Iterator[str]:
    """Mark the agent's depot or yard, if it has one."""
    for (x, y), rule in zip(paper.shapes(pack.depots).xy, pack.depots["rule"], strict=True):
        word = "Yard" if rule == "drive" else "Depot"
        yield (
            f'<g transform="translate({x:.0f} {y:.0f})"><rect x="-8" y="-8" width="16" height="16" '
            f'fill="{escape(pack.colour)}" stroke="#1c2430" stroke-width="3"/>'
            f'<text y="-14" font-size="15" font-weight="600">{word}</text></g>'
        )


def scale_bar(paper: Paper, units: Units) -> str:
    """Draw the longest bar of 1, 2 or 5 times a power of ten that fits."""
    metre = paper.metre
    unit = units if METRES_IN[units] * metre <= _LONGEST_BAR else SMALL_UNIT[units]
    most = _LONGEST_BAR / (METRES_IN[unit] * metre)
    power = 10.0 ** math.floor(math.log10(most))
    count = max((step * power for step in (2, 5) if step * power <= most), default=power)
    length = count * METRES_IN[unit] * metre
    words = f"{count:,g} {unit}" + (". North is up" if paper.plane.on_earth else "")
    return (
        f'<g transform="translate({_MARGIN} {paper.size[1] - 14})">'
        f'<path stroke="#1c2430" stroke-width="2" d="M0,-8V0H{length:.1f}V-8"/>'
        f'<text x="{length + 8:.0f}" font-size="15" text-anchor="start">{words}</text></g>'
    )
