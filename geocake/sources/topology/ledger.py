"""The record of what was left out, what was changed, and where to look."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geocake.model import Repair
from geocake.numerals import counted
from geocake.progress import log

if TYPE_CHECKING:
    from geocake.model import Bools, Floats, Ints
    from geocake.sources.topology.segments import Segments


class Ledger:
    """Collects a network's `repairs`, `excluded` and `trouble` while it is built."""

    def __init__(self, repairs: tuple[Repair, ...] = ()) -> None:
        self.repairs = list(repairs)
        self._excluded = [_left_out(np.empty(0, np.int64), "", np.empty(0), np.empty(0, "O"))]
        self._trouble = [_spots("", np.empty((0, 2)), "")]

    def note(self, kind: str, count: int, metres: float, text: str, *, warn: bool = False) -> None:
        """Record a kind of change, if it happened at all."""
        if count:
            self.repairs.append(Repair(kind, int(count), float(metres), text))
            if warn:
                log.warning("%s", text)

    def mark(self, kind: str, xy: Floats, note: str | list[str]) -> None:
        """Record places that are worth a look."""
        self._trouble.append(_spots(kind, xy, note))

    def drop_features(self, feature: Ints, reason: str, metres: Floats) -> None:
        """Record features that have no line to show."""
        self._excluded.append(_left_out(feature, reason, metres, np.full(len(feature), None)))

    def drop(self, segments: Segments, unwanted: Bools, reason: str, advice: str = "") -> Segments:
        """Record some segments as left out, and return the rest. Advice makes it a warning."""
        if not unwanted.any():
            return segments
        lines, feature, metres = segments.take(unwanted).to_lines()
        self._excluded.append(_left_out(feature, reason, metres, lines))
        count = len(np.unique(feature))
        text = f"Left out {length_text(metres.sum())} on {counted(count, 'line')}: {reason}."
        self.note(reason, count, metres.sum(), f"{text} {advice}".strip(), warn=bool(advice))
        return segments.take(~unwanted)

    def excluded(self, crs: Any) -> GeoDataFrame:
        """Return all that was left out."""
        return GeoDataFrame(pd.concat(self._excluded, ignore_index=True), crs=crs)

    def trouble(self, crs: Any) -> GeoDataFrame:
        """Return the places that are worth a look."""
        return GeoDataFrame(pd.concat(self._trouble, ignore_index=True), crs=crs)


def length_text(metres: float) -> str:
    """Return a length as people say it.

    >>> length_text(0.304), length_text(52.4), length_text(2251400)
    ('0.3 m', '52 m', '2,251.4 km')
    """
    if metres >= 1000:
        return f"{metres / 1000:,.1f} km"
    return f"{metres:.0f} m" if metres >= 10 else f"{round(metres, 2):g} m"


def _left_out(feature: Ints, reason: str, metres: Floats, lines: Any) -> pd.DataFrame:
    return pd.DataFrame(
        {"feature": feature, "reason": reason, "length_m": metres, "geometry": lines}
    )


def _spots(kind: str, xy: Floats, note: str | list[str]) -> pd.DataFrame:
    frame = pd.DataFrame({"kind": kind, "note": note, "geometry": shapely.points(xy)})
    return frame.astype({"kind": str, "note": str})
