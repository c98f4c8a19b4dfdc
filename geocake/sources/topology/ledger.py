"""The record of what was left out, what was changed, and where to look."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geocake import notes
from geocake.model.road_facts import Copies
from geocake.numerals import counted
from geocake.units import distance

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Ints
    from geocake.sources.topology.segments import Segments


class Ledger:
    """Collects a network's `excluded` and `trouble` while it is built, and notes its repairs."""

    def __init__(self) -> None:
        self.copies = Copies.none()
        self.area_cuts: np.ndarray | None = None
        self._excluded = [_left_out(np.empty(0, np.int64), "", np.empty(0), np.empty(0, "O"))]
        self._trouble = [_spots("", np.empty((0, 2)), "")]

    def note(
        self, kind: str, count: int, metres: float, text: str, *, tell: notes.Tell = notes.note
    ) -> None:
        """Note a kind of change, if it happened at all. `tell` may be `announce` or `warn`."""
        if count:
            tell(kind, text, count=count, length_m=metres)

    def mark(self, kind: str, xy: Floats, note: str | list[str]) -> None:
        """Record places that are worth a look."""
        self._trouble.append(_spots(kind, xy, note))

    def drop_features(self, feature: Ints, reason: str, metres: Floats) -> None:
        """Record features that have no line to show."""
        self._excluded.append(_left_out(feature, reason, metres, np.full(len(feature), None)))

    def drop(
        self,
        segments: Segments,
        unwanted: Bools,
        reason: str,
        advice: str = "",
        tell: notes.Tell = notes.note,
    ) -> Segments:
        """Record some segments as left out, and return the rest.

        Through lines are on record already, so they go without a word.
        """
        if not unwanted.any():
            return segments
        count, metres = self.exclude(segments.take(unwanted & ~segments.through), reason)
        text = f"Left out {distance(metres)} on {counted(count, 'line')}: {reason}."
        self.note(reason, count, metres, f"{text} {advice}".strip(), tell=tell)
        return segments.take(~unwanted)

    def note_through(self, segments: Segments, reason: str) -> None:
        """Record segments as through lines, which count as left out though they stay in use."""
        count, metres = self.exclude(segments, reason, through=True)
        text = (
            f"Kept {distance(metres)} on {counted(count, 'line')} {reason} as through lines: "
            "nobody gets them, and every agent may drive on them. --through none turns that off."
        )
        self.note("through lines", count, metres, text)

    def exclude(
        self, segments: Segments, reason: str, *, through: bool = False
    ) -> tuple[int, float]:
        """Add segments to `excluded`, and return their number of features and their length."""
        if not len(segments.a):
            return 0, 0.0
        lines, feature, metres = segments.to_lines()
        self._excluded.append(_left_out(feature, reason, metres, lines, through=through))
        return len(np.unique(feature)), float(metres.sum())

    def excluded(self, crs: Any) -> GeoDataFrame:
        """Return all that was left out."""
        return GeoDataFrame(pd.concat(self._excluded, ignore_index=True), crs=crs)

    def trouble(self, crs: Any) -> GeoDataFrame:
        """Return the places that are worth a look."""
        return GeoDataFrame(pd.concat(self._trouble, ignore_index=True), crs=crs)


def _left_out(
    feature: Ints, reason: str, metres: Floats, lines: Any, *, through: bool = False
) -> pd.DataFrame:
    columns = {"feature": feature, "reason": reason, "length_m": metres, "through": through}
    return pd.DataFrame(columns | {"geometry": lines})


def _spots(kind: str, xy: Floats, note: str | list[str]) -> pd.DataFrame:
    frame = pd.DataFrame({"kind": kind, "note": note, "geometry": shapely.points(xy)})
    return frame.astype({"kind": str, "note": str})
