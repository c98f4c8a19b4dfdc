"""Break features into segments, and give each its length."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from geocake.errors import InputError
from geocake.notes import warn
from geocake.numerals import counted
from geocake.sources import limits
from geocake.sources.geometry.ground import Ground, could_be_degrees, is_on_earth
from geocake.sources.geometry.grouping import sums
from geocake.sources.geometry.strokes import TOUCH_M, Strokes, drawing, line_parts, strokes_of
from geocake.sources.topology.segments import Segments
from geocake.units import distance

if TYPE_CHECKING:
    from geocake.model import Floats, Ints
    from geocake.sources.source import Source
    from geocake.sources.topology.ledger import Ledger

NOMINAL_M = 0.001
"""What a connection of no length counts for, such as a valve, so that someone is given it."""

# Slack and slope keep stated lengths within these multiples of the drawn ones. The nearest wrong
# unit, miles for kilometres, is off by a factor of 1.6.
_PLAUSIBLE_RATIOS = (0.7, 1.5)


def trace(source: Source, ledger: Ledger) -> tuple[Segments, Floats]:
    """Return the segments of all lines, none joined yet, and the length of each feature."""
    shapes = np.asarray(source.frame.geometry, dtype=object)
    vertices = shapely.get_num_coordinates(shapes).sum()
    limits.check_size(vertices, limits.VERTICES, "vertices", source.name)
    lines, row = line_parts(shapes)
    if not len(lines):
        kinds = ", ".join(sorted(source.frame.geom_type.dropna().unique())) or "nothing"
        raise InputError(
            f"{source.name} has no lines: it holds {kinds}. Give a layer of lines, such as road "
            "centre lines or cables."
        )
    ground = _ground(source, lines, row)
    strokes = strokes_of(ground, *shapely.get_coordinates(lines, return_index=True))
    _check_scale(strokes, source.name)
    segments = Segments(
        ground=ground,
        xy=strokes.xy,
        xyz=strokes.xyz,
        a=strokes.a,
        b=strokes.b,
        line=strokes.line,
        feature=row[strokes.line],
        metres=strokes.drawn,
        start_m=np.zeros(len(strokes.a)),
        node=np.arange(len(strokes.xy)),
        through_feature=np.zeros(len(shapes), dtype=bool),
    )
    segments = _with_stated_lengths(segments, source, ledger)

    length = sums(segments.feature, segments.metres, len(shapes))
    before = np.cumsum(segments.metres) - np.cumsum(length)[segments.feature]
    segments = replace(segments, start_m=before + length[segments.feature] - segments.metres)
    lineless = np.flatnonzero(np.bincount(row, minlength=len(shapes)) == 0)
    if source.stated_m is not None:
        length[lineless] = np.nan_to_num(source.stated_m[lineless])
    _drop_lineless(shapes[lineless], lineless, length[lineless], ledger)
    return segments, length


def _check_scale(strokes: Strokes, name: str) -> None:
    """Refuse lines that are too small to be real, which means that their CRS is wrong."""
    ground = strokes.ground
    drawn = strokes.drawn[strokes.drawn > 0]
    if ground.crs is None or not len(drawn):
        return
    # Degrees taken for metres make a segment of 10 km about 10 cm long.
    maybe_degrees = not ground.geographic and could_be_degrees(strokes.xy)
    shortest = 10 * TOUCH_M if maybe_degrees else TOUCH_M
    if np.median(drawn) < shortest:
        raise InputError(
            f"Most segments of {name} are under {100 * shortest:g} cm long in {ground.crs.name}. "
            "If its coordinates are degrees, give --crs EPSG:4326."
        )


def _ground(source: Source, lines: Any, row: Ints) -> Ground:
    crs = source.frame.crs
    if is_on_earth(crs):
        return Ground(crs)
    if source.stated_m is not None:
        return drawing(np.nansum(source.stated_m[np.unique(row)]), shapely.length(lines).sum())
    if crs is not None and crs.is_engineering and not crs.name.lower().startswith("undefined"):
        return Ground(None, crs.axis_info[0].unit_conversion_factor)
    degrees = could_be_degrees(shapely.get_coordinates(lines))
    example = "EPSG:4326 if they are longitude and latitude" if degrees else "EPSG:25832, say"
    raise InputError(
        f"{source.name} does not say what its coordinates mean, so its lengths are unknown. Name "
        f"its coordinate system with --crs ({example}). If it is a drawing that is not to scale, "
        "give --length-column and --length-unit."
    )


def _with_stated_lengths(segments: Segments, source: Source, ledger: Ledger) -> Segments:
    """Spread each stated length over its feature's segments, in proportion to the drawing."""
    if source.stated_m is None and source.nodes is None:
        return segments
    feature = segments.feature
    count = len(source.frame)
    pieces = np.bincount(feature, minlength=count)
    drawn = np.bincount(feature, segments.metres, minlength=count)
    stated = drawn if source.stated_m is None else source.stated_m
    given = ~np.isnan(stated) & (pieces > 0)
    length = np.where(given, stated, drawn)
    if segments.ground.crs is not None and drawn[given].sum() > 0:
        ratio = stated[given].sum() / drawn[given].sum()
        text = (
            f"The stated lengths come to {distance(stated[given].sum())}, but the same lines "
            f"are drawn {distance(drawn[given].sum())} long. Check --length-unit."
        )
        if not _PLAUSIBLE_RATIOS[0] < ratio < _PLAUSIBLE_RATIOS[1]:
            warn("doubtful unit", text, length_m=stated[given].sum())

    nominal = (length < NOMINAL_M) & (pieces > 0)
    length[nominal] = NOMINAL_M
    text = f"Counted {counted(nominal.sum(), 'connection')} of no length as 1 mm each."
    ledger.note("nominal length", nominal.sum(), NOMINAL_M * nominal.sum(), text)
    share = np.divide(
        segments.metres, drawn[feature], out=1 / pieces[feature], where=drawn[feature] > 0
    )
    return replace(segments, metres=share * length[feature])


def _drop_lineless(shapes: Any, feature: Ints, metres: Floats, ledger: Ledger) -> None:
    """Record the features that have no line."""
    blank = shapely.get_num_coordinates(shapes) == 0
    broken = ~blank & (shapely.get_dimensions(shapes) == 1)
    other = ~blank & ~broken
    reasons = {"no geometry": blank, "bad coordinates": broken, "not a line": other}
    for reason, rows in reasons.items():
        ledger.drop_features(feature[rows], reason, metres[rows])
    spots = shapely.get_coordinates(shapely.centroid(shapes[other]))
    ledger.mark("not a line", spots, "A point or polygon among the lines was left out.")
