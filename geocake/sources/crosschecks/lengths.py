"""Compare the measured lengths with a column of lengths that the source has of its own."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from geocake.notes import warn
from geocake.sources.geometry.ground import could_be_degrees, norm
from geocake.sources.geometry.grouping import sums
from geocake.units import METRES_IN, amount_text, distance
from geocake.wording import fold

if TYPE_CHECKING:
    from collections.abc import Iterator

    from geocake.model import Floats
    from geocake.sources.topology.segments import Segments

__all__ = ["check_lengths"]

# Only headings that mean the line's own length: not LANE_MILES, CURB_LENGTH or the like.
_OWNER = r"(?:shape|st|geom|gis|calc|seg|segment|section|link|line|road|street|pipe|cable|cl|total)"
_LENGTH = (
    r"(?:len|leng|lengt|length|lgth|l[aä]e?nge|lengte|longueur|longitud|largo|lunghezza"
    r"|comprimento|längd|lengde|længde|pituus|długość|dlugosc|délka|delka|длина)"
)
_UNITS = {
    "m": r"m|met(?:er|re)s?",
    "km": r"kms?|kilomet(?:er|re)s?",
    "ft": r"ft|feet",
    "mi": r"mi|miles?",
}
_HEADING = re.compile(
    rf"{_OWNER}*(?P<length>{_LENGTH})?(?:shape|geom|in)?"
    + "(?:{})?".format("|".join(f"(?P<{unit}>{words})" for unit, words in _UNITS.items()))
)
_BARE_UNITS = ("miles", "meters", "metres", "feet")  # A bare "km" is more often a marker post.

_FITTING_RATIOS = (0.85, 1.2)  # Slack, slope and the scale of a map grid stay within these.
_LEAST_FILLED = 0.5  # Of the length. A column that is mostly empty says little about the whole.
# Each half of a line that was split in a GIS keeps the whole line's length, which spoils the
# total. If this share of the length fits line by line, the lines are measured rightly.
_ENOUGH_FITTING = 2 / 3


class _LengthColumn(NamedTuple):
    """A column of lengths, with the unit that its heading names, if it names one."""

    heading: str
    unit: str | None
    values: Floats


def check_lengths(columns: pd.DataFrame, segments: Segments, *, swapped: bool) -> None:
    """Warn if the source's own lengths are far from the measured ones in every likely unit."""
    found = list(_length_columns(columns))
    if not found:
        return
    measured = sums(segments.feature, segments.metres, len(columns))
    found = [
        column
        for column in found
        if measured[column.values > 0].sum() >= _LEAST_FILLED * measured.sum()
    ]
    # A GIS keeps Shape_Length equal to the drawing, right or wrong, so a named unit says more.
    found = [column for column in found if column.unit] or found
    if not found or any(_fits_as_drawn(column, measured, segments) for column in found):
        return

    heading, unit, values = column = found[0]
    both = (values > 0) & (measured > 0)
    total = values[both].sum()
    drawn = distance(measured[both].sum())
    if unit is None:
        facts = (
            f"{amount_text(total)}, which is in no usual unit the {drawn} that its lines measure"
        )
    else:
        facts = f"{distance(total * METRES_IN[unit])}, but its lines measure {drawn}"
    remedy = "Check --crs. If the column is right, name it with --length-column."
    if _fits_swapped(column, segments):
        flag = "Leave out --swap-axes" if swapped else "Give --swap-axes"
        remedy = f"They agree if longitude and latitude are exchanged. {flag}."
    message = f"The column {heading!r} adds up to {facts}. {remedy}"
    warn("own lengths", message, length_m=measured[both].sum())


def _length_columns(columns: pd.DataFrame) -> Iterator[_LengthColumn]:
    """Yield the columns that are headed as lengths.

    >>> table = pd.DataFrame(columns=["Shape.STLength()", "LEN_FT", "LANE_MILES", "Miles", "km"])
    >>> [column[:2] for column in _length_columns(table)]
    [('Shape.STLength()', None), ('LEN_FT', 'ft'), ('Miles', 'mi')]
    """
    for heading in columns:
        letters = re.sub(r"[\W_]", "", fold(str(heading)))
        match = _HEADING.fullmatch(letters)
        if match is None or not (match["length"] or letters.endswith(_BARE_UNITS)):
            continue
        cells = columns[heading]
        cells = cells if cells.dtype.kind in "fiu" else cells.astype(str)
        values = pd.to_numeric(cells, errors="coerce").to_numpy(np.float64, na_value=np.nan)
        unit = next((unit for unit in _UNITS if match[unit]), None)
        yield _LengthColumn(heading, unit, np.where(np.isfinite(values), values, 0.0))


def _fits_as_drawn(column: _LengthColumn, measured: Floats, segments: Segments) -> bool:
    """Try the lengths on the ground, and then those that a GIS gives on a flat map."""
    if _fits_in_a_unit(column, measured):
        return True
    return column.unit is None and any(
        _fits(column.values, sums(segments.feature, lengths, len(measured)))
        for lengths in _lengths_on_maps(segments)
    )


def _lengths_on_maps(segments: Segments) -> Iterator[Floats]:
    """Yield each segment's length in the source's own units, in Web Mercator and in degrees."""
    yield norm(segments.xy[segments.b] - segments.xy[segments.a])
    if segments.ground.crs is not None:
        lonlat = segments.ground.lonlat(segments.xy)
        yield segments.metres / np.cos(np.radians(lonlat[segments.a, 1]))
        yield norm(lonlat[segments.b] - lonlat[segments.a])


def _fits_swapped(column: _LengthColumn, segments: Segments) -> bool:
    xy = segments.xy[:, ::-1]
    if not segments.ground.geographic or not could_be_degrees(xy):
        return False
    ground = segments.ground
    xyz = ground.xyz(xy)
    metres = ground.metres(xyz[segments.a], xyz[segments.b])
    return _fits_in_a_unit(column, sums(segments.feature, metres, len(column.values)))


def _fits_in_a_unit(column: _LengthColumn, metres: Floats) -> bool:
    units = [column.unit] if column.unit else _UNITS
    return any(_fits(column.values * METRES_IN[unit], metres) for unit in units)


def _fits(stated: Floats, measured: Floats) -> bool:
    """Tell whether two sets of lengths agree, in total or on most lines."""
    both = (stated > 0) & (measured > 0)
    stated = stated[both]
    measured = measured[both]
    low, high = _FITTING_RATIOS
    if low * measured.sum() <= stated.sum() <= high * measured.sum():
        return True
    fitting = (low * measured <= stated) & (stated <= high * measured)
    return bool(measured[fitting].sum() >= _ENOUGH_FITTING * measured.sum())
