"""Sort lines into those that are given out, those that are only driven on, and the rest."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.errors import InputError
from geocake.notes import warn
from geocake.sources.matching.regions import Regions
from geocake.sources.where import select

if TYPE_CHECKING:
    from geopandas import GeoSeries
    from pandas import DataFrame

    from geocake.model import Bools
    from geocake.sources.topology.ledger import Ledger
    from geocake.sources.topology.rules import TopologyRules
    from geocake.sources.topology.segments import Segments

UNSELECTED = "not selected by --where"


def select_lines(
    segments: Segments, attributes: DataFrame, rules: TopologyRules, ledger: Ledger
) -> Segments:
    """Apply ``--where``, ``--through`` and the area. Through lines end at the area's edge too."""
    if rules.where is None:
        return segments if rules.area is None else clip(segments, rules.area, ledger)
    metres = np.bincount(segments.feature, segments.metres, len(attributes))
    owned = select(attributes, rules.where, metres=metres.astype(np.float64))
    if not owned[segments.feature].any():
        raise InputError(f"--where {rules.where!r} selects no line. Check its values.")
    through = _through_features(attributes, rules.through, owned)

    if rules.area is None:
        inside = np.ones(len(segments.a), dtype=bool)
    else:
        segments, inside = _cut_at_outline(segments, rules.area, ledger)
    unused = ~owned[segments.feature] & ~(through[segments.feature] & inside)
    segments = ledger.drop(segments, unused, UNSELECTED)
    segments = _drop_outside(segments, inside[~unused], owned[segments.feature], ledger)
    ledger.note_through(segments.take(through[segments.feature]), UNSELECTED)
    return replace(segments, through_feature=through)


def clip(segments: Segments, area: GeoSeries, ledger: Ledger) -> Segments:
    """Cut lines where they leave an area, and leave out what lies beyond."""
    segments, inside = _cut_at_outline(segments, area, ledger)
    return _drop_outside(segments, inside, ~segments.through, ledger)


def _through_features(attributes: DataFrame, through: str, owned: Bools) -> Bools:
    """Tell which of the features that are not owned may be driven on."""
    if through == "all":
        return ~owned
    if through == "none":
        return np.zeros_like(owned)
    chosen = select(attributes, through, "--through") & ~owned
    if not chosen.any():
        text = f"--through {through!r} selects none of the lines that --where leaves out."
        warn("through lines", f"{text} No agent may drive on any of them.")
    return chosen


def _cut_at_outline(segments: Segments, area: GeoSeries, ledger: Ledger) -> tuple[Segments, Bools]:
    """Cut segments where they cross an area's outline, and tell which then lie inside."""
    regions = Regions(area, segments.ground)
    segments, _ = segments.cut(*regions.cuts(segments))
    count = len(segments.a)
    middles = segments.at(np.arange(count), np.full(count, 0.5))
    held, _ = regions.holding(middles, segments.ground)
    inside = np.zeros(count, dtype=bool)
    inside[held] = True
    ends = (segments.xy @ (1, 1j))[np.c_[segments.a, segments.b]]
    ledger.area_cuts = np.intersect1d(ends[inside], ends[~inside])
    return segments, inside


def _drop_outside(segments: Segments, inside: Bools, owned: Bools, ledger: Ledger) -> Segments:
    if not (inside & owned).any():
        raise InputError(
            "No line lies inside the area. Check that it is in the right place, with longitude "
            "before latitude, and that its coordinate system is right."
        )
    return ledger.drop(segments, ~inside, "outside the boundary")
